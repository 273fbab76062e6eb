"""The population of absolute magnitudes and shapes (Figs. 9 to 13)."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from candlewick.models.nir.outputs.labels import symbol
from candlewick.models.nir.outputs.tables import mode
from candlewick.models.nir.prediction.predict import Predictor
from candlewick.reporting import density, theme
from candlewick.reporting.figures import Captioned

Draws = Mapping[str, np.ndarray]


def _means_and_variances(names: Sequence[str], draws: Draws) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 3))
    axes = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    tops = []
    for axis, name in zip(axes, names, strict=True):
        mean, variance = draws[f"mean_{name}"], draws[f"sigma_{name}"] ** 2
        # The far tail of a variance would take up most of the grid.
        near = variance < 2 * np.quantile(variance, 0.99)
        (x, y), height = density.reflected([mean[near], variance[near]])
        levels = [*density.thresholds(height)[::-1], np.inf]
        axis.contourf(x, y, height.T, levels, colors=[(*theme.PALETTE[0], a) for a in (0.25, 0.6)])
        i, j = np.unravel_index(height.argmax(), height.shape)
        axis.plot(x[i], y[j], "+", color="0.1")
        axis.set_xlabel(rf"$\mu({symbol(name)})$ (mag)")
        axis.set_title(rf"$\mu = {x[i]:.2f}$, $\sigma = {np.sqrt(y[j]):.2f}$")
        axis.locator_params(axis="x", nbins=4)
        tops.append(y[(height > levels[0]).any(axis=0)].max())
    axes[0].set(ylabel=r"$\sigma^2$ (mag$^2$)", ylim=(0, 1.1 * max(tops)))
    caption = (
        "Mean and variance of each peak absolute magnitude: the joint mode, and the regions that "
        "hold 68% and 95% of the posterior (as in Fig. 9)."
    )
    return Captioned("absolute_magnitudes", figure, caption)


def _correlations(pairs: Sequence[tuple[str, str]], rows: pd.DataFrame, draws: Draws) -> Figure:
    """A row for each (x, y): the supernovae on the modal population, and the correlation."""
    figure = Figure(figsize=(theme.WIDTH, 0.4 + 2.6 * len(pairs)))
    grid = figure.subplots(len(pairs), 2, squeeze=False, width_ratios=(2, 1))
    turn = np.linspace(0, 2 * np.pi, 200)
    for (main, side), pair in zip(grid, pairs, strict=True):
        x, y = pair
        correlation = draws.get(f"rho_{x}_{y}", draws.get(f"rho_{y}_{x}"))
        assert correlation is not None
        rho, sd = mode(correlation), np.array([mode(draws[f"sigma_{name}"]) for name in pair])
        centre = np.array([draws[f"mean_{name}"].mean() for name in pair])
        ring = sd * np.column_stack([np.cos(turn), np.cos(turn - np.arccos(rho))])
        for level, grey in zip(density.LEVELS[::-1], ("0.92", "0.8"), strict=True):
            main.fill(*(centre + np.sqrt(-2 * np.log(1 - level)) * ring).T, color=grey, lw=0)
        own = rows[(rows[f"{x}_err"] < sd[0]) & (rows[f"{y}_err"] < sd[1])]
        main.errorbar(own[x], own[y], own[f"{y}_err"], own[f"{x}_err"], fmt="o", ms=2.5, lw=0.5)
        units = [" (mag)" if name.startswith("M") else "" for name in pair]
        main.set(xlabel=f"${symbol(x)}${units[0]}", ylabel=f"${symbol(y)}${units[1]}")
        main.invert_yaxis()
        if units[0]:
            main.invert_xaxis()
        (place,), height = density.reflected([correlation])
        side.fill_between(place, height, color=theme.PALETTE[0], alpha=0.5, lw=0)
        side.axvline(0, color="0.5", lw=0.7, ls=":")
        side.set(xlim=(-1, 1), ylim=(0, None), yticks=[], xlabel=r"Correlation $\rho$")
        side.set_title(rf"$\rho = {rho:.2f}$, $P(\rho > 0) = {np.mean(correlation > 0):.2f}$")
    return figure


def figures(rows: pd.DataFrame, predictor: Predictor) -> Iterator[Captioned]:
    layout = predictor.layout
    draws = predictor.population.named(layout)
    magnitudes = layout.absolute[: len(layout.bands)]
    key = (
        "Ellipses hold 68% and 95% of the modal population. A supernova is shown only if its "
        "errors are smaller than the population's widths."
    )
    yield _means_and_variances(magnitudes, draws)
    if len(magnitudes) > 1:
        first, second = ("MJ", "MH") if {"MJ", "MH"} <= set(magnitudes) else magnitudes[:2]
        figure = _correlations([(first, second)], rows, draws)
        caption = f"Peak absolute magnitudes in two bands (as in Fig. 10). {key}"
        yield Captioned("magnitude_correlation", figure, caption)
    for band in layout.flirt_bands:
        figure = _correlations([(f"r_over_beta_{band}", name) for name in magnitudes], rows, draws)
        caption = f"Peak absolute magnitudes against the second rise rate in {band}"
        yield Captioned(f"rise_rate_{band}", figure, f"{caption} (as in Figs. 11 to 13). {key}")
