"""One Markov chain: starting it, continuing it and storing it."""

import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from candlewick import archive, seeds
from candlewick.files import PathLike
from candlewick.inference import hmc, warmup
from candlewick.inference.engine import STATISTICS, InProcess, Loader, Model, Request, Values
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.inference.progress import Progress

Arrays = Mapping[str, np.ndarray]
_GROUPS = ("draws", "statistics", "moments", "last", "tuning", "fitted_data")


@dataclass(frozen=True)
class Chain:
    draws: Arrays
    statistics: Arrays
    moments: Arrays  # rows: mean and mean square of each per-object variable
    last: Arrays  # the parameters of the last draw, to continue from
    tuning: Arrays
    fitted_data: Arrays  # the Stan data that warm-up chose
    seed: int
    seconds: float
    versions: Mapping[str, str]

    def __len__(self) -> int:
        return len(self.statistics["lp"])

    def write(self, path: PathLike) -> None:
        notes = {key: value for key, value in vars(self).items() if key not in _GROUPS}
        archive.write(path, notes, **{group: getattr(self, group) for group in _GROUPS})

    @classmethod
    def read(cls, path: PathLike) -> "Chain":
        notes, groups = archive.read(path)
        notes.update(groups)
        return cls(**notes)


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
            chain = _walk(model, problem, sampler, state, seed, progress.advance)
            return replace(chain, seconds=time.perf_counter() - began)
    request = _request(sampler, seed, initial, problem.initial_metric(), step_size=0.1)
    fitted: Arrays = {}
    with redirect_stdout(progress) if say else nullcontext():
        if "packed" in problem.starts:
            fitted, request = warmup.fit_map(load_model, problem.data, request, progress.advance)
        request = replace(request, refresh=max(1, sampler.draws // 20) if say else 0)
        chain = _sample(load_model, problem, fitted, request)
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
        return _sample(load_model, problem, chain.fitted_data, replace(request, warmup=adapt))
    model = load_model(problem.data)
    assert isinstance(model, InProcess)
    state = hmc.State.at(model.density, chain.last["packed"], chain.tuning["factor"], step_size)
    if adapt:
        rng = np.random.default_rng(seeds.derive(seed, "warm-up"))
        state, _ = hmc.adapt_step(model.density, state, sampler, adapt, rng)
    return _walk(model, problem, sampler, state, seed)


def _join(first: Arrays, second: Arrays) -> Arrays:
    return {name: np.concatenate([first[name], second[name]]) for name in first}


def _sources(problem: Problem) -> set[str]:
    """The Stan variables of which every draw is kept."""
    names = {source.partition("[")[0] for source in problem.keep.values()}
    return names | ({"free"} if problem.evidence or problem.fixed_length else set())


def _kept(problem: Problem, found: Arrays, statistics: Arrays) -> dict[str, Any]:
    """A chain's `draws` and `statistics`."""
    kept = {name: source.rstrip("]").partition("[") for name, source in problem.keep.items()}
    return {
        "draws": {
            name: found[variable][:, int(index)] if index else found[variable]
            for name, (variable, _, index) in kept.items()
        },
        "statistics": {**statistics, **({"position": found["free"]} if "free" in found else {})},
    }


def _sample(load_model: Loader, problem: Problem, fitted: Arrays, request: Request) -> Chain:
    began = time.perf_counter()
    model = load_model({**problem.data, **fitted})
    result = model.sample(request, _sources(problem) | {*problem.starts, *problem.per_object})
    found = result.variables
    return Chain(
        **_kept(problem, found, result.statistics),
        moments={
            name: np.stack([found[name].mean(axis=0), np.square(found[name]).mean(axis=0)])
            for name in problem.per_object
        },
        last={
            name: np.array(found[name][-1] if np.size(value) else value)
            for name, value in request.initial.items()
        },
        tuning={"inv_metric": result.inv_metric},
        fitted_data=fitted,
        seed=request.seed,
        seconds=time.perf_counter() - began,
        versions=model.versions(),
    )


def _walk(
    model: Model,
    problem: Problem,
    sampler: Sampler,
    start: hmc.State,
    seed: int,
    on_draws: Callable[[int], None] = lambda size: None,
) -> Chain:
    """Draw with trajectories of one length. Per-object variables are summed as they come."""
    assert isinstance(model, InProcess)
    began, names = time.perf_counter(), _sources(problem)
    rows, moments = [], dict.fromkeys(problem.per_object, np.zeros(()))
    state, found = start, None
    walk = hmc.draw(model.density, start, sampler, sampler.draws, np.random.default_rng(seed))
    for moved, statistics in walk:
        if found is None or moved is not state:
            state, found = moved, model.variables(moved.position, {*names, *moments})
        rows.append({**{name: found[name] for name in names}, **statistics})
        moments = {k: v + np.stack([found[k], found[k] ** 2]) for k, v in moments.items()}
        on_draws(1)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Chain(
        **_kept(problem, columns, {name: columns[name] for name in STATISTICS.values()}),
        moments={name: total / len(rows) for name, total in moments.items()},
        last={"packed": state.position},
        tuning={"factor": state.factor},
        fitted_data={},
        seed=seed,
        seconds=time.perf_counter() - began,
        versions=model.versions(),
    )
