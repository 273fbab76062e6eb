"""`model: chi2`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from candlewick.models.common.options import WithLadder, WithPrior
from candlewick.models.method import Fitted, TableMethod, lazily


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
    from candlewick.models.common.dark_energy import KnownLikelihood


class Chi2Method(TableMethod[Chi2]):
    name = "chi2"
    options = Chi2
    data = "distances"
    is_quick = True
    uses_covariance = True
    examples = ({"cosmology": "wcdm"}, {"cosmology": "w0wa", "probes": ["cmb"]})

    prepare = lazily("candlewick.models.chi2.prepare.prepare")
    supernovae = lazily("candlewick.models.chi2.summarise.supernovae")
    influence = lazily("candlewick.models.chi2.summarise.influence")
    figures = lazily("candlewick.reporting.gallery.of_chi2")

    def known_likelihood(self, fitted: Fitted[Chi2]) -> KnownLikelihood:
        from candlewick.models.chi2.summarise import Known

        return Known(fitted.table, fitted.options, fitted.problem.data)


METHOD = Chi2Method()
