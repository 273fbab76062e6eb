"""A source of light, and its fluxes in one supernova's bands with their derivatives and covariance.

Each band is first turned into weights on the source's own wavelengths. One matrix product then
gives every band at every tabulated phase, and only the phase is left to interpolate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from candlewick.photometry.bandpass import Bandpass, dimming
from candlewick.photometry.dust import DustLaw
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
    """A light curve as a `Model` takes it."""

    mjd: np.ndarray
    band: np.ndarray  # positions among the model's bands
    flux: np.ndarray
    flux_err: np.ndarray

    @classmethod
    def of(cls, curve: LightCurve, labels: Sequence[str]) -> "Points":
        """Its points in the bands of these `labels`."""
        point, band = np.nonzero(curve.band[:, None] == np.array(labels))
        return cls(curve.mjd[point], band, curve.flux[point], curve.flux_err[point])

    def __len__(self) -> int:
        return len(self.mjd)

    def take(self, kept: np.ndarray) -> "Points":
        return Points(self.mjd[kept], self.band[kept], self.flux[kept], self.flux_err[kept])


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

    def flux_and_jacobian(
        self, parameters: np.ndarray, points: Points
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, weights, slopes = stencil(self.source.phase, self.phases(parameters[T0], points.mjd))
        near = self._tables(parameters, self._flux)[:, rows, points.band[:, None]]
        flux, *by_own = np.vecdot(near, weights)
        by_date = -np.vecdot(near[0], slopes) / (1 + self.z)
        return flux, np.array([by_date, LN_FLUX_PER_MAG * flux, *by_own]).T

    def _at(self, parameters: np.ndarray, points: Points, *weights: np.ndarray) -> np.ndarray:
        """A row of the points' fluxes for each set of weights."""
        rows, shares, _ = stencil(self.source.phase, self.phases(parameters[T0], points.mjd))
        table = self._tables(parameters, np.hstack(weights))[0]
        columns = points.band[:, None] + len(self.bands) * np.arange(len(weights))[:, None, None]
        return np.asarray(np.vecdot(table[rows, columns], shares))

    def sensitivities(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """Rows of the flux, and of its change for E(B-V) = 1 and for a filter's shift of 1 Å."""
        return self._at(parameters, points, self._flux, self._dust, self._shift)

    def covariance(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """Of the data about the model: their errors, the source's own, and that of the dust."""
        flux, dust = self._at(parameters, points, self._flux, self._dust)
        phase = self.phases(parameters[T0], points.mjd)
        relative = self._scatter.variance(parameters[OWN], phase, points.band)
        # The points of a band share its dispersion, and all share the dust.
        modes = np.zeros((len(points), len(self.bands) + 1))
        modes[np.arange(len(points)), points.band] = self._scatter.of_bands[points.band] * flux
        modes[:, -1] = self.dust.ebv_err * dust
        return np.asarray(np.diag(points.flux_err**2 + flux**2 * relative) + modes @ modes.T)


def stencil(grid: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's four neighbours, their weights, and the weights' slopes. The ends are held.

    This is cubic convolution on an even grid, and linear in its end cells, as in snfit and sncosmo.
    """
    last = len(grid) - 1
    position = np.interp(at, grid, np.arange(last + 1))
    cell = np.minimum(position.astype(int), last - 1)
    powers = (position - cell)[:, None] ** _POWERS
    inside = (at >= grid[0]) & (at <= grid[-1])
    slopes = powers[:, :3] * (_POWERS[1:] / (grid[1] - grid[0])) * inside[:, None]
    weights, gradient = powers @ _CUBIC, slopes @ _CUBIC[1:]
    if (edge := (cell == 0) | (cell == last - 1)).any():
        weights[edge], gradient[edge] = powers[edge] @ _LINEAR, slopes[edge] @ _LINEAR[1:]
    return np.minimum(np.maximum(cell[:, None] + _POWERS - 1, 0), last), weights, gradient


def resample(grid: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    neighbours, weights, _ = stencil(grid, at)
    return np.asarray(np.vecdot(values[..., neighbours], weights))
