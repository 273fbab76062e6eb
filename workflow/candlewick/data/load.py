"""From raw rows to the table that is fitted: cut, filled in, repaired and merged."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from candlewick.core import files
from candlewick.data import (
    calibration,
    calibrators,
    columns,
    conventions,
    covariances,
    cuts,
    edits,
    plausible,
    raw_table,
    salt2,
    surveys,
)
from candlewick.data.columns import COVARIANCES, KIND_NAMES, Kind
from candlewick.data.formats import sheet, values
from candlewick.data.options import Doubtful, Source
from candlewick.data.plausible import Doubt
from candlewick.data.raw_table import RawTable
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some

Limits = Mapping[str, Any] | None  # by column: a `Range`, or its plain data

_OF_THE_PARTS = (
    *("covariance", "derivatives", "systematics"),
    *("errors_include", "selection_corrected", "z_err_holds_velocity"),
)


def load(
    source: Source,
    kind: Kind | None,
    limits: Limits = None,
    paths: Mapping[str, files.PathLike] | None = None,
    with_calibrators: bool = False,
) -> Table:
    """The rows of a dataset that pass."""
    return table_of(raw_table.read(source, kind, paths), limits, with_calibrators)


def table_of(raw: RawTable, limits: Limits = None, with_calibrators: bool = False) -> Table:
    """The rows that pass. Cuts come before merging, so a bad fit spoils no good one."""
    table, _ = _made(raw, cuts.parsed(limits), with_calibrators)
    return table


def whole(raw: RawTable) -> Table:
    """The table that a user is handed: uncut, and able to be edited and cut as its file could."""
    table, row_of_line = _made(raw, {}, False)
    table = replace(table, origin={**table.origin, "source": raw.source.plain()})
    return replace(deepcopy(table), basis=edits.Basis(raw, table, row_of_line))


def for_fit(
    given: Table | RawTable, kind: Kind | None, limits: Limits, with_calibrators: bool = False
) -> Table:
    """The rows that pass, with a user's edits checked and any doubt refused."""
    if isinstance(given, RawTable):
        return table_of(given.as_kind(kind), limits, with_calibrators).undoubted()
    if given.basis:
        raw, is_changed = edits.applied(given, given.basis, kind)
        table = replace(table_of(raw, limits, with_calibrators), origin=given.origin)
    else:
        table, is_changed = _cut_again(given, kind, cuts.parsed(limits), with_calibrators), True
    if is_changed:
        table = replace(table, origin={**table.origin, "source": {"file": edits.IN_MEMORY}})
        table = table.remarking("the table was changed in memory after it was read")
    return table.undoubted()


def _cut_again(table: Table, kind: Kind | None, limits: cuts.Cuts, with_calibrators: bool) -> Table:
    """A table that has only its merged rows, such as one that was stored."""
    table = edits.checked(table, kind)
    if with_calibrators:
        table = replace(table, rows=calibrators.mark(table.rows, edits.IN_MEMORY))
    table = cuts.apply(table, limits, "cuts")
    return calibrators.settle(table, edits.IN_MEMORY) if with_calibrators else table


def _made(raw: RawTable, limits: cuts.Cuts, with_calibrators: bool) -> tuple[Table, pd.Series]:
    """The table, and for each line that it has, the position of that line's supernova."""
    if with_calibrators:
        raw = replace(raw, rows=calibrators.mark(raw.rows, raw.path, raw.calibrators))
    table, supernova = merged(passing(raw, limits), raw)
    if with_calibrators:
        table = calibrators.settle(table, raw.path, raw.calibrators)
    return table, supernova


def passing(raw: RawTable, limits: cuts.Cuts) -> Table:
    """The rows that pass, by their lines and not yet merged."""
    source, path, ours = raw.source, raw.path, raw.rows
    if raw.kind == "events":
        raise InputError(f"{path}: {KIND_NAMES['events']} has no errors to fit. Give the FITRES.")
    rows = ours.join(raw.others)
    remarks = [f"the file is read as {KIND_NAMES[raw.kind]}"] * raw.is_guessed + [*raw.remarks]
    # A flag that is cut on is left to the cut.
    cut_on = columns.find(raw.header, [k for k in limits if k not in raw.rows], {}, path, {})[0]
    responses = raw.responses if raw.kind == "salt2" else None
    used = {
        **raw.found,
        **cut_on,
        **conventions.position_columns(raw.header),
        **(calibration.columns_in(raw.header, path) if responses else {}),
    }
    unused = columns.unused(raw.header, used)
    remarks += columns.remark_on_unused(raw.header, used)
    marked, of_flags = conventions.flags(rows, unused, raw.found.values())
    stray = pd.Series(False, rows.index)
    if raw.kind == "salt2" or "free_av" in ours:
        rows, stray = surveys.name_samples(rows, source.samples, surveys.names_in(raw.found), path)
    limits = cuts.on_columns(limits, rows, raw.renamed, path)
    reasons = _reasons(rows, raw, limits, marked, remarks)
    passed = reasons == ""
    if (stray & passed).any():
        labels = some(sorted(set(rows["sample"][stray & passed])))
        raise InputError(f"{path}: `samples` has no group for {labels}. Add each to one.")
    excluded = rows.loc[~passed, ["name"]].assign(failed_cut=reasons[~passed])
    rows, ours, kept = rows[passed], ours[passed], raw.lines.get_indexer(rows.index[passed])
    table = Table(
        rows=_filled(rows, raw, remarks),
        excluded=excluded.rename_axis("line").reset_index(),
        derivatives=None if raw.derivatives is None else raw.derivatives[:, kept],
        systematics=raw.systematics,
        counts={"rows_read": len(passed), "rows_cut": len(excluded)},
        remarks=tuple(remarks),
        origin={"credit": source.credit, "inputs": raw.inputs},
        cuts=limits,
        renamed=raw.renamed,
        systematic_groups=source.systematic_groups,
        accept=tuple(source.accept),
    )
    table = _as_joined(table, raw.joined, kept) if raw.joined else _with_conventions(table, raw)
    table = table.remarking(*plausible.remarks(ours))
    of_values = plausible.of_table(ours, raw.matrix is not None)
    unclassified = surveys.unclassified(table.rows)
    table = plausible.noted(table, [*raw.doubts, *of_flags, *of_values, *unclassified])
    if raw.matrix is not None:
        table = covariances.with_matrix(table, raw, kept)
    elif raw.kind == "distances" and raw.derivatives is not None and not raw.joined:
        shifts = raw.derivatives[0, kept]
        table = replace(table, covariance=np.diag(table["mu_err"] ** 2) + shifts @ shifts.T)
    if raw.published:
        table = raw.published.added_to(table, kept)
    if responses and columns.SCAN_MARK in rows:
        raise InputError(
            f"{path}: `calibration` cannot tell how an error moves the redshifts that were fitted. "
            "In its place, give the fits' own systematics.csv as `systematics`."
        )
    if responses:
        table = responses.added_to(table, raw.survey_labels().loc[rows.index], path)
    if raw.scatter:
        table = covariances.with_dataset_scatter(table, raw.scatter)
    return table


def merged(table: Table, raw: RawTable) -> tuple[Table, pd.Series]:
    """One row a supernova, and the position there of each line that passed."""
    lines, supernova = table.rows.index, np.arange(len(table))
    if raw.kind == "salt2":
        table, supernova = _averaged(_repaired(table), raw)
    return replace(table, rows=table.rows.reset_index(drop=True)), pd.Series(supernova, lines)


def _reasons(
    rows: pd.DataFrame, raw: RawTable, limits: cuts.Cuts, marked: pd.DataFrame, remarks: list[str]
) -> pd.Series:
    """Why each row is left out, or ""."""
    unusable, choice = raw.unusable, raw.source.flagged_rows
    failed = cuts.failures(rows.drop(unusable.index), limits, raw.path)
    remarks += cuts.remarks(failed, limits)
    marked = marked.loc[failed.index[failed == ""]]
    remarks += conventions.remark_on_flags(marked, rows["name"], choice)
    if choice == "drop" and len(bad := marked[marked.any(axis=1)]):
        failed.update("flagged " + bad.idxmax(axis=1))
        if (failed != "").all():
            raise InputError(f"{raw.path}: every row is flagged. Set flagged_rows to keep.")
    return failed.reindex(rows.index).fillna(unusable)


def _filled(rows: pd.DataFrame, raw: RawTable, remarks: list[str]) -> pd.DataFrame:
    """With the optional columns that the file does not give."""
    given = rows.reindex(columns=["z_hel", "z_err"])
    if unknown := int(given["z_hel"].isna().sum()):
        remarks.append(f"z stands in for z_hel in {count(unknown, 'row')}")
    rows = rows.assign(z_hel=given["z_hel"].fillna(rows["z"]), z_err=given["z_err"].fillna(0.0))
    rows = rows.drop(columns="failed_cut", errors="ignore")
    rows = surveys.recode(rows, raw.source.ia_types, remarks)
    if raw.kind != "salt2":
        return rows

    given = rows.reindex(columns=COVARIANCES)
    if unknown := int(given.isna().any(axis=1).sum()):
        remarks.append(f"unknown covariances are taken as zero in {count(unknown, 'row')}")
    p_high_mass = salt2.p_high_mass(rows)
    if unknown := int(p_high_mass.isna().sum()):
        remarks.append(f"p_high_mass is taken as 0.5 in {count(unknown, 'row')} with no host mass")
    limits = rows.reindex(columns=["mag_limit", "mag_limit_width"])
    rows = rows.assign(**given.fillna(0.0), **limits, p_high_mass=p_high_mass.fillna(0.5))
    return surveys.name_bands(rows, raw.bands)


def _with_conventions(table: Table, raw: RawTable) -> Table:
    """What the file's form says has been done already, so that no model does it again."""
    found, stated, remarks = raw.found, raw.source.errors_include, []
    implied = conventions.scatter_in_errors(found, raw.header)
    if stated is None and implied:
        remarks.append(
            f"{found.get('mu_err') or found['mb_err']} holds lensing, velocities and intrinsic "
            "scatter in files of this form, so none is added again; set errors_include to change "
            "that"
        )
    if is_jla := conventions.is_jla(found):
        remarks.append(
            "these are JLA's columns, whose mb is corrected for selection already, so a model "
            "corrects only the samples that its `limits` name"
        )
    if holds_velocity := raw.z_err_holds_velocity:
        remarks.append(f"{found['z_err']} holds the velocities, so none is added again")
    return replace(
        table.remarking(*remarks),
        errors_include=implied if stated is None else tuple(stated),
        selection_corrected=is_jla,
        z_err_holds_velocity=holds_velocity,
    )


def _as_joined(table: Table, joined: Table, kept: np.ndarray) -> Table:
    """With the conventions and the shared errors of the tables that it is made of."""
    own = joined.take(kept)
    return replace(table, **{name: getattr(own, name) for name in _OF_THE_PARTS})


def _repaired(table: Table) -> Table:
    rows = salt2.repair(table.rows)
    names = list(rows["name"][rows["covariance_repaired"]])
    table = replace(table, rows=rows, counts={**table.counts, "covariances_repaired": len(names)})
    matrices = count(len(names), "covariance matrix", "covariance matrices")
    remark = f"correlations are shrunk to make {matrices} positive definite: {some(names)}"
    return table.remarking(remark) if names else table


def _averaged(table: Table, raw: RawTable) -> tuple[Table, np.ndarray]:
    rows, supernova, shifts = table.rows, np.arange(len(table)), table.derivatives
    is_wanted = raw.source.repeats == "merge" and not raw.joined
    if raw.joined:  # each table has told its own apart, and a row that was added is another
        known = raw.joined.rows["supernova"].reindex(rows.index)
        supernova = pd.factorize(known.fillna(-rows.index.to_series()))[0]
    elif is_wanted:
        dates = rows.get(raw.found.get("t_bmax"))
        supernova = salt2.identify(rows, None if dates is None else values.lenient(dates, "t_bmax"))
    fits, average = salt2.merge(rows, supernova)
    table = replace(
        table,
        rows=fits,
        derivatives=None if shifts is None else np.stack([average @ part for part in shifts]),
        counts={**table.counts, "rows_merged": len(rows) - len(fits)},
    )
    if len(repeats := fits["n_observations"][fits["n_observations"] > 1]):
        table = table.remarking(
            f"{repeats.sum()} repeat observations are merged into "
            f"{count(len(repeats), 'supernova', 'supernovae')}"
        )
    return _with_namesakes(table, rows, supernova) if is_wanted else table, supernova


def _with_namesakes(table: Table, rows: pd.DataFrame, supernova: np.ndarray) -> Table:
    """With word of the `rows` that share a name and are not merged."""
    named = pd.DataFrame({"name": rows["name"], "group": salt2.namesakes(rows), "one": supernova})
    groups, supernovae = named.drop_duplicates("group"), named.drop_duplicates("one")
    if len(shared := groups["name"][groups["name"].duplicated()].unique()):
        remark = f"rows that share a name but not a redshift stay apart: {some(shared)}"
        table = table.remarking(remark)
    if not len(split := supernovae["name"][supernovae["group"].duplicated()].unique()):
        return table
    text = (
        "rows that share a name and a redshift, but not a date of maximum or a fit, would count as "
        f"separate supernovae: {some(split)}; if they are one, remove the bad fit"
    )
    return plausible.noted(table, [Doubt("namesakes", text)])


@dataclass(frozen=True)
class Simulation:
    """A simulated dataset, which passes the same checks as a user's."""

    rows: pd.DataFrame  # columns that start with sim_ hold the truth, and are never fitted
    truth: Mapping[str, float]
    systematics: pd.DataFrame | None = None
    discovery_bands: Mapping[str, str | float] = field(default_factory=dict)
    further: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # path -> table, to write
    credit: str = "simulated"
    remarks: Sequence[str] = ()

    def _notes(self) -> dict[str, Any]:
        keys = ("discovery_bands", "credit", "remarks")
        return {"parameters": self.truth} | {key: getattr(self, key) for key in keys}

    def write(self, folder: files.PathLike) -> None:
        tables = {"table.csv": self.rows, "systematics.csv": self.systematics, **self.further}
        with files.atomic(folder) as scratch:
            files.write_json(scratch / "truth.json", self._notes())
            for name, rows in tables.items():
                if rows is not None:
                    (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                    rows.to_csv(scratch / name, index=False)

    def table(self, kind: Kind | None, limits: Limits = None) -> Table:
        """What a fit would read from its files."""
        return _with_truth(load(self._source(), kind, limits), self._notes())

    def whole(self) -> Table:
        """The same for a user, who may edit it and cut it."""
        return _with_truth(whole(raw_table.read(self._source())), self._notes())

    def _source(self) -> Source:
        shifts = None if self.systematics is None else sheet.of(self.systematics, "systematics")
        return _source(sheet.of(self.rows), shifts, self._notes())


def load_simulation(folder: files.PathLike, kind: Kind | None, limits: Limits = None) -> Table:
    notes = files.read_json(Path(folder, "truth.json"))
    return _with_truth(load(simulated_source(folder), kind, limits), notes)


def simulated_source(folder: files.PathLike) -> Source:
    shifts, notes = Path(folder, "systematics.csv"), files.read_json(Path(folder, "truth.json"))
    return _source(str(Path(folder, "table.csv")), str(shifts) if shifts.exists() else None, notes)


def _source(rows: Any, systematics: Any, notes: Mapping[str, Any]) -> Source:
    accepted = list(get_args(Doubtful))  # a simulator makes no mistakes of typing
    keys = {key: notes[key] for key in ("discovery_bands", "credit")}
    return Source(file=rows, systematics=systematics, accept=accepted, **keys)


def _with_truth(table: Table, notes: Mapping[str, Any]) -> Table:
    origin = {**table.origin, "truth": files.plain(notes["parameters"])}
    return replace(table, origin=origin).remarking(*notes["remarks"])
