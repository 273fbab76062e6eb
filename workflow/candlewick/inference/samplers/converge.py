"""Extending a fit until it meets the convergence rule or runs out of extensions."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from candlewick.inference.engines.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.samplers import chain
from candlewick.inference.samplers.chain import Chain

STUCK = 0.5  # a chain's mean acceptance rate


def converge(
    chains: Sequence[Chain],
    problem: Problem,
    sampler: Sampler,
    load_model: Loader,
    threads: int = 1,
    say: Callable[[str], None] = print,
) -> Posterior:
    """Pool `chains`, extending them while they miss the rule."""
    extensions = 0
    while True:
        posterior = Posterior.from_chains(chains, problem, extensions)
        verdict = posterior.verdict()
        if verdict.converged or extensions == sampler.max_extensions:
            return posterior
        extensions += 1
        step = chain.extend
        is_stuck = posterior.statistics["acceptance_rate"].mean(axis=1).min() < STUCK
        if verdict.too_divergent or (is_stuck and sampler.adapt_delta > STUCK):
            # More draws would diverge or stick at the same rate; only a smaller step helps.
            step = chain.retune
            sampler = sampler.model_copy(update={"adapt_delta": 1 - (1 - sampler.adapt_delta) / 3})
        say(f"extension {extensions} of {sampler.max_extensions}: {verdict.problems[-1]}")
        with ThreadPoolExecutor(threads) as pool:
            chains = list(pool.map(partial(step, load_model, problem, sampler), chains))
