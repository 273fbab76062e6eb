"""Synthetic photometry of the Hsiao et al. (2007) spectra: K-corrections and Milky Way dust."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from candlewick.core.files import PathLike
from candlewick.photometry.bandpass import Bandpass, dimming, read_curve
from candlewick.photometry.dust import DustLaw
from candlewick.photometry.filters import KNOWN
from candlewick.photometry.light_curves import SNANA_ZERO_POINT

MILKY_WAY = DustLaw("CCM89")
_FILTER_RANGE = (1500.0, 33_000.0)  # Å; a curve that goes beyond has another unit
_LARGEST_UNCOVERED = 0.005  # of a filter's area that may lie beyond the spectra


class Uncovered(Exception):
    """A redshifted filter lies off the end of the spectra."""


@dataclass(frozen=True)
class SpectralTemplate:
    """The spectra of an average supernova, with the filters that it may be seen through."""

    phase: np.ndarray
    wavelength: np.ndarray
    flux: np.ndarray  # f_lambda, (phase, wavelength)
    vega: np.ndarray  # rows: wavelength and f_lambda
    curves: Mapping[str, np.ndarray]  # rows: wavelength and photon transmission

    @classmethod
    def load(cls, folder: PathLike, own: Mapping[str, PathLike]) -> "SpectralTemplate":
        """From the `hsiao_filters` collection in `folder`, with the user's `own` filters."""
        from astropy.io import fits  # slow to import

        root = Path(folder, "snpy")
        flux, header = fits.getdata(root / "typeIa/Hsiao_SED_V3.fits", header=True)
        phase, wavelength = (
            header[f"CRVAL{axis}"] + header[f"CDELT{axis}"] * np.arange(header[f"NAXIS{axis}"])
            for axis in (2, 1)
        )
        vega = np.loadtxt(root / "filters/standards/Vega/alpha_lyr_stis_005.ascii", unpack=True)
        known = {name: root / "filters/filters" / place for name, place in KNOWN.items()}
        bare = cls(phase, wavelength, flux.astype(np.float32), vega, {})
        return bare.with_filters({**known, **own})

    def with_filters(self, files: Mapping[str, PathLike]) -> "SpectralTemplate":
        """Knowing these labels too, each by the file of its curve."""
        added = {label: read_curve(path, _FILTER_RANGE) for label, path in files.items()}
        return replace(self, curves={**self.curves, **added})

    def groups(self) -> dict[str, Mapping[str, np.ndarray]]:
        """For `archive.write`."""
        spectra = {key: getattr(self, key) for key in ("phase", "wavelength", "flux", "vega")}
        return {"spectra": spectra, "curves": self.curves}

    @classmethod
    def from_groups(cls, groups: Mapping[str, Mapping[str, np.ndarray]]) -> "SpectralTemplate":
        return cls(**groups["spectra"], curves=groups["curves"])

    @cached_property
    def bands(self) -> dict[str, Bandpass]:
        """The filters, on Vega's system and on the grids that stored models were trained with."""
        return {k: Bandpass(k, v, self.vega, is_trimmed=False) for k, v in self.curves.items()}

    def magnitudes(self, band: Bandpass, z: float = 0.0, mw_ebv: float = 0.0) -> np.ndarray:
        """At each phase of the spectra, redshifted at a fixed total flux."""
        if band.share_beyond(self.wavelength, z) > _LARGEST_UNCOVERED:
            raise Uncovered
        response = band.response * (np.exp(mw_ebv * dimming(band, MILKY_WAY)) if mw_ebv else 1)
        [weights] = band.weights(self.wavelength, z, response[None])
        seen = np.flatnonzero(weights)
        flux = np.maximum(self.flux[:, seen] @ weights[seen], np.finfo(float).tiny)
        return np.asarray(SNANA_ZERO_POINT - 2.5 * np.log10(flux))

    def k_correction(self, observed: str, rest: str, z: float, phase: np.ndarray) -> np.ndarray:
        """What to subtract from a magnitude in one filter to get the rest-frame one in another."""
        change = self.magnitudes(self.bands[observed], z) - self.magnitudes(self.bands[rest])
        return np.interp(phase, self.phase, change)

    def milky_way(self, observed: str, z: float, mw_ebv: float, phase: np.ndarray) -> np.ndarray:
        """The extinction in magnitudes."""
        band = self.bands[observed]
        change = self.magnitudes(band, z, mw_ebv) - self.magnitudes(band, z)
        return np.interp(phase, self.phase, change)
