"""The figures of a near-infrared analysis: the equivalents of the paper's Figs. 3 to 15."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.errors import some
from candlewick.models.nir.options import Nir
from candlewick.models.nir.plot_curves import curve_figures
from candlewick.models.nir.sample import hubble_flow, observations_of, sample_of
from candlewick.models.nir.tables import mode, symbol
from candlewick.models.nir.trained import Predictor, Trained
from candlewick.reporting import csv_text, density, plot_distances, theme
from candlewick.reporting.numbers import with_error
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

Draws = Mapping[str, np.ndarray]


def _diagram(rows: pd.DataFrame, value: str, error: str, options: Nir, note: str) -> Figure:
    figure = Figure(figsize=(theme.WIDTH, 5.2))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    styles = theme.sample_styles(rows)
    rows = rows.assign(cz=rows["z"] * SPEED_OF_LIGHT).dropna(subset=value)
    cz = np.geomspace(0.85 * rows["cz"].min(), 1.15 * rows["cz"].max(), 200)
    flow = hubble_flow(cz / SPEED_OF_LIGHT, options)
    scatter = 5 / np.log(10) * options.peculiar_velocity / cz
    handles: list[Any] = []
    for axis, line, offset in ((top, flow, 0 * rows["mu_z"]), (bottom, 0 * flow, rows["mu_z"])):
        axis.plot(cz, line, color="0.2", lw=0.8)
        axis.fill_between(cz, line - scatter, line + scatter, color="0.9", lw=0)
        axis.axvline(options.cross_validation.min_velocity, color="0.5", lw=0.7, ls=":")
        handles = [
            axis.errorbar(
                own["cz"], own[value] - offset[own.index], own[error], ls="", ms=3, lw=0.6,
                label=theme.text(name), **styles[str(name)],
            )
            for name, own in rows.groupby("sample")
        ]  # fmt: skip
    handles = handles if len(styles) > 1 else []
    if "reliable" in rows and len(doubted := rows[rows["reliable"] == 0]):
        handles += bottom.plot(
            doubted["cz"], doubted[value] - doubted["mu_z"], "x", c="0.1", ms=5, zorder=4,
            label="not reliable",
        )  # fmt: skip
    if handles:
        theme.legend(figure, handles)
    top.text(0.98, 0.05, note, transform=top.transAxes, ha="right")
    top.set(ylabel=r"Distance modulus $\mu$ (mag)")
    reach = 1.1 * ((rows[value] - rows["mu_z"]).abs() + rows[error]).max()
    bottom.set(xscale="log", xlim=cz[[0, -1]], ylim=(-reach, reach))
    bottom.set(xlabel="$cz$ (km/s)", ylabel="Residual (mag)")
    bottom.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    bottom.xaxis.set_major_formatter("{x:g}")
    bottom.xaxis.set_minor_formatter(ticker.NullFormatter())
    return figure


def hubble_diagrams(result: Result, options: Nir) -> Iterator[Captioned]:
    rows, metrics = result.supernovae, result.summary["metrics"]

    def note(key: str, words: str) -> str:
        parts = {words: metrics, "With the cuts": metrics.get("selected", {})}
        found = {k: with_error(one.get(key), one.get(f"{key}_err")) for k, one in parts.items()}
        return "\n".join(f"{label}: {error} mag" for label, error in found.items() if error)

    common = (
        "The band is the scatter from peculiar velocities. Only supernovae to the right of "
        f"{options.cross_validation.min_velocity:g} km/s count towards the error."
    )
    if "selected" in metrics:
        cuts = options.cross_validation.selection
        common += (
            f" The cuts keep reliable distances with z > {cuts.min_z:g} and a point by day "
            f"{cuts.latest_start:g}."
        )
    # These would stretch both axes, and their redshifts say next to nothing about distance.
    local = rows["z"] * SPEED_OF_LIGHT < 2 * options.peculiar_velocity
    if local.any() and not local.all():
        common += f" Too near to show: {some(rows['name'][local])}."
        rows = rows[~local]
    yield Captioned(
        "hubble_resubstitution",
        _diagram(rows, "mu_resub", "mu_resub_err", options, note("err_resub", "Training error")),
        f"Distances of the training set, from their light curves alone (as in Fig. 14). {common}",
    )
    if rows["n_pred"].any():
        yield Captioned(
            "hubble_cross_validation",
            _diagram(rows, "mu_pred", "sigma_pred", options, note("err_632", "Prediction error")),
            f"Distances predicted by those of {metrics['replicates']} bootstrap training sets that "
            f"lacked each supernova (as in Fig. 15). {common}",
        )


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


def _population(rows: pd.DataFrame, predictor: Predictor) -> Iterator[Captioned]:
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


def calibrator_figures(result: Result) -> Iterator[Captioned]:
    if "calibrators" in result.summary["metrics"]:
        table = "tables/calibrators.csv"
        rows = csv_text.read(result.folder / table, text=("name",))
        h0 = result.summary["parameters"]["H0"]
        yield plot_distances.each_calibrator(rows.sort_values("calibrator_mu"), h0, table)


def figures(result: Result) -> Iterator[Captioned]:
    trained, rows = Trained.read(result.folder), result.supernovae
    predictor = trained.predictor
    options = Nir.stored(result.summary["provenance"]["options"]["options"], str(result.folder))
    yield from calibrator_figures(result)
    yield from hubble_diagrams(result, options)
    if rows["n_points"].any():
        photometry = csv_text.read(result.folder / "photometry.csv", text=("name", "band"))
        seen = observations_of(photometry, list(rows["name"]))
        if "undated" in rows:
            seen = replace(seen, undated=frozenset(rows["name"][rows["undated"] == 1]))
        sample = sample_of(seen, rows["z"].to_numpy(), rows["z_err"].to_numpy(), options)
        yield from curve_figures(sample, rows, predictor, options, trained.seed)
    yield from _population(rows, predictor)
