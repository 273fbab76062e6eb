"""Each supernova's likelihood as a function of its own distance, under one posterior draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr

from candlewick.data.catalogues import salt2
from candlewick.models.common import classifier
from candlewick.models.unity_dust.laws import Components, Laws
from candlewick.models.unity_dust.windows import OPEN

Draw = Mapping[str, Any]

DUST_NODES = 12
LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_laguerre = cache(np.polynomial.laguerre.laggauss)


@dataclass(frozen=True)
class Terms:
    """Logarithms, with a row for each of the shifts that were added to every distance modulus."""

    normal: np.ndarray  # the likelihood of a normal Ia
    uncorrected: np.ndarray  # the same, if its chance of selection did not move with it
    total: np.ndarray  # with outliers and contaminants
    reddening: np.ndarray  # no logarithm: the mean colour excess of a normal Ia, at the first shift


def terms(laws: Laws, draw: Draw, shifts: np.ndarray) -> Terms:
    parts, depths = laws.at(draw), laws.depths
    measured, moves = laws.catalogue.measurements(draw).T, shifts[:, None, None]
    density, dustiness = reddened(measured - parts.mean, parts.covariance, parts.dust, moves)
    kept = laws.options.epsilon + efficiency(laws, parts, draw, laws.windows, moves)
    if laws.options.stretch == "skewed":  # its components are selected together
        kept = np.sum(parts.share * kept, axis=1, keepdims=True)
    limit, width = depths.at(draw)
    margin = limit - measured[:, 0] - depths.k0 - depths.k1 * measured[:, 2]
    density += np.log(parts.share) + log_ndtr(margin / width)

    each = density - np.log(kept)
    normal = np.logaddexp.reduce(each, axis=1)
    return Terms(
        normal,
        np.logaddexp.reduce(density - np.log(kept.mean(axis=0)), axis=1),
        _with_non_ia(laws, parts, draw, measured, normal, shifts),
        np.sum(np.exp(each[0] - normal[0]) * dustiness, axis=0) * parts.dust[:, 2],
    )


def reddened(
    miss: np.ndarray, covariance: np.ndarray, dust: np.ndarray, moves: Any = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The log density of Gaussian + dust * u at `miss`, with the model's mB raised by `moves`.

    Also the mean of u, a unit exponential, given that point and the first move.
    """
    precision = np.linalg.inv(covariance)
    pull, dust_pull = (np.einsum("...ij,...j->...i", precision, one) for one in (miss, dust))
    chi2 = np.sum(miss * pull, axis=-1) - 2 * moves * pull[..., 0] + moves**2 * precision[..., 0, 0]
    sharpness = np.sqrt(np.sum(dust * dust_pull, axis=-1))
    reach = (np.sum(miss * dust_pull, axis=-1) - moves * dust_pull[..., 0] - 1) / sharpness
    tilt = log_ndtr(reach) + reach**2 / 2 + LOG_ROOT_TWO_PI
    scale = np.log(sharpness * np.sqrt(np.linalg.det(covariance))) + 3 * LOG_ROOT_TWO_PI
    return tilt - chi2 / 2 - scale, (reach[0] + np.exp(-tilt[0])) / sharpness


def efficiency(
    laws: Laws,
    parts: Components,
    draw: Draw,
    windows: np.ndarray,
    moves: Any = 0.0,
    nodes: int = DUST_NODES,
) -> np.ndarray:
    """The chance of detection inside the `windows` of x1 and c, by component and supernova.

    It is a quadrature over the reddening. At each node, a cut leaves a Gaussian with the moments
    of what passes.
    """
    k0, k1, (limit, width) = laws.depths.k0, laws.depths.k1, laws.depths.at(draw)
    u, chance = (values[:, None, None] for values in _laguerre(nodes))
    (mm, mx, mc), (_, xx, xc), (_, _, cc) = np.moveaxis(parts.covariance, (2, 3), (0, 1))
    m, x1, c = np.moveaxis(parts.mean, 2, 0)
    # From here on, m is the magnitude in the discovery band, blurred by the limit's width.
    mm, mx, mc = mm + k1 * (2 * mc + k1 * cc) + width**2, mx + k1 * xc, mc + k1 * cc
    m = m + k0 + k1 * c
    if np.abs(windows[0]).min() < OPEN:
        inside, shift, narrowing = _window(windows[0], x1, xx)
        chance, m, c = chance * inside, m + mx * shift, c + xc * shift
        mm, mc, cc = mm - mx**2 * narrowing, mc - mx * xc * narrowing, cc - xc**2 * narrowing
    m, c = m + u * (parts.dust[:, 0] + k1 * parts.dust[:, 2]), c + u * parts.dust[:, 2]
    if np.abs(windows[1]).min() < OPEN:
        inside, shift, narrowing = _window(windows[1], c, cc)
        chance, m, mm = chance * inside, m + mc * shift, mm - mc**2 * narrowing
    margin = limit - m - np.asarray(moves)[..., None]
    return np.sum(chance * ndtr(margin / np.sqrt(mm)), axis=-3)


def _window(ends: np.ndarray, mean: Any, variance: Any) -> tuple[np.ndarray, ...]:
    """A Gaussian's share between two ends, and how the cut changes another variable: its mean by
    their covariance times the second value, and its variance by that squared times the third."""
    sd = np.sqrt(variance)
    low, high = (ends[0] - mean) / sd, (ends[1] - mean) / sd
    inside = ndtr(high) - ndtr(low) + 1e-12
    at_low, at_high = (np.exp(-(end**2) / 2 - LOG_ROOT_TWO_PI) / inside for end in (low, high))
    narrowing = np.clip((at_low - at_high) ** 2 + high * at_high - low * at_low, 0, 1)
    return inside, (at_low - at_high) / sd, narrowing / variance


def _with_non_ia(
    laws: Laws,
    parts: Components,
    draw: Draw,
    measured: np.ndarray,
    total: np.ndarray,
    shifts: np.ndarray,
) -> np.ndarray:
    table, six, (mb, x1, c) = laws.catalogue.table, laws.catalogue.covariance, measured.T
    residual = mb - parts.line[0] - parts.line[1] * x1 - parts.line[2] * c - shifts[:, None]
    noise = [salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA), *six.T[1:3]]

    def broad(residual: np.ndarray, centre: Any, widths: Any) -> np.ndarray:
        found = np.zeros_like(residual)
        each = zip((residual, x1, c), centre, widths, noise, (None, *laws.windows), strict=True)
        for value, mean, width, variance, ends in each:
            sd = np.sqrt(variance + width**2)
            found -= ((value - mean) / sd) ** 2 / 2 + np.log(sd) + LOG_ROOT_TWO_PI
            if ends is not None:
                found -= np.log(ndtr((ends[1] - mean) / sd) - ndtr((ends[0] - mean) / sd) + 1e-10)
        return found

    if laws.options.outliers:
        outlier = np.log(draw["f_outlier"]) + broad(residual, np.zeros(3), draw["outlier_sd"])
        total = np.logaddexp(np.log1p(-draw["f_outlier"]) + total, outlier)
    if laws.options.contaminants:
        p_ia = classifier.probabilities(table)
        prior = np.clip(draw["A"] * p_ia / (1 + (draw["A"] - 1) * p_ia), 1e-300, 1)
        residual = residual - draw["contaminant_drift"] * (table["z"] - np.median(table["z"]))
        other = broad(residual, draw["contaminant_mean"], draw["contaminant_sd"])
        total = np.logaddexp(np.log(prior) + total, np.log(1 - prior + 1e-300) + other)
    return total
