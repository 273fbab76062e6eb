"""A user's edits of a table's rows, checked and carried back to the raw rows behind them."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from candlewick.data import columns, correlated, reader, salt2, surveys
from candlewick.data.columns import KIND_NAMES, Kind
from candlewick.data.formats import typed_tables, values
from candlewick.data.raw_table import RawTable
from candlewick.data.table import Basis, Table
from candlewick.errors import InputError

IN_MEMORY = "the table in memory"
# A topic of doubt about the file -> the column whose editing settles it.
_SETTLED_BY = {"heliocentric": "z", "photometric_redshifts": "z", "types": "p_ia"}


def checked(table: Table, kind: Kind | None) -> Table:
    """A table with no raw rows, if its values are possible."""
    own: Kind = "salt2" if "mb" in table.rows else "distances"
    if kind not in (None, own):
        raise InputError(f"the model fits {KIND_NAMES[kind]}, which this table is not.")
    table.check_sizes()
    rows = _numbered(table.rows, own)
    for name in rows.columns.intersection(columns.of_kind(own, rows.columns)):
        rows[name] = reader.checked(rows[name], own, IN_MEMORY)
    return replace(table, rows=rows.reset_index(drop=True))


def applied(table: Table, basis: Basis, kind: Kind | None) -> tuple[RawTable, bool]:
    """The raw table that the edited file would give, and whether anything that was read changed."""
    table, positions = table.traced(basis)
    raw, made, is_new = basis.raw.as_kind(kind), basis.made, positions < 0
    rows = _numbered(table.rows, basis.raw.reading.kind)
    before = made.rows.reindex(positions).set_axis(rows.index)
    changed = _changed(rows, before, is_new)
    dropped = before.columns.difference(rows.columns)
    has_own_errors = bool(is_new.any()) or not table.has_errors_of(made.subset(positions))
    is_edited = has_own_errors or len(dropped) > 0 or any(name in before for name in changed)
    if is_edited and raw.reading.kind != basis.raw.reading.kind:
        raise InputError(
            f"{IN_MEMORY}: was edited as {KIND_NAMES[basis.raw.reading.kind]}, but the model fits "
            f"{KIND_NAMES[raw.reading.kind]}. Read it with kind={kind!r}, and edit that."
        )

    row_of_line = _row_of_line(basis, positions)
    raw = _with_lines(raw, row_of_line, basis.row_of_line.index, positions[~is_new])
    label_of_line = pd.Series(rows.index[row_of_line], row_of_line.index)
    for name, cells in changed.items():
        raw = _with_column(raw, rows[name][cells], before, label_of_line)
    raw = _settled(raw, changed, dropped)
    if has_own_errors:
        raw = _with_errors(raw, table, row_of_line)
    if table.errors_include != made.errors_include:
        raw, is_edited = _with_keys(raw, errors_include=list(table.errors_include)), True
    is_whole = np.array_equal(positions, np.arange(len(made)))
    adds_ours = not changed.keys().isdisjoint(columns.of_kind(raw.reading.kind, changed))
    return raw, is_edited or adds_ours or not is_whole


def _numbered(rows: pd.DataFrame, kind: Kind) -> pd.DataFrame:
    """With an index by which a message can name a row."""
    if lacking := [name for name in columns.REQUIRED[kind] if name not in rows]:
        raise InputError(
            f"{IN_MEMORY}: {KIND_NAMES[kind]} needs the column {lacking[0]}. Put it back."
        )
    if rows.empty:
        raise InputError(f"{IN_MEMORY}: has no rows. It needs one row a supernova.")
    is_plain = rows.index.is_unique and rows.index.nlevels == 1
    return (
        (rows if is_plain else rows.reset_index(drop=True)).rename_axis("row").rename(columns=str)
    )


def _changed(rows: pd.DataFrame, before: pd.DataFrame, is_new: np.ndarray) -> dict[str, np.ndarray]:
    """For each column that was edited or added, in which rows."""
    changed = {}
    for name in rows.columns:
        if name not in before:
            changed[name] = np.ones(len(rows), bool)
            continue
        now, then = (one[name].to_numpy(object, na_value=None) for one in (rows, before))
        differs = (now != then) & ~is_new
        if name in columns.DERIVED and differs.any():
            raise InputError(
                f"{IN_MEMORY}: {name} is worked out from the other columns and the keys of `read`, "
                "so it cannot be edited. Change those."
            )
        if name not in columns.DERIVED and (differs | is_new).any():
            changed[name] = differs | is_new
    return changed


def _row_of_line(basis: Basis, positions: np.ndarray) -> pd.Series:
    """For each raw row that is still there, its position among the user's rows.

    The rows that they added are given lines past the end of the file.
    """
    rows = pd.Series(np.arange(len(positions)), positions)
    old = basis.row_of_line.map(rows[positions >= 0]).dropna().astype(int)
    new = rows[positions < 0]
    lines = pd.Index(
        [*old.index, *basis.raw.lines.max() + 1 + np.arange(len(new))], name=old.index.name
    )
    return pd.Series([*old, *new], lines)


def _with_lines(
    raw: RawTable, row_of_line: pd.Series, handed: pd.Index, positions: np.ndarray
) -> RawTable:
    """Without the rows that the user removed. Those that they never saw stay, to be listed."""
    reading = raw.reading
    if raw.source.discovery_bands and not raw.source.samples:  # which may name a sample that goes
        names, labels = surveys.names_in(reading.found), set(reading.rows.get("sample", ["all"]))
        raw = _with_keys(raw, samples={names.get(label, label): [label] for label in labels})
    unseen = raw.lines.difference(handed)
    lines = row_of_line.sort_values(kind="stable").index.append(unseen)
    if (np.diff(positions) > 0).all():  # they have not been sorted
        lines = lines.sort_values()
    rows, others = reading.rows.reindex(lines), reading.others.reindex(lines)
    unusable = reading.unusable[reading.unusable.index.isin(lines)]
    return replace(raw, reading=replace(reading, rows=rows, others=others, unusable=unusable))


def _with_column(
    raw: RawTable, edited: pd.Series, before: pd.DataFrame, row_of_line: pd.Series
) -> RawTable:
    """With the `edited` cells of one column in every raw row behind them."""
    reading, name = raw.reading, str(edited.name)
    rows = row_of_line[row_of_line.isin(edited.index)]
    if name not in columns.of_kind(reading.kind, [name]):
        if columns.is_ours(name):
            reading = replace(reading, renamed={**reading.renamed, name: f"file_{name}"})
            name = reading.renamed[name]
        now = values.numbers_or_text(typed_tables.cells_of_series(edited), columns.key(name))
        others = _assigned(reading.others, name, now.loc[rows].set_axis(rows.index))
        return replace(raw, reading=replace(reading, others=others))

    edited = reader.checked(edited, reading.kind, IN_MEMORY)
    now = edited.loc[rows].set_axis(rows.index)
    if name in before and name in reading.rows:
        then, own = before[name].loc[rows].set_axis(rows.index), reading.rows[name].loc[rows.index]
        now = _as_raw(name, now, then, own, rows.duplicated(keep=False), raw)
    if name == "mu_err":
        cure = "give more than the scatter that the .dataset file adds"
        values.refuse(now.set_axis(rows).isna().rename_axis("row"), edited, IN_MEMORY, cure)
    return replace(raw, reading=replace(reading, rows=_assigned(reading.rows, name, now)))


def _as_raw(
    name: str, now: pd.Series, then: pd.Series, own: pd.Series, is_merged: pd.Series, raw: RawTable
) -> pd.Series:
    """The raw values that give `now`, as their `own` gave `then`."""
    if name in ("mb", "x1", "c"):
        return now.mask(is_merged, own + (now - then))
    if name in (*salt2.ERRORS, *columns.COVARIANCES):
        return now.mask(is_merged & (then != 0) & own.notna(), own * (now / then))
    if name == "mu_err" and raw.scatter:
        variance = now**2 - (then**2 - own**2).where(own > 0).fillna(0.0)
        return variance.where(variance > 0) ** 0.5
    if name == "spectroscopic" and raw.source.ia_types:
        return now.replace(surveys.CONFIRMED_IA, raw.source.ia_types[0])
    return now


def _assigned(frame: pd.DataFrame, name: str, cells: pd.Series) -> pd.DataFrame:
    if name in frame and len(cells) < len(frame):
        cells = pd.concat([frame[name].drop(cells.index), cells])
    return frame.assign(**{name: cells})


def _settled(raw: RawTable, changed: Mapping[str, np.ndarray], dropped: pd.Index) -> RawTable:
    """With what follows from the changed columns, and is worked out as a file is read."""
    reading = raw.reading
    rows, unusable, remarks = (
        reading.rows.drop(columns=dropped, errors="ignore"),
        reading.unusable,
        [],
    )
    if reading.kind == "salt2":
        is_given = "p_high_mass" in changed or "p_high_mass" in reading.found
        if "p_low_mass" in changed and not is_given:
            rows["p_high_mass"] = 1 - rows["p_low_mass"]
        has_mass = not changed.keys().isdisjoint({"host_logmass", "host_logmass_err"})
        if has_mass and "p_high_mass" in rows and "p_high_mass" not in changed:
            remarks.append(
                "WARNING: the edited host masses are not used where the table gives p_high_mass; "
                "edit that column, or remove it"
            )
        if "sample" in changed:
            rows["sample"] = rows["sample"].fillna("all")
            raw = _with_samples(raw, rows["sample"].unique())
    if "failed_cut" in changed:
        flags = rows["failed_cut"].drop(unusable.index)
        unusable = pd.concat([unusable, "flagged " + flags[flags.fillna("") != ""]])
    reading = replace(
        reading,
        rows=rows,
        others=reading.others.drop(columns=dropped, errors="ignore"),
        unusable=unusable,
        remarks=(*reading.remarks, *remarks),
        doubts=tuple(one for one in reading.doubts if _SETTLED_BY.get(one.topic) not in changed),
    )
    return replace(raw, reading=reading)


def _with_samples(raw: RawTable, labels: Collection[str]) -> RawTable:
    """The user sees the names of groups, so a label that no group lists is a group's own name."""
    if not (groups := raw.source.samples):
        return raw
    names = surveys.names_in(raw.reading.found)
    listed = {names.get(one, one) for members in groups.values() for one in members}
    own = [label for label in labels if names.get(label, label) not in listed]
    return _with_keys(raw, samples=groups | {k: [*groups.get(k, ()), k] for k in own})


def _with_keys(raw: RawTable, **keys: object) -> RawTable:
    return replace(raw, source=raw.source.model_copy(update=keys))


def _with_errors(raw: RawTable, table: Table, row_of_line: pd.Series) -> RawTable:
    """With the covariance and the derivatives that the table has, in place of the files'."""
    rows, covariance, shifts = row_of_line.to_numpy(), table.covariance, table.derivatives
    reading = raw.reading
    if covariance is not None:
        matrix = correlated.Matrix.of(covariance)
        covariance = correlated.read_covariance(matrix, len(table))
        correlated.check_positive_definite(covariance, matrix)
    if reading.kind == "distances":  # whose mu_err has gained what the files add
        mu_err = pd.Series(table["mu_err"][rows], row_of_line.index, float)
        reading = replace(reading, rows=_assigned(reading.rows, "mu_err", mu_err))
    # The rows that the user never saw have no such errors, so nothing may let them in.
    unseen = table.excluded.set_index("line")["failed_cut"]
    return replace(
        raw,
        reading=replace(reading, unusable=reading.unusable.combine_first(unseen)),
        lines=row_of_line.index,
        covariance=None if covariance is None else covariance[np.ix_(rows, rows)],
        derivatives=None if shifts is None else shifts[:, rows],
        systematics=table.systematics,
        matrix=None,
        published=None,
        scatter=None,
    )
