"""`model: chi2`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from candlewick.models.chi2.options import Chi2
from candlewick.models.method import TableMethod

if TYPE_CHECKING:
    import pandas as pd

    from candlewick.data.catalogues.table import Table
    from candlewick.inference.posterior import Posterior
    from candlewick.inference.problem import Problem
    from candlewick.reporting.figures import Captioned
    from candlewick.reporting.result import Result


class Chi2Method(TableMethod[Chi2]):
    name = "chi2"
    options = Chi2
    data = "distances"
    is_quick = True
    examples = ({"cosmology": "wcdm"},)

    def prepare(self, table: Table, options: Chi2) -> Problem:
        from candlewick.models.chi2.prepare import prepare

        return prepare(table, options)

    def supernovae(
        self, table: Table, options: Chi2, problem: Problem, posterior: Posterior
    ) -> pd.DataFrame:
        from candlewick.models.chi2.summarise import supernovae

        return supernovae(table, options, problem, posterior)

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.models.chi2.plot import figures

        return figures(result)


METHOD = Chi2Method()
