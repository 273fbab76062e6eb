"""The fit whose analytic selection comes closest to the true one, for reweighting."""

from collections.abc import Mapping
from dataclasses import replace

from candlewick.data import surveys
from candlewick.data.table import Table
from candlewick.inference.problem import Problem
from candlewick.models.unity.options import MagnitudeLimit, Unity
from candlewick.models.unity.prepare import prepare
from candlewick.survey.surrogate import SampleCut


def closest_problem(table: Table, options: Unity, cuts: Mapping[str, SampleCut]) -> Problem:
    """With skewed efficiencies, and `cuts` in place of those samples' limits."""
    rows, stated = table.rows.copy(), options.limits if options.selection else {}
    limits = surveys.by_name(stated, set(table["sample"]), "options.limits")
    for name, cut in cuts.items():
        rows.loc[cut.rows, "mag_limit"] = cut.limit
        rows.loc[cut.rows, ["mag_limit_offset", "mag_limit_c"]] = -options.limit_shift, 0.0
        shape = cut.function
        limits[name] = MagnitudeLimit(mode="fixed", width=shape.width, a=shape.a, b=shape.b)
    changes = {
        "selection": True,
        "limits": limits,
        "default_limit": options.default_limit
        if options.selection
        else MagnitudeLimit(mode="none"),
        "efficiency": "skewed",
    }
    return prepare(replace(table, rows=rows), options.model_copy(update=changes))
