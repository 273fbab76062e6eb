"""The members of a validation: each survey, made or read, and refitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from candlewick.analysis.ensemble import survey_table
from candlewick.data.table import Table
from candlewick.inference.engine import Loader
from candlewick.inference.posterior import Posterior
from candlewick.models import registry
from candlewick.models.method import Replicator, Row, Validated
from candlewick.studies.options import Case, Check, KnownSurvey, Observed
from candlewick.studies.refits import Refitter, suits_peak
from candlewick.studies.replicas import Replicas, offered


def _replicator(table: Table, case: Case) -> Replicator:
    method = registry.get(case.model)
    assert isinstance(method, Validated)
    return method.replicator(table, case.parsed())


def replicas(
    table: Table, posterior: Posterior, case: Case, observed: Observed, fetched: Sequence[str] = ()
) -> Replicas:
    """`fetched` are the folders of any public collections that hold the table's light curves."""
    return Replicas(table, posterior, _replicator(table, case), offered(table, observed, fetched))


@dataclass(frozen=True)
class Members:
    """The surveys of one analysis's validation."""

    table: Table
    check: Check
    load_model: Loader

    @cached_property
    def _refit(self) -> Refitter:
        way, options = self.check.refit, self.check.case.parsed()
        at_peak = way == "peak" or (way == "auto" and suits_peak(options))
        replicator = _replicator(self.table, self.check.case)
        return Refitter(self.table, options, replicator, self.load_model, at_peak)

    def simulated(self, survey: KnownSurvey, maker: Replicas, schedule: pd.DataFrame) -> Row:
        made, truth, likeness = maker.make(schedule, survey.seed)
        found = self._refit(made, truth, survey.seed)
        return {"survey": survey.number, **found, "likeness": likeness}

    def given(self, survey: KnownSurvey, inputs: Any) -> Row:
        """`inputs.get` gives the folder of any `fetched` files."""
        rows = survey_table(survey, inputs)
        rows = replace(rows, origin={**rows.origin, "probes": self.table.origin.get("probes", {})})
        name = rows.origin["inputs"]["file"]["name"]
        return {
            "survey": survey.number,
            "file": name,
            **self._refit(rows, survey.truth, survey.seed),
        }
