"""A SALT surface in thousands of light curves at once, from band integrals made in advance.

Colour and dust change a spectrum smoothly. Their factor is therefore interpolated across each
band from a few wavelengths, and the integrals that go with those are tabulated in redshift.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from candlewick.cosmology import chebyshev_nodes, chebyshev_weights
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.dust import host_dimming
from candlewick.photometry.salt.surface import X0, Surface
from candlewick.photometry.source import (
    LN_FLUX_PER_MAG,
    MB,
    OWN,
    T0,
    MilkyWay,
    Points,
    spread_of,
    stencil,
)

_NODES = 6  # in each band
_TAIL = 5e-4  # of a band's response, at each end, over which the factor is held
_STEP = 0.002  # in ln(1 + z)


class _Integrals:
    """Of a surface over some bands. Each redshift's are made when they are first needed."""

    def __init__(self, surface: Surface, bands: Sequence[Bandpass]) -> None:
        self._surface, self._bands = surface, bands
        self._made: dict[int, np.ndarray] = {}
        self._responses, nodes = [], []
        for band in bands:
            shares = np.cumsum(band.response) / band.response.sum()
            low, high = np.interp([_TAIL, 1 - _TAIL], shares, band.wavelength)
            within = np.clip(band.wavelength, low, high) - low
            self._responses.append(chebyshev_weights(_NODES, high - low, within).T * band.response)
            nodes.append(low + chebyshev_nodes(_NODES, high - low))
        self.nodes = np.array(nodes)
        self.totals = np.array([band.response.sum() for band in bands])
        self.means = np.array([band.mean_wavelength for band in bands])

    def _of_band(self, band: Bandpass, responses: np.ndarray, z: float) -> np.ndarray:
        weights = band.weights(self._surface.wavelength, z, responses)
        seen = np.flatnonzero(weights.any(axis=0))
        reach = slice(seen.min(initial=len(weights.T)), seen.max(initial=0) + 1)
        return np.concatenate(weights[:, reach] @ self._surface.spectra[:, :, reach].mT)

    def _on_grid(self, place: int) -> np.ndarray:
        if place not in self._made:
            pairs, z = zip(self._bands, self._responses, strict=True), np.expm1(_STEP * place)
            self._made[place] = np.array([self._of_band(*pair, z) for pair in pairs])
        return self._made[place]

    def at(self, z: np.ndarray) -> np.ndarray:
        """(supernova, band, the nodes of M0 and then those of M1, phase)."""
        places, shares = np.divmod(np.log1p(z) / _STEP, 1)
        pairs = zip(places.astype(int).tolist(), shares.tolist(), strict=True)
        return np.array([(1 - u) * self._on_grid(i) + u * self._on_grid(i + 1) for i, u in pairs])


_integrals = lru_cache(16)(_Integrals)


def _interpolated(tables: np.ndarray, band: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """From (supernova, band, quantity, phase), to (quantity, supernova, point, neighbour)."""
    size, bands, quantities, phases = tables.shape
    starts = (np.arange(size)[:, None] * bands + band) * (quantities * phases)
    places, flat = starts[..., None] + neighbours, tables.ravel()
    return np.array([flat[one * phases :].take(places) for one in range(quantities)])


def _summed(near: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("...k,...k->...", near, weights))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """`Models` of a surface, in bands that all the supernovae share."""

    source: Surface
    integrals: _Integrals
    z: np.ndarray
    tables: np.ndarray
    colour_law: np.ndarray  # (supernova, band, node), as are the next two
    dimming: np.ndarray  # of ln(flux)
    dust_error: np.ndarray  # the same, for the error of the Milky Way's E(B-V)
    errors: tuple[np.ndarray, ...]  # those of `Surface.errors_at`

    @classmethod
    def of(
        cls,
        surface: Surface,
        bands: tuple[Bandpass, ...],
        z: np.ndarray,
        mw_ebv: np.ndarray,
        mw_ebv_err: np.ndarray,
    ) -> "Tabulated":
        integrals = _integrals(surface, bands)
        per_ebv, stretch = MilkyWay().law.dimming(integrals.nodes), 1 + z[:, None]
        law = np.interp(
            integrals.nodes / stretch[..., None], surface.wavelength, surface.colour_law
        )
        dust, error = (np.multiply.outer(one, per_ebv) for one in (mw_ebv, mw_ebv_err))
        maps, *others = surface.errors_at(integrals.means, integrals.means / stretch)
        errors = np.ascontiguousarray(maps.transpose(2, 3, 0, 1)), *others
        return cls(surface, integrals, z, integrals.at(z), law, dust, error, errors)

    def take(self, rows: np.ndarray) -> "Tabulated":
        arrays = self.z, self.tables, self.colour_law, self.dimming, self.dust_error
        z, tables, law, dimming, error = (one[rows] for one in arrays)
        errors = tuple(one[rows] for one in self.errors)
        return Tabulated(self.source, self.integrals, z, tables, law, dimming, error, errors)

    @cached_property
    def rest_wavelengths(self) -> np.ndarray:
        """Of the nodes."""
        return np.asarray(self.integrals.nodes / (1 + self.z[:, None, None]))

    def dimmed(self, change: np.ndarray) -> "Tabulated":
        """By a further change in ln(flux) at the nodes."""
        return replace(self, dimming=self.dimming + change)

    def _factors(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At the nodes: x1, the factor of the colour, and that with magnitude and dust too."""
        magnitude, (x1, c) = parameters[:, MB, None, None], parameters[:, OWN].T[..., None, None]
        colour = np.exp((c - self.source.info.color_offset) * self.colour_law)
        return x1, colour, X0 * colour * np.exp(LN_FLUX_PER_MAG * magnitude + self.dimming)

    def _near(
        self, factors: Sequence[Sequence[np.ndarray]], band: np.ndarray, neighbours: np.ndarray
    ) -> np.ndarray:
        """Each quantity has a pair of `factors`, for M0 and M1."""
        stacked = np.stack([np.concatenate(pair, axis=-1) for pair in factors], axis=2)
        return _interpolated(stacked @ self.tables, band, neighbours)

    def _phases(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        return np.asarray((points.mjd - parameters[:, T0, None]) / (1 + self.z[:, None]))

    def fluxes(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        x1, _, whole = self._factors(parameters)
        by_c = whole * self.colour_law
        neighbours, weights, slopes = stencil(self.source.phase, self._phases(parameters, points))
        factors = (whole, x1 * whole), (0 * whole, whole), (by_c, x1 * by_c)
        near = self._near(factors, points.band, neighbours)
        flux, *by_own = _summed(near, weights)
        by_date = -_summed(near[0], slopes) / (1 + self.z[:, None])
        return np.stack([flux, by_date, LN_FLUX_PER_MAG * flux, *by_own], axis=1)

    def by_host_dust(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        x1, _, whole = self._factors(parameters)
        dusty = whole * host_dimming(self.rest_wavelengths)
        neighbours, weights, _ = stencil(self.source.phase, self._phases(parameters, points))
        return _summed(self._near([(dusty, x1 * dusty)], points.band, neighbours)[0], weights)

    def peaks(self, parameters: np.ndarray) -> np.ndarray:
        """Each band's flux on the date of maximum."""
        band = np.tile(np.arange(len(self.integrals.means)), (len(parameters), 1))
        dates = parameters[:, T0, None] + 0 * band
        return self.fluxes(parameters, Points(dates, band, dates, dates))[:, 0]

    def spread(self, parameters: np.ndarray, points: Points) -> np.ndarray:
        surface, phase = self.source, self._phases(parameters, points)
        x1, colour, whole = self._factors(parameters)
        dusty = whole * self.dust_error
        mean = colour if surface.errors_as_snana else 1 + self.z[:, None, None] + 0 * colour
        mean = mean / self.integrals.totals[:, None]
        neighbours, weights, _ = stencil(surface.phase, phase)
        factors = (whole, x1 * whole), (dusty, x1 * dusty), (mean, 0 * mean), (0 * mean, mean)
        flux, dust, m0, m1 = _summed(self._near(factors, points.band, neighbours), weights)
        maps, dispersion, *limits = self.errors
        if not np.array_equal(surface.error_phase, surface.phase):
            neighbours, weights, _ = stencil(surface.error_phase, phase)
        mapped = _summed(_interpolated(maps, points.band, neighbours), weights)
        added, least = (np.take_along_axis(one, points.band, axis=1) for one in limits)
        relative = np.maximum(surface.of_maps(x1[:, 0], m0, m1, *mapped) + added, least)
        return spread_of(flux, points.band, relative, dispersion, dust)
