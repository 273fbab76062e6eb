"""Cuts on the columns of a table."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from candlewick.data import columns, surveys
from candlewick.data.formats import values
from candlewick.data.options import Range
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some

REDSHIFTS = ("z", "z_hel")  # cuts on these spare calibrators
# Nearer than this, flows that whole regions share bias the distances. A row at 0.01 itself stays.
HUBBLE_FLOW = math.nextafter(0.01, 0)
MOST_LISTED = 30  # of a column's values, in a message

Cuts = Mapping[str, Range]


def lowest_redshift(cuts: Cuts) -> float | None:
    """The lower limit that the cuts state for a redshift, under any of its names."""
    stated = (one.min for name, one in cuts.items() if columns.is_called(name, REDSHIFTS))
    return max((limit for limit in stated if limit is not None), default=None)


def in_hubble_flow(cuts: Cuts) -> Cuts:
    """With the default lower limit of redshift, unless they state one."""
    if lowest_redshift(cuts) is not None:
        return cuts
    return {**cuts, "z": _both(cuts.get("z", Range()), Range(min=HUBBLE_FLOW))}


def _both(one: Range, other: Range) -> Range:
    lists = [x for x in (one.among, other.among) if x is not None]
    return Range.model_validate(
        {
            "min": max((x for x in (one.min, other.min) if x is not None), default=None),
            "max": min((x for x in (one.max, other.max) if x is not None), default=None),
            "in": [name for name in lists[0] if name in lists[-1]] if lists else None,
            "not_in": list(dict.fromkeys([*one.not_in, *other.not_in])),
        }
    )


def parsed(cuts: Mapping[str, Any] | None) -> dict[str, Range]:
    """From ranges, or from the plain data of a job's settings."""
    return {column: Range.model_validate(limits) for column, limits in (cuts or {}).items()}


def on_columns(cuts: Cuts, rows: pd.DataFrame, renamed: Mapping[str, str], path: object) -> Cuts:
    """Under the names that `rows` has. `renamed` maps the file's names to those."""
    names = {theirs: ours for theirs, ours in renamed.items() if ours in rows}
    names |= {name: name for name in rows.columns}
    names = {columns.key(name): column for name, column in names.items()} | names
    found: dict[str, Range] = {}
    for name, limits in cuts.items():
        column = names.get(name) or names.get(columns.key(name))
        where = f"{path}: cuts.{name}"
        if not column:
            raise InputError(f"{where}: no such column. Use {some(rows.columns, 100)}.")
        is_bounded = (limits.min, limits.max) != (None, None)
        if is_bounded and (column in columns.LABELS or _numbers(rows, column).isna().all()):
            raise InputError(f"{where}: that column holds no numbers. Cut it with in or not_in.")
        for value in (*(limits.among or ()), *limits.not_in):
            if not _holds(rows[column], [value]).any():
                known = list(rows[column].dropna().astype(str).unique())
                close = difflib.get_close_matches(value, known) if len(known) > MOST_LISTED else ()
                cure = some(close or known, MOST_LISTED)
                raise InputError(f"{where}: no row has {value!r}. Use a value such as {cure}.")
        found[column] = _both(found.get(column, Range()), limits)
    return found


def _holds(column: pd.Series, named: list[str]) -> pd.Series:
    """Whether each cell is one of `named`, where 5 is 5.0 and a survey may go by its number."""
    if pd.api.types.is_numeric_dtype(column):
        return column.isin(values.lenient(pd.Series(named), "").dropna())
    if column.name == "sample":
        named = [*surveys.by_name(dict.fromkeys(named), set(column), "cuts.sample")]
    return column.isin(named)


def _numbers(rows: pd.DataFrame, column: str) -> pd.Series:
    """An unknown p_ia marks a confirmed Ia, as releases classify only the others."""
    numbers = values.lenient(rows[column], columns.key(column))
    return numbers.fillna(1.0) if column == "p_ia" else numbers


def first_failed(rows: pd.DataFrame, cuts: Cuts) -> pd.Series:
    """For each row the first cut that it fails, or "". An unknown value passes only `not_in`."""
    reasons = pd.Series("", index=rows.index, dtype=object)
    for column, limits in cuts.items():
        applies = ~rows["calibrator"] if column in REDSHIFTS and "calibrator" in rows else True
        numbers = _numbers(rows, column)
        if limits.min is not None:
            fails = applies & ~(numbers > limits.min)
            reasons[(reasons == "") & fails] = f"{column} > {limits.min:g}"
        if limits.max is not None:
            fails = applies & ~(numbers < limits.max)
            reasons[(reasons == "") & fails] = f"{column} < {limits.max:g}"
        if limits.among is not None:
            fails = ~_holds(rows[column], limits.among)
            reasons[(reasons == "") & fails] = f"{column} in [{some(limits.among)}]"
        if limits.not_in:
            fails = _holds(rows[column], limits.not_in)
            reasons[(reasons == "") & fails] = f"{column} not in [{some(limits.not_in)}]"
    return reasons


def failures(rows: pd.DataFrame, cuts: Cuts, path: object) -> pd.Series:
    """The same, for cuts that must leave some row."""
    if ((reasons := first_failed(rows, cuts)) != "").all():
        cure = ", or set cuts.z.min, which is 0.01 by default" * _is_default(cuts)
        raise InputError(
            f"{path}: none of its {len(rows)} rows passes the cuts. Loosen `cuts`{cure}."
        )
    return reasons


def _is_default(cuts: Cuts) -> bool:
    return lowest_redshift(cuts) == HUBBLE_FLOW


def remarks(failed: pd.Series, cuts: Cuts) -> list[str]:
    """How many rows each cut removes."""
    why = " that are too near for the Hubble flow; set cuts.z.min to change that"
    return [
        f"the cut {cut} removes {count(n, 'row')}"
        + why * (_is_default(cuts) and cut == f"z > {HUBBLE_FLOW:g}")
        for cut, n in failed[failed != ""].value_counts(sort=False).items()
    ]


def record(cuts: Cuts) -> dict[str, dict[str, Any]]:
    """The cuts as plain data."""
    return {column: limits.plain() for column, limits in cuts.items()}


def apply(table: Table, cuts: Cuts, source: str) -> Table:
    """Further cuts on the merged rows. The table records the tighter of old and new limits."""
    if not cuts:
        return table
    cuts = on_columns(cuts, table.rows, table.renamed, source)
    made = {column: _both(table.cuts.get(column, Range()), new) for column, new in cuts.items()}
    failed = failures(table.rows, cuts, source)
    gone = table.rows.loc[failed != "", ["name"]].assign(failed_cut=failed)
    return replace(
        table.subset((failed == "").to_numpy()),
        excluded=pd.concat([table.excluded, gone], ignore_index=True),
        counts={**table.counts, "rows_cut": table.counts.get("rows_cut", 0) + len(gone)},
        remarks=(*table.remarks, *remarks(failed, cuts)),
        cuts={**table.cuts, **made},
    )
