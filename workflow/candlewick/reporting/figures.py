"""A folder of figures, each as PDF and PNG, with their captions."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from candlewick.core import files
from candlewick.reporting import theme

CAPTIONS = "captions.json"
FRAGMENTS = ".captions"  # for report/figure.rst, which can include a file but not read JSON
STRIP = 0.18  # inches under the panels, for marks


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
        style: dict[str, Any] = {"ha": "right", "size": 9, "color": theme.MARK}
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
    theme.apply()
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
    figure.set_dpi(theme.DPI)
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)


def captions(folder: files.PathLike) -> dict[str, str]:
    return dict(files.read_json(Path(folder, CAPTIONS))["captions"])
