"""Settings that any cosmological model can take: probes, priors, calibrators and further terms."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from candlewick.core.options import Options
from candlewick.cosmology import FREE_PARAMETERS, CosmologyName
from candlewick.data.registry import Probe


class WithProbes(Options):
    probes: list[Probe] = []
    """Fit these with the supernovae: `desi_dr2`, `cmb`, or BAO files of your own."""

    @field_validator("probes", mode="before")
    @classmethod
    def _one_needs_no_list(cls, given: object) -> object:
        return [given] if isinstance(given, str | dict) else given

    @model_validator(mode="after")
    def _probes_can_be_fitted(self) -> Self:
        if any(self.probes.count(probe) > 1 for probe in self.probes):
            raise ValueError("probes: one is listed twice, which would count it twice; remove it")
        binned = getattr(self, "distance_bins", 0)
        if self.probes and (binned or getattr(self, "distances", "cosmology") != "cosmology"):
            raise ValueError("probes need a cosmology, and binned distances have none; drop one")
        return self


class WithRedshifts(Options):
    host_prior: Literal["fitted", "flat", "sample"] = "fitted"
    """The prior that the quantiles of photometric redshifts hold, which is divided out: none, the
    sample's own distribution of redshifts, or a fitted power of that."""
    host_offset: float = Field(0.002, ge=0, le=0.02)
    """By how much all the hosts' photometric redshifts may be off together, as a share of 1 + z.
    It is the width of the Gaussian prior of `z_host_offset`."""


class WithLadder(Options):
    calibrators: bool = False
    """Give the dataset's calibrators their Cepheid distances, whatever their redshift; fit H0."""

    @model_validator(mode="after")
    def _h0_can_be_fitted(self) -> Self:
        if self.calibrators and "cmb" in getattr(self, "probes", ()):
            raise ValueError(
                "`calibrators` and the probe `cmb` each measure H0, and disagree too much for a "
                "joint fit to mean anything; fit them in separate analyses"
            )
        if self.calibrators and getattr(self, "distance_bins", False):
            raise ValueError("`calibrators` need a cosmology, so remove `distance_bins`")
        return self


class Covariate(Options):
    step: float | None = None
    """Fit a step at this value. Without one, the magnitude is linear in the column."""
    error: str | bool = True
    """The column of its errors. True takes one with a name like COLUMN_err, if there is one."""


class Drift(Options):
    """How much fainter supernovae are at z = 1 than nearby, with a Gaussian prior."""

    mean: float = 0.0
    sd: PositiveFloat = 0.5
    linear_in: Literal["redshift", "time"] = "redshift"
    """`time` is the time since the explosion, which levels off as progenitors' ages would."""


def _linear(given: Any) -> Any:
    if isinstance(given, dict | Covariate):
        return given
    if given != "linear":
        raise ValueError("give `linear`, or {step: VALUE}")
    return {}


def switched(given: Any) -> Any:
    """`true` stands for a block's defaults, and `false` for none."""
    return ({} if given else None) if isinstance(given, bool) else given


Shape = Annotated[
    Covariate, BeforeValidator(_linear, json_schema_input_type=Covariate | Literal["linear"])
]
Drifts = Annotated[
    Drift | None, BeforeValidator(switched, json_schema_input_type=Drift | bool | None)
]


def _each_alone(given: Any) -> Any:
    listed = [given] if isinstance(given, str | int) else given
    return {str(name): [name] for name in listed} if isinstance(listed, list | tuple) else given


Groups = dict[str, Annotated[list[str], Field(min_length=1)]]
Offsets = Annotated[
    Groups, BeforeValidator(_each_alone, json_schema_input_type=Groups | list[str | int] | str)
]


class WithTerms(Options):
    """Further terms of the magnitude. `terms.py` makes them."""

    sample_offsets: Offsets = {}
    """Samples that each get an `offset_NAME`, by which they are fainter than the others. Or
    NAME -> several samples that share one."""
    covariates: dict[str, Shape] = {}
    """Column -> `linear` or `{step: VALUE}`. Each gets a `gamma_COLUMN`, in magnitudes fainter
    per unit, or above the step."""
    magnitude_drift: Drifts = None
    """Let the magnitude drift with redshift: `true`, or the `mean` and `sd` of a prior."""


class Gaussian(Options):
    mean: float
    sd: PositiveFloat
    correlation: dict[str, Annotated[float, Field(gt=-1, lt=1)]] = {}
    """Another parameter with a prior -> their correlation. Give each pair once."""


class WithPrior(WithProbes):
    cosmology: CosmologyName = "flat_lcdm"
    cosmology_prior: dict[str, Gaussian] = {}
    """Parameter -> a Gaussian that multiplies its uniform prior."""

    @model_validator(mode="after")
    def _prior_is_proper(self) -> Self:
        free, priors = FREE_PARAMETERS[self.cosmology], self.cosmology_prior
        for name, prior in priors.items():
            if name not in free:
                raise ValueError(
                    f"cosmology_prior.{name}: {self.cosmology} has no such parameter; "
                    f"use {', '.join(free)}"
                )
            for other in prior.correlation:
                if other == name or other not in priors or name in priors[other].correlation:
                    raise ValueError(
                        f"cosmology_prior.{name}.correlation.{other}: name another parameter "
                        "that has a prior, and give each pair once"
                    )
        if priors and np.linalg.eigvalsh(self._correlation())[0] <= 0:
            raise ValueError("cosmology_prior: no Gaussian has these correlations; weaken them")
        return self

    def _correlation(self) -> np.ndarray:
        priors = self.cosmology_prior
        half = np.array([[p.correlation.get(k, 0.0) for k in priors] for p in priors.values()])
        return np.eye(len(priors)) + half + half.T

    def prior_data(self) -> dict[str, np.ndarray]:
        """The data that `stan/functions/cosmology_prior_data.stan` declares."""
        free, priors = FREE_PARAMETERS[self.cosmology], self.cosmology_prior
        mean, root = np.zeros(len(free)), np.zeros((len(free), len(free)))
        if places := [free.index(name) for name in priors]:
            mean[places] = [prior.mean for prior in priors.values()]
            whiten = np.linalg.inv(np.linalg.cholesky(self._correlation()))
            root[np.ix_(places, places)] = whiten / [prior.sd for prior in priors.values()]
        return {"cosmology_prior_mean": mean, "cosmology_prior_root": root}
