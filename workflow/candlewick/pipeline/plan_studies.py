"""What the rules of variants, ensembles, reweighting and calibration need to know."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from candlewick.analysis.options import Analysis, TableAnalysis
from candlewick.analysis.setup import local_files
from candlewick.models import registry
from candlewick.models.method import Repeats
from candlewick.pipeline.plan import WORK, Plan, Wildcards, code_of
from candlewick.pipeline.sources import hook_code
from candlewick.studies.options import Case

CALIBRATION = "results/_calibration"
PER_JOB = 10  # replicates of a calibration, which take seconds each
OWN_JOBS = 4  # that share a model's own ensemble, whose members take about a second each
_OF_A_FIT = {"model", "dataset", "cuts", "options", "sampler", "blinding_key"}
_REWEIGHTING = ("populations", "closest_problem")


def _is_reweighted(analysis: Analysis) -> bool:
    return getattr(analysis, "reweight", None) is not None


def _has_one_fit(analysis: Analysis) -> bool:
    return not (_is_reweighted(analysis) or analysis.validated())


def _of_first_fit(analysis: Analysis) -> Any:
    """All that decides it. Variants can change how far a blinded table is moved."""
    moved = analysis.blinded() if isinstance(analysis, TableAnalysis) else {}
    return analysis.model_dump(include=_OF_A_FIT), moved


def _is_repeated(analysis: Analysis) -> bool:
    return bool(analysis.own_members() or getattr(analysis, "ensemble", None))


class StudyPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._surveys = {name: setup.surveys() for name, setup in plan.setups.items()}
        # Wildcard constraints.
        self.reweighted = plan.served_by("posterior", _is_reweighted)
        self.fitted_once = plan.served_by("posterior", _has_one_fit)
        self.repeated = plan.served_by("ensemble", _is_repeated)
        self.varied = plan.served_by("summarise", lambda one: not _is_repeated(one))

    def _cases(self, wildcards: Wildcards, only: str | None = None) -> dict[str, Case]:
        """Those of a job: `only` that one, or its variant, or else all."""
        analysis, only = self._plan.analysis(wildcards), only or wildcards.get("variant")
        cases = {} if analysis.own_members() else analysis.cases()
        return {only: cases[only]} if only else cases

    def cases(self, wildcards: Wildcards) -> dict[str, Any]:
        return {name: case.plain() for name, case in self._cases(wildcards).items()}

    def _models(self, wildcards: Wildcards) -> list[str]:
        named = {case.model for case in self._cases(wildcards).values()}
        return sorted(named or [self._plan.analysis(wildcards).model])

    def models(self, wildcards: Wildcards) -> dict[str, str]:
        """Inputs: each model's compiled program."""
        return {f"stan_{one}": self._plan.compiled_model(one) for one in self._models(wildcards)}

    def code(self, script: str, *hooks: str) -> Callable[[Wildcards], list[str]]:
        """The code of `script`, with that of those hooks of every model that the job fits."""

        def of(wildcards: Wildcards) -> list[str]:
            cases = self._cases(wildcards).values()
            weighs = "prepare" in hooks and any(case.reweight for case in cases)
            return code_of(script, self._models(wildcards), *hooks, *_REWEIGHTING * weighs)

        return of

    def posteriors(self, wildcards: Wildcards) -> list[str]:
        """The files of the main fit, and of each variant."""
        folder, (_, *variants) = f"results/{wildcards.analysis}", self._cases(wildcards)
        return [f"{folder}/posterior.nc", *(f"{folder}/variants/{name}.nc" for name in variants)]

    def comparison(self, wildcards: Wildcards) -> list[str]:
        """The table of an analysis's further fits, if it has any."""
        has_more = len(self._cases(wildcards)) > 1 or _is_repeated(self._plan.analysis(wildcards))
        return [f"results/{wildcards.analysis}/comparison.csv"] * has_more

    def main_case(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._cases(wildcards)["main"].plain()

    def left_out(self, wildcards: Wildcards) -> list[str]:
        """The table of the fits that each leave out a sample, if they are asked for."""
        is_asked = getattr(self._plan.analysis(wildcards), "leave_one_out", None) is not None
        return [f"results/{wildcards.analysis}/leave_one_out.csv"] * is_asked

    # Ensembles

    def parts(self, wildcards: Wildcards) -> list[str]:
        own = min(OWN_JOBS, self._plan.analysis(wildcards).own_members())
        numbers = range(1, (own or len(self._surveys[wildcards.analysis])) + 1)
        return [f"{WORK}/fits/{wildcards.analysis}/ensemble_{n}.json" for n in numbers]

    def own_model(self, wildcards: Wildcards) -> str | None:
        analysis = self._plan.analysis(wildcards)
        return analysis.model if analysis.own_members() else None

    def repeats(self, wildcards: Wildcards) -> dict[str, Any]:
        given = self._plan.settings(wildcards)
        settings = given["options"], given["source"]["options"], given.get("ensemble")
        return asdict(Repeats(wildcards.analysis, given["seed"], *settings, given["sampler"]))

    def part(self, wildcards: Wildcards) -> dict[str, Any]:
        """What one job of an ensemble fits."""
        analysis, index = self._plan.analysis(wildcards), int(wildcards.part) - 1
        if size := analysis.own_members():
            # They interleave, because the first few may have the most fits.
            members = list(range(index, size, OWN_JOBS))
            return {"model": analysis.model, "members": members, "repeats": self.repeats(wildcards)}
        return self._surveys[wildcards.analysis][index].plain()

    def part_files(self, wildcards: Wildcards) -> dict[str, Any]:
        if not (listed := self._plan.setup(wildcards).listed):
            return self._plan.needed_by(self._plan.analysis(wildcards).dataset)
        name, source = listed[int(wildcards.part) - 1]
        return self._plan.files_of(name) if name else dict(local_files(source))

    def part_code(self, wildcards: Wildcards) -> list[str]:
        if model := self.own_model(wildcards):
            return code_of("ensemble_part", [model], "member")
        simulator = self._plan.source(wildcards).get("simulator")
        making = hook_code(registry.simulators()[simulator], "simulate") if simulator else []
        fitting = self.code("ensemble_part", "prepare", "comparison_row")(wildcards)
        return sorted({*fitting, *making})

    # Reweighting

    def event_sources(self, wildcards: Wildcards, only: str | None = None) -> dict[str, Any]:
        return self._plan.setup(wildcards).event_sources(self._cases(wildcards, only).values())

    def selection_files(
        self, wildcards: Wildcards, only: str | None = None
    ) -> dict[str, list[str]]:
        """The lists of events, in the order of `event_sources`, and the user's own functions."""
        lists = [
            source["file"] if isinstance(source["file"], str) else f"{WORK}/fetched/{name}"
            for name, source in self.event_sources(wildcards, only).items()
        ]
        cases = self._cases(wildcards, only).values()
        own = {path for case in cases if case.reweight for path in case.reweight.files()}
        return {"events": lists, "functions": sorted(own)}

    def weighing_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """What the jobs of a main fit's weights read."""
        return self.selection_files(wildcards, "main")

    def weighing(self, wildcards: Wildcards) -> dict[str, Any]:
        """And their settings."""
        return {
            "case": self.main_case(wildcards),
            "engine": self._plan.engine,
            "events": self.event_sources(wildcards, "main"),
            "seed": self._plan.seeds.reweight,
        }

    def first_fit(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """The posterior of an analysis that is this one without its weights, or else chains."""
        own = _of_first_fit(self._plan.analysis(wildcards))
        for name, other in self._plan.analyses.items():
            if _has_one_fit(other) and _of_first_fit(other) == own:
                return {"twin": [f"results/{name}/posterior.nc"], "chains": [], "started": []}
        started = [self._plan.started(wildcards)]
        return {"twin": [], "chains": self._plan.chains(wildcards), "started": started}

    def chunks(self, wildcards: Wildcards) -> list[str]:
        numbers = range(self._plan.setting("reweight")(wildcards)["chunks"])
        return [f"{WORK}/fits/{wildcards.analysis}/weights_{number}.npz" for number in numbers]


class CalibrationPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._size = plan, plan.config.calibration.replicates
        self.models = list(dict.fromkeys(plan.config.calibration.models))
        parts = range(-(-self._size // PER_JOB))
        self.parts = [f"{WORK}/calibration/{m}/{part}.json" for m in self.models for part in parts]

    def code(self, script: str, *models: str) -> list[str]:
        return code_of(script, models, "studies", "trials")

    def part_code(self, wildcards: Wildcards) -> list[str]:
        return self.code("calibration_part", wildcards.model)

    def compiled(self, wildcards: Wildcards) -> list[str]:
        needs_stan = registry.get(wildcards.model).calibrated_by == "stan"
        return [self._plan.compiled_model(wildcards.model)] * needs_stan

    def seeds(self, wildcards: Wildcards) -> dict[int, int]:
        """Replicate -> its seed. Asking for more replicates keeps those that are done."""
        first = PER_JOB * int(wildcards.part)
        numbers = range(first + 1, min(first + PER_JOB, self._size) + 1)
        return {n: self._plan.seeds.calibration(wildcards.model, n) for n in numbers}
