"""The same fits to many surveys whose truth is known, for their bias and coverage."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import pandas as pd

from candlewick.core import files
from candlewick.inference import coverage
from candlewick.models import registry
from candlewick.models.common import comparison
from candlewick.models.method import OwnEnsemble, Row
from candlewick.studies import variants
from candlewick.studies.options import Case

Rows = Mapping[str, list[Row]]  # by table
COVERED = ("omega_m", "w", "w0", "wa", "beta", "d_beta")


def survey(fitter: variants.Fitter, cases: Mapping[str, Case], number: int) -> Rows:
    """Every case, fitted to the fitter's table."""
    rows, table = [], fitter.table
    for name, case in cases.items():
        posterior = fitter(case)
        row = comparison.describe(posterior, table.origin["truth"])
        rows.append({"name": name, "survey": number} | row)
        rows[-1] |= variants.describe(table, case, posterior)
    return {"fits": rows}


def join(members: Iterable[Rows]) -> Rows:
    joined: dict[str, list[Row]] = defaultdict(list)
    for member in members:
        for table, rows in member.items():
            joined[table] += rows
    return dict(joined)


def read(parts: Iterable[files.PathLike], table: str) -> pd.DataFrame:
    """One table of the files that an ensemble's jobs wrote."""
    return pd.DataFrame([row for path in parts for row in files.read_json(path)[table]])


def tabulate(fits: pd.DataFrame, own_model: str | None) -> pd.DataFrame:
    """The rows of `comparison.csv`. `own_model` names the model whose own ensemble this is."""
    if own_model and isinstance(method := registry.get(own_model), OwnEnsemble):
        return method.tabulate(fits)
    rows = coverage.summarise(fits, COVERED)
    return rows.join(fits.groupby("name")["errors"].first(), on="name")
