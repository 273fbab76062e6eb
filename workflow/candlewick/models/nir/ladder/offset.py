"""The offset between the calibrators' distances on the training set's scale and their true ones.

The training set fixes the absolute magnitudes only for an assumed H0. Given a draw of that
population, each calibrator's light curve gives a Gaussian distance, so the offset is Gaussian too.
Weighting the draws by how well they explain the calibrators gives the joint posterior.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from candlewick.core import seeds
from candlewick.models.nir.inputs.calibrators import Calibrators
from candlewick.models.nir.inputs.sample import Observations
from candlewick.models.nir.population import Population
from candlewick.models.nir.prediction.predict import POPULATION_DRAWS, Predictor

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
        dust = 0 if predictor.reddening is None else np.outer(draws.a_h, predictor.reddening)
        excess = (draws.phi - dust).reshape(-1, *population.mean.shape) - population.mean
        mu = (excess * pull).sum(axis=-1) / precision
        means.append(mu.mean(axis=0))
        variances.append(1 / precision + mu.var(axis=0, ddof=1))
    return np.transpose(means), np.transpose(variances) + predictor.shared_variance(seen)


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


def calibrate(
    predictor: Predictor, calibrators: Calibrators, seed: int
) -> tuple[Offset, np.ndarray, np.ndarray]:
    """The offset, and the `distances` behind it, from as many of the stored draws as it needs."""
    stored, parts = predictor.population, []
    batches = int(np.clip(len(stored) // POPULATION_DRAWS, 1, _MOST_BATCHES))
    for batch in range(batches):
        population = Population(
            **{key: own[batch::batches] for key, own in stored.arrays().items()}
        )
        given = replace(predictor, population=population), calibrators.observations
        parts.append(distances(*given, seeds.derive(seed, batch)))
        mu, variance = np.concatenate(parts, axis=1)
        offset = fit_offset(mu - calibrators.mu, variance, calibrators.covariance)
        if offset.effective_draws >= _PLENTY:
            break
    return offset, mu, variance
