"""A calibrated passband, the integral of a spectrum over it, and the files that define one."""

import hashlib
import io
import re
import warnings
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from candlewick.core.files import PathLike
from candlewick.data.formats import raw, sheet
from candlewick.errors import InputError
from candlewick.photometry.dust import DustLaw
from candlewick.photometry.light_curves import SNANA_ZERO_POINT

_SPACING = 5.0  # Å, of the integrals
_AB = 3631e-23 * 2.99792458e18  # the AB spectrum in erg/s/cm²/Å, times wavelength squared
_HEADER = re.compile(r"""[\s"']*[^\W\d]""")  # a line that starts with a letter


@dataclass(frozen=True, eq=False)
class Bandpass:
    """A filter, and the standard that sets its magnitudes. Wavelengths are in Å."""

    name: str
    curve: np.ndarray  # rows of wavelength and photon transmission
    standard: np.ndarray | None = None  # rows of wavelength and flux density; None is AB
    magnitude: float = 0.0  # of the standard
    surveys: tuple[str, ...] = ()  # that a kcor file lists it under, in upper case
    is_trimmed: bool = True  # the integrals leave out the curve's dark ends

    @cached_property
    def wavelength(self) -> np.ndarray:
        if not self.is_trimmed:
            return np.arange(self.curve[0, 0], self.curve[0, -1], _SPACING)
        lit = np.flatnonzero(self.curve[1] > 0)
        low, high = self.curve[0, np.clip(lit[[0, -1]] + [-1, 1], 0, self.curve.shape[1] - 1)]
        return np.arange(low - 1.5 * _SPACING, high + 2 * _SPACING, _SPACING)

    def _response(self, shift: float) -> np.ndarray:
        at = self.wavelength
        photons = at * np.interp(at - shift, self.curve[0], self.curve[1], left=0, right=0)
        standard = _AB / at**2 if self.standard is None else np.interp(at, *self.standard)
        scale = 10 ** (0.4 * (SNANA_ZERO_POINT - self.magnitude))
        return np.asarray(scale * photons / (photons @ standard))

    @cached_property
    def response(self) -> np.ndarray:
        """A spectrum at `wavelength`, dotted with this, is its flux on SNANA's zero point."""
        return self._response(0)

    @cached_property
    def response_slope(self) -> np.ndarray:
        """Per Å that the filter moves to the red, while the standard keeps its magnitude."""
        return (self._response(_SPACING) - self._response(-_SPACING)) / (2 * _SPACING)

    @cached_property
    def mean_wavelength(self) -> float:
        return float(np.average(self.wavelength, weights=self.response / self.wavelength))

    @property
    def ab_offset(self) -> float:
        """What to subtract from an AB magnitude to get one on this band's system."""
        return float(2.5 * np.log10(self.response @ (_AB / self.wavelength**2)) - SNANA_ZERO_POINT)

    @property
    def checksum(self) -> str:
        arrays = (one.tobytes() for one in (self.curve, self.standard) if one is not None)
        labels = f"{self.name} {self.magnitude} {self.surveys}".encode()
        return hashlib.sha256(b"".join([*arrays, labels])).hexdigest()

    def share_beyond(self, grid: np.ndarray, z: float) -> float:
        """Of the response, which spectra on the rest-frame `grid` do not reach at redshift z."""
        rest = self.wavelength / (1 + z)
        return float(
            self.response[(rest < grid[0]) | (rest > grid[-1])].sum() / self.response.sum()
        )

    def weights(self, grid: np.ndarray, z: float, responses: np.ndarray) -> np.ndarray:
        """A spectrum on the rest-frame `grid`, dotted with these, is its flux at redshift z.

        There is a row for each row of `responses`, such as `response` dimmed by dust. The
        redshift keeps the total flux, and there is no light beyond the grid.
        """
        rest = self.wavelength / (1 + z)
        position = np.interp(rest, grid, np.arange(len(grid)))
        left = np.minimum(position.astype(int), len(grid) - 2)
        whole = ((rest >= grid[0]) & (rest <= grid[-1])) / (1 + z)
        right = (position - left) * whole
        # Sharing each value between its two neighbours equals interpolating the spectrum.
        cells = (left + len(grid) * np.arange(len(responses))[:, None]).ravel()
        size = len(responses) * len(grid)
        shared = np.bincount(cells, (responses * (whole - right)).ravel(), size)
        shared += np.bincount(cells + 1, (responses * right).ravel(), size)
        return shared.reshape(-1, len(grid))


@lru_cache(4096)
def dimming(band: Bandpass, law: DustLaw) -> np.ndarray:
    """The change in ln(flux) for E(B-V) = 1, at each of the band's wavelengths."""
    return law.dimming(band.wavelength)


@lru_cache(4096)
def shifted(band: Bandpass, observed: float, wavelength: float) -> Bandpass:
    """The band that fits data as `band` would fit them if they were `observed` mag fainter.

    Its filter is moved to the red by `wavelength`.
    """
    if not observed and not wavelength:
        return band
    curve = band.curve + np.array([[wavelength], [0]])
    return replace(band, curve=curve, magnitude=band.magnitude - observed)


def read_numbers(path: PathLike, width: int, exactly: bool = False) -> np.ndarray:
    """The first `width` columns of a file of numbers, as rows. It may have a header, and commas."""
    lines = sheet.read_text(path).splitlines()
    filled = (at for at, line in enumerate(lines) if line.partition("#")[0].strip())
    first = next(filled, 0)
    if lines and _HEADER.match(lines[first]):
        first = next(filled, first)
    delimiter = "," if lines and "," in lines[first].partition("#")[0] else None
    taken = None if exactly else range(width)
    try:
        table = np.loadtxt(lines[first:], delimiter=delimiter, usecols=taken, ndmin=2)
    except ValueError as error:
        raise InputError(f"{path}: give {width} columns of numbers ({error}).") from None
    if len(table) < 2 or not np.isfinite(table).all():
        raise InputError(f"{path}: give two or more rows of finite numbers.")
    if table.shape[1] != width:
        raise InputError(f"{path}: give {width} columns of numbers, not {table.shape[1]}.")
    return np.ascontiguousarray(table.T)


def read_curve(path: PathLike, within: tuple[float, float] | None = None) -> np.ndarray:
    """Rows of rising wavelength, and of a filter's transmission or a star's flux density.

    If it must lie `within` some wavelengths, it must also have no third column.
    """
    curve = read_numbers(path, 2, exactly=bool(within))
    curve = curve[:, np.argsort(curve[0], kind="stable")]
    first, last = curve[0, [0, -1]]
    if last < 1500 or (within and (first < within[0] or last > within[1])):
        raise InputError(f"{path}: spans {first:g} to {last:g}. Give wavelengths in Angstrom.")
    if not (curve[1] > 0).any():
        raise InputError(f"{path}: has no value above zero. Give them in the second column.")
    return curve


def from_files(name: str, magnitude: float, curve: str, standard: str | None = None) -> Bandpass:
    """With no `standard`, on the AB system."""
    star = None if standard is None else read_curve(standard)
    band = Bandpass(name, read_curve(curve), star, magnitude)
    lit = band.curve[0, band.curve[1] > 0]
    if star is not None and (lit[0] < star[0, 0] or lit[-1] > star[0, -1]):
        raise InputError(f"{standard}: does not cover {curve}. Give a wider spectrum.")
    return band


def from_kcor(path: PathLike) -> dict[str, Bandpass]:
    """Each band under its whole name, and under the last character, as light curves have it."""
    from astropy.io import fits

    bands = {}
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            fits.open(io.BytesIO(raw.read(path)[1])) as f,
        ):
            curves, spectra, header = f["FilterTrans"].data, f["PrimarySED"].data, f[0].header
            for number, (name, primary, magnitude, _, offset) in enumerate(f["ZPoff"].data, 1):
                if name.startswith("*") or not (curves.field(number) > 0).any():
                    continue  # SNANA marks its shifted copies with *
                key = f"FILT{number:03}"
                listed = header.comments[key].partition("SURVEY=")[2] if key in header else ""
                star = None if primary == "AB" else [spectra.field(0), spectra[primary]]
                bands[name] = bands[name[-1]] = Bandpass(
                    name=name,
                    curve=np.array([curves.field(0), curves.field(number)], float),
                    standard=None if star is None else np.array(star, float),
                    magnitude=float(magnitude - offset),  # SNANA adds ZPOFF to observed magnitudes
                    surveys=tuple(listed.upper().replace(",", " ").split()),
                )
    except (OSError, KeyError, IndexError, ValueError, TypeError):
        raise InputError(
            f"{path}: is not a kcor file with the tables ZPoff, FilterTrans and PrimarySED. "
            "Give one, or a folder of filter curves."
        ) from None
    return bands
