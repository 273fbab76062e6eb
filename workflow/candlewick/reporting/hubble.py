"""The Hubble diagram with its residuals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from candlewick import cosmology
from candlewick.reporting import theme
from candlewick.reporting.figures import Captioned
from candlewick.reporting.result import Result

BINS = 16
MOST_POINTS = 20_000  # more cannot be told apart, and would only bloat the files


def hubble(result: Result, caption: str, rejected: pd.Series | None = None) -> Captioned:
    rows = result.supernovae.assign(rejected=False if rejected is None else rejected)
    if "calibrator" in rows:
        rows, caption = rows[~rows["calibrator"]], f"{caption} Calibrators are left out."
    shown = rows.iloc[:: -(-len(rows) // MOST_POINTS)]
    if "sample" not in shown:
        shown = shown.assign(sample="Supernovae")
    figure = Figure(figsize=(theme.WIDTH, 6.4))
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[3, 1.4, 1.1])

    handles = []
    for sample, style in theme.sample_styles(shown).items():
        own = shown[(shown["sample"] == sample) & ~shown["rejected"]]
        dots = {"s": 7, "linewidths": 0, "alpha": 0.8, **style}
        handles.append(top.scatter(own["z"], own["mu"], label=theme.text(sample), **dots))
        errors = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.4, "alpha": 0.25}
        middle.errorbar(own["z"], own["residual"], own["mu_err"], rasterized=True, **errors)
        middle.scatter(own["z"], own["residual"], **dots)
    crossed = shown[shown["rejected"]]
    for axis, column in ((top, "mu"), (middle, "residual")):
        axis.scatter(crossed["z"], crossed[column], s=14, marker="x", color="0.15", linewidths=0.7)

    z = np.geomspace(rows["z"].min(), rows["z"].max(), 200)
    if result.cosmology:
        model = cosmology.distance_modulus(z, result.posterior.means())
    else:
        ordered = rows.sort_values("z")
        model = np.interp(z, ordered["z"], ordered["mu_model"])
    top.plot(z, model, color="0.15", linewidth=0.8)
    _binned(bottom, rows[~rows["rejected"]])
    for axis in (middle, bottom):
        axis.axhline(0, color="0.15", linewidth=0.8)
    top.set(ylabel=r"Distance modulus $\mu$ (mag)")
    middle.set(ylabel="Residual (mag)")
    bottom.set(ylabel="Binned (mag)")
    theme.redshift_axis(bottom)
    theme.legend(figure, handles)
    figure.align_ylabels()
    thinned = f" {len(shown)} of {len(rows)} are drawn." if len(shown) < len(rows) else ""
    return Captioned(
        "hubble",
        figure,
        "Hubble diagram, residuals from the posterior mean, and their weighted means in redshift "
        f"bins. {caption}{thinned}",
    )


def _binned(axis: Axes, rows: pd.DataFrame) -> None:
    weight = rows["mu_err"] ** -2
    sums = (
        rows[["z", "residual"]]
        .mul(weight, axis=0)
        .assign(weight=weight)
        .groupby(pd.cut(np.log(rows["z"]), BINS), observed=True)
        .sum()
    )
    z, mean = sums["z"] / sums["weight"], sums["residual"] / sums["weight"]
    axis.errorbar(z, mean, sums["weight"] ** -0.5, fmt="o", color="0.15", markersize=3)
