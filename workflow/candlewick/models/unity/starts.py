"""Rough guesses at UNITY's posterior, from the sizes of the samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from candlewick.cosmology import FREE_PARAMETERS
from candlewick.data.salt2 import TYPICAL_ALPHA, TYPICAL_BETA
from candlewick.inference.problem import Start
from candlewick.models.unity import non_ia
from candlewick.models.unity.options import Unity
from candlewick.models.unity.splines import Splines

BIN_REACH = 2.0  # a bin's distance is uniform within this of the fiducial universe's
SKEW_RANGE = (-0.995, 0.995)  # of shape / sqrt(1 + shape^2), which is uniform


def parts(
    data: Mapping[str, Any], splines: Splines, options: Unity, magnitude: float
) -> dict[str, Start]:
    """The blocks of the packed vector, by the names under which `unity.stan` reads them."""
    near, full = Start.near, np.full
    noise = data["N"] ** -0.5
    sample_noise = np.minimum(np.bincount(data["sample_of"] - 1) ** -0.5, 0.3)
    node_size = splines.total(np.ones(data["N"])) + 1
    x1_mean = splines.total(np.clip(data["x1"], -3, 3)) / node_size
    c_mean = splines.total(np.clip(data["c"], -0.3, 0.3)) / node_size
    has_3d = data["has_dispersion_3d"]
    return {
        "cosmology": near([], []) if options.distance_bins else _cosmology(options),
        "M_B": near(magnitude, 0.01 + 0.3 * noise, options.priors.M_B),
        "delta_0": near(full(data["has_host_step"], 0.05), 0.5 * noise, options.priors.delta_0),
        "delta_ratio": near(full(data["has_host_evolution"], 0.5), 0.3, (0, 1)),
        "f_outlier": near(full(data["has_outliers"], 0.01), 0.02, (0, 1)),
        "tilt": near(full(3 * has_3d, 0.2), 0.1),
        "own": near(full(2 * has_3d, 0.4), 0.25, (0, np.inf)),
        "log_hubble_scatter": near(np.log(0.1), np.tile(2 * sample_noise, data["has_dispersion"])),
        "log_x1_total": near(0.0, sample_noise),
        "log_c_total": near(np.log(0.09), sample_noise),
        "apparent_alpha": near(full(data["n_alpha"], TYPICAL_ALPHA), 0.7 * noise),
        "apparent_beta": near(full(data["n_beta"], TYPICAL_BETA), 7 * noise),
        "x1_mean": near(x1_mean, node_size**-0.5),
        "c_mean": near(c_mean, 0.1 * node_size**-0.5),
        "c_skew": near(full(data["has_skew"] * len(node_size), 0.3), 0.3, SKEW_RANGE),
        "fitted_limit": near(data["limit_prior_mean"], np.minimum(data["limit_prior_sd"], 0.3)),
        "systematic": near(np.zeros(data["n_systematics"]), 0.8),
        "c_break": near(full(data["has_colour_break"], 0.0), 0.02, options.priors.c_break),
        **non_ia.starts(options),
        "bin_offset": near(np.zeros(data["n_bins"]), 0.03, (-BIN_REACH, BIN_REACH)),
    }


def stretched(options: Unity) -> np.ndarray:
    """1 for each cosmological parameter that is sampled along its ridge with omega_m."""
    names = () if options.distance_bins else FREE_PARAMETERS[options.cosmology]
    is_pinned = options.probes or options.cosmology_prior.keys() - {"omega_m"}
    on_ridge = "omega_lambda" not in names and not is_pinned
    return np.array([on_ridge and name != "omega_m" for name in names], dtype=float)


def _cosmology(options: Unity) -> Start:
    start, names = Start.of_cosmology(options.cosmology), FREE_PARAMETERS[options.cosmology]
    for index, name in enumerate(names):
        if prior := options.cosmology_prior.get(name):
            start.value[index], start.spread[index] = prior.mean, min(prior.sd, 0.03)
    free = stretched(options) > 0  # Stan bounds these once it has stretched them
    start.lower[free], start.upper[free] = -np.inf, np.inf
    return start
