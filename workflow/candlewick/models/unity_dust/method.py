"""`model: unity_dust`: its settings, those of its simulator, and its hooks."""

from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from candlewick.core.options import Interval, Options
from candlewick.models.common.options import WithLadder, WithRedshifts, WithTerms
from candlewick.models.common.unity_options import UnityOptions
from candlewick.models.method import TableMethod, lazily
from candlewick.survey.options import WIDTHS, Depth, Probability, SimulatedSample, SimulatedSurvey


class Priors(Options):
    """The priors that a catalogue may need changed. `prepare.py` holds the others."""

    M_B: tuple[float, PositiveFloat] = (-19.0, 0.5)
    """Mean and width of a Gaussian."""
    sigma_sample: Interval = (0.01, 0.3)
    """Uniform range of each sample's unexplained dispersion."""
    tau: Interval = (0.01, 0.3)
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


class UnityDust(UnityOptions, WithLadder, WithTerms, WithRedshifts):
    lensing: float = Field(0.055, ge=0)
    """Lensing scatter in magnitudes per unit redshift; 0 turns it off."""
    host_step: Literal["none", "constant", "evolving"] = "constant"
    """The step in brightness and in the slope of dust at 10^10 solar masses. `evolving` lets both
    fade with redshift, as the authors do."""
    host_drift: bool = True
    """Let the brightness in massive hosts drift either way with redshift, unless the step fades."""
    host_slope: bool = True
    """Let the magnitude change with the mass of light hosts too, if the table has masses."""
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
    beta_B at one sigma, and ends at 1.5 sigma. `between` is uniform between those two slopes, and
    the others are fixed at one."""
    normalise_cuts: bool = True
    """Normalise the likelihood for the range of x1 and c: that of the analysis's `cuts`, or else
    that which the catalogue spans."""
    dispersion: Literal["grey", "full"] = "full"
    """Unexplained dispersion in mB alone, or shared among mB, x1 and c."""
    dust_scatter: bool = True
    """Let the slope of dust differ among the supernovae of one kind of host."""
    dust_law: Literal["fitted", "fitzpatrick", "salt"] = "fitted"
    """How dust reddens a fit that reaches into the ultraviolet: as Fitzpatrick's law does, as
    SALT's colour law does, or as a fitted mixture of the two from which each sample may stray."""
    skewed_errors: bool = True
    """Allow for errors that grow with faintness, by moving each fit to its likelihood's mean."""
    quality_cuts: bool = True
    """Allow for cuts on the errors or the signal to noise of fits, which set each one's depth."""
    selected_on: Literal["true", "measured"] = "true"
    """The magnitudes on which a fitted limit acts. A fixed limit is always on measured ones."""
    model_error: float = Field(0.007, ge=0, le=0.1)
    """What the model's own shortcomings may add to omega_m in flat LCDM. It is a systematic of
    the distances, and so reaches every cosmology."""
    velocities: Literal["shared", "independent", "correlated"] = "shared"  # type: ignore[assignment]
    """`shared` counts among the systematics the flows that move nearby supernovae together.
    `correlated` fits the velocity field itself, and needs the columns `ra` and `dec`."""
    fit_growth: bool = False
    """Fit `f_sigma8`, the amplitude of that field. It needs redshifts in the CMB frame."""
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

    @property
    def fixed_dustiness(self) -> float:
        """`offset_dustiness`, where it is not fitted."""
        return float(self.offset_slope == "dust")

    @property
    def fixed_dust_law(self) -> float:
        """`dust_law_share`, where it is not fitted."""
        return float(self.dust_law == "fitzpatrick")

    @field_validator("selected_on", mode="before")
    @classmethod
    def _bare_true(cls, value: Any) -> Any:
        return "true" if value is True else value  # as YAML reads it

    @model_validator(mode="after")
    def _anchors_rise(self) -> Self:
        if sorted(set(self.anchors)) != self.anchors:
            raise ValueError("give `anchors` in rising order, each once")
        return self

    @model_validator(mode="after")
    def _growth_has_a_field(self) -> Self:
        if self.fit_growth and self.velocities != "correlated":
            raise ValueError("`fit_growth` needs `velocities: correlated`; add that")
        return self


class Mode(Options):
    """Fast or slow decliners: Gaussians in x1 and in intrinsic colour."""

    x1_mean: float
    x1_sd: PositiveFloat
    c_mean: float
    c_sd: PositiveFloat


class DustSample(SimulatedSample):
    band: str | float = "rest_B"
    """The filter in which it finds supernovae, or its wavelength in Angstrom."""
    colour_offset: float = 0.0
    """Shifts all of its colours, and its magnitudes by beta_R times that."""


class Truth(Options):
    """What a simulation records as the truth of the fit's parameters of these names."""

    M_B: float = -19.3
    alpha: float = 0.17
    alpha_fast: float = 0.24
    delta_fast: float = -0.12
    beta_B: float = 2.1
    beta_R_low: float = 4.3
    beta_R_high: float = 3.3
    delta_0: float = 0.02
    delta_ratio: float = Field(0.5, ge=0, le=1)


class DustSurvey(Truth, SimulatedSurvey):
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
    tau: PositiveFloat = 0.07
    """The mean reddening."""
    fast: Mode = Mode(x1_mean=-0.9, x1_sd=0.8, c_mean=-0.05, c_sd=0.06)
    slow: Mode = Mode(x1_mean=0.5, x1_sd=0.5, c_mean=-0.08, c_sd=0.04)
    f_slow: tuple[Probability, Probability] = (0.8, 0.5)
    """The share of slow decliners in light and in massive hosts, before selection."""
    colour_drift: float = 0.0
    """The change of intrinsic colour per unit redshift. It moves magnitudes by beta_B."""
    colour_offset_sd: float = Field(0.0, ge=0)
    """Adds a Gaussian number of this width to each sample's `colour_offset`."""
    sigma_grey: float = Field(0.07, ge=0)
    errors: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.04, 0.3, 0.03)
    """Measurement errors of mB, x1 and c."""
    lensing: float = Field(0.055, ge=0)
    f_outlier: float = Field(0.02, ge=0, le=1)
    limit_width: float = Field(0.4, ge=WIDTHS[0], le=WIDTHS[1])
    x1_range: Interval | None = None
    """Keep only this range of measured x1."""
    c_range: Interval | None = None
    f_sigma8: float = Field(0.0, ge=0, le=2)
    """Above 0, supernovae get positions all over the sky, and the nearby ones move with a random
    velocity field of this amplitude. `peculiar_velocity` comes on top of that."""


_PARTS = ("colour_offsets", "normalise_cuts", "outliers", "selection", "systematics")
BARE = {
    **dict.fromkeys((*_PARTS, "contaminants"), False),
    "dispersion": "grey",
    "host_step": "none",
    "dust_scatter": False,
}
FIXED_LIMIT = {"selection": True, "default_limit": {"mode": "fixed", "limit": 25}}


class UnityDustMethod(TableMethod[UnityDust]):
    name = "unity_dust"
    options = UnityDust
    data = "salt2"
    simulators = {"unity_dust": DustSurvey}
    starts_at_peak = True
    lengths = {"draws": 250, "max_extensions": 7}
    calibrated_by = "stan"
    examples = (
        {"cosmology": "w0wa", "mode_shares": "catalogue"},
        {"stretch": "skewed", "populations": "anchors", "offset_slope": "between"},
        BARE,
        BARE | FIXED_LIMIT | {"stretch": "skewed"},
        {"contaminants": True, "distance_bins": 4, "host_step": "evolving", "offset_slope": "dust"},
    )

    prepare = lazily("candlewick.models.unity_dust.prepare.prepare")
    supernovae = lazily("candlewick.models.unity_dust.summarise.supernovae")
    influence = lazily("candlewick.models.unity_dust.summarise.influence")
    metrics = lazily("candlewick.models.unity_dust.summarise.metrics")
    export = lazily("candlewick.models.unity_dust.summarise.write")
    figures = lazily("candlewick.models.unity_dust.plot.figures")
    simulate = lazily("candlewick.models.unity_dust.simulate.simulate")
    studies = lazily("candlewick.models.unity_dust.calibration.studies")
    trials = lazily("candlewick.models.unity_dust.calibration.trials")
    populations = lazily("candlewick.models.unity_dust.population.populations")
    replicator = lazily("candlewick.models.unity_dust.validation.DustReplicator")
    closest_problem = lazily("candlewick.models.unity_dust.prepare.prepare")


METHOD = UnityDustMethod()
