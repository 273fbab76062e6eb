"""Settings of the simulator of `unity_dust`."""

from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from candlewick.core.options import Interval, Options


class Mode(Options):
    """Fast or slow decliners: Gaussians in x1 and in intrinsic colour."""

    x1_mean: float
    x1_sd: PositiveFloat
    c_mean: float
    c_sd: PositiveFloat


class DustSample(Options):
    size: int = Field(ge=1)
    z_range: Interval
    z_complete: PositiveFloat
    """The redshift at which the survey is 50% complete."""
    band: str | float = "rest_B"
    """The filter in which it finds supernovae, or its wavelength in Angstrom."""
    zero_point_err: float = Field(0.01, ge=0)
    colour_offset: float = 0.0
    """Shifts all of its colours, and its magnitudes by beta_R times that."""

    @model_validator(mode="after")
    def _positive_redshifts(self) -> Self:
        if self.z_range[0] <= 0:
            raise ValueError("z_range must start above zero")
        return self


class DustSurvey(Options):
    """Two modes of stretch, with dust. The truth is round numbers near the fit of Union3."""

    samples: list[DustSample] = Field(
        [
            DustSample(size=300, z_range=(0.015, 0.08), z_complete=0.08, band="r"),
            DustSample(size=300, z_range=(0.05, 0.4), z_complete=0.3, band="r"),
            DustSample(size=300, z_range=(0.2, 1.0), z_complete=0.75, band="i"),
            DustSample(size=30, z_range=(0.8, 1.8), z_complete=1.7, band="F125W"),
        ],
        min_length=1,
    )
    scale: PositiveFloat = 1.0
    """Multiplies every sample's size."""
    omega_m: float = Field(0.3, ge=0, le=1)
    w: float = -1.0
    M_B: float = -19.3
    alpha: float = 0.17
    alpha_fast: float = 0.24
    delta_fast: float = -0.12
    beta_B: float = 2.1
    beta_R_low: float = 4.3
    beta_R_high: float = 3.3
    delta_0: float = 0.02
    delta_ratio: float = Field(0.5, ge=0, le=1)
    tau: PositiveFloat = 0.07
    """The mean reddening."""
    fast: Mode = Mode(x1_mean=-0.9, x1_sd=0.8, c_mean=-0.05, c_sd=0.06)
    slow: Mode = Mode(x1_mean=0.5, x1_sd=0.5, c_mean=-0.08, c_sd=0.04)
    f_slow: tuple[float, float] = (0.8, 0.5)
    """The share of slow decliners in light and in massive hosts, before selection."""
    colour_drift: float = 0.0
    """The change of intrinsic colour per unit redshift. It moves magnitudes by beta_B."""
    colour_offset_sd: float = Field(0.0, ge=0)
    """Adds a Gaussian number of this width to each sample's `colour_offset`."""
    sigma_grey: float = Field(0.07, ge=0)
    errors: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.04, 0.3, 0.03)
    """Measurement errors of mB, x1 and c."""
    lensing: float = Field(0.055, ge=0)
    peculiar_velocity: float = Field(300.0, ge=0)
    f_outlier: float = Field(0.02, ge=0, le=1)
    selection: bool = True
    limit_width: float = Field(0.4, ge=0.1, le=3)
    x1_range: Interval | None = None
    """Keep only this range of measured x1."""
    c_range: Interval | None = None
    f_contaminant: float = Field(0.0, ge=0, lt=1)
    """The share of each sample that is not Ia. With any, the table has `p_ia`."""
    classifier_gap: PositiveFloat = 2.0
    """How far apart the classifier sets the types, in standard deviations of its score."""

    @model_validator(mode="after")
    def _shares(self) -> Self:
        if not all(0 <= share <= 1 for share in self.f_slow):
            raise ValueError("f_slow holds two shares, so keep each from 0 to 1")
        return self
