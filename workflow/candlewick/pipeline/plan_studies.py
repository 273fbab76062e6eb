"""What the rules of variants, ensembles and reweighting need to know, for any model."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from candlewick.analysis.options import Analysis, TableAnalysis
from candlewick.core import seeds
from candlewick.data.options import LightCurveFiles, Source
from candlewick.errors import InputError
from candlewick.models import registry
from candlewick.models.method import Repeats
from candlewick.pipeline.plan import WORK, Plan, Wildcards, code_of
from candlewick.studies.options import Case, Surveys
from candlewick.survey.options import Reweighting

OWN_JOBS = 4  # that share a model's own ensemble, whose members take about a second each
_OF_A_FIT = {"model", "dataset", "cuts", "options", "sampler", "blinding_key"}
_REWEIGHTING = ("populations", "closest_problem")


def is_reweighted(analysis: Analysis) -> bool:
    return isinstance(analysis, TableAnalysis) and analysis.reweight is not None


def is_repeated(analysis: Analysis) -> bool:
    return bool(analysis.own_members() or getattr(analysis, "ensemble", None))


class StudyPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._surveys = {name: self._listed(name) for name in plan.analyses}
        # Wildcard constraints.
        self.reweighted = plan.served_by("posterior", is_reweighted)
        self.unweighted = plan.served_by("posterior", lambda one: not is_reweighted(one))
        self.repeated = plan.served_by("ensemble", is_repeated)
        self.varied = plan.served_by("summarise", lambda one: not is_repeated(one))

    def _listed(self, name: str) -> list[tuple[Source, dict[str, str]]]:
        """Each survey of an ensemble over files: how it is read, and its inputs."""
        plan = self._plan
        analysis = plan.analyses[name]
        if not isinstance(ensemble := getattr(analysis, "ensemble", None), Surveys):
            return []
        found = []
        for dataset in ensemble.datasets:
            source = plan.datasets[dataset]
            assert isinstance(source, Source)
            found.append((source, plan.files_of(dataset)))
        for path in LightCurveFiles(light_curves=ensemble.files).paths():
            main = plan.datasets[analysis.dataset]
            assert isinstance(main, Source)
            if main.covariance or main.systematics:
                raise InputError(
                    f"analyses.{name}.ensemble.files: the dataset's covariance or systematics "
                    "belong to one file. Define a dataset for each, and list those as `datasets`."
                )
            found.append((main.model_copy(update={"file": path}), {"file": path}))
        return found

    def _cases(self, wildcards: Wildcards) -> dict[str, Case]:
        """Those of a job: a variant, the main fit for its weights, or else all."""
        analysis, named = self._plan.analysis(wildcards), dict(wildcards.items())
        if not isinstance(analysis, TableAnalysis) or analysis.own_members():
            return {}
        cases = analysis.cases()
        return {named["variant"]: cases[named["variant"]]} if "variant" in named else cases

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
            fits_weights = "prepare" in hooks and self._reweightings(wildcards)
            return code_of(
                script, self._models(wildcards), *hooks, *_REWEIGHTING * bool(fits_weights)
            )

        return of

    # Ensembles

    def parts(self, wildcards: Wildcards) -> list[str]:
        analysis = self._plan.analysis(wildcards)
        size = min(OWN_JOBS, analysis.own_members()) or len(self._surveys[wildcards.analysis])
        size = size or self._plan.setting("ensemble")(wildcards)["surveys"]
        return [f"{WORK}/fits/{wildcards.analysis}/ensemble_{n}.json" for n in range(1, size + 1)]

    def own_model(self, wildcards: Wildcards) -> str | None:
        analysis = self._plan.analysis(wildcards)
        return analysis.model if analysis.own_members() else None

    def repeats(self, wildcards: Wildcards) -> dict[str, Any]:
        given = self._plan.analysis(wildcards).plain()
        settings = given["options"], self._plan.simulation(wildcards), given.get("ensemble")
        return asdict(
            Repeats(wildcards.analysis, self._plan.config.seed, *settings, given["sampler"])
        )

    def part(self, wildcards: Wildcards) -> dict[str, Any]:
        """What one job of an ensemble fits. More surveys keep those that are done."""
        analysis, number = self._plan.analysis(wildcards), int(wildcards.part)
        if size := analysis.own_members():
            # They interleave, because the first few may have the most fits.
            members = list(range(number - 1, size, OWN_JOBS))
            return {"model": analysis.model, "members": members, "repeats": self.repeats(wildcards)}
        given, listed = analysis.plain(), self._surveys[wildcards.analysis]
        job = ("analysis", wildcards.analysis), ("survey", wildcards.part)
        return {
            "source": listed[number - 1][0].plain() if listed else self._plan.source(wildcards),
            "number": number,
            "kind": analysis.table,
            "cuts": analysis.all_cuts(),
            "truth": given["ensemble"]["truth"],
            "cases": self.cases(wildcards),
            "sampler": given["sampler"],
            "seed": seeds.derive(self._plan.config.seed, "survey", *job),
        }

    def part_files(self, wildcards: Wildcards) -> dict[str, str]:
        listed = self._surveys[wildcards.analysis]
        return listed[int(wildcards.part) - 1][1] if listed else {}

    def part_code(self, wildcards: Wildcards) -> list[str]:
        if model := self.own_model(wildcards):
            return code_of("ensemble_part", [model], "member")
        simulator = self._plan.source(wildcards).get("simulator")
        makers = [registry.simulators()[simulator].name] if simulator else []
        fitting = self.code("ensemble_part", "prepare", "comparison_row")(wildcards)
        return sorted({*fitting, *code_of("ensemble_part", makers, "simulate")})

    # Reweighting

    def _reweightings(self, wildcards: Wildcards, main: bool = False) -> list[Reweighting]:
        cases = self._cases(wildcards).items()
        return [c.reweight for name, c in cases if c.reweight and (name == "main" or not main)]

    def event_sources(self, wildcards: Wildcards, main: bool = False) -> dict[str, Any]:
        names = {name for one in self._reweightings(wildcards, main) for name in one.datasets()}
        return {name: self._plan.datasets[name].plain() for name in sorted(names)}

    def selection_files(self, wildcards: Wildcards, main: bool = False) -> dict[str, list[str]]:
        """The lists of events, in the order of `event_sources`, and the user's own functions."""
        lists = [
            source["file"] if isinstance(source["file"], str) else f"{WORK}/fetched/{name}"
            for name, source in self.event_sources(wildcards, main).items()
        ]
        own = {path for one in self._reweightings(wildcards, main) for path in one.files()}
        return {"events": lists, "functions": sorted(own)}

    def weighing_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """What the jobs of a main fit's weights read."""
        return self.selection_files(wildcards, main=True)

    def weighing(self, wildcards: Wildcards) -> dict[str, Any]:
        """And their settings."""
        given = self._plan.analysis(wildcards).plain()
        return {key: given[key] for key in ("model", "options", "reweight")} | {
            "engine": self._plan.engine,
            "events": self.event_sources(wildcards, main=True),
            "seed": self._plan.fit_seed("reweight")(wildcards),
        }

    def first_fit(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """The posterior of an analysis that is this one without its weights, or else chains."""

        def fit_of(analysis: Analysis) -> dict[str, Any]:
            return {key: value for key, value in analysis.plain().items() if key in _OF_A_FIT}

        own = fit_of(self._plan.analysis(wildcards))
        for name, other in self._plan.analyses.items():
            if not is_reweighted(other) and fit_of(other) == own:
                return {"twin": [f"results/{name}/posterior.nc"], "chains": [], "started": []}
        started = [self._plan.started(wildcards)]
        return {"twin": [], "chains": self._plan.chains(wildcards), "started": started}

    def chunks(self, wildcards: Wildcards) -> list[str]:
        numbers = range(self._reweightings(wildcards, main=True)[0].chunks)
        return [f"{WORK}/fits/{wildcards.analysis}/weights_{number}.npz" for number in numbers]


CALIBRATION = "results/_calibration"
PER_JOB = 10  # replicates, which take seconds each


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
        first, seed = PER_JOB * int(wildcards.part), self._plan.config.seed
        numbers = range(first + 1, min(first + PER_JOB, self._size) + 1)
        return {n: seeds.derive(seed, "calibration", wildcards.model, n) for n in numbers}
