"""`model: unity_dust`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from candlewick.models.method import Fitted, Row, Settings, TableMethod, lazily
from candlewick.models.unity_dust.options import DustSurvey, UnityDust

if TYPE_CHECKING:
    import pandas as pd

    from candlewick.data.table import Table
    from candlewick.inference.posterior import Posterior
    from candlewick.inference.problem import Problem
    from candlewick.survey.population import SelectedSample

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

    prepare = lazily("candlewick.models.unity_dust.prepare.prepare")
    figures = lazily("candlewick.models.unity_dust.plot.figures")
    simulate = lazily("candlewick.models.unity_dust.simulate.simulate")
    studies = lazily("candlewick.models.unity_dust.calibration.studies")
    trials = lazily("candlewick.models.unity_dust.calibration.trials")
    closest_problem = lazily("candlewick.models.unity_dust.prepare.prepare")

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

    def populations(
        self, table: Table, options: UnityDust, problem: Problem
    ) -> Mapping[str, SelectedSample]:
        from candlewick.models.unity_dust.population import populations

        return populations(table, options, weighed=problem)


METHOD = UnityDustMethod()
