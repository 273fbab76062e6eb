"""The settings that both UNITYs take."""

from typing import Self

from pydantic import Field, model_validator

from candlewick.data.options import CatalogueOptions
from candlewick.models.common.options import WithPrior
from candlewick.survey.options import WithLimits


class UnityOptions(CatalogueOptions, WithPrior, WithLimits):
    outliers: bool = True
    contaminants: bool | None = None
    """Weigh each object by its `p_ia` against a fitted other population. By default, whenever the
    table has a `p_ia` below 1."""
    distance_bins: int = Field(0, ge=0)
    """Fit the distances at this many redshifts, in place of a cosmology."""

    @model_validator(mode="after")
    def _bins_can_be_fitted(self) -> Self:
        if self.distance_bins in (1, 2):
            raise ValueError("give at least 3 `distance_bins`, or 0 for none")
        if self.distance_bins and self.cosmology_prior:
            raise ValueError("`distance_bins` fits no cosmology, so remove `cosmology_prior`")
        return self
