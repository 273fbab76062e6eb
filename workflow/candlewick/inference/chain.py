"""Telling a caller how far a fit has got. Nothing here prints."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Protocol, runtime_checkable

import numpy as np

from candlewick.core import archive, seeds
from candlewick.core.files import PathLike
from candlewick.inference import hmc, packing
from candlewick.inference.engine import (
    STATISTICS,
    InProcess,
    Loader,
    Model,
    Pointwise,
    Request,
    Values,
)
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.problem import Arrays, Problem

OnProgress = Callable[[int], None]  # is given the number of iterations since its last call
Say = Callable[[str], None]
STEPS = 5


def silent(news: object) -> None:
    """The callback of a caller who gave none."""


def one_at_a_time(on_progress: OnProgress) -> OnProgress:
    """A callback that chains in threads can share."""
    lock = threading.Lock()

    def locked(iterations: int) -> None:
        with lock:
            on_progress(iterations)

    return locked


class Progress:
    """Turns one chain's iterations into a few messages."""

    def __init__(self, warmup: int, draws: int, say: Say) -> None:
        self._warmup, self._total, self._say = warmup, warmup + draws, say
        self._done = self._shown = 0

    def advance(self, iterations: int) -> None:
        self._done = done = self._done + iterations
        if (step := done * STEPS // self._total) > self._shown:
            self._shown = step
            self._say(f"{done}/{self._total} ({'warm-up' if done <= self._warmup else 'sampling'})")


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

    def followed_by(self, more: "Chain") -> "Chain":
        """This chain and its continuation as one."""
        share = len(more) / (len(self) + len(more))
        return replace(
            more,
            draws=_join(self.draws, more.draws),
            statistics=_join(self.statistics, more.statistics),
            moments={k: (1 - share) * v + share * more.moments[k] for k, v in self.moments.items()},
            seconds=self.seconds + more.seconds,
        )

    def write(self, path: PathLike) -> None:
        notes = {key: value for key, value in vars(self).items() if key not in _GROUPS}
        archive.write(path, notes, **{group: getattr(self, group) for group in _GROUPS})

    @classmethod
    def read(cls, path: PathLike) -> "Chain":
        notes, groups = archive.read(path)
        notes.update(groups)
        return cls(**notes)


def _join(first: Arrays, second: Arrays) -> Arrays:
    return {name: np.concatenate([first[name], second[name]]) for name in first}


def sources(problem: Problem) -> set[str]:
    """The Stan variables of which every draw is kept."""
    names = {source.partition("[")[0] for source in problem.keep.values()}
    return names | ({"free"} if problem.evidence or problem.fixed_length else set())


def kept(problem: Problem, found: Arrays, statistics: Arrays) -> dict[str, Any]:
    """A chain's `draws` and `statistics`."""
    places = {name: source.rstrip("]").partition("[") for name, source in problem.keep.items()}
    return {
        "draws": {
            name: found[variable][:, int(index)] if index else found[variable]
            for name, (variable, _, index) in places.items()
        },
        "statistics": {**statistics, **({"position": found["free"]} if "free" in found else {})},
    }


class Kernel(Protocol):
    """One chain's way of moving, NUTS or trajectories of one length, with its place and tuning."""

    @property
    def factor(self) -> np.ndarray:
        """The square root of the metric, in the coordinates that `explore` returns."""

    def set_factor(self, factor: np.ndarray) -> None: ...

    def explore(self, size: int) -> np.ndarray:
        """Adapt the step for `size` iterations. Returns the positions and gradients it passed."""

    def draw(self, adapt: int, on_progress: OnProgress) -> Chain:
        """Adapt the step for `adapt` iterations, and then draw."""


@runtime_checkable
class Charted(Protocol):
    """A model in several maps, between which a chain jumps: see atlas.py."""

    def local(self, point: np.ndarray) -> tuple[int, np.ndarray]: ...

    def propose(self, point: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]: ...


FIRST_WINDOW = 20
# Below 150 iterations Stan adapts the step size and leaves its own metric alone. A test guards
# that. If it changed, windows would tune the step less well, and the draws would still be right.
LONGEST_WINDOW = 100
FINAL_WINDOW = 50  # for the step size alone


def windows(warmup: int) -> list[int]:
    """Growing window lengths that add up to `warmup`."""
    final = min(FINAL_WINDOW, warmup // 2)
    left, size, sizes = warmup - final, FIRST_WINDOW, []
    while left >= size + FIRST_WINDOW:
        sizes.append(size)
        left -= size
        size = min(size * 3 // 2, LONGEST_WINDOW)
    return [*sizes, left, final]


def after_peak(warmup: int) -> int:
    """How much of the warm-up is still run when the peak and its curvature have been found."""
    return max(FIRST_WINDOW, warmup // 3)


def fit_metric(kernel: Kernel, warmup: int, on_progress: OnProgress) -> int:
    """Spend all but the last window on the metric. Returns what is left for the step size."""
    *fitting, final = windows(warmup)
    seen: list[np.ndarray] = []
    for index, size in enumerate(fitting):
        visited = kernel.explore(size)
        seen.append(visited[:, visited.shape[1] // 2 :] if index == 0 else visited)
        positions, gradients = np.hstack(seen[(index + 1) // 3 :])  # early windows had not settled
        kernel.set_factor(packing.refit(kernel.factor, positions, gradients, dense=index > 0))
        on_progress(size)
    return final


PIECES, SHORTEST_PIECE = 4, 100


def nuts(
    load_model: Loader,
    problem: Problem,
    fitted: Arrays,
    request: Request,
    on_progress: OnProgress = silent,
) -> Chain:
    """Draw in a few pieces, because the engines tell of their progress only by printing."""
    began, seed = time.perf_counter(), request.seed
    model = load_model({**problem.data, **fitted})
    count = int(np.clip(request.draws // SHORTEST_PIECE, 1, PIECES))
    pieces = []
    for index, rows in enumerate(np.array_split(np.arange(request.draws), count)):
        pieces.append(piece := _piece(model, problem, replace(request, draws=len(rows))))
        on_progress(request.warmup + len(rows))
        request = replace(
            request,
            seed=seeds.derive(seed, "piece", index),
            initial=piece.last,
            inv_metric=piece.tuning["inv_metric"],
            step_size=float(piece.statistics["step_size"][-1]),
            warmup=0,
        )
    return replace(
        reduce(Chain.followed_by, pieces),
        fitted_data=fitted,
        seed=seed,
        seconds=time.perf_counter() - began,
        versions=model.versions(),
    )


def _piece(model: Model, problem: Problem, request: Request) -> Chain:
    result = model.sample(request, sources(problem) | {*problem.starts, *problem.per_object})
    found = result.variables
    return Chain(
        **kept(problem, found, result.statistics),
        moments={
            name: np.stack([found[name].mean(axis=0), np.square(found[name]).mean(axis=0)])
            for name in problem.per_object
        },
        last={
            name: np.array(found[name][-1] if np.size(value) else value)
            for name, value in request.initial.items()
        },
        tuning={"inv_metric": result.inv_metric},
        fitted_data={},
        seed=request.seed,
        seconds=0.0,
        versions={},
    )


def walk(
    model: Pointwise,
    problem: Problem,
    sampler: Sampler,
    start: hmc.State,
    seed: int,
    on_draws: OnProgress = silent,
) -> Chain:
    """Draw with trajectories of one length. Per-object variables are summed as they come."""
    began, names = time.perf_counter(), sources(problem)
    rows, moments = [], dict.fromkeys(problem.per_object, np.zeros(()))
    state, found = start, None
    steps = hmc.draw(model.density, start, sampler, sampler.draws, np.random.default_rng(seed))
    for moved, statistics in steps:
        if found is None or moved.position is not state.position:
            state, found = moved, model.variables(moved.position, {*names, *moments})
        rows.append({**{name: found[name] for name in names}, **statistics})
        moments = {k: v + np.stack([found[k], found[k] ** 2]) for k, v in moments.items()}
        on_draws(1)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Chain(
        **kept(problem, columns, {name: columns[name] for name in STATISTICS.values()}),
        moments={name: total / len(rows) for name, total in moments.items()},
        last={"packed": state.position},
        tuning={"factor": state.factor},
        fitted_data=packing.map_of(problem.data),
        seed=seed,
        seconds=time.perf_counter() - began,
        versions=model.versions(),
    )


def start(load_model: Loader, problem: Problem, sampler: Sampler, seed: int) -> Kernel:
    """The kernel that suits the problem and the engine, at a scattered start."""
    initial = problem.initial_values(np.random.default_rng(seed))
    if problem.fixed_length and sampler.method == "auto":
        loaded = load_model(problem.data)
        if isinstance(loaded, InProcess):
            model = _mapped(loaded, problem)
            position = initial["packed"]
            step_size = hmc.FIRST_STEP_AT_PEAK if problem.at_peak else hmc.FIRST_STEP
            state = _state(model, problem, position, np.eye(len(position)), step_size)
            return FixedLength(model, problem, sampler, state, seed, _warm_up_rng(seed))
    request = _request(sampler, seed, initial, problem.initial_metric(), hmc.FIRST_STEP)
    return Nuts(load_model, problem, request)


def resume(load_model: Loader, problem: Problem, sampler: Sampler, chain: Chain) -> Kernel:
    """The kernel that made `chain`, at its last draw and with its tuning."""
    seed = seeds.derive(chain.seed, "resumed")
    step_size = float(chain.statistics["step_size"][-1])
    problem = replace(problem, data={**problem.data, **chain.fitted_data})
    if "factor" not in chain.tuning:
        request = _request(sampler, seed, chain.last, chain.tuning["inv_metric"], step_size)
        return Nuts(load_model, problem, request)
    loaded = load_model(problem.data)
    assert isinstance(loaded, InProcess)
    model = _mapped(loaded, problem)
    state = _state(model, problem, chain.last["packed"], chain.tuning["factor"], step_size)
    return FixedLength(model, problem, sampler, state, seed, _warm_up_rng(seed))


@dataclass
class Nuts:
    """Stan's metric is diagonal, so the dense one goes into the model's data as its map."""

    load_model: Loader
    problem: Problem
    request: Request
    explored: int = 0

    @property
    def factor(self) -> np.ndarray:
        return self.problem.data["packed_factor"]

    def set_factor(self, factor: np.ndarray) -> None:
        data, initial = self.problem.data, self.request.initial
        here = packing.free(data, initial["packed"])
        self.problem = replace(
            self.problem, data={**data, "packed_centre": here, "packed_factor": factor}
        )
        self.request = replace(self.request, initial={**initial, "packed": np.zeros(len(here))})

    def explore(self, size: int) -> np.ndarray:
        window = replace(
            self.request,
            seed=seeds.derive(self.request.seed, "window", self.explored),
            warmup=size - 2,
            draws=2,  # cmdstanpy cannot read a single draw that follows saved warm-up
            max_treedepth=min(self.request.max_treedepth, hmc.EXPLORING_DEPTH),
        )
        path = self.load_model(self.problem.data).explore(window)
        last = {name: draws[-1] for name, draws in path.variables.items()}
        self.request = replace(self.request, initial=last, step_size=path.step_size)
        self.explored += 1
        gradients = np.linalg.solve(self.factor.T, path.gradients[:, : len(self.factor)].T).T
        return np.stack([packing.free(self.problem.data, path.variables["packed"]), gradients])

    def draw(self, adapt: int, on_progress: OnProgress) -> Chain:
        fitted, request = packing.map_of(self.problem.data), replace(self.request, warmup=adapt)
        return nuts(self.load_model, self.problem, fitted, request, on_progress)


@dataclass
class FixedLength:
    """The metric is applied in Python, on top of the map that the model was loaded with."""

    model: Pointwise
    problem: Problem
    sampler: Sampler
    state: hmc.State
    seed: int
    rng: np.random.Generator  # of the warm-up

    @property
    def factor(self) -> np.ndarray:
        return self.state.factor

    def set_factor(self, factor: np.ndarray) -> None:
        step_size = max(self.state.step_size, hmc.FIRST_STEP)
        self.state = replace(self.state, factor=factor, step_size=step_size)

    def explore(self, size: int) -> np.ndarray:
        density = self.model.density
        self.state, visited = hmc.adapt_step(density, self.state, self.sampler, size, self.rng)
        if isinstance(self.model, Charted):  # one metric serves every map
            visited[0] = [self.model.local(position)[1] for position in visited[0]]
        return visited

    def draw(self, adapt: int, on_progress: OnProgress) -> Chain:
        if adapt:
            self.explore(adapt)
            on_progress(adapt)
        return walk(self.model, self.problem, self.sampler, self.state, self.seed, on_progress)


def _mapped(model: InProcess, problem: Problem) -> Pointwise:
    if "curve_origins" not in problem.data:
        return model
    from candlewick.inference.curved_map import Atlas  # its splines are slow to import

    return Atlas(model, problem.data)


def _state(
    model: Pointwise, problem: Problem, position: np.ndarray, factor: np.ndarray, step_size: float
) -> hmc.State:
    trajectory = hmc.PERSISTENT if problem.from_peak else hmc.FRESH
    state = hmc.State.at(model.density, position, factor, step_size)
    propose = model.propose if isinstance(model, Charted) else None
    return replace(state, trajectory=trajectory, propose=propose)


def _warm_up_rng(seed: int) -> np.random.Generator:
    return np.random.default_rng(seeds.derive(seed, "warm-up"))


def _request(
    sampler: Sampler, seed: int, initial: Values, inv_metric: np.ndarray, step_size: float
) -> Request:
    settings = sampler.model_dump(include={"warmup", "draws", "adapt_delta", "max_treedepth"})
    return Request(seed, initial, inv_metric, step_size, **settings)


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
        left = after_peak(left)
        advance(sampler.warmup - left)
    kernel = start(load_model, problem, sampler, seed)
    if "packed" in problem.starts:
        left = fit_metric(kernel, left, advance)
    return replace(kernel.draw(left, advance), seconds=time.perf_counter() - began)


def extend(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    chain: Chain,
    on_progress: OnProgress = silent,
) -> Chain:
    """Add `sampler.draws` draws, going on from the last one with the tuning as it was."""
    return chain.followed_by(resume(load_model, problem, sampler, chain).draw(0, on_progress))


def retune(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    chain: Chain,
    on_progress: OnProgress = silent,
) -> Chain:
    """Adapt the step size again from the last draw, and replace the draws with as many new."""
    length = min(sampler.warmup, LONGEST_WINDOW)
    sampler = sampler.model_copy(update={"draws": len(chain)})
    fresh = resume(load_model, problem, sampler, chain).draw(length, on_progress)
    return replace(fresh, seconds=chain.seconds + fresh.seconds)
