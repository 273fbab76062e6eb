"""The start of a model whose only parameter is `packed`: its highest peak, and a map fitted there.

The curvature gives Markov chains a dense metric before their first step.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from candlewick.inference import packing
from candlewick.inference.diagnostics import bulk_ess
from candlewick.inference.engine import InProcess, Loader, Model, Request, Values
from candlewick.inference.hmc import Density
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem

STEP = 1e-3  # of the finite differences, in widths of the map so far
WIDEST = 3.0  # in widths of the map so far, for a direction that the curvature does not bound
CLOSE, ROUGH = 0.02, 0.2  # the largest gradient at which a climb may stop


def climb(model: Model, start: np.ndarray, slope: float = CLOSE) -> np.ndarray:
    """`packed` near a peak, by L-BFGS."""
    if not isinstance(model, InProcess):
        with suppress(RuntimeError):  # the next round may do better, with this point's curvature
            return model.optimise({"packed": start})["packed"]
        return start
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


def curvature(model: Model, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minus the Hessian of the log density, from differences of gradients, and the gradient."""
    if isinstance(model, InProcess):
        precision, gradient = differenced(model.density, point, np.eye(len(point)))
        return symmetric(precision), gradient
    # Each call would start a process and read the data. One run of tiny random steps gives
    # as many gradients, and their differences give the same matrix by least squares.
    steps = 20 + 3 * len(point) // 2
    walk = Request(1, {"packed": point}, np.ones(len(point)), STEP / 10, 0, steps)
    path = model.explore(replace(walk, max_treedepth=1))
    gradients, moves = path.gradients, np.diff(path.variables["packed"], axis=0)
    return symmetric(np.linalg.lstsq(moves, -np.diff(gradients, axis=0))[0]), gradients[0]


def differenced(
    density: Density, point: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row of `directions` times minus the Hessian, and the gradient."""
    moved = point + STEP * np.vstack([np.zeros(len(point)), directions])
    densities, gradients = map(np.array, zip(*map(density, moved), strict=True))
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


APART = 2.0  # in widths: peaks whose lobed parameters are all nearer than this count as one
NEGLIGIBLE = 5.0  # a fall in log density
HIGHER = 2.0  # a rise in log density, for which the map is fitted to another peak
LOOSE, FIRM = 0.5, 0.1  # the largest gradient at which a climb may stop: while held, and then free
LEAST_ESS, TAIL = 200, 0.1  # then a lobe with that share is weighed to 0.02
CURE = "the chains jump between peaks with `engine: stanli` and the sampler's `method: auto`"


def places(problem: Problem) -> list[int]:
    """Where the lobed parameters lie in `free`."""
    return [packing.block(problem.data, name).start for name in problem.lobed]


def find_peaks(load_model: Loader, model: Model, problem: Problem) -> np.ndarray:
    """`packed` at each peak that matters, climbing from both ends of each lobed parameter's span.

    The map's centre is the first row, unless another peak is much higher.
    """
    data = problem.data
    rows, centre = data["packed_factor"][places(problem)], data["packed_centre"][places(problem)]
    widths, found = np.linalg.norm(rows, axis=1), [np.zeros(rows.shape[1])]
    for row, value, span in zip(rows, centre, problem.lobed.values(), strict=True):
        across = np.eye(len(row)) - np.outer(row, row) / (row @ row)
        for end in span:
            with suppress(RuntimeError):  # the density may be undefined so far out
                # The others settle first, or they would pull it straight back to the known peak.
                start = row * (end - value) / (row @ row)
                top = climb(model, _settled(load_model, model, data, start, across), FIRM)
                if all(np.abs(rows @ (top - one) / widths).max() > APART for one in found):
                    found.append(top)
    heights = np.array([_height(model, top) for top in found])
    order = np.argsort(-heights - HIGHER * (np.arange(len(found)) == 0))
    return np.array(found)[order[heights[order] > heights.max() - NEGLIGIBLE]]


def _settled(
    load_model: Loader, model: Model, data: Values, start: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """The highest point that moves within the projection `across` reach from `start`."""
    origin = np.zeros(len(start))
    if not isinstance(model, InProcess):
        held = load_model({**data, **packing.remap(data, start, across)})
        return start + across @ climb(held, origin)

    def density(move: np.ndarray) -> tuple[float, np.ndarray]:
        log_density, gradient = model.density(start + move)
        return log_density, across @ gradient

    return start + ascend(density, origin, LOOSE)


def _height(model: Model, point: np.ndarray) -> float:
    if isinstance(model, InProcess):
        return model.density(point)[0]
    with suppress(RuntimeError):
        return model.log_density({"packed": point})[0]
    return -np.inf


def problems(problem: Problem, peaks: np.ndarray, positions: np.ndarray) -> list[str]:
    """Why these draws of `free`, by chain, may not have weighed the lobes of `peaks` rightly.

    R-hat alone passes chains that each cross a few times, or that all stay on one peak.
    """
    found = []
    for name, place in zip(problem.lobed, places(problem), strict=True):
        draws, tops = positions[..., place], peaks[:, place]
        low, high = np.quantile(draws, [TAIL, 1 - TAIL])  # ranks alone can hide a light lobe
        ess = bulk_ess(np.array([draws, draws <= low, draws >= high], dtype=float)).min()
        if not ess > LEAST_ESS:
            found.append(f"{name} can have lobes, and its ESS is {ess:.0f}, not above {LEAST_ESS}")
        if tops.min() < draws.min() or tops.max() > draws.max():
            found.append(f"the posterior has a peak in {name} that no chain has reached: {CURE}")
    return found


ROUNDS = 3
NEAR_ENOUGH = 0.5  # what a Newton step may still gain in log density


def start_at_peak(load_model: Loader, problem: Problem, sampler: Sampler) -> Problem:
    """The problem with its map fitted to the peak, if it asks for that and it is not yet done.

    The result depends on no seed. Call it once, and give the result to every chain.
    """
    if problem.at_peak or not problem.from_peak or sampler.method == "laplace":
        return problem
    problem = _centred(load_model, problem)
    if not (problem.at_peak and problem.lobed):
        return problem
    model = load_model(problem.data)
    peaks = find_peaks(load_model, model, problem)
    if peaks[0].any():  # the first climb ended on a much lower peak
        del model
        moved = {**problem.data, "packed_centre": packing.free(problem.data, peaks[0])}
        others = packing.free(problem.data, peaks[1:])
        problem = _centred(load_model, replace(problem, data=moved))
        model = load_model(problem.data)
        peaks = np.vstack([np.zeros(peaks.shape[1]), packing.unmap(problem.data, others)])
    found = {"lobe_peaks": packing.free(problem.data, peaks)}
    if problem.fixed_length and sampler.method == "auto" and isinstance(model, InProcess):
        from candlewick.inference.slices import curved_map  # its splines are slow to import

        with suppress(RuntimeError):  # the linear map is as exact, and the verdict as strict
            found = curved_map(model.density, problem, peaks)
    return replace(problem, data={**problem.data, **found})


def _centred(load_model: Loader, problem: Problem) -> Problem:
    """With its linear map fitted to the peak that a climb from the map's centre reaches."""
    data, is_found = problem.data, problem.at_peak
    for _ in range(ROUNDS):  # each climbs in the coordinates that the last one whitened
        model = load_model(data)
        try:
            top = climb(model, np.zeros(int(data["n_packed"])))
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
    # With no peak the chains warm up in full, from the guess.
    return replace(problem, data=data, from_peak=is_found, at_peak=is_found)
