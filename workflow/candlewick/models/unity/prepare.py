"""Turning a catalogue and options into the problem that `unity.stan` samples."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gamma

from candlewick.data.catalogue import Catalogue
from candlewick.data.salt2 import TYPICAL_ALPHA, TYPICAL_BETA
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference.problem import Problem
from candlewick.models.common import classifier, photometric, unity_problem
from candlewick.models.common.unity_problem import BROAD_LOG_SD, BROAD_MEAN, Block
from candlewick.models.unity.method import Unity
from candlewick.survey.depths import Depths, SampleCut

EXACT = 1e-5  # the error of an x1 or c that is taken as exact
SKEW_RANGE = (-0.995, 0.995)  # of shape / sqrt(1 + shape^2), which is uniform
COLOUR_NODES = 6
# Eq. B10 can be too small by any factor far out in its tail. With no epsilon at all, a population
# that is almost never detected would then have a higher likelihood than the true one.
LEAST_EPSILON = 1e-6
LEAST_PROBABILITY = 1e-30  # stands for a classifier's zero, whose log Stan cannot differentiate


def prepare(table: Table, options: Unity, cuts: Mapping[str, SampleCut] | None = None) -> Problem:
    """`cuts` take the place of those samples' limits."""
    photometric.refuse(table, "unity")
    options = classifier.settled(table, options)
    catalogue = Catalogue.of(table, options)
    if not options.latents:
        exact = np.tile([EXACT**2, EXACT**2, 0, 0, 0], (len(table), 1))
        catalogue = replace(catalogue, covariance=np.hstack([catalogue.covariance[:, :1], exact]))
    splines = _splines(catalogue, options.population_drift)
    node_weights = np.array(list(splines.values()))
    below = np.argmax(node_weights > 0, axis=0)
    depths = Depths.of(catalogue, options, cuts, in_band=False, shift=options.limit_shift)
    blocks = _blocks(catalogue, node_weights, depths, options)
    p_ia = classifier.probabilities(table) if options.contaminants else np.zeros(0)
    data = {
        **_selection(catalogue, depths, options),
        **_priors(options),
        "covariance": catalogue.covariance.T,
        "sample_share": np.bincount(catalogue.sample_of) / len(table),
        "n_nodes": len(splines),
        "node_below": below + 1,
        "node_weight": 1 - node_weights[below, np.arange(len(table))],
        "log_p_ia": np.log(np.maximum(p_ia, LEAST_PROBABILITY)),
        "log_p_other": np.log(np.maximum(1 - p_ia, LEAST_PROBABILITY)),
        "typical_slopes": np.array([TYPICAL_ALPHA, TYPICAL_BETA]),
        "outlier_width": options.outlier_width,
        "n_alpha": 1 + options.broken_alpha,
        "n_beta": 1 + options.broken_beta,
        "has_fitted_outliers": int(options.fit_outliers),
        "has_colour_break": int(options.fit_colour_break),
        "has_skew": int(options.skew_colour),
        "has_dispersion": int(options.dispersion != "none"),
        "has_dispersion_3d": int(options.dispersion == "full"),
    }
    shown = _derived(options) | unity_problem.outputs(blocks)
    coords = {"node": list(splines), "pair": ["mb:x1", "mb:c", "x1:c"]}
    return unity_problem.problem(catalogue, options, depths, blocks, data, shown, coords)


def closest_problem(table: Table, options: Unity, cuts: Mapping[str, SampleCut]) -> Problem:
    return prepare(table, options.model_copy(update={"efficiency": "skewed"}), cuts)


def _splines(catalogue: Catalogue, drift: bool) -> dict[str, np.ndarray]:
    """Each node's weight in every supernova: linear splines in redshift, by sample (Sec. 2.5)."""
    z, weights = catalogue.table["z"], {}
    for index, sample in enumerate(catalogue.samples):
        own = z[is_own := catalogue.sample_of == index]
        size = 2 if len(own) < 30 else 3 if len(own) < 40 else 4  # footnote 19
        nodes = np.linspace(own.min(), own.max(), size if drift and np.ptp(own) > 0 else 1)
        for number, unit in enumerate(np.eye(len(nodes)), 1):
            weights[f"{sample}:{number}"] = is_own * np.interp(z, nodes, unit)
    return weights


def _blocks(
    catalogue: Catalogue, node_weights: np.ndarray, depths: Depths, options: Unity
) -> dict[str, Block]:
    """The blocks of the packed vector, by their names in Stan. One that is off is empty."""
    table, priors, magnitude = catalogue.table, options.priors, catalogue.rough_magnitude()
    if not priors.M_B[0] < magnitude < priors.M_B[1]:
        raise InputError(
            f"the catalogue's absolute magnitude is about {magnitude:.1f}, outside the prior "
            f"{list(priors.M_B)}. Check the mb and z columns, or set options.priors.M_B."
        )
    noise = len(table) ** -0.5
    sample_noise = np.minimum(np.bincount(catalogue.sample_of) ** -0.5, 0.3)
    node_size = node_weights.sum(axis=1) + 1
    x1_mean = node_weights @ np.clip(table["x1"], -3, 3) / node_size
    c_mean = node_weights @ np.clip(table["c"], -0.3, 0.3) / node_size
    skew = Block.of(np.full(len(node_size), 0.3), 0.3, SKEW_RANGE, dim="node")
    outlier_sd = Block.broad(BROAD_LOG_SD, "measurement", "outlier_sd")
    cosmology, bin_offset = unity_problem.distances(options)
    coordinate, has_3d = partial(Block.of, output=None), options.dispersion == "full"
    return {
        "cosmology": cosmology,
        "M_B": Block.of(magnitude, 0.01 + 0.3 * noise, priors.M_B),
        "delta_0": Block.of(0.05, 0.5 * noise, priors.delta_0).when(catalogue.host_step != "none"),
        "delta_ratio": Block.of(0.5, 0.3, (0, 1)).when(catalogue.host_step == "evolving"),
        "f_outlier": Block.of(0.01, 0.02, (0, 1)).when(options.outliers),
        "tilt": coordinate([0.2] * 3, 0.1).when(has_3d),
        "own": coordinate([0.4] * 2, 0.25, (0, np.inf)).when(has_3d),
        "log_hubble_scatter": coordinate(np.log(0.1), 2 * sample_noise).when(
            options.dispersion != "none"
        ),
        "log_x1_total": coordinate(0.0, sample_noise),
        "log_c_total": coordinate(np.log(0.09), sample_noise),
        "apparent_alpha": coordinate([TYPICAL_ALPHA] * (1 + options.broken_alpha), 0.7 * noise),
        "apparent_beta": coordinate([TYPICAL_BETA] * (1 + options.broken_beta), 7 * noise),
        "x1_mean": Block.of(x1_mean, node_size**-0.5, dim="node"),
        "c_mean": Block.of(c_mean, 0.1 * node_size**-0.5, dim="node"),
        "c_skew": skew.when(options.skew_colour),
        "mag_limit": unity_problem.limits(depths, 0.3),
        "systematic": unity_problem.systematics(catalogue),
        "c_break": Block.of(0.0, 0.02, priors.c_break).when(options.fit_colour_break),
        "outlier_mean": Block.broad(BROAD_MEAN, "measurement").when(options.fit_outliers),
        "outlier_log_sd": outlier_sd.when(options.fit_outliers),
        **unity_problem.contaminants(options),
        "bin_offset": bin_offset,
    }


def _derived(options: Unity) -> dict[str, str]:
    """Name -> dimension, for M_B and what `unity_globals.stan` makes of the coordinates."""
    outputs = [
        ("M_B", "", True),
        ("alpha", "", True),
        ("beta", "", True),
        ("d_alpha", "", options.broken_alpha),
        ("d_beta", "", options.broken_beta),
        ("sigma_sample", "sample", options.dispersion != "none"),
        ("variance_fraction", "measurement", options.dispersion == "full"),
        ("rho", "pair", options.dispersion == "full"),
        ("x1_sd", "sample", True),
        ("c_sd", "sample", True),
    ]
    return {name: dim for name, dim, is_present in outputs if is_present}


def _priors(options: Unity) -> dict[str, Any]:
    priors = options.priors
    angles = [priors.alpha_angle] * (1 + options.broken_alpha) + [priors.beta_blue_angle]
    lower, upper = np.tan(angles + [priors.beta_red_angle] * options.broken_beta).T
    return {
        **{name: value for name, value in priors if not isinstance(value, tuple)},
        "slope_lower": lower,
        "slope_upper": upper,
        "sigma_range": np.array(priors.sigma_sample),
        "x1_sd_range": np.array(priors.x1_sd),
        "c_sd_range": np.array(priors.c_sd),
    }


def _selection(catalogue: Catalogue, depths: Depths, options: Unity) -> dict[str, Any]:
    a, b = depths.a, depths.b
    weights = np.column_stack([np.ones(len(a)), a**2, b**2, 2 * a, 2 * b, 2 * a * b])
    size = COLOUR_NODES if options.efficiency == "skewed" and options.skew_colour else 0
    nodes, shares = _half_normal_rule()
    return {
        "has_cut_plane": int(a.any() or b.any()),
        "cut_weights": weights,
        "cut_variance": np.sum(weights * catalogue.covariance, axis=1),
        "epsilon": max(options.epsilon, LEAST_EPSILON),
        "n_colour_nodes": size,
        "colour_node": nodes[:size],
        "colour_weight": shares[:size],
    }


def _half_normal_rule() -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of Gauss's quadrature for a half-normal variable, from its moments."""
    orders = np.add.outer(np.arange(COLOUR_NODES), np.arange(COLOUR_NODES))
    moments, next_moments = (
        2 ** (k / 2) * gamma((k + 1) / 2) / np.sqrt(np.pi) for k in (orders, orders + 1)
    )
    whiten = np.linalg.inv(np.linalg.cholesky(moments))
    nodes, vectors = np.linalg.eigh(whiten @ next_moments @ whiten.T)
    return nodes, vectors[0] ** 2
