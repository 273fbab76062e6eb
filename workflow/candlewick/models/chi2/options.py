"""Settings of the fit to distances."""

from typing import Literal

from pydantic import Field

from candlewick.models.common.options import WithLadder, WithPrior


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
