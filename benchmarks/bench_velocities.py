"""Correlated velocities: what ignoring them costs, the bias of f sigma8, and the modes' cost.

The simulated fields are sums of plane waves, and owe nothing to the fitted modes. Each part prints
one table.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import candlewick as cw
from candlewick.core.paths import STAN
from candlewick.cosmology import FIDUCIAL, velocities
from candlewick.cosmology.velocities import F_SIGMA8, Field, Modes, Places
from candlewick.data import conventions, flows
from candlewick.data.catalogue import Catalogue
from candlewick.data.load import for_fit
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.about_peak import NoPeak, about_peak
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare

Rows = Iterator[Sequence[object]]
SHAPES = {"x1": {"min": -3, "max": 3}, "c": {"min": -0.3, "max": 0.3}}
CUTS = {"z": {"min": 0.01}} | SHAPES
CALIBRATORS = 0.028  # the error of their mean magnitude, about that of Riess et al. (2022)
SHORT, SAMPLED = Sampler(chains=2, max_extensions=0), 10  # one survey in so many gets chains too
SURVEY: dict[str, Any] = {
    "samples": [
        {"size": 1000, "z_range": [0.01, 0.05], "z_complete": 0.05, "band": "r"},
        {"size": 200, "z_range": [0.1, 0.8], "z_complete": 0.7, "band": "i"},
    ],
    "peculiar_velocity": 200,
    "x1_range": (-3, 3),
    "c_range": (-0.3, 0.3),
}


def public(name: str) -> Table:
    return for_fit(cw.dataset(name), "salt2", CUTS)


def whole_places(table: Table, rows: np.ndarray) -> Places:
    sky = conventions.positions(table.rows.iloc[rows])
    return Places.of(table["z"][rows], velocities.directions(sky["ra"], sky["dec"]))


def designs(table: Table) -> Iterator[tuple[str, np.ndarray, np.ndarray, float]]:
    """Each quantity, its rows, a design whose last column it multiplies, and any outside error."""
    z, grid = table["z"], table.grid()
    level, base = np.ones((len(z), 1)), grid.moduli(FIDUCIAL)
    yield "Mean distance below z = 0.1 (mag)", z < 0.1, level, 0.0
    for label, name in (("Ω<sub>m</sub>", "omega_m"), ("w, at a known Ω<sub>m</sub>", "w")):
        slope = (grid.moduli({"omega_m": 0.3} | {name: FIDUCIAL[name] + 1e-4}) - base) / 1e-4
        yield label, z > 0, np.column_stack([level, slope]), 0.0
    per_unit = 5 / np.log(10) / 73
    yield (
        "H<sub>0</sub> (km/s/Mpc)",
        (z > 0.023) & (z < 0.15),
        per_unit * level,
        CALIBRATORS / per_unit,
    )


def understated(_: int) -> Rows:
    """Linear fits with the redshifts, positions and errors of Pantheon+, and no systematics."""
    yield (
        "Redshifts",
        "Error of",
        "Independent: stated",
        "True",
        "Default: stated",
        "True",
        "Without positions: stated",
        "True",
    )
    for label, name in (("CMB frame", "pantheonplus_cmb"), ("Corrected", "pantheonplus")):
        table = public(name)
        covariance, near = Catalogue.of(table, UnityDust()).covariance, flows.nearby(table)
        own, places = np.diag(flows.rough_errors(covariance) ** 2), flows.places(table, near)
        true = own.copy()  # whose diagonal holds the field's variance already
        true[np.ix_(near, near)] += (
            F_SIGMA8**2 * places.covariance(places) * (1 - np.eye(len(near)))
        )
        unplaced = replace(table, rows=table.rows.drop(columns=["RA", "DEC"]))
        shifts = [flows.shared(one, covariance)[0] for one in (table, unplaced)]
        for quantity, rows, design, outside in designs(table):
            errors, kept = [], np.ix_(rows, rows)
            for assumed in (own, *(own + one @ one.T for one in shifts)):
                weighted = np.linalg.solve(assumed[kept], design[rows]).T
                gain = np.linalg.solve(weighted @ design[rows], weighted)[-1]
                errors += [np.sqrt(gain @ one[kept] @ gain + outside**2) for one in (assumed, true)]
            yield label, quantity, *(f"{one:.{2 if outside else 4}f}" for one in errors)


def amplitude(places: Places, residual: np.ndarray, measured: np.ndarray) -> str:
    """With the whole covariance, and a level and two scatters integrated out."""
    sizes, field, logs = np.linspace(0.005, 0.995, 100)[:, None], places.covariance(places), []
    scatters = np.arange(0, 0.17, 0.02) if measured.any() else [0.0]
    for speed, scatter in product(np.arange(10, 500, 40), scatters):
        errors = np.sqrt(measured**2 + scatter**2 + (speed * places.slope) ** 2)
        strength, axes = np.linalg.eigh(field / errors / errors[:, None])
        seen, level, variance = residual / errors @ axes, 1 / errors @ axes, 1 + sizes**2 * strength
        known = np.sum(level**2 / variance, axis=1)
        chi2 = np.sum(seen**2 / variance + np.log(variance), axis=1) + np.log(known)
        chi2 -= np.sum(seen * level / variance, axis=1) ** 2 / known
        logs.append(-chi2 / 2 - np.log(errors).sum())
    weights = np.exp(logs - np.max(logs)).sum(axis=0)
    mean = np.average(sizes[:, 0], weights=weights)
    return f"{mean:.2f} ± {np.sqrt(np.cov(sizes[:, 0], aweights=weights, ddof=0)):.2f}"


def checks(_: int) -> Rows:
    yield "Check", "Result"
    for label, name in (
        ("in the CMB's frame", "pantheonplus_cmb"),
        ("corrected for flows", "pantheonplus"),
    ):
        table = public(name)
        near = flows.nearby(table)
        residual = (table["m_b_corr"] - table.grid().moduli(FIDUCIAL))[near]
        found = amplitude(
            whole_places(table, near), residual - residual.mean(), table["m_b_corr_err_RAW"][near]
        )
        yield f"fσ<sub>8</sub> from the distances of Pantheon+, at redshifts {label}", found
    table = public("sim_flip")
    places = whole_places(table, np.arange(len(table)))
    found = amplitude(places, places.slope * table["vpec"], np.zeros(len(table)))
    yield "fσ<sub>8</sub> from the true velocities of flip's mock", found

    table = public("union3")
    near = flows.nearby(table)
    places = whole_places(table, near)
    assert table.derivatives is not None
    modes = table.derivatives[0, near][:, [flows.UNION3 in one for one in table.systematics]]
    ours, theirs = F_SIGMA8**2 * places.covariance(places), modes @ modes.T
    pairs, slopes = np.triu_indices(len(near), 1), np.outer(places.slope, places.slope)
    agreement = np.corrcoef((ours / slopes)[pairs], (theirs / slopes)[pairs])[0, 1]
    yield (
        "Correlation of our velocities' covariances with those of Union3's modes",
        f"{agreement:.3f}",
    )
    weight = flows.rough_errors(Catalogue.of(table, UnityDust()).covariance[near]) ** -2
    errors = (np.sqrt(weight @ one @ weight) / weight.sum() for one in (ours, theirs))
    yield (
        "Error of Union3's mean nearby distance: ours, and theirs",
        "{:.4f} and {:.4f} mag".format(*errors),
    )


def signed(value: float, error: float) -> str:
    return f"{value:+.3f} ± {error:.3f}".replace("-", "−")


def ensemble_row(
    label: str, truth: float, found: Sequence[tuple[float, float]]
) -> Sequence[object]:
    means, errors = np.transpose(found)
    bias = signed(means.mean() - truth, means.std(ddof=1) / np.sqrt(len(means)))
    covered = f"{np.sum(np.abs(means - truth) < errors)} of {len(means)}"
    return (
        label,
        truth,
        bias,
        f"{errors.mean():.3f}",
        f"{means.std(ddof=1):.3f}",
        covered,
    )


def northern(size: int) -> tuple[Places, np.ndarray]:
    """Like ZTF's: evenly in volume to z = 0.1, with errors of 0.12 mag and 200 km/s."""
    rng = np.random.default_rng(0)
    dec = np.degrees(np.arcsin(rng.uniform(-0.5, 1, size)))
    z = np.cbrt(rng.uniform(0.01**3, 0.1**3, size))
    places = Places.of(z, velocities.directions(rng.uniform(0, 360, size), dec))
    return places, np.hypot(0.12, 200 * places.slope)


def gaussian_fit(modes: Modes, places: Places, residual: np.ndarray) -> tuple[float, float]:
    """The best amplitude and its error, with a level and two scatters free."""
    design = np.column_stack([modes.shifts, np.ones(len(places))]).astype(np.float32)

    def gradient(values: np.ndarray) -> np.ndarray:
        """Of the chi-square, in the logs of three variances over their true values."""
        parts = np.exp(values)[:, None] * [
            F_SIGMA8**2 * modes.left,
            (200 * places.slope) ** 2,
            np.full(len(places), 0.12**2),
        ]
        noise, prior = (
            parts.sum(axis=0),
            np.append(np.full(len(modes.strength), F_SIGMA8**2 * np.exp(values[0])), 1),
        )
        whitened = design / np.sqrt(noise[:, None], dtype=np.float32)
        spread = np.linalg.inv(whitened.T @ whitened + np.diag(1 / prior))
        best = spread @ (residual / noise @ design)
        miss = residual - design @ best
        by_noise = 1 - miss**2 / noise - np.vecdot(whitened @ spread.astype(np.float32), whitened)
        slope = parts @ (by_noise / noise)
        slope[0] += np.sum((1 - (best**2 + np.diag(spread)) / prior)[:-1])
        return slope

    # Newton's steps, with the curvature at the truth.
    slope = gradient(np.zeros(3))
    curvature = np.array([gradient(0.05 * unit) - slope for unit in np.eye(3)]) / 0.05
    values = -np.linalg.solve(curvature.T, slope)
    values -= np.linalg.solve(curvature.T, gradient(values))
    found = F_SIGMA8 * np.exp(values[0] / 2)
    return found, found * np.sqrt(np.linalg.inv(curvature)[0, 0] / 2)


def ensembles(size: int) -> Rows:
    yield "Fit", "Truth", "Bias", "Mean error", "Scatter", "Within one error"
    options, gaps = UnityDust(velocities="correlated", fit_growth=True), []
    growth: list[tuple[float, float]] = []
    matter: list[tuple[float, float]] = []
    with tempfile.TemporaryDirectory() as scratch:
        load = engine.loader(
            "stanli", engine.compiled("stanli", STAN / "unity_dust.stan", Path(scratch))
        )
        for seed in range(1, size + 1):
            survey = cw.simulate("unity_dust", seed, f_sigma8=F_SIGMA8, **SURVEY)
            problem = prepare(for_fit(survey, "salt2", SHAPES), options)
            try:
                draws = about_peak(load, problem).draws
            except NoPeak:
                draws = fit(load, problem, SHORT, seed).draws
            if seed % SAMPLED == 0:
                chains = fit(load, problem, SHORT, seed).draws
                gaps.append(chains["f_sigma8"].mean() - draws["f_sigma8"].mean())
            for found, name in ((growth, "f_sigma8"), (matter, "omega_m")):
                found.append((draws[name].mean(), draws[name].std()))
    yield ensemble_row(
        "fσ<sub>8</sub>, `unity_dust`, 1000 nearby supernovae, about the peak", F_SIGMA8, growth
    )
    means = np.array(growth)[:, 0]
    error = np.sqrt(np.var(means, ddof=1) / size + np.var(gaps, ddof=1) / len(gaps))
    bias = signed(means.mean() + np.mean(gaps) - F_SIGMA8, error)
    yield f"The same, plus what chains add in {len(gaps)} of them", F_SIGMA8, bias, "", "", ""
    yield ensemble_row("Ω<sub>m</sub> of those fits", 0.3, matter)

    places, errors = northern(20_000)
    modes, found = Modes.of(places, errors), []
    for rng in map(np.random.default_rng, range(1, size // 2 + 1)):
        residual = places.slope * Field.random(F_SIGMA8, rng).away(places) + rng.normal(0, errors)
        found.append(gaussian_fit(modes, places, residual))
    yield ensemble_row("fσ<sub>8</sub>, Gaussian distances, 20,000", F_SIGMA8, found)


def cost(_: int) -> Rows:
    yield "Nearby supernovae", "Modes", "Share of the information", "CPU s", "Peak MB"
    for size in (500, 3000, 30_000):
        given = northern(size)
        tracemalloc.start()
        began, modes = time.process_time(), Modes.of(*given)
        seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield (
            f"{size:,}",
            len(modes.strength),
            f"{modes.information:.0%}",
            f"{seconds:.1f}",
            f"{peak / 1e6:.0f}",
        )


PARTS: dict[str, Callable[[int], Rows]] = {
    one.__name__: one for one in (understated, checks, ensembles, cost)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=80, help="simulated surveys, at least 20")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    given = parser.parse_args()
    for part in given.only:
        header, *lines = PARTS[part](given.fields)
        for line in (header, ["---"] * len(header), *lines):
            print(f"| {' | '.join(map(str, line))} |")
        print(flush=True)
