"""The start of a model whose only parameter is `packed`: its highest peak, and a map fitted there.

The curvature gives Markov chains a dense metric before their first step.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from candlewick.inference import packing
from candlewick.inference.climbing import climb, curvature, find_peaks, whitening
from candlewick.inference.engine import Copies, Loader
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem

ROUNDS = 3
NEAR_ENOUGH = 0.5  # what a Newton step may still gain in log density


def start_at_peak(
    load_model: Loader, problem: Problem, sampler: Sampler, threads: int = 1
) -> Problem:
    """The problem with its map fitted to the peak, if it asks for that and it is not yet done.

    The result depends on neither a seed nor `threads`. Call it once, and give it to every chain.
    """
    if problem.at_peak or not problem.from_peak or sampler.method == "laplace":
        return problem
    problem = _centred(load_model, problem, threads)
    if not (problem.at_peak and problem.lobed):
        return problem
    model = Copies(load_model, problem.data)
    peaks = find_peaks(model, problem, threads)
    if peaks[0].any():  # the first climb ended on a much lower peak
        del model
        moved = {**problem.data, "packed_centre": packing.free(problem.data, peaks[0])}
        others = packing.free(problem.data, peaks[1:])
        problem = _centred(load_model, replace(problem, data=moved), threads)
        model = Copies(load_model, problem.data)
        peaks = np.vstack([np.zeros(peaks.shape[1]), packing.unmap(problem.data, others)])
    found = {"lobe_peaks": packing.free(problem.data, peaks)}
    if problem.fixed_length and sampler.method == "auto":
        from candlewick.inference.slices import traced  # its splines are slow to import

        with suppress(RuntimeError):  # the linear map is as exact, and the verdict as strict
            found = traced(model.density, problem, peaks, threads)
    return replace(problem, data={**problem.data, **found})


def _centred(load_model: Loader, problem: Problem, threads: int) -> Problem:
    """With its linear map fitted to the peak that a climb from the map's centre reaches."""
    data, is_found = problem.data, problem.at_peak
    for _ in range(ROUNDS):  # each climbs in the coordinates that the last one whitened
        model = Copies(load_model, data)
        try:
            top = climb(model, np.zeros(int(data["n_packed"])))
            precision, gradient = curvature(model, top, threads)
        except RuntimeError:
            break
        del model  # it can hold gigabytes
        factor = whitening(precision)
        data, is_found = {**data, **packing.remap(data, top, factor)}, True
        if np.sum((gradient @ factor) ** 2) / 2 < NEAR_ENOUGH:
            break
    # With no peak the chains warm up in full, from the guess.
    return replace(problem, data=data, from_peak=is_found, at_peak=is_found)
