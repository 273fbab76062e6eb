"""`model: unity`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from candlewick.models.method import Fitted, Row, Settings, TableMethod
from candlewick.models.unity.options import Survey, Unity

if TYPE_CHECKING:
    import pandas as pd

    from candlewick.data.simulation import Simulation
    from candlewick.data.table import Table
    from candlewick.inference.coverage import Study, Trial
    from candlewick.inference.engine import Loader
    from candlewick.inference.posterior import Posterior
    from candlewick.inference.problem import Problem
    from candlewick.reporting.result import Result
    from candlewick.reporting.theme import Captioned
    from candlewick.survey.population import SelectedSample
    from candlewick.survey.selection import SampleCut

_PARTS = ("broken_alpha", "broken_beta", "outliers", "selection", "skew_colour", "systematics")
BARE = {
    **dict.fromkeys((*_PARTS, "contaminants"), False),
    "dispersion": "none",
    "host_step": "none",
}
FITTED = dict.fromkeys(("fit_colour_break", "fit_outliers", "contaminants"), True)


class UnityMethod(TableMethod[Unity]):
    name = "unity"
    options = Unity
    data = "salt2"
    simulators = {"unity": Survey}
    calibrated_by = "stan"
    examples = (
        {"cosmology": "w0wa", "default_limit": {"b": -1}, "efficiency": "gaussian"},
        {"default_limit": {"limit": 25}, "host_step": "constant"},
        BARE,
        FITTED | {"distance_bins": 4},
    )

    def prepare(self, table: Table, options: Unity) -> Problem:
        from candlewick.models.unity.prepare import prepare

        return prepare(table, options)

    def supernovae(
        self, table: Table, options: Unity, problem: Problem, posterior: Posterior
    ) -> pd.DataFrame:
        from candlewick.models.unity.summarise import supernovae

        return supernovae(table, options, problem, posterior)

    def metrics(self, fitted: Fitted[Unity], rows: pd.DataFrame, settings: Settings) -> Row:
        from candlewick.models.unity.summarise import checks_of_fit

        return checks_of_fit(fitted.table, fitted.problem, fitted.posterior, dict(settings))

    def export(self, fitted: Fitted[Unity], folder: Path) -> None:
        from candlewick.models.common.unity_summary import export_bins

        export_bins(fitted.table, fitted.posterior, folder)

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.models.unity.plot import figures

        return figures(result)

    def simulate(self, options: Survey, seed: int) -> Simulation:
        from candlewick.models.unity.simulate import simulate

        return simulate(options, seed)

    def studies(self) -> Mapping[str, Study]:
        from candlewick.models.unity.calibration import STUDIES

        return STUDIES

    def trials(self, seed: int, load_model: Loader | None) -> Mapping[str, Trial]:
        from candlewick.models.unity.calibration import trials

        assert load_model
        return trials(seed, load_model)

    def populations(
        self, table: Table, options: Unity, problem: Problem
    ) -> Mapping[str, SelectedSample]:
        from candlewick.models.unity.population import populations

        return populations(table, options, problem)

    def closest_problem(
        self, table: Table, options: Unity, cuts: Mapping[str, SampleCut]
    ) -> Problem:
        from candlewick.models.unity.prepare import prepare

        return prepare(table, options.model_copy(update={"efficiency": "skewed"}), cuts)


METHOD = UnityMethod()
