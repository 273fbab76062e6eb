"""The interface that both Stan engines offer, and compiling and loading a program on either."""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from candlewick.core import files
from candlewick.core.paths import STAN
from candlewick.errors import InputError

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


class Model(Protocol):
    """A compiled Stan program bound to its data."""

    @staticmethod
    def compile(source: Path, folder: Path) -> None:
        """Build `source`, with its includes, into the existing `folder`."""

    def __init__(self, folder: Path, data: Values) -> None: ...

    def versions(self) -> dict[str, str]: ...

    def sample(self, request: Request, names: Collection[str]) -> Run: ...

    def explore(self, request: Request) -> Exploration: ...

    def optimise(self, initial: Values) -> dict[str, np.ndarray]:
        """The parameters at a mode, fit for starting values.

        stanli includes the Jacobian of declared bounds and CmdStan does not, so for bounded
        parameters their modes differ by a small fraction of the posterior's width.
        """

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        """The log density at many values of `packed`, and -inf where it is undefined.

        That must be the only parameter, and the model must generate `log_density`.
        """

    def generate(self, points: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        """Generated vectors at many values of `packed`, which must be the only parameter."""

    def log_density(self, values: Values) -> tuple[float, np.ndarray]:
        """Log density, Jacobian included, and its gradient on the unconstrained scale."""


class Pointwise(Protocol):
    """All that a sampler in Python needs of a model. An engine that offers it runs them all."""

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Log density and gradient at an unconstrained point; -inf where it is undefined."""

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        """Those scalars and vectors at that point."""


@runtime_checkable
class InProcess(Model, Pointwise, Protocol):
    """A model whose single evaluations are cheap enough for a sampler in Python to call."""


Loader = Callable[[Values], Model]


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


def loader(engine: str, folder: files.PathLike) -> Loader:
    """A function that binds the model compiled in `folder` to data."""
    return partial(model_class(engine), Path(folder))


def keeping_last(load_model: Loader) -> Loader:
    """A loader for one thread, which gives the last model again for the very same data."""
    last: list[tuple[Values, Model]] = []

    def load(data: Values) -> Model:
        held = last[0][0] if last else {}
        if not (last and held.keys() == data.keys() and all(held[k] is data[k] for k in data)):
            last.clear()  # first, for a model can hold gigabytes
            last.append((data, load_model(data)))
        return last[0][1]

    return load


def takes_threads(engine: str, program: Path) -> bool:
    """Whether the program may run on any thread.

    stanli 0.24 hands some functions to Stan's own autodiff, which it sets up only on the thread
    that imported it. On any other, they end the process. Our programs use none of them.
    """
    return engine != "stanli" or program.resolve().parent == STAN.resolve()


def check_thread(engine: str, program: Path) -> None:
    if not takes_threads(engine, program):
        from candlewick.inference.stanli_engine import FIRST_THREAD

        if threading.current_thread() is not FIRST_THREAD:
            raise InputError(
                f"{program}: stanli can run a model of your own only on the thread that first "
                "used it. Make every fit from one thread, or set `engine: cmdstan`."
            )


def model_class(engine: str) -> type[Model]:
    """The implementation for "stanli" or "cmdstan"; only that one's package is imported."""
    if engine == "stanli":
        from candlewick.inference.stanli_engine import StanliModel

        return StanliModel
    from candlewick.inference.cmdstan_engine import CmdStanModel

    return CmdStanModel


def cached_loader(name: str, program: Path, cache: Path) -> Loader:
    """`program` on the engine `name`, compiled unless `cache` has this very text."""
    build = version("stanli") if name == "stanli" else os.environ.get("CMDSTAN", "")
    key = hashlib.sha256(f"{build}\n{expand_includes(program)}".encode()).hexdigest()[:16]
    folder = cache / name / f"{program.stem}_{key}"
    if not folder.is_dir():
        with files.atomic(folder) as scratch:
            scratch.mkdir()
            model_class(name).compile(program, scratch)
    return loader(name, folder)
