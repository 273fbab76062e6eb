"""Figs. 1 to 3 of the paper: posteriors stacked over the realisations."""

from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from candlewick.reporting import density, theme
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

LABELS = {"mu": r"$\mu$", "sigma": r"$\sigma$", "mu_y": r"$\mu_y$", "sigma_y": r"$\sigma_y$"}
STYLES: dict[str, tuple[Any, Any]] = {
    "Biased": (theme.PALETTE[3], ":"),
    "Approximate": (theme.PALETTE[2], "--"),
    "Corrected": ("0.1", "-"),
    "Complete": ("0.1", "-"),
    "Exact": (theme.PALETTE[5], "-"),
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
    names = [name for name in LABELS if name in next(iter(sets.values()))]
    low, high = (
        pd.DataFrame([one[names].quantile(q) for one in sets.values()]).to_numpy()
        for q in (0.25, 0.75)
    )
    ends = (low - REACH * (high - low)).min(axis=0), (high + REACH * (high - low)).max(axis=0)
    limits = dict(zip(names, np.transpose(ends), strict=True))
    side = 1.5 * len(names) + 1.2
    figure = Figure(figsize=(side, side))
    grid = figure.add_gridspec(len(names), len(names))
    for (column, x), (row, y) in combinations_with_replacement(enumerate(names), 2):
        axis = figure.add_subplot(grid[row, column])
        for label, draws in sets.items():
            (colour, dashes), shown = STYLES[label], list(dict.fromkeys([x, y]))
            width = 2.5 if label == "Exact" else 1.1
            for name in shown:
                draws = draws[draws[name].between(*limits[name])]
            centres, height = density.reflected([draws[name].to_numpy() for name in shown])
            if x == y:
                axis.plot(centres[0], height, color=colour, linestyle=dashes, linewidth=width)
            else:
                levels = density.thresholds(height)[::-1]
                axis.contour(
                    *centres, height.T, levels, colors=[colour], linestyles=dashes, linewidths=width
                )
        axis.axvline(truth[x], color="0.6", linewidth=0.6)
        axis.set(xlim=limits[x], xlabel=LABELS[x] if row == len(names) - 1 else "")
        if x == y:
            axis.set(yticks=[], ylim=(0, None))
        else:
            axis.axhline(truth[y], color="0.6", linewidth=0.6)
            axis.set(ylim=limits[y], ylabel=LABELS[y] if column == 0 else "")
        axis.tick_params(labelbottom=row == len(names) - 1, labelleft=column == 0)
    lines = [Line2D([], [], color=STYLES[k][0], linestyle=STYLES[k][1], label=k) for k in sets]
    theme.legend(figure, lines)
    return figure
