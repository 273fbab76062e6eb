"""From a problem to a finished posterior, by whichever method the sampler settings name."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from candlewick.core import seeds
from candlewick.inference import evidence
from candlewick.inference.engines.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.samplers import chain, laplace
from candlewick.inference.samplers.chain import Chain
from candlewick.inference.samplers.converge import converge


def fit(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    seed: int,
    chains: Sequence[Chain] = (),
    threads: int = 1,
    say: Callable[[str], None] = print,
) -> Posterior:
    """`chains` are those that jobs of their own have run; with none, they are run here."""
    metrics: dict[str, Any] = {}
    if sampler.method == "laplace":
        began, model = time.perf_counter(), load_model(problem.data)
        proposal = None
        try:
            proposal = laplace.approximate(model, problem)
            drawn = laplace.sample(model, problem, proposal, sampler, seed)
            return replace(drawn, run={**drawn.run, "seconds": time.perf_counter() - began})
        except laplace.Unreliable as reason:
            say(f"Laplace draws are not reliable here ({reason}); falling back to NUTS")
            metrics = {"method": "nuts", "fallback": str(reason)}
        if proposal:  # even where its weights fail, it is a good first map for NUTS
            problem = replace(problem, data={**problem.data, **proposal.as_map()})
        del model  # it can hold gigabytes
    if not chains:

        def run(number: int) -> Chain:
            return chain.run(load_model, problem, sampler, seeds.derive(seed, "chain", number))

        with ThreadPoolExecutor(threads) as pool:
            chains = list(pool.map(run, range(sampler.chains)))
    posterior = converge(chains, problem, sampler, load_model, threads, say)
    statistics = dict(posterior.statistics)
    if problem.evidence:
        positions, model = statistics.pop("position"), load_model(problem.data)
        estimate = evidence.bridge(model, problem.data, positions, statistics["lp"], seed)
        metrics |= dict(zip(("log_evidence", "log_evidence_err"), estimate, strict=True))
        with suppress(RuntimeError):  # a posterior need not have a peak that the optimiser accepts
            metrics["best_fit"] = laplace.outputs(problem, laplace.peak(model, problem))
    return replace(posterior, statistics=statistics, run={**posterior.run, "metrics": metrics})
