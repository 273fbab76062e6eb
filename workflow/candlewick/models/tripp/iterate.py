"""Minimising Eq. 2 of Rubin et al. (2015), in turn with the dispersions and the clipping."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from candlewick import cosmology
from candlewick.data import host_step, salt2
from candlewick.data.catalogue import Catalogue
from candlewick.errors import InputError
from candlewick.inference.problem import Start
from candlewick.models.common import cosmology_terms
from candlewick.models.tripp.options import Tripp

ALPHA_RANGE, BETA_RANGE, DELTA_RANGE = (-0.5, 1.0), (-2.0, 10.0), (-0.5, 0.5)
MAX_ROUNDS = 50
SETTLED = 1e-5  # magnitudes of change in a dispersion
MAD_TO_SD = 1.4826


def standardise(catalogue: Catalogue, fit: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 1 at the parameters `fit`, and its variance without the dispersion."""
    mb, x1, c = catalogue.measurements(fit)
    step = host_step.step(
        catalogue.table["z"], fit.get("delta_0", 0.0), fit.get("delta_ratio", 1.0)
    )
    mu = mb + fit["alpha"] * x1 - fit["beta"] * c + step * catalogue.table["p_high_mass"]
    return mu - fit["M_B"], salt2.distance_variance(catalogue.covariance, fit["alpha"], fit["beta"])


class Chi2Terms:
    """Eqs. 1 and 2 as a function of one vector of parameters."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.probes = cosmology_terms.likelihood(catalogue.table, catalogue.options)
        self.catalogue, self.grid = catalogue, catalogue.table.grid()
        self.free = cosmology.FREE_PARAMETERS[catalogue.options.cosmology]
        has_step, evolves = catalogue.host_step != "none", catalogue.host_step == "evolving"
        # In the order of tripp.stan's parameters.
        self.starts = {
            "cosmology": Start.of_cosmology(catalogue.options.cosmology),
            "M_B": Start.near(catalogue.rough_magnitude(), 0.02),
            "alpha": Start.near(salt2.TYPICAL_ALPHA, 0.01, ALPHA_RANGE),
            "beta": Start.near(salt2.TYPICAL_BETA, 0.1, BETA_RANGE),
            "delta_0": Start.near([0.05] * has_step, 0.02, DELTA_RANGE),
            "delta_ratio": Start.near([0.5] * evolves, 0.3, (0, 1)),
            "systematic": Start.near(np.zeros(len(catalogue.systematics)), 0.8),
        }

    def joined(self, field: str) -> np.ndarray:
        return np.hstack([getattr(start, field) for start in self.starts.values()])

    def split(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        parts = np.split(vector, np.cumsum([start.value.size for start in self.starts.values()]))
        pairs = zip(self.starts.items(), parts, strict=False)  # the last part is empty
        return {name: part.reshape(start.value.shape) for (name, start), part in pairs}

    def named(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        """The parameters under their output names."""
        fit = self.split(vector)
        named = dict(zip(self.free, fit.pop("cosmology"), strict=True))
        return named | {k: v if k == "systematic" else v.item() for k, v in fit.items() if v.size}

    def residuals(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Hubble residuals, and their variances without the dispersion."""
        fit = self.named(vector)
        mu, variance = standardise(self.catalogue, fit)
        return mu - self.grid.moduli(fit), variance

    def pulls(self, vector: np.ndarray, sigma: np.ndarray, kept: np.ndarray) -> np.ndarray:
        residual, variance = self.residuals(vector)
        pulls = residual / np.sqrt(variance + sigma[self.catalogue.sample_of] ** 2)
        of_probes = cosmology_terms.pulls(self.probes, self.named(vector))
        return np.concatenate([pulls[kept], self.split(vector)["systematic"], of_probes])


@dataclass(frozen=True)
class Solution:
    vector: np.ndarray
    sigma: np.ndarray  # of each sample
    kept: np.ndarray
    chi2: float
    dof: int
    settled: bool


def solve(terms: Chi2Terms, options: Tripp) -> Solution:
    catalogue = terms.catalogue
    vector = terms.joined("value")
    n_free = len(vector) - len(catalogue.systematics)
    kept = np.ones(len(catalogue.table), dtype=bool)
    sigma = np.full(len(catalogue.samples), 0.1 * (options.dispersion != "none"))

    def minimise(start: np.ndarray, loss: str = "linear") -> optimize.OptimizeResult:
        if kept.sum() <= n_free:
            raise InputError(
                f"{kept.sum()} supernovae cannot fix {n_free} parameters. Loosen `cuts` or `clip`."
            )
        bounds = (terms.joined("lower"), terms.joined("upper"))
        scale = terms.joined("spread")
        return optimize.least_squares(
            terms.pulls, start, bounds=bounds, loss=loss, x_scale=scale, args=(sigma, kept)
        )

    if options.clip:
        # Outliers would inflate a plain first fit's dispersion and so hide from the clipping.
        vector = minimise(vector, loss="cauchy").x
        pulls = np.abs(terms.pulls(vector, sigma, kept)[: len(kept)])
        kept = pulls < options.clip * max(1.0, MAD_TO_SD * float(np.median(pulls)))

    groups = np.arange(len(sigma)) * (options.dispersion == "per_sample")
    for round_ in range(MAX_ROUNDS):
        best = minimise(vector)
        vector, (residual, variance) = best.x, terms.residuals(best.x)
        new_sigma, new_kept = sigma.copy(), kept
        for group in set(groups) if options.dispersion != "none" else ():
            rows = kept & (groups[catalogue.sample_of] == group)
            dof = rows.sum() * (1 - n_free / kept.sum())
            new_sigma[groups == group] = _dispersion(residual[rows], variance[rows], dof)
        if options.clip:
            error = np.sqrt(variance + new_sigma[catalogue.sample_of] ** 2)
            # A borderline supernova could go in and out for ever; late on, none comes back.
            new_kept = (np.abs(residual) < options.clip * error) & (kept | (round_ < 20))
        settled = np.array_equal(new_kept, kept) and np.abs(new_sigma - sigma).max() < SETTLED
        if settled:
            break
        sigma, kept = new_sigma, new_kept
    dof = int(kept.sum()) - n_free + (terms.probes.dof if terms.probes else 0)
    return Solution(vector, sigma, kept, 2 * best.cost, dof, bool(settled))


def _dispersion(residual: np.ndarray, variance: np.ndarray, dof: float) -> float:
    """The scatter that brings chi-square down to `dof`, or zero if it is there already."""

    def excess(sigma: float) -> float:
        return float(np.sum(residual**2 / (variance + sigma**2)) - dof)

    if excess(0.0) <= 0:
        return 0.0
    return float(optimize.brentq(excess, 0.0, np.sqrt(np.sum(residual**2) / dof)))
