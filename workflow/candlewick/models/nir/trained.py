"""The trained model: distances from it (Sec. 2.4.3), whether to trust them, and its file."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import archive, seeds
from candlewick.core.files import PathLike
from candlewick.errors import InputError
from candlewick.inference.posterior import Posterior
from candlewick.models.nir.latents import Latents, LatentSampler
from candlewick.models.nir.model import (
    SHARE_PRIOR,
    Hierarchy,
    Likelihood,
    Outliers,
    ParameterLayout,
    Population,
    likelihood_of,
    model_of,
)
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import Ingested, Observations, Sample
from candlewick.models.nir.templates import Template
from candlewick.photometry.spectral_template import SpectralTemplate

FILE_NAME = "trained.npz"
JUDGED = ["chi2_dof", "p_normal", "reliable"]  # columns that mean something only with outliers

# Each stored draw of the population gets a short chain of its own.
POPULATION_DRAWS, _WARMUP, _KEPT = 250, 24, 16
_TRIES = 16  # starting points for each chain, and three times as many without a date
_ONE_SIGMA = [0.15866, 0.84134]
_CHI2_DRAWS = 250

_KEPT_SHARE = 0.95  # of the training set's normal supernovae, by the limit on chi2_dof
_LOWEST_CHI2_LIMIT = 2.0  # generous training errors must not condemn a survey with honest ones
_ERROR_FACTOR = 2.0  # times the training set's median mu_err
_NORMAL = 0.5
_LARGEST_SHIFT = 5.0  # days; beyond it, the wrong points were chosen and K-corrected
_TRAINING_DRAWS = 24  # of the population; enough for a percentile and a median


def chi2_per_dof(likelihood: Likelihood, draws: Latents) -> np.ndarray:
    """Of the posterior's mean curve; NaN without photometry. `draws` are (draw, supernova).

    The degrees of freedom are the points less the parameters that they determine, which is the
    posterior's mean chi-square less that of its mean curve (Spiegelhalter et al. 2002).
    """
    some = slice(None, None, max(len(draws.mu) // _CHI2_DRAWS, 1))
    chi2, mean_chi2, count = np.zeros((3, likelihood.n_supernovae))
    for band in (*likelihood.warped, *likelihood.rigid):
        errors = band.errors(draws.phi[some], draws.shift[some])
        best = errors.mean(axis=0)
        chi2 += band.points.total(best * band.noise.weigh(best))
        mean_chi2 += band.points.total((errors * band.noise.weigh(errors)).mean(axis=0))
        count += band.points.counts
    return np.where(count > 0, chi2 / np.maximum(count - (mean_chi2 - chi2), 1), np.nan)


@dataclass(frozen=True)
class Predictor:
    """All that training leaves behind."""

    layout: ParameterLayout
    templates: Mapping[str, Template]
    reddening: np.ndarray | None
    population: Population
    outliers: Outliers | None = None
    t_bmax_err: float | None = None  # if the times of maximum are fitted
    shared_error: float = 0.0

    def light_curve(self, band: str, phase: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """Eq. 2. The leading axes of `phi` broadcast against `phase`."""
        return self.templates[band](phase, phi[..., self.layout.slots(band)])

    def extinction(self, draws: Latents) -> np.ndarray | float:
        """What host dust adds to phi in each draw of one supernova."""
        return 0.0 if self.reddening is None else np.outer(draws.a_h, self.reddening)

    def with_outliers(self) -> "Predictor":
        """For a model that was trained without them: as many as their prior expects."""
        share = np.full(len(self.population), SHARE_PRIOR[0] / sum(SHARE_PRIOR))
        outliers = Outliers(self.population.mean.mean(axis=0), self.layout.grey)
        population = replace(self.population, f_outlier=share)
        return replace(self, population=population, outliers=outliers)

    def _sample(
        self,
        seen: Observations,
        seed: int,
        chains: int,
        mu_z: float = 0.0,
        mu_z_err: float = np.inf,
    ) -> tuple[Likelihood, Latents, np.ndarray]:
        """Draws as (step and chain, supernova), and the shared error of each."""
        rng = np.random.default_rng(seeds.derive(seed, seen.names[0]))
        likelihood = likelihood_of(seen, self.layout, self.templates, self.t_bmax_err)
        variance = seen.shared_sd(self.shared_error) ** 2
        distance = np.full(len(seen), mu_z), 1 / (mu_z_err**2 + variance)
        sampler = LatentSampler(likelihood, *distance, self.reddening, chains, rng, self.outliers)
        population = self.population.thinned(chains)
        if likelihood.dates:
            tries = _TRIES * chains * (3 if seen.names[0] in seen.undated else 1)
            sampler.restart(population, tries)
        for _ in range(_WARMUP if likelihood.warped or likelihood.dates else 0):
            sampler.step(population, tune=True)
        kept = [vars(sampler.step(population)).values() for _ in range(_KEPT)]
        draws = Latents(*map(np.concatenate, zip(*kept, strict=True)))
        # The sampler's mu includes the shared error. Only a redshift can tell the two apart.
        rng = np.random.default_rng(seeds.derive(seed, seen.names[0], "shared"))
        share = variance / (variance + mu_z_err**2)
        error = rng.normal(share * (draws.mu - mu_z), np.sqrt(variance * (1 - share)))
        return likelihood, replace(draws, mu=draws.mu - error), error

    def _describe(self, name: str, draws: Latents) -> dict[str, object]:
        row = {"name": name, "mu": draws.mu.mean(), "mu_err": draws.mu.std()}
        row["mu_q16"], row["mu_q84"] = low, high = np.quantile(draws.mu, _ONE_SIGMA)
        if self.outliers:  # their long tails would rule a mean and a standard deviation
            row["mu"], row["mu_err"] = np.median(draws.mu), (high - low) / 2
        others = dict(zip(self.layout.apparent, draws.phi.T, strict=True))
        others |= {} if self.reddening is None else {"A_H": draws.a_h}
        others |= {"t_shift": draws.shift} if self.t_bmax_err else {}
        for key, values in others.items():
            row[key], row[f"{key}_err"] = np.median(values), values.std()
        return row

    def draw(
        self, one: Observations, seed: int, mu_z: float = 0.0, mu_z_err: float = np.inf
    ) -> Latents:
        """Draws of one supernova's parameters. They depend on no other supernova of the call.

        With the distance of its redshift, they are exactly those of the training: given the
        population, a supernova is independent of all the others.
        """
        return self._sample(one, seed, POPULATION_DRAWS, mu_z, mu_z_err)[1].of_supernova(0)

    def predict_together(self, seen: Observations, seed: int, chains: int) -> pd.DataFrame:
        """A quicker `predict`, from this many draws of the population and one random stream."""
        likelihood, draws, _ = self._sample(seen, seed, chains)
        chi2_dof = chi2_per_dof(likelihood, draws)
        p_normal = draws.p_normal.mean(axis=0) * (1 if self.outliers else np.nan)
        rows = [self._describe(name, draws.of_supernova(i)) for i, name in enumerate(seen.names)]
        return pd.DataFrame(rows).assign(chi2_dof=chi2_dof, p_normal=p_normal)

    def predict(self, seen: Observations, seed: int) -> pd.DataFrame:
        """Distances from light curves alone (Eq. 19). `p_normal` is NaN without `outliers`."""
        each = (seen.take([i]) for i in range(len(seen)))
        rows = [self.predict_together(one, seed, POPULATION_DRAWS) for one in each]
        return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()

    def describe_members(self, sample: Sample, seed: int) -> pd.DataFrame:
        """The posterior of each supernova of the training set, with its absolute magnitudes."""
        rows = []
        for index, distance in enumerate(zip(sample.mu_z, sample.mu_z_err, strict=True)):
            one = sample.observations.take([index])
            _, draws, error = self._sample(one, seed, POPULATION_DRAWS, *distance)
            draws = draws.of_supernova(0)
            row = self._describe(one.names[0], draws)
            psi = (
                draws.phi - (draws.mu[:, None] + error) * self.layout.grey - self.extinction(draws)
            )
            for band, values in zip(self.layout.bands, psi.T, strict=False):
                row[f"M{band}"], row[f"M{band}_err"] = np.median(values), values.std()
            rows.append(row | ({"p_outlier": 1 - draws.p_normal.mean()} if self.outliers else {}))
        return pd.DataFrame(rows)


def predictor_of(
    model: Hierarchy, templates: Mapping[str, Template], posterior: Posterior
) -> Predictor:
    population = Population.from_named(posterior.draws, model.layout)
    extensions = model.outliers, model.options.date_scale, model.options.shared_error
    return Predictor(model.layout, templates, model.reddening, population, *extensions)


@dataclass(frozen=True)
class Limits:
    """Whether a distance can be trusted, judged from its light curve alone.

    The defaults are for a model that was stored without its own.
    """

    chi2_dof: float = 3.0  # such a model has no correlated residuals, and so fits less well
    mu_err: float = 0.3

    @classmethod
    def of(cls, predictor: Predictor, training: Observations, seed: int) -> "Limits":
        distinct = np.unique(training.names, return_index=True)[1]
        found = predictor.predict_together(training.take(distinct), seed, _TRAINING_DRAWS)
        doubted = found["p_normal"] < _NORMAL
        normal = found if doubted.all() else found[~doubted]
        chi2_dof = np.fmax(normal["chi2_dof"].quantile(_KEPT_SHARE), _LOWEST_CHI2_LIMIT)
        return cls(float(chi2_dof), _ERROR_FACTOR * float(normal["mu_err"].median()))

    def doubts(self, row: Mapping[Any, Any]) -> list[str]:
        """Why a row of predictions is not reliable."""
        found = []
        if row["chi2_dof"] > self.chi2_dof:
            found.append(f"a poor fit (chi2_dof {row['chi2_dof']:.1f}, above {self.chi2_dof:.1f})")
        if row["p_normal"] < _NORMAL:
            found.append(f"colours or shapes unlike a normal Ia's (p_normal {row['p_normal']:.2f})")
        elif row["mu_err"] > self.mu_err:
            found.append(f"a loose distance (mu_err {row['mu_err']:.2f}, above {self.mu_err:.2f})")
        if abs(shift := row.get("t_shift", 0.0)) > _LARGEST_SHIFT:
            found.append(f"a maximum {shift:+.0f} days from the date that it started with")
        return found

    def judge(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """Adds `reliable`, which is 1 or 0."""
        rows = predictions.to_dict("records")
        return predictions.assign(reliable=[int(not self.doubts(row)) for row in rows])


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
    spectra: SpectralTemplate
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
        archive.write(path, notes, population=population, **self.spectra.groups())

    @classmethod
    def read(cls, place: PathLike) -> "Trained":
        """From the folder of a near-infrared analysis, or the file itself."""
        path = Path(place, FILE_NAME) if Path(place).is_dir() else Path(place)
        try:
            notes, groups = archive.read(path)
            population = Population(**groups["population"])
        except (OSError, ValueError, KeyError):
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
            options.date_scale,
            options.shared_error,
        )
        spectra, limits = SpectralTemplate.from_groups(groups), Limits(**notes.get("limits", {}))
        early = "unknown_mw_ebv" not in notes["options"]
        return cls(predictor, options, spectra, notes["seed"], notes["converged"], limits, early)


def fit_supernovae(
    prepared: Ingested, predictor: Predictor, seed: int, limits: Limits
) -> pd.DataFrame:
    """Each one's posterior, and its distance again as if its light curve were new."""
    sample, (seen, labels) = prepared.sample, prepared.part(calibrators=False)
    members = predictor.describe_members(sample, seed).drop(columns=["name", "mu_q16", "mu_q84"])
    again = limits.judge(predictor.predict(seen, seed))
    return labels[["name", "sample", "z", "z_err", "z_hel"]].assign(
        t_bmax=fitted_dates(labels, members),
        bands=seen.band_lists(predictor.layout.bands),
        n_points=seen.n_points(),
        mu_z=sample.mu_z,
        mu_z_err=sample.mu_z_err,
        **members,
        mu_resub=again["mu"],
        mu_resub_err=again["mu_err"],
        first_phase=seen.first_phase(),
        **again[JUDGED if predictor.outliers else ["chi2_dof"]],
        **({"undated": labels["undated"].astype(int)} if labels["undated"].any() else {}),
    )


def trained_on(
    prepared: Ingested,
    templates: Mapping[str, Template],
    posterior: Posterior,
    options: Nir,
    spectra: SpectralTemplate,
    seed: int,
) -> tuple[Trained, pd.DataFrame]:
    """The stage after the fit: the model to store, and a row for each of its supernovae."""
    predictor = predictor_of(model_of(prepared.sample, templates, options), templates, posterior)
    limits = Limits.of(predictor, prepared.sample.observations, seed)
    options = options.with_rest_filters(prepared.rest_filters)
    trained = Trained(predictor, options, spectra, seed, posterior.verdict().converged, limits)
    return trained, fit_supernovae(prepared, predictor, seed, limits)
