"""The columns of light curves by their many names, and the metadata that cells of text give."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.columns import ALIASES, CURVE_ALIASES, POSITIONS
from candlewick.data.formats import values
from candlewick.data.formats.values import Cells
from candlewick.errors import InputError, count, some
from candlewick.photometry.light_curves import DISTANCES, HOSTS_AND_TYPES, METADATA, identity

FLUXES = ("flux", "flux_err", "zp", "zpsys")  # a table's alternative to mag and mag_err
FLAGS = ("upper_limit", "detected", "flag")
# What near-infrared points may declare: their camera, and the corrections already made.
DECLARED = ("instrument", "k_corrected", "dereddened")
JANSKYS = {"ujy": 23.9, "mjy": 16.4, "njy": 31.4, "jy": 8.9}  # their zero points, which are AB
_MJD_ZERO = 2_400_000.5
_SAME_PLACE = 0.003  # degrees; forced photometry gives a position for each image
_YES = ("1", "1.0", "t", "true", "y", "yes", ">", "<", ">=", "<=", "u", "ul")
NO = ("0", "0.0", "f", "false", "n", "no", "=")
_ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(NO, 0.0) | dict.fromkeys(values.BLANKS, np.nan)

_ALIASES = {
    **CURVE_ALIASES,
    **{name: ALIASES[name] for name in (*HOSTS_AND_TYPES, "calibrator_mu")},
    "name": (*CURVE_ALIASES["name"], "target"),
    **POSITIONS,
    "mjd": (*CURVE_ALIASES["mjd"], "date"),
    "flux": (
        *(*CURVE_ALIASES["flux"], "forcediffimflux", "fluxpsf"),
        *(f"{prefix}{unit}" for prefix in ("", "flux_", "fnu_") for unit in JANSKYS),
    ),
    "flux_err": tuple(f"{stem}_err_{unit}" for stem in ("flux", "fnu") for unit in JANSKYS),
    "z_group": ("zhd_group",),
    "instrument": ("camera", "telescope", "survey"),
    "zp": ("zp_fluxcal", *CURVE_ALIASES["zp"], "zeropt", "zpflux", "zpdiff"),
    "zpsys": (*CURVE_ALIASES["zpsys"], "system", "mag_system", "photsys", "magref"),
    "upper_limit": ("ul", "uplim", "is_limit", "is_upper_limit", "non_detection", "l_mag"),
    "detected": ("detection", "is_detected", "is_detection"),
    "flag": ("photflag", "flags", "quality_flag", "qflag", "catflags", "dq", "infobitssci"),
}


class NeedsSetting(InputError):
    """An ambiguity that only the user can settle. It stops a survey, where a bad file would not."""


def metadata_keys(optical: bool | None) -> tuple[str, ...]:
    return (*METADATA, *HOSTS_AND_TYPES * (optical is not False), *DISTANCES * (not optical))


def as_mjd(times: Any) -> Any:
    """Julian dates become modified ones, so that all files and tables share one clock."""
    return times - _MJD_ZERO * (times > _MJD_ZERO)


@lru_cache(256)  # a survey's files share a few headers
def _found(
    header: tuple[str, ...], wanted: tuple[str, ...], chosen: tuple[tuple[str, str | None], ...]
) -> tuple[dict[str, str], list[str]]:
    return columns.find(header, wanted, dict(chosen), "", _ALIASES)


def find_columns(
    cells: Iterable[Any],
    wanted: Iterable[str],
    path: PathLike,
    required: Sequence[str] = (),
    chosen: columns.Chosen | None = None,
) -> tuple[dict[str, str], list[str]]:
    """Our name -> the file's column, and a remark for each choice made among candidates."""
    header = tuple(cells)
    try:
        found, remarks = _found(header, tuple(wanted), tuple((chosen or {}).items()))
    except InputError as error:
        raise InputError(f"{path}{error}") from None
    if lacking := [name for name in required if name not in found]:
        cure = ", or set zero_point" if "zp" in lacking else ""
        raise InputError(
            f"{path}: needs the column {', '.join(lacking)}. The header has "
            f"{some(header, 60)}. Rename or add columns{cure}."
        )
    return dict(found), [f"{path}: {remark}" for remark in remarks]


def unused_remark(path: PathLike, noun: str, names: Iterable[str]) -> list[str]:
    left = list(dict.fromkeys(name for name in names if name))
    return [f"{path}: {count(len(left), noun)} not used: {', '.join(left)}"] if left else []


def unused_columns(cells: Iterable[Any], used: Iterable[str], path: PathLike) -> list[str]:
    taken = set(used)
    return unused_remark(path, "column", (name for name in cells if name not in taken))


def _metadata_values(cells: Cells, theirs: str, ours: str) -> np.ndarray:
    if ours == "name":
        return cells.labels(theirs, ours)
    if ours in columns.LABELS:
        return np.where(cells[theirs] == "", np.nan, cells[theirs])
    # A nearby galaxy may be approaching; ingestion says if that rules it out.
    found = cells.numbers(theirs, "z_hel" if ours in ("z", "z_group") else ours)
    return as_mjd(found) if ours == "t_bmax" else found


def header_value(ours: str, line: int, cell: str, path: PathLike) -> Any:
    cells = Cells(path, (ours,), {ours: np.array([cell], object)}, np.array([line]))
    return _metadata_values(cells, ours, ours)[0]


def metadata_row(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    return {"name": name, **dict.fromkeys(METADATA, np.nan), **given}


def _one_row_each(rows: pd.DataFrame, path: PathLike, keys: Sequence[str]) -> pd.DataFrame:
    """Metadata from rows that may repeat a supernova, as long as they agree."""
    groups = rows.groupby(rows["name"].map(identity).rename("identity"), sort=False)
    for key in rows.columns[1:]:
        first = groups[key].transform("first")
        differs = rows[key].notna() & (rows[key] != first)
        if key in ("ra", "dec"):
            differs &= (rows[key] - first).abs() > _SAME_PLACE
        values.refuse(differs, rows[key].astype(object), path, f"give each supernova one {key}")
    return groups.first().reindex(columns=["name", *keys])


def _with_frames(cells: pd.DataFrame, path: PathLike, chosen: columns.Chosen) -> columns.Chosen:
    """Which redshift is the heliocentric one, as in a catalogue. ZTF's `redshift` is."""
    named = columns.by_frame(list(cells), path)
    is_ztf = "ztfname" in map(columns.key, cells) and named == {"bare": "redshift"}
    if is_ztf and not chosen.keys() & {"z", "z_hel"}:
        return {"z": None, "z_hel": "redshift", **chosen}
    implied = columns.of_several(named, lambda one: values.lenient(cells[one], "z"), chosen)
    return {**implied, **chosen}


def metadata_from(
    cells: pd.DataFrame,
    path: PathLike,
    optical: bool | None = False,
    chosen: columns.Chosen | None = None,
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """A row for each supernova; the table's columns that gave them, names first; and remarks."""
    chosen, keys = _with_frames(cells, path, chosen or {}), metadata_keys(optical)
    found, remarks = find_columns(cells, ("name", *keys), path, ["name"], chosen)
    used = list(found.values())
    remarks += [f"{path}: {remark}" for remark in cells.attrs.get("remarks", ())]
    if "vpec" in found and columns.key(found.get("z", "")) == "zhd":
        remarks.append(f"{path}: {found.pop('vpec')} is not applied, as {found['z']} holds it")
    text = Cells.of_frame(path, cells)
    typed = {ours: _metadata_values(text, theirs, ours) for ours, theirs in found.items()}
    return _one_row_each(pd.DataFrame(typed, cells.index), path, keys), used, remarks


def yes_or_no(cells: Cells, name: str, ours: str) -> np.ndarray:
    """1, 0, or NaN for a blank."""
    found = np.array([_ANSWERS.get(cell.lower(), -1) for cell in cells[name]], float)
    cure = f"write 1 or 0, or set columns.{ours} to null if the column means something else"
    cells.refuse(name, found < 0, cure)
    return found


def declared_in(
    cells: Cells, chosen: columns.Chosen | None = None
) -> tuple[dict[str, np.ndarray], list[str], list[str]]:
    """Those of DECLARED that a table has, with NaN for a blank; the file's columns; and remarks."""
    found, remarks = find_columns(cells, DECLARED, cells.path, (), chosen)
    declared = {}
    for key, theirs in found.items():
        own = cells[theirs]
        read = own if key == "instrument" else yes_or_no(cells, theirs, key) == 1
        declared[key] = read.astype(object)
        declared[key][[cell.lower() in values.BLANKS for cell in own]] = np.nan
    return declared, list(found.values()), remarks


def overruled(points: Any, declared: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The points' columns, with `declared` in place of their values wherever it is not blank."""
    return dict(points) | {
        key: np.where(pd.isna(given), points.get(key, np.nan), given)
        for key, given in declared.items()
    }
