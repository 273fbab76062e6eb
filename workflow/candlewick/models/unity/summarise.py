"""Each supernova's approximate distance and type, and the checks of the fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, softmax

from candlewick.cosmology import FIDUCIAL, distance_bins
from candlewick.data import host_step
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.common import predictive_checks
from candlewick.models.unity import population, simulate
from candlewick.models.unity.options import Survey, Unity
from candlewick.models.unity.population import populations
from candlewick.models.unity.prepare import Splines

DRAWS = 100  # leaves a Monte Carlo error of a few thousandths of a magnitude
FEWEST_DRAWS, EVALUATIONS = 10, 500_000  # a large sample pins the parameters, and needs few
DEGENERATE = ("delta_0", "delta_ratio", "f_outlier", "d_alpha", "d_beta")  # Figs. 6 and 7


def supernovae(
    table: Table, options: Unity, problem: Problem, posterior: Posterior
) -> pd.DataFrame:
    catalogue = Catalogue.of(table, options)
    splines = Splines.of(catalogue, options.population_drift)
    draws, covariance = posterior.pooled(), problem.data["covariance"].T
    size = np.clip(EVALUATIONS // len(table), FEWEST_DRAWS, DRAWS)
    each = [
        own_distances(catalogue, splines, covariance, {k: v[i] for k, v in draws.items()})
        for i in np.linspace(0, len(draws["M_B"]) - 1, size).astype(int)
    ]
    fit = posterior.means()
    rows = catalogue.hubble_rows(FIDUCIAL if options.distance_bins else fit, *np.mean(each, axis=0))
    if options.distance_bins:
        distances = distance_bins.Distances.of(
            table["z"], table["z_hel"], len(fit["bin_offset"]), slice(None)
        )
        rows["mu_model"] = distances.moduli(fit)
        rows["residual"] = rows["mu"] - rows["mu_model"]
    rows = rows.assign(
        p_outlier=posterior.objects["p_outlier"], pull=rows["residual"] / rows["mu_err"]
    )
    if problem.data["has_contaminants"]:
        rows = rows.assign(
            p_ia=problem.data["p_ia"], p_contaminant=posterior.objects["p_contaminant"]
        )
    return rows


def checks_of_fit(
    table: Table, problem: Problem, posterior: Posterior, settings: dict[str, Any]
) -> dict[str, Any]:
    """Further `metrics` of the summary. `settings` holds the analysis as resolved."""
    options = Unity(**settings["options"])
    samples = populations(table, options, problem, predictive_checks.MOST)
    found = predictive_checks.metrics(samples, posterior)
    if options.broken_beta:
        for name, side in (("beta_blue", -0.5), ("beta_red", 0.5)):
            slope = posterior.draws["beta"] + side * posterior.draws["d_beta"]
            found |= {name: np.median(slope), f"{name}_err": slope.std()}
    draws = posterior.pooled()
    if options.distance_bins:
        found["fit_to_bins"] = distance_bins.flat_fit(*distance_bins.distances(table["z"], draws))
    else:
        found["correlation_with_omega_m"] = {
            name: np.corrcoef(draws["omega_m"], draws[name])[0, 1]
            for name in DEGENERATE
            if name in draws
        }
    if settings.get("ensemble"):
        survey = Survey(**settings["source"]["options"])
        found["omega_m_ignoring_selection"] = simulate.naive_fit(
            survey, simulate.residuals(survey)
        )[0]
    return found


_STEPS = np.linspace(-4, 4, 13)
_GRID = np.reshape(np.meshgrid(_STEPS, _STEPS), (2, -1))  # in sd of the true (x1, c)


def own_distances(
    catalogue: Catalogue, splines: Splines, covariance: np.ndarray, draw: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Each distance modulus and its variance under one draw, with no selection correction."""
    table, sample = catalogue.table, catalogue.sample_of
    mb, *shape_and_colour = catalogue.measurements(draw)
    observed = np.column_stack(shape_and_colour)[..., None]
    sigma = draw["sigma_sample"][sample] if "sigma_sample" in draw else np.zeros(len(table))
    noise = population.matrices(covariance + np.outer(sigma**2, population.dispersion_shape(draw)))

    # The skew normal is a Gaussian about `edge`, times a normal CDF.
    delta = splines.at_supernovae(draw.get("c_skew", np.zeros(len(splines.z))))
    mean_colour = splines.at_supernovae(draw["c_mean"])
    edge, scale = population.skew_normal(mean_colour, draw["c_sd"][sample], delta)
    centre = np.column_stack([splines.at_supernovae(draw["x1_mean"]), edge])[..., None]
    prior = np.column_stack([draw["x1_sd"][sample], scale])[..., None] ** -2 * np.eye(2)

    precision = np.linalg.inv(noise[:, 1:, 1:])
    spread = np.linalg.inv(precision + prior)
    true = spread @ (precision @ observed + prior @ centre) + np.linalg.cholesky(spread) @ _GRID
    x1, c = true[:, 0], true[:, 1]
    sharpness = delta / np.sqrt(1 - delta**2) / scale
    log_weight = log_ndtr(sharpness[:, None] * (c - edge[:, None])) - (_GRID**2).sum(axis=0) / 2
    weight = softmax(log_weight, axis=1)

    regression = noise[:, :1, 1:] @ precision  # of mB's error on those of x1 and c
    magnitude = population.brightness(draw, x1, c) + (regression @ (observed - true))[:, 0]
    mean = np.sum(weight * magnitude, axis=1)
    variance = np.sum(weight * (magnitude - mean[:, None]) ** 2, axis=1)
    variance += noise[:, 0, 0] - (regression @ noise[:, 1:, :1])[:, 0, 0]
    step = host_step.step(table["z"], draw.get("delta_0", 0.0), draw.get("delta_ratio", 1.0))
    return mb - mean + step * table["p_high_mass"] - draw["M_B"], variance
