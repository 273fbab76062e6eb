"""All that a dataset's files hold, read once, so that cuts and merges need none of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import files
from candlewick.data import calibrators, correlated, reader, union3
from candlewick.data.columns import KIND_NAMES, Kind
from candlewick.data.formats import dataset_file, raw, sheet
from candlewick.data.formats.sheet import Sheet
from candlewick.data.options import InMemory, Source
from candlewick.data.reader import Reading
from candlewick.errors import InputError, count


@dataclass(frozen=True, repr=False)
class RawTable:
    """A dataset's rows and shared errors, before any cut or merge."""

    source: Source
    paths: Mapping[str, str]  # by role, for messages
    reading: Reading
    lines: pd.Index  # the rows of `reading` that the arrays below are of, in their order
    cells: Sheet | None = None  # for a model that takes the same file as another kind of table
    is_guessed: bool = False  # its kind, from its columns
    inputs: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # names and checksums
    matrix: np.ndarray | None = None  # in the form that `source.covariance_form` states
    covariance: np.ndarray | None = None  # one that is known to be the total
    derivatives: np.ndarray | None = None
    systematics: tuple[str, ...] = ()
    remarks: Sequence[str] = ()  # on those derivatives
    published: tuple[np.ndarray, np.ndarray | None, pd.Series | None] | None = None
    scatter: dataset_file.DatasetFile | None = None
    calibrators: pd.DataFrame | None = None

    @property
    def path(self) -> str:
        return self.paths.get("data_file", self.paths["file"])

    def as_kind(self, kind: Kind | None) -> "RawTable":
        """For a model that takes this kind of table. None takes any."""
        if kind in (None, self.reading.kind):
            return replace(self, is_guessed=self.is_guessed and kind is None)
        _check_form(self.source, self.paths, kind)
        assert self.cells is not None
        reading = _reading(self.cells, self.source, self.paths, kind)
        _check_roles(self.paths, reading.kind, self.path)
        return replace(self, reading=reading, is_guessed=False)


def read(
    source: Source, kind: Kind | None = None, paths: Mapping[str, files.PathLike] | None = None
) -> RawTable:
    """`paths` says by role where pinned files now are.

    A `kind` of None leaves it to the source, or else to the file's columns.
    """
    given: dict[str, Any] = {**source.locations(), **(paths or {})}
    given = {role: one if isinstance(one, InMemory) else str(one) for role, one in given.items()}
    places, kind = {role: str(one) for role, one in given.items()}, kind or source.kind
    found = _rows(source, places, given.get("data_file", given["file"]), kind)
    _check_roles(places, found.reading.kind, found.path)
    size, encoding = len(found.lines), source.encoding
    more: dict[str, Any] = {"is_guessed": kind is None}
    if "covariance" in given:
        more["matrix"] = correlated.read_covariance(given["covariance"], size, encoding)
    if "systematics" in given:
        more["remarks"] = []
        more["derivatives"], more["systematics"] = correlated.read_derivatives(
            given["systematics"], found.reading.rows["name"], more["remarks"], encoding
        )
    if source.published_systematics:
        is_inverse = source.published_systematics.covariance_form == "inverse"
        more["published"] = correlated.read_published(places, size, is_inverse)
    if "calibrator_distances" in given:
        more["calibrators"] = calibrators.read(given["calibrator_distances"], encoding)
    if "data_file" in given:
        more["scatter"] = dataset_file.read(given["file"])
    inputs = {
        role: {"name": Path(places[role]).name, "sha256": checksum}
        for role, one in given.items()
        if (checksum := _sha256(one))
    }
    return replace(found, inputs=inputs, **more)


def _sha256(given: str | InMemory) -> str | None:
    if isinstance(given, InMemory):
        return given.sha256()
    return files.sha256(given) if Path(given).is_file() else None  # a pipe cannot be read twice


def _rows(
    source: Source, paths: Mapping[str, str], given: str | Sheet, kind: Kind | None
) -> RawTable:
    """What the table's own file holds."""
    path = str(given)
    if source.covariance_form and "covariance" not in paths:
        raise InputError(f"{path}: covariance_form is set, but no `covariance` file. Name one.")
    if source.published_systematics and "covariance" in paths:
        raise InputError(f"{path}: give `covariance` or `published_systematics`, not both.")
    _check_form(source, paths, kind)
    if source.form != "table" and isinstance(given, Sheet):
        raise InputError(f"{path}: `form` is that of a release's own file. Remove it.")
    if source.form == "union3":
        reading, (shifts, names) = union3.read(path)
        lines = reading.rows.index
        return RawTable(source, paths, reading, lines, derivatives=shifts, systematics=names)
    if source.form == "union3_bins":
        reading, covariance = union3.read_bins(path)
        return RawTable(source, paths, reading, reading.rows.index, covariance=covariance)
    if dataset_file.is_one(path):
        raw.read(path)  # which says so, if it is missing
        raise InputError(
            f"{path}: a .dataset file must be local. Pin its table as `file`, and its matrix as "
            "`covariance`."
        )
    cells = sheet.read(given, source)
    reading = _reading(cells, source, paths, "distances" if "data_file" in paths else kind)
    return RawTable(source, paths, reading, cells.index, cells)


def _check_form(source: Source, paths: Mapping[str, str], kind: Kind | None) -> None:
    path = paths["file"]
    if source.form == "union3" and kind == "distances":
        raise InputError(f"{path}: holds SALT2 fits, not distances. Use unity or tripp.")
    if source.form == "union3_bins" and kind == "salt2":
        raise InputError(f"{path}: holds distances, not SALT2 fits. Use the model chi2.")
    if "data_file" in paths and kind == "salt2":
        raise InputError(f"{path}: describes distances. Use the model chi2.")


def _check_roles(paths: Mapping[str, str], kind: Kind, path: str) -> None:
    if (unusable := "covariance" if kind == "salt2" else "systematics") in paths:
        raise InputError(f"{path}: {KIND_NAMES[kind]} takes no `{unusable}` file. Remove that key.")


def _reading(cells: Sheet, source: Source, paths: Mapping[str, str], kind: Kind | None) -> Reading:
    reading = reader.read(cells, kind, source, has_covariance="covariance" in paths)
    if not source.keep_flags:
        return reading
    pardoned = reading.unusable.isin([f"flagged {flag}" for flag in source.keep_flags])
    kept = reading.unusable.index[pardoned]
    remark = f"keep_flags restores {count(len(kept), 'row')} of those flagged"
    rows = reading.rows.assign(flagged=reading.rows.index.isin(kept).astype(float))
    remarks = (*reading.remarks, remark)
    return replace(reading, rows=rows, unusable=reading.unusable.drop(kept), remarks=remarks)
