"""Warm-up in windows, each of which refits the map of the packed parameters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from candlewick.core import seeds
from candlewick.inference import packing
from candlewick.inference.engines.engine import Loader, Request, Values

FIRST_WINDOW = 20
LONGEST_WINDOW = 100  # below 150 iterations Stan adapts the step size and leaves the metric alone
FINAL_WINDOW = 50  # for the step size alone
EXPLORING_DEPTH = 5  # long trajectories are wasted until the map is good


def windows(warmup: int) -> list[int]:
    """Growing window lengths that add up to `warmup`."""
    final = min(FINAL_WINDOW, warmup // 2)
    left, size, sizes = warmup - final, FIRST_WINDOW, []
    while left >= size + FIRST_WINDOW:
        sizes.append(size)
        left -= size
        size = min(size * 3 // 2, LONGEST_WINDOW)
    return [*sizes, left, final]


def fit_map(
    load_model: Loader,
    data: Values,
    request: Request,
    on_window: Callable[[int], None],
) -> tuple[dict[str, np.ndarray], Request]:
    """Spend all but the last window of `request`'s warm-up on the map.

    Returns the map's data, and the request that goes on from there.
    """
    centre, factor = data["packed_centre"], data["packed_factor"]
    *fitting, final = windows(request.warmup)
    positions, gradients = [], []
    for index, size in enumerate(fitting):
        model = load_model({**data, "packed_centre": centre, "packed_factor": factor})
        window = replace(
            request,
            seed=seeds.derive(request.seed, "window", index),
            warmup=size - 2,
            draws=2,  # cmdstanpy cannot read a single draw that follows saved warm-up
            max_treedepth=min(request.max_treedepth, EXPLORING_DEPTH),
            refresh=0,
        )
        path = model.explore(window)
        settled = slice(size // 2 if index == 0 else 0, None)
        positions.append(centre + path.variables["packed"][settled] @ factor.T)
        gradients.append(np.linalg.solve(factor.T, path.gradients[settled, : len(centre)].T).T)
        recent = np.vstack(positions[-2:])
        centre = recent.mean(axis=0)
        factor = packing.refit(factor, recent, np.vstack(gradients[-2:]), dense=index > 0)
        initial = {name: draws[-1] for name, draws in path.variables.items()}
        initial["packed"] = np.linalg.solve(factor, recent[-1] - centre)
        request = replace(request, initial=initial, step_size=path.step_size)
        on_window(size)
    return {"packed_centre": centre, "packed_factor": factor}, replace(request, warmup=final)
