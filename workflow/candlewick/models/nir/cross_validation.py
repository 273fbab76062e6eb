"""One replicate of bootstrap cross-validation (Sec. 4.4.2)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from candlewick.core import archive, seeds
from candlewick.core.files import PathLike
from candlewick.errors import InputError
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.sample import Sample
from candlewick.models.nir.templates import Template, templates_of
from candlewick.models.nir.trained import JUDGED, Limits, predictor_of

_COLUMNS = ["name", "mu", "mu_err"]
_FEWEST_IN_BAND = 3  # distinct supernovae


@dataclass(frozen=True)
class Replicate:
    predictions: pd.DataFrame  # of the supernovae that the training set lacks
    max_rhat: float = np.nan
    converged: bool = False
    failure: str = ""  # why this set could not be trained on

    def write(self, path: PathLike) -> None:
        notes = {key: value for key, value in vars(self).items() if key != "predictions"}
        columns = {key: self.predictions[key].tolist() for key in self.predictions}
        archive.write(path, notes, predictions=columns)

    @classmethod
    def read(cls, path: PathLike) -> "Replicate":
        notes, groups = archive.read(path)
        return cls(pd.DataFrame(groups["predictions"]), **notes)


def split(size: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A training set drawn with replacement, and those that it misses."""
    chosen = np.sort(np.random.default_rng(seeds.derive(seed, "split")).integers(size, size=size))
    return chosen, np.setdiff1d(np.arange(size), chosen)


def _trainable(training: Sample, options: Nir) -> Nir:
    """The options without any band that the resampling has all but emptied."""
    names = np.array(training.names)
    bands = {
        name: band
        for name, band in options.bands.items()
        if len(set(names[training.observations.seen_in(name)])) >= _FEWEST_IN_BAND
    }
    if not bands:
        raise InputError(f"No band has {_FEWEST_IN_BAND} distinct supernovae.")
    return options.model_copy(update={"bands": bands})


def replicate(
    sample: Sample,
    templates: Mapping[str, Template],
    options: Nir,
    stan: tuple[Loader, Sampler] | None,
    seed: int,
) -> Replicate:
    """Trains on one bootstrap set, by Stan if that is given, and predicts what the set lacks.

    `templates`, from the whole sample, are used only if they are not to be rebuilt.
    """
    chosen, missed = split(len(sample), seed)
    training, held_out = sample.take(chosen), sample.observations.take(missed)
    try:
        options = _trainable(training, options)
        fitted_here = sample.observations.photometry and not options.template_table
        if fitted_here and options.cross_validation.refit_templates:
            templates = templates_of(training.observations, options)
        model = model_of(training, templates, options)
    except InputError as error:
        return Replicate(pd.DataFrame(columns=_COLUMNS), failure=str(error))
    if stan:
        posterior = fit(stan[0], problem_of(model), stan[1], seeds.derive(seed, "train"))
    else:
        posterior = run_gibbs(model, seeds.derive(seed, "train"), options.gibbs)
    usable = np.flatnonzero(np.any([held_out.seen_in(band) for band in options.bands], axis=0))
    predictor, columns = predictor_of(model, templates, posterior), _COLUMNS
    predictions = predictor.predict(held_out.take(usable), seed)
    if options.outliers:
        predictions = Limits.of(predictor, training.observations, seed).judge(predictions)
        columns = _COLUMNS + JUDGED
    verdict, predictions = posterior.verdict(), predictions.reindex(columns=columns)
    return Replicate(predictions, verdict.max_rhat, verdict.converged)
