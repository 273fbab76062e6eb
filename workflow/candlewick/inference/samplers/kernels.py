"""The two Markov kernels: Stan's NUTS, and trajectories of one length."""

from dataclasses import dataclass, replace

import numpy as np

from candlewick.core import seeds
from candlewick.inference import packing
from candlewick.inference.engines.engine import InProcess, Loader, Pointwise, Request, Values
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.inference.samplers import drawing, hmc
from candlewick.inference.samplers.progress import OnProgress
from candlewick.inference.samplers.protocols import Charted, Kernel
from candlewick.inference.samplers.record import Chain
from candlewick.inference.samplers.warmup import EXPLORING_DEPTH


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
            max_treedepth=min(self.request.max_treedepth, EXPLORING_DEPTH),
        )
        path = self.load_model(self.problem.data).explore(window)
        last = {name: draws[-1] for name, draws in path.variables.items()}
        self.request = replace(self.request, initial=last, step_size=path.step_size)
        self.explored += 1
        gradients = np.linalg.solve(self.factor.T, path.gradients[:, : len(self.factor)].T).T
        return np.stack([packing.free(self.problem.data, path.variables["packed"]), gradients])

    def draw(self, adapt: int, on_progress: OnProgress) -> Chain:
        fitted, request = packing.map_of(self.problem.data), replace(self.request, warmup=adapt)
        return drawing.nuts(self.load_model, self.problem, fitted, request, on_progress)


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
        return drawing.walk(
            self.model, self.problem, self.sampler, self.state, self.seed, on_progress
        )


def _mapped(model: InProcess, problem: Problem) -> Pointwise:
    if "curve_origins" not in problem.data:
        return model
    from candlewick.inference.atlas import Atlas  # its splines are slow to import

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
