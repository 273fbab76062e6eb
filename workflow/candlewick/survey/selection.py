"""Selection functions: the probability that an event is kept, and the cut that comes closest."""

import runpy
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression, least_squares
from scipy.special import ndtr

from candlewick.data.formats import sheet
from candlewick.errors import InputError
from candlewick.survey import options
from candlewick.survey.depths import SampleCut
from candlewick.survey.population import Draw, Events, SelectedSample, Selector, column, uniforms

BIN = 0.25  # magnitudes, of a measured efficiency
CLOSEST_POINTS, MOST_EVENTS = 32, 20_000  # events a supernova, and in all, to fit a cut to
WIDTHS = (0.02, 5.0)  # magnitudes, of that cut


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
