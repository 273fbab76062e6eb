"""The fit whose analytic selection comes closest to the true one, for reweighting."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from candlewick.data import surveys
from candlewick.data.surveys import REST_FRAME
from candlewick.data.table import Table
from candlewick.inference.problem import Problem
from candlewick.models.unity_dust.options import Depth, UnityDust
from candlewick.models.unity_dust.prepare import prepare
from candlewick.survey.selection import SampleCut

WIDTHS = (0.1, 3.0)  # those that `Depth` allows


def closest_problem(table: Table, options: UnityDust, cuts: Mapping[str, SampleCut]) -> Problem:
    """With `cuts` in place of those samples' limits. The weights restore their term in x1."""
    rows, stated = table.rows.copy(), options.limits if options.selection else {}
    limits = surveys.by_name(stated, set(table["sample"]), "options.limits")
    for name, cut in cuts.items():
        shape, limit = cut.function, np.resize(cut.limit, len(cut.rows))  # it may list both modes
        rows.loc[cut.rows, "mag_limit"] = limit - shape.a * table["x1"][cut.rows].mean()
        rows.loc[cut.rows, ["mag_limit_offset", "mag_limit_c"]] = 0.0, shape.b
        if "discovery_band" in rows:
            rows.loc[cut.rows, "discovery_band"] = REST_FRAME
        limits[name] = Depth(mode="fixed", width=np.clip(shape.width, *WIDTHS))
    unlisted = options.default_limit if options.selection else Depth(mode="none")
    changes = {"selection": True, "limits": limits, "default_limit": unlisted}
    return prepare(replace(table, rows=rows), options.model_copy(update=changes))
