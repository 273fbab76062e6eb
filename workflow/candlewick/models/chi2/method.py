"""`model: chi2`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from candlewick.models.common.options import WithLadder, WithPrior
from candlewick.models.method import Fitted, TableMethod


class Chi2(WithPrior, WithLadder):
    """By default the errors are used as they are given."""

    sigma_int: float = Field(0.0, ge=0)
    """Intrinsic scatter to add, in magnitudes."""
    lensing: float = Field(0.0, ge=0)
    """Lensing scatter to add, in magnitudes per unit redshift."""
    peculiar_velocity: float = Field(0.0, ge=0)
    """Velocity scatter to add, in km/s. The table's `z_err` is added with it."""
    contaminants: Literal[False] | None = None
    """False fits every row as a Ia, whatever its `p_ia`. Likely non-Ia are refused otherwise."""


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
        from candlewick.models.chi2.summarise import Known

        return Known(fitted.table, fitted.options, fitted.problem.data)

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.reporting import gallery

        return gallery.of_chi2(result)


METHOD = Chi2Method()
