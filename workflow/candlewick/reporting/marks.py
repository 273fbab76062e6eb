"""What is said wherever a result is shown: blinded, without systematics, or doubted."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from candlewick.data import calibrators
from candlewick.data.salt2 import SAME_REDSHIFT
from candlewick.data.table import CORRECTION, Table
from candlewick.inference.posterior import Posterior

WARNING = "WARNING: "  # starts a remark that casts doubt on a result
BLINDED = "BLINDED"
STATISTICAL = "statistical errors only"
WITH_SYSTEMATICS = "statistical and systematic errors"
# A table bears a mark as a column of ones, which any program can read or pass over.
COLUMNS = {BLINDED: BLINDED, STATISTICAL: "statistical_errors_only"}
UNCORRELATED = 1e-5  # inverting a matrix leaves correlations below this


def of(summary: Mapping[str, Any]) -> list[str]:
    return [BLINDED] * summary.get("blinded", False) + [STATISTICAL] * is_statistical(summary)


def of_fit(table: Table, posterior: Posterior, uses_covariance: bool = False) -> list[str]:
    return of({"blinded": is_blinded(table), "errors": errors(table, posterior, uses_covariance)})


def is_statistical(summary: Mapping[str, Any]) -> bool:
    """A stored summary may have no `errors`, and is then judged by its inputs and parameters."""
    if "errors" in summary:
        return bool(summary["errors"] == STATISTICAL)
    if summary.get("model") == "chi2":
        source = summary["provenance"].get("options", {}).get("source", {})
        has_matrix = "covariance" in summary["provenance"].get("inputs", {})
        is_binned = source.get("form") == "union3_bins"
        return not (has_matrix or is_binned or source.get("published_systematics"))
    named = (name.partition("[") for name in summary.get("parameters", ()))
    return not _of_supernovae(label for name, _, label in named if name == "systematic")


def errors_differ(summary: Mapping[str, Any]) -> bool:
    """Whether some of its further fits have systematics, and some have none."""
    return len({row.get("errors") for row in summary["metrics"].get("comparison", {}).values()}) > 1


def is_blinded(table: Table) -> bool:
    """By its own key, or because it is the export of a blinded fit."""
    return bool(table.origin.get("blinded")) or _bears(table, BLINDED)


def errors(table: Table, posterior: Posterior, uses_covariance: bool) -> str:
    """What the errors of a fit hold. Systematics that the model does not use do not count."""
    fitted = _of_supernovae(posterior.coords.get(posterior.dims.get("systematic", ""), ()))
    shifts = table.derivatives
    has_shifts = shifts is not None and shifts[..., np.isin(table.systematics, fitted)].any()
    # An export's covariance also holds the errors of slopes and populations.
    has_matrix = uses_covariance and not _bears(table, STATISTICAL) and _is_correlated(table)
    return WITH_SYSTEMATICS if has_shifts or has_matrix else STATISTICAL


def on_rows(rows: pd.DataFrame, marks: Iterable[str]) -> pd.DataFrame:
    return rows.assign(**{COLUMNS[mark]: 1 for mark in marks})


def if_blinded(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """`rows` come from a fit of `table`."""
    return on_rows(rows, [BLINDED] * is_blinded(table))


def on_draws(posterior: Posterior, table: Table) -> Posterior:
    """So that its file says if it is blinded."""
    return replace(posterior, run={**posterior.run, "blinded": is_blinded(table)})


def _bears(table: Table, mark: str) -> bool:
    return COLUMNS[mark] in table.rows and bool((table[COLUMNS[mark]] == 1).any())


def _of_supernovae(systematics: Iterable[str]) -> list[str]:
    """The errors of calibrators' distances, and of a correction, stand for no other systematics."""
    return [name for name in systematics if not name.startswith((calibrators.GROUP, CORRECTION))]


def _is_correlated(table: Table) -> bool:
    """A statistical matrix joins only the calibrators, and the rows of one supernova or host."""
    if table.covariance is None:
        return False
    z, sd = table["z"], np.sqrt(np.diag(table.covariance))
    flowing = ~table["calibrator"] if "calibrator" in table.rows else np.ones(len(z), bool)
    for row in np.flatnonzero(flowing):
        joined = np.abs(table.covariance[row]) > UNCORRELATED * sd[row] * sd
        if (joined & flowing & (np.abs(z - z[row]) > SAME_REDSHIFT)).any():
            return True
    return False


def warnings_among(remarks: Iterable[str]) -> list[str]:
    """The remarks that cast doubt on a result, without their mark."""
    marked = (remark for remark in remarks if remark.startswith(WARNING))
    return list(dict.fromkeys(remark.removeprefix(WARNING) for remark in marked))


def warnings(summary: Mapping[str, Any]) -> list[str]:
    """A summary of an earlier release has them only among its remarks."""
    found = [*summary.get("warnings", ()), *warnings_among(summary.get("remarks", ()))]
    return list(dict.fromkeys(found))
