"""Settings that add other probes, or the distance ladder, to a fit."""

from typing import Self

from pydantic import field_validator, model_validator

from candlewick.core.options import Options
from candlewick.data.probe_files import Probe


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
