"""The folder that `fit --out` and `Result.save` fill, which may hold the user's own files too."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from candlewick.config.single import NAME
from candlewick.core import files
from candlewick.errors import InputError

WORKSPACE = ".candlewick"  # inside the output folder; kept so that a second run resumes
WRITTEN = f"{WORKSPACE}/written.json"  # each file that we put in the folder, and its checksum
OUTPUTS = (
    *("posterior.nc", "summary.json", "supernovae.csv", "excluded.csv", "notebook.ipynb"),
    *("comparison.csv", "surveys.csv", "realisations.csv", "stacked.csv", "weights.csv"),
    *("approximate.nc", "photometry.csv", "trained.npz", "report.html"),
    *("figures", "export", "variants", "tables"),
)


def check_out(out: Path, config: dict[str, Any]) -> None:
    """Refuse a folder that cannot take the results, or where they would replace an input."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out}: is a file. Name a folder.")
    outputs = {(out / name).resolve() for name in (*OUTPUTS, *_written(out))}
    for given in config["datasets"][NAME].values():
        if isinstance(given, str) and Path(given).resolve() in outputs:
            raise InputError(f"{given}: a result would replace this input. Choose another --out.")


def outputs_in(folder: Path) -> Iterator[tuple[str, Path]]:
    """The files of an analysis, each with its path within `folder`."""
    for place in (folder / name for name in OUTPUTS):
        for path in sorted(place.glob("[!.]*")) if place.is_dir() else [place]:
            if path.is_file():
                yield path.relative_to(folder).as_posix(), path


def _of_the_rules(out: Path) -> dict[str, Path]:
    results = out / WORKSPACE / "results"
    return dict(outputs_in(results / NAME)) | dict(outputs_in(results))


def _written(out: Path) -> dict[str, str]:
    if (out / WRITTEN).is_file():
        return dict(files.read_json(out / WRITTEN)["files"])
    # An earlier release kept no list, but its workspace holds what it last copied out.
    return {name: files.sha256(path) for name, path in _of_the_rules(out).items()}


def prepare(out: Path, settings: Mapping[str, Any]) -> None:
    """Before the rules run, remove outputs that these settings do not ask for, as they will not."""
    files.write_json(out / WRITTEN, {"files": _written(out)})
    folder = out / WORKSPACE / "results" / NAME
    summary = folder / "summary.json"
    if summary.is_file() and files.read_json(summary)["model"] != settings["model"]:
        shutil.rmtree(folder)
    variants = {} if settings.get("ensemble") else settings.get("variants", {})
    wanted = dict.fromkeys(("approximate.nc", "weights.csv"), settings.get("reweight"))
    wanted["surveys.csv"] = settings.get("ensemble")
    wanted["comparison.csv"] = variants or settings.get("ensemble")
    wanted |= {f"variants/{one.name}": one.stem in variants for one in folder.glob("variants/*")}
    for name in (name for name, asked in wanted.items() if not asked):
        (folder / name).unlink(missing_ok=True)


def publish(out: Path, folder: Path | None = None) -> None:
    """Copy the outputs in `folder`, or else the workspace's, into `out`.

    What we wrote there before goes, unless the user has changed it since.
    """
    before = _written(out)
    outputs = dict(outputs_in(folder)) if folder else _of_the_rules(out)
    now = {name: files.sha256(path) for name, path in outputs.items()}
    for name in before.keys() - now.keys():
        is_inside = (old := out / name).resolve().is_relative_to(out.resolve())
        if is_inside and old.is_file() and files.sha256(old) == before[name]:
            old.unlink()
            with suppress(OSError):  # it still holds something
                old.parent.rmdir()
    files.write_json(out / WRITTEN, {"files": now})
    for name, path in outputs.items():
        files.copy(path, out / name)
