"""The host-galaxy mass step (Rubin et al. 2015, Sec. 2.2)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

HIGH_MASS = 10.0  # log10 of solar masses


def p_high_mass(rows: pd.DataFrame) -> pd.Series:
    """As the rows give it, or else from the host's mass. NaN if neither is known."""
    host = rows.reindex(columns=["p_high_mass", "host_logmass", "host_logmass_err"])
    error = np.maximum(host["host_logmass_err"].fillna(0.0), 1e-9)
    return host["p_high_mass"].fillna(ndtr((host["host_logmass"] - HIGH_MASS) / error))


def fading(z: np.ndarray) -> np.ndarray:
    """The part of Eq. 5 that falls from 1 at z = 0 to 0 at high redshift."""
    return 1.9 / (0.9 + 10 ** (0.95 * z))


def step(z: np.ndarray, delta_0: ArrayLike, delta_ratio: ArrayLike) -> np.ndarray:
    """Eq. 5, where `delta_ratio` is delta(infinity) / delta(0)."""
    ratio = np.asarray(delta_ratio)
    return np.asarray(delta_0) * ((1 - ratio) * fading(z) + ratio)
