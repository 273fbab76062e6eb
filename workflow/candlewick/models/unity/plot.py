"""The figures of a UNITY fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from candlewick.models.unity import simulate
from candlewick.models.unity.method import Survey
from candlewick.models.unity.summarise import naive_fit, naive_residuals
from candlewick.reporting import gallery, theme
from candlewick.reporting.plot_distances import hubble
from candlewick.reporting.plot_posterior import corner
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

PAPER = "of Rubin et al. (2015)"


def figures(result: Result) -> Iterator[Captioned]:
    rows, settings = result.supernovae, result.summary["provenance"]["options"]
    yield hubble(
        result,
        "Each magnitude is standardised by what the fitted population predicts from the observed "
        "x1 and c. Selection is not corrected here, so a sample's far end can look too bright. "
        "Crosses are more likely outliers, or contaminants, than not.",
        rejected=gallery.rejected(rows),
    )
    yield corner(
        "corner_host",
        result,
        ["delta_0", "delta_ratio", "f_outlier", "M_B", *result.cosmology],
        f"Host step, outlier fraction and cosmology, as in Fig. 6 {PAPER}.",
    )
    fractions = [f"variance_fraction[{name}]" for name in ("mb", "x1", "c")]
    yield corner(
        "corner_standardisation",
        result,
        [*fractions, "alpha", "d_alpha", "beta", "d_beta", *result.cosmology],
        f"Unexplained variance, standardisation and cosmology, as in Fig. 7 {PAPER}.",
    )
    yield population(result)
    yield from gallery.of_outliers(result)
    yield from gallery.of_studies(result)
    if settings.get("ensemble"):
        yield from survey_figures(Survey(**settings["source"]["options"]))


def population(result: Result) -> Captioned:
    rows, draws = result.supernovae, result.posterior.pooled()
    node_sample = np.array([label.rpartition(":")[0] for label in result.posterior.coords["node"]])
    (figure, axes), size = theme.stack(6, (1, 1)), len(draws["M_B"])
    for sample, style in theme.sample_styles(rows).items():
        own, nodes = rows[rows["sample"] == sample], node_sample == sample
        node_z = np.linspace(own["z"].min(), own["z"].max(), max(2, nodes.sum()))
        z = np.geomspace(node_z[0], node_z[-1], 100)
        weights = [np.interp(z, node_z, unit) for unit in np.eye(len(node_z))]
        for axis, name in zip(axes, ("x1", "c"), strict=True):
            axis.scatter(own["z"], own[name], s=5, alpha=0.3, linewidths=0, **style)
            means = np.broadcast_to(draws[f"{name}_mean"][:, nodes], (size, len(node_z)))
            theme.band(axis, z, means @ weights, style["color"], theme.text(sample))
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


def survey_figures(survey: Survey) -> Iterator[Captioned]:
    rng = np.random.default_rng(0)
    made = [
        simulate.generate(survey, sample, rng).assign(sample=f"S{i}")
        for i, sample in enumerate(survey.samples, 1)
    ]
    yield redshifts(made)
    yield colours(pd.concat(made).query("found"))
    yield mean_residuals(survey)


def redshifts(made: list[pd.DataFrame]) -> Captioned:
    figure, axes = theme.row(2.4, len(made))
    for index, (axis, rows) in enumerate(zip(axes, made, strict=True)):
        edges = list(np.histogram_bin_edges(rows["z"], 14))
        axis.hist(rows["z"], edges, color="0.8")
        axis.hist(rows["z"][rows["found"]], edges, color=theme.PALETTE[index % len(theme.PALETTE)])
        axis.set(xlabel="Redshift $z$", title=rows["sample"].iloc[0])
    axes[0].set(ylabel="Supernovae")
    caption = f"A typical survey before selection (grey) and after, as in Fig. 2 {PAPER}."
    return Captioned("survey_redshifts", figure, caption)


def colours(rows: pd.DataFrame) -> Captioned:
    figure, axis = theme.panel(3.4, ylabel="Colour $c$ (mag)")
    normal, wild = rows[~rows["sim_outlier"]], rows[rows["sim_outlier"]]
    handles = theme.by_sample(axis, normal, "c")
    handles.append(axis.scatter(wild["z"], wild["c"], s=9, color="0.6", label="Outliers"))
    theme.redshift_axis(axis)
    theme.legend(figure, handles)
    caption = f"Its observed colours, which selection turns blue, as in Fig. 3 {PAPER}."
    return Captioned("survey_colours", figure, caption)


def mean_residuals(survey: Survey) -> Captioned:
    rows = naive_residuals(survey)
    omega_m, predicted = naive_fit(survey, rows)
    figure, axis = theme.panel(3.4, ylabel="Mean Hubble residual (mag)")
    handles: list[Any] = []
    for name, style in theme.sample_styles(rows).items():
        own = rows[rows["sample"] == name]
        groups = own.groupby(pd.qcut(own["z"], 10), observed=True)
        z, residual = groups["z"].mean(), groups["residual"]
        handles.append(axis.errorbar(z, residual.mean(), residual.sem(), label=name, **style))
    order = np.argsort(rows["z"].to_numpy())
    label = rf"$\Omega_m$ = {omega_m:.2f}"
    handles += axis.plot(rows["z"].to_numpy()[order], predicted[order], "--", c="0.15", label=label)
    axis.axhline(0, **theme.RULE)
    theme.redshift_axis(axis)
    theme.legend(figure, handles)
    return Captioned(
        "survey_residuals",
        figure,
        f"Mean residuals of {len(rows):,} selected supernovae from the true universe, and the best "
        f"fit that ignores selection, as in Fig. 4 {PAPER}.",
    )
