"""The points of light curves as magnitudes, from cells of magnitudes or of fluxes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import values
from candlewick.data.photometry import point_flags
from candlewick.data.photometry.curve_columns import (
    FLAGS,
    FLUXES,
    MAG_PER_FLUX,
    POINTS,
    SNANA_ZERO_POINT,
    find_columns,
    typed_columns,
)

# SNANA's zero points of each image, in counts. FLUXCAL has already been scaled from them.
_OF_THE_IMAGE = ("zpt", "zeropt", "zpflux")
_DISAGREEMENT = 0.1  # mag, between a file's magnitudes and its fluxes


@dataclass(frozen=True)
class Conventions:
    """What a header or the user says about all the points of a file."""

    prefer_flux: bool = False
    zero_point: float | None = None  # of FLUXCAL
    system: str = ""
    reject_flags: int = 0
    harmless_flags: int = 0
    optical: bool = False  # for a SALT fit, which works in fluxes and on any magnitude system


@dataclass(frozen=True)
class Measurements:
    points: pd.DataFrame
    set_aside: pd.DataFrame
    used: tuple[str, ...]  # the file's columns
    remarks: tuple[str, ...]


def _choose_columns(
    cells: pd.DataFrame, path: PathLike, chosen: columns.Chosen, prefer_flux: bool
) -> tuple[dict[str, str], tuple[str, ...], list[str]]:
    """The columns to read, which of them every row needs, and remarks."""
    calibrated = [name for name in cells if columns.key(name) == "fluxcal"]
    if prefer_flux and calibrated:
        chosen = {"flux": calibrated[0], **chosen}
    offered, _ = find_columns(cells, (*POINTS, *FLUXES), path, (), chosen)
    is_calibrated = offered.get("flux") in calibrated
    if "flux" not in offered or ("mag" in offered and not (prefer_flux and is_calibrated)):
        found, remarks = find_columns(cells, (*POINTS, "zpsys", *FLAGS), path, POINTS, chosen)
        return found, POINTS, remarks
    if is_calibrated and "zp" not in chosen:
        cells = cells.loc[:, [columns.key(name) not in _OF_THE_IMAGE for name in cells]]
    required = (*POINTS[:3], *FLUXES[: 2 if is_calibrated else 3])
    # A flux below the threshold of detection is still a measurement.
    wanted = (*POINTS[:3], *FLUXES, "upper_limit", "flag")
    found, remarks = find_columns(cells, wanted, path, required, chosen)
    return found, (*required, "zp"), remarks


def _set_aside(
    cells: pd.DataFrame, found: Mapping[str, str], path: PathLike, given: Conventions
) -> tuple[pd.Series, list[str]]:
    """Why each row is no measurement to use, or ""."""
    reasons = pd.Series("", cells.index, dtype=object)
    remarks: list[str] = []
    if "flag" in found:
        masks = given.reject_flags, given.harmless_flags
        bad = point_flags.rejected(cells[found["flag"]], *masks, path, remarks)
        reasons[bad] = f"its {found['flag']} is among `reject_flags`"
    elif given.reject_flags:
        remarks.append(f"{path}: has no column of flags for reject_flags to act on")
    reasons[point_flags.limits(cells, found, path)] = "an upper limit"
    for reason in reasons[reasons != ""].unique():
        remarks.append(f"{path}: {point_flags.where(reasons == reason)} is left out: {reason}")
    return reasons, remarks


def _zero_points(
    points: pd.DataFrame, path: PathLike, given: Conventions, remarks: list[str]
) -> pd.Series | float:
    if "zp" not in points:
        if given.zero_point is None and not given.prefer_flux:
            remarks.append(f"{path}: FLUXCAL has no zp column, so its zero point is taken as 27.5")
        return SNANA_ZERO_POINT if given.zero_point is None else given.zero_point
    if given.zero_point is not None:
        cure = f"ZP_FLUXCAL says {given.zero_point:g}, so remove one of the two"
        differs = (points["zp"] - given.zero_point).abs() > 1e-4
        values.refuse(differs, points["zp"].astype(object), path, cure)
    return points["zp"]


def _against_magnitudes(cells: pd.DataFrame, mag: pd.Series, path: PathLike) -> list[str]:
    """A file's own magnitudes, where they are no placeholders, show a wrong zero point."""
    for name in (name for name in cells if columns.key(name) == "mag"):
        own = pd.to_numeric(cells[name], errors="coerce")
        apart = (own.where(own.between(5, 35)) - mag).dropna()
        if len(apart) and own.nunique() > 1 and abs(apart.median()) > _DISAGREEMENT:
            return [
                f"WARNING: {path}: {name} is {apart.median():+.1f} mag from the magnitudes of its "
                "fluxes, which are used. If their zero point is wrong, give it as ZP_FLUXCAL"
            ]
    return []


def fluxes_of(points: pd.DataFrame) -> pd.DataFrame:
    flux = 10 ** (0.4 * (SNANA_ZERO_POINT - points["mag"]))
    return pd.DataFrame({"flux": flux, "flux_err": flux * points["mag_err"] / MAG_PER_FLUX})


def measurements(
    cells: pd.DataFrame, path: PathLike, chosen: columns.Chosen, given: Conventions
) -> Measurements:
    """POINTS and `zpsys`, from magnitudes or from fluxes with a zero point."""
    found, required, remarks = _choose_columns(cells, path, chosen, given.prefer_flux)
    reasons, more = _set_aside(cells, found, path, given)
    remarks += more
    labels = typed_columns(cells, {key: found[key] for key in POINTS[:3]}, path, required)
    kept = cells[reasons == ""]
    numeric = {key: found[key] for key in required[3:] if key in found}
    points = labels[reasons == ""].join(typed_columns(kept, numeric, path, required))
    points["zpsys"] = given.system.lower()
    if "zpsys" in found:
        own = kept[found["zpsys"]].str.lower()
        points["zpsys"] = own.mask(own.isin(values.BLANKS), given.system.lower())
    if "flux" in points:
        errors = points["flux_err"]
        values.refuse(errors < 0, kept[found["flux_err"]], path, "an error cannot be negative")
        flux = points["flux"].where(points["flux"] > 0)
        zero_point = _zero_points(points, path, given, remarks)
        points["mag"] = zero_point - 2.5 * np.log10(flux)
        points["mag_err"] = MAG_PER_FLUX * errors / flux
        remarks += _against_magnitudes(kept, points["mag"], path)
        scale = 10 ** (0.4 * (SNANA_ZERO_POINT - zero_point))
        points["flux"], points["flux_err"] = scale * points["flux"], scale * errors
    elif given.optical:
        points = points.join(fluxes_of(points))
    if not given.optical:
        remarks += point_flags.system_warnings(points, path)
    wanted = [*POINTS, "zpsys", *(FLUXES[:2] if given.optical else ())]
    set_aside = labels.assign(reason=reasons)[reasons != ""]
    return Measurements(points[wanted], set_aside, (*found.values(),), (*remarks,))


def points_from(
    cells: pd.DataFrame, path: PathLike, chosen: columns.Chosen, prefer_flux: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """POINTS alone, and remarks."""
    found = measurements(cells, path, chosen, Conventions(prefer_flux))
    return found.points[list(POINTS)], list(found.remarks)
