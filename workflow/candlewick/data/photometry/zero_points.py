"""The zero point of a file's fluxes: from their unit, a column, a header or the user."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from candlewick.data import columns
from candlewick.data.formats.values import Cells
from candlewick.data.photometry.curve_columns import (
    JANSKYS,
    SNANA_ZERO_POINT,
    Conventions,
    NeedsSetting,
)
from candlewick.errors import InputError

_UNIT = re.compile(rf"({'|'.join(JANSKYS)})(err|error|unc|sigma)?$")
_SAME = 1e-4  # mag, between two statements of a zero point
_DISAGREEMENT = 0.1  # mag, between a file's magnitudes and its fluxes
_CLEAR = 0.3  # mag; a point with a larger error says little about the zero point


def unit_of(name: str) -> str | None:
    """As in uJy, duJy or `flux (nJy)`."""
    found = _UNIT.search(columns.key(name))
    return found[1] if found else None


def of_fluxes(
    cells: Cells, found: dict[str, str], given: Conventions, remarks: list[str]
) -> np.ndarray | float:
    said, unit = given.zero_point, unit_of(found["flux"])
    if unit and unit_of(found["flux_err"]) not in (unit, None):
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


def stated(own: float, given: Conventions, path: object) -> Conventions:
    """With the value of a file's key ZP_FLUXCAL."""
    _check_same(own, "ZP_FLUXCAL", given, path)
    return replace(given, zero_point=own, zero_point_key="ZP_FLUXCAL")


def _check_same(own: float, name: str, given: Conventions, path: object) -> None:
    if given.zero_point is not None and abs(own - given.zero_point) > _SAME:
        raise NeedsSetting(
            f"{path}: {name} gives the zero point {own:g}, and {given.zero_point_key} says "
            f"{given.zero_point:g}. Remove one of the two."
        )


def magnitudes_in(cells: np.ndarray) -> np.ndarray:
    """With NaN for limits, blanks and placeholders."""
    try:
        found = cells.astype(float)
    except ValueError:
        found = pd.to_numeric(cells, errors="coerce").astype(float)
    return np.where((found >= 5) & (found <= 35), found, np.nan)


def against_magnitudes(
    cells: Cells, name: str, points: dict[str, np.ndarray], is_stated: bool
) -> list[str]:
    """A file's own magnitudes, where they are no placeholders, show a wrong zero point."""
    own = magnitudes_in(cells[name])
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
