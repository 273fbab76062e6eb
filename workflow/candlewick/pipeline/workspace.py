"""`candlewick fit`: a config for one file, and its outputs gathered in one folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from candlewick.core import files
from candlewick.data.options import LightCurveFiles, Source
from candlewick.errors import InputError

NAME = "fit"
WORKSPACE = ".candlewick"  # inside the output folder; kept so that a second run resumes
_TABLES = ("supernovae.csv", "excluded.csv", "photometry.csv", "comparison.csv", "weights.csv")


def settings(assignments: Sequence[str]) -> dict[str, Any]:
    """Nested settings from KEY=VALUE texts: dots nest a key, and values are YAML."""
    tree: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in cosmology=flat_wcdm.")
        try:
            value = yaml.safe_load(text)
        except yaml.YAMLError:
            raise InputError(
                f"--set {assignment}: the value is not valid YAML; quote it."
            ) from None
        for part in reversed(key.split(".")):
            value = {part: value}
        merge(tree, value)
    return tree


def merge(tree: dict[str, Any], more: dict[str, Any]) -> None:
    """Add `more` to `tree`, key by key at every depth."""
    for key, value in more.items():
        if isinstance(tree.get(key), dict) and isinstance(value, dict):
            merge(tree[key], value)
        else:
            tree[key] = value


def config_for(file: Path, model: str, assignments: Sequence[str]) -> dict[str, Any]:
    """Each key goes where the config keeps it; one known nowhere else is a model option."""
    top: dict[str, Any] = {"format": files.FORMAT}
    form, main = (LightCurveFiles, "light_curves") if model == "nir" else (Source, "file")
    dataset: dict[str, Any] = {main: str(file)}
    analysis: dict[str, Any] = {"dataset": NAME, "model": model, "options": {}}
    for key, value in settings(assignments).items():
        if key in ("seed", "engine", "sampler"):
            merge(top, {key: value})
        elif key == "method":
            merge(top, {"sampler": {key: value}})
        elif key in ("cuts", "options", "variants", "reweight", "blinding_key"):
            merge(analysis, {key: value})
        elif key in form.model_fields and not isinstance(value, bool):  # `systematics` is both
            dataset[key] = value
        else:
            merge(analysis, {"options": {key: value}})
    for role in (main, "covariance", "systematics", "metadata"):
        if isinstance(dataset.get(role), str):
            dataset[role] = str(Path(dataset[role]).absolute())
    _anchor_analysis_paths(analysis)
    if model == "nir":
        _anchor_nir_paths(analysis["options"])
    return top | {"datasets": {NAME: dataset}, "analyses": {NAME: analysis}}


def _anchor_analysis_paths(block: dict[str, Any]) -> None:
    """Make the files that blinding and reweighting name absolute, at any depth."""
    for key, value in block.items():
        if isinstance(value, dict) and key != "options":
            _anchor_analysis_paths(value)
        elif isinstance(value, str) and key in ("blinding_key", "file", "function"):
            block[key] = str(Path(value).absolute())


def _anchor_nir_paths(options: dict[str, Any]) -> None:
    """Make the files that options name absolute, as the workflow runs in another folder."""
    filters = options.get("filters")
    own = filters.values() if isinstance(filters, dict) else ()
    for holder, key in [(options, "template_table"), *((one, "curve") for one in own)]:
        if isinstance(holder, dict) and Path(str(holder.get(key))).is_file():
            holder[key] = str(Path(holder[key]).absolute())


def check_out(out: Path, config: dict[str, Any]) -> None:
    """Refuse a folder that cannot take the results, or where they would replace an input."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out}: is a file. Name a folder.")
    outputs = {(out / name).resolve() for name in _TABLES}
    for given in config["datasets"][NAME].values():
        if isinstance(given, str) and Path(given).resolve() in outputs:
            raise InputError(f"{given}: a result would replace this input. Choose another --out.")


def publish(out: Path) -> None:
    """Copy the finished outputs from the workspace into `out`."""
    results = out / WORKSPACE / "results"
    for source in (*(results / NAME).glob("[!.]*"), results / "report.html"):
        if source.is_dir():
            # File by file: `out` may be the user's own folder, with figures of theirs in it.
            for figure in source.glob("[!.]*"):
                files.copy(figure, out / source.name / figure.name)
        else:
            files.copy(source, out / source.name)
