"""Figures of a fit's distances: the Hubble diagram, and what its residuals show."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from candlewick import cosmology
from candlewick.cosmology import hubble_diagram
from candlewick.cosmology.probes import BAO_QUANTITIES, PIVOT, Background
from candlewick.reporting import theme
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

BINS = 16
MOST_POINTS = 20_000  # more cannot be told apart, and would only bloat the files
MOST_NAMES = 80
NAMED_OUTLIERS = 6
LABEL_ROOM = np.array([0.3, 0.05])  # as shares of the panel's width and height
COARSE_BINS = 12
MOST_DRAWS = 1000
NAMES = {
    "DM_over_rs": "$D_M / r_d$",
    "DH_over_rs": "$D_H / r_d$",
    "DV_over_rs": "$D_V / r_d$",
    "DA_over_rs": "$D_A / r_d$",
    "rs_over_DV": "$r_d / D_V$",
    "Hz_rs": r"$H r_d$",
    "F_AP": "$D_M / D_H$",
}


def hubble(result: Result, caption: str, rejected: pd.Series | None = None) -> Captioned:
    rows = result.supernovae.assign(rejected=False if rejected is None else rejected)
    if "calibrator" in rows:
        rows, caption = rows[~rows["calibrator"]], f"{caption} Calibrators are left out."
    shown = rows.iloc[:: -(-len(rows) // MOST_POINTS)]
    if "sample" not in shown:
        shown = shown.assign(sample="Supernovae")
    figure = Figure(figsize=(theme.WIDTH, 6.4))
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[3, 1.4, 1.1])

    handles = []
    for sample, style in theme.sample_styles(shown).items():
        own = shown[(shown["sample"] == sample) & ~shown["rejected"]]
        dots = {"s": 7, "linewidths": 0, "alpha": 0.8, **style}
        handles.append(top.scatter(own["z"], own["mu"], label=theme.text(sample), **dots))
        errors = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.4, "alpha": 0.25}
        middle.errorbar(own["z"], own["residual"], own["mu_err"], rasterized=True, **errors)
        middle.scatter(own["z"], own["residual"], **dots)
    crossed = shown[shown["rejected"]]
    for axis, column in ((top, "mu"), (middle, "residual")):
        axis.scatter(crossed["z"], crossed[column], s=14, marker="x", color="0.15", linewidths=0.7)

    z = np.geomspace(rows["z"].min(), rows["z"].max(), 200)
    if result.cosmology:
        model = cosmology.distance_modulus(z, result.posterior.means())
    else:
        ordered = rows.sort_values("z")
        model = np.interp(z, ordered["z"], ordered["mu_model"])
    top.plot(z, model, **theme.RULE)
    kept = rows[~rows["rejected"]]
    _binned(bottom, kept["z"], kept["residual"], kept["mu_err"] ** -2, BINS)
    for axis in (middle, bottom):
        axis.axhline(0, **theme.RULE)
    top.set(ylabel=r"Distance modulus $\mu$ (mag)")
    middle.set(ylabel="Residual (mag)")
    bottom.set(ylabel="Binned (mag)")
    theme.redshift_axis(bottom)
    theme.legend(figure, handles)
    figure.align_ylabels()
    thinned = f" {len(shown)} of {len(rows)} are drawn." if len(shown) < len(rows) else ""
    return Captioned(
        "hubble",
        figure,
        "Hubble diagram, residuals from the posterior mean, and their weighted means in redshift "
        f"bins. {caption}{thinned}",
    )


def _binned(axis: Axes, z: pd.Series, values: pd.Series, weight: pd.Series, bins: int) -> None:
    """Weighted means, in bins that are even in log z."""
    terms = pd.DataFrame({"z": z * weight, "value": values * weight, "weight": weight})
    sums = terms.groupby(pd.cut(np.log(z), bins), observed=True).sum()
    means, errors = sums.div(sums["weight"], axis=0), sums["weight"] ** -0.5
    axis.errorbar(means["z"], means["value"], errors, **theme.POINTS)


def lcdm_residuals(result: Result) -> Captioned:
    metrics, pooled = result.summary["metrics"], result.posterior.pooled()
    stride = -(-len(pooled["omega_m"]) // MOST_DRAWS)
    draws = {name: values[::stride] for name, values in pooled.items()}
    lcdm = {"omega_m": metrics.get("lcdm_omega_m", pooled["omega_m"].mean())}
    bao = pd.DataFrame(metrics["probes"]["measurements"].values())
    bao = bao[bao["quantity"].isin(BAO_QUANTITIES)]
    kinds = list(bao["quantity"].unique())
    figure = Figure(figsize=(theme.WIDTH, 2.7 + 2.3 * bool(kinds)))
    rows = figure.subfigures(1 + bool(kinds), squeeze=False)[:, 0]
    _supernovae(rows[0].subplots(), result, draws, lcdm)
    if kinds:
        z = np.linspace(0.05, 1.1 * bao["z"].max(), 60)
        ours = _bao_logs(z, draws, draws.get("h_r_d", 1.0))
        theirs = _bao_logs(z, lcdm, metrics["probes"]["lcdm_h_r_d"])
        for axis, kind in zip(
            rows[1].subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True
        ):
            own = bao[bao["quantity"] == kind]
            _band(axis, z, 100 * np.expm1((ours - theirs) @ BAO_QUANTITIES[kind][1]))
            excess, error = own["value"] / own["lcdm"] - 1, own["error"] / own["lcdm"]
            axis.errorbar(own["z"], 100 * excess, 100 * error, **theme.POINTS)
            axis.set(xlabel="Redshift $z$", ylabel=rf"{NAMES[kind]} above $\Lambda$CDM (%)")
    return Captioned(
        "lcdm_residuals",
        figure,
        f"Distances relative to the best flat LCDM for all the data, with omega_m = "
        f"{lcdm['omega_m']:.3f}. The line and band are the fit's median and central 68.3%. "
        "Supernovae are averaged in redshift bins, with their mean offset removed; their error "
        "bars leave out correlated systematics.",
    )


def _supernovae(
    axis: Axes, result: Result, draws: dict[str, np.ndarray], lcdm: dict[str, float]
) -> None:
    rows = result.supernovae
    weight = rows["mu_err"] ** -2
    for column in rows.columns.intersection(["used", "p_ia_posterior"]):
        weight = weight * rows[column]
    for column in rows.columns.intersection(
        ["calibrator", "clipped", "p_outlier", "p_contaminant"]
    ):
        weight = weight * (1 - rows[column])
    rows, weight = rows[weight > 0], weight[weight > 0]
    z = np.geomspace(rows["z"].min(), rows["z"].max(), 100)
    reference = cosmology.distance_modulus(z, lcdm)
    fitted = cosmology.distance_modulus(z, result.posterior.means()) - reference
    excess = rows["residual"] + np.interp(rows["z"], z, fitted)
    curves = cosmology.distance_modulus(z, draws) - reference
    levels = [np.average(np.interp(rows["z"], z, curve), weights=weight) for curve in curves]
    _band(axis, z, curves - np.array(levels)[:, None])
    _binned(axis, rows["z"], excess - np.average(excess, weights=weight), weight, COARSE_BINS)
    axis.set(ylabel=r"$\mu$ above $\Lambda$CDM (mag)")
    theme.redshift_axis(axis)


def _bao_logs(z: np.ndarray, parameters: dict, h_r_d: np.ndarray | float) -> np.ndarray:
    """Log D_M, D_H and r_d on the last axis, each up to a constant."""
    lengths = Background.at(z).lengths(cosmology.expand(parameters), *PIVOT)
    parts = (lengths[..., : len(z)], lengths[..., len(z) + 1 : -2], np.asarray(h_r_d)[..., None])
    return np.log(np.stack(np.broadcast_arrays(*parts), axis=-1))


def _band(axis: Axes, z: np.ndarray, curves: np.ndarray) -> None:
    low, middle, high = np.quantile(curves, [0.1587, 0.5, 0.8413], axis=0)
    axis.fill_between(z, low, high, color=theme.PALETTE[0], alpha=0.25, linewidth=0)
    axis.plot(z, middle, color=theme.PALETTE[0])
    axis.axhline(0, **theme.RULE)


def calibrators(result: Result) -> Captioned:
    rows, h0 = result.supernovae, result.summary["parameters"]["H0"]
    return each_calibrator(
        rows[rows["calibrator"].astype(bool)].sort_values("mu_model"), h0, "supernovae.csv"
    )


def each_calibrator(rows: pd.DataFrame, h0: Mapping[str, float], file: str) -> Captioned:
    """`rows` have `name`, `residual` and `mu_err`, run from near to far, and are in `file`."""
    place, names = rows["name"].factorize()
    own = h0["mean"] * 10 ** (rows["residual"] / 5)
    figure = Figure(figsize=(theme.WIDTH, 3.8))
    axis = figure.subplots()
    axis.axhspan(h0["q16"], h0["q84"], color=theme.PALETTE[0], alpha=0.3, linewidth=0)
    errors = own * np.log(10) / 5 * rows["mu_err"]
    axis.errorbar(place, own, errors, elinewidth=0.6, **theme.POINTS)
    if len(names) <= MOST_NAMES:
        labels = [theme.text(name[:16]) for name in names]
        axis.set_xticks(range(len(names)), labels, rotation=90, size=6)
    axis.set(xlabel="Calibrator, from near to far", ylabel=theme.label("H0"))
    return Captioned(
        "calibrators",
        figure,
        "The Hubble constant that each calibrator would give by itself, with the error mu_err of "
        f"{file}. The band is the fit's central 68%.",
    )


def binned(result: Result) -> Captioned:
    z, mu, covariance = hubble_diagram.of_bins(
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
    axis.axhline(0, **theme.RULE)
    axis.set(ylabel="Residual (mag)")
    theme.redshift_axis(axis)
    caption = f"Distances in bins, less the flat universe that fits them (Omega_m = {fitted:.3f})."
    return Captioned("bins", figure, f"{caption} Neighbouring errors are correlated.")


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
