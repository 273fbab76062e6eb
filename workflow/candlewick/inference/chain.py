"""One Markov chain, under Stan's NUTS or trajectories of one length: its warm-up and its draws."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import reduce

import numpy as np

from candlewick.core import archive, seeds
from candlewick.core.files import PathLike
from candlewick.inference import hmc, packing
from candlewick.inference.curved_map import Atlas
from candlewick.inference.engine import Loader
from candlewick.inference.metric import Dense, LowRank, Metric
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.problem import Arrays, Problem
from candlewick.inference.stan import STATISTICS, Model, Pointwise, Request, Values

OnProgress = Callable[[int], None]  # is given the number of iterations since its last call
Say = Callable[[str], None]

FIRST_WINDOW = 20
# Below 150 iterations Stan adapts the step size and leaves its own metric alone. A test guards
# that. If it changed, windows would tune the step less well, and the draws would still be right.
LONGEST_WINDOW = 100
FINAL_WINDOW = 50  # for the step size alone
PIECES, SHORTEST_PIECE = 4, 100  # of a run of NUTS
ROOM = 5.0  # in log density, by which a start may lie below twice a Gaussian's fall
MESSAGES = 5  # of a chain's progress
_GROUPS = ("draws", "statistics", "moments", "last", "tuning", "fitted_data")


def silent(news: object) -> None:
    """The callback of a caller who gave none."""


@dataclass(frozen=True)
class Chain:
    """What is kept of a chain."""

    draws: Arrays
    statistics: Arrays
    moments: Arrays  # rows: mean and mean square of each per-object variable
    last: Arrays  # the parameters of the last draw, to continue from
    tuning: Arrays
    fitted_data: Arrays  # the Stan data that warm-up chose
    seed: int
    seconds: float = 0.0
    versions: Mapping[str, str] = field(default_factory=dict)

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

    def refit(self, positions: np.ndarray, gradients: np.ndarray, dense: bool) -> None:
        factor = packing.refit(self.factor, positions, gradients, dense)
        data, initial = self.problem.data, self.request.initial
        here = packing.free(data, initial["packed"])
        self.problem = replace(
            self.problem, data={**data, "packed_centre": here, "packed_factor": factor}
        )
        self.request = replace(self.request, initial={**initial, "packed": np.zeros(len(here))})

    def explore(self, size: int) -> np.ndarray:
        """Adapt the step for `size` iterations. Returns the positions and gradients it passed."""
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
        """Adapt the step for `adapt` iterations, and then draw.

        The draws come in a few pieces, because the engines tell of their progress only by printing.
        """
        model, request = self.load_model(self.problem.data), replace(self.request, warmup=adapt)
        count, pieces = int(np.clip(request.draws // SHORTEST_PIECE, 1, PIECES)), []
        for index, rows in enumerate(np.array_split(np.arange(request.draws), count)):
            pieces.append(piece := self._piece(model, replace(request, draws=len(rows))))
            on_progress(request.warmup + len(rows))
            request = replace(
                request,
                seed=seeds.derive(self.request.seed, "piece", index),
                initial=piece.last,
                inv_metric=piece.tuning["inv_metric"],
                step_size=float(piece.statistics["step_size"][-1]),
                warmup=0,
            )
        return replace(reduce(Chain.followed_by, pieces), versions=model.versions())

    def _piece(self, model: Model, request: Request) -> Chain:
        problem = self.problem
        result = model.sample(request, _sources(problem) | {*problem.starts, *problem.per_object})
        found = result.variables
        return Chain(
            *_kept(problem, found, result.statistics),
            moments={
                name: np.stack([found[name].mean(axis=0), np.square(found[name]).mean(axis=0)])
                for name in problem.per_object
            },
            last={
                name: np.array(found[name][-1] if np.size(value) else value)
                for name, value in request.initial.items()
            },
            tuning={"inv_metric": result.inv_metric},
            fitted_data=packing.map_of(problem.data),
            seed=self.request.seed,
        )


class FixedLength:
    """The metric is applied in Python, on top of the map that the model was loaded with."""

    def __init__(
        self,
        model: Pointwise,
        problem: Problem,
        sampler: Sampler,
        seed: int,
        position: np.ndarray,
        metric: Metric,
        step_size: float,
        versions: Mapping[str, str] | None = None,
    ) -> None:
        self.problem, self.sampler, self.seed = problem, sampler, seed
        self.versions = versions or {}
        self.atlas = Atlas(model, problem.data) if "curve_origins" in problem.data else None
        self.model: Pointwise = self.atlas or model
        self.rng = np.random.default_rng(seeds.derive(seed, "warm-up"))
        self.state = replace(
            hmc.State.at(self.model.density, position, metric, step_size),
            trajectory=hmc.PERSISTENT if problem.from_peak else hmc.FRESH,
            propose=self.atlas.propose if self.atlas else None,
            # Trajectories stick where a ridge is pinched, and a jump is the cheapest way out.
            jump_rate=1.0 if problem.pinched else hmc.JUMP_RATE,
        )

    def back_off(self) -> None:
        """Move toward the peak from a start far up a wall, where every step would be refused."""
        state, density = self.state, self.model.density
        top = density(0 * state.position)[0]
        while top - state.log_density > state.position @ state.position + ROOM:
            log_density, gradient = density(position := state.position / 2)
            state = replace(state, position=position, log_density=log_density, gradient=gradient)
        self.state = state

    def refit(self, positions: np.ndarray, gradients: np.ndarray, dense: bool) -> None:
        metric = self.state.metric.refitted(positions, gradients, dense)
        step_size = max(self.state.step_size, hmc.FIRST_STEP)
        self.state = replace(self.state, metric=metric, step_size=step_size)

    def explore(self, size: int) -> np.ndarray:
        density = self.model.density
        self.state, visited = hmc.adapt_step(density, self.state, self.sampler, size, self.rng)
        if self.atlas:  # one metric serves every chart
            visited[0] = [self.atlas.local(position)[1] for position in visited[0]]
        return visited

    def draw(self, adapt: int, on_progress: OnProgress) -> Chain:
        """Per-object variables are summed as they come."""
        if adapt:
            self.explore(adapt)
            on_progress(adapt)
        problem, names, rng = self.problem, _sources(self.problem), np.random.default_rng(self.seed)
        rows, moments = [], dict.fromkeys(problem.per_object, np.zeros(()))
        state, found = self.state, None
        for moved, row in hmc.draw(
            self.model.density, state, self.sampler, self.sampler.draws, rng
        ):
            if found is None or moved.position is not state.position:
                state, found = moved, self.model.variables(moved.position, {*names, *moments})
            rows.append({**{name: found[name] for name in names}, **row})
            moments = {k: v + np.stack([found[k], found[k] ** 2]) for k, v in moments.items()}
            on_progress(1)
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return Chain(
            *_kept(problem, columns, {name: columns[name] for name in STATISTICS.values()}),
            moments={name: total / len(rows) for name, total in moments.items()},
            last={"packed": state.position},
            tuning=asdict(state.metric),
            fitted_data=packing.map_of(problem.data),
            seed=self.seed,
            versions=self.versions,
        )


Kernel = Nuts | FixedLength  # a chain's way of moving, with its place and tuning


def _sources(problem: Problem) -> set[str]:
    """The Stan variables of which every draw is kept."""
    return problem.sources() | ({"free"} if problem.evidence or problem.fixed_length else set())


def _kept(problem: Problem, found: Arrays, statistics: Arrays) -> tuple[Arrays, Arrays]:
    """A chain's `draws` and `statistics`."""
    position = {"position": found["free"]} if "free" in found else {}
    return problem.kept(found), {**statistics, **position}


def windows(warmup: int) -> list[int]:
    """Growing window lengths that add up to `warmup`."""
    final = min(FINAL_WINDOW, warmup // 2)
    left, size, sizes = warmup - final, FIRST_WINDOW, []
    while left >= size + FIRST_WINDOW:
        sizes.append(size)
        left -= size
        size = min(size * 3 // 2, LONGEST_WINDOW)
    return [*sizes, left, final]


def fit_metric(kernel: Kernel, warmup: int, on_progress: OnProgress) -> int:
    """Spend all but the last window on the metric. Returns what is left for the step size."""
    *fitting, final = windows(warmup)
    seen: list[np.ndarray] = []
    for index, size in enumerate(fitting):
        visited = kernel.explore(size)
        seen.append(visited[:, visited.shape[1] // 2 :] if index == 0 else visited)
        positions, gradients = np.hstack(seen[(index + 1) // 3 :])  # early windows had not settled
        kernel.refit(positions, gradients, dense=index > 0)
        on_progress(size)
    return final


def seed_of(fit_seed: int, number: int) -> int:
    """The seed of a fit's chain, counted from 0, whether it runs in a thread or in a job."""
    return seeds.derive(fit_seed, "chain", number)


def run(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    seed: int,
    say: Say = silent,
    on_progress: OnProgress = silent,
) -> Chain:
    """Warm up and draw from a scattered start.

    `say` is given a few messages, and `on_progress` counts that add up to `warmup + draws`.
    """
    began, done, total = time.perf_counter(), 0, sampler.warmup + sampler.draws

    def advance(iterations: int) -> None:
        nonlocal done
        before, done = done, done + iterations
        if done * MESSAGES // total > before * MESSAGES // total:
            say(f"{done}/{total} ({'warm-up' if done <= sampler.warmup else 'sampling'})")
        on_progress(iterations)

    problem, left = start_at_peak(load_model, problem, sampler), sampler.warmup
    is_warm = bool(packing.warmed(problem.data))
    if problem.at_peak:  # its curvature has done most of the work
        left = max(FIRST_WINDOW, left // (12 if is_warm else 3))
        advance(sampler.warmup - left)
    kernel = _start(load_model, problem, sampler, seed)
    if "packed" in problem.starts and not is_warm:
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
    return chain.followed_by(_resumed(load_model, problem, sampler, chain, 0, on_progress))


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
    fresh = _resumed(load_model, problem, sampler, chain, length, on_progress)
    return replace(fresh, seconds=chain.seconds + fresh.seconds)


def _for_draws(load_model: Loader, problem: Problem) -> Model:
    model = load_model(packing.for_stan(problem.data))
    with suppress(RuntimeError):  # asking for outputs first spares stanli a copy of the data
        model.variables(np.zeros(int(problem.data["n_packed"])), ())
    return model


def _start(load_model: Loader, problem: Problem, sampler: Sampler, seed: int) -> Kernel:
    """The kernel that suits the problem, at a scattered start."""
    initial = problem.initial_values(np.random.default_rng(seed))
    if problem.fixed_length and sampler.method == "auto":
        model, position = _for_draws(load_model, problem), initial["packed"]
        size, versions = len(position), model.versions()
        if warmed := packing.warmed(problem.data):
            step, metric = float(warmed.pop("step")), LowRank(**warmed)
            kernel = FixedLength(model, problem, sampler, seed, position, metric, step, versions)
            kernel.state = replace(kernel.state, adapted=FIRST_WINDOW)
            kernel.back_off()
            return kernel
        step = hmc.FIRST_STEP_AT_PEAK if problem.at_peak else hmc.FIRST_STEP
        unit = LowRank.unit(size) if problem.at_peak else Dense(np.eye(size))
        return FixedLength(model, problem, sampler, seed, position, unit, step, versions)
    request = _request(sampler, seed, initial, problem.initial_metric(), hmc.FIRST_STEP)
    return Nuts(load_model, problem, request)


def _resumed(
    load_model: Loader,
    problem: Problem,
    sampler: Sampler,
    chain: Chain,
    adapt: int,
    on_progress: OnProgress,
) -> Chain:
    """New draws by the kernel that made `chain`, from its last draw and with its tuning."""
    began, seed = time.perf_counter(), seeds.derive(chain.seed, "resumed")
    step, tuning = float(chain.statistics["step_size"][-1]), chain.tuning
    problem = replace(problem, data={**problem.data, **chain.fitted_data})
    if "factor" in tuning:
        model, position = _for_draws(load_model, problem), chain.last["packed"]
        metric = LowRank(**tuning) if "basis" in tuning else Dense(**tuning)
        kernel: Kernel = FixedLength(
            model, problem, sampler, seed, position, metric, step, chain.versions
        )
    else:
        request = _request(sampler, seed, chain.last, tuning["inv_metric"], step)
        kernel = Nuts(load_model, problem, request)
    return replace(kernel.draw(adapt, on_progress), seconds=time.perf_counter() - began)


def _request(
    sampler: Sampler, seed: int, initial: Values, inv_metric: np.ndarray, step_size: float
) -> Request:
    settings = sampler.model_dump(include={"warmup", "draws", "adapt_delta", "max_treedepth"})
    return Request(seed, initial, inv_metric, step_size, **settings)
