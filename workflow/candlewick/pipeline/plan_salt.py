"""What the rules that fit optical light curves need to know."""

from typing import Any

from candlewick.pipeline.plan import WORK, Plan, Wildcards
from candlewick.pipeline.stages.salt import SALT
from candlewick.salt_fit import locations
from candlewick.salt_fit.options import Photometry

SALT_TABLES = ("catalogue", "systematics", "failed", "unused", "reference")
_OF_READING = {"light_curves", "calibration", "subsurvey", "sample"}
_OF_READING |= {"columns", "sheet", "encoding", "reject_flags"}


class SaltPlan:
    def __init__(self, plan: Plan) -> None:
        self._datasets = plan.photometry

    def _dataset(self, wildcards: Wildcards) -> Photometry:
        return self._datasets[wildcards.dataset]

    def summaries(self) -> list[str]:
        return [f"{SALT}/{name}/salt.json" for name in self._datasets]

    def settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._dataset(wildcards).plain()

    def fitting(self, wildcards: Wildcards) -> dict[str, Any]:
        later = {"quality", "mw_scale_error", "discovery_bands", "systematic_groups", "credit"}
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
        return [f"{WORK}/collections/{name}" for name in locations.collections_of(settings)]

    def survey_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        from candlewick.data.photometry import snana_folders

        settings, local = Photometry(**self.reading(wildcards)), []
        if not settings.collection:
            local = snana_folders.listing(
                settings.surveys[wildcards.survey].light_curves
            ).every_file()
            local += [settings.metadata] if settings.metadata else []
            local += [settings.reference.file] if settings.reference else []
        return {"files": local, "collections": self._collections(settings)}

    def calibration_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        from candlewick.salt_fit import bands, fitopts, surface

        settings = self._dataset(wildcards)
        local: list[str] = []
        if not settings.collection:
            others = (one.surface for one in fitopts.alternatives(settings, []).values())
            for folder in filter(None, [settings.surface, *others]):
                if not locations.is_public(folder):
                    local += map(str, surface.files_of(folder)[1].values())
            for survey in settings.surveys.values():
                local += bands.files_of(survey.calibration)
            local += filter(None, [settings.fitopts])
        return {"files": list(dict.fromkeys(local)), "collections": self._collections(settings)}

    def curves(self, wildcards: Wildcards) -> list[str]:
        surveys = self._dataset(wildcards).surveys
        return [f"{WORK}/salt/{wildcards.dataset}/curves/{name}.npz" for name in surveys]

    def chunks(self, wildcards: Wildcards) -> list[str]:
        numbers = range(self._dataset(wildcards).chunks)
        return [f"{WORK}/salt/{wildcards.dataset}/chunk_{number}.npz" for number in numbers]
