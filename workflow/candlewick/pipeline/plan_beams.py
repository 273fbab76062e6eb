"""What the rules of BEAMS's variants and toy ensemble need to know."""

from typing import Any

from candlewick.config.schema import BeamsAnalysis
from candlewick.pipeline.plan import WORK, Plan, Wildcards, any_of

ENSEMBLE_JOBS = 4


class BeamsPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._analyses = {k: v for k, v in plan.analyses.items() if isinstance(v, BeamsAnalysis)}
        self.analyses = any_of(self._analyses)
        self.posteriors, self.toy = plan.posteriors, plan.simulation  # released names

    def variant(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._analyses[wildcards.analysis].fits()[wildcards.variant].plain()

    def fits(self, wildcards: Wildcards) -> dict[str, Any]:
        """Name -> options of the main fit and of each variant, in the order of `posteriors`."""
        return {k: v.plain() for k, v in self._analyses[wildcards.analysis].fits().items()}

    def ensemble_parts(self, wildcards: Wildcards) -> list[str]:
        parts = range(ENSEMBLE_JOBS if self._analyses[wildcards.analysis].ensemble else 0)
        return [f"{WORK}/fits/{wildcards.analysis}/ensemble_{part}.json" for part in parts]

    def draws(self, wildcards: Wildcards) -> list[int]:
        """One job's draws. They interleave, because the first few have the most cases."""
        ensemble = self._analyses[wildcards.analysis].ensemble
        size = max(ensemble.draws, ensemble.comparisons) if ensemble else 0
        return list(range(int(wildcards.part), size, ENSEMBLE_JOBS))
