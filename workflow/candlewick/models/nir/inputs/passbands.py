"""Synthetic photometry of the Hsiao et al. (2007) spectra: K-corrections and Galactic dust."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from candlewick.core.files import PathLike
from candlewick.data.formats.text import read_text
from candlewick.errors import InputError
from candlewick.models.nir.inputs.dust import ccm
from candlewick.models.nir.inputs.filters import KNOWN
from candlewick.models.nir.options import Nir, OwnFilter

MILKY_WAY_R_V = 3.1
_AB_ZERO = 3631e-23 * 2.99792458e18  # f_lambda times wavelength squared, in the units of Vega's
_STEP = 5.0  # Angstrom
_LARGEST_UNCOVERED = 0.005  # of a filter's area that may lie beyond the spectra


class Uncovered(Exception):
    """A redshifted filter lies off the end of the spectra."""


@dataclass(frozen=True)
class Passbands:
    phase: np.ndarray
    wavelength: np.ndarray
    flux: np.ndarray  # f_lambda, (phase, wavelength)
    vega: np.ndarray  # rows: wavelength and f_lambda
    curves: Mapping[str, np.ndarray]  # rows: wavelength and photon transmission

    @classmethod
    def load(cls, folder: PathLike, options: Nir) -> "Passbands":
        """From the `hsiao_filters` collection in `folder`, and the user's own curves."""
        from astropy.io import fits  # slow to import

        root = Path(folder, "snpy")
        flux, header = fits.getdata(root / "typeIa/Hsiao_SED_V3.fits", header=True)
        phase, wavelength = (
            header[f"CRVAL{axis}"] + header[f"CDELT{axis}"] * np.arange(header[f"NAXIS{axis}"])
            for axis in (2, 1)
        )
        vega = np.loadtxt(root / "filters/standards/Vega/alpha_lyr_stis_005.ascii", unpack=True)
        curves = {name: read_curve(root / "filters/filters" / v) for name, v in KNOWN.items()}
        curves |= own_curves(options)
        return cls(phase, wavelength, flux.astype(np.float32), vega, curves)

    def groups(self) -> dict[str, Mapping[str, np.ndarray]]:
        """For `archive.write`."""
        spectra = {key: value for key, value in vars(self).items() if key != "curves"}
        return {"spectra": spectra, "curves": self.curves}

    @classmethod
    def from_groups(cls, groups: Mapping[str, Mapping[str, np.ndarray]]) -> "Passbands":
        return cls(**groups["spectra"], curves=groups["curves"])

    def magnitudes(self, curve: np.ndarray, z: float = 0.0, mw_ebv: float = 0.0) -> np.ndarray:
        """The Vega magnitude at each phase of the spectra, redshifted at a fixed total flux."""
        grid = np.arange(curve[0, 0], curve[0, -1], _STEP)
        response = np.interp(grid, *curve) * grid
        emitted = grid / (1 + z)
        covered = (emitted >= self.wavelength[0]) & (emitted <= self.wavelength[-1])
        if response[~covered].sum() > _LARGEST_UNCOVERED * response.sum():
            raise Uncovered
        zero_point = response @ np.interp(grid, *self.vega)
        if mw_ebv:
            response = response * 10 ** (-0.4 * MILKY_WAY_R_V * mw_ebv * ccm(grid, MILKY_WAY_R_V))
        place = np.interp(emitted, self.wavelength, np.arange(len(self.wavelength)))
        left = np.minimum(place.astype(int), len(self.wavelength) - 2)
        flux = self.flux[:, left] @ (response * (1 + left - place))
        flux += self.flux[:, left + 1] @ (response * (place - left))
        return -2.5 * np.log10(np.maximum(flux / (1 + z) / zero_point, np.finfo(float).tiny))

    def vega_in_ab(self, name: str) -> float:
        """What to subtract from an AB magnitude in this filter to get the Vega one."""
        curve = self.curves[name]
        grid = np.arange(curve[0, 0], curve[0, -1], _STEP)
        response = np.interp(grid, *curve) * grid
        ratio = response @ np.interp(grid, *self.vega) / (response @ (_AB_ZERO / grid**2))
        return float(-2.5 * np.log10(ratio))

    def k_correction(self, observed: str, rest: str, z: float, phase: np.ndarray) -> np.ndarray:
        """What to subtract from a magnitude in one filter to get the rest-frame one in another."""
        change = self.magnitudes(self.curves[observed], z) - self.magnitudes(self.curves[rest])
        return np.interp(phase, self.phase, change)

    def milky_way(self, observed: str, z: float, mw_ebv: float, phase: np.ndarray) -> np.ndarray:
        curve = self.curves[observed]
        change = self.magnitudes(curve, z, mw_ebv) - self.magnitudes(curve, z)
        return np.interp(phase, self.phase, change)


def own_curves(options: Nir) -> dict[str, np.ndarray]:
    given = options.filters.items()
    return {label: read_curve(own.curve) for label, own in given if isinstance(own, OwnFilter)}


def read_curve(path: PathLike) -> np.ndarray:
    cure = "Give two columns: rising wavelength in Angstrom, and transmission."
    try:
        curve = np.loadtxt(read_text(path).replace(",", " ").split("\n"), ndmin=2, unpack=True)
    except ValueError as error:
        raise InputError(f"{path}: {error} {cure}") from None
    if len(curve) != 2 or curve.shape[1] < 2 or not np.isfinite(curve).all():
        raise InputError(f"{path}: is not a filter curve. {cure}")
    if (np.diff(curve[0]) < 0).any() or curve[1].max() <= 0:
        raise InputError(f"{path}: its wavelengths fall, or it transmits nothing. {cure}")
    if curve[0, 0] < 1500 or curve[0, -1] > 33000:
        raise InputError(f"{path}: spans {curve[0, 0]:g} to {curve[0, -1]:g}. {cure}")
    return curve
