"""Compiled models kept between runs, for fits that have no `compile` rule before them."""

import hashlib
import os
from importlib.metadata import version
from pathlib import Path

from candlewick.core import files
from candlewick.inference.engines import engine
from candlewick.inference.engines.stan_source import expand_includes


def loader(name: str, program: Path, cache: Path) -> engine.Loader:
    """`program` on the engine `name`, compiled unless `cache` has this very text."""
    build = version("stanli") if name == "stanli" else os.environ.get("CMDSTAN", "")
    key = hashlib.sha256(f"{build}\n{expand_includes(program)}".encode()).hexdigest()[:16]
    folder = cache / name / f"{program.stem}_{key}"
    if not folder.is_dir():
        with files.atomic(folder) as scratch:
            scratch.mkdir()
            engine.model_class(name).compile(program, scratch)
    return engine.loader(name, folder)
