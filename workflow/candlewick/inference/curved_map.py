"""Coordinates that bend with one parameter, given which the rest of a posterior is Gaussian.

A slope times an offset makes such a posterior. The more data there are, the narrower its curved
ridge, and it can have a lobe for each sign of the offset. No linear map straightens that.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import ndtr

from candlewick.inference.engines.engine import Pointwise

KEYS = ("curve_axes", "curve_knots", "curve_centres", "curve_factors", "curve_log_masses")
_SCORES = np.linspace(-2.5, 2.5, 21)  # where the parameter's quantiles are taken
_FAR = 1e3


@dataclass(frozen=True)
class Slice:
    """The Gaussian of the other coordinates, where the first has the value `knot`."""

    knot: float
    centre: np.ndarray
    factor: np.ndarray
    log_mass: float


def as_data(axes: np.ndarray, slices: Collection[Slice]) -> dict[str, np.ndarray]:
    """`axes` is orthogonal, and only its first column changes the parameter."""
    rows = [vars(one).values() for one in sorted(slices, key=lambda one: one.knot)]
    return dict(zip(KEYS, [axes, *map(np.array, zip(*rows, strict=True))], strict=True))


def _quantiles(knots: np.ndarray, log_masses: np.ndarray) -> PchipInterpolator:
    """Takes a unit normal to the parameter's rough marginal, which fills the dip between lobes."""
    grid = np.linspace(knots[0], knots[-1], 400)
    density = np.exp(CubicSpline(knots, log_masses - log_masses.max())(grid))
    below = cumulative_trapezoid(density, grid, initial=0)
    values = np.interp(ndtr(_SCORES), below / below[-1], grid)
    slopes = np.gradient(values, _SCORES)
    scores = [_SCORES[0] - _FAR, *_SCORES, _SCORES[-1] + _FAR]
    ends = values[0] - _FAR * slopes[0], values[-1] + _FAR * slopes[-1]
    return PchipInterpolator(scores, [ends[0], *values, ends[1]])


class Straightened:
    """A model in those coordinates. The map is exact whatever the slices; poor ones cost time."""

    def __init__(self, model: Pointwise, data: Mapping[str, Any]) -> None:
        self._model = model
        self._axes, knots, centres, factors, log_masses = (data[key] for key in KEYS)
        self._ends, self._quantile = (knots[0], knots[-1]), _quantiles(knots, log_masses)
        self._centre, self._factor = CubicSpline(knots, centres), CubicSpline(knots, factors)

    def versions(self) -> dict[str, str]:
        return self._model.versions()

    def _packed(self, point: np.ndarray) -> tuple[np.ndarray, float]:
        """Beyond the outer knots the centre goes straight on, and the factor stays as it is."""
        value = float(self._quantile(point[0]))
        within = float(np.clip(value, *self._ends))
        centre = self._centre(within) + (value - within) * self._centre(within, 1)
        return self._axes @ np.append(value, centre + self._factor(within) @ point[1:]), within

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        if not abs(point[0]) < _FAR:
            return -np.inf, np.zeros(len(point))
        packed, within = self._packed(point)
        log_density, gradient = self._model.density(packed)
        along, across = gradient @ self._axes[:, 0], gradient @ self._axes[:, 1:]
        factor, turning = self._factor(within), self._factor(within, 1) * (within not in self._ends)
        along += across @ (self._centre(within, 1) + turning @ point[1:])
        along += np.trace(np.linalg.solve(factor, turning))
        stretch, bend = self._quantile(point[0], 1), self._quantile(point[0], 2)
        log_density += float(np.linalg.slogdet(factor)[1] + np.log(stretch))
        return log_density, np.append(along * stretch + bend / stretch, across @ factor)

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        return self._model.variables(self._packed(point)[0], names)
