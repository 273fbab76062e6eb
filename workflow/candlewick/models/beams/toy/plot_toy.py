"""Figures of the toy models."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import logit

from candlewick.reporting import theme
from candlewick.reporting.theme import Captioned


def figures(cases: pd.DataFrame) -> Iterator[Captioned]:
    """`cases` is the summary of an ensemble."""
    study = {name: rows.sort_values("setting") for name, rows in cases.groupby("study")}
    yield errors(study)
    yield rivals(study)
    yield shifts(study)
    yield separation()


def errors(study: dict[str, pd.DataFrame]) -> Captioned:
    figure = Figure(figsize=(5.2, 3.8))
    axis = figure.subplots()
    laws = {"rising": "$2P$", "flat": "$1$", "falling": "$2(1 - P)$"}
    every = pd.concat([study[law] for law in laws]).sort_values("n_effective")
    axis.loglog(every["n_effective"], every["expected_error"], color="0.15", label="Eq. 16")
    for (law, formula), marker in zip(laws.items(), theme.MARKERS, strict=False):
        axis.loglog(
            study[law]["n_effective"], study[law]["error"], marker, label=f"$f(P)$ = {formula}"
        )
    theme.plain_log_ticks(axis.yaxis)
    axis.set(xlabel="Effective number of Ia", ylabel=r"Error of $\mu_A$ (mag)")
    axis.legend(frameon=False)
    caption = "Mean errors against the best possible, as in Fig. 3 of Kunz et al. (2007)."
    return Captioned("toy_errors", figure, caption)


def rivals(study: dict[str, pd.DataFrame]) -> Captioned:
    figure = Figure(figsize=(5.6, 4.2))
    axis = figure.subplots()
    labels = {
        "cut": "Cut at $P$",
        "weighted": "Weights $P^N$",
        "spectroscopic": "Spectroscopic",
        "basic": "BEAMS",
    }
    for (name, label), marker in zip(labels.items(), "os^*", strict=True):
        rows = study[name]
        miss = np.hypot(rows["bias"], rows["scatter"]) / rows["error"]
        axis.loglog(
            rows["error"], miss, marker=marker, markersize=10 if marker == "*" else 5, label=label
        )
        for x, y, setting in zip(rows["error"], miss, rows["setting"], strict=True):
            if len(rows) > 1:
                place: dict[str, Any] = {
                    "xytext": (-16, -10) if name == "cut" else (5, 3),
                    "textcoords": "offset points",
                }
                axis.annotate(f"{setting:g}", (x, y), fontsize=7, **place)
    axis.axhline(1, color="0.15", linewidth=0.8)
    axis.margins(0.1)
    theme.plain_log_ticks(axis.xaxis)
    axis.set(xlabel=r"Claimed error of $\mu_A$ (mag)", ylabel="RMS miss / claimed error")
    axis.legend(frameon=False)
    return Captioned(
        "toy_rivals",
        figure,
        "An honest estimator lies on the line, and a precise one to the left; points are labelled "
        "with their cut or power. As in Fig. 4 of Kunz et al. (2007).",
    )


def shifts(study: dict[str, pd.DataFrame]) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 3.4))
    left, right = figure.subplots(1, 2)
    given = pd.concat([study["shifted"], study["basic"]]).sort_values("setting")

    def bias(axis: Axes, rows: pd.DataFrame, label: str, marker: str) -> None:
        axis.errorbar(rows["setting"], rows["bias"], rows["scatter"], fmt=f"{marker}-", label=label)

    bias(left, given, "As given (Table II)", "o")
    bias(left, study["refitted"], "Shift fitted (Table III)", "s")
    left.axhline(
        study["global"]["bias"].item(), color="0.15", ls=":", label="Global rate (Table IV)"
    )
    left.set(xlabel="Shift of the input probabilities", ylabel=r"Bias of $\mu_A$ (mag)")
    left.legend(frameon=False)
    right.plot(
        study["refitted"]["setting"], -study["refitted"]["fitted_p"], "s-", color=theme.PALETTE[1]
    )
    right.axline((0, 0), slope=1, color="0.15", linewidth=0.8)
    right.set(xlabel="Shift of the input probabilities", ylabel="Shift recovered")
    return Captioned(
        "toy_shifts",
        figure,
        "Biased probabilities, as in Tables II to IV of Kunz et al. (2007). Bars are the scatter "
        "between draws. Clipping at 0 and 1 makes the recovered shift the smaller.",
    )


def probability_density(p: np.ndarray, theta: float) -> np.ndarray:
    """2012, Eq. 14: the density of the posterior probability among points of the right type."""
    return stats.norm.pdf(logit(p) / (2 * theta), theta) / (2 * theta * p * (1 - p))


def separation() -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 3.2))
    left, right = figure.subplots(1, 2)
    x, p = np.linspace(-5.5, 5.5, 300), np.linspace(0.002, 0.998, 500)
    for theta, colour in zip((0.5, 1.0, 2.0), theme.PALETTE, strict=False):
        left.plot(x, stats.norm.pdf(x, theta), color=colour, label=rf"$\theta$ = {theta:g}")
        left.plot(x, stats.norm.pdf(x, -theta), color=colour, linestyle="--")
        right.semilogy(p, probability_density(p, theta), color=colour)
    left.set(xlabel="$x$", ylabel="Density")
    right.set(xlabel="Posterior probability $P$", ylabel="$dN/dP$", ylim=(0.01, 50))
    theme.legend(figure, left.lines[::2])
    return Captioned(
        "toy_separation",
        figure,
        "Two unit Gaussians at plus and minus theta, and the posterior probabilities that points "
        "from the upper one receive, as in Fig. 2 of Kunz et al. (2012).",
    )
