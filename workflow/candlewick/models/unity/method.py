"""`model: unity`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from candlewick.models.method import Fitted, Row, Settings, TableMethod, lazily
from candlewick.models.unity.options import Survey, Unity

if TYPE_CHECKING:
    import pandas as pd

    from candlewick.data.table import Table
    from candlewick.inference.problem import Problem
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

    prepare = lazily("candlewick.models.unity.prepare.prepare")
    supernovae = lazily("candlewick.models.unity.summarise.supernovae")
    figures = lazily("candlewick.models.unity.plot.figures")
    simulate = lazily("candlewick.models.unity.simulate.simulate")
    studies = lazily("candlewick.models.unity.calibration.studies")
    trials = lazily("candlewick.models.unity.calibration.trials")
    populations = lazily("candlewick.models.unity.population.populations")

    def metrics(self, fitted: Fitted[Unity], rows: pd.DataFrame, settings: Settings) -> Row:
        from candlewick.models.unity.summarise import checks_of_fit

        return checks_of_fit(fitted.table, fitted.problem, fitted.posterior, dict(settings))

    def export(self, fitted: Fitted[Unity], folder: Path) -> None:
        from candlewick.models.common.unity_summary import export_bins

        export_bins(fitted.table, fitted.posterior, folder)

    def closest_problem(
        self, table: Table, options: Unity, cuts: Mapping[str, SampleCut]
    ) -> Problem:
        from candlewick.models.unity.prepare import prepare

        return prepare(table, options.model_copy(update={"efficiency": "skewed"}), cuts)


METHOD = UnityMethod()
