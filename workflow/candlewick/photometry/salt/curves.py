"""A survey's light curves, read and checked for fitting."""

import io
import os
import re
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.formats import raw
from candlewick.data.formats.sheet import Sheet
from candlewick.errors import InputError, count, some
from candlewick.photometry import curve_files, host_redshifts
from candlewick.photometry.curve_columns import Given
from candlewick.photometry.curve_files import Listing
from candlewick.photometry.light_curves import (
    ARRAYS,
    HOSTS_AND_TYPES,
    LightCurve,
    LightCurves,
    identity,
)
from candlewick.photometry.metadata import completed
from candlewick.photometry.salt import reference, store
from candlewick.photometry.salt.options import Surveyed

CARRIED = ("z", "z_hel", "z_err", "mw_ebv", "mw_ebv_err", "vpec", *HOSTS_AND_TYPES)  # metadata
_SUBSURVEY = re.compile(rb"^\s*SURVEY:[^(\n]*\((.*?)\)", re.MULTILINE)
_MOST_REMARKS = 8
_TABLES = """
CREATE TABLE curves (place INTEGER PRIMARY KEY, facts, points);
CREATE TABLE notes (notes);
"""


@dataclass(frozen=True)
class Reading:
    survey: str
    # With CARRIED, `sample`, the `survey` that a header states, and any photometric hosts.
    curves: list[LightCurve] = field(default_factory=list)
    # The name, survey and reason of a file or a supernova.
    failed: list[dict[str, Any]] = field(default_factory=list)
    set_aside: list[dict[str, Any]] = field(
        default_factory=list
    )  # the same of points, with n_points
    remarks: list[str] = field(default_factory=list)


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
    hosts = host_redshifts.among(found.metadata)
    rows = found.metadata.reindex(columns=["name", "sample", "survey", *numbers, *hosts])
    if settings.reference:
        rows = host_redshifts.without_redshifts(rows, rows["name"].notna())
        rows = reference.adopted(rows, settings.reference, name, CARRIED)
        if absent := list(found.metadata["name"].drop(rows.index)):
            number = count(len(absent), "light curve")
            remarks.append(f"{number} not in the reference, and not fitted: {some(absent)}")
    rows = rows.astype(dict.fromkeys(numbers, float) | {"sample": object})
    rows["sample"] = survey.sample or rows["sample"].mask(rows["sample"].isna(), name)
    if survey.mw_ebv is not None and (names := some(rows["name"][rows["mw_ebv"].isna()])):
        remarks.append(f"mw_ebv is {survey.mw_ebv:g}, as the settings say, for {names}")
        rows["mw_ebv"] = rows["mw_ebv"].fillna(survey.mw_ebv)
    return completed(host_redshifts.resolved(rows, remarks), survey.vpec, remarks, estimates=True)


def _fault(curve: LightCurve) -> str:
    """Why it cannot be fitted whatever its points, or ""."""
    if not (curve.metadata["z"] or 0) > 0:
        return "it has no redshift above zero; give z in the metadata, or z_host and z_host_err"
    if fault := host_redshifts.fault(curve.metadata):
        return fault
    if curve.dereddened.any():
        is_mixed = not curve.dereddened.all()
        return "only some of its files are corrected for Milky Way dust" * is_mixed
    if curve.metadata["mw_ebv"] is None:
        return (
            "it has no Milky Way reddening; give its E(B-V) as mw_ebv in the metadata, or set "
            "mw_ebv=0 if the fluxes have no such dust or are corrected for it"
        )
    return ""


def _packed(arrays: Sequence[np.ndarray]) -> bytes:
    form = [(key, one.dtype) for key, one in zip(ARRAYS, arrays, strict=True)]
    np.save(stream := io.BytesIO(), np.rec.fromarrays(arrays, np.dtype(form)))
    return stream.getvalue()


def _curve(name: str, known: dict[str, Any], parts: Sequence[bytes]) -> LightCurve:
    tables = [np.load(io.BytesIO(one)) for one in parts]
    arrays = {key: np.concatenate([one[key] for one in tables] or [[]]) for key in ARRAYS}
    return LightCurve(name, known, **arrays)


def _each(settings: Surveyed, notes: Reading, spool: sqlite3.Connection) -> Iterator[LightCurve]:
    """Fills in the `notes` too. Points wait in the `spool`, as any file may add to them."""
    name, survey, aside = notes.survey, settings.surveys[notes.survey], dict[str, Counter[str]]()
    spool.executescript("CREATE TABLE parts (name, points); CREATE INDEX names ON parts (name);")

    def note(given: Given, error: InputError) -> None:
        short = Path(str(given)).name
        reason = str(error).replace(str(given), short)
        notes.failed.append({"name": short, "survey": name, "reason": reason})

    def spooled(batch: LightCurves) -> LightCurves:
        arrays, points = batch.arrays(), batch.points
        for key, own in points.groupby(points["name"].map(identity)).indices.items():
            packed = _packed([arrays[one][own] for one in ARRAYS])
            spool.execute("INSERT INTO parts VALUES (?, ?)", (key, packed))
        for owner, reason in batch.set_aside[["name", "reason"]].to_numpy():
            aside.setdefault(identity(owner), Counter())[reason] += 1
        return replace(batch, points=points[:0].copy(), set_aside=batch.set_aside[:0].copy())

    listing = curve_files.listing(survey.light_curves)
    wanted = tuple(one for one in listing.curves if _is_wanted(one, survey.subsurvey))
    listing = replace(listing, curves=wanted)
    found = curve_files.read_all(listing, survey, settings.metadata, True, note, spooled)
    if found.metadata.empty:
        if notes.failed:
            return
        raise InputError(
            f"surveys.{name}: has no light curve. Check `light_curves` and `subsurvey`."
        )
    notes.remarks.extend(_brief(found.remarks, listing))
    found = replace(found, metadata=_metadata(found, settings, name, notes.remarks))
    for own, known in found.facts():
        parts = spool.execute(
            "SELECT points FROM parts WHERE name = ? ORDER BY rowid", [identity(own)]
        )
        curve, unusable = _curve(own, known, [points for (points,) in parts]).usable()
        label = {"name": own, "survey": name}
        for reason, number in (aside.pop(identity(own), Counter()) + unusable).items():
            notes.set_aside.append(label | {"reason": reason, "n_points": number})
        if fault := _fault(curve):
            notes.failed.append(label | {"reason": fault})
        else:
            yield curve


def _spool() -> "closing[sqlite3.Connection]":
    """With no name, it is a scratch file that vanishes when it is closed."""
    return closing(sqlite3.connect(""))


def read(settings: Surveyed, name: str) -> Reading:
    """The survey of that name. A file that cannot be read is listed, and stops no other."""
    with _spool() as spool:
        found = Reading(name)
        found.curves.extend(_each(settings, found, spool))
    return found


def write(settings: Surveyed, name: str, path: PathLike) -> None:
    """The same, into a file. Memory never holds more than a few files' points."""
    with _spool() as spool, store.created(path, _TABLES) as database:
        notes = Reading(name)
        for place, curve in enumerate(_each(settings, notes, spool)):
            facts = store.packed([curve.name, curve.metadata])
            points = _packed([getattr(curve, key) for key in ARRAYS])
            database.execute("INSERT INTO curves VALUES (?, ?, ?)", (place, facts, points))
        database.execute("INSERT INTO notes VALUES (?)", [store.packed(vars(notes))])


def notes_of(path: PathLike) -> Reading:
    """All that was written but the curves."""
    [(notes,)] = store.rows(path, "SELECT * FROM notes")
    return Reading(**store.unpacked(notes))


def size_of(path: PathLike) -> int:
    [(size,)] = store.rows(path, "SELECT ifnull(max(place) + 1, 0) FROM curves")
    return int(size)


def some_of(path: PathLike, start: int, stop: int) -> list[LightCurve]:
    asked = "SELECT facts, points FROM curves WHERE place >= ? AND place < ? ORDER BY place"
    rows = ((store.unpacked(facts), one) for facts, one in store.rows(path, asked, (start, stop)))
    return [_curve(name, known, [points]) for (name, known), points in rows]
