"""The further fits of UNITY and of BEAMS, which `studies` now makes for any model."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from candlewick.inference.engines.engine import Loader
from candlewick.inference.posterior import Posterior
from candlewick.models.beams.options import Beams, Ensemble, Toy
from candlewick.models.beams.toy.ensemble import member
from candlewick.models.tripp import profile
from candlewick.models.tripp.options import Tripp
from candlewick.studies import variants
from candlewick.studies.options import Case


class Fitter(variants.Fitter):
    """Also keeps a Tripp fit's profile interval in its metrics."""

    def __call__(self, case: Case) -> Posterior:
        found = super().__call__(case)
        if not isinstance(options := case.parsed(), Tripp):
            return found
        metrics = {**found.run["metrics"], "profile": profile.interval(self.rows(case), options)}
        return replace(found, run={**found.run, "metrics": metrics})


def run(
    load_model: Loader, toy: Toy, options: Beams, sizes: Ensemble, seed: int, draws: Iterable[int]
) -> pd.DataFrame:
    """One row for each fit of those draws of the toy model."""
    members = (member(load_model, toy, options, sizes, seed, draw) for draw in draws)
    return pd.DataFrame([row for rows in members for row in rows])
