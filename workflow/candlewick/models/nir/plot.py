"""The figures of a near-infrared analysis: the equivalents of the paper's Figs. 3 to 15."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from candlewick.core import files
from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.errors import some
from candlewick.models.nir.flirt import SHAPES, Flirt
from candlewick.models.nir.options import PAPER_TABLES, Nir
from candlewick.models.nir.sample import (
    Observations,
    Points,
    Sample,
    hubble_flow,
    observations_of,
    sample_of,
)
from candlewick.models.nir.tables import EXAMPLES, mode, outliers_among, symbol
from candlewick.models.nir.trained import Predictor, Trained
from candlewick.photometry.light_curves import identity
from candlewick.reporting import csv_text, density, plot_distances, theme
from candlewick.reporting.numbers import with_error
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

PHASE = "Rest-frame days from $B$ maximum"
_MOST_OUTLIERS = 6


def draw_fit(axis: Axes, one: Observations, trained: Trained, *distance: float) -> list[Artist]:
    """The bands hold 68% of the curves. Days count from the fitted maximum."""
    predictor, options = trained.predictor, trained.options
    draws = predictor.draw(one, trained.seed, *distance)
    phi, later = draws.phi[::4, None], np.median(draws.shift)
    handles: list[Artist] = []
    for offset, band in enumerate(predictor.layout.bands):
        phase = np.linspace(*options.bands[band].phases, 150) - later
        curves = predictor.light_curve(band, phase + later - draws.shift[::4, None], phi) - offset
        low, middle, high = np.quantile(curves, [0.16, 0.5, 0.84], axis=0)
        colour = theme.PALETTE[offset]
        axis.fill_between(phase, low, high, color=colour, alpha=0.25, lw=0)
        label = f"${symbol(band)}{f' - {offset}' if offset else ''}$"
        handles += axis.plot(phase, middle, color=colour, lw=1, label=label)
        if own := one.photometry.get(band):
            x, y = own.phase - later, own.mag - offset
            axis.errorbar(x, y, own.mag_err, fmt="o", ms=2.5, lw=0.7, c=colour)
    axis.set(ylabel="Magnitude", title=theme.text(one.names[0]))
    axis.invert_yaxis()
    return handles


def _normalised(axis: Axes, band: str, trained: Trained) -> None:
    """Draws the template, and the paper's if it has one."""
    curve, span = trained.predictor.templates[band].curve, trained.options.bands[band].phases
    phase = np.linspace(*span, 200)
    axis.plot(phase, curve(phase), color="0.1", label="template", zorder=3)
    paper = pd.read_csv(PAPER_TABLES[1], index_col="phase")
    if band in paper:
        knots = paper[band].dropna().loc[span[0] : span[1]]
        axis.plot(knots, "D", color=theme.PALETTE[3], ms=3.5, label="Mandel et al. 2009", zorder=4)
    axis.set(xlabel=PHASE, ylabel=f"${symbol(band)} - {symbol(band + '0')}$ (mag)")
    axis.invert_yaxis()


def _splines(
    bands: list[str], seen: Observations, rows: pd.DataFrame, trained: Trained
) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 0.6 + 2.1 * len(bands)))
    for axis, band in zip(figure.subplots(len(bands), squeeze=False)[:, 0], bands, strict=True):
        points = seen.photometry[band]
        mag = points.mag - rows[f"{band}0"].to_numpy()[points.owner]
        axis.errorbar(points.phase, mag, points.mag_err, fmt=".", ms=4, mew=0, lw=0.4, alpha=0.6)
        _normalised(axis, band, trained)
    theme.legend(figure, axis.get_legend_handles_labels()[0])
    caption = "Maximum-likelihood templates, with each supernova's peak subtracted (as in Fig. 3)."
    return Captioned("templates", figure, caption)


def _flirt_shapes(band: str, flirt: Flirt, span: tuple[float, float]) -> Captioned:
    figure, phase = Figure(figsize=(theme.WIDTH, 4.8)), np.linspace(*span, 300)
    axes = figure.subplots(2, 2, sharex=True, sharey=True)
    for axis, shape, step in zip(axes.flat, SHAPES, np.eye(4), strict=True):
        for value, colour in ((0.7, theme.PALETTE[0]), (1.0, "0.1"), (1.3, theme.PALETTE[1])):
            curve = flirt(phase, 1 + (value - 1) * step)
            axis.plot(phase, curve, color=colour, label=f"${symbol(f'{shape}_{band}')}$ = {value}")
        axis.legend(frameon=False, loc="lower left")
    axis.invert_yaxis()
    figure.supxlabel(PHASE, size="medium")
    figure.supylabel(f"${symbol(band)} - {symbol(band + '0')}$ (mag)", size="medium")
    caption = (
        f"The FLIRT model in {band}, with one shape parameter varied at a time (as in Fig. 4)."
    )
    return Captioned(f"flirt_shapes_{band}", figure, caption)


def _flirt_data(band: str, points: Points, rows: pd.DataFrame, trained: Trained) -> Captioned:
    flirt, span = trained.predictor.templates[band].flirt, trained.options.bands[band].phases
    columns = [f"{band}0", *(f"{shape}_{band}" for shape in SHAPES)]
    peak, decline, rise, alpha, beta = rows[columns].to_numpy()[points.owner].T
    mag, time = points.mag - peak, flirt.feature_time(points.phase, alpha, beta)
    late = flirt.depth + (mag - decline * alpha * flirt.depth) / (rise * beta)
    fiducial = np.where(time > flirt.trough, late, mag / (decline * alpha))
    figure, axis = theme.panel(4.6)
    axis.plot(points.phase, mag, ".", ms=5, mew=0, alpha=0.5, label="as observed")
    axis.plot(time, fiducial, ".", color="0.25", ms=4, mew=0, label="in the fiducial frame")
    _normalised(axis, band, trained)
    axis.set(xlim=(span[0] - 3, span[1] + 3), ylim=(mag.max() + 0.2, mag.min() - 0.2))
    theme.legend(figure, axis.get_legend_handles_labels()[0])
    caption = f"{band} photometry before and after each supernova's fitted shape is undone"
    return Captioned(f"flirt_data_{band}", figure, f"{caption} (as in Fig. 5).")


def _examples(sample: Sample) -> list[int]:
    """The paper's three if they are here; else the best, a poorly and a fairly sampled one."""
    keys = [identity(name) for name in sample.names]
    if all(identity(name) in keys for name in EXAMPLES):
        return [keys.index(identity(name)) for name in EXAMPLES]
    order = np.argsort(sample.observations.n_points(), kind="stable")
    return [int(order[place]) for place in (-1, len(order) // 8, len(order) // 2)]


def _draw_member(axis: Axes, sample: Sample, index: int, trained: Trained) -> list[Artist]:
    one, distance = sample.observations.take([index]), (sample.mu_z[index], sample.mu_z_err[index])
    return draw_fit(axis, one, trained, *distance)


def _fits(sample: Sample, trained: Trained) -> Captioned:
    figure, axes = theme.stack(8, (1, 1, 1))
    for axis, index in zip(axes, _examples(sample), strict=True):
        handles = _draw_member(axis, sample, index, trained)
    axis.set_xlabel(PHASE)
    theme.legend(figure, handles)
    caption = (
        "Well, poorly and fairly sampled light curves, with 68% posterior bands (as in Figs. 6 to "
        "8). Where there are no points, the population supplies the curve."
    )
    return Captioned("light_curves", figure, caption)


def _outliers(found: pd.DataFrame, sample: Sample, trained: Trained) -> Captioned:
    columns = min(len(found), 2)
    lines = -(-len(found) // columns)
    figure = Figure(figsize=(theme.WIDTH, 0.9 + 2.3 * lines))
    for place, row in enumerate(found.to_dict("records"), 1):
        axis, index = figure.add_subplot(lines, columns, place), sample.names.index(row["name"])
        handles = _draw_member(axis, sample, index, trained)
        axis.set_title(f"{theme.text(row['name'])}: Hubble residual {row['residual']:+.2f} mag")
    figure.supxlabel(PHASE, size="medium")
    theme.legend(figure, handles)
    caption = "The most certain outliers, with 68% posterior bands. tables/outliers.csv lists all."
    return Captioned("outliers", figure, caption)


def curve_figures(sample: Sample, rows: pd.DataFrame, trained: Trained) -> Iterator[Captioned]:
    predictor, layout, seen = trained.predictor, trained.predictor.layout, sample.observations
    if "t_shift" in rows:
        seen = seen.shifted(rows["t_shift"].to_numpy())
    if fixed := [band for band in layout.bands if band not in layout.flirt_bands]:
        yield _splines(fixed, seen, rows, trained)
    for band in layout.flirt_bands:
        yield _flirt_shapes(
            band, predictor.templates[band].flirt, trained.options.bands[band].phases
        )
        yield _flirt_data(band, seen.photometry[band], rows, trained)
    yield _fits(sample, trained)
    if predictor.outliers and len(found := outliers_among(rows)):
        yield _outliers(found[:_MOST_OUTLIERS], sample, trained)


def save_fits(
    trained: Trained, seen: Observations, table: pd.DataFrame, folder: files.PathLike
) -> None:
    """Writes NAME.png for each row of `table`, beside whatever else the folder holds."""
    theme.apply()
    taken: set[str] = set()
    for index, row in enumerate(table.to_dict("records")):
        figure, axis = theme.panel(4.4)
        theme.legend(figure, draw_fit(axis, seen.take([index]), trained))
        doubts = [f"Not reliable: {doubt}" for doubt in trained.limits.doubts(row)]
        title = (
            rf"{theme.text(row['name'])}: $\mu = {row['mu']:.2f} \pm {row['mu_err']:.2f}$, "
            rf"$\chi^2$/dof = {row['chi2_dof']:.1f}, P(normal) = {row['p_normal']:.2f}"
        )
        axis.set(xlabel=PHASE, title="\n".join([title, *doubts]))
        stem = re.sub(r"[^\w+-]", "_", row["name"])[:100]
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        with files.atomic(Path(folder, f"{stem}.png")) as scratch:
            figure.savefig(scratch, format="png")


Draws = Mapping[str, np.ndarray]


def _diagram(rows: pd.DataFrame, value: str, error: str, options: Nir, note: str) -> Figure:
    figure, (top, bottom) = theme.stack(5.2, (3, 2))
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
    theme.plain_log_ticks(bottom.xaxis)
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
    figure, axes = theme.row(3, len(names), sharey=True)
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
    # The stored model lacks the settings of cross-validation.
    options = Nir.stored(result.summary["provenance"]["options"]["options"], str(result.folder))
    yield from calibrator_figures(result)
    yield from hubble_diagrams(result, options)
    if rows["n_points"].any():
        photometry = csv_text.read(result.folder / "photometry.csv", text=("name", "band"))
        sample = sample_of(observations_of(rows, photometry), rows)
        yield from curve_figures(sample, rows, trained)
    yield from _population(rows, trained.predictor)
