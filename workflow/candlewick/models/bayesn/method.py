"""`model: bayesn`: its settings and its hooks."""

from typing import Annotated, Literal

from pydantic import Field

from candlewick.data.options import CatalogueOptions
from candlewick.models.common.options import WithLadder, WithPrior, WithTerms
from candlewick.models.method import TableMethod, lazily
from candlewick.survey.options import Depth, WithLimits

Split = Literal["host", "sample"] | Annotated[dict[str, float], Field(min_length=1, max_length=1)]


class Bayesn(CatalogueOptions, WithPrior, WithLimits, WithLadder, WithTerms):
    lensing: float = Field(0.055, ge=0)
    """Lensing scatter in magnitudes per unit redshift; 0 turns it off."""
    host_step: Literal["none", "constant"] = "constant"
    """The step in brightness at 10^10 solar masses."""
    split: Split | None = None
    """What has its own dust and grey scatter: each kind of `host`, each `sample`, or each side of
    `{COLUMN: VALUE}`."""
    outliers: bool = True
    contaminants: Literal[False] | None = None
    """False fits every row as a Ia, whatever its `p_ia`. Likely non-Ia are refused otherwise."""
    limits: dict[str, Depth] = {}
    """Sample name -> its selection."""
    default_limit: Depth = Depth()
    """The selection of every sample that `limits` does not name."""


BARE = {"host_step": "none", **dict.fromkeys(("outliers", "selection", "systematics"), False)}


class BayesnMethod(TableMethod[Bayesn]):
    name = "bayesn"
    options = Bayesn
    data = "distances"
    starts_at_peak = True
    examples = ({"cosmology": "w0wa", "split": "host", "probes": ["cmb"]}, BARE)

    prepare = lazily("candlewick.models.bayesn.prepare.prepare")
    supernovae = lazily("candlewick.models.bayesn.summarise.supernovae")
    metrics = lazily("candlewick.models.bayesn.summarise.metrics")
    comparison_row = lazily("candlewick.models.bayesn.summarise.comparison_row")
    figures = lazily("candlewick.models.bayesn.plot.figures")


METHOD = BayesnMethod()
