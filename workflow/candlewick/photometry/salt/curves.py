"""A survey's light curves, read and checked for fitting."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.data.formats import raw
from candlewick.errors import InputError, count, some
from candlewick.photometry import redshifts
from candlewick.photometry.light_curves import HOSTS_AND_TYPES, LightCurves, identity
from candlewick.photometry.readers import curve_files
from candlewick.photometry.salt import reference
from candlewick.photometry.salt.options import Photometry, Survey

METADATA = ("z", "z_hel", "z_err", "mw_ebv", "mw_ebv_err", "vpec", *HOSTS_AND_TYPES)
_SUBSURVEY = re.compile(rb"^\s*SURVEY:[^(\n]*\((.*?)\)", re.MULTILINE)
_MOST_REMARKS = 8
_NO_DUST = (
    "it has no Milky Way reddening; give its E(B-V) as mw_ebv in the metadata, or set mw_ebv=0 if "
    "the fluxes have no such dust or are corrected for it"
)
_ARRAYS = ("mjd", "band", "flux", "flux_err", "system")

Exclusion = dict[str, Any]  # name, survey, n_points and reason


@dataclass(frozen=True)
class Curve:
    name: str
    survey: str
    stated_surveys: list[str]  # what its header calls its subsurvey and survey
    sample: str
    metadata: dict[str, float | None]
    dereddened: bool
    mjd: np.ndarray
    band: np.ndarray
    flux: np.ndarray
    flux_err: np.ndarray
    system: np.ndarray  # of the magnitudes, where a table states it


@dataclass(frozen=True)
class Reading:
    curves: list[Curve]
    failed: list[Exclusion]
    set_aside: list[Exclusion]  # points
    remarks: list[str]

    def write(self, path: PathLike) -> None:
        plain = [key.name for key in fields(Curve) if key.name not in _ARRAYS]
        notes = vars(self) | {
            "curves": [{key: getattr(one, key) for key in plain} for one in self.curves],
            "sizes": [len(one.mjd) for one in self.curves],
        }
        points = {
            key: np.concatenate([getattr(one, key) for one in self.curves] or [[]])
            for key in _ARRAYS
        }
        archive.write(path, notes, points=points)

    @classmethod
    def read(cls, path: PathLike) -> "Reading":
        notes, groups = archive.read(path)
        ends = np.cumsum(notes.pop("sizes"), dtype=int)
        parts: dict[str, Any] = {
            key: np.split(array, ends) for key, array in groups["points"].items()
        }
        curves = [
            Curve(**one, **{key: parts[key][number] for key in _ARRAYS})
            for number, one in enumerate(notes.pop("curves"))
        ]
        return cls(curves, **notes)


def _is_wanted(path: Path, subsurvey: str | None) -> bool:
    if not subsurvey:
        return True
    try:
        found = _SUBSURVEY.search(raw.read(path)[1])
    except InputError:
        return True  # so that the reader lists its fault
    return bool(found and found[1].decode(errors="replace").lower() == subsurvey.lower())


def _read_files(survey: Survey, faults: dict[str, str]) -> LightCurves | None:
    def note(path: PathLike, error: InputError) -> None:
        faults[Path(path).name] = str(error).replace(str(path), Path(path).name)

    listing = curve_files.listing(survey.light_curves)
    wanted = (path for path in listing.curves if _is_wanted(path, survey.subsurvey))
    found = curve_files.read_all(replace(listing, curves=tuple(wanted)), survey, None, True, note)
    if found.metadata.empty:
        return None
    remarks = found.remarks
    for folder in sorted({path.parent for path in listing.curves}, reverse=True):
        if folder.name:  # a file's name is enough, and a collection's paths are long
            remarks = tuple(one.replace(f"{folder}{os.sep}", "") for one in remarks)
    return replace(found, remarks=remarks)


def _brief(remarks: Sequence[str]) -> list[str]:
    """Each file may have a remark of its own, which would bury those on the whole survey."""
    lesser = [remark for remark in remarks if not remark.startswith("WARNING")]
    left = set(lesser[_MOST_REMARKS:])
    rest = [f"and {count(len(left), 'more remark')}; `candlewick check` shows each file's"]
    return [remark for remark in remarks if remark not in left] + rest * bool(left)


def _filled(metadata: pd.DataFrame, survey: Survey, remarks: list[str]) -> pd.DataFrame:
    rows = metadata.astype(dict.fromkeys((*METADATA, "ra", "dec"), float))
    if survey.mw_ebv is not None and (names := list(rows["name"][rows["mw_ebv"].isna()])):
        remarks.append(f"mw_ebv is {survey.mw_ebv:g}, as the settings say, for {some(names)}")
        rows["mw_ebv"] = rows["mw_ebv"].fillna(survey.mw_ebv)
    return redshifts.completed(rows, survey.vpec, remarks, estimates=True)


def _of_reference(metadata: pd.DataFrame, settings: Photometry, survey: str) -> pd.DataFrame:
    assert settings.reference
    theirs = reference.of_survey(reference.read(settings.reference), settings.reference, survey)
    keys = metadata["name"].map(reference.key_of)
    kept = metadata[keys.isin(theirs.index)]
    given = theirs.loc[keys[kept.index]].set_axis(kept.index)
    # A header's velocity and error belong to the header's own redshift and reddening.
    given = given.assign(vpec=np.nan, **({"mw_ebv_err": np.nan} if "mw_ebv" in given else {}))
    return kept.assign(**{key: given[key] for key in METADATA if key in given})


def _usable(found: LightCurves) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points to fit, and the others with their reasons."""
    points = found.points.reindex(columns=[*found.points.columns.union(["zpsys", "dereddened"])])
    reasons = pd.Series("", points.index, dtype=object)
    reasons[points.duplicated(["name", "mjd", "band", "flux"])] = "repeats an earlier point"
    reasons[~(points["flux_err"] > 0)] = "an error of zero"
    reasons[~np.isfinite(points["flux"] + points["flux_err"])] = "a flux that is not finite"
    aside = points.assign(reason=reasons)[reasons != ""]
    return points[reasons == ""], pd.concat([found.set_aside, aside])


def _curves(
    points: pd.DataFrame, metadata: pd.DataFrame, name: str, survey: Survey, faults: dict[str, str]
) -> Iterator[Curve]:
    # A kcor file defines the system of SNANA's files, whose MAGREF is often stale.
    systems = points["zpsys"].where(points["dialect"] == "table", "").fillna("").to_numpy(str)
    arrays = {key: points[key].to_numpy(float) for key in ("mjd", "flux", "flux_err")}
    arrays |= {"band": points["band"].to_numpy(str), "system": systems}
    corrected, places = points["dereddened"].eq(True).to_numpy(), points.groupby("name").indices
    for row in metadata.to_dict("records"):
        own = places.get(row["name"], np.arange(0))
        if not row["z"] > 0:
            faults[row["name"]] = "it has no redshift above zero; give z in the metadata"
        elif len(set(corrected[own])) > 1:
            faults[row["name"]] = "only some of its files are corrected for Milky Way dust"
        elif pd.isna(row["mw_ebv"]) and not corrected[own].any():
            faults[row["name"]] = _NO_DUST
        else:
            header = "" if pd.isna(row["survey"]) else row["survey"]
            yield Curve(
                name=row["name"],
                survey=name,
                stated_surveys=re.findall(r"[^()\s]+", header)[::-1],
                sample=survey.sample or (name if pd.isna(row["sample"]) else row["sample"]),
                metadata={key: None if pd.isna(row[key]) else row[key] for key in METADATA},
                dereddened=bool(corrected[own].any()),
                **{key: array[own] for key, array in arrays.items()},
            )


def read(settings: Photometry, name: str) -> Reading:
    """A file that cannot be read is listed, and stops no other."""
    survey = settings.surveys[name]
    faults: dict[str, str] = {}
    reading = Reading([], [], [], [])
    if found := _read_files(survey, faults):
        if settings.metadata:
            found = curve_files.with_metadata(found, settings.metadata, optical=True)
        remarks, metadata = _brief(found.remarks), found.metadata
        metadata = metadata.reindex(columns=metadata.columns.union([*METADATA, "survey"]))
        if settings.reference:
            metadata = _of_reference(metadata, settings, name)
            if absent := list(found.metadata["name"].drop(metadata.index)):
                number = count(len(absent), "light curve")
                remarks.append(f"{number} not in the reference, and not fitted: {some(absent)}")
        points, aside = _usable(found)
        aside = aside[aside["name"].map(identity).isin(metadata.index)]
        sizes = aside.groupby(["name", "reason"], sort=False).size().rename("n_points")
        curves = list(_curves(points, _filled(metadata, survey, remarks), name, survey, faults))
        reading = Reading(
            curves, [], sizes.reset_index().assign(survey=name).to_dict("records"), remarks
        )
    elif not faults:
        raise InputError(
            f"surveys.{name}: has no light curve. Check `light_curves` and `subsurvey`."
        )
    failed = [{"name": one, "survey": name, "reason": why} for one, why in faults.items()]
    return replace(reading, failed=failed)
