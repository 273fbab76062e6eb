"""Figures of posteriors: corner plots, the w0-wa plane, error budgets, and further fits."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from candlewick.cosmology import BOUNDS
from candlewick.inference.error_budget import STATISTICAL
from candlewick.reporting import csv_text, density, marks, theme
from candlewick.reporting.numbers import decimals
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

LIGHT, DARK = sns.light_palette(theme.PALETTE[0], 5)[1], theme.PALETTE[0]
MARGIN, HEADROOM = 0.85, 0.3
MOST_GROUPS, LONGEST_LABEL = 15, 40  # in an error budget
LARGEST = 6  # elements of vectors that are shown beside the scalars
# The first few of these whose truth is known are shown for an ensemble.
ENSEMBLE = (*BOUNDS, "beta", "d_beta", "beta_B", "beta_R_high", "alpha")
MOST_PANELS = 4


def corner(name: str, result: Result, parameters: Sequence[str], caption: str) -> Captioned:
    """A corner plot of those `parameters` that the fit has."""
    scalars = result.posterior.scalars()
    figure = _corner_figure({key: scalars[key].ravel() for key in parameters if key in scalars})
    shading = "Shading holds 68.3% and 95.4%; titles give the median and the central 68.3%."
    return Captioned(name, figure, f"{caption} {shading}")


def _corner_figure(draws: Mapping[str, np.ndarray]) -> Figure:
    size = len(draws)
    side = max(4.5, 1.15 * size + 1)
    # Margins are fixed, in inches, because solving a layout of so many panels takes seconds.
    figure = Figure(figsize=(side, side), layout="none")  # type: ignore[arg-type]
    near, far = MARGIN / side, 1 - HEADROOM / side
    grid = figure.add_gridspec(
        size, size, left=near, bottom=near, right=far, top=far, wspace=0.14, hspace=0.14
    )
    for row, (y_name, y) in enumerate(draws.items()):
        for column, (x_name, x) in enumerate(list(draws.items())[: row + 1]):
            axis = figure.add_subplot(grid[row, column])
            if row == column:
                _interval(axis, x)
            else:
                _region(axis, x, y)
            axis.xaxis.set_major_locator(MaxNLocator(4))
            axis.ticklabel_format(useOffset=False)
            axis.tick_params(labelbottom=row == size - 1, labelleft=column == 0, labelsize=8)
            axis.tick_params(axis="x", labelrotation=45)
            if row == size - 1:
                axis.set_xlabel(theme.label(x_name))
            if column == 0 < row:
                axis.set_ylabel(theme.label(y_name))
    figure.align_labels()
    return figure


def _interval(axis: Axes, x: np.ndarray) -> None:
    (grid,), height = density.reflected([x])
    for level, colour in zip(density.thresholds(height)[::-1], (LIGHT, DARK), strict=True):
        axis.fill_between(grid, height, where=height >= level, color=colour, linewidth=0)
    axis.plot(grid, height, **theme.RULE)
    axis.set(yticks=[], ylim=(0, None))
    axis.margins(x=0)
    low, middle, high = np.quantile(x, [0.1587, 0.5, 0.8413])
    n = decimals((high - low) / 2)
    title = f"${middle:.{n}f}^{{+{high - middle:.{n}f}}}_{{-{middle - low:.{n}f}}}$"
    axis.set_title(title, size=9, y=1, loc="left")  # a long one then spills into empty space


def _region(axis: Axes, x: np.ndarray, y: np.ndarray) -> None:
    (x_grid, y_grid), height = density.reflected([x, y])
    inner, outer = density.thresholds(height)
    for level, colour in ((outer, LIGHT), (inner, DARK)):
        axis.contourf(x_grid, y_grid, height.T, [level, 2 * height.max()], colors=[colour])
    axis.yaxis.set_major_locator(MaxNLocator(4))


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
    figure = Figure(figsize=(theme.WIDTH if len(panels) > 1 else 5.0, 4.0))
    axes = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    for axis, (title, fits) in zip(axes, panels.items(), strict=True):
        handles = []
        for label, result in fits.items():
            draws, colour = result.posterior.pooled(), colours[label]
            grids, height = density.reflected([draws["w0"], draws["wa"]])
            inner, outer = density.thresholds(height)
            for level in (outer, inner):
                outline(axis, grids, height, level, colour, linewidths=1)
            handles.append(Line2D([], [], color=colour, label=_label(label, result, shared)))
        axis.axvline(-1, color="0.5", linewidth=0.6, linestyle=":")
        axis.axhline(0, color="0.5", linewidth=0.6, linestyle=":")
        axis.plot(-1, 0, marker="+", color="0.15", markersize=9)
        texts = [str(one.get_label()) for one in handles]
        # Contours run from upper left to lower right.
        axis.legend(handles, texts, loc="upper right", edgecolor="none", handlelength=1)
        axis.set(title=theme.text(title), xlabel=theme.label("w0"))
    axes[0].set_ylabel(theme.label("wa"))
    return Captioned(
        name,
        figure,
        "Dark energy's equation of state, w = w0 + wa z / (1 + z). Contours hold 68.3% and 95.4%, "
        "and the cross is a cosmological constant. The legend gives each fit's preference over "
        "flat LCDM.",
    )


def outline(
    axis: Axes, grids: Iterable[Any], height: np.ndarray, level: float, colour: Any, **line: Any
) -> None:
    """A credible region through which others can be seen."""
    x, y = grids
    axis.contourf(x, y, height.T, [level, 2 * height.max()], colors=[colour], alpha=0.15)
    axis.contour(x, y, height.T, [level], colors=[colour], **line)
    axis.use_sticky_edges = False


def _shared_marks(panels: Mapping[str, Mapping[str, Result]]) -> list[str]:
    """Those that the figure bears as a whole. The legend gives the others."""
    each = [marks.of(result.summary) for fits in panels.values() for result in fits.values()]
    return [mark for mark in each[0] if all(mark in own for own in each)]


def _label(label: str, result: Result, shared: Collection[str]) -> str:
    summary = result.summary
    sigma = summary["metrics"].get("lcdm_sigma")
    notes = [] if sigma is None else [rf"{sigma:.1f}$\sigma$"]
    notes += ["NOT CONVERGED"] * (not summary["diagnostics"]["converged"])
    first = theme.text(label) + (f" ({', '.join(notes)})" if notes else "")
    return "\n".join([first, *(mark for mark in marks.of(summary) if mark not in shared)])


def error_budget(budget: Mapping[str, Mapping[str, Any]]) -> Captioned:
    rows = pd.DataFrame(
        {"parameter": parameter, "group": group, **row}
        for parameter, groups in budget.items()
        for group, row in groups.items()
    )
    ranked = rows.groupby("group")["share"].max().drop(STATISTICAL).sort_values(ascending=False)
    shown = [STATISTICAL, *ranked.index[:MOST_GROUPS]]
    figure = Figure(figsize=(theme.WIDTH, 1.1 + 0.27 * len(shown)))
    axes = figure.subplots(1, len(budget), sharex=True, sharey=True, squeeze=False)[0]
    colours = ["0.6", *[theme.PALETTE[0]] * (len(shown) - 1)]
    for axis, (parameter, own) in zip(axes, rows.groupby("parameter", sort=False), strict=True):
        share, error = 100 * own.set_index("group").loc[shown, ["share", "share_err"]].to_numpy().T
        axis.barh(np.arange(len(shown)), share, xerr=error, color=colours, ecolor="0.15")
        for place, (value, reach) in enumerate(zip(share, share + error, strict=True)):
            axis.text(max(reach, 0) + 2, place, str(round(value)), va="center", size=8)
        axis.set(title=theme.label(parameter), xlim=(0, 118), xticks=[0, 50, 100])
    axes[0].set_yticks(np.arange(len(shown)), [theme.text(k[:LONGEST_LABEL]) for k in shown])
    axes[0].invert_yaxis()
    figure.supxlabel("Share of the variance (%)", size="medium")
    hidden = len(ranked) + 1 - len(shown)
    return Captioned(
        "error_budget",
        figure,
        "Each group of systematics' share of the posterior variance, with its Monte Carlo error. "
        "The statistical share includes the model's other parameters and any other probes."
        + (f" The {hidden} smallest groups are only in the table." if hidden else ""),
    )


def weights(result: Result) -> Captioned:
    metrics = result.summary["metrics"]
    logs = pd.read_csv(result.folder / "weights.csv")["log_weight"]
    figure = Figure(figsize=(theme.WIDTH, 3.8))
    left, right = figure.subplots(1, 2)
    left.hist(logs - logs.mean(), 40)
    left.set(xlabel="Log weight, less its mean", ylabel="Draws")
    if metrics["corrected"]:
        moves = pd.Series({name: one["in_sd"] for name, one in metrics["shifts"].items()})
        is_element = moves.index.str.endswith("]")
        shown = [*moves.index[~is_element], *moves[is_element].abs().nlargest(LARGEST).index]
        right.barh(range(len(shown)), moves[shown], tick_label=list(map(theme.label, shown)))
        right.axvline(0, **theme.RULE)
        right.set(xlabel="Shift of the mean (sd)", ylim=(len(shown) - 0.4, -0.6))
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
    figure = Figure(figsize=(theme.WIDTH, 1.6 + 0.3 * len(pulls)))
    axis = figure.subplots()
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
        labels.append(theme.text(name) + (f" ({', '.join(notes)})" if notes else ""))
    return labels


def ladder(result: Result) -> Captioned:
    rows = pd.DataFrame(result.summary["metrics"]["comparison"].values())
    rows = pd.concat([rows[1:], rows[:1]]).dropna(subset="omega_m_middle")
    settings = result.summary["provenance"]["options"]
    figure = Figure(figsize=(theme.WIDTH * 0.8, 0.9 + 0.27 * len(rows)))
    axis = figure.subplots()
    for place, row in enumerate(rows.itertuples()):
        is_tripp = (
            settings["variants"].get(row.name, {}).get("model") or settings["model"]
        ) == "tripp"
        colour, marker = (theme.PALETTE[3], "s") if is_tripp else ("0.1", "o")
        axis.hlines(place, row.omega_m_low, row.omega_m_high, color=colour)
        axis.plot(row.omega_m_middle, place, marker, color=colour)
    axis.axvline(rows["omega_m_middle"].iloc[-1], color="0.7", linewidth=0.6, zorder=0)
    axis.set_yticks(range(len(rows)), _of_cases(rows["name"], result))
    axis.set(xlabel=theme.label("omega_m"), ylim=(len(rows) - 0.5, -0.5))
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
    order = list(dict.fromkeys(fits["name"]))
    figure = Figure(figsize=(theme.WIDTH, 1.2 + 0.6 * len(order)))
    axes = np.atleast_1d(figure.subplots(1, len(names), sharey=True))
    for axis, name in zip(axes, names, strict=True):
        for place, case in enumerate(order):
            found = fits.loc[fits["name"] == case, name].dropna()
            axis.plot(found, place + np.linspace(-0.25, 0.25, len(found)), ".", color="0.65")
            if len(found):
                axis.errorbar(
                    found.mean(), place, xerr=found.sem(), fmt="o", color=theme.PALETTE[0]
                )
        axis.axvline(fits[f"{name}_truth"].mean(), **theme.RULE)
        axis.set(xlabel=theme.label(name))
    axes[0].set_yticks(range(len(order)), _of_cases(order, result))
    axes[0].set_ylim(len(order) - 0.5, -0.5)
    return Captioned(
        "ensemble",
        figure,
        f"Posterior means of {fits['survey'].nunique()} simulated surveys (grey), their mean with "
        "its standard error (blue), and the truth (line).",
    )
