"""One Markov chain: starting it and continuing it."""

import time
from collections.abc import Callable
from contextlib import nullcontext, redirect_stdout
from dataclasses import replace

import numpy as np

from candlewick.core import seeds
from candlewick.inference.engines.engine import InProcess, Loader, Request, Values
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.inference.samplers import drawing, hmc, warmup
from candlewick.inference.samplers.progress import Progress
from candlewick.inference.samplers.record import Arrays, Chain


def run(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    seed: int,
    say: Callable[[str], None] | None = None,
) -> Chain:
    """Warm up and draw from a scattered start, telling `say` how far it has got.

    Progress takes over stdout, so chains in threads must do without it.
    """
    began = time.perf_counter()
    initial = problem.initial_values(np.random.default_rng(seed))
    progress = Progress(sampler.warmup, sampler.draws, say or (lambda message: None))
    if problem.fixed_length and sampler.method == "auto":
        model = load_model(problem.data)
        if isinstance(model, InProcess):
            rng = np.random.default_rng(seeds.derive(seed, "warm-up"))
            state = hmc.warm_up(model.density, initial["packed"], sampler, rng, progress.advance)
            chain = drawing.walk(model, problem, sampler, state, seed, progress.advance)
            return replace(chain, seconds=time.perf_counter() - began)
    request = _request(sampler, seed, initial, problem.initial_metric(), step_size=0.1)
    fitted: Arrays = {}
    with redirect_stdout(progress) if say else nullcontext():
        if "packed" in problem.starts:
            fitted, request = warmup.fit_map(load_model, problem.data, request, progress.advance)
        request = replace(request, refresh=max(1, sampler.draws // 20) if say else 0)
        chain = drawing.nuts(load_model, problem, fitted, request)
    return replace(chain, seconds=time.perf_counter() - began)


def extend(load_model: Loader, problem: Problem, sampler: Sampler, chain: Chain) -> Chain:
    """Add `sampler.draws` draws, going on from the last one with the tuning as it was."""
    more = _go_on(load_model, problem, sampler, chain, adapt=0)
    share = len(more) / (len(chain) + len(more))
    return replace(
        more,
        draws=_join(chain.draws, more.draws),
        statistics=_join(chain.statistics, more.statistics),
        moments={k: (1 - share) * v + share * more.moments[k] for k, v in chain.moments.items()},
        seconds=chain.seconds + more.seconds,
    )


def retune(load_model: Loader, problem: Problem, sampler: Sampler, chain: Chain) -> Chain:
    """Adapt the step size again from the last draw, and replace the draws with as many new."""
    length = min(sampler.warmup, warmup.LONGEST_WINDOW)
    sampler = sampler.model_copy(update={"draws": len(chain)})
    fresh = _go_on(load_model, problem, sampler, chain, adapt=length)
    return replace(fresh, seconds=chain.seconds + fresh.seconds)


def _request(
    sampler: Sampler, seed: int, initial: Values, inv_metric: np.ndarray, step_size: float
) -> Request:
    settings = sampler.model_dump(include={"warmup", "draws", "adapt_delta", "max_treedepth"})
    return Request(seed, initial, inv_metric, step_size, **settings)


def _go_on(
    load_model: Loader, problem: Problem, sampler: Sampler, chain: Chain, adapt: int
) -> Chain:
    """New draws from the end of `chain`, after adapting its step for `adapt` iterations."""
    seed = seeds.derive(chain.seed, "resumed")
    step_size = float(chain.statistics["step_size"][-1])
    if "factor" not in chain.tuning:
        request = _request(sampler, seed, chain.last, chain.tuning["inv_metric"], step_size)
        return drawing.nuts(load_model, problem, chain.fitted_data, replace(request, warmup=adapt))
    model = load_model(problem.data)
    assert isinstance(model, InProcess)
    state = hmc.State.at(model.density, chain.last["packed"], chain.tuning["factor"], step_size)
    if adapt:
        rng = np.random.default_rng(seeds.derive(seed, "warm-up"))
        state, _ = hmc.adapt_step(model.density, state, sampler, adapt, rng)
    return drawing.walk(model, problem, sampler, state, seed)


def _join(first: Arrays, second: Arrays) -> Arrays:
    return {name: np.concatenate([first[name], second[name]]) for name in first}
