"""Figures that set a fit beside its variants (Kunz et al. 2012, Figs. 4 to 7 and 9)."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from candlewick.cosmology import BOUNDS
from candlewick.inference.posterior import Posterior
from candlewick.reporting import density, theme
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

Fits = Mapping[str, Mapping[str, np.ndarray]]
# A variant goes into the figure of the first of these options that it changes.
FIGURES = {
    "subsample": "scaling",
    "estimator": "estimators",
    "populations": "offsets",
    "constant_probability": "probabilities",
    "probabilities": "probabilities",
}
CAPTIONS = {
    "estimators": "BEAMS and its rivals, as in Figs. 4 and 9 of Kunz et al. (2012).",
    "offsets": "Other models of the contaminants, as in Fig. 6 of Kunz et al. (2012).",
    "probabilities": "Other input probabilities, as in Fig. 7 of Kunz et al. (2012).",
    "variants": "The fit and its variants.",
}


def figures(result: Result, variants: Mapping[str, Mapping[str, Any]]) -> Iterator[Captioned]:
    groups: dict[str, list[str]] = {}
    for name, changes in variants.items():
        figure = next((FIGURES[key] for key in FIGURES if key in changes), "variants")
        groups.setdefault(figure, []).append(name)
    metrics = result.summary["metrics"]
    for figure, names in groups.items():
        if figure == "scaling":
            rows = pd.DataFrame([metrics["comparison"][name] for name in ("main", *names)])
            yield from [scaling(rows)] if "ellipse" in rows else []
            continue
        fits = {"main fit": result.posterior.pooled()}
        fits |= {k: Posterior.read(result.folder / "variants" / f"{k}.nc").pooled() for k in names}
        yield overlay(figure, fits, metrics.get("truth", {}))


def overlay(name: str, fits: Fits, truth: Mapping[str, float]) -> Captioned:
    """The fits that share the first two cosmological parameters, or else the first parameter."""
    shown = max(([key for key in BOUNDS if key in draws][:2] for draws in fits.values()), key=len)
    shown = shown or list(fits["main fit"])[:1]
    fits = {label: draws for label, draws in fits.items() if set(shown) <= draws.keys()}
    panels = [shown, *[["A"]] * (name == "probabilities" and all("A" in d for d in fits.values()))]
    figure = Figure(figsize=(theme.WIDTH if len(panels) > 1 else 5.2, 4.2))
    styles: Iterator[tuple[Any, Any]] = zip(cycle(theme.PALETTE), cycle(["-", "--", "-.", ":"]))
    handles = [
        Line2D([], [], color=c, linestyle=s, label=k)
        for k, (c, s) in zip(fits, styles, strict=False)
    ]
    marks: list[Line2D] = []
    for axis, keys in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for draws, handle in zip(fits.values(), handles, strict=True):
            _draw(axis, [draws[key] for key in keys], handle)
        labels = [*map(theme.label, keys), "Posterior density"]
        axis.set(xlabel=labels[0], ylabel=labels[1])
        if len(keys) == 2 and set(keys) <= truth.keys():
            marks = axis.plot(*(truth[key] for key in keys), "k*", markersize=6, label="truth")
    theme.legend(figure, handles + marks)
    contours = " Contours hold 95.4%." if len(shown) == 2 else ""
    return Captioned(name, figure, CAPTIONS[name] + contours)


def _draw(axis: Axes, columns: list[np.ndarray], style: Line2D) -> None:
    grids, height = density.reflected(columns)
    colour, dashes = style.get_color(), style.get_linestyle()
    if len(columns) == 1:
        axis.plot(grids[0], height, color=colour, linestyle=dashes)
        return
    # A border of zeros closes a contour that runs into a prior's bound.
    x, y = (np.pad(grid, 1, mode="reflect", reflect_type="odd") for grid in grids)
    level, padded = density.thresholds(height)[1], np.pad(height, 1).T
    axis.contourf(x, y, padded, [level, 2 * height.max()], colors=[colour], alpha=0.15)
    axis.contour(x, y, padded, [level], colors=[colour], linestyles=[dashes])
    axis.use_sticky_edges = False


def scaling(rows: pd.DataFrame) -> Captioned:
    rows = rows.sort_values("n_effective")
    figure = Figure(figsize=(5.2, 3.8))
    axis = figure.subplots()
    anchor = rows["ellipse"].iloc[-1] * rows["n_effective"].iloc[-1]
    axis.loglog(rows["n_effective"], anchor / rows["n_effective"], color="0.15", label="$1/N$")
    axis.loglog(rows["n_effective"], rows["ellipse"], "o", label="BEAMS")
    axis.set(
        xlabel=r"Effective number of Ia, $N = \sum P$", ylabel=r"Ellipse size, $\sqrt{\det C}$"
    )
    axis.legend(frameon=False)
    return Captioned(
        "scaling",
        figure,
        "Size of the error ellipse against the sample's, as in Fig. 5 of Kunz et al. (2012). The "
        "line passes through the largest sample; priors cut the ellipses of small ones.",
    )
