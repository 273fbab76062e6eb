"""A Stan program's text, and the interface through which an engine runs it."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

Values = Mapping[str, Any]
Density = Callable[[np.ndarray], tuple[float, np.ndarray]]  # the log density, and its gradient

# Stan's sampler columns under ArviZ's names.
STATISTICS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


@dataclass(frozen=True)
class Request:
    """One run of NUTS with a diagonal metric. Without warm-up, nothing adapts."""

    seed: int
    initial: Values
    inv_metric: np.ndarray
    step_size: float
    warmup: int
    draws: int
    adapt_delta: float = 0.8
    max_treedepth: int = 10
    refresh: int = 0  # print Stan's progress line every so many iterations; 0 for never


@dataclass(frozen=True)
class Run:
    """What a request gave. Draws lie on the first axis; empty variables are left out."""

    variables: Mapping[str, np.ndarray]
    statistics: Mapping[str, np.ndarray]
    inv_metric: np.ndarray


@dataclass(frozen=True)
class Exploration:
    """Every iteration of a request, warm-up included."""

    variables: Mapping[str, np.ndarray]  # the parameters
    gradients: np.ndarray  # of the log density, on the unconstrained scale
    step_size: float  # as adapted


class Pointwise(Protocol):
    """All that a sampler in Python needs of a model."""

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Log density and gradient at an unconstrained point; -inf where it is undefined."""

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        """Those scalars and vectors at that point."""


class Model(Pointwise, Protocol):
    """A compiled Stan program bound to its data."""

    @staticmethod
    def toolchain() -> str:
        """A text that changes whenever a program must be compiled again."""

    @staticmethod
    def compile(source: Path, folder: Path) -> None:
        """Build `source`, with its includes, into the existing `folder`."""

    def __init__(self, folder: Path, data: Values) -> None: ...

    def versions(self) -> dict[str, str]: ...

    def sample(self, request: Request, names: Collection[str]) -> Run: ...

    def explore(self, request: Request) -> Exploration: ...

    def optimise(self, initial: Values) -> dict[str, np.ndarray]:
        """The parameters at a mode on the unconstrained scale, fit for starting values."""

    def log_density(self, values: Values) -> tuple[float, np.ndarray]:
        """Log density, Jacobian included, and its gradient on the unconstrained scale."""

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        return np.array([self.density(point)[0] for point in points])

    def generate(self, points: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        """The `variables` at many points."""
        rows = [self.variables(point, names) for point in points]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def where_defined(evaluate: Density, point: np.ndarray) -> tuple[float, np.ndarray]:
    """`evaluate(point)`, or a log density of -inf if Stan rejects that point."""
    with suppress(RuntimeError):
        log_density, gradient = evaluate(np.ascontiguousarray(point, dtype=float))
        if not np.isnan(log_density):
            return log_density, gradient
    return -np.inf, np.zeros(len(point))


def places_of(columns: Sequence[str]) -> dict[str, int | slice]:
    """Where each variable lies among columns whose elements are named `x.1` or `x[1]`."""
    places: dict[str, int | slice] = {}
    first: dict[str, int] = {}
    for index, column in enumerate(columns):
        name, is_element, _ = column.replace("[", ".").partition(".")
        places[name] = slice(first.setdefault(name, index), index + 1) if is_element else index
    return places


_INCLUDE = re.compile(r"^[ \t]*#include[ \t]+(\S+)[ \t]*$", re.MULTILINE)


def included_files(source: Path) -> list[Path]:
    """What `source` includes. Paths are relative to its folder, and includes do not nest."""
    return [source.parent / name for name in _INCLUDE.findall(source.read_text(encoding="utf-8"))]


def expand_includes(source: Path) -> str:
    """The whole program as one text, so that both engines compile exactly the same thing."""
    return _INCLUDE.sub(
        lambda match: (source.parent / match[1]).read_text(encoding="utf-8"),
        source.read_text(encoding="utf-8"),
    )
