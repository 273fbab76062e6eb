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
from candlewick.studies.options import Case
from candlewick.studies.variants import describe

COVERED = ("omega_m", "w", "w0", "wa", "beta", "d_beta")


def of_variants(
    table: Table, cases: Mapping[str, Case], posteriors: Mapping[str, Posterior]
) -> pd.DataFrame:
    rows = []
    for name, case in cases.items():
        rows.append({"name": name, **describe(table, case, posteriors[name])})
        if warnings := marks.warnings_among(doubts.of_cosmology(case.parsed(), posteriors[name])):
            rows[-1]["warning"] = "; ".join(warnings)
    return marks.if_blinded(pd.DataFrame(rows), table)


def of_ensemble(fits: pd.DataFrame, own_model: str | None = None) -> pd.DataFrame:
    """`own_model` names the model whose own ensemble this is."""
    if own_model and isinstance(method := registry.get(own_model), OwnEnsemble):
        return method.tabulate(fits)
    rows = coverage.summarise(fits, COVERED)
    return rows.join(fits.groupby("name")["errors"].first(), on="name")


def read(parts: Iterable[files.PathLike], table: str) -> pd.DataFrame:
    """One table of the files that an ensemble's jobs wrote."""
    return pd.DataFrame([row for path in parts for row in files.read_json(path)[table]])
