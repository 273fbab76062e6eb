"""One look for every figure."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from candlewick.reporting import symbols

WIDTH = 7.2  # inches: two columns of a journal
DPI = 160
# Reordered so that the first seven are the easiest to tell apart.
PALETTE = [sns.color_palette("colorblind")[i] for i in (0, 1, 2, 3, 4, 9, 7, 5, 6, 8)]
MARKERS = "os^Dv"
MARK = "#b34700"  # the colour of words that qualify a result

LABELS = {
    name: f"${one.tex}$" + (f" ({one.unit})" if one.unit else "")
    for name, one in symbols.SYMBOLS.items()
} | {
    # Where words, or a superscript, read better on an axis.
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
    return f"${symbol.tex}$ {text(symbol.element)}".strip()


def sample_styles(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Sample -> colour and marker, by median redshift. The marker changes when colours run out."""
    samples = rows.groupby("sample")["z"].median().sort_values().index
    styles = cycle({"color": colour, "marker": mark} for mark in MARKERS for colour in PALETTE)
    return dict(zip(samples, styles, strict=False))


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
