"""Parameters drawn from the priors of `unity_dust`, and a catalogue drawn from its likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from candlewick.data import salt2
from candlewick.data.table import Table
from candlewick.inference import packing
from candlewick.inference.problem import Problem
from candlewick.models.unity_dust import offsets
from candlewick.models.unity_dust.laws import Laws
from candlewick.models.unity_dust.likelihood import Draw
from candlewick.models.unity_dust.options import UnityDust
from candlewick.models.unity_dust.population import MEASURED, populations

SLOPES = ("alpha", "alpha_fast", "beta_B", "beta_R_low", "beta_R_high")
CANDIDATES = 1000  # events for each supernova at a time


def from_priors(problem: Problem, rng: np.random.Generator) -> dict[str, Any]:
    """For flat LCDM without contaminants, under the names of the fit's outputs."""
    data = problem.data
    names = [key.removeprefix("at_") for key in data if key.startswith("at_")]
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
        block["colour_offset"] *= offsets.width_factor(data, block)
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


def observe(design: Table, options: UnityDust, draw: Draw, rng: np.random.Generator) -> Table:
    """A supernova in place of each of the `design`. Outliers are cut, but not selected."""
    found = np.full((len(design), 3), np.nan)
    for sample in populations(design, options).values():
        while np.isnan(found[sample.rows]).any():
            events = sample.candidates(draw, CANDIDATES, rng)
            is_seen = rng.uniform(size=events["mb"].shape) < sample.assumed(draw, events)
            new = np.flatnonzero(np.isnan(found[sample.rows, 0]) & is_seen.any(axis=1))
            first = is_seen[new].argmax(axis=1)
            found[sample.rows[new]] = np.transpose([events[name][new, first] for name in MEASURED])
    if options.outliers:
        is_outlier = rng.uniform(size=len(design)) < draw["f_outlier"]
        found[is_outlier] = _outliers(Laws.of(design, options), draw, rng)[is_outlier]
    return replace(design, rows=design.rows.assign(**dict(zip(MEASURED, found.T, strict=True))))


def _outliers(laws: Laws, draw: Draw, rng: np.random.Generator) -> np.ndarray:
    six, line = laws.catalogue.covariance, laws.at(draw).line
    noise = [salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA), *six.T[1:3]]
    sd = np.sqrt(noise + np.square(draw["outlier_sd"])[:, None])
    ends = np.vstack([[-np.inf, np.inf], laws.windows]).T[..., None] / sd
    residual, x1, c = sd * stats.truncnorm.ppf(rng.uniform(size=sd.shape), *ends)
    shifts = laws.catalogue.derivatives @ draw.get("systematic", np.zeros(0))
    return np.column_stack([residual + line[0] + line[1] * x1 + line[2] * c, x1, c]) + shifts.T
