"""Climbing a log density to its peaks, and measuring its curvature."""

import numpy as np

from candlewick.inference import packing
from candlewick.inference.engine import map_on
from candlewick.inference.problem import Problem
from candlewick.inference.stan import Density, Pointwise

STEP = 1e-3  # of the finite differences, in widths of the map so far
WIDEST = 3.0  # in widths of the map so far, for a direction that the curvature does not bound
# The largest gradient at which a climb may stop: at the peak, at another, on a slice, and while
# a lobed parameter is held at the end of its span.
CLOSE, FIRM, ROUGH, LOOSE = 0.02, 0.1, 0.2, 0.5
APART = 2.0  # in widths: peaks whose lobed parameters are all nearer than this count as one
NEGLIGIBLE = 5.0  # a fall in log density
HIGHER = 2.0  # a rise in log density, for which the map is fitted to another peak


def climb(model: Pointwise, start: np.ndarray, slope: float = CLOSE) -> np.ndarray:
    """`packed` near a peak, by L-BFGS."""
    return ascend(model.density, start, slope)


def ascend(density: Density, start: np.ndarray, slope: float) -> np.ndarray:
    # Stan's optimiser goes on for digits that a start does not need, and if its line search
    # fails it gives nothing back.
    from scipy.optimize import minimize

    base = density(start)[0]

    def depth(point: np.ndarray) -> tuple[float, np.ndarray]:
        log_density, gradient = density(point)
        if np.isfinite(log_density) and np.isfinite(gradient).all():
            return base - log_density, -gradient
        return 1.0, np.zeros(len(start))  # worse than the start, so the line search turns back

    if not np.isfinite(base):
        raise RuntimeError("the density is undefined at the first guess")
    settings = {"maxcor": 30, "maxfun": 1000, "gtol": slope}
    return minimize(depth, start, jac=True, method="L-BFGS-B", options=settings).x


def curvature(
    model: Pointwise, point: np.ndarray, threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Minus the Hessian of the log density, from differences of gradients, and the gradient."""
    precision, gradient = differenced(model.density, point, np.eye(len(point)), threads)
    return symmetric(precision), gradient


def differenced(
    density: Density, point: np.ndarray, directions: np.ndarray, threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Each row of `directions` times minus the Hessian, and the gradient."""
    moved = point + STEP * np.vstack([np.zeros(len(point)), directions])
    densities, gradients = map(np.array, zip(*map_on(threads, density, moved), strict=True))
    gradients[np.isinf(densities)] = np.nan
    return (gradients[0] - gradients[1:]) / STEP, gradients[0]


def symmetric(precision: np.ndarray) -> np.ndarray:
    if not np.isfinite(precision).all():
        raise RuntimeError("the curvature is undefined at this point")
    return (precision + precision.T) / 2


def whitening(precision: np.ndarray) -> np.ndarray:
    """A factor whose square is the covariance, even at a saddle or on a plateau."""
    values, vectors = np.linalg.eigh(precision)
    return (vectors / np.sqrt(np.maximum(np.abs(values), WIDEST**-2))) @ vectors.T


def find_peaks(model: Pointwise, problem: Problem, threads: int = 1) -> np.ndarray:
    """`packed` at each peak that matters, climbing from both ends of each lobed parameter's span.

    The map's centre is the first row, unless another peak is much higher.
    """
    data, places = problem.data, packing.places(problem.data, problem.lobed)
    rows, centre = data["packed_factor"][places], data["packed_centre"][places]
    widths, found = np.linalg.norm(rows, axis=1), [np.zeros(rows.shape[1])]

    def climbed(task: tuple[np.ndarray, float]) -> np.ndarray | None:
        row, move = task
        across = np.eye(len(row)) - np.outer(row, row) / (row @ row)
        try:
            # The others settle first, or they would pull it straight back to the known peak.
            return climb(model, _settled(model, row * move / (row @ row), across), FIRM)
        except RuntimeError:  # the density may be undefined so far out
            return None

    spans = zip(rows, centre, problem.lobed.values(), strict=True)
    tasks = [(row, end - value) for row, value, span in spans for end in span]
    for top in map_on(threads, climbed, tasks):
        if top is not None and all(
            np.abs(rows @ (top - one) / widths).max() > APART for one in found
        ):
            found.append(top)
    heights = np.array([model.density(top)[0] for top in found])
    order = np.argsort(-heights - HIGHER * (np.arange(len(found)) == 0))
    return np.array(found)[order[heights[order] > heights.max() - NEGLIGIBLE]]


def _settled(model: Pointwise, start: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The highest point that moves within the projection `across` reach from `start`."""

    def density(move: np.ndarray) -> tuple[float, np.ndarray]:
        log_density, gradient = model.density(start + move)
        return log_density, across @ gradient

    return start + ascend(density, np.zeros(len(start)), LOOSE)
