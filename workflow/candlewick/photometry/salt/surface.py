"""A SALT2 or SALT3 model as a source of light, read from its folder with its INFO file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from candlewick.core.files import PathLike
from candlewick.data.formats import raw, sheet
from candlewick.data.reader import X0_ZERO_POINT
from candlewick.errors import InputError
from candlewick.photometry.bandpass import Bandpass, read_numbers
from candlewick.photometry.light_curves import MAG_PER_FLUX
from candlewick.photometry.source import Scatter, resample, stencil

X0 = 10 ** (0.4 * X0_ZERO_POINT)  # at mB = 0
_BLUE_SPREAD = 0.1  # of c, among normal supernovae; that of x1 is 1
_SCALE = 1e-12  # of the tabulated spectra, to erg/s/cm²/Å
_ERROR_MAPS = {
    "salt2": (
        *("lc_relative_variance_0", "lc_relative_covariance_01", "lc_relative_variance_1"),
        "lc_dispersion_scaling",
    ),
    "salt3": ("lc_variance_0", "lc_covariance_01", "lc_variance_1"),
}
_PARTS = ("template_0", "template_1", "color_correction", "color_dispersion")
_B, _V = 4302.57, 5428.55  # Å
_NEGATIVE_VARIANCE = 1e-4  # what snfit and sncosmo put in its place
_NO_FLUX = 1e4  # their relative variance where the model is not positive
_INFO_FILES = ("SALT3.INFO", "SALT2.INFO")  # early SALT3 surfaces kept the second name
_SHIFTS = {"MAGSHIFT": "magnitude", "WAVESHIFT": "wavelength", "LAMSHIFT": "wavelength"}
_DOCUMENTATION = re.compile(r"DOCUMENTATION:.*?DOCUMENTATION_END:", re.DOTALL)


@dataclass(frozen=True)
class Shift:
    """How the calibration that a surface was trained under differs from the usual one."""

    kind: str  # `magnitude` of the standard, or `wavelength` of the filter
    surveys: tuple[str, ...]  # in upper case
    band: str
    size: float
    where: str


@dataclass(frozen=True)
class Info:
    """The keys of the INFO file, as SNANA understands them, and its shifts of bands."""

    restlambda_range: tuple[float, float]  # of the bands that are fitted
    # Every public surface states this. Without it, 10.635 - 2.5 log10(x0) is no B magnitude.
    mag_offset: float = 0.27
    color_offset: float = 0.0
    color_disp_max: float = np.inf
    magerr_floor: float = 0.0
    # Magnitudes to add in quadrature, and the range of a band's mean wavelength in which to do so.
    magerr_lamobs: tuple[float, float, float] = (0, 0, 0)
    magerr_lamrest: tuple[float, float, float] = (0, 0, 0)
    errmap_interp_opt: float = 1  # 0 turns the error maps off
    errmap_kcor_opt: float = 1  # and this the colour dispersion
    shifts: tuple[Shift, ...] = ()

    def variance_limits(self, observed: np.ndarray, rest: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each band's mean wavelength: a relative variance to add, and the least there is."""
        added, least = np.zeros(rest.shape), np.full(rest.shape, self.magerr_floor)
        frames = zip(
            (self.magerr_lamobs, self.magerr_lamrest),
            np.broadcast_arrays(observed, rest),
            strict=True,
        )
        for (size, low, high), mean in frames:
            inside = (mean >= low) & (mean <= high)
            added[inside], least[inside] = size, 0  # in SNANA, each replaces the rule before it
        return (added / MAG_PER_FLUX) ** 2, (least / MAG_PER_FLUX) ** 2


@dataclass(frozen=True, eq=False)
class Surface:
    """The `Source` whose own parameters are x1 and c."""

    phase: np.ndarray
    wavelength: np.ndarray
    spectra: np.ndarray  # (M0 and M1, phase, wavelength), with MAG_OFFSET applied
    amplitude: float  # of `spectra`, relative to the files
    colour_law: np.ndarray  # at each wavelength, as a change in ln(flux) for c = 1
    colour_dispersion: np.ndarray  # rows of wavelength and value
    error_phase: np.ndarray  # SALT2's lie between those of its spectra
    error_maps: tuple[tuple[np.ndarray, np.ndarray], ...]  # wavelengths, and (phase, wavelength)
    info: Info
    errors_as_snana: bool = False  # or else as sncosmo reads the maps
    is_continuous: bool = False

    longest_steps = (2.0, 0.5)

    @cached_property
    def continuous(self) -> "Surface":
        """With errors that do not jump with redshift, as a comparison of redshifts needs.

        Where the maps' interpolation dips below zero, SNANA and sncosmo make the error huge.
        """
        return self if self.is_continuous else replace(self, is_continuous=True)

    @property
    def phases(self) -> tuple[float, float]:
        """Its first and last phases."""
        return self.phase[0], self.phase[-1]

    def _reddened(self, c: float, weights: np.ndarray, reach: slice) -> np.ndarray:
        dimming = (c - self.info.color_offset) * self.colour_law[reach, None]
        return np.asarray(np.exp(dimming) * weights)

    def fluxes(self, own: np.ndarray, weights: np.ndarray, reach: slice) -> np.ndarray:
        (x1, c), size = own, weights.shape[1]
        reddened = self._reddened(c, weights, reach)
        both = np.concatenate([reddened, reddened * self.colour_law[reach, None]], axis=1)
        m0, m1 = self.spectra[:, :, reach] @ both
        total = m0 + x1 * m1
        return np.asarray(X0 * np.array([total[:, :size], m1[:, :size], total[:, size:]]))

    def oddness(self, own: np.ndarray) -> float:
        """Odd stretches and blue colours count. Red ones do not, as dust makes them."""
        x1, c = own
        return float(x1**2 + (min(c, 0) / _BLUE_SPREAD) ** 2)

    def scatter(
        self, bands: Sequence[Bandpass], z: float, weights: np.ndarray, reach: slice
    ) -> Scatter:
        observed = np.array([band.mean_wavelength for band in bands])
        rest, shares = observed / (1 + z), weights / weights.sum(axis=0)
        maps, dispersion, added, least = self.errors_at(observed, rest)
        spectra = self.spectra[:, :, reach]
        plain_means = spectra @ shares

        def variance(own: np.ndarray, phase: np.ndarray, band: np.ndarray) -> np.ndarray:
            (x1, c), means, tables = own, plain_means, []
            if self.errors_as_snana:  # it divides the maps by a reddened and redshifted spectrum
                means = spectra @ self._reddened(c, shares / (1 + z), reach)
            for grid, values in ((self.phase, means), (self.error_phase, maps)):
                rows, near, _ = stencil(grid, phase)
                tables += list(np.vecdot(values[:, rows, band[:, None]], near))
            return np.asarray(np.maximum(self.of_maps(x1, *tables) + added[band], least[band]))

        return Scatter(dispersion, variance)

    def errors_at(self, observed: np.ndarray, rest: np.ndarray) -> tuple[np.ndarray, ...]:
        """For bands of these mean wavelengths: the error maps by phase, the dispersion, and the
        relative variance that is added to `of_maps` and the least that the sum can be.
        """
        maps = np.stack([resample(grid, values, rest) for grid, values in self.error_maps])
        dispersion = np.interp(rest, *self.colour_dispersion)
        added, least = self.info.variance_limits(observed, rest)
        return maps, dispersion, added, least - dispersion**2

    def of_maps(self, x1: Any, m0: np.ndarray, m1: np.ndarray, *maps: np.ndarray) -> np.ndarray:
        """The relative variance. `m0` and `m1` are the spectra's means over each point's band."""
        if not self.info.errmap_interp_opt:
            return np.zeros(m0.shape)
        v00, v01, v11, *scaling = maps
        variance, total = v00 + 2 * x1 * v01 + x1**2 * v11, m0 + x1 * m1
        if self.is_continuous:
            variance = np.maximum(variance, 0)
        if scaling:
            variance = np.where(variance < 0, _NEGATIVE_VARIANCE, variance) * (m0 * scaling[0]) ** 2
        else:
            variance = np.where(variance < 0, np.inf, variance * self.amplitude**2)
        relative = np.full(total.shape, _NO_FLUX)
        return np.minimum(np.divide(variance, total**2, out=relative, where=total > 0), _NO_FLUX)


def files_of(folder: PathLike) -> tuple[str, dict[str, Path]]:
    """The version, and each part's file."""
    for version, maps in _ERROR_MAPS.items():
        if not raw.or_gzipped(Path(folder, f"{version}_template_0.dat")):
            continue
        info = raw.or_gzipped(*(Path(folder, name) for name in _INFO_FILES))
        found = {"info": info} if info else {}
        for part in (*_PARTS, *maps):
            if not (path := raw.or_gzipped(Path(folder, f"{version}_{part}.dat"))):
                raise InputError(f"{folder}: has no {version}_{part}.dat. Copy the whole model.")
            found[part] = path
        return version, found
    raise InputError(
        f"{folder}: has no salt2_template_0.dat or salt3_template_0.dat. Give a model's folder."
    )


def _info_entries(path: Path) -> Iterator[tuple[str, list[str], str]]:
    """Each key, the words after it, and its place. A line may hold several keys."""
    whole = _DOCUMENTATION.sub(lambda found: "\n" * found[0].count("\n"), sheet.read_text(path))
    for number, line in enumerate(whole.splitlines(), 1):
        _, *parts = re.split(r"(\w+):", line.partition("#")[0])
        for key, words in zip(parts[::2], parts[1::2], strict=True):
            yield key, words.split(), f"{path}, line {number}"


def _info_numbers(words: list[str], size: int, key: str, where: str) -> list[float]:
    try:
        found = [float(word) for word in words[:size]]
    except ValueError:
        found = []
    if len(found) < size or not np.isfinite(found).all():
        raise InputError(f"{where}: {key} lacks its numbers. Copy the file again.")
    return found


def _info(path: Path, usual: Info) -> Info:
    sizes = {name.upper(): np.size(value) for name, value in vars(usual).items()}
    given: dict[str, Any] = {"shifts": ()}
    for key, words, where in _info_entries(path):
        if key in _SHIFTS:
            [amount] = _info_numbers(words[2:], 1, key, where)
            surveys = tuple(words[0].upper().split(","))
            given["shifts"] += (Shift(_SHIFTS[key], surveys, words[1], amount, where),)
        elif size := sizes.get(key):
            found = _info_numbers(words, size, key, where)
            given[key.lower()] = found[0] if size == 1 else tuple(found)
    return replace(usual, **given)


def _grid(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    phase, wavelength, values = read_numbers(path, 3)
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


def read(folder: PathLike, errors_as_snana: bool = False) -> Surface:
    version, paths = files_of(folder)
    (phase, wavelength, m0), (*_, m1) = _grid(paths["template_0"]), _grid(paths["template_1"])
    if m0.shape != m1.shape or np.ptp(np.diff(phase)) > 1e-6:
        raise InputError(f"{folder}: give both templates one grid, with evenly spaced phases.")
    colour_law, trained = _colour_law(paths["color_correction"], wavelength)
    stated = _info(paths["info"], Info(trained)) if "info" in paths else Info(trained)
    amplitude = _SCALE * 10 ** (-0.4 * stated.mag_offset)
    dispersion = read_numbers(paths["color_dispersion"], 2)
    dispersion[1] = np.minimum(dispersion[1], stated.color_disp_max) * bool(stated.errmap_kcor_opt)
    maps = [_grid(paths[part]) for part in _ERROR_MAPS[version]]
    error_phase = maps[0][0]
    return Surface(
        phase=phase,
        wavelength=wavelength,
        spectra=amplitude * np.stack([m0, m1]),
        amplitude=amplitude,
        colour_law=colour_law,
        colour_dispersion=dispersion,
        error_phase=error_phase,
        error_maps=tuple((at, resample(own, values.T, error_phase).T) for own, at, values in maps),
        info=stated,
        errors_as_snana=errors_as_snana and version == "salt3",
    )
