"""The fluxes of a SALT model in one supernova's bands, with their derivatives and covariance.

Each band is first turned into weights on the surface's own wavelengths. One matrix product then
gives every band at every tabulated phase, and only the phase is left to interpolate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from candlewick.data.reader import X0_ZERO_POINT
from candlewick.photometry.salt.bands import Band
from candlewick.photometry.salt.interpolation import stencil
from candlewick.photometry.salt.surface import Surface

LN_FLUX_PER_MAG = -0.4 * np.log(10)
T0, MB, X1, C = range(4)  # the order of the parameters


@dataclass(frozen=True)
class Points:
    mjd: np.ndarray
    band: np.ndarray  # positions among the model's bands
    flux: np.ndarray
    flux_err: np.ndarray

    def __len__(self) -> int:
        return len(self.mjd)

    def take(self, kept: np.ndarray) -> "Points":
        return Points(self.mjd[kept], self.band[kept], self.flux[kept], self.flux_err[kept])


class Model:
    def __init__(
        self,
        surface: Surface,
        bands: Sequence[Band],
        z: float,
        mw_ebv: float,
        mw_ebv_err: float,
        errors_as_snana: bool = False,
    ) -> None:
        self.surface, self.bands, self.z = surface, bands, z
        self._as_snana = errors_as_snana and surface.version == "salt3"
        self._mw_ebv, self._mw_ebv_err = mw_ebv, mw_ebv_err
        weights = np.stack([self._weights(band) for band in bands], axis=-1)
        seen = np.flatnonzero(weights[0].any(axis=1))
        reach = slice(seen[0], seen[-1] + 1)
        self._flux, self._dust, self._shift, bare = weights[:, reach]
        self._spectra = np.ascontiguousarray(surface.spectra[:, :, reach])
        self._colour_law = surface.colour_law[reach, None]
        observed = np.array([band.mean_wavelength for band in bands])
        rest, self._bare = observed / (1 + z), bare / bare.sum(axis=0)
        self._means = self._spectra @ self._bare
        self._added, self._least = surface.info.variance_limits(observed, z)
        self._errors = surface.error_maps_at(rest)
        self._dispersion = np.interp(rest, *surface.colour_dispersion)

    def _weights(self, band: Band) -> np.ndarray:
        """For the flux, its derivatives by E(B-V) and by a filter's shift, and without dust."""
        grid = self.surface.wavelength
        rest = band.wavelength / (1 + self.z)
        position = np.interp(rest, grid, np.arange(len(grid)))
        left = np.minimum(position.astype(int), len(grid) - 2)
        inside = (rest >= grid[0]) & (rest <= grid[-1])
        dimmed = np.exp(self._mw_ebv * band.reddening) / (1 + self.z)
        flux = band.response * dimmed
        rows = np.array([flux, flux * band.reddening, band.response_slope * dimmed, band.response])
        # Sharing each value between its two neighbours equals interpolating the spectra.
        cells = (left + len(grid) * np.arange(4)[:, None]).ravel()
        right = (position - left) * inside
        size = 4 * len(grid)
        shared = np.bincount(cells, (rows * (inside - right)).ravel(), size)
        return (shared + np.bincount(cells + 1, (rows * right).ravel(), size)).reshape(4, -1)

    def phases(self, t0: float, mjd: np.ndarray) -> np.ndarray:
        return (mjd - t0) / (1 + self.z)

    def _reddened(self, parameters: np.ndarray) -> np.ndarray:
        colour = parameters[C] - self.surface.info.colour_offset
        return np.asarray(np.exp(colour * self._colour_law))

    def _tables(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(M0 and M1, phase, column of `weights`), at the amplitude and colour given."""
        x0 = np.exp(LN_FLUX_PER_MAG * (parameters[MB] - X0_ZERO_POINT))
        return np.asarray(self._spectra @ (x0 * self._reddened(parameters) * weights))

    def light_curves(self, parameters: np.ndarray) -> np.ndarray:
        """(phase, band), at the surface's phases."""
        m0, m1 = self._tables(parameters, self._flux)
        return np.asarray(m0 + parameters[X1] * m1)

    def flux_and_jacobian(
        self, parameters: np.ndarray, points: Points
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, weights, slopes = stencil(self.surface.phase, self.phases(parameters[T0], points.mjd))
        m0, m1 = self._tables(parameters, np.hstack([self._flux, self._flux * self._colour_law]))
        total, band = m0 + parameters[X1] * m1, points.band[:, None]
        near = total[rows, band]
        flux = np.vecdot(near, weights)
        columns = (
            -np.vecdot(near, slopes) / (1 + self.z),
            LN_FLUX_PER_MAG * flux,
            np.vecdot(m1[rows, band], weights),
            np.vecdot(total[rows, band + len(self.bands)], weights),
        )
        return flux, np.array(columns).T

    def sensitivities(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """Rows of the flux, and of its change for E(B-V) = 1 and for a filter's shift of 1 Å."""
        rows, weights, _ = stencil(self.surface.phase, self.phases(parameters[T0], points.mjd))
        m0, m1 = self._tables(parameters, np.hstack([self._flux, self._dust, self._shift]))
        columns = points.band[:, None] + len(self.bands) * np.arange(3)[:, None, None]
        return np.asarray(np.vecdot((m0 + parameters[X1] * m1)[rows, columns], weights))

    def _variance(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """The model's own, relative to its flux, that no two points share."""
        means = self._means
        if self._as_snana:  # it divides the same maps by a spectrum that is reddened and redshifted
            means = self._spectra @ (self._reddened(parameters) * self._bare / (1 + self.z))
        phase, tables = self.phases(parameters[T0], points.mjd), []
        grids = self.surface.phase, self.surface.error_phase
        for grid, values in zip(grids, (means, self._errors), strict=True):
            rows, weights, _ = stencil(grid, phase)
            tables += list(np.vecdot(values[:, rows, points.band[:, None]], weights))
        own = self.surface.variance(parameters[X1], *tables) + self._added[points.band]
        return np.asarray(np.maximum(own, (self._least - self._dispersion**2)[points.band]))

    def covariance(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        """Of the data about the model: their errors, the model's own, and that of the dust."""
        flux, dust, _ = self.sensitivities(parameters, points)
        variance = points.flux_err**2 + flux**2 * self._variance(parameters, points)
        # The points of a band share its colour dispersion, and all share the dust.
        modes = np.zeros((len(points), len(self.bands) + 1))
        modes[np.arange(len(points)), points.band] = self._dispersion[points.band] * flux
        modes[:, -1] = self._mw_ebv_err * dust
        return np.asarray(np.diag(variance) + modes @ modes.T)
