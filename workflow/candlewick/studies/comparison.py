"""`comparison.csv`: an analysis beside its variants, or their bias and coverage in an ensemble."""

from collections.abc import Iterable, Mapping

import pandas as pd

from candlewick.core import files
from candlewick.data.table import Table
from candlewick.inference import coverage
from candlewick.inference.posterior import Posterior
from candlewick.models import registry
from candlewick.models.common import doubts
from candlewick.models.method import OwnEnsemble
from candlewick.reporting import marks
from candlewick.studies import shifts
from candlewick.studies.options import Case
from candlewick.studies.variants import describe

COVERED = ("omega_m", "w", "w0", "wa", "beta", "d_beta")


def of_variants(
    table: Table, cases: Mapping[str, Case], posteriors: Mapping[str, Posterior]
) -> pd.DataFrame:
    rows, main = [], shifts.Estimates(table, cases["main"], posteriors["main"])
    for name, case in cases.items():
        rows.append(row := {"name": name, **describe(table, case, posteriors[name])})
        other = shifts.Estimates(table, case, posteriors[name])
        for key, error in shifts.errors(main, other).items() if name != "main" else ():
            if key in row:  # a model chooses what its row holds
                row |= {f"{key}_shift": row[key] - rows[0][key], f"{key}_shift_err": error}
        if warnings := marks.warnings_among(doubts.of_cosmology(case.parsed(), posteriors[name])):
            rows[-1]["warning"] = "; ".join(warnings)
    found = pd.DataFrame(rows)
    for key in (key for key in main.names if f"{key}_shift" in found):
        for place, column in enumerate((f"{key}_shift", f"{key}_shift_err"), 2):
            found.insert(list(found).index(key) + place, column, found.pop(column))
    return marks.if_blinded(found, table)


def of_ensemble(fits: pd.DataFrame, own_model: str | None = None) -> pd.DataFrame:
    """`own_model` names the model whose own ensemble this is."""
    if own_model and isinstance(method := registry.get(own_model), OwnEnsemble):
        return method.tabulate(fits)
    rows = coverage.summarise(fits, COVERED)
    return rows.join(fits.groupby("name")["errors"].first(), on="name")


def read(parts: Iterable[files.PathLike], table: str) -> pd.DataFrame:
    """One table of the files that an ensemble's jobs wrote."""
    return pd.DataFrame([row for path in parts for row in files.read_json(path)[table]])
