"""What the fits of a dataset end in: tables, a summary, and a page of the light curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from candlewick import __version__
from candlewick.core.paths import WORKFLOW
from candlewick.errors import InputError, count, some
from candlewick.photometry.salt import calibration, catalogue, reference
from candlewick.photometry.salt.curves import Reading
from candlewick.photometry.salt.options import Photometry, Survey
from candlewick.photometry.salt.records import Record
from candlewick.reporting.numbers import with_error

_EXCLUSIONS = ["name", "survey", "reason"]
_MOST_REASONS = 5
_TEMPLATE = WORKFLOW / "report" / "light_curves.html.j2"
_MOST_PANELS = 300  # panels, which keeps the page to a few MB
_LEFT, _RIGHT, _TOP, _BOTTOM = 18, 312, 8, 172  # of a panel's frame
_PHASES = (-22, 52)


def _joined(readings: Sequence[Reading], chunks: Sequence[list[Record]]) -> list[Record]:
    labels = [
        {"name": curve.name, "survey": reading.survey, "metadata": curve.metadata}
        for reading in readings
        for curve in reading.curves
    ]
    found = sorted((one for chunk in chunks for one in chunk), key=lambda r: r["place"])
    return [record | own for record, own in zip(found, labels, strict=True)]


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


def _remarks(settings: Photometry, found: Sequence[Record], failed: pd.DataFrame) -> Iterator[str]:
    """On the light curves that have no fit, and on what the settings left to be assumed."""
    if len(failed):
        number, (commonest, *others) = count(len(failed), "light curve"), _reasons(failed)
        yield f"WARNING: no fit for {number}, as failed.csv lists. {commonest}"
        yield from others
    if untrained := dict.fromkeys(one["survey"] for one in found if one.get("is_untrained")):
        yield f"the surfaces' INFO files shift no band of {some(untrained, 20)}"
    for key, unit in {"zero_point_error": "mag", "wavelength_error": "Å"}.items():
        usual = Survey.model_fields[key].default
        if names := [k for k, one in settings.surveys.items() if getattr(one, key) == usual]:
            yield f"{some(names)}: each band's {key} is taken as {usual:g} {unit}"
    # A misspelt label would otherwise leave its band in the fits unnoticed.
    seen = {(record["survey"], label) for record in found for label in record["unused_bands"]}
    for name, own in settings.surveys.items():
        if idle := [label for label in own.exclude_bands if (name, own.renamed(label)) not in seen]:
            yield f"{name}: exclude_bands names {some(idle)}, which no light curve has"


def outputs(
    settings: Photometry,
    readings: Sequence[Reading],
    chunks: Sequence[list[Record]],
    as_given: Mapping[str, Any],
) -> dict[str, Any]:
    """Each file's name -> its content. The summary records the settings `as_given`."""
    found = _joined(readings, chunks)
    unread = [one for reading in readings for one in reading.failed]
    failed = pd.DataFrame([*unread, *(r for r in found if "reason" in r)], columns=_EXCLUSIONS)
    if not (fits := [record for record in found if "reason" not in record]):
        raise InputError("\n  ".join(["no light curve could be fitted.", *_reasons(failed)]))
    if settings.reference:
        read = pd.DataFrame([*unread, *found], columns=_EXCLUSIONS)
        failed = pd.concat([failed, reference.unmatched(read, settings.reference)])
    remarks = [one for reading in readings for one in reading.remarks]
    remarks += _remarks(settings, found, failed)
    alternatives = calibration.alternatives(settings, remarks)
    rows = catalogue.rows_of(fits, settings, remarks)
    if len(unsure := rows["name"][rows["n_solutions"] > 1]):
        remarks.append(f"the errors of {some(unsure)} allow for a second date of maximum")
    systematics = catalogue.systematics_of(fits, rows, settings, alternatives)
    theirs, comparison = rows.head(0), {}
    if settings.reference:
        theirs = reference.beside(rows, (one["name"] for one in fits), settings.reference)
        comparison = reference.compare(rows, theirs, settings.reference)
    summary = {
        "n_fitted": len(rows),
        "n_reliable": int(rows["reliable"].sum()),
        "n_failed": len(failed),
        "n_reused": sum(not record["is_new"] for record in fits),
        "n_systematics": systematics["systematic"].nunique(),
        "failed_cuts": rows["failed_cut"][rows["reliable"] == 0].value_counts().to_dict(),
        "comparison": comparison,
        "remarks": list(dict.fromkeys(remarks)),
        "provenance": {"version": __version__, "options": as_given},
    }
    return {
        "catalogue.csv": rows,
        "systematics.csv": systematics,
        "failed.csv": failed,
        "unused.csv": _unused_points(readings, found),
        "reference.csv": theirs,
        "light_curves.html": _page(fits, rows, failed, summary),
        "salt.json": summary,
    }


def headline(summary: Mapping[str, Any]) -> str:
    reused = f" ({summary['n_reused']} in an earlier run)" if summary["n_reused"] else ""
    return (
        f"{count(summary['n_fitted'], 'light curve')} fitted{reused}: {summary['n_reliable']} "
        f"reliable, with {count(summary['n_systematics'], 'systematic')}"
    )


def _panel(record: Record, row: Mapping[str, Any]) -> dict[str, Any]:
    points = {key: np.array(values) for key, values in record["points"].items()}
    grid, curves = np.array(record["model"]["phase"]), np.array(record["model"]["flux"], float)
    fitted = np.unique(points["band"])
    top = 1.05 * max(points["flux"].max(), curves[fitted].max())
    low = min(-0.05 * top, points["flux"].min())

    def x(phase: np.ndarray) -> np.ndarray:
        return np.interp(phase, _PHASES, (_LEFT, _RIGHT)).round(1)

    def y(flux: np.ndarray) -> np.ndarray:
        return np.interp(flux, (low, top), (_BOTTOM, _TOP)).round(1)

    shown = (grid >= _PHASES[0]) & (grid <= _PHASES[1])
    bands = []
    for band in sorted(fitted, key=record["band_wavelengths"].__getitem__):
        phase, flux, error = (points[k][points["band"] == band] for k in ("phase", "flux", "err"))
        line = zip(x(grid[shown]), y(curves[band, shown]), strict=True)
        bars = zip(x(phase), y(flux - error), y(flux + error), strict=True)
        bands.append(
            {
                "label": record["band_names"][band],
                "line": " ".join(f"{a},{b}" for a, b in line),
                "bars": "".join(f"M{at} {a}V{b}" for at, a, b in bars),
                "dots": "".join(f"M{a} {b}h0" for a, b in zip(x(phase), y(flux), strict=True)),
            }
        )
    days = np.arange(-20, 51, 10)
    ticks = list(zip(days, x(days), strict=True))
    drawn = {"bands": bands, "ticks": ticks, "zero": y(np.zeros(1))[0]}
    return {**row, **drawn, "other_peaks": record["other_peaks"]}


def _page(
    fits: Sequence[Record], rows: pd.DataFrame, failed: pd.DataFrame, summary: Mapping[str, Any]
) -> str:
    """The light curves with their fits, worst first."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(with_error=with_error, count=count)
    order = ["reliable", "n_solutions", "chi2_dof"]
    worst = rows.sort_values(order, ascending=[True, False, False]).head(_MOST_PANELS)
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        panels=[_panel(fits[at], row) for at, row in worst.to_dict("index").items()],
        failed=failed.to_dict("records"),
        summary=summary,
    )
