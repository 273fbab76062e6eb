"""The figures of a UNITY fit."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from candlewick.models.common import plot_outliers, plot_studies
from candlewick.models.unity.options import Survey
from candlewick.models.unity.simulation import plot_survey
from candlewick.reporting import theme
from candlewick.reporting.corner import corner
from candlewick.reporting.figures import Captioned
from candlewick.reporting.hubble import hubble
from candlewick.reporting.plot_weights import weights
from candlewick.reporting.result import Result


def figures(result: Result) -> Iterator[Captioned]:
    rows, settings = result.supernovae, result.summary["provenance"]["options"]
    yield hubble(
        result,
        "Each magnitude is standardised by what the fitted population predicts from the observed "
        "x1 and c. Selection is not corrected here, so a sample's far end can look too bright. "
        "Crosses are more likely outliers, or contaminants, than not.",
        rejected=plot_outliers.rejected(rows),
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
    yield from plot_outliers.figures(result)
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
