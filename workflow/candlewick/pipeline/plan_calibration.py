"""What the rules of the `calibration` target need to know."""

from candlewick.core import seeds
from candlewick.models.methods import module_of
from candlewick.pipeline import sources
from candlewick.pipeline.plan import WORK, Plan, Wildcards

CALIBRATION = "results/_calibration"
PER_JOB = 10  # replicates, which take seconds each


class CalibrationPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._size = plan, plan.config.calibration.replicates
        self.models = list(dict.fromkeys(plan.config.calibration.models))
        parts = range(-(-self._size // PER_JOB))
        self.parts = [f"{WORK}/calibration/{m}/{part}.json" for m in self.models for part in parts]

    def code(self, script: str, *models: str) -> list[str]:
        return sources.python_code(script, *(module_of(m, "calibration") for m in models))

    def part_code(self, wildcards: Wildcards) -> list[str]:
        return self.code("calibration_part", wildcards.model)

    def compiled(self, wildcards: Wildcards) -> list[str]:
        """The near-infrared model is calibrated through its Gibbs sampler, and needs no Stan."""
        model = wildcards.model
        return [] if model == "nir" else [f"{WORK}/stan/{self._plan.engine}/{model}"]

    def seeds(self, wildcards: Wildcards) -> dict[int, int]:
        """Replicate -> its seed. Asking for more replicates keeps those that are done."""
        first, seed = PER_JOB * int(wildcards.part), self._plan.config.seed
        numbers = range(first + 1, min(first + PER_JOB, self._size) + 1)
        return {n: seeds.derive(seed, "calibration", wildcards.model, n) for n in numbers}
