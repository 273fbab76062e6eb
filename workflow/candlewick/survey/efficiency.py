"""Monte Carlo estimates of the selected share of a population.

Each holds its random numbers fixed, so that its error changes smoothly from draw to draw. Each
gives one estimate from all events and one from each of `REPLICATES` independent parts of them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from candlewick.core import seeds
from candlewick.errors import InputError, some
from candlewick.survey import selection
from candlewick.survey.options import PoolFile, Reweighting
from candlewick.survey.population import (
    REPLICATES,
    Draw,
    Events,
    Population,
    Selector,
    uniforms,
)

TINY = 1e-300
POOL_FACTOR = 4  # unequal weights waste most of a pool
_ALL_AND_EACH = np.column_stack([np.full(REPLICATES, 1 / REPLICATES), np.eye(REPLICATES)])

# A draw -> efficiencies, by group and then by estimate.
Estimator = Callable[[Draw], np.ndarray]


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


@dataclass(frozen=True)
class Stratum:
    """One sample, with its true selection and the means to integrate that."""

    population: Population
    estimate: Estimator
    detection: np.ndarray | None = None  # of the real objects, if the fit assumed another

    @classmethod
    def of(cls, population: Population, estimate: Estimator, select: Selector | None) -> "Stratum":
        return cls(population, estimate, select(population.observed) if select else None)

    def log_weight(self, draw: Draw) -> np.ndarray:
        population = self.population
        divisor, normal = population.approximate(draw)
        ratio = divisor[:, None] / (population.epsilon + TINY + self.estimate(draw))
        if self.detection is not None:
            ratio *= self.detection / (population.assumed(draw, population.observed) + 1e-100)
        # Only the normal component of a mixture is selected.
        normal = np.atleast_2d(normal)[..., None]
        kept = np.sum(normal * ratio.reshape(*normal.shape[:2], -1), axis=0)
        other = np.maximum(1 - normal.sum(axis=0), 0)
        return population.counts[: len(kept)] @ np.log(other + kept)


def strata(
    populations: Mapping[str, Population],
    settings: Reweighting,
    centre: Draw,
    seed: int,
    lists: Mapping[str, pd.DataFrame] | None = None,
) -> list[Stratum]:
    """`centre` is a typical draw, and `lists` holds the datasets of events."""
    parts, pool_size = [], POOL_FACTOR * settings.points
    for name, population in populations.items():
        rng = np.random.default_rng(seeds.derive(seed, name))
        spec = settings.function_of(name)
        select = selection.selector(spec, lists) if spec else None
        select = select and _after_cuts(select, population)
        if pool := settings.pools.get(name):
            if not select:
                raise InputError(
                    f"reweight.pools.{name}: real objects need an efficiency too. Add "
                    f"reweight.selection.{name}, for example with `form: measured`."
                )
            rows = _pool_rows((lists or {})[pool.events], pool, select)
            if population.windows:
                rows["selected"] *= population.windows.passes(rows)
            estimate = file_pool(population, rows, pool_size, centre, rng)
        elif settings.route == "pool":
            numbers = uniforms(population, pool_size, rng)
            estimate = simulated_pool(population, select, numbers, centre)
        else:
            numbers = uniforms(population, settings.points, rng)
            estimate = direct(population, select, numbers, settings.control_variate)
        parts.append(Stratum.of(population, estimate, select))
        if (found := parts[-1].detection) is None:
            continue
        if np.isnan(found).any():
            raise InputError(
                f"reweight.selection: the function of {name} uses a column that the table leaves "
                "unknown. Fill in mag_limit, or take it out of `plane`."
            )
        if not found.all():
            redshifts = [f"{z:.4g}" for z in population.observed["z"][found == 0]]
            raise InputError(
                f"reweight.selection: the function of {name} could never have found the supernovae "
                f"at z = {some(redshifts)}. Widen it, or cut them."
            )
    return parts


def _after_cuts(select: Selector, population: Population) -> Selector:
    if not (windows := population.windows):
        return select
    return lambda events: select(events) * windows.passes(events)


def _pool_rows(rows: pd.DataFrame, pool: PoolFile, select: Selector) -> pd.DataFrame:
    """The events with their density, and the simulation's own verdict if it has one."""
    events = {str(name): column.to_numpy() for name, column in rows.select_dtypes("number").items()}
    if pool.density:
        rows = rows.assign(log_density=selection.load(pool.density)(events))
    if "log_density" not in rows:
        raise InputError(
            f"{pool.events}: give it a log_density column, or set the pool's `density`."
        )
    if (bad := ~np.isfinite(rows[["mb", "x1", "c", "log_density"]]).all(axis=1)).any():
        raise InputError(
            f"{pool.events}, line {bad.idxmax()}: a pool's event needs mb, x1, c and a finite "
            "log density. Fill them in, or remove it."
        )
    has_verdict = "search_mask" in rows
    return rows.assign(
        selected=selection.passed(rows, pool.mask) if has_verdict else select(events)
    )
