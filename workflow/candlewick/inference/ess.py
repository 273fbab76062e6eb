"""Bulk effective sample size (Vehtari et al. 2021), for many parameters at once."""

import numpy as np

from candlewick.inference.rhat import normal_scores, split


def _autocorrelations(values: np.ndarray) -> np.ndarray:
    """At each lag, over all chains, whose disagreement counts as correlation."""
    length, means = values.shape[-1], values.mean(axis=-1, keepdims=True)
    power = np.abs(np.fft.rfft(values - means, 2 * length)) ** 2
    covariance = np.fft.irfft(power.mean(axis=-2))[..., :length] / length
    variance = covariance[..., :1]
    total = variance + means.var(axis=-2, ddof=1)
    found = 1 - (variance * length / (length - 1) - covariance) / total
    found[..., 0] = 1
    return found


def bulk_ess(values: np.ndarray) -> np.ndarray:
    """The last two axes are chain and draw. A parameter that never moves counts every draw."""
    with np.errstate(invalid="ignore", divide="ignore"):
        scores = normal_scores(split(values))
        rho = _autocorrelations(scores)
    chains, length = scores.shape[-2:]
    # Geyer's rule: add pairs of lags while their sums are positive, and make those sums fall.
    lags = 2 * max(1, (length - 1) // 2)
    even = rho[..., :lags:2]
    pairs = even + rho[..., 1:lags:2]
    counted = np.logical_and.accumulate(pairs > 0, axis=-1)
    counted[..., -1] = False
    time = 2 * np.sum(np.minimum.accumulate(pairs, axis=-1), axis=-1, where=counted) - 1
    # The next even lag improves the estimate for chains that alternate.
    following = np.where(pairs >= 0, even, np.maximum(even, 0))
    time += np.take_along_axis(following, counted.sum(axis=-1, keepdims=True), -1)[..., 0]
    size, spread = chains * length, np.ptp(scores, axis=(-2, -1))
    found = size / np.maximum(time, 1 / np.log10(size))
    return np.select([spread > 0, spread == 0], [found, size], np.nan)
