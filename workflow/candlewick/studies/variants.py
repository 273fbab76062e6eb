"""Further fits of one table, by any model, with some settings changed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from candlewick.core import seeds
from candlewick.data import cuts
from candlewick.data.table import Table
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.models import registry
from candlewick.reporting import marks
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
        table, options = _rows(self.table, case), case.parsed()
        load_model, sampler = self.loaders[case.model], self.sampler.model_copy(update=case.sampler)
        sample = partial(fit, load_model, say=self.say)
        problem = registry.of_table(case.model).prepare(table, options)
        if (key := case.model_dump_json(exclude={"reweight"})) not in self._done:
            self._done[key] = sample(problem, sampler, self.seed)
        found = self._done[key]
        if case.reweight:
            seed = seeds.derive(self.seed, "reweight")
            stage = Reweighter(
                table, options, problem, case.reweight, load_model, seed, case.model, self.lists
            )
            found, _ = stage.correct(found, sampler, sample, self.say)
        metrics = {**found.run["metrics"], "n_used": len(table)}
        return marks.on_draws(replace(found, run={**found.run, "metrics": metrics}), table)


def _rows(table: Table, case: Case) -> Table:
    return cuts.apply(table, case.cuts, "variants")


def describe(table: Table, case: Case, posterior: Posterior) -> dict[str, Any]:
    """A row of `comparison.csv`. `table` is the analysis's, before the case's own cuts."""
    method, rows = registry.of_table(case.model), _rows(table, case)
    errors = marks.errors(rows, posterior, method.uses_covariance)
    return method.comparison_row(rows, case.parsed(), posterior) | {"errors": errors}
