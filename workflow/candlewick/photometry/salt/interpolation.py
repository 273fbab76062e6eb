"""Cubic convolution on an even grid, and linear in its end cells, as snfit and sncosmo have it."""

import numpy as np

# Powers of the position within a cell -> the weights of its four neighbours.
_CUBIC = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
_LINEAR = np.array([[0.0, 1, 0, 0], [0, -1, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
_POWERS = np.arange(4)


def stencil(grid: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's four neighbours, their weights, and the weights' slopes. The ends are held."""
    last = len(grid) - 1
    position = np.interp(at, grid, np.arange(last + 1))
    cell = np.minimum(position.astype(int), last - 1)
    powers = (position - cell)[:, None] ** _POWERS
    inside = (at >= grid[0]) & (at <= grid[-1])
    slopes = powers[:, :3] * (_POWERS[1:] / (grid[1] - grid[0])) * inside[:, None]
    weights, gradient = powers @ _CUBIC, slopes @ _CUBIC[1:]
    if (edge := (cell == 0) | (cell == last - 1)).any():
        weights[edge], gradient[edge] = powers[edge] @ _LINEAR, slopes[edge] @ _LINEAR[1:]
    return np.minimum(np.maximum(cell[:, None] + _POWERS - 1, 0), last), weights, gradient


def resample(grid: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    neighbours, weights, _ = stencil(grid, at)
    return np.asarray(np.vecdot(values[..., neighbours], weights))
