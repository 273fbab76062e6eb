"""An analysis's summary, and its tables of supernovae."""

from pathlib import Path
from typing import Any

import pandas as pd

from candlewick.core import files
from candlewick.models import registry
from candlewick.models.common import dark_energy
from candlewick.models.method import Fitted, Settings
from candlewick.reporting import csv_text
from candlewick.reporting.summary import add_comparison, summarise


def write(
    fitted: Fitted[Any], settings: Settings, comparison: pd.DataFrame | None, folder: Path
) -> dict[str, Any]:
    method = registry.of_table(settings["model"])
    rows = method.supernovae(fitted.table, fitted.options, fitted.problem, fitted.posterior)
    summary = summarise(fitted.table, fitted.problem, fitted.posterior, settings)
    summary["metrics"] |= method.metrics(fitted, rows, settings)
    known = method.known_likelihood(fitted)
    summary["metrics"] |= dark_energy.metrics(fitted.table, fitted.options, fitted.posterior, known)
    if comparison is not None:
        add_comparison(summary, comparison)
    if "calibrator" in fitted.table.rows:
        rows = rows.assign(calibrator=fitted.table["calibrator"])
    csv_text.write(rows, folder / "supernovae.csv")
    csv_text.write(fitted.table.excluded, folder / "excluded.csv")
    files.write_json(folder / "summary.json", summary)
    return summary
