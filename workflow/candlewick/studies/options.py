"""Settings of variants, ensembles and calibration."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from candlewick.core.options import Options
from candlewick.data.columns import Kind
from candlewick.data.options import Range
from candlewick.inference.options import Sampler
from candlewick.models import registry
from candlewick.models.common.unity_options import UnityOptions
from candlewick.models.method import Reweighted
from candlewick.survey.options import Reweighting, WithLimits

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


class OneSurvey(Options):
    """All that decides one member of an ensemble."""

    number: int
    source: dict[str, Any]  # its dataset or simulator
    kind: Kind | None
    cuts: dict[str, Any]
    truth: dict[str, float]  # of a file; a simulator knows its own
    cases: dict[str, Case]
    sampler: Sampler
    seed: int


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
