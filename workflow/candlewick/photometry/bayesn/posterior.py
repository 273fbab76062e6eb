"""One supernova's posterior, by importance sampling from Gaussians at fixed dates of maximum.

At a fixed date the log of the spectrum is linear in almost every unknown, so the posterior is
nearly a Gaussian, cut off at A_V = 0. The weights of the draws make up for the rest.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr

from candlewick.inference.importance import RELIABLE_K, Weights
from candlewick.photometry import fitter
from candlewick.photometry.bayesn.spectrum import (
    AV,
    DELAY,
    DISTANCE,
    FARTHEST,
    NORMAL,
    Fluxes,
    above,
)
from candlewick.photometry.fitter import Unfittable
from candlewick.photometry.source import LN_FLUX_PER_MAG, MB, T0, Model, Points

DRAWS = 1000
FEWEST = 4  # points
_STEPS, _SETTLED = 30, 0.02  # the latter in chi-squared
_LONGEST = 3.0  # days in one step; no flux may change by more than a magnitude
_BROAD = 1e-2  # a precision that keeps A_V and the date finite where the points say nothing
_GUESSES = 3
_OTHER_STARTS = (-15.0, -10.0, -5.0, 5.0)  # days from the first guess
_RISE = (-10.0, -2.0)  # days; with a point here, the first guess needs no others
_SEARCH_FLOOR, _UNTRAINED = 0.02, 0.3  # shares of the flux that are added to its errors
_UNEXPLAINED = 10.0  # in log evidence, for a band's brightest point beyond the trained phases
_CONTENDER, _SAME_PEAK = 4.5, 1.0  # in log evidence, and in days
_SPACING, _SIDE, _DEEP = 0.8, 6, 8.0  # of slices: in sigma, in number, and in log evidence
_TEMPER, _CELLS = 0.9, 8  # the power of the evidence that dates are drawn from; cells in a slice
_FEWEST_EFFECTIVE = 100
_BATCH = 100_000  # fluxes at a time, which bounds the memory
_ANNEALINGS, _STRIDE = (10, 50), 0.4  # the steps of each refinement, and the size of their moves


@dataclass(frozen=True)
class Data:
    """A light curve, with phases that are counted from some date."""

    fluxes: Fluxes
    phase: np.ndarray
    points: Points

    def take(self, kept: np.ndarray) -> "Data":
        return Data(self.fluxes, self.phase[kept], self.points.take(kept))

    def beyond(self, delay: np.ndarray) -> np.ndarray:
        """(delay, point): days outside the trained phases, or minus those within."""
        (first, *_, last), phase = self.fluxes.spectrum.phase_knots, self.phase - delay[:, None]
        return np.asarray(np.maximum(first - phase, phase - last))

    def untrained(self, delay: np.ndarray) -> np.ndarray:
        """The same as a share, which rises from 0 to 1 over a few days."""
        return np.asarray(np.clip(self.beyond(delay) / 3, 0, 1))

    def errors(self, delay: np.ndarray, is_search: bool) -> np.ndarray:
        """A search compares dates on the same points, some of which the model barely reaches."""
        flux, error = np.abs(self.points.flux), self.points.flux_err
        if not is_search:
            return error[None]
        untrained = _UNTRAINED * self.untrained(delay) * (flux + 0.05 * flux.max())
        return np.asarray(np.sqrt(error**2 + (_SEARCH_FLOOR * flux) ** 2 + untrained**2))

    def chi2(self, unknowns: np.ndarray) -> np.ndarray:
        """With that of the normal priors."""
        batches = np.array_split(unknowns, math.ceil(len(unknowns) * len(self.phase) / _BATCH))
        fluxes = [self.fluxes(one, self.phase, self.points.band) for one in batches if len(one)]
        misses = self.points.flux - np.vstack(fluxes)
        return _squared(misses / self.points.flux_err) + _squared(unknowns[:, NORMAL])

    def log_density(self, unknowns: np.ndarray) -> np.ndarray:
        return np.asarray(-self.chi2(unknowns) / 2 - unknowns[:, AV] / self.fluxes.spectrum.tau)


def _squared(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.vecdot(rows, rows))


@dataclass(frozen=True)
class _Gaussians:
    """A row for each of several linearisations."""

    at: np.ndarray  # the mean once it is cut off at A_V = 0, where the fluxes are linearised
    mean: np.ndarray
    covariance: np.ndarray
    log_evidence: np.ndarray

    def take(self, rows: np.ndarray) -> "_Gaussians":
        return _Gaussians(*(one[rows] for one in vars(self).values()))


def _settled(data: Data, starts: np.ndarray, is_dated: bool, is_search: bool = False) -> _Gaussians:
    """From each of `starts`. If they are `is_dated`, the Gaussians are of the other unknowns."""
    model, at, rows = data.fluxes.spectrum, starts.copy(), np.arange(len(starts))
    size = model.size - is_dated
    prior = np.zeros(model.size)
    prior[NORMAL] = 1
    broad = np.diag((prior + _BROAD * (prior == 0))[:size])
    made = _Gaussians(at, *(np.zeros((len(at), *[size] * n)) for n in (1, 2, 0)))
    for _ in range(_STEPS):
        now, errors = at[rows], data.errors(at[rows, DELAY], is_search)
        flux, slopes, _ = data.fluxes.linear(now, data.phase, data.points.band)
        pulls, scaled = (data.points.flux - flux) / errors, slopes[..., :size] / errors[..., None]
        precision = scaled.mT @ scaled + broad
        gradient = (pulls[:, None] @ scaled)[:, 0] - (prior * now)[:, :size]
        gradient[:, AV] -= 1 / model.tau
        covariance = np.linalg.inv(precision)
        step, sd = np.vecdot(covariance, gradient[:, None]), np.sqrt(covariance[:, AV, AV])
        made.mean[rows], made.covariance[rows] = now[:, :size] + step, covariance
        depth = made.mean[rows, AV] / sd
        log_kept = log_ndtr(depth)
        height = _squared(pulls)
        if is_search:  # a misfit shows that the errors are too small, and counts as their scale
            count = pulls.shape[1]
            height = np.minimum(height, count) + count * np.log(np.maximum(height / count, 1))
        height += _squared(now[:, NORMAL]) + 2 * np.log(errors).sum(axis=1)
        height += 2 * now[:, AV] / model.tau - np.vecdot(step, gradient)

        raised = np.exp(-(depth**2) / 2 - log_kept) / (np.sqrt(2 * np.pi) * sd)
        step += covariance[:, AV] * raised[:, None]
        left = np.vecdot(step, np.vecdot(precision, step[:, None]))
        # What a step that was never taken would gain is not counted.
        made.log_evidence[rows] = log_kept - (height + left + np.linalg.slogdet(precision)[1]) / 2
        change = np.vecdot(slopes[..., :size], step[:, None]) / (np.abs(flux) + errors)
        shrink = np.maximum(1, np.abs(change / LN_FLUX_PER_MAG).max(axis=1))
        shrink = shrink if is_dated else np.maximum(shrink, np.abs(step[:, DELAY]) / _LONGEST)
        at[rows, :size] += step / shrink[:, None]
        if not len(rows := rows[left > _SETTLED]):
            break
    if not (is_sound := np.isfinite(made.log_evidence + at.sum(axis=1))).any():
        raise Unfittable("its points do not determine all the parameters")
    return made.take(is_sound)


def _search(data: Data, starts: np.ndarray) -> np.ndarray:
    """The best solution, and then any others that are nearly as probable."""
    data = data.take(data.beyond(starts[:, DELAY]).min(axis=0) < FARTHEST)
    found = _settled(data, starts, is_dated=False, is_search=True)
    # Wide errors would otherwise reward a date that leaves the bright points unexplained.
    light = pd.Series(np.maximum(data.points.flux, data.points.flux_err))
    bright = (light / light.groupby(data.points.band).transform("max")).to_numpy()
    score = found.log_evidence - _UNEXPLAINED * data.untrained(found.at[:, DELAY]) @ bright**2
    order, kept = np.argsort(-score), list[np.ndarray]()
    for one in found.at[order[score[order] > score.max() - _CONTENDER]]:
        if all(abs(one[DELAY] - other[DELAY]) > _SAME_PEAK for other in kept):
            kept.append(one)
    return np.array(kept)


def _slices(data: Data, peaks: np.ndarray) -> _Gaussians:
    """At rising dates about those solutions, as far as the evidence or the prior reaches."""
    whole = _settled(data, peaks, is_dated=False)
    widths = np.sqrt(whole.covariance[:, DELAY, DELAY])
    spacing, side = np.minimum(_SPACING * widths, 1.0), np.arange(1, _SIDE + 1)
    # Along the ridge that the other unknowns follow as the date changes.
    ridge = whole.covariance[:, DELAY] * (spacing / widths**2)[:, None]
    starts = np.vstack(whole.at + np.r_[-side, 0, side][:, None, None] * ridge)
    made: list[_Gaussians] = []
    while len(starts):
        starts[:, AV] = np.abs(starts[:, AV])
        starts[:, DELAY] = np.clip(starts[:, DELAY], -FARTHEST, FARTHEST)
        made.append(_settled(data, starts, is_dated=True))
        parts = zip(*(vars(one).values() for one in made), strict=True)
        found = _Gaussians(*map(np.concatenate, parts))
        found = found.take(np.unique(found.at[:, DELAY], return_index=True)[1])
        ends = found.at[[0, -1]]
        is_open = found.log_evidence[[0, -1]] > found.log_evidence.max() - _DEEP
        is_open &= (np.abs(ends[:, DELAY]) < FARTHEST) & (len(made) < _STEPS)
        starts = np.repeat(ends[is_open], _SIDE, axis=0)
        starts[:, DELAY] += np.outer(np.array([-1, 1])[is_open], side).ravel() * spacing.max()
    if len(found.at) < 2:
        raise Unfittable("its date of maximum does not settle")
    return found


class _Proposal:
    """A map from standard normals to the unknowns, whose draws are nearly the posterior's."""

    def __init__(self, data: Data, slices: _Gaussians) -> None:
        self._data, self._means = data, slices.mean
        self._roots = np.linalg.cholesky(slices.covariance)
        self._log_volumes = np.log(np.linalg.diagonal(self._roots)).sum(axis=1)
        count = len(slices.at)
        self._places = np.linspace(0, count - 1, _CELLS * (count - 1) + 1)
        self._edges = np.interp(self._places, np.arange(count), slices.at[:, DELAY])
        heights = _TEMPER * np.maximum(slices.log_evidence - slices.log_evidence.max(), -25)
        middles = (self._places[1:] + self._places[:-1]) / 2
        self._log_heights = np.interp(middles, np.arange(count), heights)
        total = np.cumsum(np.exp(self._log_heights) * np.diff(self._edges))
        self._shares = np.r_[0, total / total[-1]]

    def __call__(self, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns, and their log weights."""
        share, found = ndtr(normals[:, DELAY]), np.empty(normals.shape)
        found[:, DELAY] = np.interp(share, self._shares, self._edges)
        place = np.interp(share, self._shares, self._places)
        cell = np.minimum((place * _CELLS).astype(int), len(self._log_heights) - 1)
        left, nearest = cell // _CELLS, np.rint(place).astype(int)
        mean = self._means[left] + (place - left)[:, None] * np.diff(self._means, axis=0)[left]
        depth, scores = mean[:, AV] / self._roots[nearest, AV, AV], normals[:, :DELAY].copy()
        scores[:, AV] = above(scores[:, AV], depth)
        for one in np.unique(nearest):
            own = nearest == one
            found[own, :DELAY] = mean[own] + scores[own] @ self._roots[one].T
        log_density = self._log_heights[cell] - _squared(scores) / 2 - log_ndtr(depth)
        log_weights = self._data.log_density(found) - log_density + self._log_volumes[nearest]
        return found, np.nan_to_num(log_weights, nan=-np.inf)


def _annealed(
    proposal: _Proposal, normals: np.ndarray, steps: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The weights are applied a little at a time, with a Metropolis move after each (Neal 2001).

    The moves keep a standard normal as it is (Cotter et al. 2013), so only the weights decide them.
    """
    (draws, now), total = proposal(normals), np.zeros(len(normals))
    for power in np.arange(1, steps + 1) / steps:
        total += now / steps
        moved = np.sqrt(1 - _STRIDE**2) * normals + _STRIDE * rng.normal(size=normals.shape)
        trials, then = proposal(moved)
        is_taken = power * (then - now) > -rng.exponential(size=len(now))
        normals = np.where(is_taken[:, None], moved, normals)
        draws[is_taken], now[is_taken] = trials[is_taken], then[is_taken]
    return draws, total


@dataclass(frozen=True)
class Posterior:
    data: Data  # the points that were fitted, with phases from `date`
    date: float
    draws: np.ndarray
    weights: Weights
    is_refined: bool
    other_peaks: np.ndarray  # the delays of solutions that are too far away to be among the draws

    @property
    def mean(self) -> np.ndarray:
        return np.asarray(self.weights.smoothed @ self.draws)

    @property
    def sd(self) -> np.ndarray:
        return np.asarray(np.sqrt(self.weights.smoothed @ (self.draws - self.mean) ** 2))


def _starts(dust_free: Model, points: Points, size: int) -> tuple[float, np.ndarray]:
    """A date, and unknowns to search from. `dust_free` is the average supernova at D = 0."""
    if not (guesses := fitter.guesses(dust_free, points)[:_GUESSES]):
        raise Unfittable("no flux is above zero")
    date = guesses[0][T0]
    pairs = [(one[MB], float(dust_free.phases(date, one[T0]))) for one in guesses]
    phase = dust_free.phases(date, points.mjd[points.flux > 3 * points.flux_err])
    if not ((phase > _RISE[0]) & (phase < _RISE[1])).any():
        pairs += [(guesses[0][MB], delay) for delay in _OTHER_STARTS]
    starts = np.zeros((len(pairs), size))
    starts[:, [DISTANCE, DELAY]] = pairs
    return date, starts


@np.errstate(all="ignore")  # what is not finite is refused
def sample(fluxes: Fluxes, dust_free: Model, points: Points) -> Posterior:
    """Of the points that lie within the trained phases, once the maximum has been found."""
    date, starts = _starts(dust_free, points, fluxes.spectrum.size)
    try:
        peaks = _search(Data(fluxes, dust_free.phases(date, points.mjd), points), starts)
        date += peaks[0, DELAY] * (1 + dust_free.z)
        peaks[:, DELAY] -= peaks[0, DELAY]
        data = Data(fluxes, dust_free.phases(date, points.mjd), points)
        data = data.take(data.beyond(np.zeros(1))[0] < 0)
        if len(data.phase) < FEWEST:
            first, *_, last = fluxes.spectrum.phase_knots
            raise Unfittable(f"fewer than {FEWEST} points lie between days {first:g} and {last:g}")
        is_near = np.abs(peaks[:, DELAY]) < FARTHEST
        proposal = _Proposal(data, _slices(data, peaks[is_near]))
    except np.linalg.LinAlgError:
        raise Unfittable("its points do not determine all the parameters") from None
    rng = np.random.default_rng(0)
    half = rng.normal(size=(DRAWS // 2, fluxes.spectrum.size))
    normals = np.vstack([half, -half])
    for steps in (0, *_ANNEALINGS):
        draws, logs = _annealed(proposal, normals, steps, rng) if steps else proposal(normals)
        weights = Weights.of(logs)
        if weights.pareto_k < RELIABLE_K and weights.ess > _FEWEST_EFFECTIVE:
            break
    else:  # a few draws can have a short tail, and still say nothing
        weights = replace(weights, pareto_k=max(weights.pareto_k, RELIABLE_K))
    return Posterior(data, date, draws, weights, steps > 0, peaks[~is_near, DELAY])
