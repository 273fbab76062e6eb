"""The folder that `fit --out` and `Result.save` fill, and the workflow's own place within it."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from candlewick.config.single import NAME
from candlewick.core import files, output_folder
from candlewick.core.output_folder import HIDDEN, OutputFolder, Outputs
from candlewick.pipeline import safekeeping

OUTPUTS = Outputs(
    names=(
        *("summary.json", "posterior.nc", "supernovae.csv", "excluded.csv", "notebook.ipynb"),
        *("comparison.csv", "surveys.csv", "realisations.csv", "stacked.csv", "weights.csv"),
        *("approximate.nc", "photometry.csv", "trained.npz", "report.html"),
        *("figures", "export", "variants", "tables"),
    ),
    record="written.json",
)


@contextmanager
def claim(out: Path, settings: Mapping[str, Any]) -> Iterator[OutputFolder]:
    """`output_folder.claim`, for a fit whose inputs are named anywhere in `settings`."""
    with output_folder.claim(out, OUTPUTS, _paths(settings)) as folder:
        if not OUTPUTS.written(out):  # the workspace, if any, holds what was last copied out
            made = {k: v for one in _of_the_rules(out) for k, v in OUTPUTS.within(one).items()}
            ours = (name for name, path in made.items() if output_folder.is_copy(path, out / name))
            if checksums := {name: files.sha256(out / name) for name in ours}:
                files.write_json(out / HIDDEN / OUTPUTS.record, {"files": checksums})
        yield folder


def _paths(value: Any) -> Iterator[str]:
    if isinstance(value, str) and os.path.isfile(value):  # noqa: PTH113, as it takes any text
        yield value
    elif isinstance(value, Mapping | list):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(inner)


def _of_the_rules(out: Path) -> tuple[Path, Path]:
    results = out / HIDDEN / "results"
    return results / NAME, results


def prepare(out: Path, settings: Mapping[str, Any]) -> None:
    """Before the rules run, remove outputs that are damaged or that `settings` do not ask for."""
    folder, model = _of_the_rules(out)[0], None
    with suppress(FileNotFoundError, files.Damaged):
        model = files.read_json(folder / "summary.json")["model"]
    is_other = (folder / "summary.json").exists() and model != settings["model"]
    if is_other or safekeeping.is_damaged(out / HIDDEN):
        shutil.rmtree(folder, ignore_errors=True)  # the chains are elsewhere, and stay
    variants = {} if settings.get("ensemble") else settings.get("variants", {})
    wanted = dict.fromkeys(("approximate.nc", "weights.csv"), settings.get("reweight"))
    wanted["surveys.csv"] = settings.get("ensemble")
    wanted["comparison.csv"] = variants or settings.get("ensemble")
    wanted |= {f"variants/{one.name}": one.stem in variants for one in folder.glob("variants/*")}
    for name in (name for name, asked in wanted.items() if not asked):
        (folder / name).unlink(missing_ok=True)


def publish(folder: OutputFolder, say: Callable[[str], None]) -> None:
    """Copy out what the rules have made."""
    folder.publish(*_of_the_rules(folder.path), say=say)
