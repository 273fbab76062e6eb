"""The papers' two simulations."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from candlewick import cosmology
from candlewick.data.load import Simulation
from candlewick.models.beams.options import Survey, Toy

Z_MEAN, Z_SD = 0.3, 0.15
Z_LOWEST = 0.01  # the paper's Gaussian would go negative
TOY_REDSHIFT = 0.5  # a placeholder: one bin has no use for it


def toy(settings: Toy, seed: int) -> Simulation:
    rng = np.random.default_rng(seed)
    uniform = rng.uniform(size=settings.n_photometric)
    laws = {"rising": np.sqrt(uniform), "flat": uniform, "falling": 1 - np.sqrt(uniform)}
    p_ia = np.concatenate([np.ones(settings.n_spectroscopic), laws[settings.law]])
    spectroscopic = np.arange(len(p_ia)) < settings.n_spectroscopic
    is_ia = rng.uniform(size=len(p_ia)) < p_ia
    mu = rng.normal(0, settings.sigma_a, len(p_ia))
    mu += ~is_ia * rng.normal(settings.mu_b, settings.sigma_b, len(p_ia))
    reported = np.where(spectroscopic, 1, np.clip(p_ia + settings.shift, 0, 1))
    rows = _rows(
        spectroscopic, is_ia, z=TOY_REDSHIFT, mu=mu, mu_err=settings.sigma_a, p_ia=reported
    )
    truth = {"mu_offset": 0.0, "non_ia_a0": settings.mu_b, "non_ia_sigma": settings.sigma_b}
    return Simulation(rows, truth)


def survey(settings: Survey, seed: int) -> Simulation:
    rng, size = np.random.default_rng(seed), settings.size
    z = Z_MEAN + Z_SD * ndtri(rng.uniform(ndtr((Z_LOWEST - Z_MEAN) / Z_SD), 1, size))
    # The printed law is negative below 0.47. The paper's results belong to dN/dP = 2P.
    p_ia = np.sqrt(rng.uniform(size=size))
    is_ia = rng.uniform(size=size) < settings.odds * p_ia / (1 + (settings.odds - 1) * p_ia)
    variance = settings.mu_err**2 + np.where(is_ia, settings.sigma_ia, settings.sigma_other) ** 2
    variance += cosmology.external_variance(z, 0.0, settings.peculiar_velocity, 0.0)
    mean = cosmology.distance_modulus(z, {"omega_m": settings.omega_m})
    mean += ~is_ia * np.polynomial.polynomial.polyval(z, settings.offset)
    mu = rng.normal(mean, np.sqrt(variance))
    spectroscopic = is_ia & (rng.uniform(size=size) < settings.spectroscopic_fraction)
    truth = {"omega_m": settings.omega_m, "omega_lambda": 1 - settings.omega_m, "mu_offset": 0.0}
    truth |= {"sigma_ia": settings.sigma_ia, "non_ia_sigma": settings.sigma_other}
    truth["A"] = settings.odds
    truth |= {f"non_ia_a{power}": value for power, value in enumerate(settings.offset)}
    rows = _rows(spectroscopic, is_ia, z=z, mu=mu, mu_err=settings.mu_err, p_ia=p_ia)
    return Simulation(rows, truth)


def _rows(spectroscopic: np.ndarray, is_ia: np.ndarray, **columns: ArrayLike) -> pd.DataFrame:
    rows = pd.DataFrame({"name": [f"sim{i + 1}" for i in range(len(is_ia))], **columns})
    return rows.assign(spectroscopic=spectroscopic.astype(int), true_ia=is_ia.astype(int))
