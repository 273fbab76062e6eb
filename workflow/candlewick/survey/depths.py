"""A supernova's peak magnitude in the filter that found it: m = mB + k0 + k1 c, in AB.

A limit is soft by a few tenths of a magnitude and its depth is fitted, so a coarse spectrum and
box-shaped filters are enough.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from candlewick.data import surveys

# Rest-frame wavelengths in Angstrom. At each, for x1 = c = 0, the smoothed AB magnitude at peak
# less mB, and its derivative with colour. tools/peak_spectrum.py makes both from a SALT3 surface.
NODES = np.geomspace(2400, 10000, 25)
# fmt: off
PEAK = np.array([
    8.08, 7.29, 3.65, 1.81, 1.37, 1.1, 0.57, 0.38, 0.08, -0.25, -0.06, -0.15, 0.08, -0.04,
    -0.03, -0.08, 0.11, 0.15, 0.49, 0.75, 0.72, 0.66, 0.63, 0.95, 1.22,
])
COLOUR_LAW = np.array([
    10.68, 9.03, 7.28, 5.47, 3.93, 2.72, 1.8, 1.12, 0.62, 0.24, -0.05, -0.31, -0.56, -0.81,
    -1.07, -1.32, -1.53, -1.69, -1.81, -1.9, -2.01, -2.13, -2.26, -2.39, -2.54,
])
# fmt: on
STEPS = 40  # across a filter
REDSHIFTS = 200  # at which the offsets are computed, to be interpolated


def band_offsets(band: str | float, z_hel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """k0 and k1 of a named filter, or of a broad one at a wavelength in Angstrom."""
    z_hel = np.asarray(z_hel, dtype=float)
    if (edges := surveys.edges(band)) is None:
        return np.zeros_like(z_hel), np.zeros_like(z_hel)
    z = np.linspace(z_hel.min(), z_hel.max(), REDSHIFTS)
    # A counter of photons weighs the flux per unit frequency evenly in log wavelength.
    across = np.log(edges[0]) + np.log(edges[1] / edges[0]) * (np.arange(STEPS) + 0.5) / STEPS
    rest = across - np.log1p(z)[:, None]
    flux = np.interp(rest, np.log(NODES), 10 ** (-0.4 * PEAK))
    k0 = -2.5 * np.log10((1 + z) * flux.mean(axis=1))
    k1 = np.average(np.interp(rest, np.log(NODES), COLOUR_LAW), axis=1, weights=flux)
    return np.interp(z_hel, z, k0), np.interp(z_hel, z, k1)


def table_offsets(
    rows: pd.DataFrame, bands: Mapping[str, str | float] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """k0 and k1 of each row: those of its band, and what the table's own columns add.

    `bands` maps samples to bands, and overrides the column `discovery_band`. Blinding works
    through `mag_limit_offset`, so that column counts even where a band is named.
    """
    given = rows.reindex(columns=["mag_limit_offset", "mag_limit_c"]).fillna(0.0).to_numpy(float)
    k0, k1 = -given[:, 0], given[:, 1].copy()
    named = rows.get("discovery_band", pd.Series(surveys.REST_FRAME, rows.index))
    for sample, band in (bands or {}).items():
        named = named.mask(rows["sample"] == sample, str(band))
    for band in named.unique():
        own = (named == band).to_numpy()
        offset, per_colour = band_offsets(band, rows["z_hel"].to_numpy()[own])
        k0[own] += offset
        k1[own] += per_colour
    return k0, k1
