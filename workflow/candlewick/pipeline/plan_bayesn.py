"""What the rule that fits BayeSN to light curves needs to know."""

from typing import Any

from candlewick.core.paths import BAYESN
from candlewick.photometry.bayesn.options import OF_TABLE, Trained
from candlewick.pipeline.plan import WORK, Plan, Wildcards


class BayesnPlan:
    def __init__(self, plan: Plan) -> None:
        self._datasets = {k: v for k, v in plan.config.datasets.items() if isinstance(v, Trained)}

    def pages(self) -> list[str]:
        return [f"{BAYESN}/{name}/light_curves.html" for name in self._datasets]

    def settings(self, wildcards: Wildcards) -> dict[str, Any]:
        given = self._datasets[wildcards.dataset].plain()
        return {key: value for key, value in given.items() if key not in OF_TABLE}

    def files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        from candlewick.photometry.bayesn import distances

        settings = self._datasets[wildcards.dataset]
        fetched = [f"{WORK}/collections/{name}" for name in settings.collections()]
        return {"files": distances.files_of(settings), "collections": fetched}
