"""From a problem to a finished posterior, by whichever method the sampler settings name."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from candlewick.core.threads import map_on
from candlewick.inference import evidence, probe_draws
from candlewick.inference.engines.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.samplers import chain, laplace
from candlewick.inference.samplers.chain import Chain
from candlewick.inference.samplers.converge import converge
from candlewick.inference.samplers.progress import OnProgress, Say, one_at_a_time, silent


def fit(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    seed: int,
    chains: Sequence[Chain] = (),
    threads: int = 1,
    say: Say = silent,
    on_progress: OnProgress | None = None,
) -> Posterior:
    """`chains` are those that jobs of their own have run; with none, they are run here.

    `on_progress` is given counts of iterations, by one thread at a time. They add up to
    `chains * (warmup + draws)` if the chains run here, and extensions add more.
    """
    advance, setting_up = one_at_a_time(on_progress or silent), 0.0
    metrics: dict[str, Any] = {}
    if sampler.method == "laplace":
        began, model = time.perf_counter(), load_model(problem.data)
        proposal = None
        try:
            proposal = laplace.approximate(model, problem)
            drawn = laplace.sample(model, problem, proposal, sampler, seed)
            advance(sampler.chains * (sampler.warmup + sampler.draws))
            drawn = probe_draws.added(drawn, problem, seed)
            return replace(drawn, run={**drawn.run, "seconds": time.perf_counter() - began})
        except laplace.Unreliable as reason:
            say(f"Laplace draws are not reliable here ({reason}); falling back to NUTS")
            metrics = {"method": "nuts", "fallback": str(reason)}
        if proposal:  # even where its weights fail, it is a good first map for NUTS
            problem = replace(problem, data={**problem.data, **proposal.as_map()})
        del model  # it can hold gigabytes
    if not chains:
        began = time.perf_counter()
        problem = start_at_peak(load_model, problem, sampler)
        setting_up = time.perf_counter() - began

        def run(number: int) -> Chain:
            own_seed = chain.seed_of(seed, number)
            return chain.run(load_model, problem, sampler, own_seed, on_progress=advance)

        chains = list(map_on(threads, run, range(sampler.chains)))
    posterior = converge(chains, problem, sampler, load_model, threads, say, advance)
    statistics = dict(posterior.statistics)
    if problem.evidence:
        positions, model = statistics.pop("position"), load_model(problem.data)
        estimate = evidence.bridge(model, problem.data, positions, statistics["lp"], seed)
        metrics |= dict(zip(("log_evidence", "log_evidence_err"), estimate, strict=True))
        with suppress(RuntimeError):  # a posterior need not have a peak that the optimiser accepts
            metrics["best_fit"] = laplace.outputs(problem, laplace.peak(model, problem))
    notes = {**posterior.run, "seconds": setting_up + posterior.run["seconds"], "metrics": metrics}
    return probe_draws.added(replace(posterior, statistics=statistics, run=notes), problem, seed)
