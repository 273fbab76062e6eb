"""The members of an ensemble: the same fits to many surveys whose truth is known."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from candlewick.analysis import table
from candlewick.core import seeds
from candlewick.data.table import Table
from candlewick.inference.engine import Loader
from candlewick.models import registry
from candlewick.models.common import comparison
from candlewick.models.method import OwnEnsemble, Repeats, Row
from candlewick.studies import variants
from candlewick.studies.options import KnownSurvey, OneSurvey


def survey_table(survey: KnownSurvey, inputs: Any) -> Table:
    """Simulated or read. `inputs.get` gives the folder of any `fetched` or `simulated` files."""
    if inputs.get("simulated"):
        return table.read(survey.source, survey.kind, survey.cuts, inputs)
    if name := survey.source.get("simulator"):
        maker, seed = registry.simulators()[name], seeds.derive(survey.seed, "simulate")
        made = maker.simulate(maker.simulators[name](**survey.source["options"]), seed)
        return made.table(survey.kind, survey.cuts)
    rows = table.read(survey.source, survey.kind, survey.cuts, inputs)
    return replace(rows, origin={**rows.origin, "truth": survey.truth})


def survey_fits(
    survey: OneSurvey,
    rows: Table,
    loaders: Mapping[str, Loader],
    lists: Mapping[str, pd.DataFrame],
    say: Callable[[str], None],
) -> list[Row]:
    """A row of `surveys.csv` for each case."""
    fitter, found = variants.Fitter(rows, loaders, survey.sampler, survey.seed, lists, say), []
    for name, case in survey.cases.items():
        posterior = fitter(case)
        row = {"name": name, "survey": survey.number}
        row |= comparison.describe(posterior, rows.origin["truth"])
        found.append(row | variants.describe(rows, case, posterior))
    return found


def own_members(
    model: str, load_model: Loader, repeats: Repeats, numbers: Iterable[int]
) -> dict[str, list[Row]]:
    """Table -> the rows of those members of a model's own ensemble."""
    method = registry.get(model)
    assert isinstance(method, OwnEnsemble)
    joined: dict[str, list[Row]] = defaultdict(list)
    for number in numbers:
        for name, rows in method.member(load_model, repeats, number).items():
            joined[name] += rows
    return joined
