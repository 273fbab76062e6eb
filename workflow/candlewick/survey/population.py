"""What a model brings to a survey: how a draw of its parameters makes supernovae.

Reweighting, predictive checks and calibration all ask a `SelectedSample` for their events.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import numpy as np
from scipy.special import ndtr

if TYPE_CHECKING:
    from candlewick.data.catalogue import Catalogue
    from candlewick.data.table import Table
    from candlewick.survey.cuts import Windows
    from candlewick.survey.depths import Depths

Draw = Mapping[str, Any]
# Column -> values, with a row for each group of objects and a column for each simulated event.
Events = Mapping[str, np.ndarray]
Selector = Callable[[Events], np.ndarray]
Value = TypeVar("Value")

MEASURED = ("mb", "x1", "c")
REPLICATES = 4  # independent parts of the events, whose differences show their noise
BITS = 23  # what single precision holds
WIDENING = 1.2  # of every scatter, in a pool


class Population(Protocol):
    """The objects of one sample, in groups whose members share an efficiency."""

    dimensions: int  # random numbers that make one event
    counts: np.ndarray  # objects in each group
    epsilon: float  # added to every efficiency
    observed: Events  # one real event of each group
    windows: Windows | None  # the cuts that the fit allows for, as any other selection then must

    def nodes(self, uniforms: np.ndarray) -> Any:
        """What is kept of uniform numbers (dimension, group, event), for use with every draw."""

    def events(self, draw: Draw, nodes: Any) -> Events:
        """Events as they would be measured, before selection."""

    def log_density(self, draw: Draw, events: Events) -> np.ndarray:
        """Their log density, up to a constant for each group."""

    def widened(self, draw: Draw) -> Draw:
        """A draw whose events cover those of its neighbours, to make a pool from."""

    def assumed(self, draw: Draw, events: Events) -> np.ndarray:
        """The selection function of the fit."""

    def approximate(self, draw: Draw) -> tuple[np.ndarray, np.ndarray]:
        """What the fit divided each group by, and the probability that selection applies to it.

        If each object has a group for each component of a mixture, the second has a row for each.
        """

    def control(self, draw: Draw, nodes: Any) -> tuple[np.ndarray, np.ndarray]:
        """The approximation's own integrand at these nodes, and its exact mean."""


class SelectedSample(Population):
    """One sample of a fitted catalogue, whose model supplies the events.

    Each real supernova stands for those that could have been seen at its redshift, in its host and
    with its errors. It is a group of its own, or `copies` of them if it is a mixture.
    """

    windows: Windows | None = None

    def __init__(
        self, table: Table, depths: Depths, rows: np.ndarray, epsilon: float, copies: int = 1
    ) -> None:
        self.rows, self.epsilon = rows, epsilon
        self.row_of = np.tile(rows, copies)  # each group's supernova
        self.counts, self.depths = np.ones(len(self.row_of)), depths.of_rows(self.row_of)
        self.is_selected = bool(depths.selected[rows[0]])
        self.is_fitted = bool(depths.limit_of[rows[0]] < len(depths.fitted))
        self.known = {name: column(table[name][self.row_of]) for name in ("z", "mag_limit")}
        self.observed: Events = {
            name: column(table[name][self.row_of]) for name in MEASURED
        } | self.known

    @abstractmethod
    def zero_point(self, draw: Draw) -> np.ndarray:
        """Each group's magnitude before the x1 and colour terms."""

    @abstractmethod
    def candidates(self, draw: Draw, size: int, rng: np.random.Generator) -> Events:
        """That many events for each group, before selection."""

    def widened(self, draw: Draw) -> Draw:
        return {**draw, "widening": WIDENING}

    def assumed(self, draw: Draw, events: Events) -> np.ndarray:
        chance = self._detected(draw, events) if self.is_selected else np.ones_like(events["mb"])
        return chance * self.windows.passes(events) if self.windows else chance

    def p_normal(self, draw: Draw) -> np.ndarray:
        """The chance that each is a normal Ia, from what the Stan program generates."""
        other = draw["p_outlier"] + draw.get("p_contaminant", 0.0)
        return np.asarray(np.clip(1 - other[self.row_of], 0, 1))

    def _detected(self, draw: Draw, events: Events) -> np.ndarray:
        limit, width = self.depths.at(draw)
        margin = column(limit) - events["mb"]
        for name, slope in (("x1", self.depths.a), ("c", self.depths.b)):
            if slope.any():
                margin = margin - column(slope) * events[name]
        return np.asarray(ndtr(margin / column(width)))


def uniforms(population: Population, points: int, rng: np.random.Generator) -> np.ndarray:
    """Scrambled Sobol points, shifted digit by digit so that groups err independently."""
    from scipy.stats import qmc  # slow to import, and no simulator needs it

    size, groups = population.dimensions, len(population.counts)
    parts = []
    for _ in range(REPLICATES):
        net = qmc.Sobol(size, bits=BITS, seed=rng).random(points // REPLICATES).T * 2**BITS
        shift = rng.integers(2**BITS, size=(size, groups, 1), dtype=np.int32)
        parts.append(net.astype(np.int32)[:, None] ^ shift)
    return (np.concatenate(parts, axis=2).astype(np.float32) + 0.5) / 2**BITS


def rows_by_sample(
    catalogue: Catalogue, most: int | None, among: np.ndarray | bool = True
) -> Iterator[tuple[str, np.ndarray]]:
    """Each sample's name and rows. With `most`, those are thinned to about that many."""
    for index, name in enumerate(catalogue.samples):
        if (rows := np.flatnonzero((catalogue.sample_of == index) & among)).size:
            yield name, rows[:: -(-len(rows) // most)] if most else rows


def column(values: Any, dtype: Any = np.float32) -> np.ndarray:
    # Single precision halves the time, and errs far less than the Monte Carlo does.
    return np.asarray(values, dtype=dtype)[..., None]


def matrices(six: np.ndarray) -> np.ndarray:
    """Covariances of (mB, x1, c), from columns of mm, xx, cc, mx, mc and xc."""
    return six[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


class Remembered(Generic[Value]):
    """Many questions in turn are about the same draw, so this keeps the answer for the last."""

    def __init__(self, function: Callable[[Draw], Value]) -> None:
        self._function = function
        self._last: tuple[Draw, Value] | None = None

    def __call__(self, draw: Draw) -> Value:
        if (last := self._last) is None or last[0] is not draw:
            last = self._last = draw, self._function(draw)
        return last[1]
