"""The fit of a source to one light curve: Gauss-Newton steps, under an iterated covariance."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from candlewick.photometry.source import LN_FLUX_PER_MAG, MB, OWN, T0, Model, Points

_DATE_STEP = 2.0  # rest-frame days between trial dates
_REACH = (-40.0, 16.0)  # of the trial dates, about any significant point
_RIVAL = 0.9  # of what the best date explains, for another to be worth a try
_SIGNIFICANT = 30  # points
_LATE_DECLINE = 0.025  # mag a day, beyond the source's phases
_SLACK = 0.1  # of each flux and of its band's peak, so that no one point decides

_ROUNDS = 30  # of the covariance
_WINDOW_ROUNDS = 4  # after these, a point at the edge of the phases may not come and go
_STEPS = 40
_SETTLED = 1e-4  # in chi-squared: a move of 0.01 sigma
_LONGEST_STEPS = (5.0, 1.0)  # of t0 and mB
_RISE = (-10.0, -2.0)  # rest-frame days; with no point here, the peak may have a rival
_OTHER_STARTS = (-10.0, -5.0, 5.0, 10.0)  # rest-frame days from the first solution
_SAME_PEAK = 1.0  # rest-frame days
_CONTENDER = 9.0  # in chi-squared: a solution that is less than 3 sigma worse than the best
_UNDETERMINED = "its points do not determine all the parameters"


class Unfittable(Exception):
    """Why one light curve has no fit. It stops no other."""


@dataclass(frozen=True)
class Fit:
    parameters: np.ndarray  # t0, mB, and the source's own
    covariance: np.ndarray
    chi2: float
    points: Points  # those that were fitted
    gain: np.ndarray  # (parameter, point): the parameters' response to a change in the data
    other_peaks: tuple[float, ...] = ()  # the t0 of solutions that are nearly as likely


def _guesses(model: Model, points: Points) -> list[np.ndarray]:
    """First guesses, best first, which do not trust the date in a header.

    The mean light curve slides along the data, with each band's amplitude free.
    """
    stretch, grid = 1 + model.z, model.source.phase
    snr = points.flux / points.flux_err
    best = np.argsort(-snr)[:_SIGNIFICANT]
    anchors = np.round(points.mjd[best[snr[best] >= min(3, snr.max())]] / (_DATE_STEP * stretch))
    offsets = np.arange(_REACH[0] / _DATE_STEP, _REACH[1] / _DATE_STEP + 1)
    dates = np.unique(anchors[:, None] + offsets) * _DATE_STEP * stretch

    templates = model.light_curves(model.average())
    explained, overlaps, norms = np.zeros((3, len(dates)))
    for band in np.unique(points.band):
        own = points.take(points.band == band)
        phase = model.phases(dates[:, None], own.mjd)
        fading = np.exp(LN_FLUX_PER_MAG * _LATE_DECLINE * np.maximum(phase - grid[-1], 0))
        shape = np.interp(phase, grid, templates[:, band], left=0) * fading
        level = np.sort(own.flux)[-min(2, len(own))]  # the brightest may be a cosmic ray
        weight = 1 / (own.flux_err**2 + _SLACK**2 * (own.flux**2 + (level / 3) ** 2))
        overlap, norm = np.maximum(shape @ (weight * own.flux), 0), shape**2 @ weight
        explained += np.divide(overlap**2, norm, out=np.zeros(len(dates)), where=norm > 0)
        overlaps, norms = overlaps + overlap, norms + norm
    padded = np.pad(explained, 1)
    peaks = np.flatnonzero((explained > padded[:-2]) & (explained >= padded[2:]))
    peaks = peaks[np.argsort(-explained[peaks])]
    peaks = peaks[explained[peaks] >= _RIVAL * explained.max()]
    magnitudes = np.log(overlaps[peaks] / norms[peaks]) / LN_FLUX_PER_MAG
    return list(map(model.average, dates[peaks], magnitudes))


def _whitener(covariance: np.ndarray) -> np.ndarray:
    root, failed = lapack.dpotrf(covariance, lower=True)
    if failed:
        raise Unfittable("the covariance of its points is singular")
    return np.asarray(lapack.dtrtri(root, lower=True)[0])


def _descend(model: Model, start: np.ndarray, points: Points, whiten: np.ndarray) -> Fit:
    def at(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        flux, jacobian = model.flux_and_jacobian(parameters, points)
        residual = whiten @ (points.flux - flux)
        return residual, whiten @ jacobian, float(residual @ residual)

    longest = np.array([*_LONGEST_STEPS, *model.source.longest_steps])
    parameters, (residual, jacobian, chi2) = start, at(start)
    for _ in range(_STEPS):
        try:
            covariance = np.linalg.inv(jacobian.T @ jacobian)
        except np.linalg.LinAlgError:
            raise Unfittable(_UNDETERMINED) from None
        gradient = residual @ jacobian
        step = covariance @ gradient
        if step @ gradient < _SETTLED:
            break
        step /= max(1, np.abs(step / longest).max())
        for _ in range(8):
            if (trial := at(parameters + step))[2] < chi2:
                break
            step /= 3
        else:
            break  # at a kink of the interpolation
        parameters, (residual, jacobian, chi2) = parameters + step, trial
    return Fit(parameters, covariance, chi2, points, covariance @ jacobian.T @ whiten)


def _window(model: Model, t0: float, points: Points, phases: tuple[float, float]) -> np.ndarray:
    phase, grid = model.phases(t0, points.mjd), model.source.phase
    kept = (phase >= max(phases[0], grid[0])) & (phase <= min(phases[1], grid[-1]))
    fewest = len(model.average()) + 1
    if kept.sum() < fewest or len(np.unique(points.band[kept])) < 2:
        raise Unfittable(
            f"fewer than {fewest} points, or than two bands, lie between days "
            f"{phases[0]:g} and {phases[1]:g}"
        )
    return np.asarray(kept)


def _iterate(
    model: Model,
    parameters: np.ndarray,
    points: Points,
    phases: tuple[float, float] | None,
) -> Fit:
    used, largest = points, np.zeros(1)
    for turn in range(_ROUNDS):
        if phases and turn < _WINDOW_ROUNDS:
            used = points.take(_window(model, parameters[T0], points, phases))
        covariance = model.covariance(parameters, used)
        if turn >= 2 * _WINDOW_ROUNDS:
            # The model's errors have jumps, about which a fit can swing for ever.
            largest = np.maximum(largest, np.diag(covariance))
            np.fill_diagonal(covariance, largest)
        found = _descend(model, parameters, used, _whitener(covariance))
        variances = np.diag(found.covariance)
        if not (np.isfinite(found.covariance).all() and (variances > 0).all()):
            raise Unfittable(_UNDETERMINED)
        if ((found.parameters - parameters) ** 2 < _SETTLED * variances).all():
            return found
        parameters = found.parameters
    raise Unfittable("the fit does not settle")


def _from(start: np.ndarray, model: Model, points: Points, phases: tuple[float, float]) -> Fit:
    # The model's covariance scales with its flux, so it must first be near the data.
    near = points.take(_window(model, start[T0], points, phases))
    rough = np.diag(1 / np.hypot(near.flux_err, 0.05 * near.flux + 0.005 * np.median(near.flux)))
    return _iterate(model, _descend(model, start, near, rough).parameters, points, phases)


def _first_solution(model: Model, points: Points, phases: tuple[float, float]) -> Fit:
    """From the best guess at the peak, or from the next if that fails."""
    reasons = []
    for start in _guesses(model, points):
        try:
            return _from(start, model, points, phases)
        except Unfittable as reason:
            reasons.append(reason)
    raise reasons[0] if reasons else Unfittable("no flux is above zero")


def _deviance(model: Model, parameters: np.ndarray, points: Points) -> float:
    """-2 ln(probability). Chi-squared alone would favour a date where the model's errors are large.

    An odd supernova counts against a solution too.
    """
    whiten = _whitener(model.covariance(parameters, points))
    residual = whiten @ (points.flux - model.flux_and_jacobian(parameters, points)[0])
    oddness = model.source.oddness(parameters[OWN])
    return float(residual @ residual - 2 * np.log(np.diag(whiten)).sum() + oddness)


def _handicap(model: Model, rival: Fit, best: Fit, points: Points) -> float:
    """On the points that either fits, as far as the source reaches for both."""
    fitted = np.isin(points.mjd, np.r_[rival.points.mjd, best.points.mjd])
    earlier = min(rival.parameters[T0], best.parameters[T0])
    shared = points.take(fitted & (model.phases(earlier, points.mjd) <= model.source.phase[-1]))
    return _deviance(model, rival.parameters, shared) - _deviance(model, best.parameters, shared)


def _allowing_for(best: Fit, rivals: list[tuple[Fit, float]]) -> Fit:
    """Its covariance becomes the mean squared miss, if each solution is true as often as it is
    probable: by the height of its peak, which its handicap gives, and by its volume.
    """
    if not rivals:
        return best
    weights, spreads = [], []
    for one, handicap in [(best, 0.0), *rivals]:
        apart = one.parameters - best.parameters
        weights.append(np.exp((np.linalg.slogdet(one.covariance)[1] - handicap) / 2))
        spreads.append(one.covariance + np.outer(apart, apart))
    peaks = tuple(one.parameters[T0] for one, _ in rivals)
    return replace(best, covariance=np.average(spreads, axis=0, weights=weights), other_peaks=peaks)


def fit(model: Model, points: Points, phases: tuple[float, float]) -> Fit:
    """Where the rise was not observed, the most probable of the solutions from several dates."""
    first = best = _first_solution(model, points, phases)
    phase = model.phases(first.parameters[T0], first.points.mjd)
    if ((phase > _RISE[0]) & (phase < _RISE[1])).any():
        return first
    found = [first]
    for days in _OTHER_STARTS:
        start = model.average(first.parameters[T0] + days * (1 + model.z), first.parameters[MB])
        with suppress(Unfittable):
            rival = _from(start, model, points, phases)
            known = np.array([one.parameters[T0] for one in found])
            if np.abs(model.phases(rival.parameters[T0], known)).min() > _SAME_PEAK:
                best = rival if _handicap(model, rival, best, points) < 0 else best
                found.append(rival)
    handicaps = [(one, _handicap(model, one, best, points)) for one in found if one is not best]
    return _allowing_for(best, [pair for pair in handicaps if pair[1] < _CONTENDER])


def refit(model: Model, earlier: Fit) -> Fit:
    """The same points, under another source or calibration."""
    return _iterate(model, earlier.parameters, earlier.points, None)


def of_mean_supernova(model: Model, found: Fit) -> Fit:
    """The fit of the average supernova with no noise, on the same dates with the same errors.

    Another SALT surface is judged on this, because it also rescales x1 and c by a few per cent.
    Shifts that held the measured values would let a cosmological model gain likelihood by
    shrinking them.
    """
    parameters = model.average(found.parameters[T0], found.parameters[MB])
    points = replace(found.points, flux=model.flux_and_jacobian(parameters, found.points)[0])
    return _iterate(model, parameters, points, None)


def derivatives(model: Model, found: Fit) -> dict[str, np.ndarray]:
    """Of the parameters, by linear response: with a row for each band, or one for the dust."""
    flux, dust, shift = model.sensitivities(found.parameters, found.points)
    in_band = found.points.band == np.arange(len(model.bands))[:, None]
    # A rise in the model acts as a fall in the data.
    return {
        "zero_point": (in_band * LN_FLUX_PER_MAG * flux) @ found.gain.T,  # per observed magnitude
        "wavelength": -(in_band * shift) @ found.gain.T,  # per Å that the filter moves to the red
        "mw_ebv": -found.gain @ dust,  # per magnitude added to the E(B-V) that is assumed
    }
