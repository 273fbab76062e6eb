"""Settings of a survey that is simulated through its light curves."""

import json
from collections.abc import Mapping
from functools import cache
from pkgutil import resolve_name
from typing import Any, Literal, Self

import yaml
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from candlewick.core.files import SAFE_YAML
from candlewick.core.options import Interval, Options, merge
from candlewick.core.paths import RESOURCES
from candlewick.data import registry as public
from candlewick.data.options import Location, Range
from candlewick.data.redshifts import PHOTOMETRIC
from candlewick.errors import some
from candlewick.photometry.bayesn.options import LEAST_RV, collections_of, own_files
from candlewick.photometry.salt import options as salt
from candlewick.survey.options import Simulating

ANCHOR = "low_z"
OWN = "survey"  # the sample that takes a user's logs, unless others are named
SIZE, Z_RANGE = 1000, (0.02, 1.2)  # of a sample that states none
FILTERS = "survey_filters"
_LOGS = ("simlib", "light_curves", "phot")
# Those of our SALT fits, with DES's cuts on chi-squared and on signal to noise.
QUALITY = salt.QUALITY | {
    "chi2_dof": Range(),
    "fit_probability": Range(min=0.001),
    "second_snr": Range(min=5),
}


class Band(Options):
    filter: str
    """A filter of `resources/checksums/survey_filters.sha256`, such as decam_g, or an AB curve."""
    depth: float = Field(gt=10, lt=35)
    """The magnitude that a typical night detects at 5 sigma."""
    depth_sd: NonNegativeFloat = 0.4
    """Its scatter between nights."""
    zero_point: float = Field(32.0, gt=10, lt=45)
    """The magnitude that gives one photoelectron in a night."""
    share: float = Field(1.0, gt=0, le=1)
    """Of the nights, on which this band is observed."""


class Efficiency(Options):
    """The chance of a redshift is Phi((limit - m) / width)."""

    of: Literal["host", "peak", "none"] = "none"
    """m is the host's r magnitude, or the supernova's at peak in the discovery band."""
    limit: float = 23.0
    width: PositiveFloat = 0.5


class PhotoZ(Options):
    """Hosts with photometric redshifts. Their supernovae are fitted for the redshift too."""

    samples: list[str] | None = None
    """By default every one but `low_z`."""
    error: float = Field(0.04, gt=PHOTOMETRIC, le=0.5)
    """The scatter of a host's redshift, as a share of 1 + z."""
    f_spectroscopic: float = Field(0.0, ge=0, le=1)
    """The share of the hosts that have exact redshifts all the same."""
    f_wrong_host: float = Field(0.0, ge=0, le=0.5)
    """The share of the others whose redshift is that of another supernova's host."""

    def covers(self, sample: str) -> bool:
        return sample != ANCHOR if self.samples is None else sample in self.samples


class CalibrationErrors(Options):
    """One sigma of each systematic. Samples that share a filter share its errors."""

    zero_point: NonNegativeFloat = 0.005
    """Of each filter, in magnitudes."""
    wavelength: float = Field(5.0, ge=0, le=100)
    """Of each filter, in Å."""
    standards_slope: NonNegativeFloat = 0.007
    """Of the standard stars, in magnitudes per micron, which every filter shares."""
    mw_scale: float = Field(0.05, ge=0, le=1)
    """The fractional error that every E(B-V) of the Milky Way shares."""


class Sample(Options):
    size: int | None = Field(None, ge=1, le=10**6)
    """How many supernovae pass every cut. By default as many as your light curves, or 1000."""
    z_range: Interval | None = None
    """By default 0.02 to 1.2, or with your light curves, the redshift of each."""
    fields: list[str] = []
    """The fields of your logs, or samples of your light curves, that it takes. By default all."""
    bands: dict[str, Band] = {}
    """With these, its logs are made from the next five keys, and not read from your files."""
    cadence: float = Field(5.0, ge=0.5)
    """The mean number of days between nights."""
    cadence_sd: float = Field(0.45, gt=0, le=1)
    """The scatter of those gaps, as a share of their mean."""
    season: float = Field(180.0, ge=20, le=4000)
    """Days for which a field is observed."""
    error_floor: NonNegativeFloat = 0.007
    """Each point's error from calibration, as a share of its flux."""
    mw_ebv: NonNegativeFloat = 0.02
    """The median E(B-V) of the Milky Way."""
    trigger_snr: NonNegativeFloat = 5.0
    """A supernova is detected if it passes this signal to noise on two nights."""
    discovery_band: str | None = None
    """By default the middle one of its bands, or the redder of two."""
    efficiency: Efficiency = Efficiency()
    rest_wavelengths: Interval = (3500.0, 8000.0)
    """A band is fitted if its mean lies here, in Å."""
    quality: dict[str, Range] = {}
    """Changes to the cuts that a fit must pass. `{}` lifts a column's cut."""

    @model_validator(mode="after")
    def _can_be_observed(self) -> Self:
        if self.z_range and not 0.005 <= self.z_range[0] < self.z_range[1] <= 4:
            raise ValueError("z_range: give redshifts between 0.005 and 4")
        known = list(dict.fromkeys([*QUALITY, *salt.CUT_COLUMNS]))
        if unknown := [name for name in self.quality if name not in known]:
            raise ValueError(f"quality: cannot cut on {unknown[0]}; use {', '.join(known)}")
        return self


@cache
def _presets() -> dict[str, Any]:
    return dict(yaml.load((RESOURCES / "surveys.yaml").read_text("utf-8"), SAFE_YAML))


class Observing(Options):
    """How a survey observes, fits and cuts its supernovae."""

    preset: Literal["des", "nearby", "rubin", "roman"] | None = None
    """By default `des`, or none if you give logs of your own."""
    anchor: bool = True
    """Keep the preset's nearby sample, `low_z`, beside its others."""
    samples: dict[salt.SurveyName, Sample | None] = {}
    """Changes to the preset's samples, or further ones. null leaves one out."""
    surface: str = "salt3_nir"
    """The SALT model that makes and fits the light curves: a folder, or a public one."""
    simlib: str | None = None
    """Take dates and noise from an SNANA SIMLIB."""
    light_curves: str | list[str] | None = None
    """Or from light curves, in any form that a dataset takes."""
    phot: str | list[str] | None = None
    """Or from all the visits to each field in an SNANA simulation. Name its HEAD files."""
    calibration: Location | dict[str, salt.Filter] | None = None
    """The filters of those: a kcor file, a folder of AB curves, or each band's label -> filter."""
    metadata: str | None = None
    """A table of the redshifts and dust of `light_curves`."""
    reading: dict[str, Any] = {}
    """Any other keys of their survey, such as `columns`, `exclude_bands` or `phases`."""

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or not isinstance(own := given.get("samples", {}), dict):
            return given
        has_logs = any(map(given.get, _LOGS))
        preset = given.get("preset") or (None if has_logs else "des")
        # A copy through text shares nothing, as YAML's aliases do.
        samples = json.loads(json.dumps(_presets().get(str(preset), {})))
        merge(samples, own)
        if has_logs and all(not isinstance(v, dict) or v.get("bands") for v in samples.values()):
            samples.setdefault(OWN, {})
        return {**given, "preset": preset, "samples": samples}

    @model_validator(mode="after")
    def _has_samples(self) -> Self:
        if len(logs := [key for key in _LOGS if getattr(self, key)]) > 1:
            raise ValueError(f"give only one of {' and '.join(logs)}")
        if bool(logs) != bool(self.calibration):
            raise ValueError(f"give `calibration` together with one of {', '.join(_LOGS)}")
        if (self.metadata or self.reading) and not self.light_curves:
            raise ValueError("`metadata` and `reading` describe `light_curves`; give those too")
        if not self.chosen():
            raise ValueError("samples: none is left; keep one")
        for name, sample in self.chosen().items():
            if len(sample.bands) < 2 and (sample.bands or not logs):
                raise ValueError(
                    f"samples.{name}: give two or more `bands`, or name one of {some(self.samples)}"
                )
        return self

    def photometry(self) -> salt.Photometry:
        """`light_curves`, as a dataset."""
        survey = self.reading | self.model_dump(include={"light_curves", "calibration"})
        keys = {"surface": self.surface, "metadata": self.metadata, "surveys": {OWN: survey}}
        return salt.Photometry.parse(keys, "reading")

    def collections(self) -> list[str]:
        """The public ones that must be fetched."""
        named = [self.surface] * salt.is_public(self.surface)
        named += [FILTERS] * any(one.bands for one in self.chosen().values())
        return named + [name for name in public.collections() if name == self.phot]

    def files(self) -> list[str]:
        """The user's, which these settings name. The readers are no part of the code of a fit."""
        return list(resolve_name("candlewick.survey.conditions.files_of")(self))

    def chosen(self) -> dict[str, Sample]:
        kept = {name: one for name, one in self.samples.items() if one}
        return {name: one for name, one in kept.items() if self.anchor or name != ANCHOR}


class Hosts(Options):
    """The supernovae of one kind of host."""

    x1_peak: float
    x1_below: PositiveFloat
    """The width of the half Gaussian below the peak."""
    x1_above: PositiveFloat
    tau: NonNegativeFloat
    """The mean of the exponential distribution of E(B-V)."""
    r_v: float = Field(ge=0.5, le=6)
    r_v_sd: NonNegativeFloat


class LightHosts(Hosts):
    x1_peak: float = 0.7
    x1_below: PositiveFloat = 1.0
    x1_above: PositiveFloat = 0.4
    tau: NonNegativeFloat = 0.13
    r_v: float = Field(2.6, ge=0.5, le=6)
    r_v_sd: NonNegativeFloat = 1.1


class MassiveHosts(Hosts):
    x1_peak: float = -0.5
    x1_below: PositiveFloat = 0.95
    x1_above: PositiveFloat = 1.0
    tau: NonNegativeFloat = 0.15
    r_v: float = Field(1.7, ge=0.5, le=6)
    r_v_sd: NonNegativeFloat = 0.9


class Population(Options):
    """The dust model of Brout & Scolnic (2021), with the values that the truths of DES's mocks
    have (Popovic et al. 2023, Vincenzi et al. 2024). The stretches are fitted to DES's catalogue
    below z = 0.45.
    """

    rate_power: float = Field(1.7, ge=-10, le=10)
    """The rate per volume grows as this power of 1 + z, up to z = 1 (Frohmaier et al. 2019)."""
    absolute_magnitude: float = -19.365
    alpha: float = 0.15
    beta: float = 2.08
    """The slope of the intrinsic colour."""
    beta_sd: NonNegativeFloat = 0.22
    c_mean: float = -0.075
    c_sd: NonNegativeFloat = 0.053
    sigma_grey: NonNegativeFloat = 0.0
    step: float = 0.0
    """By which supernovae in massive hosts are brighter, apart from their dust."""
    stretch: Literal["skewed", "bimodal"] = "skewed"
    """`bimodal` has the two modes of Nicolas et al. (2021), which drift with redshift."""
    dust: Literal["spectrum", "colour"] = "spectrum"
    """Dust dims the spectrum by Fitzpatrick's law, or adds to c, and R_V + 1 times that to mB."""
    light: LightHosts = LightHosts()
    massive: MassiveHosts = MassiveHosts()
    """Hosts above 10^10 solar masses."""
    host_mass_err: NonNegativeFloat = 0.0
    """In dex."""
    model_scatter: bool = True
    """Light curves scatter about the surface as its error maps and colour dispersion say."""


class FromBayesn(Options):
    """Supernovae with BayeSN's spectra. Their dust and grey scatter default to the trained ones."""

    trained: str
    """`M20`, `T21`, `W22` or `G25`; or a BAYESN.YAML of your own."""
    fitted_by: Literal["bayesn", "salt"] = "bayesn"
    """Whether the table holds BayeSN's distances, or a catalogue of SALT fits."""
    mean_RV: float | None = Field(None, ge=LEAST_RV, le=6)
    sigma_RV: NonNegativeFloat | None = None
    tau_A: PositiveFloat | None = None
    sigma_grey: NonNegativeFloat | None = None
    step: float = 0.0
    """By which supernovae in massive hosts are brighter."""


class ThroughLightCurves(Observing, Simulating):
    """Supernovae are drawn, observed, fitted and cut."""

    wa: float = 0.0
    """With this, `w` is w0, which it may be called."""
    omega_lambda: float | None = Field(None, ge=0, le=2)
    """By default the universe is flat."""
    lensing: float = Field(0.055, ge=0, le=0.2)
    """The scatter in magnitudes per unit redshift (Jönsson et al. 2010)."""
    skewed_lensing: bool = True
    """Most supernovae are a little fainter, and a few much brighter. Otherwise it is Gaussian."""
    selection: bool = True
    """Apply each sample's `efficiency`. The trigger and the quality cuts apply all the same."""
    population: Population = Population()
    photo_z: PhotoZ | None = None
    """`{}` gives the distant samples photometric redshifts. By default all are exact."""
    calibration_errors: CalibrationErrors | None = None
    """`{}` gives the table systematics, which a fit counts. The light curves stay exact."""
    bayesn: FromBayesn | None = None
    """Make the light curves with BayeSN. Of `population`, only the rate and the hosts count."""
    heads: Location | None = None
    """Take the truths from this HEAD file of SNANA's, for the samples that have your logs.

    Other samples take theirs from its supernovae below z = 0.35. State its cosmology.
    """
    fixed_seed: int | None = None
    """Takes the place of the run's seed, so that a dataset is the same in every config."""
    credit: str = "simulated"
    keep_light_curves: bool = False
    """Write them, and their filters, beside the table."""

    @model_validator(mode="wrap")
    @classmethod
    def _w0_is_w(cls, given: Any, check: Any) -> Any:
        if isinstance(given, Mapping) and "w0" in given:
            if "w" in given:
                raise ValueError("give `w` or `w0`, not both")
            given = {"w" if key == "w0" else key: value for key, value in given.items()}
        return check(given)

    @model_validator(mode="after")
    def _truths_have_logs(self) -> Self:
        if self.heads and not (self.simlib or self.phot):
            raise ValueError("heads: give the `simlib` or `phot` on whose dates they are observed")
        if self.heads and (self.f_contaminant or self.scale != 1):
            raise ValueError(
                "heads: lists the supernovae, so leave out `scale` and `f_contaminant`"
            )
        if self.bayesn and (self.heads or self.f_contaminant):
            raise ValueError(
                "bayesn: makes every supernova, so leave out `heads` and `f_contaminant`"
            )
        return self

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        for key in ("photo_z", "calibration_errors"):
            if getattr(self, key) and self.bayesn and self.bayesn.fitted_by == "bayesn":
                raise ValueError(f"{key}: needs SALT's fits, so set `bayesn.fitted_by: salt`")
        if not self.photo_z:
            return self
        known = self.chosen()
        if stray := [name for name in self.photo_z.samples or [] if name not in known]:
            raise ValueError(f"photo_z.samples: {stray[0]} is no sample; use {some(known)}")
        if not any(map(self.photo_z.covers, known)):
            raise ValueError(f"photo_z.samples: name one or more of {some(known)}")
        return self

    def collections(self) -> list[str]:
        return super().collections() + (collections_of(self.bayesn.trained) if self.bayesn else [])

    def files(self) -> list[str]:
        return super().files() + (own_files(self.bayesn.trained) if self.bayesn else [])

    def universe(self) -> dict[str, float]:
        """Under every name that a fit may give a parameter."""
        omega_lambda = 1 - self.omega_m if self.omega_lambda is None else self.omega_lambda
        found = {"omega_m": self.omega_m, "omega_lambda": omega_lambda, "w0": self.w, "wa": self.wa}
        return found | ({} if self.wa else {"w": self.w})
