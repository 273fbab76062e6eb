"""Figures of any model's further fits: variants, ensembles, bins and predictive checks."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from candlewick import cosmology
from candlewick.cosmology import distance_bins
from candlewick.reporting import csv_text, marks, plot_posterior, theme
from candlewick.reporting.plot_distances import calibrators, lcdm_residuals
from candlewick.reporting.plot_posterior import corner, error_budget
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

# The first few of these whose truth is known are shown for an ensemble.
ENSEMBLE = (*cosmology.BOUNDS, "beta", "d_beta", "beta_B", "beta_R_high", "alpha")
MOST_PANELS = 4


def of_studies(result: Result) -> Iterator[Captioned]:
    settings, metrics = result.summary["provenance"]["options"], result.summary["metrics"]
    if metrics.get("predictive_checks"):
        yield predictive_checks(result)
    if "bin_offset" in result.posterior.draws:
        yield binned(result)
    if settings.get("ensemble"):
        yield ensemble(result)
    elif any("omega_m_middle" in row for row in metrics.get("comparison", {}).values()):
        yield ladder(result)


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


def binned(result: Result) -> Captioned:
    z, mu, covariance = distance_bins.distances(
        result.supernovae["z"].to_numpy(), result.posterior.pooled()
    )
    fitted = result.summary["metrics"]["fit_to_bins"]["omega_m"]
    # The common level is free, so it is taken out of the errors as well as of the values.
    weights = np.linalg.solve(covariance, np.ones(len(z)))
    centring = np.eye(len(z)) - weights / weights.sum()
    residual = centring @ (mu - cosmology.distance_modulus(z, {"omega_m": fitted}))
    figure = Figure(figsize=(theme.WIDTH, 3.2))
    axis = figure.subplots()
    axis.errorbar(z, residual, np.sqrt(np.diag(centring @ covariance @ centring.T)), fmt="o")
    axis.axhline(0, color="0.15", linewidth=0.8)
    axis.set(ylabel="Residual (mag)")
    theme.redshift_axis(axis)
    caption = f"Distances in bins, less the flat universe that fits them (Omega_m = {fitted:.3f})."
    return Captioned("bins", figure, f"{caption} Neighbouring errors are correlated.")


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
        axis.axvline(fits[f"{name}_truth"].mean(), color="0.15", linewidth=0.8)
        axis.set(xlabel=theme.label(name))
    axes[0].set_yticks(range(len(order)), _of_cases(order, result))
    axes[0].set_ylim(len(order) - 0.5, -0.5)
    return Captioned(
        "ensemble",
        figure,
        f"Posterior means of {fits['survey'].nunique()} simulated surveys (grey), their mean with "
        "its standard error (blue), and the truth (line).",
    )


NAMED_OUTLIERS = 6
LABEL_ROOM = np.array([0.3, 0.05])  # as shares of the panel's width and height


def of_outliers(result: Result) -> Iterator[Captioned]:
    if "f_outlier" in result.posterior.draws:
        yield outliers(result)
    if "A" in result.posterior.draws:
        names = ["A", "contaminant_mean[mb]", "contaminant_drift", "contaminant_sd[mb]"]
        caption = "The classifier's odds factor, the contaminants' Hubble residuals, and cosmology."
        yield corner("corner_contaminants", result, [*names, *result.cosmology], caption)


def rejected(rows: pd.DataFrame) -> pd.Series:
    return rows["p_outlier"] + rows.get("p_contaminant", 0.0) > 0.5


def outliers(result: Result) -> Captioned:
    rows = result.supernovae.sort_values("p_outlier")
    figure = Figure(figsize=(theme.WIDTH, 3.8))
    axes = figure.subplots(1, 2, sharey=True)
    labels = {"c": "Colour $c$ (mag)", "x1": "Shape $x_1$"}
    for axis, (name, label) in zip(axes, labels.items(), strict=True):
        points = axis.scatter(
            rows[name], rows["residual"], c=rows["p_outlier"], s=6 + 30 * rows["p_outlier"],
            cmap="flare", vmin=0, vmax=1, linewidths=0,
        )  # fmt: skip
        axis.set(xlabel=label)
        axis.margins(0.12)
    for _, row in _named(rows).iterrows():
        axes[0].annotate(
            theme.text(row["name"]), (row["c"], row["residual"]), xytext=(4, 3),
            textcoords="offset points", fontsize=7,
        )  # fmt: skip
    axes[0].set(ylabel="Hubble residual (mag)")
    figure.colorbar(points, ax=axes, label="Outlier probability")
    likely = int((rows["p_outlier"] > 0.5).sum())
    return Captioned(
        "outliers",
        figure,
        f"Posterior probability of belonging to the outlier component. It is above one half for "
        f"{likely} of {len(rows)} supernovae; the most probable are named if they fit.",
    )


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    """The likeliest outliers whose labels would not overlap. `rows` rise in probability."""
    places = rows[["c", "residual"]]
    room = LABEL_ROOM * (places.max() - places.min())
    kept: list[int] = []
    for index in rows.index[rows["p_outlier"] > 0.5][::-1][:NAMED_OUTLIERS]:
        if ((places.loc[kept] - places.loc[index]).abs() > room).any(axis=1).all():
            kept.append(index)
    return rows.loc[kept]


def of_cosmology(result: Result) -> Iterator[Captioned]:
    metrics = result.summary["metrics"]
    if "probes" in metrics:
        yield lcdm_residuals(result)
    if "wa" in result.cosmology:
        label = "Supernovae and probes" if "probes" in metrics else "Supernovae"
        yield plot_posterior.w0_wa("w0_wa", {"": {label: result}})
    if "calibrator" in result.supernovae:
        yield calibrators(result)
    if "error_budget" in metrics:
        yield error_budget(metrics["error_budget"])
