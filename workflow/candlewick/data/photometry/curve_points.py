"""The points of light curves as magnitudes, from cells of magnitudes or of fluxes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from candlewick.data import columns
from candlewick.data.formats import values
from candlewick.data.formats.values import Cells
from candlewick.data.photometry import declarations, point_flags, zero_points
from candlewick.data.photometry.curve_columns import (
    FLAGS,
    FLUXES,
    MAG_PER_FLUX,
    POINTS,
    SNANA_ZERO_POINT,
    Conventions,
    Part,
    as_mjd,
    find_columns,
)
from candlewick.errors import InputError

# SNANA's zero points of each image, in counts. FLUXCAL has already been scaled from them.
_OF_THE_IMAGE = ("zpt", "zeropt", "zpflux")
_NO_DETECTION = (0, 90, 99, 999, 9999, -99)  # what programs write as its magnitude, decimals aside
_FAINTEST = 35
_WANTING = {"mag": "magnitude", "flux": "flux", "zp": "zero point"}


@dataclass(frozen=True)
class Measurements:
    points: dict[str, np.ndarray]
    kept: Cells
    set_aside: dict[str, np.ndarray]
    used: tuple[str, ...]  # the file's columns
    remarks: tuple[str, ...]

    def part(self, metadata: list[dict[str, Any]], remarks: list[str], source: object) -> Part:
        points, index = self.points, self.kept.index
        return Part(points, index, self.set_aside, metadata, tuple(remarks), str(source))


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
    has_unit = bool(zero_points.unit_of(offered.get("flux", "")))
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
    return bool(np.isnan(zero_points.magnitudes_in(cells[offered["mag"]]))[has_flux].any())


def _set_aside(
    cells: Cells, found: Mapping[str, str], given: Conventions, remarks: list[str]
) -> np.ndarray:
    """Why each row is no measurement to use, or ""."""
    reasons = np.full(len(cells), "", object)
    reasons[limits := point_flags.limits(cells, found)] = "an upper limit"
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
        bad = point_flags.rejected(cells.take(rest), found["flag"], given)
        reasons[rest[bad]] = f"its {found['flag']} is among `reject_flags`"
    elif given.reject_flags:
        remarks.append(f"{cells.path}: has no column of flags for reject_flags to act on")
    for reason in filter(None, dict.fromkeys(reasons)):
        remarks.append(f"{cells.path}: {cells.where(reasons == reason)} is left out: {reason}")
    return reasons


def _from_fluxes(
    cells: Cells,
    found: dict[str, str],
    chosen: columns.Chosen,
    given: Conventions,
    remarks: list[str],
) -> dict[str, np.ndarray]:
    flux, errors = (cells.numbers(found[key], key, required=True) for key in FLUXES[:2])
    cells.refuse(found["flux_err"], errors < 0, "an error cannot be negative")
    zero_point = zero_points.of_fluxes(cells, found, given, remarks)
    positive = np.where(flux > 0, flux, np.nan)
    points = {"mag": zero_point - 2.5 * np.log10(positive)}
    points["mag_err"] = MAG_PER_FLUX * errors / positive
    name = find_columns(cells, ["mag"], cells.path, (), chosen)[0].get("mag")
    if name and not given.is_asinh:
        is_stated = given.zero_point is not None or (given.is_snana and "zp" in found)
        remarks += zero_points.against_magnitudes(cells, name, points, is_stated)
    scale = 10 ** (0.4 * (SNANA_ZERO_POINT - zero_point))
    return points | {"flux": scale * flux, "flux_err": scale * errors}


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


def _systems(cells: Cells, found: Mapping[str, str], given: Conventions) -> np.ndarray:
    usual = "ab" if zero_points.unit_of(found.get("flux", "")) else given.system.lower()
    if "zpsys" not in found:
        return np.full(len(cells), usual, object)
    own = (cell.lower() for cell in cells[found["zpsys"]])
    return np.array([usual if cell in values.BLANKS else cell for cell in own], object)


def measurements(
    cells: Cells, chosen: columns.Chosen, given: Conventions, **of_file: object
) -> Measurements:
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
    if given.optical is False:
        del points["flux"], points["flux_err"]
    points["zpsys"] = _systems(kept, found, given)
    for key, value in of_file.items():
        points[key] = np.full(len(kept), value, object if isinstance(value, str) else None)
    used = list(found.values())
    if not given.optical:
        declared, theirs, more = declarations.in_columns(kept, chosen)
        points, used, remarks = declarations.over(points, declared), used + theirs, remarks + more
    aside = cells.take(is_aside)
    set_aside = {"name": names[is_aside], "mjd": as_mjd(aside.numbers(found["mjd"], "mjd"))}
    set_aside |= {"band": aside[found["band"]], "reason": reasons[is_aside]}
    return Measurements(points, kept, set_aside, tuple(used), tuple(remarks))
