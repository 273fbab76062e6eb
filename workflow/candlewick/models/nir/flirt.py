"""The Flexible Light-curve Infrared Template (Sec. 3.2.1): its spline, and fits to light curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline

from candlewick.errors import InputError
from candlewick.models.nir.sample import Points


def basis(knots: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The matrix S of Eq. 22: `basis(knots, x) @ values` is the spline through `values` at `x`."""
    cardinal = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    inside = np.clip(x, knots[0], knots[-1])
    return cardinal(inside) + cardinal(inside, 1) * (x - inside)[..., None]


@dataclass(frozen=True)
class Spline:
    """A natural cubic spline, which continues smoothly as a line beyond its end knots."""

    knots: np.ndarray
    values: np.ndarray

    @cached_property
    def _cubic(self) -> CubicSpline:
        return CubicSpline(self.knots, self.values, bc_type="natural")

    @cached_property
    def _pieces(self) -> np.ndarray:
        """Rows: origin, then coefficients from cubic to constant. A column a piece."""
        first, last = self.slope(self.knots[[0, -1]])
        return np.column_stack(
            [
                [self.knots[0], 0, 0, first, self.values[0]],
                np.vstack([self.knots[:-1], self._cubic.c]),
                [self.knots[-1], 0, 0, last, self.values[-1]],
            ]
        )

    def __call__(self, x: np.ndarray) -> np.ndarray:
        # The samplers' inner loop: this is several times quicker than calling scipy.
        origin, c3, c2, c1, c0 = self._pieces.take(self.knots.searchsorted(x), axis=1)
        step = x - origin
        return ((c3 * step + c2) * step + c1) * step + c0

    def slope(self, x: np.ndarray) -> np.ndarray:
        return self._cubic(np.clip(x, self.knots[0], self.knots[-1]), 1)

    def turning_points(self) -> np.ndarray:
        roots = self._cubic.derivative().roots(extrapolate=False)
        return np.unique(roots[np.isfinite(roots)])

    def cubic_jumps(self) -> np.ndarray:
        """The c_k for which the spline is a line plus the sum of c_k max(x - knot_k, 0)^3."""
        return np.diff(self._pieces[1])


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


_FIRST, _CELL, _COUNT = 0.3, 0.05, 31
_GRID = _FIRST + _CELL * np.arange(_COUNT)
_MAP_SHAPE_SD = 0.25
_TEMPERATURE = 2.0  # flattens the map, since a cell's centre may miss a narrow optimum
_HOPELESS = 50.0  # chi-square above the best, which no population could make up for


@dataclass(frozen=True)
class ScaleMap:
    """A coarse map of how well each pair of time scales fits each supernova.

    A light curve with gaps can fit in several separate ways. The map finds the best one to start
    from, and lets the samplers leap between them, which a random walk would not do.
    """

    cost: np.ndarray  # (supernova, cell): chi-square, with a loose prior on the shapes
    linear: np.ndarray  # (supernova, cell, 3): the best peak magnitude and rates

    @classmethod
    def of(cls, flirt: Flirt, points: Points) -> "ScaleMap":
        prior = np.array([1e-8, _MAP_SHAPE_SD**-2, _MAP_SHAPE_SD**-2])
        costs, fits = [], []
        for alpha in _GRID:
            decline, rise = flirt.terms(points.phase, alpha, _GRID[:, None])
            columns = np.array([np.ones_like(rise), decline, rise, points.mag - decline - rise])
            sums = points.total(columns[:, None] * (columns * points.weight)).transpose(3, 2, 0, 1)
            linear = np.linalg.solve(sums[..., :3, :3] + np.diag(prior), sums[..., :3, 3:])[..., 0]
            misfit = sums[..., 3, 3] - (linear * sums[..., :3, 3]).sum(axis=-1)
            costs.append(misfit + ((alpha - 1) ** 2 + (_GRID - 1) ** 2) / _MAP_SHAPE_SD**2)
            fits.append(linear + np.array([0, 1, 1]))
        return cls(np.hstack(costs), np.hstack(fits))

    def _at(self, cell: np.ndarray) -> np.ndarray:
        return np.hstack([self.linear[np.arange(len(cell)), cell], _centre(cell)])

    @property
    def best(self) -> np.ndarray:
        """(supernova, 5): the peak magnitude and shapes in the cheapest cell."""
        return self._at(self.cost.argmin(axis=1))

    def optima(self, count: int) -> list[np.ndarray]:
        """Like `best`, for the cheapest local minima. The best stands in for a missing one."""
        cost = self.cost.reshape(-1, _COUNT, _COUNT)
        padded = np.pad(cost, ((0, 0), (1, 1), (1, 1)), constant_values=np.inf)
        around = sliding_window_view(padded, (3, 3), axis=(1, 2)).min(axis=(-2, -1))
        worthwhile = self.cost < self.cost.min(axis=1, keepdims=True) + _HOPELESS
        minima = np.where((cost == around).reshape(self.cost.shape) & worthwhile, self.cost, np.inf)
        cells = minima.argsort(axis=1)[:, :count]
        cells = np.where(np.isfinite(np.take_along_axis(minima, cells, 1)), cells, cells[:, :1])
        return [self._at(cell) for cell in cells.T]

    @cached_property
    def _chance(self) -> np.ndarray:
        chance = np.exp((self.cost.min(axis=1, keepdims=True) - self.cost) / (2 * _TEMPERATURE))
        chance = chance / chance.sum(axis=1, keepdims=True) + 0.05 / _COUNT**2
        return chance / chance.sum(axis=1, keepdims=True)

    @cached_property
    def _cumulative(self) -> np.ndarray:
        """Over all supernovae in turn, so that supernova n covers (n, n + 1)."""
        return self._chance.cumsum()

    def draw(self, chains: int, rng: np.random.Generator) -> np.ndarray:
        """(chain, supernova, 2) time scales."""
        rows = np.arange(len(self.cost))
        cell = self._cumulative.searchsorted(rows + rng.random((chains, len(rows))))
        centre = _centre(np.clip(cell - rows * _COUNT**2, 0, _COUNT**2 - 1))
        return centre + _CELL * (rng.random(centre.shape) - 0.5)

    def log_density(self, scales: np.ndarray) -> np.ndarray:
        """Of `draw`, up to a constant."""
        index = np.rint((scales - _FIRST) / _CELL).astype(int)
        inside = ((index >= 0) & (index < _COUNT)).all(axis=-1)
        cell = inside * (index[..., 0] * _COUNT + index[..., 1])
        return np.where(inside, np.log(self._chance[np.arange(len(self.cost)), cell]), -np.inf)


def _centre(cell: np.ndarray) -> np.ndarray:
    return np.stack([_GRID[cell // _COUNT], _GRID[cell % _COUNT]], axis=-1)
