"""Each supernova's approximate distance and type, and the checks of the fit."""

from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology import FIDUCIAL
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.common import distance_bins, predictive_checks
from candlewick.models.unity import predictive
from candlewick.models.unity.options import Survey, Unity
from candlewick.models.unity.population import populations
from candlewick.models.unity.simulation import malmquist
from candlewick.models.unity.splines import Splines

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
        predictive.distances(catalogue, splines, covariance, {k: v[i] for k, v in draws.items()})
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
        found["omega_m_ignoring_selection"] = malmquist.naive_fit(
            survey, malmquist.residuals(survey)
        )[0]
    return found
