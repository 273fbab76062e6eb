"""A posterior ready to sample: a Stan model's data, where to start, and what to keep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from candlewick import cosmology
from candlewick.core import archive
from candlewick.core.files import PathLike

Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Start:
    """A guess at one Stan parameter's posterior.

    It places the chains and gives the first metric, which spares warm-up its slowest phase.
    A poor guess costs time and nothing else.
    """

    value: np.ndarray
    spread: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def near(
        cls,
        value: ArrayLike,
        spread: ArrayLike,
        bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
    ) -> "Start":
        return cls(*np.array(np.broadcast_arrays(value, spread, *bounds), dtype=float))

    @classmethod
    def of_cosmology(cls, name: str) -> "Start":
        free = cosmology.FREE_PARAMETERS[name]
        lower, upper = np.transpose([cosmology.BOUNDS[key] for key in free])
        return cls.near([cosmology.FIDUCIAL[key] for key in free], 0.03, (lower, upper))

    def unconstrained(self) -> tuple[np.ndarray, np.ndarray]:
        """The value and spread on the scale of Stan's own transform."""
        if np.isfinite(self.upper).all():
            width = self.upper - self.lower
            place = np.clip((self.value - self.lower) / width, 0.02, 0.98)
            return logit(place), np.minimum(self.spread / width / (place * (1 - place)), 1)
        if np.isfinite(self.lower).all():
            return np.log(self.value - self.lower), self.spread / (self.value - self.lower)
        return self.value, self.spread

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A value scattered more widely than the guess, so that R-hat can expose a stuck chain."""
        centre, spread = self.unconstrained()
        free = centre + spread * rng.uniform(-2, 2, np.shape(centre))
        if np.isfinite(self.upper).all():
            return self.lower + (self.upper - self.lower) * expit(free)
        return self.lower + np.exp(free) if np.isfinite(self.lower).all() else free


@dataclass(frozen=True)
class Problem:
    """What a model's `prepare` hands to the sampler.

    Attributes
    ----------
    data
        The variables of the Stan program's data block.
    starts
        A `Start` for every Stan parameter, in the order of their declaration.
    keep
        For each name in the outputs, the Stan variable whose draws it takes.
    """

    data: Mapping[str, Any]
    # Every Stan parameter, in the order of its declaration.
    starts: Mapping[str, Start]
    # Output name -> the Stan variable, or "variable[index]" or "variable[first:end]" (from 0).
    keep: Mapping[str, str]
    # Output name -> dimension name, for vectors; `coords` labels each dimension.
    dims: Mapping[str, str] = field(default_factory=dict)
    coords: Mapping[str, list[str]] = field(default_factory=dict)
    # Stan vectors with one value an object, of which only mean and variance are kept.
    per_object: tuple[str, ...] = ()
    # What the preparation found or decided, for the summary.
    metrics: Mapping[str, Any] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    # Estimate the evidence. The model must be all `packed`, and keep every constant.
    evidence: bool = False
    # Trajectories of one length suit it. The model must be all `packed`.
    fixed_length: bool = False
    # Start from its peak and the curvature there. The model must be all `packed`.
    from_peak: bool = False
    # `peak.start_at_peak` has put those in the data's map.
    at_peak: bool = False
    # Blocks of `packed` whose first element can have several lobes, each with the two ends of the
    # span in which to look for them. It needs `from_peak` and `fixed_length`. See climbing.py.
    lobed: Mapping[str, Sequence[float]] = field(default_factory=dict)
    # One of those, along which the widths change so much that a straight ridge too needs a chart.
    pinched: str = ""

    def initial_values(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {name: start.draw(rng) for name, start in self.starts.items()}

    def initial_metric(self) -> np.ndarray:
        return np.hstack([np.ravel(s.unconstrained()[1], "F") for s in self.starts.values()]) ** 2

    def sources(self) -> set[str]:
        """The Stan variables that `keep` names."""
        return {source.partition("[")[0] for source in self.keep.values()}

    def kept(self, found: Arrays) -> dict[str, np.ndarray]:
        """The outputs, from draws of those variables."""
        return {name: _picked(found, source) for name, source in self.keep.items()}

    def write(self, path: PathLike) -> None:
        notes = {key: value for key, value in vars(self).items() if key not in ("data", "starts")}
        starts = {name: list(vars(start).values()) for name, start in self.starts.items()}
        archive.write(path, notes, data=self.data, starts=starts)

    @classmethod
    def read(cls, path: PathLike) -> "Problem":
        notes, groups = archive.read(path)
        notes |= {key: tuple(notes[key]) for key in ("per_object", "remarks")}
        starts = {name: Start(*rows) for name, rows in groups["starts"].items()}
        return cls(data=groups["data"], starts=starts, **notes)


def _picked(found: Arrays, source: str) -> np.ndarray:
    variable, _, index = source.rstrip("]").partition("[")
    if not index:
        return found[variable]
    first, is_range, end = index.partition(":")
    return found[variable][..., slice(int(first), int(end)) if is_range else int(first)]


def keep_cosmology(name: str) -> dict[str, str]:
    """The `keep` entries that name the elements of the Stan vector `cosmology`."""
    return {key: f"cosmology[{i}]" for i, key in enumerate(cosmology.FREE_PARAMETERS[name])}
