"""What the rules of the `calibration` target need to know."""

from candlewick.core import seeds
from candlewick.models import registry
from candlewick.pipeline.plan import WORK, Plan, Wildcards, code_of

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
