"""What selection does to a simulated survey's Hubble diagram, if nothing corrects it (Fig. 4)."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from candlewick import cosmology
from candlewick.data import host_step
from candlewick.models.unity.options import Survey
from candlewick.models.unity.simulation.simulate import simulate

SIZE = 80_000


def residuals(survey: Survey) -> pd.DataFrame:
    """Many selected normal supernovae, standardised with the true coefficients (Eq. 1)."""
    exact = [sample.model_copy(update={"zero_point_err": 0.0}) for sample in survey.samples]
    scale = SIZE / sum(sample.size for sample in exact)
    large = {"samples": exact, "scale": scale, "f_outlier": 0.0, "f_contaminant": 0.0}
    simulation = simulate(survey.model_copy(update=large), seed=0)
    rows, truth = simulation.rows, simulation.truth
    z = rows["z"].to_numpy()
    step = host_step.step(z, survey.delta_0, truth["delta_ratio"]) * rows["p_high_mass"]
    mu = rows["mb"] + survey.alpha * rows["x1"] - survey.beta * rows["c"] + step - survey.M_B
    noise = np.sum(np.square(np.multiply(survey.errors, [1, survey.alpha, survey.beta])))
    external = cosmology.external_variance(z, 0.0, survey.peculiar_velocity, survey.lensing)
    return rows.assign(
        residual=mu - cosmology.distance_modulus(z, truth),
        weight=1 / (noise + survey.sigma_grey**2 + external),
    )


def naive_fit(survey: Survey, rows: pd.DataFrame) -> tuple[float, np.ndarray]:
    """The omega_m that fits those `residuals` best, and the residuals that it predicts."""
    grid, truth = cosmology.DistanceGrid.at(rows["z"]), {"omega_m": survey.omega_m, "w": survey.w}
    residual, weight = rows["residual"].to_numpy(), rows["weight"].to_numpy()

    def predicted(omega_m: float) -> np.ndarray:
        shape = grid.moduli(truth | {"omega_m": omega_m}) - grid.moduli(truth)
        return shape + np.average(residual - shape, weights=weight)

    best = minimize_scalar(lambda value: weight @ (residual - predicted(value)) ** 2, bounds=(0, 1))
    return float(best.x), predicted(best.x)
