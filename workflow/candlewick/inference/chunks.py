"""The likelihood of a catalogue that is too large to load, added up over chunks of it."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from candlewick.inference import rows
from candlewick.inference.engine import Loader, map_on
from candlewick.inference.stan import Values

CHUNK = 10_000  # rows, which take 0.4 GB
LIKELIHOOD = "log_likelihood"


@dataclass(frozen=True)
class Evaluated:
    """A catalogue's log likelihood at some points."""

    totals: np.ndarray
    gradients: np.ndarray
    moments: dict[str, np.ndarray]  # over the points: each supernova's mean and mean square


def in_order(data: Values) -> np.ndarray:
    """The supernovae, with similar ones together."""
    return np.argsort(data["peer_of"][rows.firsts(data)], kind="stable")


def evaluate(
    load_model: Loader,
    data: Values,
    points: np.ndarray,
    names: Collection[str] = (),
    with_gradients: bool = True,
    threads: int = 1,
) -> Evaluated:
    """At these rows of `packed`. Each chunk is loaded once, which costs dozens of gradients.

    `names` are the variables of which moments are wanted.
    """

    def of_chunk(objects: np.ndarray, weight: float = 1.0) -> Evaluated:
        model, size = load_model(rows.take(data, objects, weight)), len(objects)
        totals, gradients, moments = np.zeros(len(points)), np.zeros(points.shape), {}
        if names:
            found = model.generate(points, {*names, LIKELIHOOD})
            totals = found[LIKELIHOOD][:, :size].sum(axis=1) * weight
            moments = {k: np.stack([found[k], found[k] ** 2]).mean(axis=1)[:, :size] for k in names}
        if with_gradients:
            totals, gradients = map(np.array, zip(*map(model.density, points), strict=True))
        return Evaluated(totals, gradients, moments)

    order = in_order(data)
    parts = list(map_on(threads, of_chunk, np.array_split(order, -(-int(data["N"]) // CHUNK))))
    prior, back = of_chunk(order[:1], 0.0), np.argsort(order)  # every chunk has counted that
    return Evaluated(
        np.sum([part.totals - prior.totals for part in parts], axis=0),
        np.sum([part.gradients - prior.gradients for part in parts], axis=0),
        {name: np.hstack([part.moments[name] for part in parts])[:, back] for name in names},
    )
