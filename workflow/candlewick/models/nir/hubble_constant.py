"""The Hubble constant from the light curves of calibrators.

The training set fixes the absolute magnitudes only for an assumed H0. Given a draw of that
population, each calibrator's light curve gives a Gaussian distance, so the offset from their true
distances is Gaussian too. Weighting the draws by how well they explain the calibrators gives the
joint posterior.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from candlewick.core import seeds
from candlewick.cosmology import H0_RANGE, HUBBLE_CONSTANT, ladder_hubble_constant
from candlewick.errors import some
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import Ingested, Observations
from candlewick.models.nir.trained import POPULATION_DRAWS, Predictor
from candlewick.reporting.marks import WARNING
from candlewick.reporting.summary import add_remarks, statistics

ENOUGH_DRAWS = 50  # effective ones, which fix the error of the offset to about a tenth
_PLENTY, _MOST_BATCHES = 400, 16


@dataclass(frozen=True)
class Offset:
    """A mixture of Gaussians, one for each draw of the population."""

    mean: np.ndarray
    variance: np.ndarray
    weight: np.ndarray

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        chosen = rng.choice(len(self.weight), size, p=self.weight)
        return rng.normal(self.mean[chosen], np.sqrt(self.variance[chosen]))

    @property
    def effective_draws(self) -> float:
        return float(1 / (self.weight**2).sum())


def distances(predictor: Predictor, seen: Observations, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of each modulus, as (draw of the population, supernova).

    Each is taken to be a normal Ia. Given its apparent parameters the modulus is Gaussian, and
    averaging that Gaussian is far less noisy than averaging draws of the modulus.
    """
    population, grey = predictor.population.thinned(POPULATION_DRAWS), predictor.layout.grey
    pull = np.linalg.solve(population.covariance, grey.astype(float))
    precision = pull @ grey
    means, variances = [], []
    for index in range(len(seen)):
        draws = predictor.draw(seen.take([index]), seed)
        clear = (draws.phi - predictor.extinction(draws)).reshape(-1, *population.mean.shape)
        mu = ((clear - population.mean) * pull).sum(axis=-1) / precision
        means.append(mu.mean(axis=0))
        variances.append(1 / precision + mu.var(axis=0, ddof=1))
    shared = seen.shared_sd(predictor.shared_error) ** 2
    return np.transpose(means), np.transpose(variances) + shared


def fit_offset(difference: np.ndarray, variance: np.ndarray, shared: np.ndarray) -> Offset:
    """Under a flat prior. `shared` is the covariance of the calibrators' own distances."""
    covariance = shared + variance[:, :, None] * np.eye(len(shared))
    inverse = np.linalg.inv(covariance)
    precision = inverse.sum(axis=(1, 2))
    mean = np.einsum("dij,dj->d", inverse, difference) / precision
    left = difference - mean[:, None]
    chi2 = np.einsum("di,dij,dj->d", left, inverse, left)
    deviance = chi2 + np.linalg.slogdet(covariance)[1] + np.log(precision)
    return Offset(mean, 1 / precision, softmax(-deviance / 2))


_SAMPLES = 100_000
_DISCREPANT = 3.5  # standard deviations


@dataclass(frozen=True)
class HubbleConstant:
    draws: np.ndarray
    offset: Offset
    rows: pd.DataFrame  # a calibrator each

    def remarks(self) -> list[str]:
        found, h0 = [], self.draws.mean()
        if self.offset.effective_draws < ENOUGH_DRAWS:
            found.append(
                f"{WARNING}H0 rests on only {self.offset.effective_draws:.0f} draws of the "
                "population that suit the calibrators, so its error is rough; store more draws"
            )
        is_odd = self.rows["residual"].abs() > _DISCREPANT * self.rows["mu_err"]
        if odd := list(self.rows["name"][is_odd]):
            found.append(
                f"{WARNING}H0 takes every calibrator to be a normal Ia, but {some(odd)} is over "
                f"{_DISCREPANT:g} sigma from the rest; check it, or `exclude` it"
            )
        if not H0_RANGE[0] < h0 < H0_RANGE[1]:
            found.append(f"{WARNING}H0 = {h0:.0f} is not plausible; check each calibrator_mu")
        return found

    def add_to(self, summary: dict[str, Any]) -> None:
        rhat = summary["diagnostics"]["max_rhat"]  # it mixes as the population does
        h0 = statistics(self.draws, rhat, self.offset.effective_draws, np.inf)
        summary["parameters"] = {"H0": h0, **summary["parameters"]}
        summary["metrics"]["calibrators"] = {
            "n": len(self.rows),
            "rms": np.sqrt(np.mean(self.rows["residual"] ** 2)),
            "chi2": np.sum((self.rows["residual"] / self.rows["mu_err"]) ** 2),
        }
        add_remarks(summary, self.remarks())


def measure(prepared: Ingested, predictor: Predictor, options: Nir, seed: int) -> HubbleConstant:
    """From as many batches of the stored draws as it needs."""
    stored, parts, covariance = predictor.population, [], np.array(prepared.covariance)
    seen, rows = prepared.part(calibrators=True)
    known = rows["calibrator_mu"].to_numpy()
    batches = int(np.clip(len(stored) // POPULATION_DRAWS, 1, _MOST_BATCHES))
    for batch in range(batches):
        some_draws = replace(predictor, population=stored.take(slice(batch, None, batches)))
        parts.append(distances(some_draws, seen, seeds.derive(seed, batch)))
        mu, variance = np.concatenate(parts, axis=1)
        offset = fit_offset(mu - known, variance, covariance)
        if offset.effective_draws >= _PLENTY:
            break
    shifts = offset.draw(_SAMPLES, np.random.default_rng(seeds.derive(seed, "H0")))
    draws = ladder_hubble_constant(shifts) * options.hubble_constant / HUBBLE_CONSTANT

    own = offset.weight @ (mu - offset.mean[:, None])  # on the scale of the fitted H0
    rows = rows[["name", "calibrator_mu"]].assign(
        calibrator_mu_err=np.sqrt(np.diag(covariance)),
        mu=own,
        mu_err=np.sqrt(offset.weight @ variance + np.diag(covariance)),
        residual=own - known,
    )
    return HubbleConstant(draws, offset, rows)
