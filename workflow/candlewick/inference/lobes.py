"""Parameters along which a posterior can have several lobes: looking for their peaks, and
judging whether the chains have weighed them."""

from contextlib import suppress

import numpy as np

from candlewick.inference import packing
from candlewick.inference.climbing import ascend, climb
from candlewick.inference.engines.engine import InProcess, Loader, Model, Values
from candlewick.inference.ess import bulk_ess
from candlewick.inference.problem import Problem

APART = 2.0  # in widths: peaks whose lobed parameters are all nearer than this count as one
NEGLIGIBLE = 5.0  # a fall in log density
HIGHER = 2.0  # a rise in log density, for which the map is fitted to another peak
LOOSE, FIRM = 0.5, 0.1  # the largest gradient at which a climb may stop: while held, and then free
LEAST_ESS, TAIL = 200, 0.1  # then a lobe with that share is weighed to 0.02
CURE = "the chains jump between peaks with `engine: stanli` and the sampler's `method: auto`"


def places(problem: Problem) -> list[int]:
    """Where the lobed parameters lie in `free`."""
    return [packing.block(problem.data, name).start for name in problem.lobed]


def peaks(load_model: Loader, model: Model, problem: Problem) -> np.ndarray:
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
