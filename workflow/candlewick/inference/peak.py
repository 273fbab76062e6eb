"""The posterior's peak and its curvature, for a model whose only parameter is `packed`.

They give Laplace draws their shape, and Markov chains a dense metric before their first step.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from candlewick.inference import packing
from candlewick.inference.engines.engine import InProcess, Loader, Model, Request, Values
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.inference.samplers.hmc import Density

STEP = 1e-3  # of the finite differences, in widths of the map so far
ROUNDS = 3
NEAR_ENOUGH = 0.5  # what a Newton step may still gain in log density
WIDEST = 3.0  # in widths of the map so far, for a direction that the curvature does not bound
CLOSE, ROUGH = 0.02, 0.2  # the largest gradient at which a climb may stop: at the peak, on a slice
SLICE_GAP, MOST_SLICES = 1.2, 12  # in widths at the peak, and on each side of it
NEGLIGIBLE = 5.0  # a fall in log mass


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
        is_in_process = isinstance(model, InProcess)
        is_precise = is_found or is_in_process
        del model  # it can hold gigabytes
        factor = whitening(precision)
        data, is_found = {**data, **packing.remap(data, top, factor)}, True
        if is_precise and np.sum((gradient @ factor) ** 2) / 2 < NEAR_ENOUGH:
            break
    if not is_found:  # the chains then warm up in full, from the guess
        return replace(problem, from_peak=False)
    if problem.curves_with and sampler.method == "auto" and is_in_process:
        data = {**data, **_curve(load_model, data, problem.curves_with)}
    return replace(problem, data=data, at_peak=True)


def _curve(load_model: Loader, data: Values, block: str) -> dict[str, np.ndarray]:
    """The curved map's data, from slices outward from the peak until they hold little mass."""
    from candlewick.inference.curved_map import Slice, as_data

    model = load_model(data)
    assert isinstance(model, InProcess)
    axes = np.linalg.svd(data["packed_factor"][packing.block(data, block)])[2].T

    def slice_at(knot: float, guess: np.ndarray, guide: np.ndarray) -> Slice:
        def density(point: np.ndarray) -> tuple[float, np.ndarray]:
            log_density, gradient = model.density(axes @ np.append(knot, guess + guide @ point))
            return log_density, gradient @ axes[:, 1:] @ guide

        top, inverse = _ascend(density, np.zeros(len(guess)), ROUGH), np.linalg.inv(guide)
        factor = whitening(inverse.T @ _differenced(density, top)[0] @ inverse)
        log_mass = density(top)[0] + np.linalg.slogdet(factor)[1]
        return Slice(knot, guess + guide @ top, factor, log_mass)

    slices: dict[int, Slice] = {}
    with suppress(RuntimeError):
        slices[0] = slice_at(0.0, np.zeros(len(axes) - 1), np.eye(len(axes) - 1))
    for side in (1, -1) if slices else ():
        with suppress(RuntimeError):  # the slices so far still help
            for k in range(side, side * (MOST_SLICES + 1), side):
                last = slices[k - side]
                guess = 2 * last.centre - slices.get(k - 2 * side, last).centre
                slices[k] = slice_at(k * SLICE_GAP, guess, last.factor)
                if slices[k].log_mass < max(one.log_mass for one in slices.values()) - NEGLIGIBLE:
                    break
    return as_data(axes, slices.values()) if {-1, 1} <= set(slices) else {}


def curvature(model: Model, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minus the Hessian of the log density, from differences of gradients, and the gradient."""
    if isinstance(model, InProcess):
        return _differenced(model.density, point)
    # Each call would start a process and read the data. One run of tiny random steps gives
    # as many gradients, and their differences give the same matrix by least squares.
    steps = 20 + 3 * len(point) // 2
    walk = Request(1, {"packed": point}, np.ones(len(point)), STEP / 10, 0, steps)
    path = model.explore(replace(walk, max_treedepth=1))
    gradients, moves = path.gradients, np.diff(path.variables["packed"], axis=0)
    return _symmetric(np.linalg.lstsq(moves, -np.diff(gradients, axis=0))[0]), gradients[0]


def _differenced(density: Density, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    moved = point + STEP * np.vstack([np.zeros(len(point)), np.eye(len(point))])
    densities, gradients = map(np.array, zip(*map(density, moved), strict=True))
    gradients[np.isinf(densities)] = np.nan
    return _symmetric((gradients[0] - gradients[1:]) / STEP), gradients[0]


def _symmetric(precision: np.ndarray) -> np.ndarray:
    if not np.isfinite(precision).all():
        raise RuntimeError("the curvature is undefined at this point")
    return (precision + precision.T) / 2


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
    return _ascend(model.density, start, CLOSE)


def _ascend(density: Density, start: np.ndarray, slope: float) -> np.ndarray:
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
