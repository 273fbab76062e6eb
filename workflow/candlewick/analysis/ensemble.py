"""One job of an ensemble, as `StudyPlan.part` describes it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from candlewick.analysis import table
from candlewick.core import seeds
from candlewick.data.table import Table
from candlewick.inference.engine import Loader
from candlewick.models import registry
from candlewick.models.method import OwnEnsemble, Repeats
from candlewick.studies import ensembles
from candlewick.studies.options import Case
from candlewick.studies.variants import Fitter


def own_members(part: Mapping[str, Any], load_model: Loader) -> ensembles.Rows:
    method, repeats = registry.get(part["model"]), Repeats(**part["repeats"])
    assert isinstance(method, OwnEnsemble)
    return ensembles.join(method.member(load_model, repeats, n) for n in part["members"])


def survey(
    part: Mapping[str, Any],
    inputs: Any,
    fitter: Callable[[Table, Mapping[str, Any], int], Fitter],
) -> ensembles.Rows:
    """`fitter` takes the survey's table, the sampler's settings and a seed."""
    if name := part["source"].get("simulator"):
        maker, seed = registry.simulators()[name], seeds.derive(part["seed"], "simulate")
        made = maker.simulate(maker.simulators[name](**part["source"]["options"]), seed)
        rows = made.table(part["kind"], table.ranges(part["cuts"]))
    else:
        rows = table.read(part["source"], part["kind"], part["cuts"], inputs)
        rows = replace(rows, origin={**rows.origin, "truth": part["truth"]})
    cases = {name: Case(**case) for name, case in part["cases"].items()}
    return ensembles.survey(fitter(rows, part["sampler"], part["seed"]), cases, part["number"])
