"""`model: tripp`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from candlewick.models.method import Row, TableMethod
from candlewick.models.tripp.options import Tripp

if TYPE_CHECKING:
    import pandas as pd

    from candlewick.data.table import Table
    from candlewick.inference.posterior import Posterior
    from candlewick.inference.problem import Problem
    from candlewick.reporting.result import Result
    from candlewick.reporting.theme import Captioned


class TrippMethod(TableMethod[Tripp]):
    name = "tripp"
    options = Tripp
    data = "salt2"
    is_quick = True
    examples = (
        {"host_step": "evolving", "contaminants": False},
        {"host_step": "none", "systematics": False, "contaminants": False},
    )

    def prepare(self, table: Table, options: Tripp) -> Problem:
        from candlewick.models.tripp.prepare import prepare

        return prepare(table, options)

    def supernovae(
        self, table: Table, options: Tripp, problem: Problem, posterior: Posterior
    ) -> pd.DataFrame:
        from candlewick.models.tripp.summarise import supernovae

        return supernovae(table, options, problem, posterior)

    def comparison_row(self, table: Table, options: Tripp, posterior: Posterior) -> Row:
        from candlewick.models.common import comparison
        from candlewick.models.tripp import profile

        metrics = {"n_used": len(table), "profile": profile.interval(table, options)}
        profiled = replace(posterior, run={**posterior.run, "metrics": metrics})
        return comparison.describe(profiled, table.origin.get("truth"))

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.models.tripp.plot import figures

        return figures(result)


METHOD = TrippMethod()
