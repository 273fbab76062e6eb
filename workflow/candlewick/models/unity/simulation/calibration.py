"""UNITY's calibration: a small survey, whose far sample loses most of its faintest supernovae."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.diagnostics import scalars
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.inference.trial import Study, Trial
from candlewick.models.unity.options import Priors, SimulatedSample, Survey, Unity
from candlewick.models.unity.population import SamplePopulation, populations
from candlewick.models.unity.prepare import prepare
from candlewick.models.unity.simulation.generative import from_priors, observe
from candlewick.models.unity.simulation.simulate import simulate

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
