"""What `candlewick check` prints: a file as it was understood, and remarks on it."""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from candlewick.analysis.options import TableAnalysis
from candlewick.analysis.setup import Keywords
from candlewick.analysis.table import read_raw
from candlewick.api import default_model
from candlewick.cli import say
from candlewick.core.options import Options, merge
from candlewick.core.paths import CONFIG, default_config
from candlewick.data import columns, load, plausible, raw_table
from candlewick.data.columns import KIND_NAMES, Kind
from candlewick.data.options import Range, Source
from candlewick.errors import InputError, count
from candlewick.models import registry
from candlewick.models.method import TableMethod
from candlewick.photometry import curve_files
from candlewick.pipeline import config_file
from candlewick.pipeline.plan import Plan
from candlewick.pipeline.plan_nir import NirPlan
from candlewick.reporting import csv_text

Checked = tuple[str, list[str]]  # the content, and remarks that start with what the file is


class _Cuts(Options):
    cuts: dict[str, Range]


def run(arguments: argparse.Namespace) -> int:
    settings = config_file.settings(arguments.set)
    content, remarks = check(arguments.file, arguments.kind, settings, arguments.model)
    say("\n  ".join(remarks))
    sys.stdout.write(content)
    return 0


def check(
    path: Path, kind: Kind | None, settings: Mapping[str, Any], model: str | None = None
) -> Checked:
    """With a `model`, the settings are those of `fit`, and so are the remarks and refusals."""
    if path.suffix.lower() in (".yaml", ".yml"):
        if kind or settings or model:
            raise InputError(f"{path}: is a config. Leave out --kind, --model and --set.")
        return _config(path)
    if model:
        return _as_fit(path, {**settings, "kind": kind} if kind else settings, model)
    cuts = _Cuts.parse({"cuts": settings.get("cuts", {})}, "--set").cuts
    keys = {key: value for key, value in settings.items() if key != "cuts"}
    source = Source.parse({**keys, "file": str(path)}, "--set")
    if kind or default_model.holds_table(source):
        return _table(path, read_raw(source, kind), cuts)
    return _light_curves(path, source)


def _as_fit(path: Path, settings: Mapping[str, Any], model: str) -> Checked:
    if registry.get(model).data not in (*KIND_NAMES, "table"):
        raise InputError(f"--model {model}: fits no catalogue or distances. Leave it out.")
    setup = Keywords.of(model, settings).checked(str(path), "--set")
    analysis, source = setup.analysis, setup.datasets[setup.name]
    assert isinstance(analysis, TableAnalysis) and isinstance(source, Source)
    raw = read_raw(source, analysis.table)
    return _table(path, raw, analysis.all_cuts(), registry.of_table(model), analysis.options)


def _light_curves(path: Path, source: Source) -> Checked:
    curves = curve_files.read(path, source, optical=None)
    owners = count(len(curves.metadata), "supernova", "supernovae")
    opening = f"{path}: {count(len(curves.points), 'point')} of the light curves of {owners}"
    doubts = plausible.of_light_curves(curves.points, curves.metadata)
    return csv_text.dumps(curves.as_table(fluxes=True)), [opening, *curves.remarks, *doubts]


def _table(
    path: Path,
    raw: raw_table.RawTable,
    cuts: load.Limits,
    method: TableMethod[Any] | None = None,
    options: Options | None = None,
) -> Checked:
    """Every row, and what a fit would say before it samples."""
    remarks = (*raw.remarks, *columns.remark_on_unused(raw.header, raw.found))
    if raw.kind != "events" or method:
        table = load.table_of(raw.as_kind(raw.kind), cuts, getattr(options, "calibrators", False))
        remarks = (table.undoubted() if method else table).remarks
        if method is None and table.covariance is not None:  # only one model takes a covariance
            method = registry.of_table("chi2")
        if method:
            remarks += method.prepare(table, options or method.options()).remarks
    opening = f"{path}: {KIND_NAMES[raw.kind]} of {count(len(raw.rows), 'row')}"
    return csv_text.dumps(raw.rows), [opening, *remarks]


def _config(path: Path) -> Checked:
    """Any file but a folder's own config goes over the default, as with --configfile."""
    remarks: list[str] = []
    is_own = path.resolve().match(str(CONFIG))
    given = {} if is_own else config_file.read(default_config(), remarks)
    merge(given, config_file.read(path, remarks))
    plan = Plan(given, source=str(path))
    NirPlan(plan)  # for its checks
    resolved = plan.config.plain() | {"analyses": {k: v.plain() for k, v in plan.analyses.items()}}
    opening = f"{path}: a config of {count(len(plan.analyses), 'analysis', 'analyses')}"
    opening += "" if is_own else f", with those of {default_config()}"
    return yaml.safe_dump(resolved, sort_keys=False, allow_unicode=True), [opening, *remarks]
