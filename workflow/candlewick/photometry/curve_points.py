"""The points of light curves, from cells of magnitudes or fluxes with their limits and flags."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from candlewick.data import columns
from candlewick.data.formats import values
from candlewick.data.formats.values import Cells
from candlewick.errors import InputError, some
from candlewick.photometry.curve_columns import (
    FLAGS,
    FLUXES,
    JANSKYS,
    NO,
    NeedsSetting,
    as_mjd,
    declared_in,
    find_columns,
    overruled,
    yes_or_no,
)
from candlewick.photometry.light_curves import MAG_PER_FLUX, POINTS, SNANA_ZERO_POINT

# SNANA's zero points of each image, in counts. FLUXCAL has already been scaled from them.
_OF_THE_IMAGE = ("zpt", "zeropt", "zpflux")
_NO_DETECTION = (0, 90, 99, 999, 9999, -99)  # what programs write as its magnitude, decimals aside
_FAINTEST = 35
_WANTING = {"mag": "magnitude", "flux": "flux", "zp": "zero point"}
_UNFLAGGED = frozenset((*NO, *values.BLANKS, *map(str, values.MARKERS), "ok", "good"))
_BOUNDS = tuple("<>\N{LESS-THAN OR EQUAL TO}\N{GREATER-THAN OR EQUAL TO}")
# By SNANA's survey, where there is one, and the name of the column.
_BAD_BITS = {
    ("DES", "photflag"): 1016,  # PHOTFLAG_MSKREJ in that collaboration's pipeline, Pippin
    ("", "infobitssci"): -(1 << 25),  # ZTF's forced photometry: bit 25 and above
    ("", "catflags"): -1,  # ZTF's archive
    ("", "err"): -1,  # ATLAS
}
_UNIT = re.compile(rf"({'|'.join(JANSKYS)})(err|error|unc|sigma)?$")
_SAME = 1e-4  # mag, between two statements of a zero point
_DISAGREEMENT = 0.1  # mag, between a file's magnitudes and its fluxes
_CLEAR = 0.3  # mag; a point with a larger error says little about the zero point


@dataclass(frozen=True)
class Conventions:
    """What a header or the user says about all the points of a file."""

    # An optical fit needs hosts, the near-infrared model DECLARED, and None both.
    optical: bool | None = False
    reject_flags: int | None = None
    survey: str = ""
    harmless_flags: int = 0
    zero_point: float | None = None
    zero_point_key: str = "zero_point"  # what stated it
    system: str = ""
    is_snana: bool = False
    is_asinh: bool = False


@dataclass
class Part:
    """One file's light curves, in bare arrays until all the files have been read.

    Its reader adds the metadata, and its own remarks.
    """

    points: dict[str, np.ndarray]
    index: np.ndarray  # of the points' lines
    set_aside: dict[str, np.ndarray]
    used: list[str]  # the file's columns
    remarks: list[str]
    metadata: list[dict[str, Any]] = field(default_factory=list)


def measurements(
    cells: Cells, chosen: columns.Chosen, given: Conventions, **of_file: object
) -> Part:
    """The points, from magnitudes or from fluxes. `of_file` are columns that they all share."""
    found, remarks = _choose_columns(cells, chosen, given)
    reasons = _set_aside(cells, found, given, remarks)
    is_aside = reasons != ""
    kept = cells.take(~is_aside) if is_aside.any() else cells
    names = cells.labels(found["name"], "name")
    times = kept.numbers(found["mjd"], "mjd", required=True)
    points = {"name": names[~is_aside], "mjd": as_mjd(times)}
    points["band"] = kept.labels(found["band"], "band")
    if (points["mjd"] != times).any():
        remarks.append(f"{cells.path}: {found['mjd']} holds Julian dates, which become MJD")
    if "flux" in found:
        points |= _from_fluxes(kept, found, chosen, given, remarks)
    else:
        points |= _from_magnitudes(kept, found, given)
    points["zpsys"] = _systems(kept, found, given)
    for key, value in of_file.items():
        points[key] = np.full(len(kept), value, object if isinstance(value, str) else None)
    used = list(found.values())
    if not given.optical:
        declared, theirs, more = declared_in(kept, chosen)
        points, used, remarks = overruled(points, declared), used + theirs, remarks + more
    aside = cells.take(is_aside)
    set_aside = {"name": names[is_aside], "mjd": as_mjd(aside.numbers(found["mjd"], "mjd"))}
    set_aside |= {"band": aside[found["band"]], "reason": reasons[is_aside]}
    return Part(points, kept.index, set_aside, used, remarks)


def _choose_columns(
    cells: Cells, chosen: columns.Chosen, given: Conventions
) -> tuple[dict[str, str], list[str]]:
    """The columns to read, and remarks. They hold either magnitudes or fluxes."""
    path, header = cells.path, cells.names
    calibrated = [name for name in header if columns.key(name) == "fluxcal"]
    if given.is_snana and calibrated:
        chosen = {"flux": calibrated[0], **chosen}
    offered, _ = find_columns(header, (*POINTS, *FLUXES), path, (), chosen)
    is_calibrated = offered.get("flux") in calibrated
    has_unit = bool(_unit_of(offered.get("flux", "")))
    needs_zp = not (is_calibrated or has_unit or given.zero_point is not None)
    required = (*POINTS[:3], *FLUXES[: 2 + needs_zp])
    in_fluxes = "flux" in offered
    if in_fluxes and "mag" in offered and not (given.is_snana and is_calibrated):
        # Faint epochs have a flux and no magnitude, and to drop them would bias a fit.
        in_fluxes = "mag" not in chosen and all(name in offered for name in required)
        in_fluxes = in_fluxes and _has_fluxes_alone(cells, offered)
    if not in_fluxes:
        return find_columns(header, (*POINTS, "zpsys", *FLAGS), path, POINTS, chosen)
    if has_unit:
        chosen = {"zp": None, **chosen, "zpsys": None}
    elif is_calibrated and "zp" not in chosen:
        header = tuple(name for name in header if columns.key(name) not in _OF_THE_IMAGE)
    # A flux below the threshold of detection is still a measurement.
    wanted = (*POINTS[:3], *FLUXES, "upper_limit", "flag")
    return find_columns(header, wanted, path, required, chosen)


def _has_fluxes_alone(cells: Cells, offered: Mapping[str, str]) -> bool:
    has_flux = [cell.lower() not in values.BLANKS for cell in cells[offered["flux"]]]
    return bool(np.isnan(_magnitudes_in(cells[offered["mag"]]))[has_flux].any())


def _set_aside(
    cells: Cells, found: Mapping[str, str], given: Conventions, remarks: list[str]
) -> np.ndarray:
    """Why each row is no measurement to use, or ""."""
    reasons = np.full(len(cells), "", object)
    reasons[limits := _limits(cells, found)] = "an upper limit"
    rest, value = np.flatnonzero(~limits), "mag" if "mag" in found else "flux"
    measured = cells.take(rest) if limits.any() else cells
    for key in (key for key in ("zp", f"{value}_err", value) if key in found):
        own = measured.numbers(found[key], key)
        empty = np.isnan(own)
        if key == "mag":
            empty |= (np.trunc(own)[:, None] == _NO_DETECTION).any(axis=1)
        if not empty.all():  # a column with nothing in it is a mistake, which is refused
            reasons[rest[empty]] = f"it has no {_WANTING.get(key, 'error')}"
    if "flag" in found:
        rest = np.flatnonzero(reasons == "")
        bad = _rejected(cells.take(rest), found["flag"], given)
        reasons[rest[bad]] = f"its {found['flag']} is among `reject_flags`"
    elif given.reject_flags:
        remarks.append(f"{cells.path}: has no column of flags for reject_flags to act on")
    for reason in filter(None, dict.fromkeys(reasons)):
        remarks.append(f"{cells.path}: {cells.where(reasons == reason)} is left out: {reason}")
    return reasons


def _limits(cells: Cells, found: Mapping[str, str]) -> np.ndarray:
    """Which rows give a limit on the brightness, and no measurement."""
    measured = cells[found.get("mag") or found["flux"]]
    bound = np.array([cell.startswith(_BOUNDS) for cell in measured], bool)
    if "upper_limit" in found:
        bound |= yes_or_no(cells, found["upper_limit"], "upper_limit") == 1
    if "detected" in found:
        bound |= yes_or_no(cells, found["detected"], "detected") == 0
    return bound


def bits_of(cell: str) -> int | None:
    """A word, such as "bad", has every bit. None is a number that cannot be a set of bits."""
    if (word := cell.lower()) in _UNFLAGGED:
        return 0
    if re.fullmatch(r"0x[\da-f]+|0b[01]+", word):
        return int(word, 0)
    if re.fullmatch(r"[-+]?\d{1,30}([.,]\d*)?(e\+?\d\d?)?", word):
        number = Decimal(word.replace(",", "."))
        return int(number) if number == int(number) else None
    return -1 if word[0].isalpha() or not any(map(str.isdigit, word)) else None


def _rejected(cells: Cells, name: str, given: Conventions) -> np.ndarray:
    """Which flags have a bad bit. Each survey has its own, and some bits mark good points."""
    bits = {cell: bits_of(cell) for cell in dict.fromkeys(cells[name])}
    if (mask := given.reject_flags) is None:
        mask = _BAD_BITS.get((given.survey, columns.key(name)))
    if mask == 0:
        return np.zeros(len(cells), bool)
    if None in bits.values():
        cure = "write a whole number, such as 16 or 0x10, or set reject_flags to 0"
        cells.refuse(name, np.array([bits[cell] is None for cell in cells[name]]), cure)
    bad = {
        cell: bool((one or 0) & ~given.harmless_flags & (mask or -1)) for cell, one in bits.items()
    }
    found = np.array([bad[cell] for cell in cells[name]], bool)
    if mask is None and found.any():
        raise NeedsSetting(
            f"{cells.path}, {cells.where(found)}: {name} is {some(filter(bad.get, bad))}, which "
            "may or may not mark a bad point. Set reject_flags to the sum of the survey's bad "
            "bits, to -1 to leave out every flagged point, or to 0 to use them all."
        )
    return found


def _from_magnitudes(
    cells: Cells, found: Mapping[str, str], given: Conventions
) -> dict[str, np.ndarray]:
    if given.is_asinh:
        raise InputError(
            f"{cells.path}: has asinh magnitudes, and does not say how they were softened. Give "
            "FLUXCAL and FLUXCALERR, or remove MAGTYPE if every point is far above the noise."
        )
    mag, errors = (cells.numbers(found[key], key, required=True) for key in POINTS[3:])
    cells.assign("mag_err", errors).refuse("mag_err", errors < 0, "an error cannot be negative")
    cure = f"give a magnitude from 0 to {_FAINTEST}, or name a column of fluxes as columns.flux"
    cells.refuse(found["mag"], (mag <= 0) | (mag > _FAINTEST), cure)
    flux = 10 ** (0.4 * (SNANA_ZERO_POINT - mag))
    return {"mag": mag, "mag_err": errors, "flux": flux, "flux_err": flux * errors / MAG_PER_FLUX}


def _from_fluxes(
    cells: Cells,
    found: dict[str, str],
    chosen: columns.Chosen,
    given: Conventions,
    remarks: list[str],
) -> dict[str, np.ndarray]:
    flux, errors = (cells.numbers(found[key], key, required=True) for key in FLUXES[:2])
    cells.refuse(found["flux_err"], errors < 0, "an error cannot be negative")
    zero_point = _zero_point(cells, found, given, remarks)
    positive = np.where(flux > 0, flux, np.nan)
    points = {"mag": zero_point - 2.5 * np.log10(positive)}
    points["mag_err"] = MAG_PER_FLUX * errors / positive
    name = find_columns(cells, ["mag"], cells.path, (), chosen)[0].get("mag")
    if name and not given.is_asinh:
        is_stated = given.zero_point is not None or (given.is_snana and "zp" in found)
        remarks += _against_magnitudes(cells, name, points, is_stated)
    scale = 10 ** (0.4 * (SNANA_ZERO_POINT - zero_point))
    return points | {"flux": scale * flux, "flux_err": scale * errors}


def _unit_of(name: str) -> str | None:
    """As in uJy, duJy or `flux (nJy)`."""
    found = _UNIT.search(columns.key(name))
    return found[1] if found else None


def _zero_point(
    cells: Cells, found: dict[str, str], given: Conventions, remarks: list[str]
) -> np.ndarray | float:
    said, unit = given.zero_point, _unit_of(found["flux"])
    if unit and _unit_of(found["flux_err"]) not in (unit, None):
        raise InputError(
            f"{cells.path}: {found['flux']} and {found['flux_err']} have different units. Give one."
        )
    if "zp" in found:
        own = cells.numbers(found["zp"], "zp", required=True)
        if said is not None:
            cure = f"{given.zero_point_key} says {said:g}, so remove one of the two"
            cells.assign("zp", own).refuse("zp", np.abs(own - said) > _SAME, cure)
        return own
    if unit:
        _check_same(JANSKYS[unit], found["flux"], given, cells.path)
        return JANSKYS[unit]
    if said is None and not given.is_snana:
        remarks.append(
            f"{cells.path}: FLUXCAL has no zp column, so its zero point is taken as 27.5"
        )
    return SNANA_ZERO_POINT if said is None else said


def with_zero_point(own: float, given: Conventions, path: object) -> Conventions:
    """With the value of a file's key ZP_FLUXCAL."""
    _check_same(own, "ZP_FLUXCAL", given, path)
    return replace(given, zero_point=own, zero_point_key="ZP_FLUXCAL")


def _check_same(own: float, name: str, given: Conventions, path: object) -> None:
    if given.zero_point is not None and abs(own - given.zero_point) > _SAME:
        raise NeedsSetting(
            f"{path}: {name} gives the zero point {own:g}, and {given.zero_point_key} says "
            f"{given.zero_point:g}. Remove one of the two."
        )


def _magnitudes_in(cells: np.ndarray) -> np.ndarray:
    """With NaN for limits, blanks and placeholders."""
    try:
        found = cells.astype(float)
    except ValueError:
        found = pd.to_numeric(cells, errors="coerce").astype(float)
    return np.where((found >= 5) & (found <= 35), found, np.nan)


def _against_magnitudes(
    cells: Cells, name: str, points: dict[str, np.ndarray], is_stated: bool
) -> list[str]:
    """A file's own magnitudes, where they are no placeholders, show a wrong zero point."""
    own = _magnitudes_in(cells[name])
    usable = ~np.isnan(own) & (points["mag_err"] < _CLEAR)
    apart = np.sort((own - points["mag"])[usable])
    if len(set(own[usable])) < 2 or abs(median := apart[len(apart) // 2]) <= _DISAGREEMENT:
        return []
    fact = f"{cells.path}: {name} is {median:+.1f} mag from the magnitudes of its fluxes"
    if is_stated:
        return [f"{fact}, which are used"]
    raise NeedsSetting(
        f"{fact}. Give the true zero point of the fluxes as ZP_FLUXCAL or zero_point or, in a "
        "table, set columns.flux or columns.mag to null."
    )


def _systems(cells: Cells, found: Mapping[str, str], given: Conventions) -> np.ndarray:
    usual = "ab" if _unit_of(found.get("flux", "")) else given.system.lower()
    if "zpsys" not in found:
        return np.full(len(cells), usual, object)
    own = (cell.lower() for cell in cells[found["zpsys"]])
    return np.array([usual if cell in values.BLANKS else cell for cell in own], object)
