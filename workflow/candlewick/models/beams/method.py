"""`model: beams`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from candlewick.core.options import Options
from candlewick.models.beams.options import Beams, Ensemble, Survey, Toy
from candlewick.models.method import Fitted, Repeats, Row, Settings, TableMethod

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


class BeamsMethod(TableMethod[Beams]):
    name = "beams"
    options = Beams
    data = "table"
    simulators = {"beams": Survey, "beams_toy": Toy}
    takes_laplace = True
    calibrated_by = "stan"
    ensemble = Ensemble
    examples = (
        {
            "cosmology": "w0wa",
            "populations": {
                "ibc": {"probability": "p_ibc", "offset": "linear"},
                "ii": {"offset": "pade", "tied": False},
            },
        },
        {"probabilities": "shift", "distances": "bins", "bins": 2, "catch_all": False},
        {
            "probabilities": "global",
            "distances": "constant",
            "populations": {"non_ia": {"offset": "constant"}},
            "sigma_ia": 0,
        },
        {"estimator": "weighted"},
    )

    def needs_hubble_flow(self, options: Beams) -> bool:
        return options.distances != "constant"

    def prepare(self, table: Table, options: Beams) -> Problem:
        from candlewick.models.beams.prepare import prepare

        return prepare(table, options)

    def supernovae(
        self, table: Table, options: Beams, problem: Problem, posterior: Posterior
    ) -> pd.DataFrame:
        from candlewick.models.beams.summarise import supernovae

        return supernovae(table, options, problem, posterior)

    def metrics(self, fitted: Fitted[Beams], rows: pd.DataFrame, settings: Settings) -> Row:
        from candlewick.models.beams.summarise import metrics

        return metrics(rows)

    def comparison_row(self, table: Table, options: Beams, posterior: Posterior) -> Row:
        from candlewick.models.beams.mixture import describe

        return describe(table, options, posterior)

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.models.beams.plot import figures

        return figures(result)

    def simulate(self, options: Survey | Toy, seed: int) -> Simulation:
        from candlewick.models.beams.simulate import survey, toy

        return toy(options, seed) if isinstance(options, Toy) else survey(options, seed)

    def studies(self) -> Mapping[str, Study]:
        from candlewick.models.beams.ensembles import STUDIES

        return STUDIES

    def trials(self, seed: int, load_model: Loader | None) -> Mapping[str, Trial]:
        from candlewick.models.beams.ensembles import trials

        assert load_model
        return trials(seed, load_model)

    def members(self, options: Beams, ensemble: Options | None) -> int:
        if not isinstance(ensemble, Ensemble):
            return 0
        if options.distances != "constant":
            raise ValueError("an `ensemble` has one bin, so set options.distances to constant")
        return max(ensemble.draws, ensemble.comparisons)

    def member(self, load_model: Loader, repeats: Repeats, number: int) -> Mapping[str, list[Row]]:
        from candlewick.models.beams.ensembles import member

        toy, options = Toy(**repeats.simulation), Beams(**repeats.options)
        sizes, seed = Ensemble(**repeats.ensemble or {}), repeats.seed("ensemble")
        return {"fits": list(member(load_model, toy, options, sizes, seed, number))}

    def tabulate(self, fits: pd.DataFrame) -> pd.DataFrame:
        from candlewick.models.beams.summarise import tabulate

        return tabulate(fits)


METHOD = BeamsMethod()
