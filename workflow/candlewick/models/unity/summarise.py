"""Each supernova's approximate distance and type, and the checks of the fit."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from candlewick import cosmology
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.common import unity_summary
from candlewick.models.method import Fitted, Row, Settings
from candlewick.models.unity.method import Survey, Unity
from candlewick.models.unity.population import Laws, Supernovae, populations, step
from candlewick.models.unity.simulate import simulate
from candlewick.survey import simulator
from candlewick.survey.population import MEASURED, matrices

DRAWS = (10, 100, 500_000)  # the most leave a Monte Carlo error of a few thousandths of a magnitude
DEGENERATE = ("delta_0", "delta_ratio", "f_outlier", "d_alpha", "d_beta")  # Figs. 6 and 7
NAIVE_SIZE = 80_000  # supernovae, to show what selection does if nothing corrects it
_STEPS = np.linspace(-4, 4, 13)
_GRID = np.reshape(np.meshgrid(_STEPS, _STEPS), (2, -1))  # in sd of the true (x1, c)


def supernovae(
    table: Table, options: Unity, problem: Problem, posterior: Posterior
) -> pd.DataFrame:
    catalogue = Catalogue.of(table, options)
    laws, each = Laws(catalogue, problem, slice(None)), []
    for draw in unity_summary.some_draws(posterior, len(table), DRAWS):
        residual, variance = _residuals(table, laws.at(draw))
        each.append([laws.distances.moduli(draw) + residual, variance])
    own = pd.DataFrame(np.mean(each, axis=0).T, columns=["mu", "variance"])
    own["mu_model"] = laws.distances.moduli(posterior.means())
    return unity_summary.supernovae(catalogue, posterior, own)


def _residuals(table: Table, made: Supernovae) -> tuple[np.ndarray, np.ndarray]:
    """Each magnitude less what its observed x1 and c predict, without selection; its variance.

    The slopes apply to true values. Applied to noisy observed ones, as in Eq. 1, they overcorrect,
    and the residuals then tilt with colour even when the model is right (footnote 9).
    """
    excess, *shape_and_colour = np.stack([table[name] for name in MEASURED]) - made.centres
    observed, noise = np.column_stack(shape_and_colour)[..., None], matrices(made.noise)
    centre = np.column_stack([made.x1_mean, made.c_edge])[..., None]
    prior = np.column_stack([made.x1_sd, made.c_scale])[..., None] ** -2 * np.eye(2)

    precision = np.linalg.inv(noise[:, 1:, 1:])
    spread = np.linalg.inv(precision + prior)
    true = spread @ (precision @ observed + prior @ centre) + np.linalg.cholesky(spread) @ _GRID
    x1, c = true[:, 0], true[:, 1]
    weight = softmax(made.log_skew(c) - (_GRID**2).sum(axis=0) / 2, axis=1)

    regression = noise[:, :1, 1:] @ precision  # of mB's error on those of x1 and c
    magnitude = made.brightness(x1, c) + (regression @ (observed - true))[:, 0]
    mean = np.sum(weight * magnitude, axis=1)
    variance = np.sum(weight * (magnitude - mean[:, None]) ** 2, axis=1)
    return excess - mean, variance + noise[:, 0, 0] - (regression @ noise[:, 1:, :1])[:, 0, 0]


def metrics(fitted: Fitted[Unity], rows: pd.DataFrame, settings: Settings) -> Row:
    options, draws = fitted.options, fitted.posterior.pooled()
    samples = populations(fitted.table, options, fitted.problem, unity_summary.MOST)
    found = unity_summary.metrics(fitted, samples)
    if options.broken_beta:
        for name, side in (("beta_blue", -0.5), ("beta_red", 0.5)):
            slope = draws["beta"] + side * draws["d_beta"]
            found |= {name: np.median(slope), f"{name}_err": slope.std()}
    if not options.distance_bins:
        found["correlation_with_omega_m"] = {
            name: np.corrcoef(draws["omega_m"], draws[name])[0, 1]
            for name in DEGENERATE
            if name in draws
        }
    if settings.get("ensemble"):
        survey = Survey(**settings["source"]["options"])
        found["omega_m_ignoring_selection"] = naive_fit(survey, naive_residuals(survey))[0]
    return found


def naive_residuals(survey: Survey) -> pd.DataFrame:
    """Many selected normal supernovae, standardised with the true coefficients (Eq. 1; Fig. 4)."""
    exact = [sample.model_copy(update={"zero_point_err": 0.0}) for sample in survey.samples]
    scale = NAIVE_SIZE / sum(sample.size for sample in exact)
    large = {"samples": exact, "scale": scale, "f_outlier": 0.0, "f_contaminant": 0.0}
    simulation = simulate(survey.model_copy(update=large), seed=0)
    rows, z = simulation.rows, simulation.rows["z"].to_numpy()
    mu, external = simulator.moduli(survey, z)
    magnitude = rows["mb"] + survey.alpha * rows["x1"] - survey.beta * rows["c"]
    noise = np.sum(np.square(np.multiply(survey.errors, [1, survey.alpha, survey.beta])))
    return rows.assign(
        residual=magnitude + step(simulation.truth, z) * rows["p_high_mass"] - survey.M_B - mu,
        weight=1 / (noise + survey.sigma_grey**2 + external),
    )


def naive_fit(survey: Survey, rows: pd.DataFrame) -> tuple[float, np.ndarray]:
    """The omega_m that fits those `naive_residuals` best, and the residuals that it predicts."""
    grid, truth = cosmology.DistanceGrid.at(rows["z"]), survey.universe()
    residual, weight = rows["residual"].to_numpy(), rows["weight"].to_numpy()

    def predicted(omega_m: float) -> np.ndarray:
        shape = grid.moduli(truth | {"omega_m": omega_m}) - grid.moduli(truth)
        return shape + np.average(residual - shape, weights=weight)

    best = minimize_scalar(lambda value: weight @ (residual - predicted(value)) ** 2, bounds=(0, 1))
    return float(best.x), predicted(best.x)
