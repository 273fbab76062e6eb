"""The columns and metadata of light curves, from cells of text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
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

POINTS = ("name", "mjd", "band", "mag", "mag_err")
METADATA: tuple[str, ...] = ("z", "z_hel", "z_err", "t_bmax", "mw_ebv", "ra", "dec", "sample")
METADATA += ("mw_ebv_err", "vpec", "vpec_err")  # velocities are in km/s, and are not yet in z
HOSTS_AND_TYPES = ("host_logmass", "host_logmass_err", "p_ia")  # read for SALT fits alone
# Read for the near-infrared model alone, from tables. Other formats lack these columns.
DISTANCES = ("z_group", "calibrator_mu", "calibrator_mu_err")
FLUXES = ("flux", "flux_err", "zp", "zpsys")  # a table's alternative to mag and mag_err
FLAGS = ("upper_limit", "detected", "flag")
SET_ASIDE = ("name", "mjd", "band", "reason")
SNANA_ZERO_POINT = 27.5
MAG_PER_FLUX = 2.5 / np.log(10)
JANSKYS = {"ujy": 23.9, "mjy": 16.4, "njy": 31.4, "jy": 8.9}  # their zero points, which are AB
_MJD_ZERO = 2_400_000.5
_SAME_PLACE = 0.003  # degrees; forced photometry gives a position for each image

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


@dataclass(frozen=True)
class Conventions:
    """What a header or the user says about all the points of a file."""

    # A SALT fit needs fluxes and hosts, the near-infrared model `declarations`, and None both.
    optical: bool | None = False
    reject_flags: int | None = None
    survey: str = ""
    harmless_flags: int = 0
    zero_point: float | None = None
    zero_point_key: str = "zero_point"  # what stated it
    system: str = ""
    is_snana: bool = False
    is_asinh: bool = False


@dataclass(frozen=True)
class Part:
    """One file's LightCurves, in bare arrays until all the files have been read."""

    points: dict[str, np.ndarray]
    index: np.ndarray  # of the points' lines
    set_aside: dict[str, np.ndarray]
    metadata: list[dict[str, Any]]
    remarks: tuple[str, ...]
    source: str


@dataclass(frozen=True)
class LightCurves:
    # POINTS, and `dialect`: the convention by which the file names its filters. A file also gives
    # `zpsys` (in lower case, or ""), and `dereddened` if Milky Way dust is already corrected for.
    # Near-infrared points may have `k_corrected` and `instrument` as well (see `declarations`).
    # `label` is the file's own name for the band, which `filters` may have changed.
    # For a SALT fit there are `flux` and `flux_err` too, on the zero point SNANA_ZERO_POINT.
    points: pd.DataFrame
    # `name` and METADATA, a row a supernova, indexed by `identity`. NaN where unknown.
    # For a SALT fit, SNANA's files give their `survey` too.
    metadata: pd.DataFrame
    remarks: tuple[str, ...] = ()
    # Upper limits and rejected points, which are not among `points`.
    set_aside: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(SET_ASIDE)))
    source: str = ""  # the file, as the remarks name it

    def as_table(self) -> pd.DataFrame:
        """The long form, with the metadata that are known."""
        known = self.metadata.dropna(axis=1, how="all").reset_index(drop=True)
        shown = list(POINTS)
        if "flux" in self.points and self.points["mag"].isna().any():
            shown += FLUXES[:2]  # one below zero has no magnitude
        return self.points[shown].merge(known, on="name", how="left")


def metadata_keys(optical: bool | None) -> tuple[str, ...]:
    return (*METADATA, *HOSTS_AND_TYPES * (optical is not False), *DISTANCES * (not optical))


@lru_cache(1 << 16)
def identity(name: str) -> str:
    """What SN 2006X, sn2006X and 2006X have in common."""
    return re.sub(r"^sn[ _]?(?=\d)", "", name.strip().lower())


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
    chosen: columns.Chosen | None = None,
    keys: Sequence[str] = METADATA,
) -> tuple[pd.DataFrame, list[str]]:
    chosen = _with_frames(cells, path, chosen or {})
    found, remarks = find_columns(cells, ("name", *keys), path, ["name"], chosen)
    remarks += [f"{path}: {remark}" for remark in cells.attrs.get("remarks", ())]
    if "vpec" in found and columns.key(found.get("z", "")) == "zhd":
        remarks.append(f"{path}: {found.pop('vpec')} is not applied, as {found['z']} holds it")
    text = Cells.of_frame(path, cells)
    typed = {ours: _metadata_values(text, theirs, ours) for ours, theirs in found.items()}
    return _one_row_each(pd.DataFrame(typed, cells.index), path, keys), remarks


def unused_remark(path: PathLike, noun: str, names: Iterable[str]) -> list[str]:
    left = list(dict.fromkeys(name for name in names if name))
    return [f"{path}: {count(len(left), noun)} not used: {', '.join(left)}"] if left else []


def metadata_columns(
    cells: pd.DataFrame,
    path: PathLike,
    chosen: columns.Chosen | None = None,
    keys: Sequence[str] = METADATA,
) -> list[str]:
    chosen = _with_frames(cells, path, chosen or {})
    return list(find_columns(cells, ("name", *keys), path, (), chosen)[0].values())


def unused_columns(cells: Iterable[Any], used: Iterable[str], path: PathLike) -> list[str]:
    taken = set(used)
    return unused_remark(path, "column", (name for name in cells if name not in taken))
