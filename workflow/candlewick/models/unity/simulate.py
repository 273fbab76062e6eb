"""The simulated surveys of Sec. 3."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from candlewick import cosmology
from candlewick.data import host_step
from candlewick.data.simulation import Simulation
from candlewick.models.unity.options import SimulatedSample, Survey
from candlewick.survey import simulator

OUTLIER_SPREAD = (1.0, 2.0, 0.5)
MEASURED = ["mb", "x1", "c"]


def simulate(survey: Survey, seed: int) -> Simulation:
    rng = np.random.default_rng(seed)
    drawn = rng.uniform()
    survey = survey.model_copy(
        update={"delta_ratio": drawn if survey.delta_ratio is None else survey.delta_ratio}
    )
    rows, systematics = simulator.catalogue([generate(survey, s, rng) for s in survey.samples])
    rows[["mb_err", "x1_err", "c_err"]] = survey.errors
    known = {"omega_m", "w", "M_B", "alpha", "beta", "d_alpha", "d_beta", "delta_0", "delta_ratio"}
    return Simulation(rows, survey.model_dump(include={*known, "f_outlier"}), systematics)


def population(survey: Survey, z: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Supernovae at redshifts `z` as they would be measured, before any selection."""
    size = len(z)
    x1 = rng.normal(size=size)
    tail = survey.colour_tail
    c = rng.normal(0, survey.colour_width, size) + rng.exponential(tail, size) - tail
    high_mass = rng.integers(2, size=size).astype(float)
    mu = cosmology.distance_modulus(z, {"omega_m": survey.omega_m, "w": survey.w})
    centre = (
        survey.M_B + mu - high_mass * host_step.step(z, survey.delta_0, survey.delta_ratio or 0.0)
    )
    external = cosmology.external_variance(z, 0.0, survey.peculiar_velocity, survey.lensing)
    mb = (
        centre
        - (survey.alpha * x1 + survey.d_alpha / 2 * np.abs(x1))
        + (survey.beta * c + survey.d_beta / 2 * np.abs(c))
        + rng.normal(0, np.sqrt(survey.sigma_grey**2 + external))
    )
    normal = rng.normal(np.column_stack([mb, x1, c]), survey.errors)
    wild = rng.normal(np.outer(centre, [1, 0, 0]), OUTLIER_SPREAD)
    outlier = rng.uniform(size=size) < survey.f_outlier
    rows = pd.DataFrame(np.where(outlier[:, None], wild, normal), columns=MEASURED)
    return rows.assign(z=z, p_high_mass=high_mass, sim_x1=x1, sim_c=c, sim_outlier=outlier)


def generate(survey: Survey, sample: SimulatedSample, rng: np.random.Generator) -> pd.DataFrame:
    """Every event of one sample up to the one that fills it, and whether each was `found`.

    Outliers and contaminants pass through the same selection as the rest.
    """
    size = max(1, round(sample.size * survey.scale))
    at_limit = population(survey, np.full(20_000, sample.z_complete), rng)
    limit = float(np.median(at_limit["mb"] + survey.limit_colour * at_limit["c"]))
    zero_point = sample.zero_point_err * rng.normal()

    def batch(is_ia: bool) -> pd.DataFrame:
        make = population if is_ia else contaminants
        rows = make(survey, simulator.redshifts(sample.z_range, size, rng), rng)
        rows["mb"] += zero_point
        margin = limit - rows["mb"] - survey.limit_colour * rows["c"]
        found = rng.uniform(size=size) < survey.plateau * ndtr(margin / survey.limit_width)
        return rows.assign(found=found | (not survey.selection))

    def find(wanted: int, is_ia: bool) -> pd.DataFrame:
        return simulator.fill(wanted, lambda: batch(is_ia), sample.z_range)

    share, gap = survey.f_contaminant, survey.classifier_gap
    rows = simulator.with_contaminants(size, share, gap, find, rng)
    rows = rows.assign(zero_point_err=sample.zero_point_err)
    if survey.selection:
        return rows.assign(mag_limit=limit, mag_limit_width=survey.limit_width)
    return rows


def contaminants(survey: Survey, z: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    rows = population(survey.model_copy(update={"f_outlier": 0.0}), z, rng)
    return simulator.contaminate(rows, survey.beta, rng)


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
