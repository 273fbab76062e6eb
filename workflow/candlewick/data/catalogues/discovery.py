"""The filters in which surveys find their supernovae."""

from collections.abc import Mapping

import pandas as pd

from candlewick.errors import InputError, some

REST_FRAME = "rest_B"  # a limit on mB itself
# Blue and red edges, in Angstrom, of a box with about the filter's mean and width.
FILTERS = {
    "u": (3250, 3900),
    "g": (4050, 5500),
    "r": (5500, 6950),
    "i": (6900, 8400),
    "z": (8200, 9700),
    "y": (9300, 10400),
    "B": (3800, 4950),
    "V": (4850, 6100),
    "R": (5450, 7550),
    "I": (7200, 8800),
    "J": (11200, 13600),
    "H": (15100, 17900),
    "F606W": (4700, 7050),
    "F775W": (6900, 8450),
    "F814W": (6900, 9200),
    "F850LP": (8100, 9950),
    "F105W": (9050, 12000),
    "F110W": (9000, 13900),
    "F125W": (10950, 13950),
    "F140W": (11900, 15850),
    "F160W": (13900, 16800),
}
WAVELENGTHS = (2500, 50_000)  # Angstrom; a number outside these is in some other unit
HALF_WIDTH = 0.11  # of a filter given by its wavelength, as a share of that


def edges(band: str | float, where: str = "discovery_bands") -> tuple[float, float] | None:
    """Of a named filter or one at a wavelength, and None for the rest frame."""
    if band == REST_FRAME:
        return None
    if band in FILTERS:
        return FILTERS[str(band)]
    centre = pd.to_numeric(str(band), errors="coerce")
    if not WAVELENGTHS[0] <= centre <= WAVELENGTHS[1]:
        raise InputError(
            f"{where}: {band!r} is not a known filter. Use {', '.join(FILTERS)}, {REST_FRAME}, "
            f"or a wavelength in Angstrom from {WAVELENGTHS[0]} to {WAVELENGTHS[1]}."
        )
    return centre * (1 - HALF_WIDTH), centre * (1 + HALF_WIDTH)


def name_bands(rows: pd.DataFrame, bands: Mapping[str, str | float], path: object) -> pd.DataFrame:
    """Add the column `discovery_band`. A sample that `bands` leaves out has the rest frame."""
    if not bands:
        return rows
    for sample, band in bands.items():
        edges(band, f"{path}: discovery_bands.{sample}")
    named = rows["sample"].map({sample: str(band) for sample, band in bands.items()})
    return rows.assign(discovery_band=named.fillna(REST_FRAME))


def check_samples(bands: Mapping[str, object], samples: list[str], path: object) -> None:
    """`samples` are those of the whole file, since cuts may leave some empty."""
    if stray := [name for name in bands if name not in samples]:
        raise InputError(
            f"{path}: discovery_bands.{stray[0]} names no sample. Use {some(samples, 30)}."
        )
