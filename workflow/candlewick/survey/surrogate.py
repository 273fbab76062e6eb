"""The error function on a plane that comes closest to a selection function."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from candlewick.survey.population import Events

MOST_EVENTS = 20_000
WIDTHS = (0.02, 5.0)  # magnitudes


@dataclass(frozen=True)
class ErrorFunction:
    """Phi((limit + shift - mb - a x1 - b c) / width), times a plateau that cancels."""

    shift: float
    width: float
    a: float
    b: float

    @classmethod
    def closest(cls, events: Events, kept: np.ndarray, limit: np.ndarray) -> "ErrorFunction":
        """`kept` is the true efficiency of `events`, and `limit` a first guess for each."""
        columns = np.broadcast_arrays(limit - events["mb"], events["x1"], events["c"], kept)
        thinned = slice(None, None, 1 + kept.size // MOST_EVENTS)
        margin, x1, c, true = (np.ravel(one)[thinned].astype(float) for one in columns)

        def misses(values: np.ndarray) -> np.ndarray:
            shift, width, a, b, plateau = values
            fitted = plateau * ndtr((margin + shift - a * x1 - b * c) / width)
            # Square roots give the faint tail, where efficiencies are small, its due.
            return np.sqrt(fitted + 1e-12) - np.sqrt(true + 1e-12)

        bounds = ([-10, WIDTHS[0], -1, -5, 0], [10, WIDTHS[1], 1, 5, 1])
        best = least_squares(misses, [0.0, 0.5, 0.0, 0.0, 0.9], bounds=bounds)
        return cls(*map(float, best.x[:4]))


@dataclass(frozen=True)
class SampleCut:
    """The error function that stands for one sample's selection in a further fit."""

    rows: np.ndarray  # in the table
    limit: np.ndarray  # on mb + a x1 + b c: one for each row, or one for all
    function: ErrorFunction
