"""What the rules that fit optical light curves need to know."""

from typing import Any

from candlewick.analysis.salt import OF_CATALOGUE, SALT
from candlewick.data.options import Layout
from candlewick.photometry.salt.options import Photometry
from candlewick.pipeline.plan import WORK, Plan, Wildcards

_OF_READING = {"light_curves", "calibration", "subsurvey", "sample", "mw_ebv", "vpec"}
_OF_READING |= set(Layout.model_fields)


class SaltPlan:
    def __init__(self, plan: Plan) -> None:
        self._datasets = plan.photometry

    def _dataset(self, wildcards: Wildcards) -> Photometry:
        return self._datasets[wildcards.dataset]

    def pages(self) -> list[str]:
        return [f"{SALT}/{name}/light_curves.html" for name in self._datasets]

    def settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._dataset(wildcards).plain()

    def fitting(self, wildcards: Wildcards) -> dict[str, Any]:
        later = {"quality", "mw_scale_error", *OF_CATALOGUE}
        return self._dataset(wildcards).model_dump(mode="json", exclude=later)

    def reading(self, wildcards: Wildcards) -> dict[str, Any]:
        """Only what decides this survey's points, so that other changes do not read it again."""
        keys: dict[str, Any] = dict.fromkeys(("surface", "collection", "metadata"), True)
        keys |= {"surveys": {wildcards.survey: _OF_READING}, "reference": True}
        given = self._dataset(wildcards).model_dump(mode="json", include=keys)
        if given["reference"]:
            named = given["reference"]["surveys"].items()
            given["reference"]["surveys"] = {k: v for k, v in named if k == wildcards.survey}
        return given

    def _collections(self, settings: Photometry) -> list[str]:
        return [f"{WORK}/collections/{name}" for name in settings.collections()]

    def survey_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        from candlewick.photometry.salt import curves

        settings = Photometry(**self.reading(wildcards))
        local = [] if settings.collection else curves.files_of(settings, wildcards.survey)
        return {"files": local, "collections": self._collections(settings)}

    def calibration_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        from candlewick.photometry.salt import calibration

        settings = self._dataset(wildcards)
        local = [] if settings.collection else calibration.files_of(settings)
        return {"files": local, "collections": self._collections(settings)}

    def curves(self, wildcards: Wildcards) -> list[str]:
        surveys = self._dataset(wildcards).surveys
        return [f"{WORK}/salt/{wildcards.dataset}/curves/{name}.npz" for name in surveys]

    def chunks(self, wildcards: Wildcards) -> list[str]:
        numbers = range(self._dataset(wildcards).chunks)
        return [f"{WORK}/salt/{wildcards.dataset}/chunk_{number}.npz" for number in numbers]
