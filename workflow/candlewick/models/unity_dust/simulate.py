"""Surveys of dusty supernovae, made event by event and sharing no code with the likelihood.

Unlike the likelihood, it selects outliers too.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from candlewick import cosmology
from candlewick.data import host_step, salt2, surveys
from candlewick.data.simulation import Simulation
from candlewick.models.unity_dust.options import DustSample, DustSurvey
from candlewick.survey import simulator
from candlewick.survey.depths import band_offsets

OUTLIER_SPREAD = (0.5, 1.5, 0.15)  # added to mB, x1 and c
LEAST_BATCH = 200
TRUTH = {
    *("omega_m", "w", "M_B", "alpha", "alpha_fast", "delta_fast", "beta_B"),
    *("beta_R_low", "beta_R_high", "delta_0", "delta_ratio"),
}


def simulate(survey: DustSurvey, seed: int) -> Simulation:
    rng = np.random.default_rng(seed)
    for sample in survey.samples:
        surveys.edges(sample.band, "the band of a simulated sample")
    rows, systematics = simulator.catalogue([generate(survey, s, rng) for s in survey.samples])
    rows[list(salt2.ERRORS)] = survey.errors
    return Simulation(rows, survey.model_dump(include=TRUTH), systematics)


def population(
    survey: DustSurvey, z: np.ndarray, offset: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Supernovae at redshifts `z` as they would be measured, before any selection."""
    size = len(z)
    massive = rng.integers(2, size=size)
    slow = rng.uniform(size=size) < np.array(survey.f_slow)[massive]
    mode = {key: np.where(slow, getattr(survey.slow, key), value) for key, value in survey.fast}
    x1 = rng.normal(mode["x1_mean"], mode["x1_sd"])
    intrinsic = rng.normal(mode["c_mean"] + survey.colour_drift * z, mode["c_sd"])
    reddening = rng.exponential(survey.tau, size) + offset

    host = massive * host_step.step(z, 1.0, survey.delta_ratio)
    mu = cosmology.distance_modulus(z, {"omega_m": survey.omega_m, "w": survey.w})
    external = cosmology.external_variance(z, 0.0, survey.peculiar_velocity, survey.lensing)
    mb = (
        rng.normal(survey.M_B + mu, np.sqrt(survey.sigma_grey**2 + external))
        + np.where(slow, -survey.alpha * x1, survey.delta_fast - survey.alpha_fast * x1)
        + survey.beta_B * intrinsic
        + ((1 - host) * survey.beta_R_low + host * survey.beta_R_high) * reddening
        - survey.delta_0 * host
    )
    outlier = rng.uniform(size=size) < survey.f_outlier
    noise = np.hypot(survey.errors, np.outer(outlier, OUTLIER_SPREAD))
    measured = rng.normal(np.column_stack([mb, x1, intrinsic + reddening]), noise)
    return pd.DataFrame(measured, columns=["mb", "x1", "c"]).assign(
        z=z, p_high_mass=massive.astype(float), sim_mu=mu, sim_x1=x1, sim_c=intrinsic + reddening,
        sim_reddening=reddening, sim_slow=slow, sim_outlier=outlier,
    )  # fmt: skip


def generate(survey: DustSurvey, sample: DustSample, rng: np.random.Generator) -> pd.DataFrame:
    """Every event of one sample up to the one that fills it, and whether each was `found`."""
    size = max(1, round(sample.size * survey.scale))
    zero_point = sample.zero_point_err * rng.normal()
    offset = sample.colour_offset + survey.colour_offset_sd * rng.normal()

    def in_band(rows: pd.DataFrame) -> pd.Series:
        k0, k1 = band_offsets(sample.band, rows["z"].to_numpy())
        return rows["mb"] + k0 + k1 * rows["c"]

    limit = in_band(population(survey, np.full(5000, sample.z_complete), offset, rng)).median()

    def batch(is_ia: bool) -> pd.DataFrame:
        z = simulator.redshifts(sample.z_range, max(size, LEAST_BATCH), rng)
        rows = population(survey, z, offset, rng)
        rows = rows if is_ia else simulator.contaminate(rows, salt2.TYPICAL_BETA, rng)
        chance = ndtr((limit - in_band(rows)) / survey.limit_width) if survey.selection else 1.0
        found = rng.uniform(size=len(z)) < chance
        rows["mb"] += zero_point  # an error of calibration, made after the discovery
        for name, kept in (("x1", survey.x1_range), ("c", survey.c_range)):
            found &= rows[name].between(*kept) if kept else True
        return rows.assign(found=found)

    def find(wanted: int, is_ia: bool) -> pd.DataFrame:
        return simulator.fill(wanted, lambda: batch(is_ia), sample.z_range)

    rows = simulator.with_contaminants(
        size, survey.f_contaminant, survey.classifier_gap, find, rng
    ).assign(zero_point_err=sample.zero_point_err)
    if not survey.selection:
        return rows
    k0, k1 = band_offsets(sample.band, rows["z"].to_numpy())
    return rows.assign(
        mag_limit=limit, mag_limit_width=survey.limit_width, mag_limit_offset=-k0, mag_limit_c=k1
    )
