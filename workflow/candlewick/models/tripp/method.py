"""`model: tripp`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from candlewick.data.options import CatalogueOptions
from candlewick.models.common.options import WithProbes, WithTerms
from candlewick.models.method import Row, TableMethod, lazily


class Tripp(WithProbes, WithTerms, CatalogueOptions):
    host_step: Literal["none", "constant", "evolving"] = "constant"
    """The host-mass step; `evolving` is Eq. 5."""
    dispersion: Literal["per_sample", "global", "none"] = "per_sample"
    """Grey dispersion, iterated until chi-square per degree of freedom is one."""
    clip: float | None = Field(3.0, gt=1)
    """Reject supernovae this many sigma from the fit; null keeps them all."""
    contaminants: Literal[False] | None = None
    """False fits every row as a Ia, whatever its `p_ia`. Likely non-Ia are refused otherwise."""


if TYPE_CHECKING:
    from candlewick.data.table import Table
    from candlewick.inference.posterior import Posterior


class TrippMethod(TableMethod[Tripp]):
    name = "tripp"
    options = Tripp
    data = "salt2"
    is_quick = True
    examples = (
        {"host_step": "evolving", "contaminants": False, "magnitude_drift": True},
        {"host_step": "none", "systematics": False, "contaminants": False},
    )

    prepare = lazily("candlewick.models.tripp.prepare.prepare")
    supernovae = lazily("candlewick.models.tripp.summarise.supernovae")
    influence = lazily("candlewick.models.tripp.summarise.influence")
    figures = lazily("candlewick.reporting.gallery.of_tripp")

    def comparison_row(self, table: Table, options: Tripp, posterior: Posterior) -> Row:
        from candlewick.models.common import comparison
        from candlewick.models.tripp.prepare import profile

        row = comparison.describe(posterior, table.origin.get("truth"), profile(table, options))
        return row | {"n_used": len(table)}


METHOD = TrippMethod()
