"""Light curves whose redshift is uncertain: their SALT fits and evidence at a range of redshifts.

A light curve keeps the same points at every redshift, or its evidence could not be compared. The
host's redshift chooses them. Had the light curve chosen, a band would be dropped most often when
its own noise pointed to a high redshift, which would bias the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from candlewick.cosmology import external_variance
from candlewick.data.columns import SCANNED
from candlewick.data.redshifts import Curves, Hosts, scan_column
from candlewick.photometry import fitter
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.salt.surface import Surface
from candlewick.photometry.salt.tabulated import Tabulated
from candlewick.photometry.source import MB, OWN, T0, Points

PARAMETERS = ("t0", "mb", "x1", "c")
UNCOVERED = 0.01  # the share of a band that may lie beyond the surface's wavelengths
NODES = 20
COLUMNS = tuple(scan_column(name, node + 1) for node in range(NODES) for name in SCANNED)
PROBE = 0.003  # the step in z over which a flux is differenced
REDSHIFTS = (0.01, 3.5)  # the widest search

# In ln(1 + z):
_STEP = 0.06  # of the first search
_SMOOTH = 0.04  # the longest scale on which a fit is trusted to change
_NARROWEST_HOST = 0.01  # so that the search cannot step over one
_FAR = 0.15  # from the redshift that chose the points; beyond it they are chosen again

_WRONG_HOSTS = 0.03
_NEGLIGIBLE = 12.0  # in ln(probability)
_HALVINGS, _ROUGH = 10, 0.1  # the most nodes to add, and the error in ln(evidence) that earns one
_TURNS, _SETTLED = 10, 0.01  # of a fit; in chi-squared
_LONGEST_STEPS = (5.0, 1.0, 2.0, 0.5)
_WIDEST = ((-8.0, -1.0), (8.0, 2.5))  # x1 and c, lest a hopeless fit start the next one
# A population that is broader than any real one: Student's t, with two widths of colour.
_X1_WIDTH, _C_WIDTHS, _FREEDOM = 1.2, (0.1, 0.15), 6


def usable_bands(
    surface: Surface, bands: Sequence[Bandpass], ends: tuple[float, float], z: np.ndarray
) -> np.ndarray:
    """(supernova, band): whether its mean in the rest frame lies between `ends`, on the surface."""
    usable, reach = [], surface.wavelength[[0, -1]]
    for band in bands:
        shares = np.cumsum(band.response) / band.response.sum()
        blue, red = (np.interp(end * (1 + z), band.wavelength, shares) for end in reach)
        rest = band.mean_wavelength / (1 + z)
        usable.append((rest >= ends[0]) & (rest <= ends[1]) & (blue + 1 - red <= UNCOVERED))
    return np.transpose(usable)


def described(parameters: np.ndarray, covariance: np.ndarray) -> dict[str, np.ndarray]:
    """Fits, under the names of a catalogue's columns."""
    found: dict[str, np.ndarray] = {}
    for at, name in enumerate(PARAMETERS):
        found |= {name: parameters[..., at], f"{name}_err": np.sqrt(covariance[..., at, at])}
    for (i, first), (j, second) in combinations(list(enumerate(PARAMETERS))[MB:], 2):
        found[f"cov_{first}_{second}"] = covariance[..., i, j]
    return found


@dataclass(frozen=True)
class Batch:
    """Light curves in the same bands, with a row for each."""

    surface: Surface
    bands: tuple[Bandpass, ...]
    rest_wavelengths: tuple[float, float]
    phases: tuple[float, float]
    points: Points
    # z and z_hel, which are the host's; mw_ebv and mw_ebv_err; and the columns that `Hosts` reads.
    known: pd.DataFrame

    def take(self, rows: np.ndarray) -> "Batch":
        return replace(self, points=self.points.take(rows), known=self.known.iloc[rows])

    def only(self, kept: np.ndarray) -> "Batch":
        return replace(self, points=self.points.where(kept))

    def z_hel(self, z: np.ndarray) -> np.ndarray:
        return np.asarray((1 + z) * (1 + self.known["z_hel"]) / (1 + self.known["z"]) - 1)

    def models(self, z: np.ndarray) -> Tabulated:
        dust = self.known["mw_ebv"].to_numpy(), self.known["mw_ebv_err"].to_numpy()
        return Tabulated.of(self.surface, self.bands, self.z_hel(z), *dust)

    def in_bands(self, z: np.ndarray) -> np.ndarray:
        """The points whose bands are fitted at these redshifts."""
        usable = usable_bands(self.surface, self.bands, self.rest_wavelengths, self.z_hel(z))
        return np.asarray(np.take_along_axis(usable, self.points.band, 1) & self.points.is_real)

    def reach(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest redshift at which each has two bands to fit."""
        low, high = np.log1p(REDSHIFTS)
        z = np.expm1(np.arange(low, high, _NARROWEST_HOST))
        usable = usable_bands(self.surface, self.bands, self.rest_wavelengths, z)
        band = np.where(self.points.is_real, self.points.band, -1)
        has = (band[..., None] == np.arange(len(self.bands))).any(axis=1)
        enough = has.astype(int) @ usable.T > 1
        return z[enough.argmax(axis=1)], z[::-1][enough[:, ::-1].argmax(axis=1)]

    def within_reach(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(np.clip(z, *self.reach()))


@dataclass(frozen=True)
class Nodes(fitter.Rows):
    """Fits at fixed redshifts. NaN stands for none."""

    z: np.ndarray
    log_evidence: np.ndarray
    parameters: np.ndarray
    covariance: np.ndarray

    @classmethod
    def blank(cls, *shape: int) -> "Nodes":
        return cls(*(np.full((*shape, *more), np.nan) for more in ((), (), (4,), (4, 4))))

    def columns(self) -> dict[str, np.ndarray]:
        """One for each of `SCANNED`."""
        found = vars(self) | described(self.parameters, self.covariance)
        return {name: found[name] for name in SCANNED}

    def in_order(self) -> "Nodes":
        """Each supernova's, by rising redshift."""
        return self.take((np.arange(len(self.z))[:, None], np.argsort(self.z, axis=1)))

    def log_population(self) -> np.ndarray:
        x1, c = np.moveaxis(self.parameters[..., OWN], -1, 0)
        errors = np.moveaxis(np.linalg.diagonal(self.covariance)[..., OWN], -1, 0)
        of_x1, of_c = _X1_WIDTH**2 + errors[0], np.add.outer(np.square(_C_WIDTHS), errors[1])
        distance = x1**2 / of_x1 + c**2 / np.where(c < 0, *of_c)
        volume = np.sqrt(of_x1) * np.sqrt(of_c).sum(axis=0)
        return np.asarray(-(_FREEDOM / 2 + 1) * np.log1p(distance / _FREEDOM) - np.log(volume))


@np.errstate(all="ignore")
def fits_at(
    batch: Batch, z: np.ndarray, start: np.ndarray, best: np.ndarray | None = None
) -> Nodes:
    """To all the batch's points. A fit far below the `best` evidence may stop early.

    The evidence is the likelihood's integral over the four parameters, by Laplace's method. Its
    prior is flat in the observer's t0, which leaves the dilation of time to the rate of supernovae.
    """
    found, models, points = Nodes.blank(len(z)), batch.models(z), batch.points
    rows, parameters = np.arange(len(z)), start.copy()
    for turn in range(_TURNS):
        parameters[:, OWN] = np.clip(parameters[:, OWN], *_WIDEST)
        linear = fitter.Linear.of(models, parameters, points)
        residual = (points.flux - linear.fluxes[:, 0])[:, None]
        step, chi2 = np.vecdot(linear.gain, residual), linear.precision.products(residual)[:, 0, 0]
        fall = linear.precision.products(step[:, None] @ linear.fluxes[:, 1:])[:, 0, 0]
        volume = linear.precision.log_determinant() + np.linalg.slogdet(linear.covariance)[1]
        share = 1 / np.maximum(1, np.abs(step / _LONGEST_STEPS).max(axis=1))
        share *= 1 if turn < _TURNS // 3 else 0.5  # by now it is swinging about the answer
        evidence = (volume - chi2 + fall * share * (2 - share)) / 2
        parameters = parameters + share[:, None] * step
        is_sound = np.isfinite(evidence) & (np.linalg.diagonal(linear.covariance) > 0).all(axis=1)
        found.put(
            rows[is_sound], Nodes(z[rows], evidence, parameters, linear.covariance).take(is_sound)
        )
        slack = 0 if best is None else np.fmax(best[rows] - evidence - _NEGLIGIBLE / 2, 0)
        if not len(left := np.flatnonzero(is_sound & (fall > _SETTLED + slack**2 / 50))):
            break
        rows, parameters = rows[left], parameters[left]
        models, points = models.take(left), points.take(left)
    return found


def gain_through_redshift(
    linear: fitter.Linear, by_z: np.ndarray, host_error: np.ndarray
) -> np.ndarray:
    """What to add to a fit's gain, since a change in the fluxes also moves the redshift.

    It is the change in the parameters that does the same to the Hubble diagram at a fixed redshift.
    That is exact where the scan is linear and its evidence Gaussian. `by_z` is the fluxes' slope.
    """
    drift = -np.vecdot(linear.gain, by_z[:, None])  # of the fit, with z
    own = by_z[:, None] + drift[:, None] @ linear.fluxes[:, 1:]  # what no parameter can mimic
    weighted = linear.precision.times(own)
    of_z = weighted / (weighted @ own.mT + host_error[:, None, None] ** -2)
    drift[:, MB] -= external_variance(linear.models.z, 1, 0, 0) ** 0.5
    return np.asarray(drift[..., None] * of_z)


class _Search:
    """The nodes of a batch: even steps from `z` to both ends, and then more where they matter."""

    def __init__(self, batch: Batch, z: np.ndarray, start: np.ndarray, top: np.ndarray) -> None:
        self._batch, self._every = batch, np.arange(len(z))
        self._ends = np.full(len(z), np.log1p(REDSHIFTS[0])), np.log1p(top) + _FAR
        hosts = Hosts.of(batch.known)
        least = _NARROWEST_HOST * (1 + hosts.centre)
        self._hosts = replace(hosts, error=np.maximum(hosts.error, least))
        most = int((np.log1p(REDSHIFTS[1]) + _FAR) / _STEP) + 3 + _HALVINGS
        self.nodes = Nodes.blank(len(z), most)
        first = self._add(self._every, np.log1p(z), start)
        for end in self._ends:
            self._walk(np.log1p(z), np.where(np.isnan(first), start, first), end)
        for _ in range(_HALVINGS):
            self._halve()
        self.nodes = self.nodes.in_order()

    def _add(self, rows: np.ndarray, at: np.ndarray, start: np.ndarray) -> np.ndarray:
        best = np.fmax.reduce(self.nodes.log_evidence[rows], axis=1)
        found = fits_at(self._batch.take(rows), np.expm1(at), start, best)
        self.nodes.put((rows, np.isnan(self.nodes.z[rows]).argmax(axis=1)), found)
        return found.parameters

    def _walk(self, at: np.ndarray, start: np.ndarray, end: np.ndarray) -> None:
        at, start = at.copy(), start.copy()
        while len(rows := np.flatnonzero(np.abs(end - at) > _NARROWEST_HOST / 2)):
            at[rows] += np.clip(end - at, -_STEP, _STEP)[rows]
            found = self._add(rows, at[rows], start[rows])
            start[rows] = np.where(np.isnan(found), start[rows], found)

    def _log_host(self, z: np.ndarray) -> np.ndarray:
        anywhere = _WRONG_HOSTS / np.expm1(self._ends[1])[:, None]
        return np.asarray(np.log(self._hosts.density(z) + anywhere))

    def _log_posterior(self) -> np.ndarray:
        """At the nodes, and 0 at the best."""
        found = self.nodes.log_evidence + self.nodes.log_population() + self._log_host(self.nodes.z)
        return np.asarray(found - np.fmax.reduce(found, axis=1, keepdims=True))

    def _halve(self) -> None:
        """The gap where the error of interpolation matters most. Tails count for more than their
        share, since the brightness may yet favour them.
        """
        nodes = self.nodes = self.nodes.in_order()
        at, height = np.log1p(nodes.z), self._log_posterior()
        gaps = np.diff(at)
        bend = np.abs(
            2 * np.diff(np.diff(nodes.log_evidence) / gaps) / (gaps[:, 1:] + gaps[:, :-1])
        )
        bend = np.pad(np.fmax(bend, _SMOOTH**-2), ((0, 0), (1, 1)))
        error = np.maximum(bend[:, 1:], bend[:, :-1]) * gaps**2 / 8
        need = np.nan_to_num(error * np.exp(np.maximum(height[:, 1:], height[:, :-1]) / 4))
        if len(rows := np.flatnonzero(need.max(axis=1) > _ROUGH)):
            pair = rows[:, None], need[rows].argmax(axis=1)[:, None] + [0, 1]
            self._add(rows, at[pair].mean(axis=1), nodes.parameters[pair].mean(axis=1))

    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        """Moves the best node to the top of a parabola. Returns its place, and the posterior's
        standard deviation.
        """
        z, height = self.nodes.z, self._log_posterior()
        best = np.nan_to_num(height, nan=-np.inf).argmax(axis=1)
        three = self._every[:, None], best[:, None] + [-1, 0, 1]  # past either end lies NaN
        slopes, middles = (
            np.diff(height[three]) / np.diff(z[three]),
            z[three][:, :2] + np.diff(z[three]) / 2,
        )
        top = middles[:, 0] - slopes[:, 0] * np.diff(middles)[:, 0] / np.diff(slopes)[:, 0]
        if len(rows := np.flatnonzero(np.isfinite(top))):
            found = fits_at(
                self._batch.take(rows), top[rows], self.nodes.parameters[rows, best[rows]]
            )
            is_sound = np.isfinite(found.z)
            self.nodes.put((rows[is_sound], best[rows[is_sound]]), found.take(is_sound))

        shares = (np.arange(4) + 0.5) / 4
        fine = (z[:, :-1, None] + np.diff(z)[..., None] * shares).reshape(len(z), -1)
        own = Curves(z, fine)(self.nodes.log_evidence + self.nodes.log_population())[0]
        own += self._log_host(fine)
        mass = np.exp(own - np.fmax.reduce(own, axis=1, keepdims=True)) * np.diff(z).repeat(
            4, axis=1
        )
        mass /= np.nansum(mass, axis=1, keepdims=True)
        mean = np.nansum(mass * fine, axis=1, keepdims=True)
        return best, np.sqrt(np.nansum(mass * (fine - mean) ** 2, axis=1))

    def kept(self) -> Nodes:
        """Those that matter, and their neighbours."""
        height = np.pad(self._log_posterior(), ((0, 0), (1, 1)), constant_values=np.nan)
        near = np.fmax(np.fmax(height[:, :-2], height[:, 2:]), height[:, 1:-1])
        near[np.isnan(self.nodes.z)] = np.nan
        chosen = self._every[:, None], np.argsort(-near, axis=1, kind="stable")[:, :NODES]
        nodes, is_idle = self.nodes.take(chosen), ~(near[chosen] > -_NEGLIGIBLE)
        nodes.put(is_idle, Nodes.blank())
        highest = np.fmax.reduce(nodes.log_evidence, axis=1, keepdims=True)
        return replace(nodes, log_evidence=nodes.log_evidence - highest).in_order()


@dataclass(frozen=True)
class Scan(fitter.Rows):
    """Of each light curve in a batch."""

    z: np.ndarray  # the most probable, whatever the brightness; NaN if no fit was found
    z_err: np.ndarray
    parameters: np.ndarray  # at z
    used: np.ndarray  # whether each point was fitted
    table: np.ndarray  # the values of `COLUMNS`


def _about(batch: Batch, z: np.ndarray, start: np.ndarray) -> Scan:
    """With the points that a fit at `z` takes."""
    models, in_bands = batch.models(z), batch.in_bands(z)
    points = replace(batch.points, flux_err=np.where(in_bands, batch.points.flux_err, np.inf))
    first = fitter.fit_many(models, start, points, batch.phases)
    start = np.where((first.fault == "")[:, None], first.parameters, start)
    used, fault = fitter.window(models, start[:, T0], points, batch.phases)
    search = _Search(batch.only(used), z, start, batch.reach()[1])
    place, error = search.peak()
    best, columns = search.nodes.take((np.arange(len(z)), place)), search.kept().columns()
    table = np.stack(list(columns.values()), axis=-1).reshape(len(z), -1)
    is_found = (fault == "") & (np.isfinite(columns["z"]).sum(axis=1) > 1)
    return Scan(np.where(is_found, best.z, np.nan), error, best.parameters, used, table)


@np.errstate(all="ignore")
def scan(batch: Batch, start: np.ndarray) -> Scan:
    """`start` holds a guess at each one's parameters."""
    z = batch.within_reach(batch.known["z"].to_numpy())
    found = _about(batch, z, start)
    better = batch.within_reach(found.z)
    if len(rows := np.flatnonzero(np.abs(np.log1p(better) - np.log1p(z)) > _FAR)):
        found.put(rows, _about(batch.take(rows), better[rows], found.parameters[rows]))
    return found
