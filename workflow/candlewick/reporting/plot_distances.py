"""Figures of a fit's distances: the Hubble diagram, and what its residuals show."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from candlewick import cosmology
from candlewick.cosmology import hubble_diagram
from candlewick.cosmology.probes import BAO_QUANTITIES, PIVOT, Background
from candlewick.data import columns
from candlewick.errors import InputError, some
from candlewick.reporting import theme
from candlewick.reporting.result import Result
from candlewick.reporting.summary import data_name
from candlewick.reporting.theme import Captioned

BINS, COARSE_BINS = 16, 12
MOST_NAMES, MOST_GROUPS = 80, 40
NAMED_OUTLIERS = 6
LABEL_ROOM = np.array([0.3, 0.05])  # as shares of the panel's width and height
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
    rows = _with_samples(rows, result)
    shown = theme.thinned(rows)
    dotted, crossed = shown[~shown["rejected"]], shown[shown["rejected"]]
    figure, (top, middle, bottom) = theme.stack(6.4, [3, 1.4, 1.1])
    for sample, style in theme.sample_styles(dotted).items():
        own = dotted[dotted["sample"] == sample]
        errors = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.4, "alpha": 0.25}
        middle.errorbar(own["z"], own["residual"], own["mu_err"], rasterized=True, **errors)
    for axis, column in ((top, "mu"), (middle, "residual")):
        handles = theme.by_sample(axis, dotted, column, alpha=0.8)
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
    middle.axhline(0, **theme.RULE)
    top.set(ylabel=r"Distance modulus $\mu$ (mag)")
    middle.set(ylabel="Residual (mag)")
    bottom.set(ylabel="Binned (mag)")
    theme.legend(figure, handles)
    figure.align_ylabels()
    thinned = f" {len(shown)} of {len(rows)} are drawn." if len(shown) < len(rows) else ""
    panels = "residuals from the posterior mean, and their weighted means in redshift bins"
    return Captioned("hubble", figure, f"Hubble diagram, {panels}. {caption}{thinned}")


def _with_samples(rows: pd.DataFrame, result: Result) -> pd.DataFrame:
    """Where the table names none, each is called after its data."""
    if "sample" in rows and (rows["sample"] != "all").any():
        return rows
    return rows.assign(sample=rows.get("taken_from", data_name(result.summary, with_others=False)))


def _weights(rows: pd.DataFrame) -> pd.Series:
    """Inverse variances, times each row's chance of being a normal Ia in the Hubble flow."""
    weight = rows["mu_err"] ** -2
    for column in ("used", "p_ia_posterior"):
        weight = weight * rows.get(column, 1)
    for column in ("calibrator", "clipped", "p_outlier", "p_contaminant"):
        weight = weight * (1 - rows.get(column, 0))
    return weight


def residuals(result: Result, against: str) -> Captioned:
    """Against any column of `supernovae`, of numbers or of text."""
    rows = result.supernovae
    if not {"z", "residual", "mu_err"} <= set(rows):
        raise InputError("this result has no Hubble residuals.")
    spelled = (name for name in rows.columns if columns.key(name) == columns.key(str(against)))
    if not (column := against if against in rows else next(spelled, "")):
        raise InputError(f"against: there is no column {against!r}. Use {some(rows.columns, 100)}.")
    rows = _with_samples(rows, result)[["sample", "z", "residual"]].assign(
        x=rows[column], weight=_weights(rows)
    )
    rows = rows[(rows["weight"] > 0) & rows["x"].notna() & (rows["x"] != "")]
    labels: list[str] = []
    if is_text := rows["x"].dtype == bool or not pd.api.types.is_numeric_dtype(rows["x"]):
        places, found = pd.factorize(rows["x"].astype(str), sort=True)
        rows, labels = rows.assign(x=places), [theme.text(one[:24]) for one in found]
    if rows.empty or len(labels) > MOST_GROUPS:
        raise InputError(
            f"against: {column} has {len(labels)} different values. Name a column of numbers, or "
            f"one with at most {MOST_GROUPS} labels."
        )
    is_discrete = is_text or rows["x"].nunique() <= COARSE_BINS
    groups = rows["x"] if is_discrete else pd.qcut(rows["x"], COARSE_BINS, duplicates="drop")
    figure, (top, bottom) = theme.stack(4.8, [2, 1.2])
    _about_zero(bottom, *_means(rows["x"], rows["residual"], rows["weight"], groups))
    shown = theme.thinned(rows)
    jitter = is_text * np.random.default_rng(0).uniform(-0.3, 0.3, len(shown))
    theme.legend(figure, theme.by_sample(top, shown.assign(x=shown["x"] + jitter), "residual", "x"))
    top.axhline(0, **theme.RULE)
    top.set(ylabel="Hubble residual (mag)")
    bottom.set(xlabel=theme.text(column), ylabel="Mean (mag)")
    if is_text:
        bottom.set_xticks(range(len(labels)), labels, rotation=35, ha="right")
    figure.align_ylabels()
    return Captioned(
        "residuals",
        figure,
        f"Hubble residuals against {column}, for the {len(rows)} supernovae that have it, and "
        "their weighted means. Likely outliers count for less, and the errors hold no systematics.",
    )


def _means(
    x: pd.Series, values: pd.Series, weight: pd.Series, groups: pd.Series
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Each group's weighted means of `x` and of `values`, and the error of the second."""
    terms = pd.DataFrame({"x": x * weight, "value": values * weight, "weight": weight})
    sums = terms.groupby(groups, observed=True).sum()
    return sums["x"] / sums["weight"], sums["value"] / sums["weight"], sums["weight"] ** -0.5


def _binned(axis: Axes, z: pd.Series, values: pd.Series, weight: pd.Series, bins: int) -> None:
    """Weighted means, in bins that are even in log z."""
    _about_zero(axis, *_means(z, values, weight, pd.cut(np.log(z), bins)))
    theme.redshift_axis(axis)


def _about_zero(axis: Axes, z: ArrayLike, values: ArrayLike, errors: ArrayLike) -> None:
    axis.errorbar(z, values, errors, **theme.POINTS)
    axis.axhline(0, **theme.RULE)


def lcdm_residuals(result: Result) -> Captioned:
    metrics, pooled = result.summary["metrics"], result.posterior.pooled()
    stride = -(-len(pooled["omega_m"]) // MOST_DRAWS)
    draws = {name: values[::stride] for name, values in pooled.items()}
    lcdm = {"omega_m": metrics.get("lcdm_omega_m", pooled["omega_m"].mean())}
    bao = pd.DataFrame(metrics["probes"]["measurements"].values())
    kinds = [kind for kind in bao["quantity"].unique() if kind in BAO_QUANTITIES]
    figure = Figure(figsize=(theme.WIDTH, 2.7 + 2.3 * bool(kinds)))
    rows = figure.subfigures(1 + bool(kinds), squeeze=False)[:, 0]
    _supernovae(rows[0].subplots(), result, draws, lcdm)
    for place, kind in enumerate(kinds, 1):
        axis, own = rows[1].add_subplot(1, len(kinds), place), bao[bao["quantity"] == kind]
        z = np.linspace(0.05, 1.1 * bao["z"].max(), 60)
        ours = _bao_logs(z, draws, draws.get("h_r_d", 1.0))
        theirs = _bao_logs(z, lcdm, metrics["probes"]["lcdm_h_r_d"])
        theme.band(axis, z, 100 * np.expm1((ours - theirs) @ BAO_QUANTITIES[kind][1]), theme.BLUE)
        excess, error = own["value"] / own["lcdm"] - 1, own["error"] / own["lcdm"]
        _about_zero(axis, own["z"], 100 * excess, 100 * error)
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
    rows, weight = result.supernovae, _weights(result.supernovae)
    rows, weight = rows[weight > 0], weight[weight > 0]
    z = np.geomspace(rows["z"].min(), rows["z"].max(), 100)
    reference = cosmology.distance_modulus(z, lcdm)
    fitted = cosmology.distance_modulus(z, result.posterior.means()) - reference
    excess = rows["residual"] + np.interp(rows["z"], z, fitted)
    curves = cosmology.distance_modulus(z, draws) - reference
    levels = [np.average(np.interp(rows["z"], z, curve), weights=weight) for curve in curves]
    theme.band(axis, z, curves - np.array(levels)[:, None], theme.BLUE)
    _binned(axis, rows["z"], excess - np.average(excess, weights=weight), weight, COARSE_BINS)
    title = theme.text(data_name(result.summary))
    axis.set(ylabel=r"$\mu$ above $\Lambda$CDM (mag)", title=title)


def _bao_logs(z: np.ndarray, parameters: dict, h_r_d: np.ndarray | float) -> np.ndarray:
    """Log D_M, D_H and r_d on the last axis, each up to a constant."""
    lengths = Background.at(z).lengths(cosmology.expand(parameters), *PIVOT)
    parts = (lengths[..., : len(z)], lengths[..., len(z) + 1 : -2], np.asarray(h_r_d)[..., None])
    return np.log(np.stack(np.broadcast_arrays(*parts), axis=-1))


def each_calibrator(rows: pd.DataFrame, h0: Mapping[str, float], file: str) -> Captioned:
    """`rows` have `name`, `residual` and `mu_err`, run from near to far, and are in `file`."""
    place, names = rows["name"].factorize()
    own = h0["mean"] * 10 ** (rows["residual"] / 5)
    figure, axis = theme.panel(3.8, xlabel="Calibrator, from near to far", ylabel=theme.label("H0"))
    axis.axhspan(h0["q16"], h0["q84"], color=theme.BLUE, alpha=0.3, linewidth=0)
    errors = own * np.log(10) / 5 * rows["mu_err"]
    axis.errorbar(place, own, errors, elinewidth=0.6, **theme.POINTS)
    if len(names) <= MOST_NAMES:
        labels = [theme.text(name[:16]) for name in names]
        axis.set_xticks(range(len(names)), labels, rotation=90, size=6)
    return Captioned(
        "calibrators",
        figure,
        "The Hubble constant that each calibrator would give by itself, with the error mu_err of "
        f"{file}. The band is the fit's central 68%.",
    )


def binned(result: Result) -> Captioned:
    draws = result.posterior.pooled()
    z, mu, covariance = hubble_diagram.of_bins(result.supernovae["z"].to_numpy(), draws)
    fitted = result.summary["metrics"]["fit_to_bins"]["omega_m"]
    # The common level is free, so it is taken out of the errors as well as of the values.
    weights = np.linalg.solve(covariance, np.ones(len(z)))
    centring = np.eye(len(z)) - weights / weights.sum()
    residual = centring @ (mu - cosmology.distance_modulus(z, {"omega_m": fitted}))
    figure, axis = theme.panel(3.2, ylabel="Residual (mag)")
    _about_zero(axis, z, residual, np.sqrt(np.diag(centring @ covariance @ centring.T)))
    theme.redshift_axis(axis)
    caption = f"Distances in bins, less the flat universe that fits them (Omega_m = {fitted:.3f})."
    return Captioned("bins", figure, f"{caption} Neighbouring errors are correlated.")


def outliers(result: Result) -> Captioned:
    rows = result.supernovae.sort_values("p_outlier")
    p, likely = rows["p_outlier"], rows[rows["p_outlier"] > 0.5]
    figure, (left, right) = theme.row(3.8, 2, sharey=True)
    dots = {"c": p, "s": 6 + 30 * p, "cmap": "flare", "vmin": 0, "vmax": 1, "linewidths": 0}
    for axis, column in ((left, "c"), (right, "x1")):
        points = axis.scatter(rows[column], rows["residual"], **dots)
        axis.margins(0.12)
    room, taken = LABEL_ROOM * np.ptp(rows[["c", "residual"]].to_numpy(), axis=0), np.zeros((0, 2))
    for name, *place in likely[["name", "c", "residual"]].to_numpy()[::-1][:NAMED_OUTLIERS]:
        if (np.abs(taken - place) > room).any(axis=1).all():  # or two names would overlap
            theme.annotate(left, name, *place)
            taken = np.vstack([taken, place])
    left.set(xlabel="Colour $c$ (mag)", ylabel="Hubble residual (mag)")
    right.set(xlabel="Shape $x_1$")
    figure.colorbar(points, ax=[left, right], label="Outlier probability")
    return Captioned(
        "outliers",
        figure,
        f"Posterior probability of belonging to the outlier component. It is above one half for "
        f"{len(likely)} of {len(rows)} supernovae; the most probable are named if they fit.",
    )
