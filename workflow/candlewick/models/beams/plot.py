"""The figures of a BEAMS fit, of its variants and of its toy ensemble."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from scipy import stats
from scipy.special import logit

from candlewick.cosmology import BOUNDS
from candlewick.inference.posterior import Posterior
from candlewick.reporting import theme
from candlewick.reporting.plot_posterior import corner, ensemble, outline
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

MOST_POINTS = 40_000
MOST_PANELS = 9
DOTS: dict[str, Any] = {"linewidths": 0, "rasterized": True}
DASHES = ("-", "--", "-.", ":")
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


def figures(result: Result) -> Iterator[Captioned]:
    rows = theme.thinned(result.supernovae[result.supernovae["used"]], MOST_POINTS)
    settings = result.summary["provenance"]["options"]
    if settings["options"]["distances"] != "constant":
        yield hubble(rows)
    first = [name for name in result.posterior.draws if name != "redshift_shape"][:MOST_PANELS]
    yield corner("corner", result, first, "The fitted parameters.")
    if rows["p_ia_posterior"].min() < 1:
        yield types(rows)
    if "surveys" in (settings["ensemble"] or ()):
        yield ensemble(result)
        return
    yield from of_variants(result, settings["variants"])
    if settings["ensemble"]:
        cases = pd.DataFrame(result.summary["metrics"]["comparison"].values())
        study = {name: own.sort_values("setting") for name, own in cases.groupby("study")}
        yield from (draw(study) for draw in (errors, rivals, shifts))
        yield separation()


def hubble(rows: pd.DataFrame) -> Captioned:
    figure, (top, bottom) = theme.stack(5.6, [3, 2])
    dots: dict[str, Any] = DOTS | {"s": 8 if len(rows) < 5000 else 2, "cmap": "cividis_r"}
    for axis, column in ((top, "mu"), (bottom, "residual")):
        points = axis.scatter(rows["z"], rows[column], c=rows["p_ia"], vmin=0, vmax=1, **dots)
    model = rows.sort_values("z")
    line = {"color": theme.PALETTE[3], "linewidth": 0.9}
    top.plot(model["z"], model["mu_model"], rasterized=True, **line)
    bottom.axhline(0, **line)
    top.set(ylabel=r"Distance modulus $\mu$ (mag)")
    bottom.set(xlabel="Redshift $z$", ylabel="Residual (mag)")
    figure.colorbar(points, ax=[top, bottom], label="Input probability of being a Ia", aspect=35)
    return Captioned(
        "hubble",
        figure,
        "Distances as if every object were a Ia, and the fitted Ia relation, as in Figs. 3 and 8 "
        "of Kunz et al. (2012).",
    )


def types(rows: pd.DataFrame) -> Captioned:
    figure, (left, right) = theme.row(3.5, 2, sharey=True)
    groups = [("Objects", rows, "o")]
    if "true_ia" in rows:
        truth = rows["true_ia"]
        groups = [("True Ia", rows[truth == 1], "o"), ("True contaminant", rows[truth == 0], "X")]
        groups += [("Unknown", rows[truth.isna()], "s")] * int(truth.isna().any())
    dots: dict[str, Any] = DOTS | {"s": 10 if len(rows) < 5000 else 3, "alpha": 0.6}
    for axis, column in ((left, "residual"), (right, "p_ia")):
        for label, own, marker in groups:
            axis.scatter(own[column], own["p_ia_posterior"], label=label, marker=marker, **dots)
    left.set_xlabel("Residual from the Ia distance (mag)")
    left.set_ylabel("Posterior probability of being a Ia")
    right.set(xlabel="Input probability of being a Ia")
    if len(groups) > 1:
        theme.legend(figure, left.collections)
    return Captioned("types", figure, "BEAMS as a classifier, as in Fig. 5 of Kunz et al. (2007).")


def of_variants(result: Result, variants: Mapping[str, Mapping[str, Any]]) -> Iterator[Captioned]:
    """The fit beside its variants (Kunz et al. 2012, Figs. 4 to 7 and 9)."""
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
    figure, axes = theme.row(4.2, len(panels), theme.WIDTH if len(panels) > 1 else 5.2)
    styles = zip(fits, cycle(theme.PALETTE), cycle(DASHES))
    handles = [Line2D([], [], label=k, color=colour, ls=dashes) for k, colour, dashes in styles]
    marks: list[Line2D] = []
    for axis, keys in zip(axes, panels, strict=True):
        for draws, handle in zip(fits.values(), handles, strict=True):
            outline(axis, [draws[key] for key in keys], handle, levels=[0.954])
        labels = [*map(theme.label, keys), "Posterior density"]
        axis.set(xlabel=labels[0], ylabel=labels[1])
        if len(keys) == 2 and set(keys) <= truth.keys():
            marks = axis.plot(*(truth[key] for key in keys), "k*", markersize=6, label="truth")
    theme.legend(figure, handles + marks)
    contours = " Contours hold 95.4%." if len(shown) == 2 else ""
    return Captioned(name, figure, CAPTIONS[name] + contours)


def scaling(rows: pd.DataFrame) -> Captioned:
    rows = rows.sort_values("n_effective")
    size, ellipse = rows["n_effective"], rows["ellipse"]
    figure, axis = theme.panel(3.8, 5.2, xlabel=r"Effective number of Ia, $N = \sum P$")
    axis.loglog(size, ellipse.iloc[-1] * size.iloc[-1] / size, color="0.15", label="$1/N$")
    axis.loglog(size, ellipse, "o", label="BEAMS")
    axis.set(ylabel=r"Ellipse size, $\sqrt{\det C}$")
    axis.legend(frameon=False)
    return Captioned(
        "scaling",
        figure,
        "Size of the error ellipse against the sample's, as in Fig. 5 of Kunz et al. (2012). The "
        "line passes through the largest sample; priors cut the ellipses of small ones.",
    )


def errors(study: dict[str, pd.DataFrame]) -> Captioned:
    figure, axis = theme.panel(3.8, 5.2)
    laws = {"rising": "$f(P) = 2P$", "flat": "$f(P) = 1$", "falling": "$f(P) = 2(1 - P)$"}
    every = pd.concat([study[law] for law in laws]).sort_values("n_effective")
    axis.loglog(every["n_effective"], every["expected_error"], color="0.15", label="Eq. 16")
    for (law, label), marker in zip(laws.items(), theme.MARKERS, strict=False):
        axis.loglog(study[law]["n_effective"], study[law]["error"], marker, label=label)
    theme.plain_log_ticks(axis.yaxis)
    axis.set(xlabel="Effective number of Ia", ylabel=r"Error of $\mu_A$ (mag)")
    axis.legend(frameon=False)
    caption = "Mean errors against the best possible, as in Fig. 3 of Kunz et al. (2007)."
    return Captioned("toy_errors", figure, caption)


def rivals(study: dict[str, pd.DataFrame]) -> Captioned:
    figure, axis = theme.panel(4.2, 5.6)
    for name, label, marker, away in (
        ("cut", "Cut at $P$", "o", (-16, -10)),
        ("weighted", "Weights $P^N$", "s", (5, 3)),
        ("spectroscopic", "Spectroscopic", "^", None),
        ("basic", "BEAMS", "*", None),
    ):
        rows, size = study[name], 10 if name == "basic" else 5
        miss = np.hypot(rows["bias"], rows["scatter"]) / rows["error"]
        axis.loglog(rows["error"], miss, marker=marker, markersize=size, label=label)
        if away:
            for x, y, setting in zip(rows["error"], miss, rows["setting"], strict=True):
                theme.annotate(axis, f"{setting:g}", x, y, away)
    axis.axhline(1, **theme.RULE)
    axis.margins(0.1)
    theme.plain_log_ticks(axis.xaxis)
    axis.set(xlabel=r"Claimed error of $\mu_A$ (mag)", ylabel="RMS miss / claimed error")
    axis.legend(frameon=False)
    return Captioned(
        "toy_rivals",
        figure,
        "An honest estimator lies on the line, and a precise one to the left; points are labelled "
        "with their cut or power. As in Fig. 4 of Kunz et al. (2007).",
    )


def shifts(study: dict[str, pd.DataFrame]) -> Captioned:
    shared = {"xlabel": "Shift of the input probabilities"}
    figure, (left, right) = theme.row(3.4, 2, subplot_kw=shared)
    given = pd.concat([study["shifted"], study["basic"]]).sort_values("setting")
    refitted, of_global = study["refitted"], study["global"]["bias"].item()
    left.errorbar("setting", "bias", "scatter", fmt="o-", data=given, label="As given (Table II)")
    label = "Shift fitted (Table III)"
    left.errorbar("setting", "bias", "scatter", fmt="s-", data=refitted, label=label)
    left.axhline(of_global, color="0.15", ls=":", label="Global rate (Table IV)")
    left.set(ylabel=r"Bias of $\mu_A$ (mag)")
    left.legend(frameon=False)
    right.plot(refitted["setting"], -refitted["fitted_p"], "s-", color=theme.PALETTE[1])
    right.axline((0, 0), slope=1, **theme.RULE)
    right.set(ylabel="Shift recovered")
    return Captioned(
        "toy_shifts",
        figure,
        "Biased probabilities, as in Tables II to IV of Kunz et al. (2007). Bars are the scatter "
        "between draws. Clipping at 0 and 1 makes the recovered shift the smaller.",
    )


def probability_density(p: np.ndarray, theta: float) -> np.ndarray:
    """2012, Eq. 14: the density of the posterior probability among points of the right type."""
    return stats.norm.pdf(logit(p) / (2 * theta), theta) / (2 * theta * p * (1 - p))


def separation() -> Captioned:
    figure, (left, right) = theme.row(3.2, 2)
    x, p = np.linspace(-5.5, 5.5, 300), np.linspace(0.002, 0.998, 500)
    for theta, colour in zip((0.5, 1.0, 2.0), theme.PALETTE, strict=False):
        left.plot(x, stats.norm.pdf(x, theta), color=colour, label=rf"$\theta$ = {theta:g}")
        left.plot(x, stats.norm.pdf(x, -theta), color=colour, linestyle="--")
        right.semilogy(p, probability_density(p, theta), color=colour)
    left.set(xlabel="$x$", ylabel="Density")
    right.set(xlabel="Posterior probability $P$", ylabel="$dN/dP$", ylim=(0.01, 50))
    theme.legend(figure, left.lines[::2])
    return Captioned(
        "toy_separation",
        figure,
        "Two unit Gaussians at plus and minus theta, and the posterior probabilities that points "
        "from the upper one receive, as in Fig. 2 of Kunz et al. (2012).",
    )
