"""The pieces of the model that Python needs, as functions of one posterior draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np

SCALES = np.array([1, 1 / 0.13, -1 / 3])  # Eq. 6


def brightness(draw: Mapping[str, Any], x1: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The x1 and colour terms of Eq. A3, for true values. It keeps their precision."""
    alpha, beta, d_alpha, d_beta, c_break = (
        float(draw.get(name, 0.0)) for name in ("alpha", "beta", "d_alpha", "d_beta", "c_break")
    )
    return beta * c + d_beta / 2 * np.abs(c - c_break) - alpha * x1 - d_alpha / 2 * np.abs(x1)


def skew_normal(mean: np.ndarray, sd: Any, delta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and width of the Gaussian that a normal CDF multiplies."""
    scale = sd / np.sqrt(1 - 2 / np.pi * delta**2)
    return mean - np.sqrt(2 / np.pi) * delta * scale, scale


def dispersion_shape(draw: Mapping[str, Any]) -> np.ndarray:
    """Eq. 6 for unit sigma, as mm, xx, cc, mx, mc, xc."""
    scale = np.sqrt(draw.get("variance_fraction", [1, 0, 0])) * SCALES
    return np.hstack([scale**2, draw.get("rho", 0.0) * scale[[0, 0, 1]] * scale[[1, 2, 2]]])


def matrices(six: np.ndarray) -> np.ndarray:
    return six[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
