"""The convergence rule."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from candlewick.cosmology import BOUNDS

_DRAWS = (-2, -1)


def split(values: np.ndarray) -> np.ndarray:
    """Each chain's halves as chains of their own."""
    half = values.shape[-1] // 2
    return np.concatenate([values[..., :half], values[..., -half:]], axis=-2)


def normal_scores(values: np.ndarray) -> np.ndarray:
    """The normal quantile of each draw's rank among all chains. Ties share their mean rank."""
    flat = values.reshape(*values.shape[:-2], -1)
    size, order = flat.shape[-1], flat.argsort()
    rises = np.diff(np.take_along_axis(flat, order, -1), prepend=np.nan, append=np.nan) != 0
    place = np.arange(1, size + 1)
    first = np.maximum.accumulate(np.where(rises[..., :-1], place, 0), axis=-1)
    last = np.minimum.accumulate(np.where(rises[..., 1:], place, size)[..., ::-1], axis=-1)
    quantiles = ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))  # by twice the rank
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, quantiles[first + last[..., ::-1]], -1)
    scores[np.isnan(flat).any(axis=-1)] = np.nan
    return scores.reshape(values.shape)


def _plain(values: np.ndarray) -> np.ndarray:
    within = values.var(axis=-1, ddof=1).mean(axis=-1)
    between = values.mean(axis=-1).var(axis=-1, ddof=1)
    return np.sqrt(1 - 1 / values.shape[-1] + between / within)


def rhat(values: np.ndarray) -> np.ndarray:
    """The worse of the bulk's and the tails' R-hat. It is NaN for a parameter that never moves."""
    halves = split(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        folded = np.abs(halves - np.median(halves, axis=_DRAWS, keepdims=True))
        return np.fmax(_plain(normal_scores(halves)), _plain(normal_scores(folded)))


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


COSMOLOGICAL = (*BOUNDS, "H0")
COSMOLOGY_RHAT = 1.01
COSMOLOGY_ESS = 400
OTHER_RHAT = 1.05
DIVERGENT_FRACTION = 0.005
BATCH = 100_000  # values that are ranked at once


@dataclass(frozen=True)
class Verdict:
    divergences: int
    too_divergent: bool
    max_rhat: float
    min_ess_bulk: float
    problems: tuple[str, ...]
    mixing: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # R-hat and ESS

    @property
    def converged(self) -> bool:
        return not self.problems


def scalars(
    draws: Mapping[str, np.ndarray], labels: Mapping[str, list[str]]
) -> Iterator[tuple[str, np.ndarray]]:
    """Each scalar's (chain, draw) array; elements are named `variable[label]`."""
    for name, values in draws.items():
        if values.ndim == 2:
            yield name, values
            continue
        flat = values.reshape(*values.shape[:2], -1)
        for i, label in enumerate(labels.get(name) or range(flat.shape[2])):
            yield f"{name}[{label}]", flat[..., i]


def mixing(values: np.ndarray) -> tuple[float, float]:
    """Rank-normalised split R-hat and bulk ESS of a (chain, draw) array."""
    return float(rhat(values)), float(bulk_ess(values))


def _mixing_of_all(parameters: Mapping[str, np.ndarray]) -> dict[str, tuple[float, float]]:
    arrays = list(parameters.values())
    step = max(1, BATCH // arrays[0].size)
    found: list[tuple[float, float]] = []
    for first in range(0, len(arrays), step):
        batch = np.array(arrays[first : first + step], dtype=float)
        found += zip(rhat(batch).tolist(), bulk_ess(batch).tolist(), strict=True)
    return dict(zip(parameters, found, strict=True))


def judge(parameters: Mapping[str, np.ndarray], diverging: np.ndarray) -> Verdict:
    """Apply the rule to scalar global parameters. An undefined R-hat counts as a miss."""
    measured = _mixing_of_all(parameters)
    problems = []
    for name, (ratio, ess) in measured.items():
        limit = COSMOLOGY_RHAT if name in COSMOLOGICAL else OTHER_RHAT
        if not ratio < limit:
            problems.append(f"R-hat of {name} is {ratio:.3f}, not below {limit}")
        if name in COSMOLOGICAL and not ess > COSMOLOGY_ESS:
            problems.append(f"bulk ESS of {name} is {ess:.0f}, not above {COSMOLOGY_ESS}")
    fraction = float(np.mean(diverging))
    too_divergent = fraction >= DIVERGENT_FRACTION
    if too_divergent:
        problems.append(f"{fraction:.1%} of draws diverged, not below {DIVERGENT_FRACTION:.1%}")
    rhats, sizes = np.transpose(list(measured.values()))
    count = int(np.sum(diverging))
    return Verdict(count, too_divergent, rhats.max(), sizes.min(), tuple(problems), measured)
