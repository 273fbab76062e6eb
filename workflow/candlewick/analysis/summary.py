"""An analysis's summary, and its tables of supernovae."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from candlewick.data import blinding, columns
from candlewick.data.table import Table
from candlewick.errors import some
from candlewick.models import registry
from candlewick.models.common import dark_energy, doubts
from candlewick.models.method import Finished, Fitted, Settings
from candlewick.reporting import marks
from candlewick.reporting.summary import add_comparison, add_remarks, summarise

# Figures take these columns for a model's own, wherever they find them.
_VERDICTS = ("used", "clipped", "p_outlier", "p_contaminant", "p_ia_posterior", "ellipse")


def finish(
    fitted: Fitted[Any],
    settings: Settings,
    comparison: pd.DataFrame | None,
    left_out: pd.DataFrame | None = None,
) -> Finished:
    method = registry.of_table(settings["model"])
    rows = method.supernovae(fitted.table, fitted.options, fitted.problem, fitted.posterior)
    summary = summarise(
        fitted.table, fitted.problem, fitted.posterior, settings, method.uses_covariance
    )
    summary["metrics"] |= method.metrics(fitted, rows, settings)
    known = method.known_likelihood(fitted)
    summary["metrics"] |= dark_energy.metrics(fitted.table, fitted.options, fitted.posterior, known)
    if summary["blinded"] and (probes := summary["metrics"].get("probes")):
        # Beside the published measurements and their fits, the moved ones would show the offsets.
        summary["metrics"]["probes"] = {key: probes[key] for key in ("credits", "chi2", "dof")}
    add_remarks(summary, _remarks(fitted, summary))
    if comparison is not None:
        add_comparison(summary, comparison)
    if left_out is not None:
        _add_left_out(summary, left_out)
    added = (name for name in ("calibrator", "mb_correction") if name in fitted.table.rows)
    rows = rows.assign(**{name: fitted.table[name] for name in added})
    given = _other_columns(fitted.table, rows)
    if summary["blinded"] and (withheld := blinding.telling(given, rows)):
        add_remarks(summary, [f"blinding keeps out of supernovae.csv: {some(withheld, 50)}"])
        given = given.drop(columns=withheld)
    rows = pd.concat([rows, given], axis=1)
    rows, excluded = (marks.if_blinded(one, fitted.table) for one in (rows, fitted.table.excluded))
    return Finished(summary, fitted.posterior, rows, {"excluded.csv": excluded})


def _add_left_out(summary: dict[str, Any], rows: pd.DataFrame) -> None:
    """Those fits decide no estimate of the analysis, so their faults are only warned of."""
    found = summary["metrics"]["leave_one_out"] = {
        row["name"]: row for row in rows.to_dict("records")
    }
    for name, row in found.items():
        if isinstance(failure := row.get("failure"), str):
            add_remarks(summary, [f"{marks.WARNING}there is no fit without {name}: {failure}"])
        elif not row["converged"]:
            add_remarks(summary, [f"{marks.WARNING}the fit without {name} has not converged"])


def _other_columns(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Those of the table that `rows` lack. One whose name is taken gets the prefix `file_`."""
    shown = [name for name in table.rows if name in rows and columns.is_ours(name)]
    given = table.rows.drop(
        columns=[*shown, *columns.numbered(table.rows), "mb_correction", *marks.COLUMNS.values()],
        errors="ignore",
    )
    taken = {name: f"file_{name}" for name in given if name in rows or name in _VERDICTS}
    given = given.dropna(axis=1, how="all").rename(columns=taken).set_axis(rows.index)
    return given.loc[:, ~given.columns.duplicated()]


def _remarks(fitted: Fitted[Any], summary: Mapping[str, Any]) -> Iterator[str]:
    """What only the finished fit shows."""
    if summary["blinded"] and not fitted.table.origin.get("blinded"):
        yield f"{marks.BLINDED}: the table comes from a blinded fit"
    if marks.is_statistical(summary):
        yield f"{marks.STATISTICAL}: the fit uses no covariance or derivatives of systematics"
    yield from dark_energy.on_misfit(fitted.table, fitted.options, fitted.posterior)
    yield from doubts.of_cosmology(fitted.options, fitted.posterior)
    yield from doubts.of_checks(summary["metrics"].get("predictive_checks", {}))
    yield from doubts.of_others(fitted.problem, fitted.posterior)
