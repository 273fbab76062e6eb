"""Hamiltonian Monte Carlo with trajectories of about one length.

Once a dense map has whitened a posterior, every direction turns at about the same rate. NUTS then
spends half of its gradients on finding a U-turn whose place is known.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from candlewick.inference.metric import Metric
from candlewick.inference.options import Sampler
from candlewick.inference.stan import Density

Proposer = Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, float]]

# A quarter turn (1.57) gives independent draws. Going further costs no more for each effective
# draw of a variance, and far less for a mean.
LENGTH = 2.3
LENGTH_JITTER = (0.7, 1.3)  # against periodic orbits
STEP_JITTER = (0.5, 1.3)  # short steps free a chain from a narrow place
DIVERGENT = 1000.0  # Stan's limit on the error in energy
FIRST_STEP, LONGEST_STEP = 0.1, 1.0
FIRST_STEP_AT_PEAK = 0.35  # the curvature has given a metric already
EXPLORING_DEPTH = 5  # long trajectories are wasted until the map is good
JUMP_RATE = 0.3  # the share of trajectories that follow a jump, where there can be lobes


@dataclass(frozen=True)
class Trajectory:
    length: float
    persistence: float  # how much of its momentum it takes from the last one (Horowitz 1991)
    is_near_unit: bool  # whether most directions are unit Gaussians under the metric

    def times(self, step: float) -> tuple[float, float]:
        """Those of a leapfrog's drift, and of each of its two kicks.

        The first pair turns a unit Gaussian by `step` and loses no energy there. So hundreds of
        Gaussian directions, such as systematics, do not shorten the step.
        """
        return (np.sin(step), np.tan(step / 2)) if self.is_near_unit else (step, step / 2)


# Fresh momentum brings fresh energy, which a chain needs to climb from one lobe to another.
FRESH = Trajectory(LENGTH, 0.0, False)
# Around one peak, kept momentum carries a chain along the tails that no linear map can whiten.
# With more of it, the chains' widths would be slow to agree, and R-hat would fail them.
PERSISTENT = Trajectory(1.6, 0.4, True)


@dataclass(frozen=True)
class State:
    """Where a chain is. Momenta are unit normal in the coordinates of the metric."""

    position: np.ndarray
    log_density: float
    gradient: np.ndarray
    metric: Metric
    step_size: float
    trajectory: Trajectory = FRESH
    momentum: np.ndarray | None = None
    propose: Proposer | None = None  # jumps between lobes
    jump_rate: float = JUMP_RATE
    adapted: int = 0  # iterations that the step size rests on

    @classmethod
    def at(cls, density: Density, position: np.ndarray, metric: Metric, step: float) -> "State":
        return cls(position, *density(position), metric, step)


def transition(
    density: Density, state: State, most_steps: int, rng: np.random.Generator
) -> tuple[State, dict[str, float], list[tuple[np.ndarray, np.ndarray]]]:
    """The next state, its statistics, and the positions and gradients on an accepted path."""
    if state.propose and rng.uniform() < state.jump_rate:
        state = jump(density, state, state.propose, rng)
    step = state.step_size * rng.uniform(*STEP_JITTER)
    wanted = state.trajectory.length * rng.uniform(*LENGTH_JITTER) / step
    steps = int(np.clip(wanted + rng.uniform(), 1, most_steps))
    metric, position, (drift, kick) = state.metric, state.position, state.trajectory.times(step)
    force, initial = metric.force(state.gradient), rng.normal(size=len(position))
    if state.momentum is not None:
        kept = state.trajectory.persistence
        initial = kept * state.momentum + np.sqrt(1 - kept**2) * initial
    momentum, path = initial.copy(), []
    energy = momentum @ momentum / 2 - state.log_density
    with np.errstate(all="ignore"):
        for _ in range(steps):
            momentum += kick * force
            position = position + metric.move(drift * momentum)
            log_density, gradient = density(position)
            force = metric.force(gradient)
            momentum += kick * force
            path.append((position, gradient))
            error = momentum @ momentum / 2 - log_density - energy
            if diverging := not error < DIVERGENT:
                break
    acceptance = 0.0 if diverging else float(np.exp(-np.maximum(0.0, error)))
    if accepted := rng.uniform() < acceptance:
        state = replace(state, position=position, log_density=log_density, gradient=gradient)
    # Turning back after a refusal is what keeps the posterior invariant.
    state = replace(state, momentum=momentum if accepted else -initial)
    statistics = {
        "lp": state.log_density,
        "acceptance_rate": acceptance,
        "step_size": state.step_size,
        "tree_depth": np.ceil(np.log2(len(path) + 1)),
        "n_steps": len(path),
        "diverging": float(diverging),
        "energy": energy + error if accepted else energy,
    }
    return state, statistics, path if accepted else []


def jump(density: Density, state: State, propose: Proposer, rng: np.random.Generator) -> State:
    """A Metropolis move, which crosses a gap between lobes however deep it is."""
    position, log_odds = propose(state.position, rng)
    log_density, gradient = density(position)
    if -rng.exponential() < log_density - state.log_density + log_odds:
        return replace(state, position=position, log_density=log_density, gradient=gradient)
    return state


def draw(
    density: Density, state: State, sampler: Sampler, size: int, rng: np.random.Generator
) -> Iterator[tuple[State, dict[str, float]]]:
    for _ in range(size):
        state, statistics, _ = transition(density, state, 2**sampler.max_treedepth, rng)
        yield state, statistics


def adapt_step(
    density: Density, state: State, sampler: Sampler, size: int, rng: np.random.Generator
) -> tuple[State, np.ndarray]:
    """Run `size` iterations that steer the step size to the target acceptance rate.

    Also returns the positions and the gradients of their accepted paths.
    """
    most_steps = 2 ** min(sampler.max_treedepth, EXPLORING_DEPTH)
    visited = [(state.position, state.gradient)]
    for iteration in range(state.adapted, state.adapted + size):
        state, statistics, path = transition(density, state, most_steps, rng)
        visited += path
        # Robbins-Monro: the corrections shrink, so the last value is already an average.
        change = (statistics["acceptance_rate"] - sampler.adapt_delta) * 3 / (iteration + 6)
        state = replace(state, step_size=min(state.step_size * np.exp(change), LONGEST_STEP))
    return state, np.swapaxes(visited, 0, 1)
