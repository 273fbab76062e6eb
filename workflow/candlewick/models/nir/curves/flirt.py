"""The Flexible Light-curve Infrared Template (Sec. 3.2.1), and fits of it to light curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from candlewick.errors import InputError
from candlewick.models.nir.curves.spline import Spline
from candlewick.models.nir.inputs.sample import Points

SHAPES = ("d_over_alpha", "r_over_beta", "alpha", "beta")
# The time scales must be positive; both samplers and the fits stop them here.
SHORTEST_SCALE = 0.1
_LATEST_TROUGH = 35.0  # days; that of a normal Ia comes by about day 20


@dataclass(frozen=True)
class Flirt:
    """A fiducial double-peaked curve, stretched in time and depth on each side of its trough."""

    curve: Spline

    @cached_property
    def features(self) -> tuple[float, float]:
        """The phases of the trough and the second peak: the largest rise in flux after day 0."""
        turns = self.curve.turning_points()
        turns = turns[turns > 0]
        rise = -np.diff(self.curve(turns))
        if not (rise > 0).any():
            raise InputError(
                "A FLIRT template needs a trough and a second peak after B maximum, and this one "
                "has none. Widen the band's `phases`, or give it `template: spline`."
            )
        # In a small sample, a wiggle of the poorly measured tail can be the larger rise.
        early = np.where(turns[:-1] < _LATEST_TROUGH, rise, 0)
        best = int((early if (early > 0).any() else rise).argmax())
        return float(turns[best]), float(turns[best + 1])

    @property
    def trough(self) -> float:
        return self.features[0]

    @cached_property
    def depth(self) -> float:
        return float(self.curve(np.array(self.trough)))

    def feature_time(
        self, phase: np.ndarray, alpha: np.ndarray | float, beta: np.ndarray
    ) -> np.ndarray:
        """Eq. 24."""
        since_trough = phase - alpha * self.trough
        return self.trough + since_trough / np.where(since_trough > 0, beta, alpha)

    def terms(
        self, phase: np.ndarray, alpha: np.ndarray | float, beta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What multiplies d/alpha and r/beta in Eq. 25."""
        time = self.feature_time(phase, alpha, beta)
        value = self.curve(time)
        rise = (value - self.depth) * (time > self.trough)
        return alpha * (value - rise), beta * rise

    def __call__(self, phase: np.ndarray, shape: np.ndarray) -> np.ndarray:
        """The light curve less its value at day 0. The last axis of `shape` follows SHAPES."""
        decline, rise = self.terms(phase, shape[..., 2], shape[..., 3])
        return shape[..., 0] * decline + shape[..., 1] * rise

    def jacobian(self, phase: np.ndarray, shape: np.ndarray) -> np.ndarray:
        """Derivatives of the magnitude by (peak magnitude, *SHAPES), along the first axis."""
        decline_rate, rise_rate, alpha, beta = np.moveaxis(shape, -1, 0)
        decline, rise = self.terms(phase, alpha, beta)
        time = self.feature_time(phase, alpha, beta)
        slope, late = self.curve.slope(time), time > self.trough
        by_alpha = decline_rate * decline / alpha - slope * np.where(
            late, rise_rate * self.trough, decline_rate * time
        )
        by_beta = rise_rate * (rise / beta - late * slope * (time - self.trough))
        return np.stack([np.ones_like(time), decline, rise, by_alpha, by_beta])


@dataclass(frozen=True)
class FlirtFits:
    """For each supernova, the best (peak magnitude, *SHAPES) and their Fisher covariance."""

    best: np.ndarray
    covariance: np.ndarray


def fit_light_curves(flirt: Flirt, points: Points, shape_sd: float, start: np.ndarray) -> FlirtFits:
    """Fits every supernova at once, by damped Gauss-Newton steps.

    A Gaussian of width `shape_sd` about 1 holds the shapes that the points leave free.
    """
    centre = np.array([0.0, 1, 1, 1, 1])
    prior = np.array([1e-8, *[shape_sd**-2] * 4])

    def residual(trial: np.ndarray) -> np.ndarray:
        own = trial[..., points.owner, :]
        return points.mag - own[..., 0] - flirt(points.phase, own[..., 1:])

    def cost(trial: np.ndarray) -> np.ndarray:
        return points.total(points.weight * residual(trial) ** 2) + (trial - centre) ** 2 @ prior

    def newton(trial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes = flirt.jacobian(points.phase, trial[points.owner, 1:])
        weighted = slopes * points.weight
        fisher = points.total(weighted[:, None] * slopes).T + np.diag(prior)
        pull = points.total(weighted * residual(trial)).T - prior * (trial - centre)
        return np.linalg.solve(fisher, pull[..., None])[..., 0], fisher

    best = start
    for _ in range(30):
        step, fisher = newton(best)
        trials = best + np.array([1, 0.3, 0.05, 0])[:, None, None] * step
        trials[..., 3:] = np.maximum(trials[..., 3:], 2 * SHORTEST_SCALE)
        previous, best = best, trials[cost(trials).argmin(axis=0), np.arange(len(best))]
        if np.abs(best - previous).max() < 1e-5:
            break
    return FlirtFits(best, np.linalg.inv(fisher))
