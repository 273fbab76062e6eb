"""The posterior's peak and its curvature, for a model whose only parameter is `packed`.

They give Laplace draws their shape, and Markov chains a dense metric before their first step.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from candlewick.inference import packing
from candlewick.inference.engines.engine import InProcess, Loader, Model, Request
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem

STEP = 1e-3  # of the finite differences, in widths of the map so far
ROUNDS = 3
NEAR_ENOUGH = 0.5  # what a Newton step may still gain in log density
WIDEST = 3.0  # in widths of the map so far, for a direction that the curvature does not bound


def start_at_peak(load_model: Loader, problem: Problem, sampler: Sampler) -> Problem:
    """The problem with its map fitted to the peak, if it asks for that and it is not yet done.

    It uses no random numbers. Call it once, and give the result to every chain.
    """
    if problem.at_peak or not problem.from_peak or sampler.method == "laplace":
        return problem
    data, is_found = problem.data, False
    for _ in range(ROUNDS):  # each climbs in the coordinates that the last one whitened
        model = load_model(data)
        try:
            top = _climb(model, int(data["n_packed"]))
            precision, gradient = curvature(model, top)
        except RuntimeError:
            break
        # CmdStan prints six digits of a gradient, which are enough only once the map is good.
        is_precise = is_found or isinstance(model, InProcess)
        del model  # it can hold gigabytes
        factor = whitening(precision)
        data, is_found = {**data, **packing.remap(data, top, factor)}, True
        if is_precise and np.sum((gradient @ factor) ** 2) / 2 < NEAR_ENOUGH:
            break
    if not is_found:  # the chains then warm up in full, from the guess
        return replace(problem, from_peak=False)
    return replace(problem, data=data, at_peak=True)


def curvature(model: Model, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minus the Hessian of the log density, from differences of gradients, and the gradient."""
    if isinstance(model, InProcess):
        moved = point + STEP * np.vstack([np.zeros(len(point)), np.eye(len(point))])
        densities, gradients = map(np.array, zip(*map(model.density, moved), strict=True))
        gradients[np.isinf(densities)] = np.nan
        precision = (gradients[0] - gradients[1:]) / STEP
    else:
        # Each call would start a process and read the data. One run of tiny random steps gives
        # as many gradients, and their differences give the same matrix by least squares.
        steps = 20 + 3 * len(point) // 2
        walk = Request(1, {"packed": point}, np.ones(len(point)), STEP / 10, 0, steps)
        path = model.explore(replace(walk, max_treedepth=1))
        gradients, moves = path.gradients, np.diff(path.variables["packed"], axis=0)
        precision = np.linalg.lstsq(moves, -np.diff(gradients, axis=0))[0]
    if not np.isfinite(precision).all():
        raise RuntimeError("the curvature is undefined at this point")
    return (precision + precision.T) / 2, gradients[0]


def whitening(precision: np.ndarray) -> np.ndarray:
    """A factor whose square is the covariance, even at a saddle or on a plateau."""
    values, vectors = np.linalg.eigh(precision)
    return (vectors / np.sqrt(np.maximum(np.abs(values), WIDEST**-2))) @ vectors.T


def _climb(model: Model, size: int) -> np.ndarray:
    """`packed` near the peak, by L-BFGS from the map's centre."""
    start = np.zeros(size)
    if not isinstance(model, InProcess):
        with suppress(RuntimeError):  # the next round may do better, with this point's curvature
            return model.optimise({"packed": start})["packed"]
        return start
    # Stan's optimiser goes on for digits that a start does not need, and if its line search
    # fails it gives nothing back.
    from scipy.optimize import minimize

    base = model.density(start)[0]

    def depth(point: np.ndarray) -> tuple[float, np.ndarray]:
        log_density, gradient = model.density(point)
        if np.isfinite(log_density) and np.isfinite(gradient).all():
            return base - log_density, -gradient
        return 1.0, np.zeros(size)  # worse than the start, so the line search turns back

    if not np.isfinite(base):
        raise RuntimeError("the density is undefined at the first guess")
    settings = {"maxcor": 30, "maxfun": 1000, "gtol": 0.02}
    return minimize(depth, start, jac=True, method="L-BFGS-B", options=settings).x
