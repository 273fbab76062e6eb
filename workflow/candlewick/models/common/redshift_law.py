"""The distribution of a sample's true redshifts, which is fitted along with the cosmology.

Its log is a power of z plus a cubic spline, held on a grid. It is that of the supernovae which
were detected, before any cut on their measured redshifts.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from scipy.special import logsumexp, ndtr, softmax

POINTS = 96  # of the grid
NEAREST, REACH = 0.004, 4.0  # it runs from that redshift, or so many errors beyond the measured
FEWEST_KNOTS, MOST_KNOTS = 3, 16
RESOLUTION = 1.5  # the least space between knots, in errors of redshift
# Gaussian priors: of the power of z; and the widths of the spline's level, of its rise across
# the sample, and of the bend at each knot.
POWER, LEVEL_SD, RISE_SD, BEND_SD = (2.0, 1.0), 1.0, 20.0, 1.5


@dataclass(frozen=True)
class Law:
    z: np.ndarray  # the grid
    mass: np.ndarray  # of each point, in the integral that the cut on measured redshifts leaves
    design: np.ndarray  # takes coefficients to the log density on the grid
    prior_root: np.ndarray  # takes coefficients, less their prior's mean, to unit normals
    centre: np.ndarray  # a guess at the coefficients
    factor: np.ndarray  # and a root of their covariance: they are centre + factor @ shape

    @classmethod
    def of(cls, z: np.ndarray, z_err: np.ndarray, span: tuple[float, float]) -> "Law":
        """From the measured redshifts. `span` holds any that a true one may have."""
        grid = np.linspace(*span, POINTS)
        error = max(np.median(z_err / (1 + z)), 1e-4) * (1 + grid)
        count = min(np.ptp(grid) / (RESOLUTION * np.median(error)), 1 + len(z) ** (1 / 3))
        knots = np.linspace(0, 1, int(np.clip(count, FEWEST_KNOTS, MOST_KNOTS)))
        knots = np.arange(-3, len(knots) + 3) * knots[1]
        splines = BSpline.design_matrix(np.linspace(0, 1, POINTS), knots, 3, True).toarray()
        unit = np.eye(1 + splines.shape[1])
        prior_root = np.vstack([
            unit[0] / POWER[1], unit[1:].mean(axis=0) / LEVEL_SD, (unit[-1] - unit[1]) / RISE_SD,
            np.diff(unit[1:], 2, axis=0) / BEND_SD,
        ])  # fmt: skip
        # Given the extreme values, the others are cut to that range, whether or not anybody did.
        gap = np.ptp(z) / len(z) + np.median(error) / len(z) ** 2 + 1e-3
        passes = ndtr((z.max() + gap - grid) / error) - ndtr((z.min() - gap - grid) / error)
        mass = np.gradient(grid) * np.maximum(passes, 1e-4)
        mass[[0, -1]] /= 2
        design = np.column_stack([np.log(grid / np.median(z)), splines])
        return cls(grid, mass, design, prior_root, POWER[0] * unit[0], unit).near(
            z, np.ones(len(z))
        )

    @property
    def prior_pulls(self) -> np.ndarray:
        """Those of `centre`."""
        return np.asarray(self.prior_root @ self.centre - POWER[0] * self.prior_root[:, 0])

    def near(self, z: np.ndarray, weights: np.ndarray) -> "Law":
        """With its guess fitted to these true redshifts."""
        cell, beyond = self.cells(z)
        counts = np.bincount(cell, weights * (1 - beyond), POINTS)
        counts += np.bincount(cell + 1, weights * beyond, POINTS)
        size, log_mass, root = counts.sum(), np.log(self.mass), self.prior_root

        def cost(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
            level, pulls = (
                self.design @ coefficients,
                replace(self, centre=coefficients).prior_pulls,
            )
            value = size * logsumexp(level + log_mass) - counts @ level + pulls @ pulls / 2
            return value, (size * softmax(level + log_mass) - counts) @ self.design + pulls @ root

        def curvature(coefficients: np.ndarray) -> np.ndarray:
            share = softmax(self.design @ coefficients + log_mass)
            about = self.design - share @ self.design
            return np.asarray(size * (about.T * share) @ about + root.T @ root)

        best = minimize(cost, self.centre, jac=True, hess=curvature, method="trust-exact").x
        return replace(self, centre=best, factor=np.linalg.cholesky(np.linalg.inv(curvature(best))))

    def cells(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The point of the grid below each redshift, and the share of the way to the next."""
        place = np.clip((z - self.z[0]) / (self.z[1] - self.z[0]), 0, POINTS - 1 - 1e-9)
        return place.astype(int), place % 1

    def density(self, shape: np.ndarray | None = None) -> np.ndarray:
        """On the grid. With no `shape`, that of the guess."""
        level = self.design @ (self.centre if shape is None else self.centre + self.factor @ shape)
        return np.asarray(softmax(level + np.log(self.mass)) / self.mass)


def span_of(centres: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    reach = REACH * np.maximum(errors, 0.01)
    return max(float(np.min(centres - reach)), NEAREST), float(np.max(centres + reach))
