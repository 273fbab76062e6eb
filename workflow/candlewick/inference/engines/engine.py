"""Choosing a Stan engine by its name. Callers find the engines' interface here too."""

import threading
from functools import partial
from pathlib import Path

from candlewick.core.files import PathLike
from candlewick.core.paths import STAN
from candlewick.errors import InputError
from candlewick.inference.engines.interface import (
    STATISTICS,
    Exploration,
    InProcess,
    Loader,
    Model,
    Pointwise,
    Request,
    Run,
    Values,
)

__all__ = [
    "STATISTICS", "Exploration", "InProcess", "Loader", "Model", "Pointwise", "Request", "Run",
    "Values", "check_thread", "loader", "model_class", "takes_threads",
]  # fmt: skip


def loader(engine: str, folder: PathLike) -> Loader:
    """A function that binds the model compiled in `folder` to data."""
    return partial(model_class(engine), Path(folder))


def takes_threads(engine: str, program: Path) -> bool:
    """Whether the program may run on any thread.

    stanli 0.24 hands some functions to Stan's own autodiff, which it sets up only on the thread
    that imported it. On any other, they end the process. Our programs use none of them.
    """
    return engine != "stanli" or program.resolve().parent == STAN.resolve()


def check_thread(engine: str, program: Path) -> None:
    if not takes_threads(engine, program):
        from candlewick.inference.engines.stanli_model import FIRST_THREAD

        if threading.current_thread() is not FIRST_THREAD:
            raise InputError(
                f"{program}: stanli can run a model of your own only on the thread that first "
                "used it. Make every fit from one thread, or set `engine: cmdstan`."
            )


def model_class(engine: str) -> type[Model]:
    """The implementation for "stanli" or "cmdstan"; only that one's package is imported."""
    if engine == "stanli":
        from candlewick.inference.engines.stanli_model import StanliModel

        return StanliModel
    from candlewick.inference.engines.cmdstan_model import CmdStanModel

    return CmdStanModel
