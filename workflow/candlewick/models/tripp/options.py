"""Settings of the Tripp fit."""

from typing import Literal

from pydantic import Field

from candlewick.data.options import CatalogueOptions
from candlewick.models.common.options import WithProbes


class Tripp(WithProbes, CatalogueOptions):
    host_step: Literal["none", "constant", "evolving"] = "constant"
    """The host-mass step; `evolving` is Eq. 5."""
    dispersion: Literal["per_sample", "global", "none"] = "per_sample"
    """Grey dispersion, iterated until chi-square per degree of freedom is one."""
    clip: float | None = Field(3.0, gt=1)
    """Reject supernovae this many sigma from the fit; null keeps them all."""
    contaminants: Literal[False] | None = None
    """False fits every row as a Ia, whatever its `p_ia`. Likely non-Ia are refused otherwise."""
