"""Warm-up in windows, each of which refits the dense metric of the packed parameters."""

import numpy as np

from candlewick.inference import packing
from candlewick.inference.samplers.progress import OnProgress
from candlewick.inference.samplers.protocols import Kernel

FIRST_WINDOW = 20
# Below 150 iterations Stan adapts the step size and leaves its own metric alone. A test guards
# that. If it changed, windows would tune the step less well, and the draws would still be right.
LONGEST_WINDOW = 100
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


def after_peak(warmup: int) -> int:
    """How much of the warm-up is still run when the peak and its curvature have been found."""
    return max(FIRST_WINDOW, warmup // 3)


def fit_metric(kernel: Kernel, warmup: int, on_progress: OnProgress) -> int:
    """Spend all but the last window on the metric. Returns what is left for the step size."""
    *fitting, final = windows(warmup)
    seen: list[np.ndarray] = []
    for index, size in enumerate(fitting):
        visited = kernel.explore(size)
        seen.append(visited[:, visited.shape[1] // 2 :] if index == 0 else visited)
        positions, gradients = np.hstack(seen[(index + 1) // 3 :])  # early windows had not settled
        kernel.set_factor(packing.refit(kernel.factor, positions, gradients, dense=index > 0))
        on_progress(size)
    return final
