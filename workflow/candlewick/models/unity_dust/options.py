"""Settings of `unity_dust`."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from candlewick.core.options import Interval, Options
from candlewick.data.options import CatalogueOptions
from candlewick.models.common.cosmology_prior import WithPrior
from candlewick.models.common.probe_options import WithLadder


class Priors(Options):
    """The priors that a catalogue may need changed. `parameters.py` holds the others."""

    M_B: tuple[float, PositiveFloat] = (-19.0, 0.5)
    """Mean and width of a Gaussian."""
    sigma_sample: Interval = (0.01, 0.3)
    """Uniform range of each sample's unexplained dispersion."""
    tau: Interval = (0.01, 0.2)
    """Range of each population's mean reddening."""
    colour_offset_sd: PositiveFloat = 0.04
    """Width of the Gaussian prior of each population's colour offset."""
    log_f_outlier_mean: float = Field(-3.912, lt=0)
    log_f_outlier_sd: PositiveFloat = 0.5

    @model_validator(mode="after")
    def _in_domain(self) -> Self:
        for name in ("sigma_sample", "tau"):
            if getattr(self, name)[0] <= 0:
                raise ValueError(f"{name} is a width, so give it a lower end above zero")
        return self


class Depth(Options):
    """One sample's chance of detection: a normal CDF in the magnitude of its discovery band."""

    mode: Literal["fitted", "fixed", "none"] = "fitted"
    limit: float | None = None
    """The magnitude of 50% completeness, or the centre of its prior. By default the table's
    `mag_limit`, or else a magnitude near the faint end of the sample."""
    limit_sd: PositiveFloat | None = None
    """Width of that prior: by default 0.5, or 1 if the limit is guessed from the sample."""
    width: float | None = Field(None, ge=0.1, le=3)
    """The CDF's width, or the centre of its prior. By default `mag_limit_width`, or else 0.5."""
    width_sd: PositiveFloat = 0.25


class UnityDust(CatalogueOptions, WithPrior, WithLadder):
    lensing: float = Field(0.055, ge=0)
    """Lensing scatter in magnitudes per unit redshift; 0 turns it off."""
    stretch: Literal["two_modes", "skewed"] = "two_modes"
    """Fast and slow decliners with their own slopes (UNITY 1.8), or one skewed population (1.5)."""
    mode_shares: Literal["population", "catalogue"] = "population"
    """What the two modes' shares are constant in: all supernovae, so that selection favours the
    brighter mode near a sample's limit; or those that were detected, as in UNITY 1.8."""
    populations: Literal["samples", "anchors", "redshift"] = "samples"
    """What shares a population: each sample, with small ones pooled; all samples whose mean
    redshift is nearest to one of the `anchors`; or a linear spline in redshift through those."""
    anchors: list[NonNegativeFloat] = Field([0.0, 0.4, 1.0], min_length=1)
    split_by_host: bool = True
    """Give light and massive hosts their own populations."""
    colour_offsets: bool = True
    """Let all the colours of a population shift together."""
    offset_slope: Literal["fitted", "between", "dust", "intrinsic"] = "fitted"
    """How such a shift moves magnitudes. `fitted` has a Gaussian prior about beta_R that puts
    beta_B at one sigma, `between` is uniform between those two, and the others are fixed at one."""
    normalise_cuts: bool = True
    """Normalise the likelihood for the range of x1 and c: that of the analysis's `cuts`, or else
    that which the catalogue spans."""
    dispersion: Literal["grey", "full"] = "full"
    """Unexplained dispersion in mB alone, or shared among mB, x1 and c."""
    outliers: bool = True
    contaminants: bool | None = None
    """Weigh each object by its `p_ia` against a fitted other population. By default, whenever the
    table has a `p_ia` below 1."""
    distance_bins: int = Field(0, ge=0)
    """Fit the distances at this many redshifts, in place of a cosmology."""
    selection: bool = True
    limits: dict[str, Depth] = {}
    """Sample name -> its selection."""
    default_limit: Depth = Depth()
    """The selection of every sample that `limits` does not name."""
    epsilon: float = Field(1e-4, ge=1e-8)
    """The floor of the selection efficiency."""
    priors: Priors = Priors()

    @property
    def normalises_each_mode(self) -> bool:
        return self.stretch == "two_modes" and self.mode_shares == "catalogue"

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if sorted(set(self.anchors)) != self.anchors:
            raise ValueError("give `anchors` in rising order, each once")
        if self.distance_bins in (1, 2):
            raise ValueError("give at least 3 `distance_bins`, or 0 for none")
        if self.distance_bins and self.cosmology_prior:
            raise ValueError("`distance_bins` fits no cosmology, so remove `cosmology_prior`")
        return self
