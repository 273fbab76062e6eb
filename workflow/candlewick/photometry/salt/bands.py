"""Calibrated bands, from an SNANA kcor file or from filter curves."""

import hashlib
import io
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path

import numpy as np

from candlewick.core.files import PathLike
from candlewick.data.formats import raw
from candlewick.errors import InputError
from candlewick.photometry.light_curves import SNANA_ZERO_POINT
from candlewick.photometry.salt.options import MILKY_WAY, Filter
from candlewick.photometry.salt.surface import numbers

_SPACING = 5.0  # Å, of the integrals
_AB = 3631e-23 * 2.99792458e18  # the AB spectrum in erg/s/cm²/Å, times wavelength squared


@cache
def _milky_way_law(name: str, r_v: float) -> tuple[np.ndarray, np.ndarray]:
    from astropy import units
    from dust_extinction import parameter_averages

    wavelength, law = np.geomspace(1001, 33_000, 4000), getattr(parameter_averages, name)(Rv=r_v)
    return wavelength, -0.4 * np.log(10) * r_v * law(wavelength * units.AA)


@dataclass(frozen=True, eq=False)
class Band:
    name: str
    curve: np.ndarray  # rows of wavelength and photon transmission
    standard: np.ndarray | None  # rows of wavelength and flux density; None is AB
    magnitude: float  # of the standard
    surveys: tuple[str, ...] = ()  # that a kcor file lists it under, in upper case
    dust_law: tuple[str, float] = MILKY_WAY  # and its R_V

    @cached_property
    def wavelength(self) -> np.ndarray:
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
    def checksum(self) -> str:
        arrays = (one.tobytes() for one in (self.curve, self.standard) if one is not None)
        labels = f"{self.name} {self.magnitude} {self.surveys}".encode()
        return hashlib.sha256(b"".join([*arrays, labels])).hexdigest()

    def share_outside(self, low: float, high: float) -> float:
        outside = (self.wavelength < low) | (self.wavelength > high)
        return float(self.response[outside].sum() / self.response.sum())

    @cached_property
    def reddening(self) -> np.ndarray:
        """The change in ln(flux) for E(B-V) = 1."""
        return np.asarray(np.interp(self.wavelength, *_milky_way_law(*self.dust_law)))


@lru_cache(4096)
def shifted(band: Band, observed: float, wavelength: float, dust_law: tuple[str, float]) -> Band:
    """The band that fits data as `band` would fit them if they were `observed` mag fainter."""
    if not observed and not wavelength and dust_law == band.dust_law:
        return band
    curve = band.curve + np.array([[wavelength], [0]])
    return replace(band, curve=curve, magnitude=band.magnitude - observed, dust_law=dust_law)


def from_kcor(path: PathLike) -> dict[str, Band]:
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
                bands[name] = bands[name[-1]] = Band(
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


def _ascending(path: str) -> np.ndarray:
    rows = numbers(path, 2)
    rows = rows[:, np.argsort(rows[0])]
    if not (rows[1] > 0).any() or rows[0, -1] < 1500:
        raise InputError(f"{path}: give wavelengths in Å, and values that are above zero.")
    return rows


def from_filter(label: str, given: Filter) -> Band:
    standard = None if given.is_ab else _ascending(given.standard)
    band = Band(label, _ascending(given.curve), standard, given.magnitude)
    lit = band.curve[0, band.curve[1] > 0]
    if standard is not None and (lit[0] < standard[0, 0] or lit[-1] > standard[0, -1]):
        raise InputError(f"{given.standard}: does not cover {given.curve}. Give a wider spectrum.")
    return band


def _filters(calibration: str | Mapping[str, Filter]) -> Mapping[str, Filter]:
    """A folder holds AB filters, each named after its band. A kcor file gives none."""
    if not isinstance(calibration, str):
        return calibration
    found = (path for path in sorted(Path(calibration).glob("[!.]*")) if path.is_file())
    curves = [path for path in found if "readme" not in path.name.lower()]
    if not curves and Path(calibration).is_dir():
        raise InputError(f"{calibration}: has no filter curves. Give each band a file, as g.dat.")
    return {
        path.name.removesuffix(".gz").rsplit(".", 1)[0]: Filter(curve=str(path)) for path in curves
    }


def read(calibration: str | Mapping[str, Filter]) -> dict[str, Band]:
    if isinstance(calibration, str) and not _filters(calibration):
        return from_kcor(calibration)
    return {label: from_filter(label, given) for label, given in _filters(calibration).items()}


def files_of(calibration: str | Mapping[str, Filter]) -> list[str]:
    filters = _filters(calibration).values()
    if isinstance(calibration, str) and not filters:
        return [calibration]
    stars = [one.standard for one in filters if not one.is_ab]
    return [*(one.curve for one in filters), *stars]
