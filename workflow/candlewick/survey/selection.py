"""Selection functions, and Monte Carlo estimates of the share of a population that they keep.

Each estimator holds its random numbers fixed, so that its error changes smoothly from draw to draw.
It gives one estimate from all events and one from each of `REPLICATES` independent parts of them.
"""

import runpy
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression, least_squares
from scipy.special import logsumexp, ndtr, softmax

from candlewick.core import seeds
from candlewick.data.formats import sheet
from candlewick.errors import InputError, some
from candlewick.survey import options
from candlewick.survey.depths import SampleCut
from candlewick.survey.population import (
    REPLICATES,
    Draw,
    Events,
    Population,
    SelectedSample,
    Selector,
    column,
    uniforms,
)

BIN = 0.25  # magnitudes, of a measured efficiency
CLOSEST_POINTS, MOST_EVENTS = 32, 20_000  # events a supernova, and in all, to fit a cut to
WIDTHS = (0.02, 5.0)  # magnitudes, of that cut
TINY = 1e-300
POOL_FACTOR = 4  # unequal weights waste most of a pool
_ALL_AND_EACH = np.column_stack([np.full(REPLICATES, 1 / REPLICATES), np.eye(REPLICATES)])

# A draw -> efficiencies, by group and then by estimate.
Estimator = Callable[[Draw], np.ndarray]


def selector(spec: options.Function, lists: Mapping[str, pd.DataFrame] | None = None) -> Selector:
    """`lists` holds the datasets of events, by name."""
    if isinstance(spec, options.Python):
        return _checked(load(spec.function), spec.function)
    plane = spec.plane
    if isinstance(spec, options.Threshold):
        return lambda events: (project(plane, events) < spec.limit).astype(np.float32)
    if isinstance(spec, options.ErrorFunction):
        return lambda events: (
            spec.plateau * ndtr((spec.limit - project(plane, events)) / spec.width)
        )
    if isinstance(spec, options.Measured):
        values, efficiencies = measure((lists or {})[spec.events], spec)
    else:
        values, efficiencies = _tabulated(spec)
    return lambda events: np.interp(project(plane, events), values, efficiencies)


def project(plane: Mapping[str, float], events: Events) -> np.ndarray:
    if lacking := [name for name in plane if name not in events]:
        raise InputError(
            f"plane.{lacking[0]}: events have no such column. Use {', '.join(events)}."
        )
    first, *others = (factor * events[name] for name, factor in plane.items())
    return sum(others, first)


def load(named: str) -> Callable[[Events], np.ndarray]:
    """The user's function `file.py:name`."""
    path, _, name = named.rpartition(":")
    if not callable(function := runpy.run_path(path).get(name)):
        raise InputError(f"{path}: defines no function {name}. Correct the name in the config.")
    return function


def _checked(function: Selector, named: str) -> Selector:
    def select(events: Events) -> np.ndarray:
        shape = np.broadcast_shapes(*map(np.shape, events.values()))
        whole = {name: np.broadcast_to(one, shape) for name, one in events.items()}
        found = np.asarray(function(whole), dtype=float)
        if found.shape != shape or not (found.min() >= 0 and found.max() <= 1):
            raise InputError(f"{named}: make it return a probability, 0 to 1, for each event.")
        return found

    return select


def _tabulated(spec: options.Tabulated) -> tuple[np.ndarray, np.ndarray]:
    rows = pd.DataFrame(spec.points, index=range(1, len(spec.points) + 1))
    if spec.file:
        rows = sheet.read_cells(spec.file).iloc[:, :2].apply(pd.to_numeric, errors="coerce")
    where = f"{spec.file}, line" if spec.file else "points, entry"
    if rows.shape[1] < 2 or len(rows) < 2:
        raise InputError(
            f"{spec.file or 'points'}: give two or more pairs of value and efficiency."
        )
    values, efficiencies = rows.iloc[:, 0], rows.iloc[:, 1]
    if (bad := values.isna() | (values.diff() <= 0) | ~efficiencies.between(0, 1)).any():
        raise InputError(
            f"{where} {bad.idxmax()}: give rising values, each with an efficiency from 0 to 1."
        )
    return values.to_numpy(), efficiencies.to_numpy()


def passed(rows: pd.DataFrame, mask: int) -> np.ndarray:
    return (rows["search_mask"].fillna(0).to_numpy(int) & mask) == mask


def measure(rows: pd.DataFrame, spec: options.Measured) -> tuple[np.ndarray, np.ndarray]:
    """The selected share of events in bins, made to fall steadily and never to reach zero."""
    if "search_mask" not in rows or not passed(rows, spec.mask).any():
        raise InputError(
            f"{spec.events}: no event has a search_mask with the bits of {spec.mask}. "
            "Set columns.search_mask, or `mask`."
        )
    values = project(spec.plane, {name: one.to_numpy() for name, one in rows.items()})
    events = pd.DataFrame({"value": values, "kept": passed(rows, spec.mask)}).dropna()
    bins = events.groupby(events["value"] // BIN)
    sizes = bins.size().to_numpy()
    share = (bins["kept"].sum().to_numpy() + 0.5) / (sizes + 1)
    falling = isotonic_regression(share, weights=sizes, increasing=False).x
    return bins["value"].mean().to_numpy(), falling


def closest_cut(
    sample: SelectedSample, select: Selector, draw: Draw, rng: np.random.Generator
) -> SampleCut:
    """The error function on a plane that comes closest to `select`, but for a plateau."""
    events = sample.events(draw, sample.nodes(uniforms(sample, CLOSEST_POINTS, rng)))
    guess = sample.depths.limit if sample.is_selected else np.median(sample.observed["mb"])
    kept = select(events)
    columns = np.broadcast_arrays(column(guess) - events["mb"], events["x1"], events["c"], kept)
    thinned = slice(None, None, 1 + kept.size // MOST_EVENTS)
    margin, x1, c, true = (np.ravel(one)[thinned].astype(float) for one in columns)

    def misses(values: np.ndarray) -> np.ndarray:
        shift, width, a, b, plateau = values
        fitted = plateau * ndtr((margin + shift - a * x1 - b * c) / width)
        # Square roots give the faint tail, where efficiencies are small, its due.
        return np.sqrt(fitted + 1e-12) - np.sqrt(true + 1e-12)

    bounds = ([-10, WIDTHS[0], -1, -5, 0], [10, WIDTHS[1], 1, 5, 1])
    shift, width, a, b, _ = least_squares(misses, [0.0, 0.5, 0.0, 0.0, 0.9], bounds=bounds).x
    return SampleCut(np.resize(guess + shift, len(sample.rows)), width, a, b)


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
        events = population.events(draw, nodes)
        found = _means(select(events) if select else population.assumed(draw, events))
        if not control:
            return found
        integrand, exact = population.control(draw, nodes)
        rough = _means(integrand)
        # A ratio estimate, which stays positive; a far smaller control would only add noise.
        share = found / np.maximum(np.maximum(rough, found), TINY)
        return found - share * (rough - exact[:, None])

    return estimate


def simulated_pool(
    population: Population, select: Selector | None, numbers: np.ndarray, centre: Draw
) -> Estimator:
    """Eq. 32, with events simulated once about the draw `centre`."""
    wide = population.widened(centre)
    events = population.events(wide, population.nodes(numbers))
    kept = select(events) if select else None
    return _pool(population, events, population.log_density(wide, events), kept)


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
        return _means(weights * selected) / np.maximum(_means(weights), TINY)

    return estimate


@dataclass(frozen=True)
class Stratum:
    """One sample, with its true selection and the means to integrate that."""

    population: Population
    estimate: Estimator
    detection: np.ndarray | None  # of the real objects, if the fit assumed another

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
    settings: options.Reweighting,
    centre: Draw,
    seed: int,
    lists: Mapping[str, pd.DataFrame] | None = None,
) -> list[Stratum]:
    """`centre` is a typical draw, and `lists` holds the datasets of events."""
    parts, pool_size = [], POOL_FACTOR * settings.points
    for name, population in populations.items():
        rng = np.random.default_rng(seeds.derive(seed, name))
        spec = settings.function_of(name)
        select = _after_cuts(selector(spec, lists), population) if spec else None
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
        detection = _of_real_objects(select, population, name) if select else None
        parts.append(Stratum(population, estimate, detection))
    return parts


def _of_real_objects(select: Selector, population: Population, name: str) -> np.ndarray:
    found = select(population.observed)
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
    return found


def _after_cuts(select: Selector, population: Population) -> Selector:
    if not (windows := population.windows):
        return select
    return lambda events: select(events) * windows.passes(events)


def _pool_rows(rows: pd.DataFrame, pool: options.PoolFile, select: Selector) -> pd.DataFrame:
    """The events with their density, and the simulation's own verdict if it has one."""
    events = {str(name): column.to_numpy() for name, column in rows.select_dtypes("number").items()}
    if pool.density:
        rows = rows.assign(log_density=load(pool.density)(events))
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
    return rows.assign(selected=passed(rows, pool.mask) if has_verdict else select(events))
