"""What the rules of validation need to know."""

from typing import Any

from candlewick.analysis.setup import local_files
from candlewick.data.options import Simulated
from candlewick.models import registry
from candlewick.pipeline.plan import WORK, Plan, Wildcards
from candlewick.pipeline.sources import hook_code
from candlewick.studies.options import Validation
from candlewick.survey.simulated import Observing

PER_JOB = 4  # simulated surveys, which take seconds each


class ValidationPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._surveys = {name: setup.known_surveys() for name, setup in plan.setups.items()}
        self.analyses = plan.served_by("posterior", lambda one: one.validated())

    def _given(self, wildcards: Wildcards) -> Validation:
        found = self._plan.analysis(wildcards).validated()
        assert found
        return found

    def _per_job(self, wildcards: Wildcards) -> int:
        return 1 if self._given(wildcards).truth else PER_JOB

    def correct(self, wildcards: Wildcards) -> bool:
        return self._given(wildcards).correct

    def check(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._plan.setup(wildcards).check().plain()

    def observed(self, wildcards: Wildcards) -> dict[str, Any]:
        setup = self._plan.setup(wildcards)
        own = self._plan.photometry.get(setup.analysis.dataset)
        return setup.observed().plain() | {"photometry": own.plain() if own else None}

    def parts(self, wildcards: Wildcards) -> list[str]:
        size = -(-len(self._surveys[wildcards.analysis]) // self._per_job(wildcards))
        return [f"{WORK}/fits/{wildcards.analysis}/validation_{n + 1}.json" for n in range(size)]

    def surveys(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        """Those of one job. Asking for more surveys keeps the jobs that are done."""
        size = self._per_job(wildcards)
        own = self._surveys[wildcards.analysis][size * (int(wildcards.part) - 1) :][:size]
        return [survey.plain() for survey in own]

    def condition_files(self, wildcards: Wildcards) -> dict[str, Any]:
        """Gathering a collection leaves it in the cache, where a simulation finds it."""
        dataset, named = self._plan.analysis(wildcards).dataset, self._given(wildcards).conditions
        if not named and (own := self._plan.photometry.get(dataset)):
            return {"collections": [f"{WORK}/collections/{one}" for one in own.collections()]}
        if not named and (recorded := self._plan.needed_by(dataset)):
            return recorded
        named = named or Observing()
        fetched = [f"{WORK}/collections/{one}" for one in named.collections()]
        return {"files": named.files(), "collections": fetched}

    def part_code(self, wildcards: Wildcards) -> list[str]:
        sources = (one["source"] for one in self.surveys(wildcards))
        makers = [registry.simulators()[one["simulator"]] for one in sources if "simulator" in one]
        fitting = set(self._plan.code("validation_part", "replicator")(wildcards))
        return sorted(fitting.union(*(hook_code(maker, "simulate") for maker in makers)))

    def part_files(self, wildcards: Wildcards) -> dict[str, Any]:
        if listed := self._plan.setup(wildcards).known:
            name, source = listed[int(wildcards.part) - 1]
            if name and isinstance(source, Simulated):  # the job makes it, as `cw.fit` would
                return self._plan.needed_by(name)
            return self._plan.files_of(name) if name else dict(local_files(source))
        folder = f"{WORK}/fits/{wildcards.analysis}"
        made = {"posterior": f"{folder}/first_posterior.nc", "schedule": f"{folder}/schedule.csv"}
        return made | self.condition_files(wildcards)
