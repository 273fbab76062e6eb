"""From a dataset's files to the table that is fitted, counting everything done on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from candlewick.core import files
from candlewick.data import (
    calibrators,
    conventions,
    correlated,
    covariances,
    cuts,
    plausible,
    reader,
    salt2,
    surveys,
    union3,
)
from candlewick.data.columns import COVARIANCES, KIND_NAMES, Kind
from candlewick.data.formats import dataset_file, raw
from candlewick.data.options import Range, Source
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some


@dataclass(frozen=True)
class Opened:
    """A dataset whose table has been read, and not yet cut or merged."""

    source: Source
    paths: Mapping[str, files.PathLike]  # by role
    limits: Mapping[str, Range]
    reading: reader.Reading
    derivatives: tuple[np.ndarray, tuple[str, ...]] | None = None
    covariance: np.ndarray | None = None  # if the table's own file holds one

    @property
    def path(self) -> files.PathLike:
        return self.paths.get("data_file", self.paths["file"])


def load(
    source: Source,
    kind: Kind | None,
    limits: Mapping[str, Range] | None = None,
    paths: Mapping[str, files.PathLike] | None = None,
    with_calibrators: bool = False,
) -> Table:
    """Read, cut, repair and merge. `paths` says where pinned files now are, by role.

    A `kind` of None leaves it to the source, or else to the file's columns.
    """
    opened = open_source(source, kind, limits, paths)
    table = table_of(opened, with_calibrators)
    if kind or source.kind:
        return table
    guess = f"the file is read as {KIND_NAMES[opened.reading.kind]}"
    return replace(table, remarks=(guess, *table.remarks))


def open_source(
    source: Source,
    kind: Kind | None,
    limits: Mapping[str, Range] | None = None,
    paths: Mapping[str, files.PathLike] | None = None,
) -> Opened:
    """The first half of `load`."""
    paths = {role: str(place) for role, place in source.locations().items()} | dict(paths or {})
    path, limits, kind = paths.get("data_file", paths["file"]), limits or {}, kind or source.kind
    if source.covariance_form and "covariance" not in paths:
        raise InputError(f"{path}: covariance_form is set, but no `covariance` file. Name one.")
    if source.form == "union3":
        reading, derivatives = union3.read(path)
        if kind == "distances":
            raise InputError(f"{path}: holds SALT2 fits, not distances. Use unity or tripp.")
        return Opened(source, paths, limits, reading, derivatives)
    if source.form == "union3_bins":
        if kind == "salt2":
            raise InputError(f"{path}: holds distances, not SALT2 fits. Use the model chi2.")
        reading, covariance = union3.read_bins(path)
        return Opened(source, paths, limits, reading, covariance=covariance)
    if dataset_file.is_one(path):
        raw.read(path)  # which says so, if it is missing
        raise InputError(
            f"{path}: a .dataset file must be local. Pin its table as `file`, and its matrix as "
            "`covariance`."
        )
    if "data_file" in paths:
        if kind == "salt2":
            raise InputError(f"{paths['file']}: describes distances. Use the model chi2.")
        kind = "distances"
    has_covariance = "covariance" in paths
    reading = reader.read(path, kind, layout=source, has_covariance=has_covariance, cut_on=limits)
    return Opened(source, paths, limits, _pardon(reading, source.keep_flags))


def table_of(opened: Opened, with_calibrators: bool = False) -> Table:
    """The second half of `load`."""
    source, paths, reading, path = opened.source, opened.paths, opened.reading, opened.path
    kind, remarks = reading.kind, list(reading.remarks)
    if kind == "events":
        raise InputError(f"{path}: {KIND_NAMES['events']} has no errors to fit. Give the FITRES.")
    if (unusable := "covariance" if kind == "salt2" else "systematics") in paths:
        raise InputError(f"{path}: {KIND_NAMES[kind]} takes no `{unusable}` file. Remove that key.")

    if source.published_systematics and "covariance" in paths:
        raise InputError(f"{path}: give `covariance` or `published_systematics`, not both.")
    listed = None
    if with_calibrators:
        if "calibrator_distances" in paths:
            listed = calibrators.read(paths["calibrator_distances"])
        reading = replace(reading, rows=calibrators.mark(reading.rows, path, listed))
        opened = replace(opened, reading=reading)

    whole = reading.rows.join(reading.others)
    limits = cuts.on_columns(opened.limits, whole, reading.renamed, path)
    reasons = _reasons(replace(opened, limits=limits), whole, remarks)
    passed = (reasons == "").to_numpy()
    excluded = reading.rows.loc[~passed, ["name"]].assign(failed_cut=reasons[~passed])
    table = Table(
        rows=_filled(whole[passed], opened, remarks),
        excluded=excluded.rename_axis("line").reset_index(),
        errors_include=_errors_include(opened, remarks),
        counts={"rows_read": len(passed), "rows_cut": len(excluded)},
        origin={
            "credit": source.credit,
            "cuts": cuts.record(limits),
            "columns": reading.renamed,
            "accept": source.accept,
            **_conventions(reading, remarks),
            "systematic_groups": source.systematic_groups,
            "inputs": {
                role: {"name": Path(place).name, "sha256": files.sha256(place)}
                for role, place in paths.items()
                if Path(place).is_file()  # a missing one is reported below, by its reader
            },
        },
    )
    derivatives = opened.derivatives
    if "systematics" in paths:
        derivatives = correlated.read_derivatives(
            paths["systematics"], reading.rows["name"], remarks, source.encoding
        )
    if derivatives:
        shifts, labels = derivatives
        table = replace(table, derivatives=shifts[:, passed], systematics=labels)
    table = replace(table, remarks=(*remarks, *plausible.remarks(reading.rows[passed])))
    of_values = plausible.of_table(reading.rows[passed], "covariance" in paths)
    unclassified = surveys.unclassified(table.rows)
    table = plausible.noted(table, [*reading.doubts, *of_values, *unclassified])
    if "covariance" in paths:
        table = covariances.with_covariance(table, reading, passed, paths["covariance"], source)
    if opened.covariance is not None:
        table = replace(table, covariance=opened.covariance[np.ix_(passed, passed)])
    if source.published_systematics:
        table = covariances.add(table, passed, source.published_systematics, paths)
    if dataset_file.is_one(paths["file"]):
        table = covariances.with_dataset_scatter(table, paths["file"])
    if kind == "salt2":
        table = _merge(_repair(table), source.repeats == "merge", reading.dates)
    table = replace(table, rows=table.rows.reset_index(drop=True))
    return calibrators.settle(table, path, listed) if with_calibrators else table


def _reasons(opened: Opened, rows: pd.DataFrame, remarks: list[str]) -> pd.Series:
    """Why each row is left out, or ""."""
    reading, choice = opened.reading, opened.source.flagged_rows
    failed = cuts.failures(rows.drop(reading.unusable.index), opened.limits, opened.path)
    remarks += cuts.remarks(failed, opened.limits)
    marked = reading.marked.reindex(failed.index[failed == ""])
    remarks += conventions.remark_on_flags(marked, reading.rows["name"], choice)
    if choice == "drop":
        failed.update(conventions.flag_reasons(marked))
        if (failed != "").all():
            raise InputError(f"{opened.path}: every row is flagged. Set flagged_rows to keep.")
    return failed.reindex(reading.rows.index).fillna(reading.unusable)


def _filled(rows: pd.DataFrame, opened: Opened, remarks: list[str]) -> pd.DataFrame:
    source, path = opened.source, opened.path
    rows = fill_redshifts(rows.drop(columns="failed_cut", errors="ignore"), remarks)
    rows = surveys.recode(rows, source.ia_types, remarks)
    if opened.reading.kind != "salt2":
        return rows
    names = surveys.names_in(opened.reading.found)
    rows = fill_catalogue(rows, remarks)
    rows = name_samples(rows, source.samples, names, path)
    if source.discovery_bands:
        labels = dict.fromkeys(opened.reading.rows.get("sample", ["all"]))
        every = list(source.samples) or [names.get(label, label) for label in labels]
        bands = surveys.by_name(source.discovery_bands, every, f"{path}: discovery_bands")
        surveys.check_samples(bands, every, path)
        rows = surveys.name_bands(rows, bands, path)
    return rows


def _errors_include(opened: Opened, remarks: list[str]) -> tuple[str, ...]:
    reading, stated = opened.reading, opened.source.errors_include
    if stated is not None:
        return tuple(stated)
    if reading.errors_include:
        remarks.append(
            f"{reading.found.get('mu_err') or reading.found['mb_err']} holds lensing, velocities "
            "and intrinsic scatter in files of this form, so none is added again; set "
            "errors_include to change that"
        )
    return reading.errors_include


def _conventions(reading: reader.Reading, remarks: list[str]) -> dict[str, bool]:
    """What the file's form says has been done already, so that no model does it again."""
    done = {}
    if conventions.is_jla(reading.found):
        done["selection_corrected"] = True
        remarks.append(
            "these are JLA's columns, whose mb is corrected for selection already, so a model "
            "corrects only the samples that its `limits` name"
        )
    if reading.z_err_holds_velocity:
        done["z_err_holds_velocity"] = True
        remarks.append(f"{reading.found['z_err']} holds the velocities, so none is added again")
    return done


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


def _merge(table: Table, wanted: bool, dates: pd.Series | None) -> Table:
    supernova = salt2.identify(table.rows, dates) if wanted else np.arange(len(table))
    rows, average = salt2.merge(table.rows, supernova)
    spared, remarks = len(table) - len(rows), list(table.remarks)
    if spared:
        repeated = int((rows["n_observations"] > 1).sum())
        remarks.append(
            f"{spared + repeated} repeat observations are merged into "
            f"{count(repeated, 'supernova', 'supernovae')}"
        )
    of_names = _namesakes(table.rows, supernova, remarks) if wanted else []
    shifts = table.derivatives
    table = replace(
        table,
        rows=rows,
        derivatives=None if shifts is None else np.stack([average @ part for part in shifts]),
        counts={**table.counts, "rows_merged": spared},
        remarks=tuple(remarks),
    )
    return plausible.noted(table, of_names)


def _namesakes(
    rows: pd.DataFrame, supernova: np.ndarray, remarks: list[str]
) -> list[plausible.Doubt]:
    """Of the rows that share a name and are not merged."""
    named = pd.DataFrame({"name": rows["name"], "group": salt2.namesakes(rows), "one": supernova})
    groups, supernovae = named.drop_duplicates("group"), named.drop_duplicates("one")
    if len(shared := groups["name"][groups["name"].duplicated()].unique()):
        remarks.append(f"rows that share a name but not a redshift stay apart: {some(shared)}")
    if not len(split := supernovae["name"][supernovae["group"].duplicated()].unique()):
        return []
    text = (
        "rows that share a name and a redshift, but not a date of maximum or a fit, would count as "
        f"separate supernovae: {some(split)}; if they are one, remove the bad fit"
    )
    return [plausible.Doubt("namesakes", text)]


HIGH_MASS = 10.0  # log10 of solar masses


def fill_redshifts(rows: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    given = rows.reindex(columns=["z_hel", "z_err"])
    if unknown := int(given["z_hel"].isna().sum()):
        remarks.append(f"z stands in for z_hel in {count(unknown, 'row')}")
    return rows.assign(z_hel=given["z_hel"].fillna(rows["z"]), z_err=given["z_err"].fillna(0.0))


def fill_catalogue(rows: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    covariances = rows.reindex(columns=COVARIANCES)
    if unknown := int(covariances.isna().any(axis=1).sum()):
        remarks.append(f"unknown covariances are taken as zero in {count(unknown, 'row')}")

    host = rows.reindex(columns=["p_high_mass", "host_logmass", "host_logmass_err"])
    error = np.maximum(host["host_logmass_err"].fillna(0.0), 1e-9)
    p_high_mass = host["p_high_mass"].fillna(ndtr((host["host_logmass"] - HIGH_MASS) / error))
    if unknown := int(p_high_mass.isna().sum()):
        remarks.append(f"p_high_mass is taken as 0.5 in {count(unknown, 'row')} with no host mass")

    limits = rows.reindex(columns=["mag_limit", "mag_limit_width"])
    return rows.assign(**covariances.fillna(0.0), **limits, p_high_mass=p_high_mass.fillna(0.5))


def name_samples(
    rows: pd.DataFrame, groups: Mapping[str, list[str]], names: Mapping[str, str], path: object
) -> pd.DataFrame:
    """Put each row in its group, or in one sample called "all" if the file names none.

    `names` are those of numbered samples. A group may list either.
    """
    given = rows["sample"] if "sample" in rows else pd.Series("all", index=rows.index)
    given = given.replace(names)
    if not groups:
        return rows.assign(sample=given)
    group_of = {names.get(one, one): name for name, members in groups.items() for one in members}
    if len(group_of) < sum(map(len, groups.values())):
        raise InputError(f"{path}: `samples` lists a value twice. Put each in one group.")
    if stray := sorted(set(given) - group_of.keys()):
        raise InputError(f"{path}: `samples` has no group for {some(stray)}. Add each to one.")
    return rows.assign(sample=given.map(group_of))
