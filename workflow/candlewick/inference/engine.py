"""Choosing a Stan engine by its name, and compiling and loading a program on it."""

import hashlib
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TypeVar

import numpy as np

from candlewick.core import files
from candlewick.core.paths import STAN, cache_folder
from candlewick.errors import InputError
from candlewick.inference.stan import Model, Values, expand_includes

Loader = Callable[[Values], Model]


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


class Copies:
    """A model for any number of threads at once. Each borrows a copy, loaded if none is free."""

    def __init__(self, load_model: Loader, data: Values) -> None:
        self._load, self._free = partial(load_model, data), SimpleQueue[Model]()

    @contextmanager
    def _borrowed(self) -> Iterator[Model]:
        try:
            model = self._free.get_nowait()
        except Empty:
            model = self._load()
        try:
            yield model
        finally:
            self._free.put(model)

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        with self._borrowed() as model:
            return model.density(point)

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        with self._borrowed() as model:
            return model.variables(point, names)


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


def compiled(name: str, program: Path, spare: Path) -> Path:
    """The folder of `program` on the engine `name`, compiled unless the cache has this very text.

    `spare` stands in for a cache that cannot be written to.
    """
    try:
        return _compiled(name, program, cache_folder() / "stan")
    except OSError:
        return _compiled(name, program, spare)


def _compiled(name: str, program: Path, cache: Path) -> Path:
    text = f"{model_class(name).toolchain()}\n{expand_includes(program)}"
    folder = cache / name / f"{program.stem}_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_name(f"{folder.name}.lock").open("a") as lock:
        files.wait_for_lock(lock)  # another job may be compiling it
        if not folder.is_dir():
            with files.atomic(folder) as scratch:
                scratch.mkdir()
                model_class(name).compile(program, scratch)
    return folder


Item = TypeVar("Item")
Found = TypeVar("Found")


def map_on(threads: int, work: Callable[[Item], Found], items: Iterable[Item]) -> Iterator[Found]:
    """As `map`. One thread means the caller's own, which `takes_threads` relies on."""
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the rest
