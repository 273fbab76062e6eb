"""Each supernova's distance and dust, under the fitted populations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr, softmax

from candlewick.data.table import Table
from candlewick.inference import coverage
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.bayesn.method import Bayesn
from candlewick.models.bayesn.prepare import (
    INVERSE_RV,
    POPULATION,
    RV_EDGES,
    Design,
    estimates,
    shifts,
)
from candlewick.models.common import comparison
from candlewick.models.method import Fitted, Row, Settings


def cells(fit: Mapping[str, Any]) -> np.ndarray:
    """The share of each cell of R_V, on a last axis."""
    mean, sd = (np.atleast_1d(fit[name])[..., None] for name in ("mean_RV", "sigma_RV"))
    above = ndtr((mean - RV_EDGES[:-1]) / sd)
    return np.asarray(-np.diff(above, append=0) / above[..., :1])


def supernovae(
    table: Table, options: Bayesn, problem: Problem, posterior: Posterior
) -> pd.DataFrame:
    """A distance takes the dust's population as its prior, and owes nothing to the redshift."""
    design, fit, known = Design.of(table, options), posterior.means(), estimates(table.rows)
    moved = shifts(design.catalogue) @ fit.get("systematic", np.zeros(0))
    estimate, noise = (known["estimate"] - moved)[..., None], known["noise"][..., None]
    per_av = known["at_zero"][..., None] + known["per_inverse"][..., None] * INVERSE_RV
    tau = design.membership @ np.atleast_1d(fit["tau_A"])
    # In each cell, the posterior of A_V is a Gaussian that is cut off at zero.
    sd = np.sum(per_av[1:] ** 2 / noise[1:], axis=0) ** -0.5
    depth = sd * (np.sum((per_av * estimate / noise)[1:], axis=0) - 1 / tau[:, None])
    log_volume = depth**2 / 2 + log_ndtr(depth)
    raised = np.exp(-log_volume) / np.sqrt(2 * np.pi)
    av, av_variance = sd * (depth + raised), sd**2 * (1 - raised * (depth + raised))
    weights = softmax(log_volume + np.log(sd * (design.membership @ cells(fit)) + 1e-300), axis=1)

    def moments(mean: np.ndarray, variance: Any) -> tuple[np.ndarray, np.ndarray]:
        centre = np.vecdot(weights, mean)
        return centre, np.vecdot(weights, variance + (mean - centre[:, None]) ** 2)

    mu, variance = moments(estimate[0] - per_av[0] * av, noise[0] + per_av[0] ** 2 * av_variance)
    coefficients = np.array([fit[name] for name in design.terms])
    mu = mu - fit["mu_offset"] - design.of_terms("column") @ coefficients
    variance += design.membership @ np.atleast_1d(fit["sigma_grey"]) ** 2
    variance += design.catalogue.covariance[:, 0] + design.of_terms("variance") @ coefficients**2
    mu_model, (av, av_variance) = table.grid().moduli(fit), moments(av, av_variance)
    shown = ["name", "sample", "z", "z_hel", "p_high_mass"]
    return design.catalogue.table.rows[shown].assign(
        mu=mu,
        mu_err=np.sqrt(variance),
        mu_model=mu_model,
        residual=mu - mu_model,
        av=av,
        av_err=np.sqrt(av_variance),
        rv=weights @ (1 / INVERSE_RV),
        p_outlier=posterior.objects["p_outlier"],
    )


def metrics(fitted: Fitted[Bayesn], rows: pd.DataFrame, settings: Settings) -> Row:
    """The scatter in the Hubble flow, and for one population the limit on that of R_V."""
    flow = rows if not fitted.options.calibrators else rows[~fitted.table["calibrator"]]
    found = {"hubble_rms": float(np.sqrt(np.mean(flow["residual"] ** 2)))}
    if not fitted.options.split:
        found["sigma_RV_95"] = float(np.quantile(fitted.posterior.draws["sigma_RV"], 0.95))
    return found


def comparison_row(table: Table, options: Bayesn, posterior: Posterior) -> Row:
    """With the dust of each population."""
    own = {name: one for name, one in posterior.scalars().items() if name.startswith(POPULATION)}
    truth = table.origin.get("truth")
    dust = coverage.estimates(replace(posterior, draws=own), list(own), truth)
    return comparison.describe(posterior, truth) | dust | {"n_used": len(table)}
