"""`model: unity`: its settings, which are the paper's but for `efficiency`, and its hooks."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from candlewick.core.options import Interval, Options
from candlewick.models.common.unity_options import UnityOptions
from candlewick.models.method import TableMethod, lazily
from candlewick.survey.options import Limit, SimulatedSample, SimulatedSurvey


class Priors(Options):
    """Appendix A."""

    M_B: Interval = (-20.0, -18.0)
    alpha_angle: Interval = (-0.2, 0.3)
    """Uniform range of the arctangent of each x1 slope."""
    beta_blue_angle: Interval = (-1.4, 1.4)
    """Also that of the one colour slope, if it is not broken."""
    beta_red_angle: Interval = (-1.0, 1.4)
    delta_0: Interval = (-0.2, 0.3)
    sigma_sample: Interval = (0.05, 0.5)
    """Log-uniform, like `x1_sd` and `c_sd`."""
    x1_sd: Interval = (10**-0.5, 10**0.5)
    c_sd: Interval = (10**-1.5, 10**-0.5)
    x1_mean_scale: PositiveFloat = 1.0
    """Scale of the Cauchy prior on each spline node, like `c_mean_scale`."""
    c_mean_scale: PositiveFloat = 0.3
    c_break: Interval = (-0.1, 0.1)
    lkj_eta: PositiveFloat = 1.0
    log_f_outlier_mean: float = Field(-3.0, lt=0)
    log_f_outlier_sd: PositiveFloat = 0.5

    @model_validator(mode="after")
    def _in_domain(self) -> Self:
        for name, value in self:
            if name in ("sigma_sample", "x1_sd", "c_sd") and value[0] <= 0:
                raise ValueError(f"{name} is log-uniform, so give it a lower end above zero")
            if name.endswith("_angle") and max(map(abs, value)) >= 1.57:
                raise ValueError(f"{name} is an angle in radians, so keep it within +-1.57")
        return self


class MagnitudeLimit(Limit):
    """One sample's cut on mB + a x1 + b c (Sec. 2.4)."""

    mode: Literal["auto", "fixed", "fitted", "none"] = "auto"
    """`auto` fixes a limit that is given, here or in the table, and fits one that is not."""
    limit_sd: PositiveFloat = 1.0
    """Width of the Gaussian prior of a fitted limit."""
    width: PositiveFloat | None = None
    """Width of the cut; by default the table's `mag_limit_width`, or else 0.5."""
    a: float = 0.0
    b: float = 0.0

    def plane(self) -> tuple[float, float]:
        return self.a, self.b


class Unity(UnityOptions):
    latents: bool = True
    """Fit each true x1 and c. If off, the observed values are taken as exact."""
    broken_alpha: bool = True
    broken_beta: bool = True
    fit_colour_break: bool = False
    """Fit the colour at which beta breaks, which is otherwise zero (footnote 29)."""
    outlier_width: PositiveFloat = 1.0
    fit_outliers: bool = False
    """Fit the outliers' means and widths in mB, x1 and c (Sec. 4.9)."""
    limits: dict[str, MagnitudeLimit] = {}
    """Sample name -> its selection."""
    default_limit: MagnitudeLimit = MagnitudeLimit()
    """The selection of every sample that `limits` does not name."""
    limit_shift: float = 0.0
    """Moves every limit fainter by this, as a cross-check (Sec. 4.8)."""
    efficiency: Literal["gaussian", "skewed"] = "skewed"
    """The unselected magnitudes in Eq. B10: with the colour's skew, or the paper's Gaussian, which
    gives large samples a false mode."""
    epsilon: float = Field(0.01, ge=0)
    """Regularises the selection efficiency (Eq. B7). Less than 1e-6 counts as that."""
    population_drift: bool = True
    """Splines in redshift for each sample's population. If off, one node a sample."""
    skew_colour: bool = True
    dispersion: Literal["none", "grey", "full"] = "full"
    """Unexplained dispersion: none, in mB alone, or over mB, x1 and c (Eq. 6)."""
    priors: Priors = Priors()

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not self.latents and self.dispersion == "full":
            raise ValueError("`latents: false` makes x1 and c exact, so set `dispersion: grey` too")
        for key, needed in (("fit_colour_break", "broken_beta"), ("fit_outliers", "outliers")):
            if getattr(self, key) and not getattr(self, needed):
                raise ValueError(f"`{key}` needs `{needed}`; turn that on, or this off")
        return self


class Survey(SimulatedSurvey):
    """The simulated survey of Sec. 3."""

    samples: list[SimulatedSample] = Field(
        [
            SimulatedSample(size=250, z_range=(0.02, 0.05), z_complete=0.08),
            SimulatedSample(size=250, z_range=(0.05, 0.4), z_complete=0.25),
            SimulatedSample(size=250, z_range=(0.2, 1.0), z_complete=0.6),
            SimulatedSample(size=50, z_range=(0.7, 1.4), z_complete=1.45, zero_point_err=0.02),
        ],
        min_length=1,
    )
    M_B: float = -19.1
    alpha: float = 0.13
    beta: float = 3.0
    d_alpha: float = 0.0
    d_beta: float = 0.0
    delta_0: float = 0.08
    delta_ratio: float | None = Field(None, ge=0, le=1)
    """delta(infinity) / delta(0); by default drawn uniformly."""
    colour_width: PositiveFloat = 0.1
    """Width of the Gaussian part of the true colours."""
    colour_tail: float = Field(0.1, ge=0)
    """Scale of their exponential part, toward the red. The mean colour stays at zero."""
    sigma_grey: float = Field(0.1, ge=0)
    errors: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.05, 0.5, 0.05)
    """Measurement errors of mB, x1 and c."""
    lensing: float = Field(0.093, ge=0)
    f_outlier: float = Field(0.03, ge=0, le=1)
    limit_width: PositiveFloat = 0.2
    limit_colour: float = 0.0
    """Selection is on mB plus this times c. The table's limits do not say so."""
    plateau: float = Field(1.0, gt=0, le=1)
    """The efficiency for the brightest events."""


_PARTS = ("broken_alpha", "broken_beta", "outliers", "selection", "skew_colour", "systematics")
BARE = {
    **dict.fromkeys((*_PARTS, "contaminants"), False),
    "dispersion": "none",
    "host_step": "none",
}
FITTED = dict.fromkeys(("fit_colour_break", "fit_outliers", "contaminants"), True)


class UnityMethod(TableMethod[Unity]):
    name = "unity"
    options = Unity
    data = "salt2"
    simulators = {"unity": Survey}
    calibrated_by = "stan"
    examples = (
        {"cosmology": "w0wa", "default_limit": {"b": -1}, "efficiency": "gaussian"},
        {"default_limit": {"limit": 25}, "host_step": "constant"},
        BARE,
        FITTED | {"distance_bins": 4},
    )

    prepare = lazily("candlewick.models.unity.prepare.prepare")
    supernovae = lazily("candlewick.models.unity.summarise.supernovae")
    metrics = lazily("candlewick.models.unity.summarise.metrics")
    export = lazily("candlewick.models.common.unity_summary.export_bins")
    figures = lazily("candlewick.models.unity.plot.figures")
    simulate = lazily("candlewick.models.unity.simulate.simulate")
    studies = lazily("candlewick.models.unity.calibration.studies")
    trials = lazily("candlewick.models.unity.calibration.trials")
    populations = lazily("candlewick.models.unity.population.populations")
    closest_problem = lazily("candlewick.models.unity.prepare.closest_problem")


METHOD = UnityMethod()
