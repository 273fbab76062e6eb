"""Each supernova's likelihood as a function of its own distance, under one posterior draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, softmax

from candlewick.data import salt2
from candlewick.models.common import classifier
from candlewick.models.unity_dust.laws import Components, Laws
from candlewick.survey.cuts import OPEN

Draw = Mapping[str, Any]

DUST_NODES = 12
STEP = 0.002  # magnitudes, of a numerical derivative
# A grid in mB, in units of a width that is generous for a supernova of known x1 and c.
MAGNITUDE_NODES, POPULATION_WIDTH = np.linspace(-5, 5, 41), 0.2
LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_laguerre = cache(np.polynomial.laguerre.laggauss)


@dataclass(frozen=True)
class Normal:
    """A normal Ia. `score` is the derivative of its log likelihood with the distance modulus."""

    log_density: np.ndarray  # without the chance of detection, which `log_detected` holds
    log_detected: np.ndarray
    score: np.ndarray
    plain_score: np.ndarray  # if the efficiency did not change with the distance
    reddening: np.ndarray  # the mean colour excess


class Likelihood:
    def __init__(self, laws: Laws, draw: Draw) -> None:
        self._laws, self._draw, self._parts = laws, draw, laws.at(draw)
        self._measured = laws.catalogue.measurements(draw).T
        self._reddened = Reddened(
            self._measured - self._parts.mean, self._parts.covariance, self._parts.dust
        )

    def total(self, shifts: np.ndarray) -> np.ndarray:
        """Log likelihoods, with a row for each of the shifts of every distance modulus."""
        moves = shifts[:, None, None]
        each = self._reddened.at(moves)[0] + np.log(self._parts.share) - self._log_kept(moves)
        normal = np.logaddexp.reduce(each, axis=1) + self._log_detected(0.0)
        return _with_non_ia(self._laws, self._parts, self._draw, self._measured, normal, shifts)

    def normal(self, fainter: Any = 0.0) -> Normal:
        """As if each supernova's mB had been measured that much `fainter`."""
        density, slope, dustiness = self._reddened.at(-fainter)
        nearer, farther = self._kept_around
        density += np.log(self._parts.share) - (nearer + farther) / 2
        total = np.logaddexp.reduce(density)
        weight = np.exp(density - total)
        return Normal(
            total,
            self._log_detected(fainter),
            np.sum(weight * (slope - (farther - nearer) / (2 * STEP)), axis=0),
            np.sum(weight * slope, axis=0),
            np.sum(weight * dustiness, axis=0) * self._parts.dust[:, 2],
        )

    def information(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean square score of supernovae like each but for their mB; and without selection.

        Unlike the curvature, it is never small by chance, and is not correlated with the residual.
        """
        miss, spread = _from_line(self._laws, self._parts, self._measured)
        width = np.sqrt(spread + POPULATION_WIDTH**2)
        grid = [self.normal(width * node - miss) for node in MAGNITUDE_NODES]
        seen = softmax([one.log_density + one.log_detected for one in grid], axis=0)
        made = softmax([one.log_density for one in grid], axis=0)
        return (
            np.sum(seen * np.square([one.score for one in grid]), axis=0),
            np.sum(made * np.square([one.plain_score for one in grid]), axis=0),
        )

    @cached_property
    def _kept_around(self) -> np.ndarray:
        return self._log_kept(np.array([-STEP, STEP])[:, None, None])

    def _log_kept(self, moves: np.ndarray) -> np.ndarray:
        laws, parts = self._laws, self._parts
        kept = laws.options.epsilon + efficiency(laws, parts, self._draw, moves)
        if not laws.options.normalises_each_mode:
            kept = np.sum(parts.share * kept, axis=1, keepdims=True)
        return np.asarray(np.log(kept))

    def _log_detected(self, fainter: Any) -> np.ndarray:
        depths, (mb, _, c) = self._laws.depths, self._measured.T
        limit, width = depths.at(self._draw)
        return np.asarray(log_ndtr((limit - mb - fainter - depths.k0 - depths.k1 * c) / width))


class Reddened:
    """The density at `miss` of a Gaussian plus `dust` times u, a unit exponential."""

    def __init__(self, miss: np.ndarray, covariance: np.ndarray, dust: np.ndarray) -> None:
        precision = np.linalg.inv(covariance)
        pull, dust_pull = (np.einsum("...ij,...j->...i", precision, one) for one in (miss, dust))
        self._in_mb = pull[..., 0], dust_pull[..., 0], precision[..., 0, 0]
        self._sharpness = np.sqrt(np.sum(dust * dust_pull, axis=-1))
        self._overlap = np.sum(miss * dust_pull, axis=-1)
        scale = np.log(self._sharpness * np.sqrt(np.linalg.det(covariance))) + 3 * LOG_ROOT_TWO_PI
        self._level = -np.sum(miss * pull, axis=-1) / 2 - scale

    def at(self, moves: Any = 0.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With the model's mB raised by `moves`: the log density, its slope, and the mean of u."""
        pull, dust_pull, precision = self._in_mb
        reach = (self._overlap - moves * dust_pull - 1) / self._sharpness
        tilt = log_ndtr(reach) + reach**2 / 2 + LOG_ROOT_TWO_PI
        u = (reach + np.exp(-tilt)) / self._sharpness
        density = self._level + tilt + moves * (pull - moves * precision / 2)
        return density, pull - moves * precision - u * dust_pull, u


def efficiency(
    laws: Laws,
    parts: Components,
    draw: Draw,
    moves: Any = 0.0,
    nodes: int = DUST_NODES,
) -> np.ndarray:
    """The chance of detection inside the cuts in x1 and c, by component and supernova.

    It is a quadrature over the reddening. At each node, a cut leaves a Gaussian with the moments
    of what passes.
    """
    windows = laws.windows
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


def _from_line(laws: Laws, parts: Components, measured: np.ndarray) -> tuple[np.ndarray, ...]:
    """The residual from the line of a typical supernova, and its variance from measurement."""
    (mb, x1, c), six = measured.T, laws.catalogue.covariance
    residual = mb - parts.line[0] - parts.line[1] * x1 - parts.line[2] * c
    return residual, salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)


def _with_non_ia(
    laws: Laws,
    parts: Components,
    draw: Draw,
    measured: np.ndarray,
    total: np.ndarray,
    shifts: np.ndarray,
) -> np.ndarray:
    table, (_, x1, c) = laws.catalogue.table, measured.T
    residual, variance = _from_line(laws, parts, measured)
    residual, noise = residual - shifts[:, None], [variance, *laws.catalogue.covariance.T[1:3]]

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
