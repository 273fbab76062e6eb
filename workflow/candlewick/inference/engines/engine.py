"""Choosing a Stan engine by its name. Callers find the engines' interface here too."""

from functools import partial
from pathlib import Path

from candlewick.core.files import PathLike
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
    "Values", "loader", "model_class",
]  # fmt: skip


def loader(engine: str, folder: PathLike) -> Loader:
    """A function that binds the model compiled in `folder` to data."""
    return partial(model_class(engine), Path(folder))


def model_class(engine: str) -> type[Model]:
    """The implementation for "stanli" or "cmdstan"; only that one's package is imported."""
    if engine == "stanli":
        from candlewick.inference.engines.stanli_model import StanliModel

        return StanliModel
    from candlewick.inference.engines.cmdstan_model import CmdStanModel

    return CmdStanModel
