"""Settings that any cosmological model can take: probes, outside priors and calibrators."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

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
