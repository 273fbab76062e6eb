"""A survey's light curves, read and checked for fitting."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.data.formats import raw
from candlewick.data.formats.sheet import Sheet
from candlewick.errors import InputError, count, some
from candlewick.photometry import curve_files
from candlewick.photometry.curve_columns import Given
from candlewick.photometry.curve_files import Listing
from candlewick.photometry.light_curves import HOSTS_AND_TYPES, LightCurve, LightCurves, identity
from candlewick.photometry.metadata import completed
from candlewick.photometry.salt import reference
from candlewick.photometry.salt.options import Surveyed

CARRIED = ("z", "z_hel", "z_err", "mw_ebv", "mw_ebv_err", "vpec", *HOSTS_AND_TYPES)  # metadata
_SUBSURVEY = re.compile(rb"^\s*SURVEY:[^(\n]*\((.*?)\)", re.MULTILINE)
_MOST_REMARKS = 8
_ARRAYS = [key.name for key in fields(LightCurve) if key.type is np.ndarray]


@dataclass(frozen=True)
class Reading:
    survey: str
    curves: list[LightCurve]  # with CARRIED, `sample`, and the `survey` that a header states
    failed: list[dict[str, Any]]  # the name, survey and reason of a file or a supernova
    set_aside: list[dict[str, Any]]  # the same of points, with n_points
    remarks: list[str]

    def write(self, path: PathLike) -> None:
        curves = [(one.name, one.metadata, len(one.mjd)) for one in self.curves]
        points = {
            key: np.concatenate([getattr(one, key) for one in self.curves] or [[]])
            for key in _ARRAYS
        }
        archive.write(path, vars(self) | {"curves": curves}, points=points)

    @classmethod
    def read(cls, path: PathLike) -> "Reading":
        notes, groups = archive.read(path)
        curves, start = [], 0
        for name, metadata, size in notes.pop("curves"):
            own = {key: array[start : start + size] for key, array in groups["points"].items()}
            curves.append(LightCurve(name, metadata, **own))
            start += size
        return cls(curves=curves, **notes)


def files_of(settings: Surveyed, survey: str) -> list[str]:
    """Those of the user's that `read` opens."""
    others = settings.metadata, settings.reference.file if settings.reference else None
    curves = curve_files.listing(settings.surveys[survey].light_curves).every_file()
    return [*curves, *(one for one in others if isinstance(one, str))]


def _is_wanted(given: Given, subsurvey: str | None) -> bool:
    if not subsurvey or isinstance(given, Sheet):
        return not subsurvey
    try:
        found = _SUBSURVEY.search(raw.read(given)[1])
    except InputError:
        return True  # so that the reader lists its fault
    return bool(found and found[1].decode(errors="replace").lower() == subsurvey.lower())


def _brief(remarks: Sequence[str], listing: Listing) -> list[str]:
    """Each file may have a remark of its own, which would bury those on the whole survey."""
    for folder in sorted({Path(str(one)).parent for one in listing.curves}, reverse=True):
        if folder.name:  # a file's name is enough, and a collection's paths are long
            remarks = [one.replace(f"{folder}{os.sep}", "") for one in remarks]
    lesser = [remark for remark in remarks if not remark.startswith("WARNING")]
    left = set(lesser[_MOST_REMARKS:])
    rest = [f"and {count(len(left), 'more remark')}; `candlewick check` shows each file's"]
    return [remark for remark in remarks if remark not in left] + rest * bool(left)


def _metadata(
    found: LightCurves, settings: Surveyed, name: str, remarks: list[str]
) -> pd.DataFrame:
    """Of the supernovae to fit, with what the reference and the settings add."""
    survey = settings.surveys[name]
    numbers = (*CARRIED, "ra", "dec")
    rows = found.metadata.reindex(columns=["name", "sample", "survey", *numbers])
    if settings.reference:
        rows = reference.adopted(rows, settings.reference, name, CARRIED)
        if absent := list(found.metadata["name"].drop(rows.index)):
            number = count(len(absent), "light curve")
            remarks.append(f"{number} not in the reference, and not fitted: {some(absent)}")
    rows = rows.astype(dict.fromkeys(numbers, float) | {"sample": object})
    rows["sample"] = survey.sample or rows["sample"].mask(rows["sample"].isna(), name)
    if survey.mw_ebv is not None and (names := some(rows["name"][rows["mw_ebv"].isna()])):
        remarks.append(f"mw_ebv is {survey.mw_ebv:g}, as the settings say, for {names}")
        rows["mw_ebv"] = rows["mw_ebv"].fillna(survey.mw_ebv)
    return completed(rows, survey.vpec, remarks, estimates=True)


def _fault(curve: LightCurve) -> str:
    """Why it cannot be fitted whatever its points, or ""."""
    if not (curve.metadata["z"] or 0) > 0:
        return "it has no redshift above zero; give z in the metadata"
    if curve.dereddened.any():
        is_mixed = not curve.dereddened.all()
        return "only some of its files are corrected for Milky Way dust" * is_mixed
    if curve.metadata["mw_ebv"] is None:
        return (
            "it has no Milky Way reddening; give its E(B-V) as mw_ebv in the metadata, or set "
            "mw_ebv=0 if the fluxes have no such dust or are corrected for it"
        )
    return ""


def read(settings: Surveyed, name: str) -> Reading:
    """The survey of that name. A file that cannot be read is listed, and stops no other."""
    survey, failed = settings.surveys[name], []

    def note(given: Given, error: InputError) -> None:
        short = Path(str(given)).name
        reason = str(error).replace(str(given), short)
        failed.append({"name": short, "survey": name, "reason": reason})

    listing = curve_files.listing(survey.light_curves)
    wanted = tuple(one for one in listing.curves if _is_wanted(one, survey.subsurvey))
    listing = replace(listing, curves=wanted)
    found = curve_files.read_all(listing, survey, settings.metadata, optical=True, on_fault=note)
    if found.metadata.empty:
        if failed:
            return Reading(name, [], failed, [], [])
        raise InputError(
            f"surveys.{name}: has no light curve. Check `light_curves` and `subsurvey`."
        )
    remarks = _brief(found.remarks, listing)
    found = replace(found.with_usable_fluxes(), metadata=_metadata(found, settings, name, remarks))
    aside = found.set_aside[found.set_aside["name"].map(identity).isin(found.metadata.index)]
    sizes = aside.groupby(["name", "reason"], sort=False).size().reset_index(name="n_points")
    curves = []
    for curve in found.each():
        if fault := _fault(curve):
            failed.append({"name": curve.name, "survey": name, "reason": fault})
        else:
            curves.append(curve)
    return Reading(name, curves, failed, sizes.assign(survey=name).to_dict("records"), remarks)
