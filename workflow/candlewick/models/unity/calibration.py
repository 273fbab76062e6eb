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
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.models.unity.method import Priors, Survey, Unity
from candlewick.models.unity.population import SamplePopulation, populations, step
from candlewick.models.unity.prepare import SKEW_RANGE, prepare
from candlewick.models.unity.simulate import simulate
from candlewick.survey.options import SimulatedSample
from candlewick.survey.population import MEASURED, Draw, Events
from candlewick.survey.simulator import first_found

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
TRIES, BATCHES = 50, 400  # events for each supernova at a time, and how often


@cache
def _design() -> tuple[Table, Problem, list[SamplePopulation]]:
    """The redshifts, errors and limits that every replicate shares."""
    table = simulate(DESIGN, seed=0).table("salt2")
    problem = prepare(table, OPTIONS)
    in_light_hosts = replace(table, rows=table.rows.assign(p_high_mass=0.0))
    return table, problem, list(populations(in_light_hosts, OPTIONS, problem).values())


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


def studies() -> dict[str, Study]:
    return {
        "unity": Study("exact", "UNITY with the skewed efficiency and no epsilon"),
        "unity_paper": Study(
            "approximate", "UNITY with the paper's Gaussian efficiency and epsilon"
        ),
        "unity_no_selection": Study("wrong", "UNITY with selection off"),
    }


def trials(seed: int, load_model: Loader) -> dict[str, Trial]:
    table, truth = simulated(np.random.default_rng(seed))
    found = {}
    for name, changes in CHANGES.items():
        problem = prepare(table, OPTIONS.model_copy(update=changes))
        found[name] = Trial.of(truth, fit(load_model, problem, SAMPLER, seed))
    return found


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
    sample: SamplePopulation, draw: Draw, outlier_width: float, rng: np.random.Generator
) -> pd.DataFrame | None:
    """A supernova at each redshift of a sample, or None if one is all but undetectable.

    `sample` is in light hosts. The host is drawn before the selection, as in Eq. B9, and outliers
    are not selected, as in Eq. A2.
    """
    shape, normal = (len(sample.rows), TRIES), sample.at(draw)
    wild = replace(normal, noise=outlier_width**2 * np.array([1, 1, 1, 0, 0, 0]))
    is_outlier = rng.uniform(size=(len(sample.rows), 1)) < draw["f_outlier"]

    def attempt() -> tuple[Events, np.ndarray]:
        uniforms = rng.uniform(size=(sample.dimensions, *shape))
        _, of_core, of_x1, *errors, half = sample.nodes(uniforms)
        massive, chance = rng.integers(2, size=shape), rng.uniform(size=shape)
        usual = normal.events(of_x1, of_core, half, errors)
        other = wild.events(of_x1, of_core, half, rng.standard_normal((3, *shape)))
        events = {name: np.where(is_outlier, other[name], usual[name]) for name in MEASURED}
        events["mb"] -= massive * step(draw, sample.known["z"])
        is_found = is_outlier | (chance < sample.assumed(draw, events))
        return events | {"p_high_mass": massive}, is_found

    found = first_found(attempt, BATCHES)
    return None if found is None else found.set_index(sample.rows)
