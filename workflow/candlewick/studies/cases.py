"""The further fits of a UNITY analysis: variants of one table, and ensembles of simulations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from candlewick.config.config_unity import Case
from candlewick.core import seeds
from candlewick.cosmology import BOUNDS
from candlewick.data.catalogues import cuts
from candlewick.data.catalogues.table import Table
from candlewick.inference import coverage
from candlewick.inference.engines.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.tripp import prepare as tripp
from candlewick.models.tripp import profile
from candlewick.models.tripp.options import Tripp
from candlewick.models.unity import prepare as unity
from candlewick.models.unity.options import Unity
from candlewick.selection.chunks import combine
from candlewick.studies.reweighting import Reweighter

LISTED = (*BOUNDS, "M_B", "alpha", "beta", "d_alpha", "d_beta", "delta_0", "c_break", "A")
OF_WEIGHTS = ("pareto_k", "log_weight_noise", "refits")
LONGER = 3


@dataclass
class Fitter:
    """Fits cases to one table. Cases that differ only in reweighting share their first fit."""

    table: Table
    loaders: Mapping[Literal["unity", "tripp"], Loader]
    sampler: Sampler
    seed: int
    lists: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    say: Callable[[str], None] = print
    _done: dict[str, Posterior] = field(default_factory=dict)

    def __call__(self, case: Case) -> Posterior:
        table, options = self.rows(case), case.parsed()

        def sample(problem: Problem, seed: int) -> Posterior:
            return fit(self.loaders[case.model], problem, self.sampler, seed, say=self.say)

        if isinstance(options, Tripp):
            found = sample(tripp.prepare(table, options), self.seed)
            metrics = {"n_used": len(table), "profile": profile.interval(table, options)}
            return replace(found, run={**found.run, "metrics": metrics})
        assert isinstance(options, Unity)
        problem, key = unity.prepare(table, options), case.model_dump_json(exclude={"reweight"})
        if key not in self._done:
            self._done[key] = sample(problem, self.seed)
        found = first = self._done[key]
        if case.reweight:
            seed = seeds.derive(self.seed, "reweight")
            stage = Reweighter(
                table, options, problem, case.reweight, self.loaders["unity"], seed, self.lists
            )
            stage, tuned = stage.tuned(first, sample, self.say)
            found = self._weighed(stage, first, tuned)
        metrics = {**found.run["metrics"], "n_used": len(table)}
        return replace(found, run={**found.run, "metrics": metrics})

    def _weighed(self, stage: Reweighter, first: Posterior, tuned: Posterior) -> Posterior:
        """Weights cost effective draws. If too few are left, draw once more, and longer."""

        def weigh(posterior: Posterior) -> Posterior:
            whole = stage.weigh(posterior, np.arange(posterior.statistics["lp"].size))
            return combine(first, posterior, [whole], stage.seed)[0]

        found = weigh(tuned)
        if not (self.sampler.max_extensions and found.is_weighted) or found.verdict().converged:
            return found
        self.say("the reweighted draws miss the convergence rule; drawing more")
        sampler = self.sampler.model_copy(
            update={"draws": LONGER * tuned.statistics["lp"].shape[1]}
        )
        seed = seeds.derive(stage.seed, "longer")
        longer = fit(stage.load_model, stage.problem, sampler, seed, say=self.say)
        seconds = tuned.run["seconds"] + longer.run["seconds"]
        return weigh(replace(longer, run={**tuned.run, "seconds": seconds}))

    def rows(self, case: Case) -> Table:
        return self.table.subset(
            (cuts.failures(self.table.rows, case.cuts, "variants") == "").to_numpy()
        )


def describe(posterior: Posterior, truth: Mapping[str, float] | None = None) -> dict[str, Any]:
    """One fit as a row. A frequentist omega_m is the best fit, with its profile's interval."""
    row, metrics = coverage.describe(posterior, LISTED, truth), posterior.run.get("metrics", {})
    if "omega_m" in row:
        credible = np.quantile(posterior.draws["omega_m"], [0.1587, 0.5, 0.8413])
        low, middle, high = metrics.get("profile", credible)
        if "profile" in metrics:
            row |= {"omega_m": middle, "omega_m_err": (high - low) / 2}
        row |= {"omega_m_low": low, "omega_m_middle": middle, "omega_m_high": high}
    return row | {key: metrics[key] for key in ("n_used", *OF_WEIGHTS) if key in metrics}
