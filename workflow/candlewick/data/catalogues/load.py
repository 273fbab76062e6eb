"""From a dataset's files to the table that is fitted, counting everything done on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from candlewick.core import files
from candlewick.core.wording import count, some
from candlewick.data import plausible
from candlewick.data.catalogues import (
    correlated,
    cuts,
    defaults,
    discovery,
    reader,
    repeats,
    salt2,
    union3,
)
from candlewick.data.catalogues.table import Table
from candlewick.data.columns import KIND_NAMES, Kind
from candlewick.data.options import Range, Source
from candlewick.errors import InputError


def load(
    source: Source,
    kind: Kind | None,
    limits: Mapping[str, Range] | None = None,
    paths: Mapping[str, files.PathLike] | None = None,
) -> Table:
    """Read, cut, repair and merge. `paths` says where pinned files now are, by role.

    A `kind` of None leaves it to the source, or else to the file's columns.
    """
    paths = {role: str(place) for role, place in source.locations().items()} | dict(paths or {})
    path = paths["file"]
    derivatives: tuple[np.ndarray, tuple[str, ...]] | None = None
    if source.form == "union3":
        reading, derivatives = union3.read(path)
        if kind == "distances":
            raise InputError(f"{path}: holds SALT2 fits, not distances. Use unity or tripp.")
    else:
        reading = _pardon(reader.read(path, kind or source.kind, layout=source), source.keep_flags)
    if reading.kind == "events":
        raise InputError(f"{path}: {KIND_NAMES['events']} has no errors to fit. Give the FITRES.")
    remarks = [] if kind or source.kind else [f"the file is read as {KIND_NAMES[reading.kind]}"]
    kind, remarks = reading.kind, [*remarks, *reading.remarks]
    if (unusable := "covariance" if kind == "salt2" else "systematics") in paths:
        raise InputError(f"{path}: {KIND_NAMES[kind]} takes no `{unusable}` file. Remove that key.")

    failed = cuts.failures(reading.rows.drop(reading.unusable.index), limits or {}, path)
    removed = failed[failed != ""].value_counts(sort=False).to_dict()
    remarks += [f"the cut {cut} removes {count(n, 'row')}" for cut, n in removed.items()]
    reasons = failed.reindex(reading.rows.index).fillna(reading.unusable)
    passed = (reasons == "").to_numpy()
    excluded = reading.rows.loc[~passed, ["name"]].assign(failed_cut=reasons[~passed])

    rows = reading.rows[passed].drop(columns="failed_cut", errors="ignore")
    rows = defaults.fill_redshifts(rows, remarks)
    if kind == "salt2":
        rows = defaults.name_samples(defaults.fill_catalogue(rows, remarks), source.samples, path)
        if bands := source.discovery_bands:
            every = source.samples or reading.rows.get("sample", ["all"])
            discovery.check_samples(bands, list(dict.fromkeys(every)), path)
            rows = discovery.name_bands(rows, bands, path)
    table = Table(
        rows=rows,
        excluded=excluded.rename_axis("line").reset_index(),
        errors_include=tuple(source.errors_include),
        counts={"rows_read": len(passed), "rows_cut": len(excluded)},
        origin={
            "credit": source.credit,
            "cuts": cuts.record(limits or {}),
            "inputs": {
                role: {"name": Path(place).name, "sha256": files.sha256(place)}
                for role, place in paths.items()
                if Path(place).is_file()  # a missing one is reported below, by its reader
            },
        },
    )
    if "covariance" in paths:
        matrix = correlated.read_covariance(paths["covariance"], len(passed))[passed][:, passed]
        correlated.check_positive_definite(matrix, paths["covariance"])
        remarks += plausible.of_covariance(matrix, rows["mu_err"])
        table = replace(table, covariance=matrix)
    if "systematics" in paths:
        derivatives = correlated.read_derivatives(
            paths["systematics"], reading.rows["name"], remarks, source.encoding
        )
    if derivatives:
        shifts, labels = derivatives
        table = replace(table, derivatives=shifts[:, passed], systematics=labels)
    table = replace(table, remarks=tuple(remarks))
    if kind == "salt2":
        table = _merge(_repair(table), source.repeats == "merge")
    return replace(table, rows=table.rows.reset_index(drop=True))


def _pardon(reading: reader.Reading, flags: Sequence[str]) -> reader.Reading:
    if not flags:
        return reading
    kept = reading.unusable.index[reading.unusable.isin([f"flagged {flag}" for flag in flags])]
    remark = f"keep_flags restores {count(len(kept), 'row')} of those flagged"
    rows = reading.rows.assign(flagged=reading.rows.index.isin(kept).astype(float))
    remarks = (*reading.remarks, remark)
    return replace(reading, rows=rows, unusable=reading.unusable.drop(kept), remarks=remarks)


def _repair(table: Table) -> Table:
    rows = salt2.repair(table.rows)
    names = list(rows["name"][rows["covariance_repaired"]])
    matrices = count(len(names), "covariance matrix", "covariance matrices")
    remark = f"correlations are shrunk to make {matrices} positive definite: {some(names)}"
    return replace(
        table,
        rows=rows,
        counts={**table.counts, "covariances_repaired": len(names)},
        remarks=(*table.remarks, remark) if names else table.remarks,
    )


def _merge(table: Table, wanted: bool) -> Table:
    supernova = repeats.identify(table.rows) if wanted else np.arange(len(table))
    rows, average = repeats.merge(table.rows, supernova)
    spared, remarks = len(table) - len(rows), list(table.remarks)
    if spared:
        repeated = int((rows["n_observations"] > 1).sum())
        remarks.append(
            f"{spared + repeated} repeat observations are merged into "
            f"{count(repeated, 'supernova', 'supernovae')}"
        )
    if wanted and (shared := list(rows["name"][rows["name"].duplicated()].unique())):
        remarks.append(f"rows that share a name but not a redshift stay apart: {some(shared)}")
    shifts = table.derivatives
    return replace(
        table,
        rows=rows,
        derivatives=None if shifts is None else np.stack([average @ part for part in shifts]),
        counts={**table.counts, "rows_merged": spared},
        remarks=tuple(remarks),
    )
