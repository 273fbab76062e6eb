"""`model: chi2`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from candlewick.models.chi2.options import Chi2
from candlewick.models.method import Fitted, TableMethod

if TYPE_CHECKING:
    import pandas as pd

    from candlewick.data.table import Table
    from candlewick.inference.posterior import Posterior
    from candlewick.inference.problem import Problem
    from candlewick.models.common.dark_energy import KnownLikelihood
    from candlewick.reporting.result import Result
    from candlewick.reporting.theme import Captioned


class Chi2Method(TableMethod[Chi2]):
    name = "chi2"
    options = Chi2
    data = "distances"
    is_quick = True
    uses_covariance = True
    examples = ({"cosmology": "wcdm"}, {"cosmology": "w0wa", "probes": ["cmb"]})

    def prepare(self, table: Table, options: Chi2) -> Problem:
        from candlewick.models.chi2.prepare import prepare

        return prepare(table, options)

    def supernovae(
        self, table: Table, options: Chi2, problem: Problem, posterior: Posterior
    ) -> pd.DataFrame:
        from candlewick.models.chi2.summarise import supernovae

        return supernovae(table, options, problem, posterior)

    def known_likelihood(self, fitted: Fitted[Chi2]) -> KnownLikelihood:
        from candlewick.models.chi2.known import Known

        return Known(fitted.table, fitted.options, fitted.problem.data)

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.models.chi2.plot import figures

        return figures(result)


METHOD = Chi2Method()
