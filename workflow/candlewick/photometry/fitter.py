"""The fit of a source to light curves: Gauss-Newton steps, under an iterated covariance.

Many light curves are fitted at once, each in a row of every array. One alone is a single row.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from candlewick.photometry.source import (
    LN_FLUX_PER_MAG,
    MB,
    OWN,
    T0,
    Model,
    Models,
    Points,
    Repeated,
)

_DATE_STEP = 2.0  # rest-frame days between trial dates
_REACH = (-40.0, 16.0)  # of the trial dates, about any significant point
_RIVAL = 0.9  # of what the best date explains, for another to be worth a try
_SIGNIFICANT = 30  # points
_LATE_DECLINE = 0.025  # mag a day, beyond the source's phases
_SLACK = 0.1  # of each flux and of its band's peak, so that no one point decides

_ROUNDS = 30  # of the covariance
_WINDOW_ROUNDS = 4  # after these, a point at the edge of the phases may not come and go
_STEPS = 40
_SHORTENINGS = 8  # of one step; after these the fit is at a kink of the interpolation
_SETTLED = 1e-4  # in chi-squared: a move of 0.01 sigma
_LONGEST_STEPS = (5.0, 1.0)  # of t0 and mB
_RISE = (-10.0, -2.0)  # rest-frame days; with no point here, the peak may have a rival
_OTHER_STARTS = (-10.0, -5.0, 5.0, 10.0)  # rest-frame days from the first solution
_SAME_PEAK = 1.0  # rest-frame days
_CONTENDER = 9.0  # in chi-squared: a solution that is less than 3 sigma worse than the best
_PROBE = 0.3  # in sigma: the step over which the Fisher matrix is differenced
_UNDETERMINED = "its points do not determine all the parameters"


class Unfittable(Exception):
    """Why one light curve has no fit. It stops no other."""


@dataclass(frozen=True)
class Fit:
    parameters: np.ndarray  # t0, mB, and the source's own
    covariance: np.ndarray
    chi2: float
    points: Points  # those that were fitted
    other_peaks: tuple[float, ...] = ()  # the t0 of solutions that are nearly as likely


@dataclass(frozen=True)
class Rows:
    """Arrays that share their first axis."""

    def take(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, one.name)[rows] for one in fields(self)))

    def put(self, rows: Any, other: Self) -> None:
        for one in fields(self):
            getattr(self, one.name)[rows] = getattr(other, one.name)


@dataclass(frozen=True)
class Fits(Rows):
    """As `Fit`, for many light curves."""

    parameters: np.ndarray
    covariance: np.ndarray
    chi2: np.ndarray
    used: np.ndarray  # whether each point was fitted
    other_peaks: np.ndarray  # filled up with NaN
    fault: np.ndarray  # why there is no fit, or ""

    @classmethod
    def at(cls, parameters: np.ndarray, points: Points) -> "Fits":
        """Before any step."""
        size, width = parameters.shape
        shapes = (size, width, width), (size,), (size, 1 + len(_OTHER_STARTS))
        covariance, chi2, peaks = (np.full(shape, np.nan) for shape in shapes)
        fault = np.full(size, "", object)
        return cls(parameters.copy(), covariance, chi2, points.is_real, peaks, fault)

    def only(self, points: Points) -> Fit:
        """The first, which is of these points."""
        if self.fault[0]:
            raise Unfittable(self.fault[0])
        peaks = tuple(self.other_peaks[0][np.isfinite(self.other_peaks[0])])
        used = points.take(self.used[0])
        return Fit(self.parameters[0], self.covariance[0], float(self.chi2[0]), used, peaks)


@dataclass(frozen=True)
class _Precision(Rows):
    """The inverse covariance of points that have their own variances and share a few modes.

    Woodbury's identity gives it without a matrix as large as the light curve.
    """

    scale: np.ndarray  # one over each point's own error
    modes: np.ndarray  # (mode, point), times `scale`
    core: np.ndarray

    @classmethod
    def of(cls, variance: np.ndarray, modes: np.ndarray) -> "_Precision":
        scale = 1 / np.sqrt(variance)
        modes = modes * scale[:, None]
        return cls(scale, modes, _inverse(np.eye(modes.shape[1]) + modes @ modes.mT))

    @classmethod
    def about(cls, spread: np.ndarray, points: Points) -> "_Precision":
        return cls.of(points.flux_err**2 + spread[:, 0] ** 2, spread[:, 1:])

    def times(self, vectors: np.ndarray) -> np.ndarray:
        scaled = vectors * self.scale[:, None]
        shared = scaled @ self.modes.mT @ self.core @ self.modes
        return np.asarray((scaled - shared) * self.scale[:, None])

    def products(self, vectors: np.ndarray) -> np.ndarray:
        """Of each pair of `vectors`."""
        return np.asarray(self.times(vectors) @ vectors.mT)

    def log_determinant(self) -> np.ndarray:
        own = np.log(np.where(self.scale > 0, self.scale, 1)).sum(axis=1)
        return np.asarray(2 * own + np.linalg.slogdet(self.core)[1])


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """NaN for one that is singular."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full_like(matrices, np.nan)
        return np.concatenate([_inverse(half) for half in np.array_split(matrices, 2)])


def guesses(model: Model, points: Points) -> list[np.ndarray]:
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


def _phases(models: Models, t0: np.ndarray, points: Points) -> np.ndarray:
    return np.asarray((points.mjd - t0[:, None]) / (1 + models.z[:, None]))


def _some(models: Models, points: Points, rows: np.ndarray) -> tuple[Models, Points]:
    """`rows` rise, so if there are as many as before they are all."""
    return (models, points) if len(rows) == len(points) else (models.take(rows), points.take(rows))


def _descend(
    models: Models, start: np.ndarray, points: Points, precision: _Precision
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parameters, their covariance and chi-squared."""

    def at(parameters: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The products of the residuals and of the derivatives."""
        some, own = _some(models, points, rows)
        vectors = some.fluxes(parameters, own)
        vectors[:, 0] = own.flux - vectors[:, 0]
        return (precision if own is points else precision.take(rows)).products(vectors)

    longest = np.array([*_LONGEST_STEPS, *models.source.longest_steps])
    parameters, products = start.copy(), at(start, np.arange(len(start)))
    steps, shortenings = np.zeros((2, len(start)))
    while True:
        covariance, gradient = _inverse(products[:, 1:, 1:]), products[:, 0, 1:]
        step = np.vecdot(covariance, gradient[:, None])
        has_tries = (steps < _STEPS) & (shortenings < _SHORTENINGS)
        if not len(rows := np.flatnonzero(has_tries & (np.vecdot(step, gradient) >= _SETTLED))):
            return parameters, covariance, products[:, 0, 0]
        shrink = np.maximum(1, np.abs(step / longest).max(axis=1)) * 3**shortenings
        trial = (parameters + step / shrink[:, None])[rows]
        found = at(trial, rows)
        is_better = found[:, 0, 0] < products[rows, 0, 0]
        moved = rows[is_better]
        parameters[moved], products[moved] = trial[is_better], found[is_better]
        steps[moved] += 1
        shortenings[rows] = (shortenings[rows] + 1) * ~is_better


def window(
    models: Models, t0: np.ndarray, points: Points, phases: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The points to fit, and any fault in them."""
    phase, grid = _phases(models, t0, points), models.source.phase
    kept = (phase >= max(phases[0], grid[0])) & (phase <= min(phases[1], grid[-1])) & points.is_real
    fewest = 3 + len(models.source.longest_steps)
    first = points.band[np.arange(len(kept)), kept.argmax(axis=1)]
    is_enough = (kept.sum(axis=1) >= fewest) & (kept & (points.band != first[:, None])).any(axis=1)
    fault = (
        f"fewer than {fewest} points, or than two bands, lie between days "
        f"{phases[0]:g} and {phases[1]:g}"
    )
    return kept, np.where(is_enough, "", fault)


def _iterate(
    models: Models, fits: Fits, points: Points, phases: tuple[float, float] | None
) -> Fits:
    """Carries on those `fits` that have no fault."""
    rows, largest = np.flatnonzero(fits.fault == ""), np.zeros(points.mjd.shape)
    for turn in range(_ROUNDS):
        if phases and turn < _WINDOW_ROUNDS:
            kept, fault = window(models, fits.parameters[:, T0], points, phases)
            fits.used[rows], fits.fault[rows] = kept[rows], fault[rows]
            rows = rows[fault[rows] == ""]
        if not len(rows):
            break
        some, own = _some(models, points, rows)
        start, own = fits.parameters[rows], own.where(fits.used[rows])
        spread = some.spread(start, own)
        variance, modes = own.flux_err**2 + spread[:, 0] ** 2, spread[:, 1:]
        if turn >= 2 * _WINDOW_ROUNDS:
            # The model's errors have jumps, about which a fit can swing for ever.
            shared, place = (modes**2).sum(axis=1), (rows, slice(variance.shape[1]))
            largest[place] = np.maximum(largest[place], variance + shared)
            variance = largest[place] - shared
        found, covariance, chi2 = _descend(some, start, own, _Precision.of(variance, modes))
        fits.parameters[rows], fits.covariance[rows], fits.chi2[rows] = found, covariance, chi2
        variances = np.linalg.diagonal(covariance)
        is_sound = np.isfinite(covariance).all(axis=(1, 2)) & (variances > 0).all(axis=1)
        fits.fault[rows[~is_sound]] = _UNDETERMINED
        rows = rows[is_sound & ~((found - start) ** 2 < _SETTLED * variances).all(axis=1)]
    fits.fault[rows] = "the fit does not settle"
    return fits


def _from(starts: np.ndarray, models: Models, points: Points, phases: tuple[float, float]) -> Fits:
    # The model's covariance scales with its flux, so it must first be near the data.
    fits = Fits.at(starts, points)
    kept, fits.fault[:] = window(models, starts[:, T0], points, phases)
    if len(rows := np.flatnonzero(fits.fault == "")):
        some, near = _some(models, points, rows)
        near = near.where(kept[rows])
        middle = (near.is_real.sum(axis=1, keepdims=True) - [1, 0]) // 2
        rising = np.sort(np.where(near.is_real, near.flux, np.inf))
        median = np.take_along_axis(rising, middle, axis=1).mean(axis=1, keepdims=True)
        variance = near.flux_err**2 + (0.05 * near.flux + 0.005 * median) ** 2
        rough = _Precision.of(variance, np.zeros_like(variance[:, None]))
        fits.parameters[rows] = _descend(some, starts[rows], near, rough)[0]
    return _iterate(models, fits, points, phases)


def _deviance(models: Models, parameters: np.ndarray, points: Points) -> np.ndarray:
    """-2 ln(probability). Chi-squared alone would favour a date where the model's errors are large.

    An odd supernova counts against a solution too.
    """
    precision = _Precision.about(models.spread(parameters, points), points)
    residual = points.flux[:, None] - models.fluxes(parameters, points)[:, :1]
    oddness = [models.source.oddness(one[OWN]) for one in parameters]
    return np.asarray(precision.products(residual)[:, 0, 0] - precision.log_determinant() + oddness)


def _handicaps(
    models: Models, rival: Fits, best: Fits, points: Points, wanted: np.ndarray
) -> np.ndarray:
    """On the points that either fits, as far as the source reaches for both.

    They are infinite for the rows that are not `wanted`.
    """
    found = np.full(len(wanted), np.inf)
    if len(rows := np.flatnonzero(wanted)):
        (models, points), rival, best = (
            _some(models, points, rows),
            rival.take(rows),
            best.take(rows),
        )
        earlier = np.minimum(rival.parameters[:, T0], best.parameters[:, T0])
        is_reached = _phases(models, earlier, points) <= models.source.phase[-1]
        shared = points.where((rival.used | best.used) & is_reached)
        found[rows] = _deviance(models, rival.parameters, shared)
        found[rows] -= _deviance(models, best.parameters, shared)
    return found


def mean_squared_miss(
    misses: np.ndarray, covariances: np.ndarray, handicaps: np.ndarray
) -> np.ndarray:
    """If each solution, on the first axis, is true as often as it is probable: by the height of
    its peak, which its handicap gives, and by its volume.
    """
    weights = np.exp((np.linalg.slogdet(covariances)[1] - handicaps) / 2)[..., None, None]
    spreads = covariances + misses[..., None] * misses[..., None, :]
    return np.asarray(np.nansum(weights * spreads, axis=0) / np.nansum(weights, axis=0))


def _among_rivals(models: Models, first: Fits, points: Points, phases: tuple[float, float]) -> Fits:
    """The most probable of the solutions from several dates. Its errors allow for the others."""
    every, stretch = np.arange(len(points)), 1 + models.z
    copies = np.tile(every, len(_OTHER_STARTS))
    starts = first.parameters[copies]
    starts[:, T0] += np.outer(_OTHER_STARTS, stretch).ravel()
    starts[:, OWN] = 0
    others = _from(starts, models.take(copies), points.take(copies), phases)
    found = [first, *map(others.take, np.arange(len(copies)).reshape(-1, len(every)))]
    dates = np.array([one.parameters[:, T0] for one in found])
    best, chosen = first.take(every), np.zeros(len(every), int)
    for at, rival in enumerate(found[1:], 1):
        is_new = np.nanmin(np.abs(dates[:at] - dates[at]), axis=0) > _SAME_PEAK * stretch
        is_new &= rival.fault == ""
        dates[at, ~is_new] = np.nan
        wins = _handicaps(models, rival, best, points, is_new) < 0
        best.put(wins, rival.take(wins))
        chosen[wins] = at
    is_other = np.isfinite(dates) & (np.arange(len(found))[:, None] != chosen)
    pairs = zip(found, is_other, strict=True)
    handicaps = np.array([_handicaps(models, one, best, points, rows) for one, rows in pairs])
    contends = handicaps < _CONTENDER
    handicaps[~contends], handicaps[chosen, every] = np.inf, 0
    misses = np.array([one.parameters for one in found]) - best.parameters
    covariance = mean_squared_miss(misses, np.array([one.covariance for one in found]), handicaps)
    return replace(best, covariance=covariance, other_peaks=np.where(contends, dates, np.nan).T)


@np.errstate(all="ignore")  # what is not finite becomes a fault
def fit_many(
    models: Models, starts: np.ndarray, points: Points, phases: tuple[float, float]
) -> Fits:
    """Where the rise was not observed, other dates than that of the start are tried too."""
    fits = _from(starts, models, points, phases)
    phase = _phases(models, fits.parameters[:, T0], points)
    has_rise = (fits.used & (phase > _RISE[0]) & (phase < _RISE[1])).any(axis=1)
    if len(rows := np.flatnonzero(~has_rise & (fits.fault == ""))):
        fits.put(rows, _among_rivals(models.take(rows), fits.take(rows), points.take(rows), phases))
    return fits


def fit_from(model: Model, start: np.ndarray, points: Points, phases: tuple[float, float]) -> Fit:
    return fit_many(Repeated(model), start[None], points.take(None), phases).only(points)


def fit(model: Model, points: Points, phases: tuple[float, float]) -> Fit:
    """From the best guess at the peak, or from the next if that fails."""
    faults = []
    for start in guesses(model, points):
        try:
            return fit_from(model, start, points, phases)
        except Unfittable as fault:
            faults.append(fault)
    raise faults[0] if faults else Unfittable("no flux is above zero")


def _again(model: Model, parameters: np.ndarray, points: Points) -> Fit:
    row = points.take(None)
    return _iterate(Repeated(model), Fits.at(parameters[None], row), row, None).only(points)


def refit(model: Model, earlier: Fit) -> Fit:
    """The same points, under another source or calibration."""
    return _again(model, earlier.parameters, earlier.points)


def of_mean_supernova(model: Model, found: Fit) -> Fit:
    """The fit of the average supernova with no noise, on the same dates with the same errors.

    Another SALT surface is judged on this, because it also rescales x1 and c by a few per cent.
    Shifts that held the measured values would let a cosmological model gain likelihood by
    shrinking them.
    """
    parameters = model.average(found.parameters[T0], found.parameters[MB])
    points = replace(found.points, flux=model.fluxes(parameters, found.points)[0])
    return _again(model, parameters, points)


def expected(
    models: Models, parameters: np.ndarray, points: Points, phases: tuple[float, float]
) -> Fits:
    """The fits of light curves that lie exactly on the models."""
    used, fault = window(models, parameters[:, T0], points, phases)
    covariance = Linear.of(models, parameters, points.where(used)).covariance
    fits = replace(Fits.at(parameters, points), covariance=covariance, used=used, fault=fault)
    return replace(fits, chi2=np.zeros(len(points)))


@dataclass(frozen=True)
class Linear:
    """Fits as linear in their data, near some parameters."""

    models: Models
    parameters: np.ndarray
    points: Points
    fluxes: np.ndarray
    spread: np.ndarray
    precision: _Precision
    covariance: np.ndarray
    gain: np.ndarray  # (parameter, point): the parameters' response to a change in the data

    @classmethod
    def of(cls, models: Models, parameters: np.ndarray, points: Points) -> "Linear":
        fluxes, spread = models.fluxes(parameters, points), models.spread(parameters, points)
        precision = _Precision.about(spread, points)
        weighted = precision.times(fluxes[:, 1:])
        covariance = _inverse(weighted @ fluxes[:, 1:].mT)
        gain = covariance @ weighted
        return cls(models, parameters, points, fluxes, spread, precision, covariance, gain)

    @classmethod
    def of_one(cls, model: Model, found: Fit) -> "Linear":
        return cls.of(Repeated(model), found.parameters[None], found.points.take(None))

    def shifts(self) -> np.ndarray:
        """The likelihood's mean less its peak, to leading order in the errors.

        A fainter supernova has larger errors, so the likelihood is skewed. With g the Fisher
        matrix and C its inverse, the shift is -C_lk (C_ij d_k g_ij + 2 C_ij d_i g_jk) / 4.
        """
        slopes = np.stack(list(map(self._fisher_slope, range(self.parameters.shape[1]))), axis=1)
        pull = np.einsum("nij,nkij->nk", self.covariance, slopes)
        pull += 2 * np.einsum("nij,nijk->nk", self.covariance, slopes)
        return np.asarray(-np.vecdot(self.covariance, pull[:, None]) / 4 + self._of_spread())

    def dust_responses(self, through_z: np.ndarray | float = 0.0) -> np.ndarray:
        """The change in the parameters for a unit of E(B-V) in the host.

        Dust is not SALT's colour law, so it also moves a fitted redshift: `through_z` adds that.
        """
        change = self.models.by_host_dust(self.parameters, self.points)
        return np.asarray(np.vecdot(self.gain + through_z, change[:, None]))

    def _fisher_slope(self, at: int) -> np.ndarray:
        """By one parameter, under a fixed covariance of the points."""
        if at == MB:
            return np.asarray(2 * LN_FLUX_PER_MAG * self.precision.products(self.fluxes[:, 1:]))
        step = np.zeros_like(self.parameters)
        step[:, at] = _PROBE * np.sqrt(self.covariance[:, at, at])
        above, below = (
            self.precision.products(self.models.fluxes(moved, self.points)[:, 1:])
            for moved in (self.parameters + step, self.parameters - step)
        )
        return np.asarray((above - below) / (2 * step[:, at, None, None]))

    def _of_spread(self) -> np.ndarray:
        """The source's own scatter grows with its flux, and so is no larger in the magnitudes of
        a fainter supernova. This is the divergence of C that follows.

        The shared modes follow each point's flux. A point's own variance is taken to follow the
        magnitude alone, since the error maps jump where the flux is near zero.
        """
        flux, slopes = self.fluxes[:, :1], self.fluxes[:, 1:]
        relative = np.divide(slopes, flux, out=np.zeros_like(slopes), where=flux != 0)
        own, modes = self.spread[:, :1], self.spread[:, 1:]
        shared = self.gain @ modes.mT @ modes
        found = np.vecdot(self.gain, (relative * shared).sum(axis=1, keepdims=True))
        found += np.vecdot(shared, (relative * self.gain).sum(axis=1, keepdims=True))
        of_own = np.vecdot(self.gain * own**2, self.gain[:, MB, None])
        return np.asarray(found + 2 * LN_FLUX_PER_MAG * of_own)


def derivatives(model: Model, found: Fit, gain: np.ndarray) -> dict[str, np.ndarray]:
    """Of the parameters, by linear response: with a row for each band, or one for the dust."""
    flux, dust, shift = model.sensitivities(found.parameters, found.points)
    in_band = found.points.band == np.arange(len(model.bands))[:, None]
    # A rise in the model acts as a fall in the data.
    return {
        "zero_point": (in_band * LN_FLUX_PER_MAG * flux) @ gain.T,  # per observed magnitude
        "wavelength": -(in_band * shift) @ gain.T,  # per Å that the filter moves to the red
        "mw_ebv": -gain @ dust,  # per magnitude added to the E(B-V) that is assumed
    }
