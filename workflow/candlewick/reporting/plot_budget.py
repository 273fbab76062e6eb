"""The error budget, as a figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from candlewick.inference.error_budget import STATISTICAL
from candlewick.reporting import theme
from candlewick.reporting.figures import Captioned

MOST_GROUPS = 15
LONGEST_LABEL = 40


def _rows(budget: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """`metrics.error_budget` as rows of parameter, group, share, share_err and sd."""
    return pd.DataFrame(
        {"parameter": parameter, "group": group, **row}
        for parameter, groups in budget.items()
        for group, row in groups.items()
    )


def error_budget(budget: Mapping[str, Mapping[str, Any]]) -> Captioned:
    rows = _rows(budget)
    ranked = rows.groupby("group")["share"].max().drop(STATISTICAL).sort_values(ascending=False)
    shown = [STATISTICAL, *ranked.index[:MOST_GROUPS]]
    figure = Figure(figsize=(theme.WIDTH, 1.1 + 0.27 * len(shown)))
    axes = figure.subplots(1, len(budget), sharex=True, sharey=True, squeeze=False)[0]
    colours = ["0.6", *[theme.PALETTE[0]] * (len(shown) - 1)]
    for axis, (parameter, own) in zip(axes, rows.groupby("parameter", sort=False), strict=True):
        share, error = 100 * own.set_index("group").loc[shown, ["share", "share_err"]].to_numpy().T
        axis.barh(np.arange(len(shown)), share, xerr=error, color=colours, ecolor="0.15")
        for place, (value, reach) in enumerate(zip(share, share + error, strict=True)):
            axis.text(max(reach, 0) + 2, place, str(round(value)), va="center", size=8)
        axis.set(title=theme.label(parameter), xlim=(0, 118), xticks=[0, 50, 100])
    axes[0].set_yticks(np.arange(len(shown)), [theme.text(k[:LONGEST_LABEL]) for k in shown])
    axes[0].invert_yaxis()
    figure.supxlabel("Share of the variance (%)", size="medium")
    hidden = len(ranked) + 1 - len(shown)
    return Captioned(
        "error_budget",
        figure,
        "Each group of systematics' share of the posterior variance, with its Monte Carlo error. "
        "The statistical share includes the model's other parameters and any other probes."
        + (f" The {hidden} smallest groups are only in the table." if hidden else ""),
    )
