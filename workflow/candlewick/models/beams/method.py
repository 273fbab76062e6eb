"""`model: beams`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from candlewick.core.options import Options
from candlewick.models.beams.options import Beams, Ensemble, Survey, Toy
from candlewick.models.method import Fitted, Repeats, Row, Settings, TableMethod, lazily

if TYPE_CHECKING:
    import pandas as pd

    from candlewick.data.load import Simulation
    from candlewick.inference.engine import Loader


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

    prepare = lazily("candlewick.models.beams.prepare.prepare")
    supernovae = lazily("candlewick.models.beams.summarise.supernovae")
    comparison_row = lazily("candlewick.models.beams.mixture.describe")
    figures = lazily("candlewick.models.beams.plot.figures")
    studies = lazily("candlewick.models.beams.ensembles.studies")
    trials = lazily("candlewick.models.beams.ensembles.trials")
    tabulate = lazily("candlewick.models.beams.summarise.tabulate")

    def needs_hubble_flow(self, options: Beams) -> bool:
        return options.distances != "constant"

    def metrics(self, fitted: Fitted[Beams], rows: pd.DataFrame, settings: Settings) -> Row:
        from candlewick.models.beams.summarise import metrics
        from candlewick.models.common import redshift_sum

        return metrics(rows) | redshift_sum.metrics(fitted.table, fitted.options, fitted.posterior)

    def simulate(self, options: Survey | Toy, seed: int) -> Simulation:
        from candlewick.models.beams.simulate import survey, toy

        return toy(options, seed) if isinstance(options, Toy) else survey(options, seed)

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


METHOD = BeamsMethod()
