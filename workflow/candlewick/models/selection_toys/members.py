"""The toy models as an ensemble, whose first realisation stands as the analysis's own fit."""

from collections.abc import Mapping

import pandas as pd

from candlewick.core import seeds
from candlewick.inference.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.models.method import Repeats, Row
from candlewick.models.selection_toys import ensemble, realisation
from candlewick.survey.options import Toy, ToyFits


def _seed(repeats: Repeats, number: int) -> int:
    return seeds.derive(repeats.seed("toys"), number)


def _fits(load_model: Loader, repeats: Repeats, number: int) -> dict[str, Posterior]:
    settings = Toy(**repeats.simulation), ToyFits(**repeats.options), Sampler(**repeats.sampler)
    return dict(realisation.fits(load_model, *settings, _seed(repeats, number)))


def member(load_model: Loader, repeats: Repeats, number: int) -> Mapping[str, list[Row]]:
    toy = Toy(**repeats.simulation)
    fits, stacked = ensemble.describe(toy, number, _fits(load_model, repeats, number))
    return {"fits": fits.to_dict("records"), "stacked": stacked.to_dict("records")}


def first(load_model: Loader, repeats: Repeats) -> tuple[Posterior, pd.DataFrame]:
    """The reweighted fit of the third example, and its events."""
    events = realisation.events(Toy(**repeats.simulation), "plane", _seed(repeats, 0))
    posterior = _fits(load_model, repeats, 0)["plane_direct"]
    return posterior, pd.DataFrame(events).rename_axis("name").reset_index()
