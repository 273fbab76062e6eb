"""From a problem to a finished posterior, by whichever method the sampler settings name."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.core import seeds
from candlewick.cosmology.probes import Likelihood
from candlewick.inference import chain, condensing, diagnostics, importance, packing
from candlewick.inference.chain import Chain, OnProgress, Say, silent
from candlewick.inference.engine import Loader, keeping_last, map_on
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.posterior import Posterior, until_converged
from candlewick.inference.problem import Problem

STUCK = 0.5  # a chain's mean acceptance rate
MOST_LOADED = 150_000  # rows, up to which a fit may fall back on the whole catalogue
MARGIN = 1.2  # on the draws that a fit seems to need, for that estimate is noisy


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
    advance = _one_at_a_time(on_progress or silent)
    if threads == 1:  # the chains take turns, so they need not each load the data
        load_model = keeping_last(load_model)
    metrics: dict[str, Any] = {}
    if sampler.method == "laplace":
        began, model = time.perf_counter(), load_model(problem.data)
        proposal = None
        try:
            proposal = importance.approximate(model, problem)
            drawn = importance.laplace_draws(model, problem, proposal, sampler, seed)
            advance(sampler.chains * (sampler.warmup + sampler.draws))
            drawn = _with_probes(drawn, problem, seed)
            return replace(drawn, run={**drawn.run, "seconds": time.perf_counter() - began})
        except importance.Unreliable as reason:
            say(f"Laplace draws are not reliable here ({reason}); falling back to NUTS")
            metrics = {"method": "nuts", "fallback": str(reason)}
        if proposal:  # even where its weights fail, it is a good first map for NUTS
            problem = replace(problem, data={**problem.data, **proposal.as_map()})
        del model  # it can hold gigabytes
    began = time.perf_counter()
    if not chains:
        if condensing.sizes(problem, sampler) and not condensing.is_condensed(problem):
            say("weighting a part of the catalogue, so that it stands for the whole in the chains")
        problem = condensing.started(load_model, problem, sampler, min(threads, sampler.chains))
    setting_up = time.perf_counter() - began

    def sampled(problem: Problem, chains: Sequence[Chain]) -> Posterior:
        def run(number: int) -> Chain:
            own_seed = chain.seed_of(seed, number)
            return chain.run(load_model, problem, sampler, own_seed, on_progress=advance)

        chains = chains or list(map_on(threads, run, range(sampler.chains)))
        return converge(chains, problem, sampler, load_model, threads, say, advance)

    if condensing.is_condensed(problem):
        condenser = condensing.Condenser(load_model, problem, min(threads, sampler.chains))
        posterior, metrics["condensed"] = _of_condensed(condenser, sampled, sampler, chains, say)
    else:
        posterior = sampled(problem, chains)
    statistics = dict(posterior.statistics)
    if problem.evidence:
        positions, model = statistics.pop("position"), load_model(problem.data)
        estimate = importance.bridged_evidence(
            model, problem.data, positions, statistics["lp"], seed
        )
        metrics |= dict(zip(("log_evidence", "log_evidence_err"), estimate, strict=True))
        with suppress(RuntimeError):  # a posterior need not have a peak that the optimiser accepts
            metrics["best_fit"] = importance.best_fit(model, problem)
    notes = {**posterior.run, "seconds": setting_up + posterior.run["seconds"], "metrics": metrics}
    return _with_probes(replace(posterior, statistics=statistics, run=notes), problem, seed)


def _of_condensed(
    condenser: condensing.Condenser,
    sampled: Callable[[Problem, Sequence[Chain]], Posterior],
    sampler: Sampler,
    chains: Sequence[Chain],
    say: Say,
) -> tuple[Posterior, dict[str, Any]]:
    """The posterior, and what its check found. If that fails, it is drawn from more supernovae."""
    began, problem = time.perf_counter(), condenser.problem
    earlier, total = sum(one.seconds for one in chains), int(problem.data["n_objects"])
    for larger in [*condensing.sizes(problem, sampler)[1:], None]:
        part = condensing.for_chains(problem)
        posterior, error = condenser.checked(part, sampled(part, chains))
        size, chains = int(np.count_nonzero(part.data["object_weight"])), ()
        if error < condensing.TOLERATED:
            break
        fault = (
            f"{size} weighted supernovae miss the log density of all {total} by {error:.2f}, "
            f"not below {condensing.TOLERATED}"
        )
        if larger:
            say(f"{fault}; trying {larger}")
            free = condensing.spaced(posterior, condenser.points_for(larger))
            problem = condenser.refined(part, free, larger, error)
        elif problem.data["N"] <= MOST_LOADED:
            say(f"{fault}; sampling them all")
            whole = replace(problem, data=condenser.mapped_as(part), at_peak=False)
            whole = start_at_peak(condenser.load_model, whole, sampler, condenser.threads)
            posterior, size, error = sampled(whole, ()), total, 0.0
        else:
            cure = "`sampler: {condense: false}` samples them all, at 30 kB each for every core"
            problems = [*posterior.run.get("problems", ()), f"{fault}: {cure}"]
            posterior = replace(posterior, run={**posterior.run, "problems": problems})
    notes = {**posterior.run, "seconds": earlier + time.perf_counter() - began}
    return replace(posterior, run=notes), {"supernovae": size, "log_density_error": error}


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


@dataclass
class MarkovChains:
    chains: Sequence[Chain]
    problem: Problem
    sampler: Sampler
    load_model: Loader
    threads: int
    on_progress: OnProgress
    measured: dict[str, Any] = field(default_factory=dict)  # so that no draws are judged twice

    def posterior(self, extensions: int = 0) -> Posterior:
        posterior = Posterior.from_chains(self.chains, self.problem, extensions)
        posterior = replace(posterior, measured=self.measured)
        if not (lobed := self._lobed()):
            return posterior
        problems = [found for one in lobed for found in diagnostics.lobe_problems(*one)]
        return replace(posterior, run={**posterior.run, "problems": problems})

    def extend(self, verdict: diagnostics.Verdict) -> None:
        target, draws = self.sampler.adapt_delta, self.sampler.draws
        is_stuck = min(one.statistics["acceptance_rate"].mean() for one in self.chains) < STUCK
        if verdict.too_divergent or (is_stuck and target > STUCK):
            # More draws would diverge or stick at the same rate; only a smaller step helps.
            self.sampler = self.sampler.model_copy(update={"adapt_delta": 1 - (1 - target) / 3})
            self._go_on(chain.retune, draws)
            return
        # Such a model's draws cost far more than a verdict does, so it first tries as many as seem
        # to be lacking.
        first = self._lacking(verdict) if self.problem.lobed else draws
        self._go_on(chain.extend, first)
        if first < draws and not self.posterior().verdict().converged:
            self._go_on(chain.extend, draws - first)

    def _lacking(self, verdict: diagnostics.Verdict) -> int:
        """The draws that each chain seems to lack; a whole extension, if it is nearly that."""
        ratios = [diagnostics.LOBE_ESS / diagnostics.lobe_ess(one) for _, one, _ in self._lobed()]
        shortfall, whole = np.max([verdict.shortfall, *ratios]), self.sampler.draws
        lacking = len(self.chains[0]) * (MARGIN * shortfall - 1)
        return int(np.ceil(lacking)) if shortfall >= 1 and lacking < whole / MARGIN else whole

    def _lobed(self) -> list[tuple[str, np.ndarray, np.ndarray]]:
        """The name of each lobed parameter, its draws by chain, and its value at each peak."""
        if (peaks := self.chains[0].fitted_data.get("lobe_peaks")) is None:
            return []
        names, free = (
            self.problem.lobed,
            np.stack([one.statistics["position"] for one in self.chains]),
        )
        places = zip(names, packing.places(self.problem.data, names), strict=True)
        return [(name, free[..., place], peaks[:, place]) for name, place in places]

    def _go_on(self, step: Callable[..., Chain], draws: int) -> None:
        sampler = self.sampler.model_copy(update={"draws": draws})
        go_on = partial(step, self.load_model, self.problem, sampler, on_progress=self.on_progress)
        self.chains = list(map_on(self.threads, go_on, self.chains))


def _one_at_a_time(on_progress: OnProgress) -> OnProgress:
    """A callback that chains in threads can share."""
    lock = threading.Lock()

    def locked(iterations: int) -> None:
        with lock:
            on_progress(iterations)

    return locked


def _with_probes(posterior: Posterior, problem: Problem, seed: int) -> Posterior:
    """With draws of what the probes integrate out: H0, the sound horizon, the baryon density."""
    if not (likelihood := Likelihood.within(problem.data)):
        return posterior
    rng = np.random.default_rng(seeds.derive(seed, "probes"))
    chains = [likelihood.derived(one, rng) for one in cosmology.expand(posterior.draws)]
    more = {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
    return replace(posterior, draws={**posterior.draws, **more})
