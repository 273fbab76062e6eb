"""The files and parameters of a job of further fits or of weights, read back as objects."""

from typing import Any

import pandas as pd

from candlewick.analysis import table
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.problem import Problem
from candlewick.studies.options import Case
from candlewick.studies.reweighting import Reweighter


def loaders(job: Any) -> dict[str, engine.Loader]:
    """Model -> its compiled program, from the inputs that `StudyPlan.models` names."""
    return {
        key.removeprefix("stan_"): engine.loader(job.params.engine, folder)
        for key, folder in job.input.items()
        if key.startswith("stan_")
    }


def event_lists(job: Any) -> dict[str, pd.DataFrame]:
    return table.event_lists(job.params.events, job.input.events)


def reweighter(job: Any) -> Reweighter:
    """From the parameters of `StudyPlan.weighing`."""
    given = job.params.weighing
    case = Case(**given["case"])
    assert case.reweight
    return Reweighter(
        Table.read(job.input.table),
        case.parsed(),
        Problem.read(job.input.problem),
        case.reweight,
        engine.loader(given["engine"], job.input.model),
        given["seed"],
        case.model,
        table.event_lists(given["events"], job.input.events),
    )
