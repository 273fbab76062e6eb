"""A SALT2 or SALT3 model, read from its folder."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from candlewick.core.files import PathLike
from candlewick.data.formats import sheet
from candlewick.errors import InputError
from candlewick.photometry.salt import info
from candlewick.photometry.salt.interpolation import resample

_SCALE = 1e-12  # of the tabulated spectra, to erg/s/cm²/Å
_ERROR_MAPS = {
    "salt2": (
        *("lc_relative_variance_0", "lc_relative_covariance_01", "lc_relative_variance_1"),
        "lc_dispersion_scaling",
    ),
    "salt3": ("lc_variance_0", "lc_covariance_01", "lc_variance_1"),
}
_PARTS = ("template_0", "template_1", "color_correction", "color_dispersion")
_HEADER = re.compile(r"""[\s"']*[^\W\d]""")  # a line that starts with a letter
_B, _V = 4302.57, 5428.55  # Å
_NEGATIVE_VARIANCE = 1e-4  # what snfit and sncosmo put in its place
_NO_FLUX = 1e4  # their relative variance where the model is not positive
_INFO_FILES = ("SALT3.INFO", "SALT2.INFO")  # early SALT3 surfaces kept the second name


@dataclass(frozen=True, eq=False)
class Surface:
    version: str  # salt2 or salt3
    phase: np.ndarray
    wavelength: np.ndarray
    spectra: np.ndarray  # (M0 and M1, phase, wavelength), with MAG_OFFSET applied
    amplitude: float  # of `spectra`, relative to the files
    colour_law: np.ndarray  # at each wavelength, as a change in ln(flux) for c = 1
    colour_dispersion: np.ndarray  # rows of wavelength and value
    error_phase: np.ndarray  # SALT2's lie between those of its spectra
    error_maps: tuple[tuple[np.ndarray, np.ndarray], ...]  # wavelengths, and (phase, wavelength)
    rest_wavelengths: tuple[float, float]
    info: info.Info

    def error_maps_at(self, wavelengths: np.ndarray) -> np.ndarray:
        """(map, phase, wavelength)."""
        return np.stack([resample(grid, values, wavelengths) for grid, values in self.error_maps])

    def variance(self, x1: float, m0: np.ndarray, m1: np.ndarray, *maps: np.ndarray) -> np.ndarray:
        """Relative to the flux. `m0` and `m1` are the spectra's means over each point's band."""
        if not self.info.uses_error_maps:
            return np.zeros(len(m0))
        v00, v01, v11, *scaling = maps
        variance, total = v00 + 2 * x1 * v01 + x1**2 * v11, m0 + x1 * m1
        if scaling:
            variance = np.where(variance < 0, _NEGATIVE_VARIANCE, variance) * (m0 * scaling[0]) ** 2
        else:
            variance = np.where(variance < 0, np.inf, variance * self.amplitude**2)
        relative = np.full(len(total), _NO_FLUX)
        return np.minimum(np.divide(variance, total**2, out=relative, where=total > 0), _NO_FLUX)


def files_of(folder: PathLike) -> tuple[str, dict[str, Path]]:
    """The version, and each part's file."""
    for version, maps in _ERROR_MAPS.items():
        found = {}
        for part in (*_PARTS, *maps):
            offers = (Path(folder, f"{version}_{part}.dat{ending}") for ending in ("", ".gz"))
            if path := next((offer for offer in offers if offer.is_file()), None):
                found[part] = path
            elif found:
                raise InputError(f"{folder}: has no {version}_{part}.dat. Copy the whole model.")
            else:
                break
        if found:
            offers = (Path(folder, name + ending) for name in _INFO_FILES for ending in ("", ".gz"))
            path = next((offer for offer in offers if offer.is_file()), None)
            return version, found | ({"info": path} if path else {})
    raise InputError(
        f"{folder}: has no salt2_template_0.dat or salt3_template_0.dat. Give a model's folder."
    )


def numbers(path: PathLike, width: int) -> np.ndarray:
    """The first `width` columns of a file of numbers, as rows. It may have a header, and commas."""
    lines = sheet.read_text(path).splitlines()
    filled = (at for at, line in enumerate(lines) if line.partition("#")[0].strip())
    first = next(filled, 0)
    if lines and _HEADER.match(lines[first]):
        first = next(filled, first)
    delimiter = "," if lines and "," in lines[first].partition("#")[0] else None
    try:
        table = np.loadtxt(lines[first:], delimiter=delimiter, usecols=range(width), ndmin=2)
    except ValueError as error:
        raise InputError(f"{path}: give {width} columns of numbers ({error}).") from None
    if len(table) < 2 or not np.isfinite(table).all():
        raise InputError(f"{path}: give two or more rows of finite numbers.")
    return np.ascontiguousarray(table.T)


def _grid(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    phase, wavelength, values = numbers(path, 3)
    phases, wavelengths = np.unique(phase), np.unique(wavelength)
    if not np.array_equal(wavelength, np.tile(wavelengths, len(phases))):
        raise InputError(f"{path}: is not a whole grid of phase and wavelength. Copy it again.")
    return phases, wavelengths, values.reshape(len(phases), -1)


def _colour_law(path: Path, wavelength: np.ndarray) -> tuple[np.ndarray, tuple[float, float]]:
    """A polynomial that is 0 in B and -1 in V, continued by straight lines (Guy et al. 2010).

    Also the ends of the polynomial, which are those of the wavelengths that it was trained on.
    """
    words = sheet.read_text(path).split()
    try:
        end = 1 + int(words[0])
        keys = dict(zip(words[end::2], map(float, words[end + 1 :: 2]), strict=True))
        coefficients = [float(word) for word in words[1:end]]
    except (ValueError, IndexError):
        keys = {}
    if keys.get("Salt2ExtinctionLaw.version") != 1:
        raise InputError(f"{path}: is not a colour law of version 1. Use SALT2.4 or later.")
    ends = (("min", 3000.0), ("max", 7000.0))
    low, high = [keys.get(f"Salt2ExtinctionLaw.{end}_lambda", usual) for end, usual in ends]
    law = np.polynomial.Polynomial([0, 1 - sum(coefficients), *coefficients])
    at, held = ((one - _B) / (_V - _B) for one in (wavelength, np.clip(wavelength, low, high)))
    return 0.4 * np.log(10) * (law(held) + law.deriv()(held) * (at - held)), (low, high)


def read(folder: PathLike) -> Surface:
    version, paths = files_of(folder)
    (phase, wavelength, m0), (*_, m1) = _grid(paths["template_0"]), _grid(paths["template_1"])
    if m0.shape != m1.shape or np.ptp(np.diff(phase)) > 1e-6:
        raise InputError(f"{folder}: give both templates one grid, with evenly spaced phases.")
    stated = info.read(paths["info"]) if "info" in paths else info.Info()
    amplitude = _SCALE * 10 ** (-0.4 * stated.mag_offset)
    colour_law, trained = _colour_law(paths["color_correction"], wavelength)
    dispersion = numbers(paths["color_dispersion"], 2)
    dispersion[1] = np.minimum(dispersion[1], stated.most_dispersion) * bool(stated.uses_dispersion)
    maps = [_grid(paths[part]) for part in _ERROR_MAPS[version]]
    error_phase = maps[0][0]
    return Surface(
        version=version,
        phase=phase,
        wavelength=wavelength,
        spectra=amplitude * np.stack([m0, m1]),
        amplitude=amplitude,
        colour_law=colour_law,
        colour_dispersion=dispersion,
        error_phase=error_phase,
        error_maps=tuple((at, resample(own, values.T, error_phase).T) for own, at, values in maps),
        rest_wavelengths=stated.rest_wavelengths or trained,
        info=stated,
    )
