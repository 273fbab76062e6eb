"""The page that shows the light curves with their fits, worst first."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from candlewick.core import files
from candlewick.core.paths import WORKFLOW
from candlewick.data import salt2
from candlewick.errors import count
from candlewick.photometry.salt import chunks
from candlewick.photometry.salt.records import Record
from candlewick.reporting import csv_text
from candlewick.reporting.numbers import with_error

_TEMPLATE = WORKFLOW / "report" / "light_curves.html.j2"
_MOST_PANELS = 300  # which keeps the page to a few MB
_MOST_FAILURES = 1000
# All that is read of a catalogue, which may be too large for the memory.
_SHOWN = {"name", "survey", "z", "z_err", "z_host_err", "mb", "x1", "c", *salt2.ERRORS}
_SHOWN |= {"chi2_dof", "n_solutions", "reliable", "failed_cut"}
_LEFT, _RIGHT, _TOP, _BOTTOM = 18, 312, 8, 172  # of a panel's frame
_PHASES = (-22, 52)


def _panel(record: Record, row: Mapping[str, Any]) -> dict[str, Any]:
    points = {key: np.array(values) for key, values in record["points"].items()}
    grid, curves = np.array(record["model"]["phase"]), np.array(record["model"]["flux"], float)
    fitted = np.unique(points["band"])
    top = 1.05 * max(points["flux"].max(), curves[fitted].max())
    low = min(-0.05 * top, points["flux"].min())
    span = _PHASES[0], max(_PHASES[1], points["phase"].max() + 2)

    def x(phase: np.ndarray) -> np.ndarray:
        return np.interp(phase, span, (_LEFT, _RIGHT)).round(1)

    def y(flux: np.ndarray) -> np.ndarray:
        return np.interp(flux, (low, top), (_BOTTOM, _TOP)).round(1)

    shown = (grid >= span[0]) & (grid <= span[1])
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
    days = np.arange(-20, int(span[1]), 10)
    ticks = list(zip(days, x(days), strict=True))
    drawn = {"bands": bands, "ticks": ticks, "zero": y(np.zeros(1))[0]}
    return {**row, **drawn, "other_peaks": record["other_peaks"]}


def _worst(rows: pd.DataFrame) -> pd.DataFrame:
    order = ["reliable", "n_solutions", "chi2_dof"]
    return rows.sort_values(order, ascending=[True, False, False]).head(_MOST_PANELS)


def of_fits(
    summary: Mapping[str, Any],
    rows: pd.DataFrame,
    failed: pd.DataFrame,
    fits: Mapping[Any, Record],
    shown: Sequence[str],
) -> str:
    """`fits` has the records of the worst `rows`, whose columns `shown` head each panel."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(with_error=with_error, count=count)
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        panels=[_panel(fits[at], row) for at, row in _worst(rows).to_dict("index").items()],
        failed=failed.head(_MOST_FAILURES).to_dict("records"),
        summary=summary,
        shown=shown,
    )


def write(folder: Path, fitted: Sequence[files.PathLike]) -> None:
    """That of SALT fits, beside their tables and their summary in `folder`."""
    summary = files.read_json(folder / "salt.json")
    text = ("name", "survey", "failed_cut", "reason")
    exact = dict.fromkeys(text, csv_text.unguarded)
    rows = pd.read_csv(folder / "catalogue.csv", usecols=_SHOWN.__contains__, converters=exact)
    failed = csv_text.read(folder / "failed.csv", text)
    for one in summary["comparison"].values():  # JSON has no NaN
        one |= {key: np.nan for key, value in one.items() if value is None}
    fits = chunks.drawn(fitted, _worst(rows).index)
    page = of_fits(summary, rows, failed, fits, ("mb", "x1", "c"))
    files.write_text(folder / "light_curves.html", page)
