"""From a dataset to the table that is fitted.

Wherever a function takes `inputs`, it maps names to what earlier stages gathered or made: the
folder of a dataset's `fetched` or `simulated` files, or that of a public probe.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from candlewick.core import files
from candlewick.core.files import PathLike
from candlewick.core.paths import OF_FITS
from candlewick.data import bao, blinding, combine, load, raw_table, reader
from candlewick.data.columns import Kind
from candlewick.data.load import load_simulation
from candlewick.data.options import Joining, Pinned, Source
from candlewick.data.raw_table import RawTable
from candlewick.data.registry import BaoFiles
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.reporting import marks

_SUMMARIES = {"catalogue.csv": "salt.json", "distances.csv": "bayesn.json"}


def fetched(source: Source, folder: PathLike) -> dict[str, Path]:
    """Role -> path, for the public files that have been gathered in `folder`."""
    places = source.locations().items()
    return {k: Path(folder, k, place.name) for k, place in places if isinstance(place, Pinned)}


def read_raw(
    source: Source, kind: Kind | None = None, paths: Mapping[str, PathLike] | None = None
) -> RawTable:
    """As `raw_table.read`, and with how the user's own filters respond to errors of calibration."""
    raw = raw_table.read(source, kind, paths)
    if raw.kind != "salt2" or not source.instruments():
        return raw
    from candlewick.photometry.salt import templates

    return templates.with_own_filters(raw)


def read(
    source: Mapping[str, Any],
    kind: Kind | None,
    cuts: Mapping[str, Any],
    inputs: Any,
    calibrators: bool = False,
) -> Table:
    """The rows that pass `cuts`."""
    if "simulator" in source:
        return load_simulation(inputs.get("simulated"), kind, cuts)
    if "combine" in source:
        parts = [_part(one, kind, inputs, calibrators) for one in source["combine"]]
        keys = Joining(**{key: source[key] for key in Joining.model_fields})
        return load.for_fit(combine.joined(parts, keys), kind, cuts, calibrators)
    raw, counts = _raw(Source(**source), kind, inputs.get)
    table = load.for_fit(raw, kind, cuts, calibrators)
    return replace(table, counts={**table.counts, **counts})


def _part(member: Mapping[str, Any], kind: Kind | None, inputs: Any, spares: bool) -> combine.Part:
    """The names of its `inputs` start with its own."""

    def own(role: str) -> Any:
        return inputs.get(f"{member['dataset']}/{role}")

    is_simulated = "simulator" in member["source"]
    given = load.simulated_source(own("simulated")) if is_simulated else Source(**member["source"])
    return combine.Part.of(member["dataset"], _raw(given, kind, own)[0], member["cuts"], spares)


def _raw(
    given: Source, kind: Kind | None, place_of: Callable[[str], Any]
) -> tuple[RawTable, dict[str, Any]]:
    """With the warnings of any fits that made it; and their comparison with a reference."""
    # The files that a rule made of light curves, to whose paths a module may add its prefix.
    made = {
        role: Path(place_of(role) or str(place))
        for role, place in given.locations().items()
        if str(place).startswith(OF_FITS)
    }
    raw = read_raw(given, kind, fetched(given, place_of("fetched") or "") | made)
    if not (catalogue := made.get("file")) or catalogue.name not in _SUMMARIES:
        return raw, {}
    summary = files.read_json(catalogue.with_name(_SUMMARIES[catalogue.name]))
    warnings = [remark for remark in summary["remarks"] if remark.startswith("WARNING")]
    where = f"the light curves and their fits are in {catalogue.with_name('light_curves.html')}"
    compared = {"against_reference": summary["comparison"]} if summary.get("comparison") else {}
    return replace(raw, remarks=(where, *warnings, *raw.remarks)), compared


def completed(
    table: Table,
    key: PathLike | None,
    blinded: Mapping[str, Sequence[str]],
    probes: Sequence[Any],
    inputs: Any,
    say: Callable[[str], None],
) -> Table:
    """With the measurements of `probes`, and blinded if there is a `key`."""
    if probes and marks.is_blinded(table):
        raise InputError(
            "the table comes from a blinded fit, so true `probes` would betray its offsets. Give "
            "the probes to that fit, which moves them too."
        )
    given = [BaoFiles(**probe) if isinstance(probe, dict) else probe for probe in probes]
    folders = {name: inputs.get(name) for name in probes if isinstance(name, str)}
    table = bao.attach(table, given, folders, say)
    if key:
        table = blinding.blind(table, key, **blinded)
    say("\n  ".join([f"{len(table)} of {table.counts['rows_read']} rows to fit", *table.remarks]))
    return table


def event_lists(sources: Mapping[str, Any], places: Sequence[PathLike]) -> dict[str, pd.DataFrame]:
    """Datasets of simulated events, by name. Each place is its file, or its fetched folder."""
    lists = {}
    for (name, given), place in zip(sources.items(), places, strict=True):
        source = Source(**given)
        path = fetched(source, place).get("file", place)
        lists[name] = reader.read(path, "events", layout=source).rows
    return lists
