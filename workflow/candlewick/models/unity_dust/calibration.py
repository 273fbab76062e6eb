"""The calibration of `unity_dust`: a small survey with cuts, whose far sample is incomplete."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats

from candlewick.data.options import Range
from candlewick.data.table import Table
from candlewick.inference import packing
from candlewick.inference.coverage import Study, Trial
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.models.unity_dust.method import Depth, DustSample, DustSurvey, Priors, UnityDust
from candlewick.models.unity_dust.population import DISPERSION_UNITS, Laws, populations
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.simulate import simulate
from candlewick.survey.population import MEASURED, Draw, Events, SelectedSample
from candlewick.survey.simulator import first_found

OPTIONS = UnityDust(
    priors=Priors(M_B=(-19.3, 0.1), sigma_sample=(0.03, 0.15)),
    default_limit=Depth(limit_sd=0.2, width_sd=0.1),
)
SKEWED = OPTIONS.model_copy(update={"stretch": "skewed"})
NAIVE = OPTIONS.model_copy(update={"selection": False, "normalise_cuts": False})
TRUE_AND_FITTED = {
    "unity_dust": (OPTIONS, OPTIONS),
    "unity_dust_skewed": (SKEWED, SKEWED),
    "unity_dust_naive": (OPTIONS, NAIVE),
}
# Means and widths that narrow the priors to universes in which this survey would find supernovae.
NARROWED = {
    "alpha": (0.17, 0.04),
    "alpha_fast": (0.24, 0.04),
    "delta_fast": (-0.1, 0.1),
    "beta_B": (2.1, 0.4),
    "beta_R_low": (3.8, 0.5),
    "beta_R_high": (3.3, 0.5),
    "delta_0": (0.0, 0.05),
    "x1_sd": (0.65, 0.15),
    "c_mean": (-0.07, 0.03),
    "c_sd": (0.05, 0.015),
}
STRETCH: dict[str, dict[str, Any]] = {
    "two_modes": {"x1_mean": ([-1.2, 0.5], 0.25)},
    "skewed": {"x1_mean": (0.6, 0.25), "x1_tail": (-0.6, 0.25)},
}
DESIGN = DustSurvey(
    samples=[
        DustSample(size=70, z_range=(0.02, 0.06), z_complete=0.1, band="r"),
        DustSample(size=70, z_range=(0.2, 0.7), z_complete=0.6, band="i"),
    ],
    x1_range=(-2.5, 2.5),
    c_range=(-0.25, 0.25),
)
CUTS = {"x1": Range(min=-2.5, max=2.5), "c": Range(min=-0.25, max=0.25)}
SAMPLER = Sampler(chains=2, warmup=150, draws=200, max_extensions=0)
SLOPES = ("alpha", "alpha_fast", "beta_B", "beta_R_low", "beta_R_high")
CANDIDATES = 1000  # events for each supernova at a time


@cache
def design() -> Table:
    """The redshifts, hosts, errors and limits that every replicate shares."""
    return simulate(DESIGN, seed=0).table("salt2", CUTS)


def narrowed(table: Table, options: UnityDust) -> Problem:
    problem = prepare(table, options)
    mean, inverse = (problem.data[key].copy() for key in ("prior_mean", "prior_inverse_sd"))
    for name, (centre, sd) in (NARROWED | STRETCH[options.stretch]).items():
        place = packing.block(problem.data, name)
        mean[place], inverse[place] = centre, 1 / sd
    return replace(problem, data={**problem.data, "prior_mean": mean, "prior_inverse_sd": inverse})


def studies() -> dict[str, Study]:
    return {
        "unity_dust": Study(
            "exact", "unity_dust with its default switches, cuts and fitted limits"
        ),
        "unity_dust_skewed": Study("exact", "unity_dust with one skewed population of x1"),
        "unity_dust_naive": Study("wrong", "unity_dust with neither selection nor the cuts"),
    }


def trials(seed: int, load_model: Loader) -> dict[str, Trial]:
    found = {}
    for name, (true, fitted) in TRUE_AND_FITTED.items():
        rng = np.random.default_rng(seed)
        truth = from_priors(narrowed(design(), true), rng)
        problem = narrowed(observe(design(), true, truth, rng), fitted)
        found[name] = Trial.of(truth, fit(load_model, problem, SAMPLER, seed))
    return found


def from_priors(problem: Problem, rng: np.random.Generator) -> dict[str, Any]:
    """For flat LCDM without contaminants, under the names of the fit's outputs."""
    data = problem.data
    names = [key[3:] for key in data if key.startswith("at_") and key != "at_coefficient"]
    block = {name: _block(data, name, rng) for name in names if data[f"at_{name}"][1]}
    block["omega_m"] = block["cosmology"]
    if "variance_split" in block:
        block["variance_fraction"] = rng.dirichlet(np.ones(3))
    if "log_f_outlier" in block:
        block["f_outlier"] = np.exp(block["log_f_outlier"])
        block["outlier_sd"] = np.exp(block["outlier_log_sd"])
    block.setdefault("beta_R_high", block["beta_R_low"])
    if "colour_offset" in block:
        block["colour_offset"] -= data["node_share"] @ block["colour_offset"]
        block["colour_offset"] *= width_factor(data, block)
    return {
        name: np.resize(block[name], len(problem.coords[problem.dims[name]]))
        if name in problem.dims
        else block[name].item()
        for name in problem.keep
    }


def _block(data: Any, name: str, rng: np.random.Generator) -> np.ndarray:
    keys = ("packed_lower", "packed_upper", "prior_mean", "prior_inverse_sd")
    low, high, mean, inverse = (data[key][packing.block(data, name)] for key in keys)
    while True:
        if inverse.all():
            ends = (low - mean) * inverse, (high - mean) * inverse
            values = stats.truncnorm.ppf(rng.uniform(size=len(mean)), *ends, mean, 1 / inverse)
        else:
            values = rng.uniform(low, high)
        # A slope's prior has the further factor that would make it uniform in its angle.
        if name not in SLOPES or rng.uniform() < 1 / (1 + values[0] ** 2):
            return np.asarray(values)


def width_factor(data: Mapping[str, Any], draw: Draw) -> float:
    """What `unity_dust.stan` multiplies the offsets' prior width by. It is 1 at dust's slope."""
    beta_B, beta_R = draw["beta_B"], (draw["beta_R_low"] + draw["beta_R_high"]) / 2
    excess = (draw.get("offset_dustiness", 1.0) - 1) * (beta_R - beta_B)
    shape = np.asarray(draw.get("variance_fraction", [1, 0, 0])) * DISPERSION_UNITS
    extra_m, extra_x1, extra_c = np.mean(draw["sigma_sample"] ** 2) * shape
    c_var, (mm, mc, cc) = np.mean(draw["c_sd"] ** 2), data["typical_noise"]
    mm = mm + extra_m + draw["alpha"] ** 2 * extra_x1 + beta_B**2 * c_var
    mc, cc = mc + beta_B * c_var, cc + extra_c + c_var
    residual_var = mm - 2 * beta_R * mc + beta_R**2 * cc
    c_on_residual = (mc - beta_R * cc) / residual_var
    edge_var = 3 * (cc - c_on_residual**2 * residual_var) + np.mean(draw["tau"]) ** 2 / 4
    sharpening = (1 - c_on_residual * excess) ** 2 + excess**2 * edge_var / residual_var
    return np.asarray(sharpening ** (-data["offset_freedom"] / 2)).item()


def observe(design: Table, options: UnityDust, draw: Draw, rng: np.random.Generator) -> Table:
    """A supernova in place of each of the `design`. Outliers are cut, but not selected."""

    def attempt(sample: SelectedSample) -> tuple[Events, np.ndarray]:
        events = sample.candidates(draw, CANDIDATES, rng)
        is_found = rng.uniform(size=events["mb"].shape) < sample.assumed(draw, events)
        return {name: events[name] for name in MEASURED}, is_found

    found = np.zeros((len(design), 3))
    for sample in populations(design, options).values():
        found[sample.rows] = first_found(partial(attempt, sample))
    if options.outliers:
        is_outlier = rng.uniform(size=len(design)) < draw["f_outlier"]
        found[is_outlier] = _outliers(Laws.of(design, options), draw, rng)[is_outlier]
    return replace(design, rows=design.rows.assign(**dict(zip(MEASURED, found.T, strict=True))))


def _outliers(laws: Laws, draw: Draw, rng: np.random.Generator) -> np.ndarray:
    made, noise = laws.at(draw), laws.residual_errors
    sd = np.sqrt(noise + np.square(draw["outlier_sd"])[:, None])
    ends = np.array([(-np.inf, np.inf), laws.windows.x1, laws.windows.c]).T[..., None] / sd
    residual, x1, c = sd * stats.truncnorm.ppf(rng.uniform(size=sd.shape), *ends)
    (level, on_x1, on_c), (d_mb, d_x1, d_c) = made.line, made.shifts.T
    mb = residual + level + on_x1 * (x1 - d_x1) + on_c * (c - d_c) + d_mb
    return np.column_stack([mb, x1, c])
