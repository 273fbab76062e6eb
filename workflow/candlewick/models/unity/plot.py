"""The figures of a UNITY fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from candlewick.models.unity import plot_studies
from candlewick.models.unity.options import Survey
from candlewick.models.unity.simulation import plot_survey
from candlewick.reporting import theme
from candlewick.reporting.corner import corner
from candlewick.reporting.figures import Captioned
from candlewick.reporting.hubble import hubble
from candlewick.reporting.plot_weights import weights
from candlewick.reporting.result import Result

NAMED_OUTLIERS = 6
LABEL_ROOM = np.array([0.3, 0.05])  # as shares of the panel's width and height


def figures(result: Result) -> Iterator[Captioned]:
    rows, settings = result.supernovae, result.summary["provenance"]["options"]
    yield hubble(
        result,
        "Each magnitude is standardised by what the fitted population predicts from the observed "
        "x1 and c. Selection is not corrected here, so a sample's far end can look too bright. "
        "Crosses are more likely outliers, or contaminants, than not.",
        rejected=rows["p_outlier"] + rows.get("p_contaminant", 0.0) > 0.5,
    )
    yield corner(
        "corner_host",
        result,
        ["delta_0", "delta_ratio", "f_outlier", "M_B", *result.cosmology],
        "Host step, outlier fraction and cosmology, as in Fig. 6 of Rubin et al. (2015).",
    )
    fractions = [f"variance_fraction[{name}]" for name in ("mb", "x1", "c")]
    yield corner(
        "corner_standardisation",
        result,
        [*fractions, "alpha", "d_alpha", "beta", "d_beta", *result.cosmology],
        "Unexplained variance, standardisation and cosmology, as in Fig. 7 of Rubin et al. (2015).",
    )
    yield population(result)
    if "f_outlier" in result.posterior.draws:
        yield outliers(result)
    if "A" in result.posterior.draws:
        names = ["A", "contaminant_mean[mb]", "contaminant_drift", "contaminant_sd[mb]"]
        caption = "The classifier's odds factor, the contaminants' Hubble residuals, and cosmology."
        yield corner("corner_contaminants", result, [*names, *result.cosmology], caption)
    if "corrected" in result.summary["metrics"]:
        yield weights(result)
    yield from plot_studies.figures(result)
    if settings.get("ensemble"):
        yield from plot_survey.figures(Survey(**settings["source"]["options"]))


def population(result: Result) -> Captioned:
    rows, draws = result.supernovae, result.posterior.pooled()
    node_sample = np.array([label.rpartition(":")[0] for label in result.posterior.coords["node"]])
    figure = Figure(figsize=(theme.WIDTH, 6))
    axes = figure.subplots(2, sharex=True)
    for sample, style in theme.sample_styles(rows).items():
        own, nodes = rows[rows["sample"] == sample], node_sample == sample
        node_z = np.linspace(own["z"].min(), own["z"].max(), max(2, nodes.sum()))
        z = np.geomspace(node_z[0], node_z[-1], 100)
        weights = [np.interp(z, node_z, unit) for unit in np.eye(len(node_z))]
        for axis, name in zip(axes, ("x1", "c"), strict=True):
            axis.scatter(own["z"], own[name], s=5, alpha=0.3, linewidths=0, **style)
            means = np.broadcast_to(
                draws[f"{name}_mean"][:, nodes], (len(draws["M_B"]), len(node_z))
            )
            low, middle, high = np.quantile(means @ weights, [0.1587, 0.5, 0.8413], axis=0)
            axis.fill_between(z, low, high, color=style["color"], alpha=0.3, linewidth=0)
            axis.plot(z, middle, color=style["color"], label=theme.text(sample))
    axes[0].set(ylabel="Shape $x_1$")
    axes[1].set(ylabel="Colour $c$ (mag)")
    theme.redshift_axis(axes[1])
    theme.legend(figure, axes[0].lines)
    return Captioned(
        "population",
        figure,
        "Observed shapes and colours (points), and the fitted mean of each sample's population "
        "before selection (lines, with 68% bands).",
    )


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
