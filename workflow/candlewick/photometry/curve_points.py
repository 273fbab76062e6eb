"""The points of light curves, from cells of magnitudes or fluxes with their limits and flags."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from candlewick.data import columns
from candlewick.data.formats import values
from candlewick.errors import InputError, some
from candlewick.photometry.curve_columns import (
    JANSKYS,
    NO,
    Columns,
    NeedsSetting,
    as_mjd,
    overruled,
)
from candlewick.photometry.light_curves import MAG_PER_FLUX, POINTS, SNANA_ZERO_POINT

FLUXES = ("flux", "flux_err", "zp", "zpsys")  # a table's alternative to mag and mag_err
FLAGS = ("upper_limit", "detected", "flag")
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

    def with_zero_point(self, own: float, name: str, path: object) -> "Conventions":
        """With that which a file gives by the key or column `name`."""
        if self.zero_point is not None and abs(own - self.zero_point) > _SAME:
            raise NeedsSetting(
                f"{path}: {name} gives the zero point {own:g}, and {self.zero_point_key} says "
                f"{self.zero_point:g}. Remove one of the two."
            )
        return replace(self, zero_point=own, zero_point_key=name)


@dataclass(frozen=True)
class Part:
    """One file's light curves, in bare arrays until all the files have been read."""

    points: dict[str, np.ndarray]
    set_aside: list[tuple[Any, ...]]  # rows of SET_ASIDE
    metadata: list[dict[Any, Any]]
    remarks: list[str]


def measurements(
    table: Columns, given: Conventions, **of_file: object
) -> tuple[dict[str, np.ndarray], list[tuple[Any, ...]]]:
    """The points and those set aside. `of_file` are columns that all the points share."""
    value = _choose_columns(table, given)
    reasons = _set_aside(table, value, given)
    table.cells.labels(table.found["name"], "name")
    kept, aside = table.take(reasons == ""), table.take(reasons != "")
    times = kept.numbers("mjd", required=True)
    points = {"name": kept["name"], "mjd": as_mjd(times)}
    points["band"] = kept.cells.labels(table.found["band"], "band")
    if (points["mjd"] != times).any():
        table.say(f"{table.found['mjd']} holds Julian dates, which become MJD")
    points |= _from_fluxes(kept, given) if value == "flux" else _from_magnitudes(kept, given)
    points["zpsys"] = _systems(kept, given)
    for key, shared in of_file.items():
        points[key] = np.full(len(times), shared, object if isinstance(shared, str) else None)
    if not given.optical:
        points |= overruled(points, kept.declared())
    listed = aside["name"], as_mjd(aside.numbers("mjd")), aside["band"], reasons[reasons != ""]
    return points, list(zip(*listed, strict=True))


def _choose_columns(table: Columns, given: Conventions) -> str:
    """Finds those to read, which hold either `mag` or `flux`, and says which."""
    calibrated = [name for name in table.cells if columns.key(name) == "fluxcal"]
    usual = {"flux": calibrated[0]} if given.is_snana and calibrated else {}
    offered = table.offered(*POINTS, *FLUXES, **usual)
    is_calibrated = offered.get("flux") in calibrated
    has_unit = bool(_unit_of(offered.get("flux", "")))
    needs_zp = not (is_calibrated or has_unit or given.zero_point is not None)
    required = (*POINTS[:3], *FLUXES[: 2 + needs_zp])
    in_fluxes = "flux" in offered
    if in_fluxes and "mag" in offered and not (given.is_snana and is_calibrated):
        # Faint epochs have a flux and no magnitude, and to drop them would bias a fit.
        has_flux = [cell.lower() not in values.BLANKS for cell in table.cells[offered["flux"]]]
        is_faint = np.isnan(_magnitudes_in(table.cells[offered["mag"]])) & has_flux
        in_fluxes = "mag" not in table.chosen and offered.keys() >= {*required} and is_faint.any()
    if not in_fluxes:
        table.find((*POINTS, "zpsys", *FLAGS), POINTS)
        return "mag"
    # A unit gives the zero point and the system. A flux that is not `detected` is still measured.
    scale = table.chosen.keys() & {"zp"} if has_unit else FLUXES[2:]
    hidden = _OF_THE_IMAGE if is_calibrated and "zp" not in table.chosen else ()
    table.find((*POINTS[:3], *FLUXES[:2], *scale, "upper_limit", "flag"), required, usual, hidden)
    return "flux"


def _set_aside(table: Columns, value: str, given: Conventions) -> np.ndarray:
    """Why each row is no measurement to use, or ""."""
    is_limit = np.array([cell.startswith(_BOUNDS) for cell in table[value]], bool)
    for key, answer in (("upper_limit", 1), ("detected", 0)):
        if key in table.found:
            is_limit |= table.yes_or_no(key) == answer
    reasons = np.where(is_limit, "an upper limit", "").astype(object)
    rest, measured = np.flatnonzero(~is_limit), table.take(~is_limit)
    for key in (key for key in ("zp", f"{value}_err", value) if key in table.found):
        empty = np.isnan(own := measured.numbers(key))
        if key == "mag":
            empty |= (np.trunc(own)[:, None] == _NO_DETECTION).any(axis=1)
        if not empty.all():  # a column with nothing in it is a mistake, which is refused
            reasons[rest[empty]] = f"it has no {_WANTING.get(key, 'error')}"
    if "flag" in table.found:
        bad = np.flatnonzero(reasons == "")[_rejected(table.take(reasons == ""), given)]
        reasons[bad] = f"its {table.found['flag']} is among `reject_flags`"
    elif given.reject_flags:
        table.say("has no column of flags for reject_flags to act on")
    for reason in filter(None, dict.fromkeys(reasons)):
        table.say(f"{table.cells.where(reasons == reason)} is left out: {reason}")
    return reasons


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


def _rejected(table: Columns, given: Conventions) -> np.ndarray:
    """Which flags have a bad bit. Each survey has its own, and some bits mark good points."""
    flags, name = table["flag"], table.found["flag"]
    if (mask := given.reject_flags) is None:
        mask = _BAD_BITS.get((given.survey, columns.key(name)))
    if mask == 0:
        return np.zeros(len(flags), bool)
    bits = {cell: bits_of(cell) for cell in dict.fromkeys(flags)}
    if None in bits.values():
        cure = "write a whole number, such as 16 or 0x10, or set reject_flags to 0"
        table.refuse("flag", np.array([bits[cell] is None for cell in flags]), cure)
    bad = {cell for cell, one in bits.items() if (one or 0) & ~given.harmless_flags & (mask or -1)}
    found = np.array([cell in bad for cell in flags], bool)
    if mask is None and bad:
        raise NeedsSetting(
            f"{table.cells.path}, {table.cells.where(found)}: {name} is "
            f"{some(dict.fromkeys(flags[found]))}, which may or may not mark a bad point. Set "
            "reject_flags to the sum of the survey's bad bits, to -1 to leave out every flagged "
            "point, or to 0 to use them all."
        )
    return found


def _with_errors(table: Columns, value: str) -> tuple[np.ndarray, np.ndarray]:
    found, errors = (table.numbers(key, required=True) for key in (value, f"{value}_err"))
    table.refuse(f"{value}_err", errors < 0, "an error cannot be negative")
    return found, errors


def _from_magnitudes(table: Columns, given: Conventions) -> dict[str, np.ndarray]:
    if given.is_asinh:
        raise InputError(
            f"{table.cells.path}: has asinh magnitudes, and does not say how they were softened. "
            "Give FLUXCAL and FLUXCALERR, or remove MAGTYPE if every point is far above the noise."
        )
    mag, errors = _with_errors(table, "mag")
    cure = f"give a magnitude from 0 to {_FAINTEST}, or name a column of fluxes as columns.flux"
    table.refuse("mag", (mag <= 0) | (mag > _FAINTEST), cure)
    flux = 10 ** (0.4 * (SNANA_ZERO_POINT - mag))
    return {"mag": mag, "mag_err": errors, "flux": flux, "flux_err": flux * errors / MAG_PER_FLUX}


def _from_fluxes(table: Columns, given: Conventions) -> dict[str, np.ndarray]:
    (flux, errors), zero_point = _with_errors(table, "flux"), _zero_point(table, given)
    positive = np.where(flux > 0, flux, np.nan)
    mag, mag_err = zero_point - 2.5 * np.log10(positive), MAG_PER_FLUX * errors / positive
    if not given.is_asinh:
        _check_magnitudes(table, np.where(mag_err < _CLEAR, mag, np.nan), given)
    scale = 10 ** (0.4 * (SNANA_ZERO_POINT - zero_point))
    return {"mag": mag, "mag_err": mag_err, "flux": scale * flux, "flux_err": scale * errors}


def _unit_of(name: str) -> str | None:
    """As in uJy, duJy or `flux (nJy)`."""
    found = _UNIT.search(columns.key(name))
    return found[1] if found else None


def _zero_point(table: Columns, given: Conventions) -> np.ndarray | float:
    flux, error, path = table.found["flux"], table.found["flux_err"], table.cells.path
    said, unit = given.zero_point, _unit_of(flux)
    if unit and _unit_of(error) not in (unit, None):
        raise InputError(f"{path}: {flux} and {error} have different units. Give one.")
    if "zp" in table.found:
        own = table.numbers("zp", required=True)
        if said is not None:
            cure = f"{given.zero_point_key} says {said:g}, so remove one of the two"
            table.refuse("zp", np.abs(own - said) > _SAME, cure)
        return own
    if unit:
        said = given.with_zero_point(JANSKYS[unit], flux, path).zero_point
    if said is None and not given.is_snana:
        table.say("FLUXCAL has no zp column, so its zero point is taken as 27.5")
    return SNANA_ZERO_POINT if said is None else said


def _magnitudes_in(cells: np.ndarray) -> np.ndarray:
    """With NaN for limits, blanks and placeholders."""
    try:
        found = cells.astype(float)
    except ValueError:
        found = pd.to_numeric(cells, errors="coerce").astype(float)
    return np.where((found >= 5) & (found <= 35), found, np.nan)


def _check_magnitudes(table: Columns, of_fluxes: np.ndarray, given: Conventions) -> None:
    """A file's own magnitudes, where they are no placeholders, show a wrong zero point."""
    if not (name := table.offered("mag").get("mag")):
        return
    own = _magnitudes_in(table.cells[name])
    usable = ~np.isnan(own - of_fluxes)
    apart = np.sort((own - of_fluxes)[usable])
    if len(set(own[usable])) < 2 or abs(median := apart[len(apart) // 2]) <= _DISAGREEMENT:
        return
    fact = f"{name} is {median:+.1f} mag from the magnitudes of its fluxes"
    if given.zero_point is None and not (given.is_snana and "zp" in table.found):
        raise NeedsSetting(
            f"{table.cells.path}: {fact}. Give the true zero point of the fluxes as ZP_FLUXCAL or "
            "zero_point or, in a table, set columns.flux or columns.mag to null."
        )
    table.say(f"{fact}, which are used")


def _systems(table: Columns, given: Conventions) -> np.ndarray:
    usual = "ab" if _unit_of(table.found.get("flux", "")) else given.system.lower()
    if "zpsys" not in table.found:
        return np.full(len(table.cells), usual, object)
    own = (cell.lower() for cell in table["zpsys"])
    return np.array([usual if cell in values.BLANKS else cell for cell in own], object)
