"""From a problem to a finished posterior, by whichever method the sampler settings name."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.core import seeds
from candlewick.core.threads import map_on
from candlewick.cosmology.probes import Likelihood
from candlewick.inference import chain, importance, peak
from candlewick.inference.chain import Chain, OnProgress, Say, one_at_a_time, silent
from candlewick.inference.diagnostics import Verdict
from candlewick.inference.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.posterior import Posterior, until_converged
from candlewick.inference.problem import Problem

STUCK = 0.5  # a chain's mean acceptance rate


@dataclass
class MarkovChains:
    chains: Sequence[Chain]
    problem: Problem
    sampler: Sampler
    load_model: Loader
    threads: int
    on_progress: OnProgress

    def posterior(self, extensions: int) -> Posterior:
        posterior = Posterior.from_chains(self.chains, self.problem, extensions)
        if (peaks := self.chains[0].fitted_data.get("lobe_peaks")) is None:
            return posterior
        problems = peak.problems(self.problem, peaks, posterior.statistics["position"])
        return replace(posterior, run={**posterior.run, "problems": problems})

    def extend(self, verdict: Verdict) -> None:
        step, target = chain.extend, self.sampler.adapt_delta
        is_stuck = min(one.statistics["acceptance_rate"].mean() for one in self.chains) < STUCK
        if verdict.too_divergent or (is_stuck and target > STUCK):
            # More draws would diverge or stick at the same rate; only a smaller step helps.
            step = chain.retune
            self.sampler = self.sampler.model_copy(update={"adapt_delta": 1 - (1 - target) / 3})
        go_on = partial(
            step, self.load_model, self.problem, self.sampler, on_progress=self.on_progress
        )
        self.chains = list(map_on(self.threads, go_on, self.chains))


def converge(
    chains: Sequence[Chain],
    problem: Problem,
    sampler: Sampler,
    load_model: Loader,
    threads: int = 1,
    say: Say = silent,
    on_progress: OnProgress = silent,
) -> Posterior:
    """Pool `chains`, extending them while they miss the rule."""
    sampling = MarkovChains(chains, problem, sampler, load_model, threads, on_progress)
    return until_converged(sampling, sampler.max_extensions, say)


def added(posterior: Posterior, problem: Problem, seed: int) -> Posterior:
    if not (likelihood := Likelihood.within(problem.data)):
        return posterior
    rng = np.random.default_rng(seeds.derive(seed, "probes"))
    chains = [likelihood.derived(one, rng) for one in cosmology.expand(posterior.draws)]
    more = {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
    return replace(posterior, draws={**posterior.draws, **more})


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
            proposal = importance.approximate(model, problem)
            drawn = importance.sample(model, problem, proposal, sampler, seed)
            advance(sampler.chains * (sampler.warmup + sampler.draws))
            drawn = added(drawn, problem, seed)
            return replace(drawn, run={**drawn.run, "seconds": time.perf_counter() - began})
        except importance.Unreliable as reason:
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
        estimate = importance.bridge(model, problem.data, positions, statistics["lp"], seed)
        metrics |= dict(zip(("log_evidence", "log_evidence_err"), estimate, strict=True))
        with suppress(RuntimeError):  # a posterior need not have a peak that the optimiser accepts
            metrics["best_fit"] = importance.outputs(problem, importance.best_fit(model, problem))
    notes = {**posterior.run, "seconds": setting_up + posterior.run["seconds"], "metrics": metrics}
    return added(replace(posterior, statistics=statistics, run=notes), problem, seed)
