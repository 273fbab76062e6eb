"""A made-up survey for the tutorial "From light curves": a SALT3 model, filters and photometry.

The spectra are inventions, in the file format of a real model. Never fit real data with them.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from astropy.cosmology import FlatLambdaCDM

TRUTH = {"omega_m": 0.3, "alpha": 0.14, "beta": 3.1}
BANDS = {"g": (4000, 5400), "r": (5500, 6900), "i": (7000, 8300), "z": (8400, 9400)}  # Å
B, V = 4302.57, 5428.55  # Å, where SALT's colour law is 0 and -1
ZERO_POINT = 27.5
AB = 3631e-23 * 2.99792458e18  # erg Å/s/cm²: over wavelength², the spectrum of AB magnitude 0


def templates(phase: np.ndarray, wavelength: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean spectrum, and its change with stretch, for each phase and wavelength."""
    scaled = (phase / np.where(phase < 0, 8, 14))[:, None] * (B / wavelength) ** 0.5
    mean = 0.5 * (B / wavelength) ** 1.5 / (1 + scaled**2 / 3) ** 2
    return mean, 0.1 * mean * scaled**2 / (1 + scaled**2 / 3)


def write_model(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    phase, wavelength = np.arange(-20.0, 51), np.arange(2000.0, 9600, 100)
    mean, stretch = templates(phase, wavelength)
    grids = {"template_0": mean, "template_1": stretch, "lc_variance_0": (0.001 * mean) ** 2}
    grids |= {"lc_variance_1": 0 * mean, "lc_covariance_01": 0 * mean}
    axes = [axis.ravel() for axis in np.meshgrid(phase, wavelength, indexing="ij")]
    for name, values in grids.items():
        np.savetxt(folder / f"salt3_{name}.dat", np.column_stack([*axes, values.ravel()]))
    np.savetxt(folder / "salt3_color_dispersion.dat", [[2000, 0.001], [9600, 0.001]])
    (folder / "SALT3.INFO").write_text("MAG_OFFSET: 0\nRESTLAMBDA_RANGE: 2800 7000\n")
    (folder / "salt3_color_correction.dat").write_text("0\nSalt2ExtinctionLaw.version 1\n")


def passband(band: str) -> tuple[np.ndarray, np.ndarray]:
    blue, red = BANDS[band]
    wavelength = np.arange(blue - 100.0, red + 101, 10)
    return wavelength, np.interp(wavelength, [blue - 100, blue, red, red + 100], [0, 1, 1, 0])


def flux(supernova: pd.Series, mjd: np.ndarray, band: str) -> np.ndarray:
    (observed, transmission), dilation = passband(band), 1 + supernova["z"]
    rest = observed / dilation
    mean, stretch = templates((mjd - supernova["t0"]) / dilation, rest)
    magnitude = supernova["mb"] - 10.635 - supernova["c"] * (rest - B) / (V - B)
    spectrum = 1e-12 * (mean + supernova["x1"] * stretch) * 10 ** (-0.4 * magnitude) / dilation
    photons = observed * transmission
    return 10 ** (0.4 * ZERO_POINT) * (spectrum @ photons) / (AB / observed**2 @ photons)


def write(folder: str, size: int, seed: int = 1) -> pd.DataFrame:
    """Write `model/`, `filters/` and `photometry.csv`. Returns each supernova's true values."""
    write_model(Path(folder, "model"))
    Path(folder, "filters").mkdir(exist_ok=True)
    for band in BANDS:
        np.savetxt(Path(folder, "filters", f"{band}.dat"), np.column_stack(passband(band)))

    rng = np.random.default_rng(seed)
    z, x1, c = np.geomspace(0.02, 0.8, size), rng.normal(0, 0.9, size), rng.normal(0, 0.07, size)
    mu = FlatLambdaCDM(70, TRUTH["omega_m"]).distmod(z).value
    mb = rng.normal(mu - 19.3 - TRUTH["alpha"] * x1 + TRUTH["beta"] * c, 0.1)
    t0 = rng.uniform(60000, 60300, size)
    names = [f"toy{number:03}" for number in range(size)]
    truth = pd.DataFrame({"name": names, "z": z, "t0": t0, "mb": mb, "x1": x1, "c": c})

    points = []
    for _, supernova in truth.iterrows():
        mjd = supernova["t0"] + np.arange(rng.uniform(-14, -8), 45, 4)
        error = 0.02 * flux(supernova, np.array([supernova["t0"]]), "r")[0]
        known = {"name": supernova["name"], "z": supernova["z"], "z_hel": supernova["z"]}
        for band in BANDS:
            seen = {"mjd": mjd, "band": band, "flux": rng.normal(flux(supernova, mjd, band), error)}
            points.append(pd.DataFrame(known | seen | {"flux_err": error, "zp": ZERO_POINT}))
    pd.concat(points).assign(mw_ebv=0.0).to_csv(Path(folder, "photometry.csv"), index=False)
    return truth
