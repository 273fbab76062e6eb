"""Further fits of one table, by any model, with some settings changed."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import seeds
from candlewick.data import cuts, surveys
from candlewick.data.table import Table
from candlewick.inference.about_peak import about_peak
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.models import registry
from candlewick.reporting import marks
from candlewick.studies.options import Case
from candlewick.studies.reweighting import Reweighter


@dataclass(frozen=True)
class Selected:
    """The rows that a case fits, and its options for them."""

    table: Table
    positions: np.ndarray  # in the analysis's table
    options: Any

    @classmethod
    def of(cls, table: Table, case: Case) -> "Selected":
        kept = cuts.apply(table, case.cuts, "variants")
        limits = cuts.on_columns(case.cuts, table.rows, table.renamed, "variants")
        positions = np.flatnonzero(cuts.first_failed(table.rows, limits) == "")
        before, after = (set(one.rows.get("sample", ())) for one in (table, kept))
        return cls(kept, positions, _for_samples(case.parsed(), before, after))


def _for_samples(options: Any, before: set[str], after: set[str]) -> Any:
    """Without what the options say of samples that were cut away. A mistaken name stays."""

    def named(labels: Iterable[str]) -> set[str]:
        return set(surveys.by_name(dict.fromkeys(labels), before, "options"))

    if not (gone := before - after):
        return options
    changes: dict[str, Any] = {}
    if limits := getattr(options, "limits", None):
        changes["limits"] = {k: one for k, one in limits.items() if not named([k]) <= gone}
    if groups := getattr(options, "sample_offsets", None):
        groups = {k: [one for one in own if not named([one]) <= gone] for k, own in groups.items()}
        groups = {name: own for name, own in groups.items() if own}
        if after <= named(chain(*groups.values())):  # the rest need another to be measured from
            last, _ = groups.popitem()
            groups = {f"{name} from {last}": own for name, own in groups.items()}
        changes["sample_offsets"] = groups
    return options.model_copy(update=changes)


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
        own = Selected.of(self.table, case)
        table, options = own.table, own.options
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

    def at_peak(self, case: Case) -> Posterior:
        """A Gaussian about the peak, with no reweighting."""
        own = Selected.of(self.table, case)
        problem = registry.of_table(case.model).prepare(own.table, own.options)
        return about_peak(self.loaders[case.model], problem, linear=True)


def describe(table: Table, case: Case, posterior: Posterior) -> dict[str, Any]:
    """A row of `comparison.csv`. `table` is the analysis's, before the case's own cuts."""
    method, own = registry.of_table(case.model), Selected.of(table, case)
    errors = marks.errors(own.table, posterior, method.uses_covariance)
    return method.comparison_row(own.table, own.options, posterior) | {"errors": errors}
