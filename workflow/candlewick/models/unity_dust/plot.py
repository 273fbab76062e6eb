"""The figures of a `unity_dust` fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from candlewick.cosmology.velocities import angles, directions
from candlewick.reporting import gallery, theme
from candlewick.reporting.plot_distances import hubble
from candlewick.reporting.plot_posterior import corner
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

CMB_DIPOLE = 264.02, 48.25  # Galactic degrees
BY_NODE = {
    "tau": r"Mean reddening $\tau$ (mag)",
    "colour_offset": "Colour offset (mag)",
    "f_slow": "Share of slow decliners",
    "x1_tail": "Tail of $x_1$",
}


def figures(result: Result) -> Iterator[Captioned]:
    rows, draws = result.supernovae, result.posterior.draws
    yield hubble(
        result,
        "Distances are corrected for selection. Their errors leave out what supernovae share, "
        "such as systematics. Crosses are more likely outliers, or contaminants, than not.",
        rejected=gallery.rejected(rows),
    )
    slopes = ["beta_B", "beta_R_low", *(["beta_R_high"] if "delta_0" in draws else [])]
    yield corner(
        "corner_standardisation",
        result,
        ["alpha", "alpha_fast", *slopes, "delta_0", *result.cosmology],
        "The slopes of stretch, intrinsic colour and dust, the host step, and cosmology.",
    )
    yield colour(result)
    yield population(result)
    if rows["mu_correction"].abs().max() > 1e-3:
        yield selection(result)
    if "bulk_flow" in result.summary["metrics"]:
        yield bulk_flow(result)
    if "f_sigma8" in draws:
        caption = "The amplitude of the velocity field, the random velocity, and cosmology."
        yield corner("corner_growth", result, ["f_sigma8", "sigma_v", *result.cosmology], caption)
    yield from gallery.of_outliers(result)
    yield from gallery.of_studies(result)


def _normal(result: Result) -> pd.DataFrame:
    return theme.thinned(result.supernovae[~gallery.rejected(result.supernovae)])


def colour(result: Result) -> Captioned:
    rows, fit = _normal(result), result.posterior.means()
    excess = rows["mb"] + fit["alpha"] * rows["x1"] - rows["mu_model"] - fit["M_B"]
    figure, axis = theme.panel(4)
    dots = axis.scatter(rows["c"], excess, c=rows["reddening"], s=7, cmap="flare", linewidths=0)
    # The lines meet at a typical supernova with no dust.
    start, ends = np.mean(fit["c_mean"]), rows["c"].agg(["min", "max"])
    by_dust = rows["reddening"] * ((fit["beta_R_low"] + fit["beta_R_high"]) / 2 - fit["beta_B"])
    level = np.median(excess - fit["beta_B"] * (rows["c"] - start) - by_dust)
    lines = {"beta_B": ([ends["min"], 2 * start - ends["min"]], "-")}
    lines["beta_R_low"] = ([start, ends["max"]], "--")
    if "delta_0" in fit:
        lines["beta_R_high"] = ([start, ends["max"]], ":")
    for name, (c, dashes) in lines.items():
        label = f"{theme.label(name)} = {fit[name]:.2f}"
        axis.plot(c, level + fit[name] * (np.array(c) - start), dashes, color="0.1", label=label)
    axis.set(xlabel="Colour $c$ (mag)", ylabel=r"$m_B + \alpha x_1 - M_B - \mu$ (mag)")
    axis.legend(frameon=False)
    figure.colorbar(dots, label="Inferred reddening (mag)")
    return Captioned(
        "colour",
        figure,
        "Magnitudes corrected for stretch but not for colour, without the likely outliers. The "
        "lines have the fitted slopes of intrinsic colour (solid) and of dust.",
    )


def population(result: Result) -> Captioned:
    draws, nodes = result.posterior.pooled(), result.posterior.coords["node"]
    names = [name for name in BY_NODE if name in draws]
    figure, axes = theme.row(1.2 + 0.25 * len(nodes), len(names), sharey=True)
    colours = [theme.PALETTE[label.endswith(":massive")] for label in nodes]
    for axis, name in zip(axes, names, strict=True):
        low, middle, high = theme.interval(draws[name])
        axis.hlines(range(len(nodes)), low, high, colors=colours)
        axis.scatter(middle, range(len(nodes)), c=colours, s=16)
        axis.set(xlabel=BY_NODE[name])
    sizes = result.supernovae["sample"].astype(str).value_counts().to_dict()
    theme.name_rows(axes[0], [theme.text(_short(label, sizes)) for label in nodes])
    return Captioned(
        "population",
        figure,
        "The fitted populations, from near to far: medians with 68.3% intervals. Those of massive "
        "hosts are orange.",
    )


def _short(label: str, sizes: dict[str, int]) -> str:
    """A node that pools many samples is named after the largest."""
    samples, host = label.rsplit(":", 1) if label.endswith((":light", ":massive")) else (label, "")
    pooled = [name for name in sizes if f"+{name}+" in f"+{samples}+"]
    if len(samples) > 20 and len(pooled) > 1:
        samples = f"{max(pooled, key=sizes.__getitem__)} and others"
    return f"{samples}, {host}" if host else samples


def bulk_flow(result: Result) -> Captioned:
    flow = result.summary["metrics"]["bulk_flow"]
    rows = theme.thinned(result.supernovae.dropna(subset="flow_velocity"))
    rows = rows.sort_values("z", ascending=False)
    figure, axis = theme.panel(4.6, projection="mollweide")
    most = rows["flow_velocity"].abs().quantile(0.98)
    dots = axis.scatter(
        *_on_map(rows["galactic_l"], rows["galactic_b"]), c=rows["flow_velocity"], cmap="vlag",
        s=np.clip(10_000 / len(rows), 3, 20), vmin=-most, vmax=most, edgecolors="0.4",
        linewidths=0.2,
    )  # fmt: skip
    apex = flow["galactic_l"], flow["galactic_b"]
    axes = directions(apex[0] + np.array([0, 90, 0]), [apex[1] - 90, 0, apex[1]])
    ring = directions(np.arange(0, 360, 6), np.full(60, 90 - flow["direction_err"])) @ axes
    axis.plot(*_on_map(*angles(ring)), ".", color="0.1", markersize=1.5)
    speed = f"Bulk flow: {flow['speed']:.0f} ± {flow['speed_err']:.0f} km/s"
    marks = [
        *axis.plot(*_on_map(*apex), "*", color="0.1", ms=11, label=speed),
        *axis.plot(*_on_map(*CMB_DIPOLE), "+", color="0.1", ms=9, mew=1.2, label="CMB dipole"),
    ]
    longitudes = [120, 60, 0, 300, 240]
    axis.set_xticks(_on_map(longitudes, 0)[0], [f"{one}°" for one in longitudes])
    axis.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axis.grid(color="0.85", linewidth=0.5)
    axis.set(xlabel="Galactic longitude", ylabel="Galactic latitude")
    figure.legend(handles=marks, loc="outside upper center", ncols=2, frameon=False)
    label = "Velocity of the fitted field, away from us (km/s)"
    figure.colorbar(dots, label=label, location="bottom", shrink=0.6, aspect=30, extend="both")
    return Captioned(
        "bulk_flow",
        figure,
        "The nearby supernovae on the sky. The star is the direction of their bulk flow, and the "
        f"dotted ring is its error. LCDM expects a speed of about {flow['lcdm_speed']:.0f} km/s, "
        f"and gives a less likely flow {flow['lcdm_p']:.0%} of the time.",
    )


def _on_map(longitude: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Longitude rises to the left, as on the sky."""
    return np.radians((180 - np.asarray(longitude)) % 360 - 180), np.radians(latitude)


def selection(result: Result) -> Captioned:
    figure, axis = theme.panel(3.8, ylabel="Correction (mag)")
    theme.legend(figure, theme.by_sample(axis, _normal(result), "mu_correction"))
    theme.redshift_axis(axis)
    return Captioned(
        "selection",
        figure,
        "What is added to each distance modulus because its survey misses faint supernovae.",
    )
