"""What the columns of SNANA, CosmoMC, VizieR and the releases imply: errors, frames and flags."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from candlewick import cosmology
from candlewick.data import columns
from candlewick.data.columns import POSITIONS
from candlewick.data.formats import values
from candlewick.data.formats.sheet import Sheet
from candlewick.data.options import Scatter
from candlewick.data.plausible import Doubt
from candlewick.errors import count, some

ALL_SCATTER: tuple[Scatter, ...] = ("lensing", "velocity", "intrinsic")
_SNANA_ERRORS = ("MUERR", "MUERR_FINAL", "MUERR_RENORM")
_SNANA_NAMES = {"cid", "zhd", "idsurvey", "muerrvpec", "muerrraw", "mumodel"}
_SHAPE = ("x1", "x1_err", "c", "c_err")

Found = Mapping[str, str]  # our column name -> the file's
FRAME_SHIFT = 0.003  # more than the Sun's motion changes a redshift by
FEWEST_PLACES = 10  # by which to tell their unit
_OF_HOSTS = {"host_ra": ("hostgal_ra", "ra_host"), "host_dec": ("hostgal_dec", "dec_host")}
_IN_THREE_PARTS = r"^\s*([-+]?)(\d+)[:hd ]\s*(\d+)[:m ]\s*(\d+\.?\d*)s?\s*$"


def distances_in_mb(cells: Sheet) -> dict[str, str]:
    """The columns mu and mu_err of CosmoMC's lcparam form; nothing if the table is not in it.

    That form keeps standardised magnitudes under mb, and fills x1, c and their errors with zeros.
    """
    found, _ = columns.find(cells.names, ("mu", "mb", "mb_err", *_SHAPE), {}, cells.path)
    if "mu" in found or not {"mb", "mb_err"} <= found.keys():
        return {}
    theirs = {"mu": found["mb"], "mu_err": found["mb_err"]}
    shape = [found[name] for name in _SHAPE if name in found]
    if not {"x1", "c"} <= found.keys():
        return theirs if not shape and cells.names[3:6] == ["dz", "mb", "dmb"] else {}
    return theirs if all((cells.lenient(name) == 0).all() for name in shape) else {}


def is_lcparam(found: Found) -> bool:
    return [columns.key(found.get(name, "")) for name in ("mu", "mu_err")] == ["mb", "dmb"]


def overstates_errors(found: Found) -> bool:
    """Pantheon+ gives errors for plots, which are larger than those of its covariance."""
    return columns.key(found.get("mu_err", "")).endswith("errdiag")


def scatter_in_errors(found: Found, header: Sequence[str]) -> tuple[Scatter, ...]:
    """What the errors hold besides measurement error, by the rules of the program that wrote it."""
    by_snana = found.get("mu_err") in _SNANA_ERRORS and _SNANA_NAMES & set(map(columns.key, header))
    holds_all = by_snana or overstates_errors(found) or is_lcparam(found) or is_jla(found)
    return ALL_SCATTER if holds_all else ()


def is_jla(found: Found) -> bool:
    """JLA's mb is corrected for selection, and its dmb holds all the scatter."""
    return (found.get("mb_err"), found.get("host_logmass")) == ("dmb", "3rdvar")


def other_errors(found: Found, header: Sequence[str]) -> dict[str, str]:
    """Our error -> its other side. Where VizieR gives both, e_x is the lower and E_x the upper."""
    swapped = {ours: one[0].swapcase() + one[1:] for ours, one in found.items()}
    return {k: one for k, one in swapped.items() if one[:2] in ("e_", "E_") and one in header}


def implied_redshifts(cells: Sheet, chosen: columns.Chosen) -> dict[str, str]:
    """The columns z and z_hel, where their names do not say. A lone z_hel has to serve as z."""
    named = columns.by_frame(cells.names, cells.path)
    if named.keys() == {"sun"} and "z" not in chosen:
        return {"z": named["sun"]}
    return columns.of_several(named, cells.lenient, chosen)


def in_cmb_frame(
    rows: pd.DataFrame, cells: Sheet, found: Found, remarks: list[str], doubts: list[Doubt]
) -> pd.DataFrame:
    """The rows, with a heliocentric `z` converted if their positions are known."""
    is_ztf = "ztfname" in map(columns.key, cells.names) and columns.key(found["z"]) == "redshift"
    if not (is_ztf or found["z"] == columns.by_frame(cells.names, cells.path).get("sun")):
        return rows
    named, _ = columns.find(cells.names, POSITIONS, {}, cells.path, POSITIONS)
    sky = positions(cells.others(set(cells.names) - set(named.values())).reindex(rows.index))
    if sky.isna().any(axis=None):
        text = (
            f"z is read from {found['z']}, which is heliocentric, but cosmology needs the frame of "
            "the CMB; add a column zCMB or zHD, or give every row ra and dec in degrees"
        )
        doubts.append(Doubt("heliocentric", text))
        return rows
    remarks.append(f"{found['z']} is heliocentric, and is converted to the frame of the CMB for z")
    return rows.assign(z_hel=rows["z"], z=to_cmb_frame(rows["z"], sky["ra"], sky["dec"]))


def photometric_redshifts(cells: Sheet, found: Found) -> Iterator[Doubt]:
    """Whether most of the redshifts are the photometric ones, but for a change of frame."""
    if "dmb_dz" in found or any(map(columns.SCAN.fullmatch, found)):
        return
    for name in cells.names:
        if columns.key(name) == "zphot":
            apart = (cells.lenient(name) - cells.lenient(found["z"])).abs().median()
            if apart < FRAME_SHIFT:
                yield Doubt(
                    "photometric_redshifts",
                    f"{found['z']} seems to be {name}, but the table does not say how a fit "
                    "changes with its redshift; add dmb_dz, dx1_dz and dc_dz, or fit the light "
                    "curves with `candlewick salt`",
                )


def errors_hold_velocities(cells: Sheet, found: Found) -> bool:
    """SNANA's zHDERR includes VPECERR."""
    velocities = (name for name in cells.names if columns.key(name) == "vpecerr")
    is_zhd_error = columns.key(found.get("z_err", "")) == "zhderr"
    return is_zhd_error and any((cells.lenient(name) > 0).any() for name in velocities)


def _failed_snana(flag: pd.Series) -> pd.Series:
    """3 is a pass of the cuts before (1) and after (2) the fit. Old versions write only 1."""
    return flag.isin((0, 1, 2) if (flag == 3).any() else (0, 2))


# By `columns.key`: which values mark a bad row.
_KNOWN: dict[str, Callable[[pd.Series], pd.Series]] = {
    "cutmask": lambda flag: flag.fillna(0) != 0,
    "errflagfit": lambda flag: flag.fillna(0) != 0,
    "cutflagsnana": _failed_snana,
    "lccoverageflag": lambda flag: flag == 0,  # ZTF writes 1 for a good row
    "fitqualityflag": lambda flag: flag == 0,
}
_PECULIAR = "snia-pec"  # in ZTF's sn_type
_VIZIER = ("l_", "u_")  # before a column's name: its value is a limit, or is uncertain
_SUGGESTIVE = re.compile("(?!sim).*(flags?|quality|good|bad|outlier|reject(ed)?|exclude)")


def flags(
    rows: pd.DataFrame, unused: Collection[str], used: Collection[str]
) -> tuple[pd.DataFrame, list[Doubt]]:
    """For each known flag, which rows it marks as bad; and doubts of flags that are not known."""
    marked, doubts = {}, []
    for name in filter(rows.columns.__contains__, unused):
        key, flag = columns.key(name), rows[name]
        if key in _KNOWN:
            marked[name] = _KNOWN[key](values.lenient(flag, key))
        elif name.startswith(_VIZIER) and name[2:] in used:
            marked[name] = ~_lower(flag).isin(("=", "0", "0.0", *values.BLANKS))
        elif key == "sntype":
            marked[name] = _lower(flag) == _PECULIAR
        elif _SUGGESTIVE.fullmatch(key) and flag.nunique(dropna=False) > 1:
            text = (
                f"{name} looks like a quality flag, and is not read; to leave rows out, set a cut "
                f"on it, or columns.failed_cut={name} if blank or 0 marks a good row"
            )
            doubts.append(Doubt("flags", text))
    return pd.DataFrame(marked, rows.index, dtype=bool), doubts


def _lower(flag: pd.Series) -> pd.Series:
    return flag.map(str).str.lower()


def remark_on_flags(marked: pd.DataFrame, names: pd.Series, choice: str) -> list[str]:
    """`choice` is the dataset's `flagged_rows`."""
    if not (bad := marked.any(axis=1)).any():
        return []
    by = ", ".join(marked.columns[marked.any()])
    which = f"{count(bad.sum(), 'row')} flagged as bad by {by} ({some(names[bad.index[bad]])})"
    if choice == "drop":
        return [f"a fit leaves out {which}; set flagged_rows to keep to fit such rows"]
    return ["WARNING: " * (choice == "warn") + f"a fit uses {which}"]


# The Sun's motion against the microwave background (Planck 2018): km/s, then RA and Dec.
_DIPOLE = 369.82, 167.942, -6.944


def position_columns(header: Sequence[str]) -> dict[str, str]:
    spellings = POSITIONS | _OF_HOSTS
    return columns.find(header, spellings, {}, "the table", spellings)[0]


def positions(rows: pd.DataFrame) -> pd.DataFrame:
    """`ra` and `dec` in degrees, of the supernova or else of its host. NaN is unknown.

    What would be a tiny patch at ra = 0 is in radians. A tall strip there may be in hours, and is
    not trusted.
    """
    found, named = [], position_columns(list(rows))
    for whose in ("", "host_"):
        given = {k: _degrees(rows[named[whose + k]], k) for k in POSITIONS if whose + k in named}
        sky = pd.DataFrame(given, rows.index, [*POSITIONS], float)
        ra, dec = sky["ra"], sky["dec"]
        sky = sky.where(ra.between(-180, 360) & dec.between(-90, 90) & ((ra != 0) | (dec != 0)))
        if sky["ra"].count() >= FEWEST_PLACES:
            most, span = sky.abs().max(), sky.max() - sky.min()
            if (most <= np.array([2, 0.5]) * np.pi + 1e-3).all() and span["ra"] > np.pi:
                sky *= 180 / np.pi
            elif most["ra"] <= 24 and span["ra"] > 12 and span["dec"] > 48:
                sky *= np.nan
        found.append(sky)
    return found[0].fillna(found[1])


def _degrees(column: pd.Series, key: str) -> pd.Series:
    """A right ascension in three parts is in hours."""
    numbers = values.lenient(column, key)
    if pd.api.types.is_numeric_dtype(column):
        return numbers
    parts = column.map(str).str.translate(values.PLAIN_MINUS).str.extract(_IN_THREE_PARTS)
    size = parts[[1, 2, 3]].astype(float) @ np.array([1, 1 / 60, 1 / 3600])
    return numbers.fillna(size * np.where(parts[0] == "-", -1, 1) * (15 if key == "ra" else 1))


def to_cmb_frame(z_hel: ArrayLike, ra: ArrayLike, dec: ArrayLike) -> np.ndarray:
    speed, apex_ra, apex_dec = _DIPOLE[0], *np.radians(_DIPOLE[1:])
    ra, dec = np.radians(ra), np.radians(dec)
    cosine = np.sin(dec) * np.sin(apex_dec) + np.cos(dec) * np.cos(apex_dec) * np.cos(ra - apex_ra)
    return (1 + np.asarray(z_hel)) / (1 - speed / cosmology.SPEED_OF_LIGHT * cosine) - 1
