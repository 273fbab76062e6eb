"""Monte Carlo estimates of the selected share of a population.

Each holds its random numbers fixed, so that its error changes smoothly from draw to draw. Each
gives one estimate from all events and one from each of `REPLICATES` independent parts of them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax
from scipy.stats import qmc

from candlewick.errors import InputError
from candlewick.survey.population import Draw, Events, Population, Selector

REPLICATES = 4
BITS = 23  # what single precision holds
_ALL_AND_EACH = np.column_stack([np.full(REPLICATES, 1 / REPLICATES), np.eye(REPLICATES)])

# A draw -> efficiencies, by group and then by estimate.
Estimator = Callable[[Draw], np.ndarray]


def uniforms(population: Population, points: int, rng: np.random.Generator) -> np.ndarray:
    """Scrambled Sobol points, shifted digit by digit so that groups err independently."""
    size, groups = population.dimensions, len(population.counts)
    parts = []
    for _ in range(REPLICATES):
        net = qmc.Sobol(size, bits=BITS, seed=rng).random(points // REPLICATES).T * 2**BITS
        shift = rng.integers(2**BITS, size=(size, groups, 1), dtype=np.int32)
        parts.append(net.astype(np.int32)[:, None] ^ shift)
    return (np.concatenate(parts, axis=2).astype(np.float32) + 0.5) / 2**BITS


def _means(values: np.ndarray) -> np.ndarray:
    """Each row's mean, and then that of each replicate. Products are far quicker than `mean`."""
    size = values.shape[1] // REPLICATES
    sums = values.reshape(-1, size) @ np.ones(size, np.float32)
    return sums.reshape(-1, REPLICATES) @ _ALL_AND_EACH / size


def direct(
    population: Population, select: Selector | None, numbers: np.ndarray, control: bool
) -> Estimator:
    """Eq. 30. With no `select`, the fit's own selection function is used."""
    nodes = population.nodes(numbers)

    def estimate(draw: Draw) -> np.ndarray:
        found = _means(
            (select or partial(population.assumed, draw))(population.events(draw, nodes))
        )
        if not control:
            return found
        integrand, exact = population.control(draw, nodes)
        rough = _means(integrand)
        # A ratio estimate, which stays positive; a far smaller control would only add noise.
        return found - found / np.maximum(np.maximum(rough, found), 1e-300) * (
            rough - exact[:, None]
        )

    return estimate


def simulated_pool(
    population: Population, select: Selector | None, numbers: np.ndarray, centre: Draw
) -> Estimator:
    """Eq. 32, with events simulated once about the draw `centre`."""
    wide = population.widened(centre)
    events = population.events(wide, population.nodes(numbers))
    return _pool(
        population, events, population.log_density(wide, events), select and select(events)
    )


def file_pool(
    population: Population,
    rows: pd.DataFrame,
    points: int,
    centre: Draw,
    rng: np.random.Generator,
) -> Estimator:
    """Eq. 32, with a simulation's events: `mb x1 c log_density selected`.

    Each group takes those events that its own population could have made. An event belongs to
    one replicate only, so that the replicates show the noise of the file itself.
    """
    wide, groups = population.widened(centre), len(population.counts)
    each, picks, densities = points // REPLICATES, [], []
    for part in np.array_split(rng.permutation(len(rows)), REPLICATES):
        columns = {name: rows[name].to_numpy()[None, part] for name in ("mb", "x1", "c")}
        target = population.log_density(wide, columns)
        log_weights = target - rows["log_density"].to_numpy()[part]
        effective = np.exp(2 * logsumexp(log_weights, 1) - logsumexp(2 * log_weights, 1))
        if effective.min() < 2:
            raise InputError(
                f"a pool has hardly any events like the supernova at z = "
                f"{population.observed['z'][effective.argmin(), 0]:.4g}. Simulate more, over a "
                "wider range, or check its density."
            )
        marks = (rng.uniform(size=(groups, 1)) + np.arange(each)) / each
        edges = softmax(log_weights, axis=1).cumsum(axis=1)[:, :-1]
        chosen = np.array([np.searchsorted(*pair) for pair in zip(edges, marks, strict=True)])
        picks.append(part[chosen])
        densities.append(np.take_along_axis(target, chosen, axis=1))
    events = {
        name: rows[name].to_numpy()[np.hstack(picks)] for name in ("mb", "x1", "c", "selected")
    }
    return _pool(population, events, np.hstack(densities), events["selected"])


def _pool(
    population: Population, events: Events, log_density: np.ndarray, kept: np.ndarray | None
) -> Estimator:
    def estimate(draw: Draw) -> np.ndarray:
        log_weights = population.log_density(draw, events) - log_density
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        selected = population.assumed(draw, events) if kept is None else kept
        # Dividing by the weights' own mean makes a complete sample's efficiency exactly one.
        return _means(weights * selected) / np.maximum(_means(weights), 1e-300)

    return estimate
