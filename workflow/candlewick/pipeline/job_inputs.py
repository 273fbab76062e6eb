"""The inputs of a job of further fits or of weights, as the objects of `studies`."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

from candlewick.data.download.locations import event_lists
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.options import Sampler
from candlewick.studies.reweighting import Reweighter
from candlewick.studies.variants import Fitter


def loaders(job: Any) -> dict[str, engine.Loader]:
    """Model -> its compiled program, from the inputs that `StudyPlan.models` names."""
    return {
        key.removeprefix("stan_"): engine.loader(job.params.engine, folder)
        for key, folder in job.input.items()
        if key.startswith("stan_")
    }


def fitter(
    job: Any, table: Table, sampler: Mapping[str, Any], seed: int, say: Callable[[str], None]
) -> Fitter:
    lists = event_lists(job.params.events, job.input.events)
    return Fitter(table, loaders(job), Sampler(**sampler), seed, lists, say)


def reweighter(job: Any) -> Reweighter:
    given = SimpleNamespace(**job.params.weighing)
    load_model = engine.loader(given.engine, job.input.model)
    lists = event_lists(given.events, job.input.events)
    return Reweighter.read(job.input.table, job.input.problem, given, load_model, lists)
