"""The host-galaxy mass step (Rubin et al. 2015, Sec. 2.2)."""

import numpy as np
from numpy.typing import ArrayLike


def fading(z: np.ndarray) -> np.ndarray:
    """The part of Eq. 5 that falls from 1 at z = 0 to 0 at high redshift."""
    return 1.9 / (0.9 + 10 ** (0.95 * z))


def step(z: np.ndarray, delta_0: ArrayLike, delta_ratio: ArrayLike) -> np.ndarray:
    """Eq. 5, where `delta_ratio` is delta(infinity) / delta(0)."""
    ratio = np.asarray(delta_ratio)
    return np.asarray(delta_0) * ((1 - ratio) * fading(z) + ratio)
