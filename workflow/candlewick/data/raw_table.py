"""All that a dataset's files hold, read once, so that cuts and merges need none of them."""

import gzip
import io
import pickle
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import files
from candlewick.data import (
    calibration,
    calibrators,
    conventions,
    covariances,
    identity,
    reader,
    surveys,
)
from candlewick.data.calibration import Responses
from candlewick.data.columns import DERIVATIVES, KIND_NAMES, OF_DISTANCES, Kind
from candlewick.data.formats import dataset_file, raw, sheet, typed_tables
from candlewick.data.formats.sheet import Sheet
from candlewick.data.options import InMemory, Source, surface_name
from candlewick.data.reader import Reading
from candlewick.data.systematics import Published, read_derivatives
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some

Fields = dict[str, Any]  # of a `RawTable`


@dataclass(frozen=True, repr=False, kw_only=True)
class RawTable(Reading):
    """A table's rows with what its dataset's other files and keys add, before any cut or merge."""

    source: Source
    paths: Mapping[str, str]  # by role, for messages
    inputs: Mapping[str, Mapping[str, str]]  # names and checksums
    is_guessed: bool  # its kind, from its columns
    lines: pd.Index  # the file's rows, which the arrays below are of
    cells: Sheet | None = None  # for a model that takes the same file as another kind of table
    bands: Mapping[str, str | float] = field(default_factory=dict)  # of discovery, by sample
    matrix: np.ndarray | None = None  # in the form that `source.covariance_form` states
    derivatives: np.ndarray | None = None
    systematics: tuple[str, ...] = ()
    published: Published | None = None
    responses: Responses | None = None  # to errors of calibration
    scatter: dataset_file.DatasetFile | None = None
    calibrators: pd.DataFrame | None = None
    # If it is made of several: their conventions, and each line's `supernova` and shared errors.
    joined: Table | None = None

    @property
    def path(self) -> str:
        return self.paths.get("data_file", self.paths["file"])

    def survey_labels(self) -> pd.DataFrame:
        rows = self.rows.join(self.others)
        return calibration.labels_of(rows, self.found, self.source.samples, self.path)

    def as_kind(self, kind: Kind | None) -> "RawTable":
        """For a model that takes this kind of table. None takes any."""
        if kind in (None, self.kind):
            return replace(self, is_guessed=self.is_guessed and kind is None)
        _check_kind(self.source, self.paths, kind)
        if self.cells is None:
            raise InputError(
                f"{self.path}: is {KIND_NAMES[self.kind]}, which the model does not fit. Read its "
                f"tables with kind={kind!r}."
            )
        if kind == "distances" and "systematics" in self.paths:  # they are those of SALT fits
            raise _unusable(self.paths["file"], kind, "systematics")
        found = _of_cells(self.cells, self.source, self.paths, kind)
        return _with_labels(replace(self, **found, is_guessed=False))


def read(
    source: Source, kind: Kind | None = None, paths: Mapping[str, files.PathLike] | None = None
) -> RawTable:
    """`paths` says by role where pinned files now are.

    A `kind` of None leaves it to the source, or else to the file's columns.
    """
    given: dict[str, Any] = {**source.locations(), **(paths or {})}
    given = {role: one if isinstance(one, InMemory) else str(one) for role, one in given.items()}
    places, kind = {role: str(one) for role, one in given.items()}, kind or source.kind
    _check_kind(source, places, kind)
    found = _own_file(source, places, given.get("data_file", given["file"]), kind)
    _check_kind(source, places, found["kind"])
    rows, encoding = found["rows"], source.encoding
    if "covariance" in given:
        found["matrix"] = covariances.read(given["covariance"], len(rows), encoding)
    if "systematics" in given:
        own = given["systematics"], rows["name"], encoding
        if found["kind"] == "distances" and ("free_av" not in rows or "covariance" in given):
            raise _unusable(places["file"], "distances", "systematics")
        shifted = DERIVATIVES if found["kind"] == "salt2" else OF_DISTANCES
        shifts, names, remarks = read_derivatives(*own, shifted)
        remarks = [*found.get("remarks", ()), *remarks]
        found |= {"derivatives": shifts, "systematics": names, "remarks": tuple(remarks)}
    if source.calibration:
        found["responses"] = Responses.read(given.get("responses"))
    if source.published_systematics:
        is_inverse = source.published_systematics.covariance_form == "inverse"
        found["published"] = Published.read(places, len(rows), is_inverse)
    if "calibrator_distances" in given:
        found["calibrators"] = calibrators.read(given["calibrator_distances"], encoding)
    if "data_file" in given:
        found["scatter"] = dataset_file.read(given["file"])
    found["inputs"] = {
        role: {"name": Path(places[role]).name, "sha256": checksum}
        for role, one in given.items()
        if (checksum := _sha256(one))
    }
    return _with_labels(
        RawTable(**found, source=source, paths=places, is_guessed=kind is None, lines=rows.index)
    )


def _sha256(given: str | InMemory) -> str | None:
    if isinstance(given, InMemory):
        return given.sha256()
    return files.sha256(given) if Path(given).is_file() else None  # a pipe cannot be read twice


def _check_kind(source: Source, paths: Mapping[str, str], kind: Kind | None) -> None:
    path = paths["file"]
    if source.form == "union3" and kind == "distances":
        raise InputError(f"{path}: holds SALT2 fits, not distances. Use unity or tripp.")
    if (source.form == "union3_bins" or "data_file" in paths) and kind == "salt2":
        raise InputError(f"{path}: holds distances, not SALT2 fits. Use the model chi2.")
    if kind == "salt2" and "covariance" in paths:
        raise _unusable(path, kind, "covariance")


def _unusable(path: str, kind: Kind, key: str) -> InputError:
    return InputError(f"{path}: {KIND_NAMES[kind]} takes no `{key}` file. Remove that key.")


def _own_file(
    source: Source, paths: Mapping[str, str], given: str | Sheet, kind: Kind | None
) -> Fields:
    path = str(given)
    if source.covariance_form and "covariance" not in paths:
        raise InputError(f"{path}: covariance_form is set, but no `covariance` file. Name one.")
    if source.published_systematics and "covariance" in paths:
        raise InputError(f"{path}: give `covariance` or `published_systematics`, not both.")
    if source.form != "table":
        if isinstance(given, Sheet):
            raise InputError(f"{path}: `form` is that of a release's own file. Remove it.")
        return _union3(path) if source.form == "union3" else _union3_bins(path)
    if dataset_file.is_one(path):
        raw.read(path)  # which says so, if it is missing
        raise InputError(
            f"{path}: a .dataset file must be local. Pin its table as `file`, and its matrix as "
            "`covariance`."
        )
    kind = "distances" if "data_file" in paths else kind
    return _of_cells(sheet.read(given, source), source, paths, kind)


def _of_cells(cells: Sheet, source: Source, paths: Mapping[str, str], kind: Kind | None) -> Fields:
    reading = reader.read(cells, kind, source, has_covariance="covariance" in paths)
    found = vars(reading) | {"cells": cells}
    if source.redshift_error:
        given, usual = reading.rows.get("z_err"), source.redshift_error * (1 + reading.rows["z"])
        rows = reading.rows.assign(z_err=usual if given is None else given.fillna(usual))
        reading = replace(reading, rows=rows)
        found["rows"] = rows
    if source.keep_flags:
        pardoned = reading.unusable.isin([f"flagged {flag}" for flag in source.keep_flags])
        kept = reading.unusable.index[pardoned]
        remark = f"keep_flags restores {count(len(kept), 'row')} of those flagged"
        found["rows"] = reading.rows.assign(flagged=reading.rows.index.isin(kept).astype(float))
        found |= {"unusable": reading.unusable.drop(kept), "remarks": (*reading.remarks, remark)}
    return found


def _with_labels(table: RawTable) -> RawTable:
    """Its surface, one name for each supernova, and the bands of the whole file's samples."""
    if surface := table.source.surface:
        others = table.others.reindex(table.lines).assign(surface=surface_name(surface))
        table = replace(table, others=others)
    if table.kind == "salt2" and table.source.repeats == "merge":
        table = _with_one_name(table)
    if table.kind != "salt2" or not table.source.discovery_bands:
        return table
    names, labels = surveys.names_in(table.found), dict.fromkeys(table.rows.get("sample", ["all"]))
    samples = list(table.source.samples) or [names.get(label, label) for label in labels]
    return replace(table, bands=surveys.bands_of(table.source.discovery_bands, samples, table.path))


def _with_one_name(table: RawTable) -> RawTable:
    """So that the fits of a supernova that surveys call differently are merged like any others."""
    if (named := identity.first_names(table.rows.join(table.others))).empty:
        return table
    pairs = (named["name"] + " = " + named[identity.OTHER_NAMES]).unique()
    remark = f"by their spelling, or their positions and dates, {some(pairs, 12)}"
    others = table.others.reindex(table.lines)
    return replace(
        table,
        rows=table.rows.assign(name=named["name"].combine_first(table.rows["name"])),
        others=others.assign(**{identity.OTHER_NAMES: named[identity.OTHER_NAMES]}),
        remarks=(*table.remarks, remark),
    )


class _Ignored:
    """Stands in for a spline that the file holds and nothing here needs."""

    def __setstate__(self, state: object) -> None:
        pass


class _ArraysOnly(pickle.Unpickler):
    allowed: dict[str, Any] = {
        "numpy.ndarray": np.ndarray,
        "numpy.dtype": np.dtype,
        "numpy.core.multiarray._reconstruct": np.zeros(0).__reduce__()[0],
        "numpy.core.multiarray.scalar": np.float64(0).__reduce__()[0],
        "scipy.interpolate.fitpack2.RectBivariateSpline": _Ignored,
    }

    def find_class(self, module: str, name: str) -> Any:
        if (key := f"{module}.{name}".replace("._core.", ".core.")) not in self.allowed:
            raise pickle.UnpicklingError(f"it asks for {key}, and only arrays are allowed")
        return self.allowed[key]


def _union3(path: str) -> Fields:
    """That release's input file: a gzipped pickle, opened with nothing but arrays allowed."""
    damage = (OSError, EOFError, zlib.error, pickle.PickleError, LookupError, TypeError, ValueError)
    try:
        with gzip.open(path) as stream:
            content = stream.read(raw.BYTES + 1)
        raw.check_bytes(len(content), path, "unpacks to")
        data, stan, _ = _ArraysOnly(io.BytesIO(content), encoding="latin-1").load()
        sky = {key: data[key] for key in ("RA", "Dec") if key in data}
        return {
            "kind": "salt2",
            "rows": (rows := _union3_rows(data, stan)),
            "others": conventions.positions(pd.DataFrame(sky, rows.index)),
            "derivatives": np.asarray(stan["d_mBx1c_d_calib"], dtype=float).swapaxes(0, 1),
            "systematics": tuple(f"{i} {name}" for i, name in enumerate(data["calib_names"], 1)),
        }
    except damage as error:
        raise InputError(
            f"{path}: is not a Union3 input file ({error}). Name the release's inputs_*.pickle, "
            "or remove `form`."
        ) from None


def _union3_rows(data: dict[str, Any], stan: dict[str, Any]) -> pd.DataFrame:
    sample = np.asarray(data["sample_list"])  # from 0 here, and from 1 in `stan`
    samples = [PurePosixPath(name).stem.removesuffix("_v1") for name in data["sample_names"]]
    covariance = np.asarray(stan["obs_mBx1c_cov"])
    rows = pd.DataFrame(stan["obs_mBx1c"], columns=["mb", "x1", "c"])
    rows[["mb_err", "x1_err", "c_err"]] = np.sqrt(covariance[:, [0, 1, 2], [0, 1, 2]])
    rows[["cov_mb_x1", "cov_mb_c", "cov_x1_c"]] = covariance[:, [0, 0, 1], [1, 2, 2]]
    rows.insert(0, "name", [PurePosixPath(name).name for name in data["snpaths"]])
    host = {"host_logmass": "mass", "host_logmass_err": "mass_err"}
    return rows.assign(
        z=stan["redshifts"],
        z_hel=stan["zhelio"],
        sample=np.array(samples)[sample],
        p_high_mass=stan["p_high_mass"],
        **{ours: np.asarray(stan[key], dtype=float) for ours, key in host.items() if key in stan},
        # The selected magnitude is mB + mobs_cut0 + mobs_cut1 c.
        mag_limit=np.asarray(stan["est_mobs_cuts"])[sample],
        mag_limit_width=np.asarray(stan["est_mobs_sigmas"])[sample],
        mag_limit_offset=-np.asarray(stan["mobs_cut0"]),
        mag_limit_c=np.asarray(stan["mobs_cut1"], dtype=float),
    ).set_axis(rows.index + 1)


def _union3_bins(path: str) -> Fields:
    """The image's first row holds redshifts, its first column moduli, and the rest an inverse."""
    form, content = raw.read(path)
    image = typed_tables.fits_image(content, path) if form == "fits" else np.zeros(0)
    is_square = image.ndim == 2 and image.shape[0] == image.shape[1] > 2
    if not (is_square and np.isfinite(image).all() and (image[0, 1:] > 0).all()):
        raise InputError(
            f"{path}: does not hold Union3's bins. Name the release's mu_mat_*.fits, or remove "
            "`form`."
        )
    total, lines = covariances.whole(image[1:, 1:], True, path), range(1, len(image))
    rows = {"name": [f"bin{line}" for line in lines], "z": image[0, 1:], "z_hel": image[0, 1:]}
    rows |= {"mu": image[1:, 0], "mu_err": np.sqrt(np.diag(total))}
    return {"kind": "distances", "rows": pd.DataFrame(rows, lines), "matrix": (total + total.T) / 2}
