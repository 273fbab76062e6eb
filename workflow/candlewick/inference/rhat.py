"""Rank-normalised split R-hat (Vehtari et al. 2021), for many parameters at once.

The last two axes are chain and draw. ArviZ has it too, but takes longer to import than a small
fit takes to run.
"""

import numpy as np
from scipy.special import ndtri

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
