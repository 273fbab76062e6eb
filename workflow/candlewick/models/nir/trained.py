"""The trained model: making it from a posterior, applying it to its training set, and its file."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.errors import InputError
from candlewick.inference.posterior import Posterior
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.population import Outliers, ParameterLayout, Population
from candlewick.models.nir.predictor import JUDGED, Limits, Predictor, predictor_of
from candlewick.models.nir.sample import Prepared
from candlewick.models.nir.templates import Template
from candlewick.photometry.spectral_template import SpectralTemplate

FILE_NAME = "trained.npz"


def fitted_dates(metadata: pd.DataFrame, fits: pd.DataFrame) -> pd.Series:
    """`t_bmax`, moved by any `t_shift` that was fitted."""
    if "t_shift" not in fits:
        return metadata["t_bmax"]
    return metadata["t_bmax"] + fits["t_shift"] * (1 + metadata["z_hel"])


@dataclass(frozen=True)
class Trained:
    """Needs no other file, so it can be copied to another machine."""

    predictor: Predictor
    options: Nir
    passbands: SpectralTemplate
    seed: int
    converged: bool
    limits: Limits = field(default_factory=Limits)
    early: bool = False  # stored by a release whose defaults were the paper's

    def write(self, path: PathLike) -> None:
        predictor = self.predictor
        notes = {
            "options": self.options.plain(),
            "bands": predictor.layout.bands,
            "flirt_bands": predictor.layout.flirt_bands,
            "templates": {k: t.as_notes() for k, t in predictor.templates.items()},
            "reddening": predictor.reddening,
            "seed": self.seed,
            "converged": self.converged,
            "outlier_centre": predictor.outliers and predictor.outliers.centre,
            "limits": asdict(self.limits),
        }
        population = predictor.population.arrays()
        archive.write(path, notes, population=population, **self.passbands.groups())

    @classmethod
    def read(cls, place: PathLike) -> "Trained":
        """From the folder of a near-infrared analysis, or the file itself."""
        path = Path(place, FILE_NAME) if Path(place).is_dir() else Path(place)
        try:
            notes, groups = archive.read(path)
            population = Population(**groups["population"])
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            raise InputError(
                f"{path}: is missing, or is not a trained model. Give the folder of a finished "
                "near-infrared analysis, such as results/nir_csp14."
            ) from None
        options = Nir.stored(notes["options"], str(path))
        layout = ParameterLayout(tuple(notes["bands"]), tuple(notes["flirt_bands"]))
        centre = notes.get("outlier_centre")
        predictor = Predictor(
            layout,
            {name: Template.from_notes(one) for name, one in notes["templates"].items()},
            None if notes["reddening"] is None else np.array(notes["reddening"]),
            population,
            None if centre is None else Outliers(np.array(centre), layout.grey),
            options.t_bmax_err if options.fit_t_bmax else None,
            options.shared_error,
        )
        passbands, limits = SpectralTemplate.from_groups(groups), Limits(**notes.get("limits", {}))
        early = "unknown_mw_ebv" not in notes["options"]
        return cls(predictor, options, passbands, notes["seed"], notes["converged"], limits, early)


def fit_supernovae(
    prepared: Prepared, predictor: Predictor, seed: int, limits: Limits | None = None
) -> pd.DataFrame:
    """Each one's posterior, and its distance again as if its light curve were new."""
    sample = prepared.sample
    members = predictor.describe_members(sample, seed).drop(columns=["mu_q16", "mu_q84"])
    again = (limits or Limits()).judge(predictor.predict(sample.observations, seed))
    seen = sample.observations
    front = pd.DataFrame({"name": sample.names, "sample": prepared.labels["sample"], "z": sample.z})
    return front.assign(
        z_err=sample.z_err,
        z_hel=prepared.labels["z_hel"],
        t_bmax=fitted_dates(prepared.labels, members),
        bands=seen.band_lists(predictor.layout.bands),
        n_points=seen.n_points(),
        mu_z=sample.mu_z,
        mu_z_err=sample.mu_z_err,
        **members.drop(columns="name"),
        mu_resub=again["mu"],
        mu_resub_err=again["mu_err"],
        first_phase=seen.first_phase(),
        **again[JUDGED if predictor.outliers else ["chi2_dof"]],
        **({"undated": [int(name in seen.undated) for name in seen.names]} if seen.undated else {}),
    )


def trained_on(
    prepared: Prepared,
    templates: Mapping[str, Template],
    posterior: Posterior,
    options: Nir,
    passbands: SpectralTemplate,
    seed: int,
) -> tuple[Trained, pd.DataFrame]:
    predictor = predictor_of(model_of(prepared.sample, templates, options), templates, posterior)
    limits = Limits.of(predictor, prepared.sample.observations, seed)
    options = options.with_rest_filters(prepared.rest_filters)
    trained = Trained(predictor, options, passbands, seed, posterior.verdict().converged, limits)
    return trained, fit_supernovae(prepared, predictor, seed, limits)
