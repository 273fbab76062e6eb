"""Settings of a near-infrared analysis. `preset: paper` gives those of Mandel et al. (2009)."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, StringConstraints, model_validator

from candlewick.core.options import Interval, Options
from candlewick.core.paths import RESOURCES
from candlewick.photometry.filters import KNOWN, resolve

# Angstrom. JHKs are the isophotal wavelengths of 2MASS.
WAVELENGTHS = {"Y": 10350.0, "J": 12350.0, "H": 16620.0, "Ks": 21590.0}
PUBLISHED = "mandel2009"
PAPER_TABLES = {n: RESOURCES / "published" / f"{PUBLISHED}_table{n}.csv" for n in (1, 2, 4)}

BandName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9]*$")]
Trainer = Literal["stan", "gibbs"]
HyperpriorName = Literal["paper", "weak", "regression"]
# The parts of the model that the paper lacks. Only the Gibbs sampler has them.
EXTENSIONS = ("outliers", "correlated_residuals", "fit_t_bmax")
# Stored models take these for the keys that they lack, so every new option needs its neutral value.
PAPER = {
    **dict.fromkeys((*EXTENSIONS, "group_redshifts", "milky_way", "common_filter"), False),
    "unknown_mw_ebv": None,
    "vpec": "ignore",
    "shared_error": 0.0,
    "hyperprior": "paper",
}
PAPER_SETTINGS = (
    "the paper's hyperprior gives errors that are too small: in simulations, its 68% intervals "
    "hold under 60% of distances. Training with the default settings mends that"
)


class Band(Options):
    template: Literal["spline", "flirt"] = "spline"
    """One curve for every supernova (Sec. 3.1), or one with four shape parameters (Sec. 3.2)."""
    phases: Interval = (-10.0, 20.0)
    """Rest-frame days from B maximum within which points are used."""
    knots: float | tuple[float, ...] = 5.0
    """Days between knots, or the phases of the knots, one of them 0."""
    supernovae: tuple[str, ...] = ()
    """Those that shape the template. If empty: all, or for FLIRT all well-sampled ones."""
    rest_filter: str | None = None
    """K-correct every filter to this one. If unset, `common_filter` decides."""
    wavelength: float | None = Field(None, ge=3000, le=33000)
    """Angstrom, for dust in a band other than Y, J, H and Ks."""

    @model_validator(mode="after")
    def _check_knots(self) -> Self:
        if isinstance(self.knots, float) and self.knots < 0.5:
            raise ValueError("knots must be at least 0.5 days apart")
        knots = self.knot_phases()
        if len(knots) < 3 or 0 not in knots or (np.diff(knots) <= 0).any():
            raise ValueError("give at least three knots, in rising order, with one at day 0")
        return self

    def knot_phases(self) -> np.ndarray:
        if isinstance(self.knots, tuple):
            return np.array(self.knots)
        first, last = np.round(np.array(self.phases) / self.knots, 9)
        return self.knots * np.arange(np.floor(first), np.ceil(last) + 1)


class OwnFilter(Options):
    band: BandName
    """The band that this filter measures, in Vega magnitudes."""
    curve: str
    """A text file of wavelength in Angstrom and photon transmission."""


class Exclusion(Options):
    name: str
    bands: tuple[BandName, ...] = ()
    """If empty, the whole supernova."""
    reason: str = "excluded in the config"


class Reddening(Options):
    """The defaults are those of the 583 supernovae of Pantheon+ below z = 0.1."""

    mean: NonNegativeFloat = 0.05
    sd: NonNegativeFloat = 0.04


class GibbsSettings(Options):
    chains: int = Field(4, ge=2)
    """Chains, which advance together in one job."""
    warmup: int = Field(400, ge=20)
    """Scans during which the jumping kernels tune themselves."""
    draws: int = Field(500, ge=10)
    """Draws kept from each chain, and from each extension."""
    thin: int = Field(3, ge=1)
    """Scans for each draw that is kept."""
    max_extensions: int = Field(8, ge=0)
    """How often a fit that has not converged is extended."""


class Selection(Options):
    """The defaults are the usual cuts of optical samples, such as Pantheon+."""

    min_z: NonNegativeFloat = 0.01
    latest_start: float = 5.0
    """The first usable point must come by this phase."""


class CrossValidation(Options):
    replicates: int = Field(50, ge=0)
    """Bootstrap training sets, one job each. With 0, only the resubstitution error is found."""
    trainer: Trainer = "gibbs"
    refit_templates: bool = True
    """Rebuild the templates from each bootstrap set. The paper keeps them fixed."""
    min_velocity: NonNegativeFloat = 2000.0
    """km/s. Only supernovae with a larger cz count towards the errors."""
    selection: Selection = Selection()
    """With `outliers`, `metrics.selected` has the errors of reliable distances that pass these."""

    @model_validator(mode="after")
    def _not_one(self) -> Self:
        if self.replicates == 1:
            raise ValueError("one replicate gives no uncertainty; use 0, or at least 2")
        return self


PAPER_BANDS = {"J": Band(template="flirt", phases=(-10, 60)), "H": Band(), "Ks": Band()}


class Survey(Options):
    """A simulation. Its magnitudes are those of the rest-frame bands."""

    n_supernovae: int = Field(100, ge=4)
    z: Interval = (0.008, 0.04)
    """Redshifts are log-uniform in this range."""
    bands: dict[BandName, Band] = Field(PAPER_BANDS, min_length=1)
    template_table: str = PUBLISHED
    """The true templates: `mandel2009`, or a CSV file like Table 1."""
    truth: dict[str, float] = {}
    """Any `mean_`, `sigma_` or `rho_` parameter. Unless set, a peak magnitude is -18.2 +- 0.15,
    a shape is 1 +- 0.12, and a correlation is 0."""
    tau_A: NonNegativeFloat = 0.0
    """The mean host extinction in H."""
    r_v: float = Field(3.1, ge=2, le=6)
    peculiar_velocity: PositiveFloat = 150.0
    first_phase: Interval = (-10.0, 2.0)
    """Each light curve starts on a day in this range."""
    last_phase: Interval = (20.0, 70.0)
    cadence: float = Field(3.0, ge=0.1)
    """Days between nights."""
    mag_err: PositiveFloat = 0.04
    missing_band: float = Field(0.15, ge=0, lt=1)
    """The chance that a supernova lacks any one band after the first."""
    f_outlier: float = Field(0.0, ge=0, lt=1)
    """The share of supernovae that come from the outliers' broad population."""
    residual_sd: NonNegativeFloat = 0.0
    """Magnitudes by which light curves depart smoothly from their templates."""
    residual_days: PositiveFloat = 8.0
    """The correlation length of that departure."""
    host_light: NonNegativeFloat = 0.0
    """The standard deviation of a constant flux in a light curve, in units of a point's error."""
    shared_error: NonNegativeFloat = 0.0
    """The standard deviation of an offset of all of a supernova's points, in the same units."""
    t_bmax_err: NonNegativeFloat = 0.0
    """Days: the scale of the Student t by which the stated dates of maximum are wrong."""

    @model_validator(mode="after")
    def _positive_redshifts(self) -> Self:
        if self.z[0] <= 0:
            raise ValueError("z is log-uniform, so give it a lower end above zero")
        return self


class Nir(Options):
    preset: Literal["paper", "robust"] = "robust"
    """`paper` changes the defaults to those of Mandel et al. (2009), whose errors are too small:
    `hyperprior: paper` and `trainer: stan`, with no `outliers`, `correlated_residuals`,
    `shared_error`, `fit_t_bmax`, `group_redshifts`, `vpec`, `common_filter` or `milky_way`."""
    bands: dict[BandName, Band] = Field(PAPER_BANDS, min_length=1)
    """The bands to model, each with its template."""
    template_table: str | None = None
    """Use these templates instead of fitting any: `mandel2009`, or a CSV file like Table 1."""
    filters: dict[str, str | OwnFilter] = {}
    """A band label in the files -> a known filter, or a band and its curve."""
    min_snr: NonNegativeFloat = 3.0
    """Points need a signal-to-noise ratio above this."""
    error_floor: NonNegativeFloat = 0.05
    """Smaller errors are raised to this: the scatter of precise photometry about the templates."""
    k_correction: bool = True
    common_filter: bool = True
    """A band with no `rest_filter` takes the filter that most training supernovae have. If this is
    off, each filter is K-corrected to itself."""
    milky_way: bool = True
    """Remove Galactic extinction, from `mw_ebv` and the CCM law with R_V = 3.1."""
    unknown_mw_ebv: Reddening | None = Reddening()
    """A light curve with no `mw_ebv` is corrected by this mean, and its error holds this scatter.
    With null, it is left out of training and uncorrected in prediction, and `mw_ebv_err` is 0."""
    min_points: int = Field(1, ge=1)
    """A supernova needs this many usable points in one band."""
    latest_start: float | None = None
    """A supernova needs a usable point by this phase."""
    exclude: tuple[Exclusion, ...] = ()
    group_redshifts: bool = True
    """Take a supernova's distance from `z_group`, its host group's redshift, where it has one."""
    vpec: Literal["subtract", "add", "ignore"] = "subtract"
    """What to do to `z` with a stated peculiar velocity. SNANA's files before 2020 need `add`."""
    calibrators: bool = False
    """Keep supernovae with a `calibrator_mu` out of the training, and measure H0 from them."""

    peculiar_velocity: PositiveFloat = 150.0
    """km/s."""
    hubble_constant: PositiveFloat = 72.0
    """km/s/Mpc. It sets the scale of the absolute magnitudes and distances."""
    omega_m: float = Field(0.27, ge=0, le=1)
    """Of the flat universe that turns redshifts into distances."""
    hyperprior: HyperpriorName = "regression"
    """`paper`: Eqs. 12 and 13. `weak`: half-t dispersions, with correlations drawn towards zero.
    `regression`: that for colours and shapes, and a separate half-t for the scatter in distance."""
    epsilon: PositiveFloat = 1e-4
    """The scale of the paper's hyperprior."""
    host_dust: bool = False
    """Give each supernova an exponential A_H, and fit its mean (Eq. 11)."""
    r_v: float = Field(3.1, ge=2, le=6)
    """Of the host dust."""
    outliers: bool = True
    """Let each supernova belong to a broad second population instead, and fit its share."""
    correlated_residuals: bool = True
    """Let a light curve depart smoothly from its template, by as much as the training set does."""
    host_light: NonNegativeFloat = 1.0
    """With `correlated_residuals`, a light curve may also hold a constant flux, left by subtracting
    its host. This is that flux's standard deviation, in units of a typical point's error."""
    shared_error: NonNegativeFloat = 1.0
    """All of a supernova's points may be wrong by one amount, which no number of them averages
    away. This is its standard deviation, in units of a typical point's error."""
    fit_t_bmax: bool = True
    """Fit each time of maximum, under a prior about `t_bmax`. A light curve then needs no date."""
    t_bmax_err: PositiveFloat = 1.0
    """Rest-frame days: the scale of that prior, a Student t with three degrees of freedom."""

    trainer: Trainer = "gibbs"
    """The sampler of the main fit. `stan` turns off the parts that its model lacks: `outliers`,
    `correlated_residuals` and `fit_t_bmax`."""
    gibbs: GibbsSettings = GibbsSettings()
    cross_validation: CrossValidation = CrossValidation()

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        if given.get("preset") == "paper":
            trainer = "gibbs" if any(map(given.get, EXTENSIONS)) else "stan"
            return {**PAPER, "trainer": trainer, **given}
        validation = given.get("cross_validation")
        of_replicates = validation.get("trainer") if isinstance(validation, Mapping) else None
        if "stan" in (given.get("trainer"), getattr(validation, "trainer", of_replicates)):
            return {**dict.fromkeys(EXTENSIONS, False), **given}
        return given

    @classmethod
    def stored(cls, written: Mapping[str, Any], source: str) -> Self:
        """Those of a finished fit, which went without any option that it does not list."""
        return cls.parse({"preset": "paper", **PAPER, **written}, source)

    @model_validator(mode="after")
    def _check_trainers(self) -> Self:
        extensions = [key for key in EXTENSIONS if getattr(self, key)]
        if extensions and "stan" in (self.trainer, self.cross_validation.trainer):
            raise ValueError(
                f"the Stan model has no `{extensions[0]}`; use `trainer: gibbs`, or turn it off"
            )
        return self

    @model_validator(mode="after")
    def _check_filters(self) -> Self:
        for label, target in self.filters.items():
            if isinstance(target, str) and not resolve(target, "table"):
                raise ValueError(f"filters.{label}: give a band and curve, or {', '.join(KNOWN)}")
        for name, band in self.bands.items():
            if band.rest_filter not in (None, *KNOWN, *self.filters):
                raise ValueError(
                    f"bands.{name}.rest_filter: name one under `filters`, or {', '.join(KNOWN)}"
                )
            if self.host_dust and not band.wavelength and name not in WAVELENGTHS:
                raise ValueError(f"bands.{name}: host dust needs this band's `wavelength`")
        return self

    @property
    def date_scale(self) -> float | None:
        """`t_bmax_err`, if the times of maximum are fitted."""
        return self.t_bmax_err if self.fit_t_bmax else None

    def wavelength(self, band: str) -> float:
        return self.bands[band].wavelength or WAVELENGTHS[band]

    def rest_filter(self, band: str, observed: str) -> str:
        label = self.bands[band].rest_filter
        if label is None:
            return observed
        target = self.filters.get(label)
        return (isinstance(target, str) and resolve(target, "table")) or label

    def with_rest_filters(self, filters: Mapping[str, str]) -> Self:
        """`filters` are by band."""
        named = {k: self.bands[k].model_copy(update={"rest_filter": v}) for k, v in filters.items()}
        return self.model_copy(update={"bands": self.bands | named})

    def own_curves(self) -> dict[str, str]:
        """Label -> the file of the user's own filter."""
        return {k: own.curve for k, own in self.filters.items() if isinstance(own, OwnFilter)}

    def own_files(self) -> list[str]:
        """The user's files that these settings name."""
        curves = list(self.own_curves().values())
        table = self.template_table
        return curves + ([table] if table and table != PUBLISHED else [])
