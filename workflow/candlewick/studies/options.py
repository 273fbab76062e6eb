"""Settings of variants, ensembles and calibration."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from candlewick.core.options import Options
from candlewick.cosmology import BOUNDS
from candlewick.data.columns import Kind
from candlewick.data.options import Range
from candlewick.inference.options import Sampler
from candlewick.models import registry
from candlewick.models.common.unity_options import UnityOptions
from candlewick.models.method import Reweighted
from candlewick.photometry.salt.options import Photometry
from candlewick.survey.options import Reweighting, WithLimits
from candlewick.survey.simulated import Observing

_OF_A_CASE = ("model", "cuts", "reweight", "sampler")
# The UNITYs name these options alike, but each has its own limits, outliers and defaults.
_NOT_PASSED_ON = (UnityOptions, WithLimits)


class Surveys(Options):
    """An ensemble. The analysis and each variant are fitted to every survey, one job a survey."""

    surveys: int = Field(30, ge=2)
    """How many to simulate, where the dataset is a simulator."""
    files: list[str] = []
    """Or tables, or patterns such as `sims/*.fitres`, that are read as the dataset's file is."""
    datasets: list[str] = []
    """Or names from `datasets` or the registry."""
    truth: dict[str, float] = {}
    """Parameter -> the value that those files were simulated with."""

    @model_validator(mode="after")
    def _files_have_a_truth(self) -> Self:
        if bool(self.files or self.datasets) != bool(self.truth):
            raise ValueError("give `files` or `datasets` together with their `truth`")
        return self


Refit = Literal["auto", "peak", "chains"]


class Validation(Surveys):
    """Refits of surveys like the analysis's own, whose truth is known."""

    surveys: int = Field(40, ge=2)
    """How many to simulate from the fit, through their light curves."""
    conditions: Observing | None = None
    """The dates, filters and noise to choose from. By default, those of the dataset if it has any,
    and otherwise presets. Each supernova's noise is scaled to give it its own errors."""
    options: dict[str, Any] = {}
    """Options of the model that differ for `files` or `datasets`, such as their `lensing`."""
    refit: Refit = "auto"
    """From the posterior's peak, or by short chains. `auto` takes chains only where supernovae
    alone constrain several cosmological parameters."""
    correct: bool = False
    """Subtract the bias from the distances, add its error to the systematics, and fit again."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.truth and self.conditions:
            raise ValueError("nothing is simulated if there is a `truth`, so remove `conditions`")
        if self.options and not self.truth:
            raise ValueError("`options` are for `files` or `datasets`; give them to the analysis")
        if stray := self.truth.keys() - BOUNDS.keys():
            raise ValueError(f"truth: {min(stray)} is not one of {', '.join(BOUNDS)}")
        if self.truth and "omega_m" not in self.truth:
            raise ValueError("truth: give omega_m; whatever else is left out is as in flat LCDM")
        return self


class LeaveOneOut(Options):
    """Refits of the analysis, each without one of its samples."""

    column: str = "sample"
    """The column whose values are left out in turn."""
    refit: Refit = "auto"
    """From the posterior's peak, or by chains. `auto` takes the peak where `validate` would."""


class Case(Options):
    """One fit of an analysis's table."""

    model: str
    cuts: dict[str, Range] = {}
    reweight: Reweighting | None = None
    sampler: dict[str, Any] = {}
    options: dict[str, Any]

    @field_validator("sampler")
    @classmethod
    def _are_sampler_settings(cls, given: dict[str, Any]) -> dict[str, Any]:
        return Sampler.model_validate(given).model_dump(exclude_unset=True)

    @model_validator(mode="after")
    def _can_be_reweighted(self) -> Self:
        if self.reweight and not isinstance(registry.get(self.model), Reweighted):
            able = (k for k, v in registry.methods().items() if isinstance(v, Reweighted))
            raise ValueError(f"only {' and '.join(able)} can be reweighted")
        return self

    @classmethod
    def of(cls, main: Options, changes: Mapping[str, Any], source: str, model: str) -> "Case":
        """`changes` holds keys of a case, and options that replace those of `main`.

        Another model takes over only the options that both inherit from one class.
        """
        own = {"model": model}
        own |= {key: changes[key] for key in _OF_A_CASE if key in changes}
        form = registry.of_table(own["model"]).options
        bases = (one for one in form.mro() if issubclass(one, Options) and isinstance(main, one))
        shared = {key for base in bases if base not in _NOT_PASSED_ON for key in base.model_fields}
        options = {key: value for key, value in main.plain().items() if key in shared}
        options |= {key: value for key, value in changes.items() if key not in own}
        case = cls.parse({**own, "options": options}, source)
        return case.model_copy(update={"options": case.parsed(source).plain()})

    def parsed(self, source: str = "options") -> Options:
        found: Options = registry.get(self.model).options.parse(self.options, source)
        return found


class KnownSurvey(Options):
    """A survey whose truth is known. Without a `source`, it is a replica of the catalogue."""

    number: int
    seed: int
    source: dict[str, Any] = {}  # its dataset or simulator
    kind: Kind | None = None
    cuts: dict[str, Any] = {}
    truth: dict[str, float] = {}  # of a file; a simulator knows its own


class OneSurvey(KnownSurvey):
    """All that decides one member of an ensemble."""

    cases: dict[str, Case]
    sampler: Sampler


class Check(Options):
    """How the surveys of a validation are fitted."""

    case: Case
    refit: Refit


class Observed(Options):
    """What decides the conditions under which a catalogue's replicas are observed."""

    conditions: Observing | None
    source: dict[str, Any]  # the analysis's dataset
    photometry: Photometry | None = None  # if that is the fits of these light curves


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
