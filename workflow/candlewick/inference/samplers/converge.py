"""Extending a fit until it meets the convergence rule or runs out of extensions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from candlewick.core.threads import map_on
from candlewick.inference import lobes
from candlewick.inference.diagnostics import Verdict
from candlewick.inference.engines.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.samplers import chain
from candlewick.inference.samplers.progress import OnProgress, Say, silent
from candlewick.inference.samplers.protocols import Sampling
from candlewick.inference.samplers.record import Chain

STUCK = 0.5  # a chain's mean acceptance rate


def until_converged(sampling: Sampling, max_extensions: int, say: Say = silent) -> Posterior:
    """The draws of any sampler, extended while they miss the rule."""
    for extensions in range(max_extensions):
        posterior = sampling.posterior(extensions)
        verdict = posterior.verdict()
        if verdict.converged:
            return posterior
        say(f"extension {extensions + 1} of {max_extensions}: {verdict.problems[-1]}")
        sampling.extend(verdict)
    return sampling.posterior(max_extensions)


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
        problems = lobes.problems(self.problem, peaks, posterior.statistics["position"])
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
