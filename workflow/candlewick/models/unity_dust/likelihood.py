"""Each supernova's likelihood as a function of its own distance, under one posterior draw."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, softmax

from candlewick.data import salt2
from candlewick.models.common import classifier
from candlewick.models.unity_dust.population import LOG_ROOT_TWO_PI, Laws, Reddened
from candlewick.survey.population import Draw

STEP = 0.002  # magnitudes, of a numerical derivative
# A grid in mB, in units of a width that is generous for a supernova of known x1 and c.
MAGNITUDE_NODES, POPULATION_WIDTH = np.linspace(-5, 5, 41), 0.2


def residual_errors(six: np.ndarray) -> np.ndarray:
    """The measured variances of a residual with typical slopes, of x1 and of c."""
    residual = salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
    return np.array([residual, *six.T[1:3]])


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
        self._laws, self._draw, self._made = laws, draw, laws.at(draw)
        self._measured = laws.catalogue.measurements(draw).T
        self._errors = residual_errors(laws.catalogue.covariance)
        self._reddened = Reddened(
            self._measured - self._made.mean, self._made.covariance, self._made.dust
        )

    def total(self, shifts: np.ndarray) -> np.ndarray:
        """Log likelihoods, with a row for each of the shifts of every distance modulus."""
        moves = shifts[:, None, None]
        each = self._reddened.at(moves)[0] + np.log(self._made.share) - self._log_kept(moves)
        normal = np.logaddexp.reduce(each, axis=1) + self._log_detected(0.0)
        return self._with_non_ia(normal, shifts)

    def normal(self, fainter: Any = 0.0) -> Normal:
        """As if each supernova's mB had been measured that much `fainter`."""
        density, slope, dustiness = self._reddened.at(-fainter)
        nearer, farther = self._kept_around
        density += np.log(self._made.share) - (nearer + farther) / 2
        total = np.logaddexp.reduce(density)
        weight = np.exp(density - total)
        return Normal(
            total,
            self._log_detected(fainter),
            np.sum(weight * (slope - (farther - nearer) / (2 * STEP)), axis=0),
            np.sum(weight * slope, axis=0),
            np.sum(weight * dustiness, axis=0) * self._made.dust[:, 2],
        )

    def information(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean square score of supernovae like each but for their mB; and without selection.

        Unlike the curvature, it is never small by chance, and is not correlated with the residual.
        """
        miss, width = self._from_line(), np.sqrt(self._errors[0] + POPULATION_WIDTH**2)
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
        laws, made = self._laws, self._made
        kept = laws.options.epsilon + laws.efficiency(made, self._draw, moves)
        if not laws.options.normalises_each_mode:
            kept = np.sum(made.share * kept, axis=1, keepdims=True)
        return np.asarray(np.log(kept))

    def _log_detected(self, fainter: Any) -> np.ndarray:
        depths, (mb, _, c) = self._laws.depths, self._measured.T
        limit, width = depths.at(self._draw)
        return np.asarray(log_ndtr((limit - mb - fainter - depths.b * c) / width))

    def _from_line(self) -> np.ndarray:
        """The residual from the line of a typical supernova."""
        (mb, x1, c), line = self._measured.T, self._made.line
        return np.asarray(mb - line[0] - line[1] * x1 - line[2] * c)

    def _broad(self, residual: np.ndarray, centre: Any, widths: Any) -> np.ndarray:
        """The log density of independent Gaussians in the residual, x1 and c, inside the cuts."""
        values, windows = (residual, *self._measured.T[1:]), self._laws.windows
        each = zip(values, centre, widths, self._errors, (None, windows.x1, windows.c), strict=True)
        found = np.zeros_like(residual)
        for value, mean, width, variance, ends in each:
            sd = np.sqrt(variance + width**2)
            found -= ((value - mean) / sd) ** 2 / 2 + np.log(sd) + LOG_ROOT_TWO_PI
            if ends:
                found -= np.log(ndtr((ends[1] - mean) / sd) - ndtr((ends[0] - mean) / sd) + 1e-10)
        return found

    def _with_non_ia(self, total: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        options, table, draw = self._laws.options, self._laws.catalogue.table, self._draw
        residual = self._from_line() - shifts[:, None]
        if options.outliers:
            share, outlier = (
                draw["f_outlier"],
                self._broad(residual, np.zeros(3), draw["outlier_sd"]),
            )
            total = np.logaddexp(np.log1p(-share) + total, np.log(share) + outlier)
        if options.contaminants:
            p_ia = classifier.probabilities(table)
            prior = np.clip(draw["A"] * p_ia / (1 + (draw["A"] - 1) * p_ia), 1e-300, 1)
            residual = residual - draw["contaminant_drift"] * (table["z"] - np.median(table["z"]))
            other = self._broad(residual, draw["contaminant_mean"], draw["contaminant_sd"])
            total = np.logaddexp(np.log(prior) + total, np.log(1 - prior + 1e-300) + other)
        return total
