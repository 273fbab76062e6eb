"""What the INFO file of a surface says, as SNANA understands it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from candlewick.data.formats import sheet
from candlewick.errors import InputError
from candlewick.photometry.light_curves import MAG_PER_FLUX

# Every public surface states this. Without it, 10.635 - 2.5 log10(x0) would not be a B magnitude.
MAG_OFFSET = 0.27
_SHIFTS = {"MAGSHIFT": "magnitude", "WAVESHIFT": "wavelength", "LAMSHIFT": "wavelength"}
_NUMBERS = {  # key -> our name, and how many numbers follow
    "MAG_OFFSET": ("mag_offset", 1),
    "COLOR_OFFSET": ("colour_offset", 1),
    "COLOR_DISP_MAX": ("most_dispersion", 1),
    "RESTLAMBDA_RANGE": ("rest_wavelengths", 2),
    "MAGERR_FLOOR": ("least_error", 1),
    "MAGERR_LAMOBS": ("observed_error", 3),
    "MAGERR_LAMREST": ("rest_error", 3),
    "ERRMAP_INTERP_OPT": ("uses_error_maps", 1),
    "ERRMAP_KCOR_OPT": ("uses_dispersion", 1),
}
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
    mag_offset: float = MAG_OFFSET
    colour_offset: float = 0.0
    most_dispersion: float = np.inf
    rest_wavelengths: tuple[float, float] | None = None
    least_error: float = 0.0  # mag
    # Magnitudes to add in quadrature, and the range of a band's mean wavelength in which to do so.
    observed_error: tuple[float, float, float] = (0, 0, 0)
    rest_error: tuple[float, float, float] = (0, 0, 0)
    uses_error_maps: float = 1
    uses_dispersion: float = 1
    shifts: tuple[Shift, ...] = ()

    def variance_limits(self, observed: np.ndarray, z: float) -> tuple[np.ndarray, np.ndarray]:
        """For each band's mean wavelength: a relative variance to add, and the least there is."""
        added, least = np.zeros(len(observed)), np.full(len(observed), self.least_error)
        frames = (self.observed_error, observed), (self.rest_error, observed / (1 + z))
        for (size, low, high), mean in frames:
            inside = (mean >= low) & (mean <= high)
            added[inside], least[inside] = size, 0  # in SNANA, each replaces the rule before it
        return (added / MAG_PER_FLUX) ** 2, (least / MAG_PER_FLUX) ** 2


def _entries(path: Path) -> Iterator[tuple[str, list[str], str]]:
    """Each key, the words after it, and its place. A line may hold several keys."""
    whole = _DOCUMENTATION.sub(lambda found: "\n" * found[0].count("\n"), sheet.read_text(path))
    for number, line in enumerate(whole.splitlines(), 1):
        _, *parts = re.split(r"(\w+):", line.partition("#")[0])
        for key, words in zip(parts[::2], parts[1::2], strict=True):
            yield key, words.split(), f"{path}, line {number}"


def _numbers(words: list[str], size: int, key: str, where: str) -> list[float]:
    try:
        found = [float(word) for word in words[:size]]
    except ValueError:
        found = []
    if len(found) < size or not np.isfinite(found).all():
        raise InputError(f"{where}: {key} lacks its numbers. Copy the file again.")
    return found


def read(path: Path) -> Info:
    given, shifts = {}, []
    for key, words, where in _entries(path):
        if key in _NUMBERS:
            name, size = _NUMBERS[key]
            found = _numbers(words, size, key, where)
            given[name] = found[0] if size == 1 else tuple(found)
        elif key in _SHIFTS:
            [amount] = _numbers(words[2:], 1, key, where)
            surveys = tuple(words[0].upper().split(","))
            shifts.append(Shift(_SHIFTS[key], surveys, words[1], amount, where))
    return Info(**given, shifts=tuple(shifts))  # type: ignore[arg-type]
