"""`model: unity_dust`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from candlewick.models.method import Fitted, Row, Settings, TableMethod
from candlewick.models.unity_dust.options import DustSurvey, UnityDust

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

_PARTS = ("colour_offsets", "normalise_cuts", "outliers", "selection", "systematics")
BARE = {
    **dict.fromkeys((*_PARTS, "contaminants"), False),
    "dispersion": "grey",
    "host_step": "none",
}
FIXED_LIMIT = {"selection": True, "default_limit": {"mode": "fixed", "limit": 25}}


class UnityDustMethod(TableMethod[UnityDust]):
    name = "unity_dust"
    options = UnityDust
    data = "salt2"
    simulators = {"unity_dust": DustSurvey}
    starts_at_peak = True
    calibrated_by = "stan"
    examples = (
        {"cosmology": "w0wa", "mode_shares": "catalogue"},
        {"stretch": "skewed", "populations": "anchors", "offset_slope": "between"},
        BARE,
        BARE | FIXED_LIMIT | {"stretch": "skewed"},
        {"contaminants": True, "distance_bins": 4, "host_step": "constant", "offset_slope": "dust"},
    )

    def prepare(self, table: Table, options: UnityDust) -> Problem:
        from candlewick.models.unity_dust.prepare import prepare

        return prepare(table, options)

    def supernovae(
        self, table: Table, options: UnityDust, problem: Problem, posterior: Posterior
    ) -> pd.DataFrame:
        from candlewick.models.unity_dust.summarise import supernovae

        return supernovae(table, options, posterior)

    def metrics(self, fitted: Fitted[UnityDust], rows: pd.DataFrame, settings: Settings) -> Row:
        from candlewick.models.unity_dust.summarise import checks_of_fit

        return checks_of_fit(fitted.table, fitted.options, fitted.posterior)

    def export(self, fitted: Fitted[UnityDust], folder: Path) -> None:
        from candlewick.models.unity_dust.summarise import write

        write(fitted.table, fitted.options, fitted.posterior, folder)

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.models.unity_dust.plot import figures

        return figures(result)

    def simulate(self, options: DustSurvey, seed: int) -> Simulation:
        from candlewick.models.unity_dust.simulate import simulate

        return simulate(options, seed)

    def studies(self) -> Mapping[str, Study]:
        from candlewick.models.unity_dust.calibration import STUDIES

        return STUDIES

    def trials(self, seed: int, load_model: Loader | None) -> Mapping[str, Trial]:
        from candlewick.models.unity_dust.calibration import trials

        assert load_model
        return trials(seed, load_model)

    def populations(
        self, table: Table, options: UnityDust, problem: Problem
    ) -> Mapping[str, SelectedSample]:
        from candlewick.models.unity_dust.population import populations

        return populations(table, options, weighed=problem)

    def closest_problem(
        self, table: Table, options: UnityDust, cuts: Mapping[str, SampleCut]
    ) -> Problem:
        from candlewick.models.unity_dust.prepare import prepare

        return prepare(table, options, cuts)


METHOD = UnityDustMethod()
