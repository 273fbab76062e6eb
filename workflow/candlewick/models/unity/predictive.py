"""The magnitude that the fitted population predicts from a supernova's observed x1 and c.

The slopes apply to true values. Applied to noisy observed ones, as in Eq. 1, they overcorrect,
and the residuals then tilt with colour even when the model is right (footnote 9).
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import log_ndtr, softmax

from candlewick.data import host_step
from candlewick.data.catalogue import Catalogue
from candlewick.models.unity import laws
from candlewick.models.unity.splines import Splines

_STEPS = np.linspace(-4, 4, 13)
_GRID = np.reshape(np.meshgrid(_STEPS, _STEPS), (2, -1))  # in sd of the true (x1, c)


def distances(
    catalogue: Catalogue, splines: Splines, covariance: np.ndarray, draw: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Each distance modulus and its variance under one draw, with no selection correction."""
    table, sample = catalogue.table, catalogue.sample_of
    mb, *shape_and_colour = catalogue.measurements(draw)
    observed = np.column_stack(shape_and_colour)[..., None]
    sigma = draw["sigma_sample"][sample] if "sigma_sample" in draw else np.zeros(len(table))
    noise = laws.matrices(covariance + np.outer(sigma**2, laws.dispersion_shape(draw)))

    # The skew normal is a Gaussian about `edge`, times a normal CDF.
    delta = splines.at_supernovae(draw.get("c_skew", np.zeros(len(splines.z))))
    mean_colour = splines.at_supernovae(draw["c_mean"])
    edge, scale = laws.skew_normal(mean_colour, draw["c_sd"][sample], delta)
    centre = np.column_stack([splines.at_supernovae(draw["x1_mean"]), edge])[..., None]
    prior = np.column_stack([draw["x1_sd"][sample], scale])[..., None] ** -2 * np.eye(2)

    precision = np.linalg.inv(noise[:, 1:, 1:])
    spread = np.linalg.inv(precision + prior)
    true = spread @ (precision @ observed + prior @ centre) + np.linalg.cholesky(spread) @ _GRID
    x1, c = true[:, 0], true[:, 1]
    sharpness = delta / np.sqrt(1 - delta**2) / scale
    log_weight = log_ndtr(sharpness[:, None] * (c - edge[:, None])) - (_GRID**2).sum(axis=0) / 2
    weight = softmax(log_weight, axis=1)

    regression = noise[:, :1, 1:] @ precision  # of mB's error on those of x1 and c
    magnitude = laws.brightness(draw, x1, c) + (regression @ (observed - true))[:, 0]
    mean = np.sum(weight * magnitude, axis=1)
    variance = np.sum(weight * (magnitude - mean[:, None]) ** 2, axis=1)
    variance += noise[:, 0, 0] - (regression @ noise[:, 1:, :1])[:, 0, 0]
    step = host_step.step(table["z"], draw.get("delta_0", 0.0), draw.get("delta_ratio", 1.0))
    return mb - mean + step * table["p_high_mass"] - draw["M_B"], variance
