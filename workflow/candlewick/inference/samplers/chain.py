"""One Markov chain: starting it and continuing it."""

import time
from dataclasses import replace

from candlewick.core import seeds
from candlewick.inference.engines.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.problem import Problem
from candlewick.inference.samplers import kernels, warmup
from candlewick.inference.samplers.progress import OnProgress, Progress, Say, silent
from candlewick.inference.samplers.record import Chain


def seed_of(fit_seed: int, number: int) -> int:
    """The seed of a fit's chain, counted from 0, whether it runs in a thread or in a job."""
    return seeds.derive(fit_seed, "chain", number)


def run(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    seed: int,
    say: Say | None = None,
    on_progress: OnProgress | None = None,
) -> Chain:
    """Warm up and draw from a scattered start.

    `say` is given a few messages, and `on_progress` counts that add up to `warmup + draws`.
    """
    began = time.perf_counter()
    messages = Progress(sampler.warmup, sampler.draws, say or silent)

    def advance(iterations: int) -> None:
        messages.advance(iterations)
        (on_progress or silent)(iterations)

    problem, left = start_at_peak(load_model, problem, sampler), sampler.warmup
    if problem.at_peak:
        left = warmup.after_peak(left)
        advance(sampler.warmup - left)
    kernel = kernels.start(load_model, problem, sampler, seed)
    if "packed" in problem.starts:
        left = warmup.fit_metric(kernel, left, advance)
    return replace(kernel.draw(left, advance), seconds=time.perf_counter() - began)


def extend(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    chain: Chain,
    on_progress: OnProgress = silent,
) -> Chain:
    """Add `sampler.draws` draws, going on from the last one with the tuning as it was."""
    return chain.followed_by(
        kernels.resume(load_model, problem, sampler, chain).draw(0, on_progress)
    )


def retune(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    chain: Chain,
    on_progress: OnProgress = silent,
) -> Chain:
    """Adapt the step size again from the last draw, and replace the draws with as many new."""
    length = min(sampler.warmup, warmup.LONGEST_WINDOW)
    sampler = sampler.model_copy(update={"draws": len(chain)})
    fresh = kernels.resume(load_model, problem, sampler, chain).draw(length, on_progress)
    return replace(fresh, seconds=chain.seconds + fresh.seconds)
