"""UNITY's calibration: a small survey, whose far sample loses most of its faintest supernovae."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology import BOUNDS
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.coverage import Study, Trial
from candlewick.inference.diagnostics import scalars
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.models.unity import population
from candlewick.models.unity.options import Priors, SimulatedSample, Survey, Unity
from candlewick.models.unity.population import MEASURED, Draw, SamplePopulation, populations
from candlewick.models.unity.prepare import SKEW_RANGE, prepare
from candlewick.models.unity.simulate import simulate

STUDIES = {
    "unity": Study("exact", "UNITY with the skewed efficiency and no epsilon"),
    "unity_paper": Study("approximate", "UNITY with the paper's Gaussian efficiency and epsilon"),
    "unity_no_selection": Study("wrong", "UNITY with selection off"),
}
CHANGES: dict[str, dict[str, Any]] = {
    "unity": {"epsilon": 0.0},
    "unity_paper": {"efficiency": "gaussian"},
    "unity_no_selection": {"selection": False},
}
# Appendix A's forms, narrowed to universes in which this survey would find supernovae.
PRIORS = Priors(
    M_B=(-19.4, -18.8),
    alpha_angle=(0.0, 0.3),
    beta_blue_angle=(0.8, 1.35),
    beta_red_angle=(0.8, 1.35),
    delta_0=(-0.1, 0.2),
    sigma_sample=(0.05, 0.2),
    x1_sd=(0.6, 1.5),
    c_sd=(0.04, 0.15),
    x1_mean_scale=0.3,
    c_mean_scale=0.03,
)
OPTIONS = Unity(priors=PRIORS, population_drift=False)
DESIGN = Survey(
    samples=[
        SimulatedSample(size=60, z_range=(0.02, 0.06), z_complete=0.1),
        SimulatedSample(size=60, z_range=(0.2, 0.8), z_complete=0.6),
    ]
)
SAMPLER = Sampler(chains=2, warmup=150, draws=200, max_treedepth=6, max_extensions=0)
MEDIAN_REACH = {"x1": 2.0, "c": 0.15}


@cache
def _design() -> tuple[Table, Problem, list[tuple[SamplePopulation, SamplePopulation]]]:
    """The redshifts, errors and limits that every replicate shares."""
    table = simulate(DESIGN, seed=0).table("salt2")
    problem = prepare(table, OPTIONS)
    low, high = (
        populations(replace(table, rows=table.rows.assign(p_high_mass=p)), OPTIONS, problem)
        for p in (0.0, 1.0)
    )
    return table, problem, list(zip(low.values(), high.values(), strict=True))


def _is_plausible(table: Table) -> bool:
    """It leaves out the Cauchy priors' far tails. A cut on the data alone changes no posterior."""
    medians = table.rows.groupby("sample")[list(MEDIAN_REACH)].median().abs()
    magnitude = Catalogue.of(table, OPTIONS).rough_magnitude()
    is_near = (medians < pd.Series(MEDIAN_REACH)).all(axis=None)
    return bool(is_near and PRIORS.M_B[0] < magnitude < PRIORS.M_B[1])


def simulated(rng: np.random.Generator) -> tuple[Table, dict[str, Any]]:
    design, problem, samples = _design()
    while True:
        truth = from_priors(PRIORS, problem, rng)
        parts = [observe(sample, truth, OPTIONS.outlier_width, rng) for sample in samples]
        if all(part is not None for part in parts):
            seen = pd.concat(parts).sort_index()
            table = replace(design, rows=design.rows.assign(**{k: seen[k].values for k in seen}))
            if _is_plausible(table):
                return table, truth


def trials(seed: int, load_model: Loader) -> dict[str, Trial]:
    table, truth = simulated(np.random.default_rng(seed))
    found = {}
    for name, changes in CHANGES.items():
        problem = prepare(table, OPTIONS.model_copy(update=changes))
        labels = {key: problem.coords[dim] for key, dim in problem.dims.items()}
        named = scalars({key: np.array([[value]]) for key, value in truth.items()}, labels)
        draws = fit(load_model, problem, SAMPLER, seed).scalars()
        found[name] = Trial({key: value.item() for key, value in named}, draws)
    return found


TRIES, BATCHES = 50, 400  # events for each supernova at a time, and how often


def from_priors(priors: Priors, problem: Problem, rng: np.random.Generator) -> dict[str, Any]:
    """Appendix A, for flat LCDM with the default switches."""
    samples, nodes, sources = (len(problem.coords[k]) for k in ("sample", "node", "source"))

    def log_uniform(bounds: tuple[float, float]) -> np.ndarray:
        return np.exp(rng.uniform(np.log(bounds[0]), np.log(bounds[1]), samples))

    narrow, broad = np.tan(rng.uniform(*priors.alpha_angle, 2))
    blue, red = (np.tan(rng.uniform(*a)) for a in (priors.beta_blue_angle, priors.beta_red_angle))
    f_outlier = np.inf
    while f_outlier >= 1:
        f_outlier = rng.lognormal(priors.log_f_outlier_mean, priors.log_f_outlier_sd)
    # LKJ by its vine: two correlations and a partial one.
    a, b, partial = 2 * rng.beta(*[priors.lkj_eta + np.array([0.5, 0.5, 0])] * 2) - 1
    return {
        "omega_m": rng.uniform(*BOUNDS["omega_m"]),
        "M_B": rng.uniform(*priors.M_B),
        "alpha": (narrow + broad) / 2,
        "d_alpha": broad - narrow,
        "beta": (blue + red) / 2,
        "d_beta": red - blue,
        "delta_0": rng.uniform(*priors.delta_0),
        "delta_ratio": rng.uniform(),
        "f_outlier": f_outlier,
        "sigma_sample": log_uniform(priors.sigma_sample),
        "variance_fraction": rng.dirichlet(np.ones(3)),
        "rho": np.array([a, b, a * b + partial * np.sqrt((1 - a**2) * (1 - b**2))]),
        "x1_mean": priors.x1_mean_scale * rng.standard_cauchy(nodes),
        "x1_sd": log_uniform(priors.x1_sd),
        "c_mean": priors.c_mean_scale * rng.standard_cauchy(nodes),
        "c_sd": log_uniform(priors.c_sd),
        "c_skew": rng.uniform(*SKEW_RANGE, nodes),
        "systematic": rng.normal(size=sources),
    }


def observe(
    by_host: tuple[SamplePopulation, SamplePopulation],
    draw: Draw,
    outlier_width: float,
    rng: np.random.Generator,
) -> pd.DataFrame | None:
    """A supernova at each redshift of a sample, or None if one is all but undetectable.

    `by_host` is the sample in low-mass hosts, and in high-mass ones. The host is drawn before the
    selection, as in Eq. B9, and outliers are not selected, as in Eq. A2.
    """
    size = len(by_host[0].rows)
    found, is_outlier = np.full((4, size), np.nan), rng.uniform(size=size) < draw["f_outlier"]
    for _ in range(BATCHES):
        nodes = by_host[0].nodes(rng.uniform(size=(SamplePopulation.dimensions, size, TRIES)))
        low, high = (sample.events(draw, nodes) for sample in by_host)
        massive = rng.integers(2, size=(size, TRIES))
        events = {**low, "mb": np.where(massive, high["mb"], low["mb"])}
        is_seen = rng.uniform(size=massive.shape) < by_host[0].assumed(draw, events)

        x1, c = low["true_x1"], low["true_c"]
        centres = np.where(massive, *(sample.centres(draw) for sample in by_host[::-1]))
        wild = rng.normal(
            centres + np.stack([population.brightness(draw, x1, c), x1, c]), outlier_width
        )
        measured = np.where(is_outlier[:, None], wild, [events[name] for name in MEASURED])

        is_seen |= is_outlier[:, None]
        new = np.flatnonzero(np.isnan(found[0]) & is_seen.any(axis=1))
        found[:, new] = np.vstack([measured, [massive]])[:, new, is_seen[new].argmax(axis=1)]
        if not np.isnan(found).any():
            return pd.DataFrame(found.T, by_host[0].rows, [*MEASURED, "p_high_mass"])
    return None
