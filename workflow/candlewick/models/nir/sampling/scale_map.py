"""A coarse map of how well each pair of FLIRT time scales fits each supernova.

A light curve with gaps can fit in several separate ways. The map finds the best one to start from,
and lets the samplers leap between them, which a random walk would not do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from candlewick.models.nir.curves.flirt import Flirt
from candlewick.models.nir.inputs.sample import Points

_FIRST, _STEP, _COUNT = 0.3, 0.05, 31
_GRID = _FIRST + _STEP * np.arange(_COUNT)
_SHAPE_SD = 0.25
_TEMPERATURE = 2.0  # flattens the map, since a cell's centre may miss a narrow optimum
_HOPELESS = 50.0  # chi-square above the best, which no population could make up for


@dataclass(frozen=True)
class ScaleMap:
    cost: np.ndarray  # (supernova, cell): chi-square, with a loose prior on the shapes
    linear: np.ndarray  # (supernova, cell, 3): the best peak magnitude and rates

    @classmethod
    def of(cls, flirt: Flirt, points: Points) -> "ScaleMap":
        prior = np.array([1e-8, _SHAPE_SD**-2, _SHAPE_SD**-2])
        costs, fits = [], []
        for alpha in _GRID:
            decline, rise = flirt.terms(points.phase, alpha, _GRID[:, None])
            columns = np.array([np.ones_like(rise), decline, rise, points.mag - decline - rise])
            sums = points.total(columns[:, None] * (columns * points.weight)).transpose(3, 2, 0, 1)
            linear = np.linalg.solve(sums[..., :3, :3] + np.diag(prior), sums[..., :3, 3:])[..., 0]
            misfit = sums[..., 3, 3] - (linear * sums[..., :3, 3]).sum(axis=-1)
            costs.append(misfit + ((alpha - 1) ** 2 + (_GRID - 1) ** 2) / _SHAPE_SD**2)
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
        return centre + _STEP * (rng.random(centre.shape) - 0.5)

    def log_density(self, scales: np.ndarray) -> np.ndarray:
        """Of `draw`, up to a constant."""
        index = np.rint((scales - _FIRST) / _STEP).astype(int)
        inside = ((index >= 0) & (index < _COUNT)).all(axis=-1)
        cell = inside * (index[..., 0] * _COUNT + index[..., 1])
        return np.where(inside, np.log(self._chance[np.arange(len(self.cost)), cell]), -np.inf)


def _centre(cell: np.ndarray) -> np.ndarray:
    return np.stack([_GRID[cell // _COUNT], _GRID[cell % _COUNT]], axis=-1)
