"""Natural cubic splines that continue as straight lines beyond their end knots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline


def basis(knots: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The matrix S of Eq. 22: `basis(knots, x) @ values` is the spline through `values` at `x`."""
    cardinal = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    inside = np.clip(x, knots[0], knots[-1])
    return cardinal(inside) + cardinal(inside, 1) * (x - inside)[..., None]


@dataclass(frozen=True)
class Spline:
    """A natural spline has no curvature at its ends, so the straight continuation is smooth."""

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
