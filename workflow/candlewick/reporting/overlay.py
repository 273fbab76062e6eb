"""The w0-wa plane, with several analyses overlaid."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from candlewick.reporting import density, marks, theme
from candlewick.reporting.figures import Captioned
from candlewick.reporting.result import Result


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
            (w0, wa), height = density.reflected([draws["w0"], draws["wa"]])
            inner, outer = density.thresholds(height)
            for level in (outer, inner):
                filled = [level, 2 * height.max()]
                axis.contourf(w0, wa, height.T, filled, colors=[colour], alpha=0.15)
                axis.contour(w0, wa, height.T, [level], colors=[colour], linewidths=1)
            handles.append(Line2D([], [], color=colour, label=_label(label, result, shared)))
        axis.axvline(-1, color="0.5", linewidth=0.6, linestyle=":")
        axis.axhline(0, color="0.5", linewidth=0.6, linestyle=":")
        axis.plot(-1, 0, marker="+", color="0.15", markersize=9)
        axis.use_sticky_edges = False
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
