"""The plans of UNITY's and BEAMS's own rules, answered by `StudyPlan` for users' Snakefiles."""

from typing import Any

from candlewick.pipeline.plan import Plan, Wildcards, any_of
from candlewick.pipeline.plan_studies import OWN_JOBS, StudyPlan, is_repeated, is_reweighted


class _OfOneModel(StudyPlan):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.posteriors, self.simulation = plan.posteriors, plan.simulation

    def _parts(self, wildcards: Wildcards) -> list[str]:
        return self.parts(wildcards) if is_repeated(self._plan.analysis(wildcards)) else []

    def _members(self, wildcards: Wildcards) -> list[int]:
        size = self._plan.analysis(wildcards).own_members()
        return list(range(int(wildcards.part) % OWN_JOBS, size, OWN_JOBS))


class BeamsPlan(_OfOneModel):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.analyses, self.toy = plan.of_model("beams"), plan.simulation

    def variant(self, wildcards: Wildcards) -> dict[str, Any]:
        return dict(self.fits(wildcards)[wildcards.variant])

    def fits(self, wildcards: Wildcards) -> dict[str, Any]:
        analysis: Any = self._plan.analysis(wildcards)
        return {name: options.plain() for name, options in analysis.fits().items()}

    ensemble_parts = _OfOneModel._parts
    draws = _OfOneModel._members


class UnityPlan(_OfOneModel):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        own = {name: one for name, one in plan.analyses.items() if one.model == "unity"}
        self.varied = any_of(name for name, one in own.items() if not is_repeated(one))
        self.repeated = any_of(name for name, one in own.items() if is_repeated(one))
        self.reweighted = any_of(name for name, one in own.items() if is_reweighted(one))
        self.toys = plan.of_model("selection")
        self.not_toys = any_of(k for k, v in plan.analyses.items() if v.model != "selection")

    def cases(self, wildcards: Wildcards) -> dict[str, Any]:
        cases, named = super().cases(wildcards), dict(wildcards.items())
        return cases if named.keys() & {"survey", "variant"} else {"main": cases["main"]}

    def models(self, wildcards: Wildcards) -> dict[str, str]:
        models = {case["model"] for case in self.cases(wildcards).values()}
        return {model: self._plan.compiled_model(model) for model in sorted(models)}

    surveys = toy_parts = _OfOneModel._parts
    realisations = _OfOneModel._members
