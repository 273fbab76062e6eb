"""Settings of the `calibration` target."""

from typing import Literal, get_args

from pydantic import Field

from candlewick.core.options import Options

Calibrated = Literal["unity", "beams", "nir"]


class Calibration(Options):
    models: list[Calibrated] = Field(list(get_args(Calibrated)), min_length=1)
    replicates: int = Field(100, ge=2)
    """Simulations of each model, each from its own draw of the priors."""
