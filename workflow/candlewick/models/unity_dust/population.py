"""One sample's supernovae as a posterior draw would make them, before selection.

Each real supernova stands for those that could have been seen at its redshift, in its host and
with its errors. It serves both the predictive checks and reweighting.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from candlewick.data.table import Table
from candlewick.inference.problem import Problem
from candlewick.models.unity_dust import likelihood
from candlewick.models.unity_dust.depths import NO_LIMIT, Depths
from candlewick.models.unity_dust.laws import Components, Laws
from candlewick.models.unity_dust.likelihood import Draw
from candlewick.models.unity_dust.options import UnityDust

Events = Mapping[str, np.ndarray]

WIDENING = 1.2  # of every scatter, in a pool
MEASURED = ("mb", "x1", "c")
EXACT_NODES = 40  # of the quadrature over dust, for a control variate


def populations(
    table: Table, options: UnityDust, most: int | None = None, weighed: Problem | None = None
) -> dict[str, "SamplePopulation"]:
    """Sample name -> its population. With `most`, each is thinned to about that many.

    `weighed` is a problem whose draws are to be reweighted. Its limits count, and a supernova then
    has a group for each mode that is normalised by its own efficiency.
    """
    laws, by_mode = Laws.of(table, options), bool(weighed) and options.normalises_each_mode
    states, found = _States(replace(laws, depths=_depths_in(weighed)) if weighed else laws), {}
    for index, name in enumerate(states.laws.catalogue.samples):
        rows = np.flatnonzero(states.laws.catalogue.sample_of == index)
        rows = rows[:: -(-len(rows) // most)] if most else rows
        found[name] = SamplePopulation(states, rows, by_mode)
    return found


def _depths_in(problem: Problem) -> Depths:
    """Tuning changes a problem's limits, and leaves the options as they were."""
    limit, width, k1, limit_of = (
        np.asarray(problem.data[key]) for key in ("limit_given", "width_given", "k1", "limit_of")
    )
    selected, fitted = limit < 0.75 * NO_LIMIT, list(problem.coords["limited_sample"])
    return Depths(0 * k1, k1, selected, limit, width, fitted, limit_of - 1, np.zeros((0, 4)))


@dataclass(frozen=True)
class _State:
    """The whole catalogue under one draw."""

    laws: Laws
    draw: Draw

    @cached_property
    def parts(self) -> Components:
        parts, wide = self.laws.at(self.draw), self.draw.get("widening", 1.0)
        spreads = {key: wide**2 * getattr(parts, key) for key in ("scatter", "covariance")}
        return replace(parts, dust=wide * parts.dust, **spreads)

    @cached_property
    def shifts(self) -> np.ndarray:
        """Of the systematics, by supernova and measurement."""
        derivatives = self.laws.catalogue.derivatives
        return (derivatives @ self.draw.get("systematic", np.zeros(derivatives.shape[2]))).T

    @cached_property
    def kept(self) -> np.ndarray:
        return likelihood.efficiency(self.laws, self.parts, self.draw, nodes=EXACT_NODES)


class _States:
    """Every sample asks about the same draw in turn, so the last one is remembered."""

    def __init__(self, laws: Laws) -> None:
        self.laws, self._last = laws, _State(laws, {})

    def __call__(self, draw: Draw) -> _State:
        if self._last.draw is not draw:
            self._last = _State(self.laws, draw)
        return self._last


def _column(values: Any) -> np.ndarray:
    # Single precision halves the time, and errs far less than the Monte Carlo does.
    return np.asarray(values, dtype=np.float32)[..., None]


class SamplePopulation:
    dimensions = 5

    def __init__(self, states: _States, rows: np.ndarray, by_mode: bool) -> None:
        self._states, self._laws = states, states.laws
        table, depths = self._laws.catalogue.table, self._laws.depths
        self.rows, self.epsilon = rows, self._laws.options.epsilon
        self._of = np.tile(rows, 1 + by_mode)  # each group's supernova
        self._mode = np.repeat(np.arange(2), len(rows))[:, None] if by_mode else None
        self.counts = np.ones(len(self._of))
        self.is_selected = bool(depths.selected[rows[0]])
        self.is_fitted = bool(depths.limit_of[rows[0]] < len(depths.fitted))
        self.limit = _column((depths.limit - depths.k0)[self._of])
        self._fixed = {name: _column(table[name][self._of]) for name in ("z", "mag_limit")}
        self.observed: Events = {k: _column(table[k][self._of]) for k in MEASURED} | self._fixed

    def zero_point(self, draw: Draw) -> np.ndarray:
        return np.asarray(draw["M_B"] + self._states(draw).parts.mu[self._of])

    def nodes(self, uniforms: np.ndarray) -> tuple[np.ndarray, ...]:
        """An exponential number, three normal ones, and a uniform one that picks the component."""
        return -np.log(uniforms[0]), *ndtri(uniforms[1:4]), uniforms[4]

    def candidates(self, draw: Draw, size: int, rng: np.random.Generator) -> Events:
        shape = (len(self._of), size)
        # If a mode's share is of those that were kept, all of a supernova's candidates have one.
        picks = rng.uniform(size=(shape[0], 1 if self._laws.options.normalises_each_mode else size))
        normals = rng.standard_normal((3, *shape), np.float32)
        return self.events(draw, (rng.standard_exponential(shape, np.float32), *normals, picks))

    def events(self, draw: Draw, nodes: tuple[np.ndarray, ...]) -> Events:
        state, (u, *normals, pick), rows = self._states(draw), nodes, self._of
        parts, component = state.parts, self._mode
        if component is None:
            component = (pick > parts.share[:-1, rows, None].cumsum(axis=0)).sum(axis=0)
        chosen = component, np.arange(len(rows))[:, None]
        mean = (parts.mean[:, rows] + state.shifts[rows]).astype(np.float32)
        root = np.linalg.cholesky(parts.covariance[:, rows]).astype(np.float32)
        events = {"reddening": _column(parts.dust[rows, 2]) * u, **self._fixed}
        for i, name in enumerate(MEASURED):
            centre = mean[..., i][chosen] + _column(parts.dust[rows, i]) * u
            events[name] = sum((root[..., i, j][chosen] * normals[j] for j in range(i + 1)), centre)
        return events

    def log_density(self, draw: Draw, events: Events) -> np.ndarray:
        """Events with no `reddening`, as in a DUMP, have no measurement errors."""
        state, rows = self._states(draw), self._of[:, None]
        parts = state.parts
        covariance = parts.covariance if "reddening" in events else parts.scatter
        component = np.arange(len(parts.share))[:, None, None]
        component = component if self._mode is None else self._mode[None]
        values = np.stack([events[name] for name in MEASURED], axis=-1) - state.shifts[rows]
        miss = values - parts.mean[component, rows]
        density = likelihood.Reddened(miss, covariance[component, rows], parts.dust[rows]).at()[0]
        return np.asarray(np.logaddexp.reduce(density + np.log(parts.share[component, rows])))

    def widened(self, draw: Draw) -> Draw:
        return {**draw, "widening": WIDENING}

    def passes(self, events: Events) -> np.ndarray:
        (x1_low, x1_high), (c_low, c_high) = self._laws.windows.tolist()
        x1, c = events["x1"], events["c"]
        return (x1_low <= x1) & (x1 <= x1_high) & (c_low <= c) & (c <= c_high)

    def assumed(self, draw: Draw, events: Events) -> np.ndarray:
        depths, shifts, rows = self._laws.depths, self._states(draw).shifts, self._of
        limit, width = depths.at(draw)
        reach = limit - depths.k0 + shifts[:, 0] + depths.k1 * shifts[:, 2]
        margin = _column(reach[rows]) - events["mb"] - _column(depths.k1[rows]) * events["c"]
        return np.asarray(ndtr(margin / _column(width[rows])) * self.passes(events))

    def _by_group(self, draw: Draw, by_component: np.ndarray) -> np.ndarray:
        if self._mode is None:
            return np.sum((self._states(draw).parts.share * by_component)[:, self._of], axis=0)
        return by_component[:, self.rows].ravel()

    def approximate(self, draw: Draw) -> tuple[np.ndarray, np.ndarray]:
        """`draw` must hold what `unity_dust.stan` generates."""
        other = draw["p_outlier"] + draw.get("p_contaminant", 0.0)
        normal = np.clip(1 - other[self._of], 0, 1)
        if self._mode is not None:
            normal *= self._by_group(draw, np.stack([1 - draw["p_slow"], draw["p_slow"]]))
            normal = normal.reshape(2, -1)
        # Stan lists it only if some sample is selected.
        kept = draw["p_detect"] if "p_detect" in draw else self._states(draw).kept
        return self.epsilon + self._by_group(draw, np.reshape(kept, (-1, len(other)))), normal

    def control(self, draw: Draw, nodes: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The fit's own selection, whose mean a quadrature gives for each supernova."""
        exact = self._by_group(draw, self._states(draw).kept)
        return self.assumed(draw, self.events(draw, nodes)), exact
