"""Figures of posteriors: corner plots, the w0-wa plane, error budgets, and further fits."""

import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from candlewick.cosmology import BOUNDS
from candlewick.inference.error_budget import STATISTICAL
from candlewick.reporting import csv_text, density, marks, theme
from candlewick.reporting.numbers import decimals
from candlewick.reporting.result import Result
from candlewick.reporting.summary import data_name
from candlewick.reporting.theme import Captioned

SHADES = sns.light_palette(theme.BLUE, 5)[1], theme.BLUE  # of 95.4% and of 68.3%
MARGIN, HEADROOM = 0.85, 0.3
MOST_GROUPS, LONGEST_LABEL = 15, 40  # in an error budget
LARGEST = 6  # elements of vectors that are shown beside the scalars
# The first few of these whose truth is known are shown for an ensemble.
ENSEMBLE = (*BOUNDS, "beta", "d_beta", "beta_B", "beta_R_high", "alpha")
MOST_PANELS = 4


def corner(name: str, result: Result, parameters: Sequence[str], caption: str) -> Captioned:
    """A corner plot of those `parameters` that the fit has."""
    scalars = result.posterior.scalars()
    names = [key for key in dict.fromkeys(parameters) if key in scalars]
    figure = triangle(names, lambda axis, keys: _shade(axis, [scalars[k].ravel() for k in keys]))
    patch, label = Patch(color=SHADES[1]), theme.text(of_data(result))
    figure.legend([patch], [label], loc="upper right", bbox_to_anchor=(1, 0.95), frameon=False)
    shading = "Shading holds 68.3% and 95.4%; titles give the median and the central 68.3%."
    return Captioned(name, figure, f"{caption} {shading}")


def of_data(result: Result) -> str:
    """A legend's name for them, on short lines."""
    return textwrap.fill(data_name(result.summary), 26, break_on_hyphens=False)


def triangle(names: Sequence[str], draw: Callable[[Axes, list[str]], None]) -> Figure:
    """The panels of a corner plot. `draw` gets each, with its one parameter or its x and y."""
    size = len(names)
    side = max(4.5, 1.15 * size + 1)
    # Margins are fixed, in inches, because solving a layout of so many panels takes seconds.
    figure = Figure(figsize=(side, side), layout="none")  # type: ignore[arg-type]
    near, far = MARGIN / side, 1 - HEADROOM / side
    grid = figure.add_gridspec(
        size, size, left=near, bottom=near, right=far, top=far, wspace=0.14, hspace=0.14
    )
    for (column, x), (row, y) in combinations_with_replacement(enumerate(names), 2):
        axis = figure.add_subplot(grid[row, column], xlabel=theme.label(x), ylabel=theme.label(y))
        draw(axis, [x] if x == y else [x, y])
        axis.xaxis.set_major_locator(MaxNLocator(4))
        axis.yaxis.set_major_locator(MaxNLocator(4))
        if x == y:
            axis.set(yticks=[], ylim=(0, None), ylabel="", xmargin=0)
        axis.ticklabel_format(useOffset=False)
        axis.tick_params(labelsize=8)
        axis.tick_params(axis="x", labelrotation=45)
        axis.label_outer()
    figure.align_labels()
    return figure


def _shade(axis: Axes, columns: Sequence[np.ndarray]) -> None:
    grids, height = density.reflected(columns)
    levels = density.thresholds(height)[::-1]
    for level, colour in zip(levels, SHADES, strict=True):
        if len(columns) == 2:
            axis.contourf(*grids, height.T, [level, 2 * height.max()], colors=[colour])
        else:
            axis.fill_between(grids[0], height, where=height >= level, color=colour, linewidth=0)
    if len(columns) == 1:
        axis.plot(*grids, height, **theme.RULE)
        low, middle, high = theme.interval(columns[0])
        n = decimals((high - low) / 2)
        title = f"${middle:.{n}f}^{{+{high - middle:.{n}f}}}_{{-{middle - low:.{n}f}}}$"
        axis.set_title(title, size=9, y=1, loc="left")  # a long one then spills into empty space


def outline(
    axis: Axes,
    columns: Sequence[np.ndarray],
    line: Line2D,
    levels: Sequence[float] = density.LEVELS,
    fill: float = 0.15,
) -> None:
    """The density of one column of draws, or the regions of two, through which others can be seen.

    `line` gives the colour, dashes and width, and can stand for them in a legend.
    """
    grids, height = density.reflected(columns)
    colour, dashes, width = line.get_color(), line.get_linestyle(), line.get_linewidth()
    if len(columns) == 1:
        axis.plot(*grids, height, color=colour, linestyle=dashes, linewidth=width)
        return
    # A border of zeros closes a contour that runs into a prior's bound.
    padded = *(np.pad(one, 1, "reflect", reflect_type="odd") for one in grids), np.pad(height.T, 1)
    for level in density.thresholds(height, levels):
        axis.contourf(*padded, [level, 2 * height.max()], colors=[colour], alpha=fill)
        axis.contour(*padded, [level], colors=[colour], linestyles=[dashes], linewidths=width)
    axis.use_sticky_edges = False


def of_folders(
    overlays: Mapping[str, Mapping[str, Mapping[str, str]]], summaries: Iterable[str]
) -> Iterator[Captioned]:
    """`overlays` is that of the config, and `summaries` are those of the analyses that it names."""
    results = {Path(path).parent.name: Result.read(Path(path).parent) for path in summaries}
    for name, panels in overlays.items():
        fits = {
            title: {label: results[analysis] for label, analysis in panel.items()}
            for title, panel in panels.items()
        }
        yield w0_wa(name, fits).marked(_shared_marks(fits))


def w0_wa(name: str, panels: Mapping[str, Mapping[str, Result]]) -> Captioned:
    """`panels` is title -> label -> fit. A label keeps its colour from panel to panel."""
    labels = dict.fromkeys(label for fits in panels.values() for label in fits)
    shared = _shared_marks(panels)
    colours = dict(zip(labels, cycle(theme.PALETTE), strict=False))
    width = theme.WIDTH if len(panels) > 1 else 5.0
    figure, axes = theme.row(4.0, len(panels), width, sharex=True, sharey=True)
    for axis, (title, fits) in zip(axes, panels.items(), strict=True):
        lines = [Line2D([], [], color=colours[label], linewidth=1) for label in fits]
        for line, result in zip(lines, fits.values(), strict=True):
            outline(axis, [result.posterior.pooled()[key] for key in ("w0", "wa")], line)
        axis.axvline(-1, color="0.5", linewidth=0.6, linestyle=":")
        axis.axhline(0, color="0.5", linewidth=0.6, linestyle=":")
        axis.plot(-1, 0, marker="+", color="0.15", markersize=9)
        texts = [_label(label, result, shared) for label, result in fits.items()]
        # Contours run from upper left to lower right.
        axis.legend(lines, texts, loc="upper right", edgecolor="none", handlelength=1)
        axis.set(title=theme.text(title), xlabel=theme.label("w0"))
    axes[0].set_ylabel(theme.label("wa"))
    return Captioned(
        name,
        figure,
        "Dark energy's equation of state, w = w0 + wa z / (1 + z). Contours hold 68.3% and 95.4%, "
        "and the cross is a cosmological constant. The legend gives each fit's preference over "
        "flat LCDM.",
    )


def _shared_marks(panels: Mapping[str, Mapping[str, Result]]) -> list[str]:
    """Those that the figure bears as a whole. The legend gives the others."""
    each = [marks.of(result.summary) for fits in panels.values() for result in fits.values()]
    return [mark for mark in each[0] if all(mark in own for own in each)]


def _label(label: str, result: Result, shared: Collection[str]) -> str:
    summary = result.summary
    sigma = summary["metrics"].get("lcdm_sigma")
    notes = [] if sigma is None else [rf"{sigma:.1f}$\sigma$"]
    notes += ["NOT CONVERGED"] * (not summary["diagnostics"]["converged"])
    own = [mark for mark in marks.of(summary) if mark not in shared]
    return "\n".join([_noted(label, notes), *own])


def _noted(label: str, notes: Sequence[str]) -> str:
    return theme.text(label) + (f" ({', '.join(notes)})" if notes else "")


def error_budget(budget: Mapping[str, Mapping[str, Any]]) -> Captioned:
    tables = {name: pd.DataFrame(groups).T for name, groups in budget.items()}
    largest = pd.concat(tables.values())["share"].groupby(level=0).max()
    ranked = largest.drop(STATISTICAL).sort_values(ascending=False)
    shown = [STATISTICAL, *ranked.index[:MOST_GROUPS]]
    figure, axes = theme.row(1.1 + 0.27 * len(shown), len(budget), sharex=True, sharey=True)
    colours = ["0.6", *[theme.BLUE] * (len(shown) - 1)]
    for axis, (parameter, table) in zip(axes, tables.items(), strict=True):
        share, error = 100 * table.loc[shown, ["share", "share_err"]].to_numpy(float).T
        axis.barh(np.arange(len(shown)), share, xerr=error, color=colours, ecolor="0.15")
        for place, (value, reach) in enumerate(zip(share, share + error, strict=True)):
            axis.text(max(reach, 0) + 2, place, str(round(value)), va="center", size=8)
        axis.set(title=theme.label(parameter), xlim=(0, 118), xticks=[0, 50, 100])
    theme.name_rows(axes[0], [theme.text(group[:LONGEST_LABEL]) for group in shown])
    figure.supxlabel("Share of the variance (%)", size="medium")
    hidden = len(ranked) + 1 - len(shown)
    return Captioned(
        "error_budget",
        figure,
        "Each source's share of the posterior variance, with its Monte Carlo error. "
        "The statistical share includes the model's other parameters and any other probes."
        + (f" The {hidden} smallest groups are only in the table." if hidden else ""),
    )


def weights(result: Result) -> Captioned:
    metrics = result.summary["metrics"]
    logs = pd.read_csv(result.folder / "weights.csv")["log_weight"]
    figure, (left, right) = theme.row(3.8, 2)
    left.hist(logs - logs.mean(), 40)
    left.set(xlabel="Log weight, less its mean", ylabel="Draws")
    if metrics["corrected"]:
        moves = pd.Series({name: one["in_sd"] for name, one in metrics["shifts"].items()})
        is_element = moves.index.str.endswith("]")
        shown = [*moves.index[~is_element], *moves[is_element].abs().nlargest(LARGEST).index]
        right.barh(range(len(shown)), moves[shown])
        theme.name_rows(right, list(map(theme.label, shown)))
        right.axvline(0, **theme.RULE)
        right.set(xlabel="Shift of the mean (sd)")
    else:
        right.text(0.5, 0.5, "NOT CORRECTED:\nthe weights are unreliable", ha="center", va="center")
        right.set_axis_off()
    return Captioned(
        "reweighting",
        figure,
        f"Importance weights for the exact efficiency, with {metrics['ess']:.0f} effective "
        f"draws and a Monte Carlo noise of {metrics['log_weight_noise']:.2g}; and how far the "
        "correction moved the scalar parameters and the most affected of the others.",
    )


def predictive_checks(result: Result) -> Captioned:
    checks = result.summary["metrics"]["predictive_checks"]
    pulls = pd.DataFrame(
        {theme.text(k): {name: one["pull"] for name, one in v.items()} for k, v in checks.items()},
        dtype=float,
    ).T
    figure, axis = theme.panel(1.6 + 0.3 * len(pulls))
    bar = {"label": "Pull (sd)", "extend": "both"}
    sns.heatmap(pulls, ax=axis, cmap="vlag", vmin=-4, vmax=4, annot=True, fmt=".1f", cbar_kws=bar)
    axis.set_xticklabels(pulls.columns, rotation=35, ha="right")
    axis.set_yticklabels(pulls.index, rotation=0)
    return Captioned(
        "predictive_checks",
        figure,
        "Posterior predictive checks of each sample of 20 or more, without its likely outliers. "
        "Each is observed less replicated; the fit warns of any beyond 4. The "
        "residual is standardised with fixed slopes.",
    )


def _of_cases(names: Iterable[str], result: Result) -> list[str]:
    """Labels, which say what sets each of these fits apart."""
    fits, labels = result.summary["metrics"]["comparison"], []
    differ = marks.errors_differ(result.summary)
    for name in names:
        notes = ["NOT CONVERGED"] * (not fits[name]["converged"])
        notes += [marks.STATISTICAL] * (differ and fits[name]["errors"] == marks.STATISTICAL)
        labels.append(_noted(name, notes))
    return labels


def ladder(result: Result) -> Captioned:
    rows = pd.DataFrame(result.summary["metrics"]["comparison"].values())
    rows = pd.concat([rows[1:], rows[:1]]).dropna(subset="omega_m_middle")
    settings = result.summary["provenance"]["options"]
    figure, axis = theme.panel(0.9 + 0.27 * len(rows), 5.8, xlabel=theme.label("omega_m"))
    for place, row in enumerate(rows.itertuples()):
        model = settings["variants"].get(row.name, {}).get("model") or settings["model"]
        colour, marker = (theme.PALETTE[3], "s") if model == "tripp" else ("0.1", "o")
        axis.hlines(place, row.omega_m_low, row.omega_m_high, color=colour)
        axis.plot(row.omega_m_middle, place, marker, color=colour)
    axis.axvline(rows["omega_m_middle"].iloc[-1], color="0.7", linewidth=0.6, zorder=0)
    theme.name_rows(axis, _of_cases(rows["name"], result))
    return Captioned(
        "ladder",
        figure,
        "Omega_m under each variant, and last the main fit. "
        "Circles are medians with 68.3% intervals; squares are frequentist fits, with the range "
        "in which chi-square rises by one.",
    )


def ensemble(result: Result) -> Captioned:
    fits = csv_text.read(result.folder / "surveys.csv", text=["name"])
    names = [name for name in ENSEMBLE if name in fits and f"{name}_truth" in fits][:MOST_PANELS]
    cases = fits.groupby("name", sort=False)
    figure, axes = theme.row(1.2 + 0.6 * len(cases), len(names), sharey=True)
    for axis, name in zip(axes, names, strict=True):
        for place, (_, found) in enumerate(cases[name]):
            axis.plot(found, place + np.linspace(-0.25, 0.25, len(found)), ".", color="0.65")
        axis.errorbar(cases[name].mean(), range(len(cases)), xerr=cases[name].sem(), fmt="o")
        axis.axvline(fits[f"{name}_truth"].mean(), **theme.RULE)
        axis.set(xlabel=theme.label(name))
    theme.name_rows(axes[0], _of_cases(fits["name"].unique(), result))
    return Captioned(
        "ensemble",
        figure,
        f"Posterior means of {fits['survey'].nunique()} simulated surveys (grey), their mean with "
        "its standard error (blue), and the truth (line).",
    )
