"""What the rules of UNITY's further fits, and of reweighting, need to know."""

from typing import Any

from candlewick.config.config_unity import Case
from candlewick.config.schema import UnityAnalysis
from candlewick.pipeline.plan import WORK, Plan, Wildcards, any_of
from candlewick.selection.options import Reweighting

TOY_JOBS = 4
_OF_A_FIT = {"dataset", "cuts", "options", "sampler", "blinding_key"}


class UnityPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._all = {k: v for k, v in plan.analyses.items() if isinstance(v, UnityAnalysis)}
        self.varied = any_of(k for k, v in self._all.items() if not v.ensemble)
        self.repeated = any_of(k for k, v in self._all.items() if v.ensemble)
        self.reweighted = any_of(k for k, v in self._all.items() if v.reweight)
        self.toys = any_of(k for k, v in plan.analyses.items() if v.model == "selection")
        self.not_toys = any_of(k for k, v in plan.analyses.items() if v.model != "selection")
        self.posteriors, self.simulation = plan.posteriors, plan.simulation  # released names

    def _cases(self, wildcards: Wildcards) -> dict[str, Case]:
        """Those of a job: one variant, an ensemble's all, or else the main fit."""
        cases, named = self._all[wildcards.analysis].cases(), dict(wildcards.items())
        name = named.get("variant", "main")
        return cases if "survey" in named else {name: cases[name]}

    def cases(self, wildcards: Wildcards) -> dict[str, Any]:
        return {name: case.plain() for name, case in self._cases(wildcards).items()}

    def models(self, wildcards: Wildcards) -> dict[str, str]:
        models = {case.model for case in self._cases(wildcards).values()}
        return {model: f"{WORK}/stan/{self._plan.engine}/{model}" for model in sorted(models)}

    def surveys(self, wildcards: Wildcards) -> list[str]:
        ensemble = self._all[wildcards.analysis].ensemble
        numbers = range(1, ensemble.surveys + 1) if ensemble else ()
        return [f"{WORK}/fits/{wildcards.analysis}/survey_{number}.json" for number in numbers]

    def _reweightings(self, wildcards: Wildcards) -> list[Reweighting]:
        return [case.reweight for case in self._cases(wildcards).values() if case.reweight]

    def event_sources(self, wildcards: Wildcards) -> dict[str, Any]:
        names = sorted({name for one in self._reweightings(wildcards) for name in one.datasets()})
        return {name: self._plan.datasets[name].plain() for name in names}

    def selection_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """The lists of events, in the order of `event_sources`, and the user's own functions."""
        lists = [
            source["file"] if isinstance(source["file"], str) else f"{WORK}/fetched/{name}"
            for name, source in self.event_sources(wildcards).items()
        ]
        own = sorted({path for one in self._reweightings(wildcards) for path in one.files()})
        return {"events": lists, "functions": own}

    def first_fit(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """The posterior of an analysis that is this one without its weights, or else chains."""
        own = self._all[wildcards.analysis].model_dump(include=_OF_A_FIT)
        twins = [
            f"results/{name}/posterior.nc"
            for name, other in self._all.items()
            if not other.reweight and other.model_dump(include=_OF_A_FIT) == own
        ]
        return {"twin": twins[:1], "chains": [] if twins else self._plan.chains(wildcards)}

    def chunks(self, wildcards: Wildcards) -> list[str]:
        numbers = range(self._reweightings(wildcards)[0].chunks)
        return [f"{WORK}/fits/{wildcards.analysis}/weights_{number}.npz" for number in numbers]

    def toy_parts(self, wildcards: Wildcards) -> list[str]:
        folder = f"{WORK}/fits/{wildcards.analysis}"
        return [f"{folder}/toys_{part}" for part in range(min(TOY_JOBS, self._size(wildcards)))]

    def realisations(self, wildcards: Wildcards) -> list[int]:
        return list(range(int(wildcards.part), self._size(wildcards), TOY_JOBS))

    def _size(self, wildcards: Wildcards) -> int:
        return int(self._plan.analysis(wildcards).plain()["options"]["realisations"])
