"""Which supernovae a fit takes for outliers or contaminants."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from candlewick.reporting import theme
from candlewick.reporting.corner import corner
from candlewick.reporting.figures import Captioned
from candlewick.reporting.result import Result

NAMED_OUTLIERS = 6
LABEL_ROOM = np.array([0.3, 0.05])  # as shares of the panel's width and height


def figures(result: Result) -> Iterator[Captioned]:
    if "f_outlier" in result.posterior.draws:
        yield outliers(result)
    if "A" in result.posterior.draws:
        names = ["A", "contaminant_mean[mb]", "contaminant_drift", "contaminant_sd[mb]"]
        caption = "The classifier's odds factor, the contaminants' Hubble residuals, and cosmology."
        yield corner("corner_contaminants", result, [*names, *result.cosmology], caption)


def rejected(rows: pd.DataFrame) -> pd.Series:
    return rows["p_outlier"] + rows.get("p_contaminant", 0.0) > 0.5


def outliers(result: Result) -> Captioned:
    rows = result.supernovae.sort_values("p_outlier")
    figure = Figure(figsize=(theme.WIDTH, 3.8))
    axes = figure.subplots(1, 2, sharey=True)
    labels = {"c": "Colour $c$ (mag)", "x1": "Shape $x_1$"}
    for axis, (name, label) in zip(axes, labels.items(), strict=True):
        points = axis.scatter(
            rows[name], rows["residual"], c=rows["p_outlier"], s=6 + 30 * rows["p_outlier"],
            cmap="flare", vmin=0, vmax=1, linewidths=0,
        )  # fmt: skip
        axis.set(xlabel=label)
        axis.margins(0.12)
    for _, row in _named(rows).iterrows():
        axes[0].annotate(
            theme.text(row["name"]), (row["c"], row["residual"]), xytext=(4, 3),
            textcoords="offset points", fontsize=7,
        )  # fmt: skip
    axes[0].set(ylabel="Hubble residual (mag)")
    figure.colorbar(points, ax=axes, label="Outlier probability")
    likely = int((rows["p_outlier"] > 0.5).sum())
    return Captioned(
        "outliers",
        figure,
        f"Posterior probability of belonging to the outlier component. It is above one half for "
        f"{likely} of {len(rows)} supernovae; the most probable are named if they fit.",
    )


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    """The likeliest outliers whose labels would not overlap. `rows` rise in probability."""
    places = rows[["c", "residual"]]
    room = LABEL_ROOM * (places.max() - places.min())
    kept: list[int] = []
    for index in rows.index[rows["p_outlier"] > 0.5][::-1][:NAMED_OUTLIERS]:
        if ((places.loc[kept] - places.loc[index]).abs() > room).any(axis=1).all():
            kept.append(index)
    return rows.loc[kept]
