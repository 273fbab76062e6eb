"""What `candlewick check` prints: a file as it was understood, and remarks on it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from candlewick.config import config_file, single
from candlewick.core.options import Options
from candlewick.core.paths import CONFIG, default_config
from candlewick.core.wording import count
from candlewick.data import plausible
from candlewick.data.catalogues import load
from candlewick.data.catalogues.table import Table
from candlewick.data.columns import KIND_NAMES, Kind
from candlewick.data.formats import dataset_file
from candlewick.data.options import Range, Source
from candlewick.data.photometry import light_curves
from candlewick.errors import InputError
from candlewick.pipeline.plan import Plan
from candlewick.pipeline.plan_nir import NirPlan
from candlewick.pipeline.plan_studies import StudyPlan
from candlewick.reporting import csv_text

Checked = tuple[str, list[str]]  # the content, and remarks that start with what the file is


class _Cuts(Options):
    cuts: dict[str, Range]


def check(path: Path, kind: Kind | None, settings: Mapping[str, Any]) -> Checked:
    if path.suffix.lower() in (".yaml", ".yml"):
        if kind or settings:
            raise InputError(f"{path}: is a config. Leave out --kind and --set.")
        return _config(path)
    cuts = _Cuts.parse({"cuts": settings.get("cuts", {})}, "--set").cuts
    keys = {key: value for key, value in settings.items() if key != "cuts"}
    source = Source.parse({**keys, "file": str(path)}, "--set")
    kind = kind or source.kind
    is_table = kind or source.form != "table" or dataset_file.is_one(path)
    if not is_table and light_curves.holds_light_curves(path, source):
        curves = light_curves.read(path, source)
        owners = count(len(curves.metadata), "supernova", "supernovae")
        opening = f"{path}: {count(len(curves.points), 'point')} of the light curves of {owners}"
        doubts = plausible.of_light_curves(curves.points, curves.metadata)
        return csv_text.dumps(curves.as_table()), [opening, *curves.remarks, *doubts]
    opened = load.open_source(source, kind, cuts)
    reading = opened.reading
    opening = f"{path}: {KIND_NAMES[reading.kind]} of {count(len(reading.rows), 'row')}"
    remarks = reading.remarks if reading.kind == "events" else _before_fit(load.table_of(opened))
    return csv_text.dumps(reading.rows), [opening, *remarks]


def _before_fit(table: Table) -> tuple[str, ...]:
    """What a fit would say before it samples. Only one model takes a covariance."""
    if table.covariance is None:
        return table.remarks
    from candlewick.models.chi2.options import Chi2
    from candlewick.models.chi2.prepare import prepare

    return (*table.remarks, *prepare(table, Chi2()).remarks)


def _config(path: Path) -> Checked:
    """Any file but a folder's own config goes over the default, as with --configfile."""
    remarks: list[str] = []
    is_own = path.resolve().match(str(CONFIG))
    given = {} if is_own else config_file.read(default_config(), remarks)
    single.merge(given, config_file.read(path, remarks))
    plan = Plan(given, source=str(path))
    NirPlan(plan), StudyPlan(plan)
    resolved = plan.config.plain() | {"analyses": {k: v.plain() for k, v in plan.analyses.items()}}
    opening = f"{path}: a config of {count(len(plan.analyses), 'analysis', 'analyses')}"
    opening += "" if is_own else f", with those of {default_config()}"
    return yaml.safe_dump(resolved, sort_keys=False, allow_unicode=True), [opening, *remarks]
