"""A simulated survey before and after selection: Figs. 2 to 4 of the paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from candlewick.models.unity.options import Survey
from candlewick.models.unity.simulation import malmquist, simulate
from candlewick.reporting import theme
from candlewick.reporting.figures import Captioned

PAPER = "of Rubin et al. (2015)"


def figures(survey: Survey) -> Iterator[Captioned]:
    rng = np.random.default_rng(0)
    made = [
        simulate.generate(survey, sample, rng).assign(sample=f"S{i}")
        for i, sample in enumerate(survey.samples, 1)
    ]
    yield redshifts(made)
    yield colours(pd.concat(made).query("found"))
    yield residuals(survey)


def redshifts(made: list[pd.DataFrame]) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 2.4))
    axes = np.atleast_1d(figure.subplots(1, len(made)))
    for index, (axis, rows) in enumerate(zip(axes, made, strict=True)):
        edges = np.histogram_bin_edges(rows["z"], 14)
        axis.hist(rows["z"], edges, color="0.8")
        axis.hist(rows["z"][rows["found"]], edges, color=theme.PALETTE[index % len(theme.PALETTE)])
        axis.set(xlabel="Redshift $z$", title=rows["sample"].iloc[0])
    axes[0].set(ylabel="Supernovae")
    caption = f"A typical survey before selection (grey) and after, as in Fig. 2 {PAPER}."
    return Captioned("survey_redshifts", figure, caption)


def colours(rows: pd.DataFrame) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 3.4))
    axis = figure.subplots()
    normal, wild = rows[~rows["sim_outlier"]], rows[rows["sim_outlier"]]
    handles = [
        axis.scatter("z", "c", data=normal[normal["sample"] == name], s=7, label=name, **style)
        for name, style in theme.sample_styles(normal).items()
    ]
    handles.append(axis.scatter(wild["z"], wild["c"], s=9, color="0.6", label="Outliers"))
    axis.set(ylabel="Colour $c$ (mag)")
    theme.redshift_axis(axis)
    theme.legend(figure, handles)
    caption = f"Its observed colours, which selection turns blue, as in Fig. 3 {PAPER}."
    return Captioned("survey_colours", figure, caption)


def residuals(survey: Survey) -> Captioned:
    rows = malmquist.residuals(survey)
    omega_m, predicted = malmquist.naive_fit(survey, rows)
    figure = Figure(figsize=(theme.WIDTH, 3.4))
    axis = figure.subplots()
    handles: list[Any] = []
    for name, style in theme.sample_styles(rows).items():
        own = rows[rows["sample"] == name]
        groups = own.groupby(pd.qcut(own["z"], 10), observed=True)
        z, residual = groups["z"].mean(), groups["residual"]
        handles.append(axis.errorbar(z, residual.mean(), residual.sem(), label=name, **style))
    order = np.argsort(rows["z"].to_numpy())
    label = rf"$\Omega_m$ = {omega_m:.2f}"
    handles += axis.plot(rows["z"].to_numpy()[order], predicted[order], "--", c="0.15", label=label)
    axis.axhline(0, color="0.15", linewidth=0.8)
    axis.set(ylabel="Mean Hubble residual (mag)")
    theme.redshift_axis(axis)
    theme.legend(figure, handles)
    return Captioned(
        "survey_residuals",
        figure,
        f"Mean residuals of {len(rows):,} selected supernovae from the true universe, and the best "
        f"fit that ignores selection, as in Fig. 4 {PAPER}.",
    )
