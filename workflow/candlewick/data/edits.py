"""A user's edits of a table's rows, checked and carried back to the raw rows behind them."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from candlewick.data import columns, reader, salt2, surveys
from candlewick.data.columns import KIND_NAMES, Kind
from candlewick.data.formats import typed_tables, values
from candlewick.data.raw_table import RawTable
from candlewick.data.table import Table
from candlewick.errors import InputError, some

IN_MEMORY = "the table in memory"
_SHARED = ("covariance", "derivatives", "systematics", "errors_include")
# A topic of doubt about the file -> the column whose editing settles it.
_SETTLED_BY = {"heliocentric": "z", "photometric_redshifts": "z", "types": "p_ia"}


@dataclass(frozen=True)
class Basis:
    """What a user's table was made of, so that a fit can cut its raw rows before merging them."""

    raw: RawTable
    handed: Table  # a copy of what the user was given, against which edits show
    row_of_line: pd.Series  # for each raw row that `handed` has, its position there

    def positions(self, table: Table) -> np.ndarray:
        """Of each of the user's rows in `handed`, or -1 for one that they added."""
        handed, found = self.handed, _recognised(table.rows, self.handed.rows)
        cure = (
            "Give `read` all the rows, with their covariance or systematics and "
            f"errors_include={list(handed.errors_include)}."
        )
        if (found < 0).any() and not (handed.covariance is None and handed.derivatives is None):
            new = some(table.rows.index[found < 0])
            raise InputError(f"{IN_MEMORY}, row {new}: has no known correlated errors. {cure}")
        for name in _SHARED:
            given = getattr(table, name)
            if not np.array_equal(given, getattr(handed, name)) and not np.array_equal(
                given, getattr(handed.take(found), name)
            ):
                raise InputError(f"{IN_MEMORY}: only `rows` can be edited, not `{name}`. {cure}")
        return found

    def lines(self, positions: np.ndarray) -> pd.Series:
        """`row_of_line` for the rows at `positions`. Added ones get lines past the file's end."""
        rows = pd.Series(np.arange(len(positions)), positions)
        old, new = self.row_of_line.map(rows[positions >= 0]).dropna(), rows[positions < 0]
        lines = [*old.index, *self.raw.lines.max() + 1 + np.arange(len(new))]
        return pd.Series([*old, *new], pd.Index(lines, name=old.index.name), int)

    def subset(self, table: Table, kept: np.ndarray) -> Table:
        """Its shared errors follow the rows, even if the user has sorted or dropped some."""
        positions = self.positions(table)[kept]
        known, rows = positions[positions >= 0], table.rows.iloc[kept].reset_index(drop=True)
        handed = self.handed.take(known)
        is_resampled = len(np.unique(kept)) < len(kept)  # and its copies must not be merged
        basis = None if is_resampled else Basis(self.raw, handed, self.lines(known))
        own = deepcopy(handed)
        return replace(
            table, rows=rows, covariance=own.covariance, derivatives=own.derivatives, basis=basis
        )


def _recognised(rows: pd.DataFrame, handed: pd.DataFrame) -> np.ndarray:
    """The index may have been reset and any value edited, so rows are told by what is unique."""
    _check_shape(rows, kind := _kind_of(handed))
    value = "mb" if kind == "salt2" else "mu"
    clues = [["name", value], ["name", "z", f"{value}_err"], ["name"], ["z", value]]
    if np.array_equal(rows["name"], handed["name"]):  # in the same order, so that is a last clue
        clues.append(["name", "order"])
    ours, theirs = (
        one.reset_index(drop=True).assign(order=range(len(one))) for one in (rows, handed)
    )
    found = np.full(len(rows), -1)
    for clue in clues:
        left, free = (
            pd.MultiIndex.from_frame(one[clue].astype(str))
            for one in (ours[found < 0], theirs.drop(found[found >= 0]))
        )
        # Of rows that are alike the first is the original, unless they could be different ones.
        known = pd.Series(np.setdiff1d(theirs.index, found), free)[~free.duplicated(keep=False)]
        found[found < 0] = np.where(left.duplicated(), -1, known.reindex(left, fill_value=-1))
        if (found >= 0).all():
            break
    return found


def _kind_of(rows: pd.DataFrame) -> Kind:
    return "salt2" if "mb" in rows else "distances"


def _check_shape(rows: pd.DataFrame, kind: Kind) -> None:
    if len(twice := rows.columns[rows.columns.duplicated()]):
        raise InputError(f"{IN_MEMORY}: has two columns named {twice[0]!r}. Remove one.")
    if lacking := [name for name in columns.REQUIRED[kind] if name not in rows]:
        raise InputError(
            f"{IN_MEMORY}: {KIND_NAMES[kind]} needs the column {lacking[0]}. Put it back."
        )
    if rows.empty:
        raise InputError(f"{IN_MEMORY}: has no rows. It needs one row a supernova.")


def _numbered(rows: pd.DataFrame) -> pd.DataFrame:
    """With an index by which a message can name a row."""
    if not (rows.index.is_unique and rows.index.nlevels == 1):
        rows = rows.reset_index(drop=True)
    return rows.rename_axis("row").rename(columns=str)


def checked(table: Table, kind: Kind | None) -> Table:
    """A table with no basis, such as a stored one, if its values are possible."""
    if kind not in (None, own := _kind_of(table.rows)):
        raise InputError(f"the model fits {KIND_NAMES[kind]}, which this table is not.")
    _check_shape(rows := _numbered(table.rows), own)
    for shared in (table.covariance, table.derivatives):
        if shared is not None and (size := np.shape(shared)[1]) != len(rows):
            raise InputError(
                f"{IN_MEMORY}: has {len(rows)} rows, but correlated errors for {size}. Pick rows "
                "with `subset`."
            )
    for name in rows.columns.intersection(columns.of_kind(own, rows.columns)):
        rows[name] = reader.checked(rows[name], own, IN_MEMORY)
    return replace(table, rows=rows.reset_index(drop=True)).remarking(*_unused_masses(rows))


def _unused_masses(rows: pd.DataFrame) -> list[str]:
    given = rows.reindex(columns=["p_high_mass"])["p_high_mass"]
    implied = salt2.p_high_mass(rows.assign(p_high_mass=np.nan))
    warning = "WARNING: the host masses are not used where the table gives p_high_mass; edit that"
    return [warning] if ((given - implied).abs() > 0.01).any() else []


def applied(table: Table, basis: Basis, kind: Kind | None) -> tuple[RawTable, bool]:
    """The raw table that the edited file would give, and whether anything that was read changed."""
    raw, positions, rows = basis.raw.as_kind(kind), basis.positions(table), _numbered(table.rows)
    before = basis.handed.rows.reindex(positions).set_axis(rows.index)
    changed = _changed(rows, before, positions < 0)
    dropped = before.columns.difference(rows.columns)
    is_edited = len(dropped) > 0 or any(name in before for name in changed)
    if is_edited and raw.kind != basis.raw.kind:
        raise InputError(
            f"{IN_MEMORY}: was edited as {KIND_NAMES[basis.raw.kind]}, but the model fits "
            f"{KIND_NAMES[raw.kind]}. Read it with kind={kind!r}, and edit that."
        )
    if "mu_err" in changed and raw.scatter and (raw.scatter.pecz or raw.scatter.dispersion):
        raise InputError(
            f"{IN_MEMORY}: mu_err holds the scatter that the .dataset file adds, so it cannot be "
            "edited. Change that file, or its table."
        )

    row_of_line = basis.lines(positions)
    raw = _with_lines(raw, row_of_line, basis.handed.excluded, dropped)
    label_of_line = pd.Series(rows.index[row_of_line], row_of_line.index)
    if is_edited and raw.bands:  # a row keeps its filter in a new sample, which has none
        shown = label_of_line.map(before["discovery_band"])
        raw = replace(raw, rows=raw.rows.assign(discovery_band=shown))
    for name, cells in changed.items():
        raw = _with_column(raw, rows[name][cells], before, label_of_line)
    adds_ours = not changed.keys().isdisjoint(columns.of_kind(raw.kind, changed))
    return _settled(raw, changed), is_edited or adds_ours or not raw.rows.index.equals(raw.lines)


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


def _with_lines(
    raw: RawTable, row_of_line: pd.Series, excluded: pd.DataFrame, dropped: pd.Index
) -> RawTable:
    """Without the rows and columns that the user removed. The `excluded` ones stay out."""
    unseen = excluded.set_index("line")["failed_cut"]
    lines = row_of_line.sort_values(kind="stable").index.append(unseen.index).rename(raw.lines.name)
    if row_of_line.sort_index().drop_duplicates().is_monotonic_increasing:  # in the file's order
        lines = lines.sort_values()
    rows, others = (
        one.drop(columns=dropped, errors="ignore").reindex(lines) for one in (raw.rows, raw.others)
    )
    unusable = unseen if len(dropped) else raw.unusable  # their flags may have been dropped
    return replace(raw, rows=rows, others=others, unusable=unusable)


def _with_column(
    raw: RawTable, edited: pd.Series, before: pd.DataFrame, row_of_line: pd.Series
) -> RawTable:
    """With the `edited` cells of one column in every raw row behind them."""
    name, rows = str(edited.name), row_of_line[row_of_line.isin(edited.index)]

    def by_line(column: pd.Series) -> pd.Series:
        return column.loc[rows].set_axis(rows.index)

    if name not in columns.of_kind(raw.kind, [name]):
        renamed = {name: f"file_{name}"} if columns.is_ours(name) else {}
        now = values.numbers_or_text(typed_tables.cells_of_series(edited), columns.key(name))
        others = _assigned(raw.others, renamed.get(name, name), by_line(now))
        return replace(raw, others=others, renamed={**raw.renamed, **renamed})

    now = by_line(reader.checked(edited, raw.kind, IN_MEMORY))
    if name in before and name in raw.rows:
        # Each fit of a merged supernova is shifted, or scaled, as their mean was.
        then, own = by_line(before[name]), raw.rows[name].loc[rows.index]
        is_merged = rows.duplicated(keep=False) & own.notna()
        if name in ("mb", "x1", "c"):
            now = now.mask(is_merged, own + (now - then))
        elif name in (*salt2.ERRORS, *columns.COVARIANCES):
            now = now.mask(is_merged & (then != 0), own * (now / then))
    if name == "spectroscopic" and raw.source.ia_types:
        now = now.replace(surveys.CONFIRMED_IA, raw.source.ia_types[0])
    return replace(raw, rows=_assigned(raw.rows, name, now))


def _assigned(frame: pd.DataFrame, name: str, cells: pd.Series) -> pd.DataFrame:
    if name in frame and len(cells) < len(frame):
        cells = pd.concat([frame[name].drop(cells.index), cells])
    return frame.assign(**{name: cells})


def _settled(raw: RawTable, changed: Collection[str]) -> RawTable:
    """With what follows from the changed columns, and is worked out as a file is read."""
    rows, source, unusable, remarks = raw.rows, raw.source, raw.unusable, raw.remarks
    is_given = "p_high_mass" in changed or "p_high_mass" in raw.found
    if raw.kind == "salt2" and "p_low_mass" in changed and not is_given:
        rows = rows.assign(p_high_mass=1 - rows["p_low_mass"])
    if "host_logmass" in changed or "host_logmass_err" in changed:
        remarks = (*remarks, *_unused_masses(rows))
    if raw.kind == "salt2" and "sample" in changed:
        rows = rows.assign(sample=rows["sample"].fillna("all"))
        if groups := source.samples:  # whose names the user sees, so any other label is such a name
            names = surveys.names_in(raw.found)
            listed = {names.get(one, one) for members in groups.values() for one in members}
            own = [one for one in rows["sample"].unique() if names.get(one, one) not in listed]
            groups = groups | {one: [*groups.get(one, ()), one] for one in own}
            source = source.model_copy(update={"samples": groups})
    if "failed_cut" in changed:
        flags = rows["failed_cut"].drop(unusable.index)
        unusable = pd.concat([unusable, "flagged " + flags[flags.fillna("") != ""]])
    doubts = tuple(one for one in raw.doubts if _SETTLED_BY.get(one.topic) not in changed)
    return replace(raw, rows=rows, source=source, unusable=unusable, remarks=remarks, doubts=doubts)
