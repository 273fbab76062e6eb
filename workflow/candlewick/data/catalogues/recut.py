"""Further cuts on a table that has already been loaded."""

from collections.abc import Mapping
from dataclasses import replace

from candlewick.data.catalogues import cuts
from candlewick.data.catalogues.table import Table
from candlewick.data.options import Range


def apply(table: Table, limits: Mapping[str, Range], source: str) -> Table:
    """The rows that pass. `origin["cuts"]` then holds the tighter of the old and the new limits."""
    if not limits:
        return table
    made = dict(table.origin.get("cuts", {}))
    for column, new in limits.items():
        old = Range(**made.get(column, {}))
        made[column] = {
            "min": max((x for x in (old.min, new.min) if x is not None), default=None),
            "max": min((x for x in (old.max, new.max) if x is not None), default=None),
        }
    kept = table.subset((cuts.failures(table.rows, limits, source) == "").to_numpy())
    return replace(kept, origin={**table.origin, "cuts": made})
