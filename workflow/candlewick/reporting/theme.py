"""One look for every figure, and one way to caption and save it."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import rc_context, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from candlewick.core import files
from candlewick.reporting import symbols

WIDTH = 7.2  # inches: two columns of a journal
DPI = 160
# Reordered so that the first seven are the easiest to tell apart.
PALETTE = [sns.color_palette("colorblind")[i] for i in (0, 1, 2, 3, 4, 9, 7, 5, 6, 8)]
BLUE = PALETTE[0]
MARKERS = "os^Dv"
MARK = "#b34700"  # the colour of words that qualify a result
RULE: dict[str, Any] = {"color": "0.15", "linewidth": 0.8}  # a model, or a line of reference
POINTS: dict[str, Any] = {"fmt": "o", "color": "0.15", "markersize": 3}  # with error bars
CAPTIONS = "captions.json"
FRAGMENTS = ".captions"  # for report/figure.rst, which can include a file but not read JSON
STRIP = 0.18  # inches under the panels, for marks
MOST_POINTS = 20_000  # more cannot be told apart, and would only bloat the files
# Where words, or a superscript, read better on an axis than the symbol does.
LABELS = {
    "mu_offset": "Offset (mag)",
    "A": "Odds factor $A$",
    "c_break": "Colour break (mag)",
    "contaminant_mean[mb]": "Offset (mag)",
    "contaminant_drift": "Drift (mag per $z$)",
    "contaminant_sd[mb]": "Scatter (mag)",
    "variance_fraction[mb]": "$f^{m_B}$",
    "variance_fraction[x1]": "$f^{x_1}$",
    "variance_fraction[c]": "$f^c$",
}


def apply() -> None:
    sns.set_theme(
        context="paper",
        style="ticks",
        palette=PALETTE,
        font="DejaVu Sans",  # ships with matplotlib, so figures look the same everywhere
        rc={"figure.constrained_layout.use": True, "savefig.dpi": DPI, "pdf.fonttype": 42},
    )


def text(users: object) -> str:
    """A user's text, safe from being read as mathematics."""
    return str(users).replace("$", r"\$")


def label(parameter: str) -> str:
    if parameter in LABELS or not (symbol := symbols.of(parameter)):
        return LABELS.get(parameter, text(parameter))
    unit = f"({symbol.unit})" if symbol.unit else ""
    return f"${symbol.tex}$ {text(symbol.element) or unit}".strip()


def panel(height: float, width: float = WIDTH, **labels: Any) -> tuple[Figure, Axes]:
    """A figure of one panel. `labels` are anything that `Axes.set` takes."""
    figure = Figure(figsize=(width, height))
    return figure, figure.add_subplot(**labels)


def row(height: float, size: int, width: float = WIDTH, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure of panels side by side. `shared` goes to `Figure.subplots`."""
    figure = Figure(figsize=(width, height))
    return figure, list(figure.subplots(1, size, squeeze=False, **shared)[0])


def stack(height: float, ratios: Sequence[float]) -> tuple[Figure, list[Axes]]:
    """A figure of panels of these relative heights, over one x axis."""
    figure = Figure(figsize=(WIDTH, height))
    return figure, list(figure.subplots(len(ratios), sharex=True, height_ratios=ratios))


def thinned(rows: pd.DataFrame, most: int = MOST_POINTS) -> pd.DataFrame:
    return rows.iloc[:: -(-len(rows) // most)]


def interval(draws: np.ndarray) -> np.ndarray:
    """The ends of the central 68.3% along the first axis, with the median between them."""
    return np.quantile(draws, [0.1587, 0.5, 0.8413], axis=0)


def band(axis: Axes, x: np.ndarray, curves: np.ndarray, colour: Any, label: str = "") -> None:
    """The median and central 68.3% of a curve's draws."""
    low, middle, high = interval(curves)
    axis.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
    axis.plot(x, middle, color=colour, label=label)


def annotate(axis: Axes, words: str, x: float, y: float, away: tuple[int, int] = (4, 3)) -> None:
    axis.annotate(text(words), (x, y), xytext=away, textcoords="offset points", fontsize=7)


def name_rows(axis: Axes, labels: Sequence[str]) -> None:
    """Of what is drawn at y = 0, 1, 2 and so on, from the top down."""
    axis.set_yticks(range(len(labels)), labels)
    axis.set_ylim(len(labels) - 0.5, -0.5)


def sample_styles(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Sample -> colour and marker, by median redshift. The marker changes when colours run out."""
    samples = rows.groupby("sample")["z"].median().sort_values().index
    styles = cycle({"color": colour, "marker": mark} for mark in MARKERS for colour in PALETTE)
    return dict(zip(samples, styles, strict=False))


def by_sample(
    axis: Axes, rows: pd.DataFrame, column: str, against: str = "z", **dots: Any
) -> list[Artist]:
    """Draw one column against another, and return the handles for a legend."""
    own, dots = rows.groupby("sample").get_group, {"s": 7, "linewidths": 0} | dots
    return [
        axis.scatter(own(name)[against], own(name)[column], label=text(name), **style, **dots)
        for name, style in sample_styles(rows).items()
    ]


def redshift_axis(axis: Axes) -> None:
    axis.set(xscale="log", xlabel="Redshift $z$")
    plain_log_ticks(axis.xaxis)


def plain_log_ticks(axis: Axis) -> None:
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def legend(figure: Figure, artists: Iterable[Artist]) -> None:
    """Above the panels. Labels are passed outright, or one that starts with _ would vanish."""
    handles = list(artists)
    labels = [str(handle.get_label()) for handle in handles]
    columns = 5 if len(handles) > 7 and max(map(len, labels)) > 8 else min(len(handles), 7)
    figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False,
        markerscale=1.8, handletextpad=0.4, columnspacing=1.2,
    )  # fmt: skip


@dataclass(frozen=True)
class Captioned:
    name: str
    figure: Figure
    caption: str

    def marked(self, marks: Sequence[str]) -> "Captioned":
        """With these words in the picture itself, which may travel without its caption."""
        if not marks:
            return self
        words, figure = "; ".join(marks), self.figure
        width, height = figure.get_size_inches()
        style: dict[str, Any] = {"ha": "right", "size": 9, "color": MARK}
        if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
            figure.set_size_inches(width, height + STRIP)
            share = STRIP / (height + STRIP)
            engine.set(rect=(0, share, 1, 1 - share))
            figure.text(0.99, share / 5, words, va="bottom", **style)
        else:  # a corner plot, which is empty here
            figure.text(0.99, 1 - 0.08 / height, words, va="top", **style)
        return replace(self, caption=f"{self.caption} {words[0].upper()}{words[1:]}.")


def save(figures: Iterable[Captioned], folder: files.PathLike) -> None:
    """Pass a generator, so that the figures are drawn under the theme."""
    apply()
    captions = {}
    with files.atomic(folder) as scratch:
        scratch.mkdir()
        for item in figures:
            _settle_layout(item.figure)
            item.figure.savefig(scratch / f"{item.name}.png")
            item.figure.savefig(scratch / f"{item.name}.pdf", metadata={"CreationDate": None})
            captions[item.name] = item.caption
            fragment = f"<p>{html.escape(item.caption)}</p>\n"
            files.write_text(scratch / FRAGMENTS / f"{item.name}.html", fragment)
        files.write_json(scratch / CAPTIONS, {"captions": captions})


def _settle_layout(figure: Figure) -> None:
    """Once, here: with any layout engine, even "none", each `savefig` draws the figure twice."""
    figure.set_dpi(DPI)
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)


def captions(folder: files.PathLike) -> dict[str, str]:
    return dict(files.read_json(Path(folder, CAPTIONS))["captions"])
