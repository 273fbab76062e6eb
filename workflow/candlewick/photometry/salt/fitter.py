"""The fit of one light curve: Gauss-Newton steps, under a model covariance that is iterated."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from candlewick.photometry.salt import peak
from candlewick.photometry.salt.model import LN_FLUX_PER_MAG, MB, T0, X1, C, Model, Points

_FEWEST_POINTS = 5
_ROUNDS = 30  # of the covariance
_WINDOW_ROUNDS = 4  # after these, a point at the edge of the phases may not come and go
_STEPS = 40
_SETTLED = 1e-4  # in chi-squared: a move of 0.01 sigma
_LONGEST_STEP = np.array([5.0, 1.0, 2.0, 0.5])
_RISE = (-10.0, -2.0)  # rest-frame days; with no point here, the peak may have a rival
_OTHER_STARTS = (-10.0, -5.0, 5.0, 10.0)  # rest-frame days from the first solution
_SAME_PEAK = 1.0  # rest-frame days
_CONTENDER = 9.0  # in chi-squared: a solution that is less than 3 sigma worse than the best
_BLUE_SPREAD = 0.1  # of c, among normal supernovae; that of x1 is 1


class Unfittable(Exception):
    """Why one light curve has no fit. It stops no other."""


@dataclass(frozen=True)
class Fit:
    parameters: np.ndarray  # t0, mB, x1, c
    covariance: np.ndarray
    chi2: float
    points: Points  # those that were fitted
    gain: np.ndarray  # (parameter, point): the parameters' response to a change in the data
    other_peaks: tuple[float, ...] = ()  # the t0 of solutions that are nearly as likely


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

    parameters, (residual, jacobian, chi2) = start, at(start)
    for _ in range(_STEPS):
        try:
            covariance = np.linalg.inv(jacobian.T @ jacobian)
        except np.linalg.LinAlgError:
            raise Unfittable("its points do not determine all four parameters") from None
        gradient = residual @ jacobian
        step = covariance @ gradient
        if step @ gradient < _SETTLED:
            break
        step /= max(1, np.abs(step / _LONGEST_STEP).max())
        for _ in range(8):
            if (trial := at(parameters + step))[2] < chi2:
                break
            step /= 3
        else:
            break  # at a kink of the interpolation
        parameters, (residual, jacobian, chi2) = parameters + step, trial
    return Fit(parameters, covariance, chi2, points, covariance @ jacobian.T @ whiten)


def _window(model: Model, t0: float, points: Points, phases: tuple[float, float]) -> np.ndarray:
    phase, grid = model.phases(t0, points.mjd), model.surface.phase
    kept = (phase >= max(phases[0], grid[0])) & (phase <= min(phases[1], grid[-1]))
    if kept.sum() < _FEWEST_POINTS or len(np.unique(points.band[kept])) < 2:
        raise Unfittable(
            f"fewer than {_FEWEST_POINTS} points, or than two bands, lie between days "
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
            raise Unfittable("its points do not determine all four parameters")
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
    for start in peak.guesses(model, points):
        try:
            return _from(start, model, points, phases)
        except Unfittable as reason:
            reasons.append(reason)
    raise reasons[0] if reasons else Unfittable("no flux is above zero")


def _deviance(model: Model, parameters: np.ndarray, points: Points) -> float:
    """-2 ln(probability). Chi-squared alone would favour a date where the model's errors are large.

    Odd stretches and blue colours count against a solution. Red ones do not, as dust makes them.
    """
    whiten = _whitener(model.covariance(parameters, points))
    residual = whiten @ (points.flux - model.flux_and_jacobian(parameters, points)[0])
    oddness = parameters[X1] ** 2 + (min(parameters[C], 0) / _BLUE_SPREAD) ** 2
    return float(residual @ residual - 2 * np.log(np.diag(whiten)).sum() + oddness)


def _handicap(model: Model, rival: Fit, best: Fit, points: Points) -> float:
    """On the points that either fits, as far as the surface reaches for both."""
    fitted = np.isin(points.mjd, np.r_[rival.points.mjd, best.points.mjd])
    earlier = min(rival.parameters[T0], best.parameters[T0])
    shared = points.take(fitted & (model.phases(earlier, points.mjd) <= model.surface.phase[-1]))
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
        start = np.array([first.parameters[T0] + days * (1 + model.z), first.parameters[MB], 0, 0])
        with suppress(Unfittable):
            rival = _from(start, model, points, phases)
            known = np.array([one.parameters[T0] for one in found])
            if np.abs(model.phases(rival.parameters[T0], known)).min() > _SAME_PEAK:
                best = rival if _handicap(model, rival, best, points) < 0 else best
                found.append(rival)
    handicaps = [(one, _handicap(model, one, best, points)) for one in found if one is not best]
    return _allowing_for(best, [pair for pair in handicaps if pair[1] < _CONTENDER])


def refit(model: Model, earlier: Fit) -> Fit:
    """The same points, under another surface or calibration."""
    return _iterate(model, earlier.parameters, earlier.points, None)


def of_mean_supernova(model: Model, found: Fit) -> Fit:
    """The fit of a supernova with x1 = c = 0 and no noise, on the same dates with the same errors.

    Another surface is judged on this, because it also rescales x1 and c by a few per cent. Shifts
    that held the measured values would let a cosmological model gain likelihood by shrinking them.
    """
    parameters = np.array([found.parameters[T0], found.parameters[MB], 0, 0])
    points = replace(found.points, flux=model.flux_and_jacobian(parameters, found.points)[0])
    return _iterate(model, parameters, points, None)


@dataclass(frozen=True)
class Derivatives:
    """Of t0, mB, x1 and c, by linear response."""

    zero_points: np.ndarray  # (band, parameter), per magnitude added to the observed ones
    wavelengths: np.ndarray  # (band, parameter), per Å that the filter moves to the red
    mw_ebv: np.ndarray  # per magnitude added to the E(B-V) that is assumed


def derivatives(model: Model, found: Fit) -> Derivatives:
    flux, dust, shift = model.sensitivities(found.parameters, found.points)
    in_band = found.points.band == np.arange(len(model.bands))[:, None]
    # A rise in the model acts as a fall in the data.
    return Derivatives(
        zero_points=(in_band * LN_FLUX_PER_MAG * flux) @ found.gain.T,
        wavelengths=-(in_band * shift) @ found.gain.T,
        mw_ebv=-found.gain @ dust,
    )
