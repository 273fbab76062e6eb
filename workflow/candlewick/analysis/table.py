"""From a dataset, as the config gives it, to the table that is fitted."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from candlewick.analysis import salt
from candlewick.data import bao, locations
from candlewick.data.columns import Kind
from candlewick.data.load import load
from candlewick.data.options import Range, Source
from candlewick.data.probe_files import BaoFiles
from candlewick.data.simulation import load_simulation
from candlewick.data.table import Table


def ranges(cuts: Mapping[str, Any]) -> dict[str, Range]:
    return {column: Range(**limits) for column, limits in cuts.items()}


def read(*arguments: Any) -> Table:
    """As `loaded`, for a fit."""
    return loaded(*arguments).undoubted()


def loaded(
    source: Mapping[str, Any],
    kind: Kind | None,
    cuts: Mapping[str, Any],
    inputs: Any,
    calibrators: bool = False,
) -> Table:
    """`inputs.get` gives the folder of the `fetched` or the `simulated` files."""
    if "simulator" in source:
        return load_simulation(inputs.get("simulated"), kind, ranges(cuts))
    given = Source(**source)
    made = salt.made_files(given, inputs)
    paths = locations.fetched(given, inputs.get("fetched", "")) | made
    rows = load(given, kind, ranges(cuts), paths, calibrators)
    return salt.annotated(rows, made.get("file"))


def with_probes(
    rows: Table, probes: Sequence[Any], inputs: Any, say: Callable[[str], None]
) -> Table:
    """`inputs.get` gives the folder of a public probe's files, if a rule has gathered them."""
    given = [BaoFiles(**probe) if isinstance(probe, dict) else probe for probe in probes]
    folders = {name: inputs.get(name) for name in probes if isinstance(name, str)}
    return bao.attach(rows, given, folders, say)


def describe(table: Table) -> str:
    return "\n  ".join([f"{len(table)} of {table.counts['rows_read']} rows to fit", *table.remarks])
