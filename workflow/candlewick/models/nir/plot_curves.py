"""Figures of templates and of light-curve fits (Figs. 3 to 8)."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from candlewick.core import files
from candlewick.models.nir.flirt import SHAPES, Flirt, Spline
from candlewick.models.nir.latents import Latents
from candlewick.models.nir.options import PAPER_TABLES, Nir
from candlewick.models.nir.sample import Observations, Points, Sample
from candlewick.models.nir.tables import EXAMPLES, outliers_among, symbol
from candlewick.models.nir.trained import Predictor, Trained
from candlewick.photometry.light_curves import identity
from candlewick.reporting import theme
from candlewick.reporting.theme import Captioned

PHASE = "Rest-frame days from $B$ maximum"


def draw_fit(
    axis: Axes, one: Observations, draws: Latents, predictor: Predictor, options: Nir
) -> list[Artist]:
    """The bands hold 68% of the curves. Days count from the fitted maximum."""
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


_MOST_OUTLIERS = 6


def _normalised(axis: Axes, band: str, curve: Spline, span: tuple[float, float]) -> None:
    """Draws the template, and the paper's if it has one."""
    phase = np.linspace(*span, 200)
    axis.plot(phase, curve(phase), color="0.1", label="template", zorder=3)
    paper = pd.read_csv(PAPER_TABLES[1], index_col="phase")
    if band in paper:
        knots = paper[band].dropna().loc[span[0] : span[1]]
        axis.plot(knots, "D", color=theme.PALETTE[3], ms=3.5, label="Mandel et al. 2009", zorder=4)
    axis.set(xlabel=PHASE, ylabel=f"${symbol(band)} - {symbol(band + '0')}$ (mag)")
    axis.invert_yaxis()


def _splines(
    bands: list[str], seen: Observations, rows: pd.DataFrame, predictor: Predictor, options: Nir
) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 0.6 + 2.1 * len(bands)))
    for axis, band in zip(figure.subplots(len(bands), squeeze=False)[:, 0], bands, strict=True):
        points = seen.photometry[band]
        mag = points.mag - rows[f"{band}0"].to_numpy()[points.owner]
        axis.errorbar(points.phase, mag, points.mag_err, fmt=".", ms=4, mew=0, lw=0.4, alpha=0.6)
        _normalised(axis, band, predictor.templates[band].curve, options.bands[band].phases)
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


def _flirt_data(
    band: str, points: Points, rows: pd.DataFrame, flirt: Flirt, span: tuple[float, float]
) -> Captioned:
    columns = [f"{band}0", *(f"{shape}_{band}" for shape in SHAPES)]
    peak, decline, rise, alpha, beta = rows[columns].to_numpy()[points.owner].T
    mag, time = points.mag - peak, flirt.feature_time(points.phase, alpha, beta)
    late = flirt.depth + (mag - decline * alpha * flirt.depth) / (rise * beta)
    fiducial = np.where(time > flirt.trough, late, mag / (decline * alpha))
    figure = Figure(figsize=(theme.WIDTH, 4.6))
    axis = figure.subplots()
    axis.plot(points.phase, mag, ".", ms=5, mew=0, alpha=0.5, label="as observed")
    axis.plot(time, fiducial, ".", color="0.25", ms=4, mew=0, label="in the fiducial frame")
    _normalised(axis, band, flirt.curve, span)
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


def _fits(sample: Sample, predictor: Predictor, options: Nir, seed: int) -> Captioned:
    figure = Figure(figsize=(theme.WIDTH, 8))
    for axis, index in zip(figure.subplots(3, sharex=True), _examples(sample), strict=True):
        one, draws = sample.observations.take([index]), predictor.draw_member(sample, index, seed)
        handles = draw_fit(axis, one, draws, predictor, options)
    axis.set_xlabel(PHASE)
    theme.legend(figure, handles)
    caption = (
        "Well, poorly and fairly sampled light curves, with 68% posterior bands (as in Figs. 6 to "
        "8). Where there are no points, the population supplies the curve."
    )
    return Captioned("light_curves", figure, caption)


def _outliers(
    found: pd.DataFrame, sample: Sample, predictor: Predictor, options: Nir, seed: int
) -> Captioned:
    columns = min(len(found), 2)
    lines = -(-len(found) // columns)
    figure = Figure(figsize=(theme.WIDTH, 0.9 + 2.3 * lines))
    for place, row in enumerate(found.to_dict("records"), 1):
        axis, index = figure.add_subplot(lines, columns, place), sample.names.index(row["name"])
        one, draws = sample.observations.take([index]), predictor.draw_member(sample, index, seed)
        handles = draw_fit(axis, one, draws, predictor, options)
        axis.set_title(f"{theme.text(row['name'])}: Hubble residual {row['residual']:+.2f} mag")
    figure.supxlabel(PHASE, size="medium")
    theme.legend(figure, handles)
    caption = "The most certain outliers, with 68% posterior bands. tables/outliers.csv lists all."
    return Captioned("outliers", figure, caption)


def curve_figures(
    sample: Sample, rows: pd.DataFrame, predictor: Predictor, options: Nir, seed: int
) -> Iterator[Captioned]:
    layout, seen = predictor.layout, sample.observations
    if "t_shift" in rows:
        seen = seen.shifted(rows["t_shift"].to_numpy())
    if fixed := [band for band in layout.bands if band not in layout.flirt_bands]:
        yield _splines(fixed, seen, rows, predictor, options)
    for band in layout.flirt_bands:
        flirt, span = predictor.templates[band].flirt, options.bands[band].phases
        yield _flirt_shapes(band, flirt, span)
        yield _flirt_data(band, seen.photometry[band], rows, flirt, span)
    yield _fits(sample, predictor, options, seed)
    if predictor.outliers and len(found := outliers_among(rows)):
        yield _outliers(found[:_MOST_OUTLIERS], sample, predictor, options, seed)


def save_fits(
    trained: Trained, seen: Observations, table: pd.DataFrame, folder: files.PathLike
) -> None:
    """Writes NAME.png for each row of `table`, beside whatever else the folder holds."""
    theme.apply()
    taken: set[str] = set()
    for index, row in enumerate(table.to_dict("records")):
        one, figure = seen.take([index]), Figure(figsize=(theme.WIDTH, 4.4))
        axis, draws = figure.subplots(), trained.predictor.draw(one, trained.seed)
        theme.legend(figure, draw_fit(axis, one, draws, trained.predictor, trained.options))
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
