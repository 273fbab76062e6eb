"""Settings of the `calibration` target."""

from pydantic import Field, field_validator

from candlewick.core.options import Options
from candlewick.models import registry


def calibrated() -> list[str]:
    return [name for name, method in registry.methods().items() if method.calibrated_by]


class Calibration(Options):
    models: list[str] = Field(default_factory=calibrated, min_length=1)
    """By default, every model that has a calibration."""
    replicates: int = Field(100, ge=2)
    """Simulations of each model, each from its own draw of the priors."""

    @field_validator("models")
    @classmethod
    def _have_a_calibration(cls, given: list[str]) -> list[str]:
        if stray := [name for name in given if name not in calibrated()]:
            raise ValueError(f"{stray[0]} has no calibration; use {', '.join(calibrated())}")
        return given
