"""What reweighting needs to know of a model: how it makes events, and what its fit assumed."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy.stats import qmc

Draw = Mapping[str, Any]
# Column -> values, with a row for each group of objects and a column for each simulated event.
Events = Mapping[str, np.ndarray]
Selector = Callable[[Events], np.ndarray]

REPLICATES = 4
BITS = 23  # what single precision holds


class Population(Protocol):
    """The objects of one sample, in groups whose members share an efficiency."""

    dimensions: int  # random numbers that make one event
    counts: np.ndarray  # objects in each group
    epsilon: float  # added to every efficiency
    observed: Events  # one real event of each group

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


@runtime_checkable
class Cut(Protocol):
    """A population whose fit allows for the analysis's cuts, as any other selection then must."""

    def passes(self, events: Events) -> np.ndarray: ...


class SelectedSample(Population, Protocol):
    """A sample of supernovae, each a group of its own."""

    rows: np.ndarray  # in the table
    is_selected: bool  # whether the fit gave it a magnitude limit
    is_fitted: bool  # whether that limit was a parameter
    limit: np.ndarray  # each supernova's, on mb, as a column


def uniforms(population: Population, points: int, rng: np.random.Generator) -> np.ndarray:
    """Scrambled Sobol points, shifted digit by digit so that groups err independently."""
    size, groups = population.dimensions, len(population.counts)
    parts = []
    for _ in range(REPLICATES):
        net = qmc.Sobol(size, bits=BITS, seed=rng).random(points // REPLICATES).T * 2**BITS
        shift = rng.integers(2**BITS, size=(size, groups, 1), dtype=np.int32)
        parts.append(net.astype(np.int32)[:, None] ^ shift)
    return (np.concatenate(parts, axis=2).astype(np.float32) + 0.5) / 2**BITS
