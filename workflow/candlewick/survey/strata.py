"""Pairing each sample of a fit with its selection function and its Monte Carlo route."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from candlewick.core import seeds
from candlewick.errors import InputError, some
from candlewick.survey import efficiency, functions
from candlewick.survey.options import PoolFile, Reweighting
from candlewick.survey.population import Cut, Draw, Population, Selector
from candlewick.survey.weights import Stratum

POOL_FACTOR = 4  # unequal weights waste most of a pool


def build(
    populations: Mapping[str, Population],
    settings: Reweighting,
    centre: Draw,
    seed: int,
    lists: Mapping[str, pd.DataFrame] | None = None,
) -> list[Stratum]:
    """`centre` is a typical draw, and `lists` holds the datasets of events."""
    strata, pool_size = [], POOL_FACTOR * settings.points
    for name, population in populations.items():
        rng = np.random.default_rng(seeds.derive(seed, name))
        spec = settings.function_of(name)
        select = functions.build(spec, lists) if spec else None
        select = select and _after_cuts(select, population)
        if pool := settings.pools.get(name):
            if not select:
                raise InputError(
                    f"reweight.pools.{name}: real objects need an efficiency too. Add "
                    f"reweight.selection.{name}, for example with `form: measured`."
                )
            rows = _pool_rows((lists or {})[pool.events], pool, select)
            if isinstance(population, Cut):
                rows["selected"] *= population.passes({k: rows[k].values for k in ("x1", "c")})
            estimate = efficiency.file_pool(population, rows, pool_size, centre, rng)
        elif settings.route == "pool":
            numbers = efficiency.uniforms(population, pool_size, rng)
            estimate = efficiency.simulated_pool(population, select, numbers, centre)
        else:
            numbers = efficiency.uniforms(population, settings.points, rng)
            estimate = efficiency.direct(population, select, numbers, settings.control_variate)
        strata.append(Stratum.of(population, estimate, select))
        if (found := strata[-1].detection) is None:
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
    return strata


def _after_cuts(select: Selector, population: Population) -> Selector:
    if not isinstance(population, Cut):
        return select
    return lambda events: select(events) * population.passes(events)


def _pool_rows(rows: pd.DataFrame, pool: PoolFile, select: Selector) -> pd.DataFrame:
    """The events with their density, and the simulation's own verdict if it has one."""
    events = {str(name): column.to_numpy() for name, column in rows.select_dtypes("number").items()}
    if pool.density:
        rows = rows.assign(log_density=functions.load(pool.density)(events))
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
        selected=functions.passed(rows, pool.mask) if has_verdict else select(events)
    )
