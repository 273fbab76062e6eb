"""The warm-up that chains share when they start from a peak.

A metric needs more draws than one chain can spare. So a few walkers each take a short walk,
and one metric is fitted to them all. Each chain then only settles in, and tunes its step.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from candlewick.core import seeds
from candlewick.inference import chain, hmc, packing
from candlewick.inference.engine import Copies, Loader, map_on
from candlewick.inference.metric import LowRank
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem

ROUNDS = (0.03, 0.05, 0.09)  # the lengths of a walk between fits, as shares of `warmup`
SHORTEST = 4
WALKERS = 4  # however many chains there are, so that adding one keeps the others


def shared(
    load_model: Loader, problem: Problem, sampler: Sampler, threads: int = 1
) -> Mapping[str, Any]:
    """Data for `chain.run`, if it can use them. They depend on neither a seed nor `threads`."""
    is_suited = problem.at_peak and problem.fixed_length and sampler.method == "auto"
    if not is_suited or packing.warmed(problem.data):
        return {}
    model, seen = Copies(load_model, packing.for_stan(problem.data)), list[np.ndarray]()
    metric = LowRank.unit(int(problem.data["n_packed"]))

    def walker(number: int) -> chain.FixedLength:
        seed = seeds.derive(0, "walker", number)
        start = problem.initial_values(np.random.default_rng(seed))["packed"]
        step = hmc.FIRST_STEP_AT_PEAK
        kernel = chain.FixedLength(model, problem, sampler, seed, start, metric, step)
        kernel.back_off()
        return kernel

    walkers = [walker(number) for number in range(WALKERS)]
    for index, share in enumerate(ROUNDS):
        walk = partial(chain.FixedLength.explore, size=max(SHORTEST, round(share * sampler.warmup)))
        for visited in map_on(threads, walk, walkers):
            seen.append(visited[:, visited.shape[1] // 2 :] if index == 0 else visited)
        positions, gradients = np.hstack(seen)
        metric = metric.refitted(positions, gradients, dense=True)
        step = float(np.median([one.state.step_size for one in walkers]))
        for one in walkers:
            one.state = replace(one.state, metric=metric, step_size=step)
    found = asdict(metric) | {"step": step}
    return {packing.WARMED + key: value for key, value in found.items()}
