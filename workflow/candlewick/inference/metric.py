"""The coordinates in which a chain of fixed length moves, and how warm-up improves them.

`move` takes a step in those coordinates to the model's, and `force` brings a gradient back.
"""

from dataclasses import dataclass

import numpy as np

from candlewick.inference import packing

POINTS_A_DIRECTION = 10  # that it takes to correct the curvature at the peak
# Times the median stray. A few points up a wall would otherwise narrow a whole plateau.
STEEPEST = 3.0


@dataclass(frozen=True)
class Dense:
    """For a posterior of any shape. `factor` is a root of its covariance."""

    factor: np.ndarray

    def move(self, step: np.ndarray) -> np.ndarray:
        return np.asarray(self.factor @ step)

    def force(self, gradient: np.ndarray) -> np.ndarray:
        return np.asarray(gradient @ self.factor)

    def refitted(self, positions: np.ndarray, gradients: np.ndarray, dense: bool) -> "Dense":
        return Dense(packing.refit(self.factor, positions, gradients, dense))


@dataclass(frozen=True)
class LowRank:
    """For a posterior that the curvature at its peak has whitened, but along a few directions."""

    basis: np.ndarray  # orthonormal rows
    factor: np.ndarray  # along those

    @classmethod
    def unit(cls, size: int) -> "LowRank":
        return cls(np.zeros((0, size)), np.eye(0))

    def move(self, step: np.ndarray) -> np.ndarray:
        along = self.basis @ step
        return np.asarray(step + (self.factor @ along - along) @ self.basis)

    def force(self, gradient: np.ndarray) -> np.ndarray:
        along = self.basis @ gradient
        return np.asarray(gradient + (along @ self.factor - along) @ self.basis)

    def refitted(self, positions: np.ndarray, gradients: np.ndarray, dense: bool) -> "LowRank":
        """Where the gradients stray most from a unit Gaussian's. Elsewhere a fit would be noise."""
        sizes = np.linalg.norm(gradients + positions, axis=1)
        usual = sizes <= STEEPEST * np.median(sizes)
        positions, gradients = positions[usual], gradients[usual]
        strays, count = gradients + positions, len(positions) // POINTS_A_DIRECTION
        basis = np.linalg.svd(strays - strays.mean(axis=0), full_matrices=False)[2][:count]
        along = positions @ basis.T, gradients @ basis.T
        return LowRank(basis, packing.refit(np.eye(len(basis)), *along, dense))


Metric = Dense | LowRank
