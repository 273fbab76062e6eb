"""One replicate of bootstrap cross-validation (Sec. 4.4.2)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from candlewick.core import archive, seeds
from candlewick.core.files import PathLike
from candlewick.errors import InputError
from candlewick.inference.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.inputs.sample import Sample
from candlewick.models.nir.model import Hierarchy, layout_of, model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.predictor import JUDGED, Limits, predictor_of
from candlewick.models.nir.prepare import run_stan
from candlewick.models.nir.templates import Template, build_template, with_residuals

_COLUMNS = ["name", "mu", "mu_err"]
_FEWEST_IN_BAND = 3  # distinct supernovae


@dataclass(frozen=True)
class Replicate:
    predictions: pd.DataFrame  # of the supernovae that the training set lacks
    max_rhat: float = np.nan
    converged: bool = False
    seconds: float = 0.0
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


def run_replicate(
    sample: Sample,
    templates: Mapping[str, Template],
    options: Nir,
    train: Callable[[Hierarchy, int], Posterior],
    seed: int,
) -> Replicate:
    """`templates`, from the whole sample, are used only if they are not to be rebuilt."""
    chosen, missed = split(len(sample), seed)
    training, held_out = sample.take(chosen), sample.observations.take(missed)
    nothing = Replicate(pd.DataFrame(columns=_COLUMNS))
    try:
        options = _trainable(training, options)
        bands = layout_of(training.observations, options).bands
        fitted_here = sample.observations.photometry and not options.template_table
        if fitted_here and options.cross_validation.refit_templates:
            own = training.observations
            built = {band: build_template(band, options.bands[band], own) for band in bands}
            templates = {k: with_residuals(one, k, own, options) for k, one in built.items()}
        model = model_of(training, templates, options)
    except InputError as error:
        return replace(nothing, failure=str(error))
    posterior = train(model, seeds.derive(seed, "train"))
    usable = np.flatnonzero(np.any([held_out.seen_in(band) for band in bands], axis=0))
    predictor, columns = predictor_of(model, templates, posterior), _COLUMNS
    predictions = predictor.predict(held_out.take(usable), seed)
    if options.outliers:
        predictions = Limits.of(predictor, training.observations, seed).judge(predictions)
        columns = _COLUMNS + JUDGED
    verdict = posterior.verdict()
    return Replicate(
        predictions.reindex(columns=columns),
        verdict.max_rhat,
        verdict.converged,
        posterior.run["seconds"],
    )


def replicate(
    sample: Sample,
    templates: Mapping[str, Template],
    options: Nir,
    stan: tuple[Loader, Sampler] | None,
    seed: int,
) -> Replicate:
    train = partial(run_gibbs, settings=options.gibbs)
    if stan:
        train = partial(run_stan, load_model=stan[0], sampler=stan[1])
    return run_replicate(sample, templates, options, train, seed)
