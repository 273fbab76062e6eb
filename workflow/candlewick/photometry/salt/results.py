"""The files that the fits of a dataset end in."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick import __version__
from candlewick.core import files
from candlewick.errors import InputError, count, some
from candlewick.photometry.salt import catalogue, fitopts, page, reference
from candlewick.photometry.salt.curves import Reading
from candlewick.photometry.salt.options import Photometry, Survey
from candlewick.photometry.salt.records import Record
from candlewick.reporting import csv_text

_EXCLUSIONS = ["name", "survey", "reason"]
_MOST_REASONS = 5


def _joined(readings: Sequence[Reading], chunks: Sequence[list[Record]]) -> list[Record]:
    curves = [curve for reading in readings for curve in reading.curves]
    found = sorted((one for chunk in chunks for one in chunk), key=lambda r: r["place"])
    labels = ("name", "survey", "sample", "metadata")
    return [
        record | {key: getattr(curve, key) for key in labels}
        for record, curve in zip(found, curves, strict=True)
    ]


def _unused_points(readings: Sequence[Reading], found: Sequence[Record]) -> pd.DataFrame:
    of_bands = [
        record | {"reason": f"band {label} {fault}", "n_points": number}
        for record in found
        for label, (fault, number) in record["unused_bands"].items()
    ]
    aside = [one for reading in readings for one in reading.set_aside]
    return pd.DataFrame([*aside, *of_bands], columns=[*_EXCLUSIONS, "n_points"])


def _reasons(failed: pd.DataFrame) -> list[str]:
    """The commonest reasons for having no fit, each with its light curves."""
    reasons = [why.removeprefix(f"{name}: ") for name, _, why in failed.to_numpy()]
    groups = sorted(
        failed["name"].groupby(np.array(reasons), sort=False), key=lambda one: -len(one[1])
    )
    return [f"{some(names, 3)}: {reason}" for reason, names in groups[:_MOST_REASONS]]


def _warnings(failed: pd.DataFrame) -> Iterator[str]:
    if len(failed):
        number, (commonest, *others) = count(len(failed), "light curve"), _reasons(failed)
        yield f"WARNING: no fit for {number}, as failed.csv lists. {commonest}"
        yield from others


def _assumptions(settings: Photometry, fits: Sequence[Record]) -> Iterator[str]:
    if untrained := dict.fromkeys(one["survey"] for one in fits if one["is_untrained"]):
        yield f"the surfaces' INFO files shift no band of {some(untrained, 20)}"
    for key, unit in {"zero_point_error": "mag", "wavelength_error": "Å"}.items():
        usual = Survey.model_fields[key].default
        if names := [k for k, one in settings.surveys.items() if getattr(one, key) == usual]:
            yield f"{some(names)}: each band's {key} is taken as {usual:g} {unit}"


def _idle_exclusions(settings: Photometry, found: Sequence[Record]) -> Iterator[str]:
    """A misspelt label would otherwise leave its band in the fits unnoticed."""
    seen = {(record["survey"], label) for record in found for label in record["unused_bands"]}
    for name, survey in settings.surveys.items():
        if idle := [
            label for label in survey.exclude_bands if (name, survey.renamed(label)) not in seen
        ]:
            yield f"{name}: exclude_bands names {some(idle)}, which no light curve has"


def write(
    settings: Photometry,
    readings: Sequence[Reading],
    chunks: Sequence[list[Record]],
    folder: files.PathLike,
    as_given: Mapping[str, Any],
) -> dict[str, Any]:
    """Returns the summary, which records the settings `as_given`."""
    found, out = _joined(readings, chunks), Path(folder)
    unread = [one for reading in readings for one in reading.failed]
    failed = pd.DataFrame([*unread, *(r for r in found if "reason" in r)], columns=_EXCLUSIONS)
    if not (fits := [record for record in found if "reason" not in record]):
        raise InputError("\n  ".join(["no light curve could be fitted.", *_reasons(failed)]))
    if settings.reference:
        read = pd.DataFrame([*unread, *found], columns=_EXCLUSIONS)
        failed = pd.concat([failed, reference.unmatched(read, settings.reference)])
    unused = _unused_points(readings, found)
    remarks = [
        *(one for reading in readings for one in reading.remarks),
        *_warnings(failed),
        *_assumptions(settings, fits),
        *_idle_exclusions(settings, found),
    ]
    alternatives = fitopts.alternatives(settings, remarks)
    rows = catalogue.rows_of(fits, settings, remarks)
    if len(unsure := rows["name"][rows["n_solutions"] > 1]):
        remarks.append(f"the errors of {some(unsure)} allow for a second date of maximum")
    systematics = catalogue.systematics_of(fits, rows, settings, alternatives)
    tables = {"catalogue": rows, "systematics": systematics, "failed": failed, "unused": unused}
    tables["reference"] = rows.head(0)
    summary = {
        "n_fitted": len(rows),
        "n_reliable": int(rows["reliable"].sum()),
        "n_failed": len(failed),
        "n_reused": sum(not record["is_new"] for record in fits),
        "n_systematics": systematics["systematic"].nunique(),
        "failed_cuts": rows["failed_cut"][rows["reliable"] == 0].value_counts().to_dict(),
        "comparison": {},
        "remarks": list(dict.fromkeys(remarks)),
        "provenance": {"version": __version__, "options": as_given},
    }
    if settings.reference:
        theirs = reference.beside(rows, settings.reference)
        summary["comparison"] = reference.compare(rows, theirs, settings.reference)
        ours_alone = theirs.filter(regex="x0|t0|chi2").columns
        tables["reference"] = theirs.drop(columns=ours_alone)
    for name, table in tables.items():
        csv_text.write(table.drop(columns="key", errors="ignore"), out / f"{name}.csv")
    files.write_text(out / "light_curves.html", page.render(fits, rows, failed, summary))
    files.write_json(out / "salt.json", summary)
    return summary


def headline(summary: Mapping[str, Any]) -> str:
    reused = f" ({summary['n_reused']} in an earlier run)" if summary["n_reused"] else ""
    return (
        f"{count(summary['n_fitted'], 'light curve')} fitted{reused}: {summary['n_reliable']} "
        f"reliable, with {count(summary['n_systematics'], 'systematic')}"
    )
