"""Further fits of one table, by any model, with some settings changed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from candlewick.core import seeds
from candlewick.data import cuts
from candlewick.data.table import Table
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.common import prior_limits
from candlewick.reporting import marks
from candlewick.reporting.marks import warnings_among
from candlewick.studies.options import Case
from candlewick.studies.reweighting import Reweighter


@dataclass
class Fitter:
    """Fits cases to one table. Cases that differ only in reweighting share their first fit."""

    table: Table
    loaders: Mapping[str, Loader]  # by model
    sampler: Sampler
    seed: int
    lists: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    say: Callable[[str], None] = print
    _done: dict[str, Posterior] = field(default_factory=dict)

    def __call__(self, case: Case) -> Posterior:
        table, options, load_model = self.rows(case), case.parsed(), self.loaders[case.model]
        sampler = self.sampler.model_copy(update=case.sampler)

        def sample(problem: Problem, sampler: Sampler, seed: int) -> Posterior:
            return fit(load_model, problem, sampler, seed, say=self.say)

        problem = registry.of_table(case.model).prepare(table, options)
        if (key := case.model_dump_json(exclude={"reweight"})) not in self._done:
            self._done[key] = sample(problem, sampler, self.seed)
        found = self._done[key]
        if case.reweight:
            seed = seeds.derive(self.seed, "reweight")
            stage = Reweighter(
                table, options, problem, case.reweight, load_model, seed, self.lists, case.model
            )
            found, _ = stage.correct(found, sampler, sample, self.say)
        metrics = {**found.run["metrics"], "n_used": len(table)}
        return marks.on_draws(replace(found, run={**found.run, "metrics": metrics}), table)

    def rows(self, case: Case) -> Table:
        return rows_of(self.table, case)


def rows_of(table: Table, case: Case) -> Table:
    return cuts.apply(table, case.cuts, "variants")


def describe(table: Table, case: Case, posterior: Posterior) -> dict[str, Any]:
    """A row of `comparison.csv`. `table` is the analysis's, before the case's own cuts."""
    method, rows = registry.of_table(case.model), rows_of(table, case)
    errors = marks.errors(rows, posterior, method.uses_covariance)
    return method.comparison_row(rows, case.parsed(), posterior) | {"errors": errors}


def compare(
    table: Table, cases: Mapping[str, Case], posteriors: Mapping[str, Posterior]
) -> pd.DataFrame:
    rows = []
    for name, case in cases.items():
        rows.append({"name": name, **describe(table, case, posteriors[name])})
        if doubts := warnings_among(prior_limits.of_cosmology(case.parsed(), posteriors[name])):
            rows[-1]["warning"] = "; ".join(doubts)
    return marks.if_blinded(pd.DataFrame(rows), table)
