"""The figures of a BEAMS fit."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from candlewick.models.beams import plot_variants
from candlewick.models.beams.toy import plot_toy
from candlewick.reporting import gallery, theme
from candlewick.reporting.plot_posterior import corner
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

MOST_POINTS = 40_000
MOST_PANELS = 9
COLOURS = {"cmap": "cividis_r", "vmin": 0, "vmax": 1, "linewidths": 0, "rasterized": True}


def figures(result: Result) -> Iterator[Captioned]:
    rows = result.supernovae[result.supernovae["used"]]
    rows = rows.iloc[:: -(-len(rows) // MOST_POINTS)]
    settings = result.summary["provenance"]["options"]
    if settings["options"]["distances"] != "constant":
        yield hubble(rows)
    yield corner(
        "corner", result, list(result.posterior.draws)[:MOST_PANELS], "The fitted parameters."
    )
    if rows["p_ia_posterior"].min() < 1:
        yield types(rows)
    if "surveys" in (settings["ensemble"] or ()):
        yield gallery.ensemble(result)
        return
    yield from plot_variants.figures(result, settings["variants"])
    if settings["ensemble"]:
        yield from plot_toy.figures(pd.DataFrame(result.summary["metrics"]["comparison"].values()))


def hubble(rows: pd.DataFrame) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 5.6))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    size = 8 if len(rows) < 5000 else 2
    for axis, column in ((top, "mu"), (bottom, "residual")):
        points = axis.scatter(rows["z"], rows[column], c=rows["p_ia"], s=size, **COLOURS)
    model = rows.sort_values("z")
    line = {"color": theme.PALETTE[3], "linewidth": 0.9}
    top.plot(model["z"], model["mu_model"], rasterized=True, **line)
    bottom.axhline(0, **line)
    top.set(ylabel=r"Distance modulus $\mu$ (mag)")
    bottom.set(xlabel="Redshift $z$", ylabel="Residual (mag)")
    figure.colorbar(points, ax=[top, bottom], label="Input probability of being a Ia", aspect=35)
    return Captioned(
        "hubble",
        figure,
        "Distances as if every object were a Ia, and the fitted Ia relation, as in Figs. 3 and 8 "
        "of Kunz et al. (2012).",
    )


def types(rows: pd.DataFrame) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 3.5))
    left, right = figure.subplots(1, 2, sharey=True)
    groups = [("Objects", rows, "o")]
    if "true_ia" in rows:
        truth = rows["true_ia"]
        groups = [("True Ia", rows[truth == 1], "o"), ("True contaminant", rows[truth == 0], "X")]
        groups += [("Unknown", rows[truth.isna()], "s")] * int(truth.isna().any())
    dots = {"s": 10 if len(rows) < 5000 else 3, "alpha": 0.6, "linewidths": 0, "rasterized": True}
    for axis, column in ((left, "residual"), (right, "p_ia")):
        for label, own, marker in groups:
            axis.scatter(own[column], own["p_ia_posterior"], label=label, marker=marker, **dots)
    left.set(
        xlabel="Residual from the Ia distance (mag)", ylabel="Posterior probability of being a Ia"
    )
    right.set(xlabel="Input probability of being a Ia")
    if len(groups) > 1:
        theme.legend(figure, left.collections)
    return Captioned("types", figure, "BEAMS as a classifier, as in Fig. 5 of Kunz et al. (2007).")
