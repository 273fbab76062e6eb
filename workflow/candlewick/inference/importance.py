"""Importance weights: Pareto smoothing, resampling, and the evidence that they imply."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from candlewick.inference.ess import bulk_ess
from candlewick.inference.late_arviz import arviz

RELIABLE_K = 0.7


@dataclass(frozen=True)
class Weights:
    smoothed: np.ndarray  # they sum to one
    pareto_k: float
    ess: float
    log_mean: float  # of the raw weights: the log evidence, if both densities are normalised
    log_mean_err: float

    @classmethod
    def of(cls, log_weights: np.ndarray, from_chains: bool = False) -> "Weights":
        """Draws `from_chains`, in their order, are correlated, so a longer tail is fitted."""
        log_weights = np.nan_to_num(log_weights, nan=-1e300, neginf=-1e300)
        efficiency = min(1.0, bulk_ess(log_weights[None]) / len(log_weights)) if from_chains else 1
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            log_smoothed, pareto_k = arviz().psislw(log_weights.copy(), reff=efficiency)
        if np.ptp(log_weights) == 0 and log_weights[0] > -1e300:
            pareto_k = 0.0  # equal weights have no tail, for which ArviZ gives infinity
        smoothed = np.exp(log_smoothed)
        log_mean = logsumexp(log_weights) - np.log(len(log_weights))
        error = np.exp(log_weights - log_mean).std(ddof=1) / np.sqrt(len(log_weights))
        return cls(smoothed, float(pareto_k), float(1 / np.sum(smoothed**2)), log_mean, error)

    def resample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Indices of `size` equally weighted draws, by systematic resampling, in random order."""
        marks = (rng.uniform() + np.arange(size)) / size
        edges = np.cumsum(self.smoothed)[:-1]
        return rng.permutation(np.searchsorted(edges, marks))
