"""Figs. 1 to 3 of the paper: posteriors stacked over the realisations."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from candlewick.reporting import theme
from candlewick.reporting.plot_posterior import outline, triangle
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

STYLES: dict[str, dict[str, Any]] = {
    "Biased": {"color": theme.PALETTE[3], "linestyle": ":"},
    "Approximate": {"color": theme.PALETTE[2], "linestyle": "--"},
    "Corrected": {"color": "0.1"},
    "Complete": {"color": "0.1"},
    "Exact": {"color": theme.PALETTE[5], "linewidth": 2.5},
}
REACH = 2.2  # of the axes, beyond every posterior's quartiles, in interquartile ranges


def figures(result: Result) -> Iterator[Captioned]:
    stacked = pd.read_csv(result.folder / "stacked.csv")
    truth = result.summary["metrics"]["truth"]
    size = result.summary["provenance"]["options"]["options"]["realisations"]
    examples = {
        "complete": ({"Complete": "complete"}, "A complete sample, as in Fig. 1"),
        "threshold": (
            {"Biased": "threshold_biased", "Corrected": "threshold_corrected"},
            "A threshold in x, ignored and corrected in closed form, as in Fig. 2",
        ),
        "plane": (
            {
                "Biased": "plane_biased",
                "Approximate": "plane_approximate",
                "Exact": "plane_exact",
                "Corrected": "plane_direct",
            },
            "A threshold in x and y: ignored, approximated, in closed form, and the approximation "
            "corrected by reweighting, as in Fig. 3",
        ),
    }
    for name, (fits, caption) in examples.items():
        sets = {k: stacked[stacked["name"] == v].dropna(axis=1) for k, v in fits.items()}
        yield Captioned(
            name,
            _overlaid(sets, truth),
            f"{caption} of Hinton et al. (2017). Posteriors of {size} realisations are stacked; "
            "contours hold 68.3% and 95.4%, and grey lines mark the truth.",
        )


def _overlaid(sets: Mapping[str, pd.DataFrame], truth: Mapping[str, float]) -> Figure:
    together = pd.concat(sets.values())
    names = [name for name in ("mu", "sigma", "mu_y", "sigma_y") if name in together]
    by_fit = together.groupby("name")[names]
    low, high = by_fit.quantile(0.25), by_fit.quantile(0.75)
    lower, upper = (low - REACH * (high - low)).min(), (high + REACH * (high - low)).max()
    lines = [Line2D([], [], label=label, **STYLES[label]) for label in sets]

    def draw(axis: Axes, shown: list[str]) -> None:
        for line, draws in zip(lines, sets.values(), strict=True):
            is_inside = (draws[shown].ge(lower[shown]) & draws[shown].le(upper[shown])).all(axis=1)
            outline(axis, list(draws.loc[is_inside, shown].to_numpy().T), line, fill=0)
        for name, rule, side in zip(shown, (axis.axvline, axis.axhline), "xy", strict=False):
            rule(truth[name], color="0.6", linewidth=0.6)
            axis.set(**{f"{side}lim": (lower[name], upper[name])})

    figure = triangle(names, draw)
    figure.legend(handles=lines, loc="upper right", frameon=False)
    return figure
