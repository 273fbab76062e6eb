"""A source of light, and its fluxes in one supernova's bands with their derivatives and covariance.

Each band is first turned into weights on the source's own wavelengths. One matrix product then
gives every band at every tabulated phase, and only the phase is left to interpolate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Protocol

import numpy as np

from candlewick.photometry.bandpass import Bandpass, dimming
from candlewick.photometry.dust import DustLaw, host_dimming
from candlewick.photometry.light_curves import LightCurve

LN_FLUX_PER_MAG = -0.4 * np.log(10)
# A model's parameters are the date of maximum, the magnitude, and then the source's own.
T0, MB, OWN = 0, 1, slice(2, None)
# Powers of the position within a cell -> the weights of its four neighbours.
_CUBIC = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
_LINEAR = np.array([[0.0, 1, 0, 0], [0, -1, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
_POWERS = np.arange(4)


@dataclass(frozen=True)
class Scatter:
    """How real supernovae differ from a source, relative to its flux."""

    of_bands: np.ndarray  # the dispersion that all the points of each band share
    # The source's own parameters, and each point's phase and band -> its unshared variance.
    variance: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Source(Protocol):
    """A rest-frame spectrum that changes with phase, and with any parameters of its own.

    These are all zero for the average supernova. `weights` have a column for each integral, and a
    row for each of `wavelength[reach]`.
    """

    @property
    def phase(self) -> np.ndarray:
        """Evenly spaced days from maximum."""

    @property
    def wavelength(self) -> np.ndarray:
        """Rising, in Å."""

    @property
    def longest_steps(self) -> Sequence[float]:
        """For each of its own parameters, the most that one step of a fit may change it by."""

    def fluxes(self, own: np.ndarray, weights: np.ndarray, reach: slice) -> np.ndarray:
        """At magnitude 0: (the flux and then its derivative by each of `own`, phase, column)."""

    def scatter(
        self, bands: Sequence[Bandpass], z: float, weights: np.ndarray, reach: slice
    ) -> Scatter:
        """`weights` are those of the bands, without dust."""

    def oddness(self, own: np.ndarray) -> float:
        """-2 ln(probability) among real supernovae, which chooses between rival solutions."""


@dataclass(frozen=True)
class MilkyWay:
    """The dust along one line of sight."""

    ebv: float = 0.0
    ebv_err: float = 0.0
    law: DustLaw = DustLaw("F99")  # noqa: RUF009 (it is frozen)


@dataclass(frozen=True)
class Points:
    """A light curve as a `Model` takes it, or many in rows, which infinite errors fill up."""

    mjd: np.ndarray
    band: np.ndarray  # positions among the model's bands
    flux: np.ndarray
    flux_err: np.ndarray

    @classmethod
    def of(cls, curve: LightCurve, labels: Sequence[str]) -> "Points":
        """Its points in the bands of these `labels`."""
        point, band = np.nonzero(curve.band[:, None] == np.array(labels))
        return cls(curve.mjd[point], band, curve.flux[point], curve.flux_err[point])

    @classmethod
    def stacked(cls, each: Sequence["Points"]) -> "Points":
        """Many light curves in rows. The last point of a short one is repeated, with no weight."""
        sizes = np.array(list(map(len, each)))[:, None]
        places = np.arange(sizes.max())
        whole = cls(*map(np.concatenate, zip(*(vars(one).values() for one in each), strict=True)))
        rows = whole.take(sizes.cumsum(axis=0) - sizes + np.minimum(places, sizes - 1))
        return replace(rows, flux_err=np.where(places < sizes, rows.flux_err, np.inf))

    def __len__(self) -> int:
        return len(self.mjd)

    def take(self, kept: Any) -> "Points":
        """What that index picks of each array."""
        return Points(self.mjd[kept], self.band[kept], self.flux[kept], self.flux_err[kept])

    @property
    def is_real(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.flux_err))

    def where(self, kept: np.ndarray) -> "Points":
        """Of many light curves: the points of a mask, in rows no longer than they need be."""
        order = np.argsort(~kept, axis=1, kind="stable")[:, : kept.sum(axis=1).max(initial=1)]
        masked = replace(self, flux_err=np.where(kept, self.flux_err, np.inf))
        return masked.take((np.arange(len(kept))[:, None], order))


class Models(Protocol):
    """A source in many light curves at once. Every argument and result has a row for each."""

    @property
    def source(self) -> Source: ...

    @property
    def z(self) -> np.ndarray: ...

    def take(self, rows: np.ndarray) -> "Models": ...

    def fluxes(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """As `Model.fluxes`."""

    def spread(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """As `Model.spread`."""

    def by_host_dust(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """As `Model.by_host_dust`."""


class Model:
    """A source at the heliocentric redshift `z`, seen through the Milky Way and some bands."""

    def __init__(self, source: Source, bands: Sequence[Bandpass], z: float, dust: MilkyWay) -> None:
        self.source, self.bands, self.z, self.dust = source, bands, z, dust
        weights = np.stack([self._weights(band) for band in bands], axis=-1)
        seen = np.flatnonzero(weights[0].any(axis=1))
        self._reach = slice(seen[0], seen[-1] + 1)
        self._flux, self._dust, self._shift, bare = weights[:, self._reach]
        self._scatter = source.scatter(bands, z, bare, self._reach)

    def _weights(self, band: Bandpass) -> np.ndarray:
        """For the flux, its derivatives by E(B-V) and by a filter's shift, and without dust."""
        per_ebv = dimming(band, self.dust.law)
        dimmed = np.exp(self.dust.ebv * per_ebv)
        flux = band.response * dimmed
        rows = np.array([flux, flux * per_ebv, band.response_slope * dimmed, band.response])
        return band.weights(self.source.wavelength, self.z, rows)

    def average(self, t0: float = 0.0, magnitude: float = 0.0) -> np.ndarray:
        """The parameters of the average supernova."""
        return np.array([t0, magnitude, *(0.0 for _ in self.source.longest_steps)])

    def phases(self, t0: float, mjd: np.ndarray) -> np.ndarray:
        return (mjd - t0) / (1 + self.z)

    def _tables(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        amplitude = np.exp(LN_FLUX_PER_MAG * parameters[MB])
        return np.asarray(amplitude * self.source.fluxes(parameters[OWN], weights, self._reach))

    def light_curves(self, parameters: np.ndarray) -> np.ndarray:
        """(phase, band), at the source's phases."""
        return np.asarray(self._tables(parameters, self._flux)[0])

    def fluxes(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """Rows of the points' fluxes, and then of their derivatives by each parameter."""
        rows, weights, slopes = stencil(self.source.phase, self.phases(parameters[T0], points.mjd))
        near = self._tables(parameters, self._flux)[:, rows, points.band[:, None]]
        flux, *by_own = np.vecdot(near, weights)
        by_date = -np.vecdot(near[0], slopes) / (1 + self.z)
        return np.array([flux, by_date, LN_FLUX_PER_MAG * flux, *by_own])

    def _at(self, parameters: np.ndarray, points: Points, *weights: np.ndarray) -> np.ndarray:
        """A row of the points' fluxes for each set of weights."""
        rows, shares, _ = stencil(self.source.phase, self.phases(parameters[T0], points.mjd))
        table = self._tables(parameters, np.hstack(weights))[0]
        columns = points.band[:, None] + len(self.bands) * np.arange(len(weights))[:, None, None]
        return np.asarray(np.vecdot(table[rows, columns], shares))

    def sensitivities(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """Rows of the flux, and of its change for E(B-V) = 1 and for a filter's shift of 1 Å."""
        return self._at(parameters, points, self._flux, self._dust, self._shift)

    def by_host_dust(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """The derivative of the fluxes by the E(B-V) of the host."""
        per_ebv = host_dimming(self.source.wavelength[self._reach])
        return np.asarray(self._at(parameters, points, self._flux * per_ebv[:, None])[0])

    def spread(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """How real fluxes scatter about the model, as `spread_of` gives it."""
        flux, dust = self._at(parameters, points, self._flux, self._dust)
        phase = self.phases(parameters[T0], points.mjd)
        relative = self._scatter.variance(parameters[OWN], phase, points.band)
        of_dust = self.dust.ebv_err * dust
        return spread_of(flux, points.band, relative, self._scatter.of_bands, of_dust)


@dataclass(frozen=True)
class Repeated:
    """One `Model` as `Models`, for several fits of its light curve."""

    model: Model
    size: int = 1

    @property
    def source(self) -> Source:
        return self.model.source

    @property
    def z(self) -> np.ndarray:
        return np.full(self.size, self.model.z)

    def take(self, rows: np.ndarray) -> "Repeated":
        return Repeated(self.model, len(rows))

    def fluxes(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        return _each(self.model.fluxes, parameters, points)

    def spread(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        return _each(self.model.spread, parameters, points)

    def by_host_dust(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        return _each(self.model.by_host_dust, parameters, points)


def _each(of_one: Callable[..., np.ndarray], parameters: np.ndarray, points: Points) -> np.ndarray:
    return np.array([of_one(one, points.take(i)) for i, one in enumerate(parameters)])


def spread_of(
    flux: np.ndarray,
    band: np.ndarray,
    relative: np.ndarray,
    of_bands: np.ndarray,
    dust: np.ndarray,
) -> np.ndarray:
    """Rows of standard deviations in flux. The first is each point's own. The others are modes
    that points share: one for the dust, and one for the dispersion of each band.
    """
    in_band = band[..., None, :] == np.arange(of_bands.shape[-1])[:, None]
    own = np.stack([np.sqrt(relative) * np.abs(flux), dust], axis=-2)
    return np.concatenate([own, in_band * of_bands[..., None] * flux[..., None, :]], axis=-2)


def stencil(grid: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's four neighbours, their weights, and the weights' slopes. The ends are held.

    This is cubic convolution on an even grid, and linear in its end cells, as in snfit and sncosmo.
    """
    last, shape = len(grid) - 1, (*at.shape, 4)
    position = np.interp(at := at.ravel(), grid, np.arange(last + 1))
    cell = np.fmin(position, last - 1).astype(int)
    powers = np.ones((4, len(at)))
    powers[1:] = position - cell
    powers[2:] *= powers[1]
    powers[3] *= powers[1]
    inside = (at >= grid[0]) & (at <= grid[-1])
    slopes = powers[:3] * (_POWERS[1:, None] / (grid[1] - grid[0])) * inside
    weights, gradient = powers.T @ _CUBIC, slopes.T @ _CUBIC[1:]
    if len(edge := np.flatnonzero((cell == 0) | (cell == last - 1))):
        weights[edge], gradient[edge] = powers.T[edge] @ _LINEAR, slopes.T[edge] @ _LINEAR[1:]
    neighbours = _neighbours(last).take(cell, axis=0)
    return neighbours.reshape(shape), weights.reshape(shape), gradient.reshape(shape)


@cache
def _neighbours(cells: int) -> np.ndarray:
    return np.asarray(np.clip(np.arange(cells)[:, None] + _POWERS - 1, 0, cells))


def resample(grid: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    neighbours, weights, _ = stencil(grid, at)
    return np.asarray(np.vecdot(values[..., neighbours], weights))
