"""A small SALT surface and filters, and light curves from a plain integral over them."""

from functools import cache

import numpy as np
import pandas as pd
from astropy.cosmology import FlatLambdaCDM

PHASES, WAVELENGTHS = np.arange(-20.0, 51), np.arange(2000.0, 9201, 50)
FILTERS = {"g": (4100, 5400), "r": (5500, 6900), "i": (6900, 8200), "z": (8200, 9200)}
COLOUR_LAW = (-0.5, 0.8, -0.46, 0.08)
MAG_OFFSET = 0.27


def spectra(phase, wavelength, tilt=0.0):
    """M0, and M1, which widens it. Red light lasts longer."""
    width = 11 * (wavelength / 4400) ** 0.5
    t = np.asarray(phase)[:, None] / np.where(np.asarray(phase)[:, None] < 0, 7, width)
    colour = np.exp(-0.5 * (np.log(wavelength / 4200) / 0.3) ** 2 + tilt * wavelength / 4200)
    peak = 0.45 * colour * (1 + 0.1 * np.sin(wavelength / 250))
    floor = 0.08 / (1 + np.exp(-np.asarray(phase)[:, None] / 4))
    return peak * (np.exp(-(t**2) / 2) + floor), peak * 0.08 * t**2 * np.exp(-(t**2) / 2)


def write_surface(folder, version="salt2", tilt=0.0, info=""):
    folder.mkdir(parents=True)
    m0, m1 = spectra(PHASES, WAVELENGTHS, tilt)
    slow = (1 + (PHASES[:, None] / 30) ** 2) * (1 + ((WAVELENGTHS - 5000) / 3000) ** 2)
    maps = {"variance_0": 1e-4 * slow, "variance_1": 2e-5 * slow, "covariance_01": 1e-5 * slow}
    if version == "salt2":
        grids = {f"lc_relative_{name}": values for name, values in maps.items()}
        grids["lc_dispersion_scaling"] = 1.2 + 0 * slow
        grids["lc_relative_variance_0"] *= 1.5 + np.sin(2 * PHASES[:, None])
    else:
        grids = {f"lc_{name}": values * m0**2 for name, values in maps.items()}
    for name, values in {"template_0": m0, "template_1": m1, **grids}.items():
        phases = PHASES + 0.5 * (version == "salt2" and name.startswith("lc"))  # as SALT2's are
        axes = [one.ravel() for one in np.meshgrid(phases, WAVELENGTHS, indexing="ij")]
        lines = map("{} {} {:.7g}\n".format, *(one.tolist() for one in (*axes, values.ravel())))
        (folder / f"{version}_{name}.dat").write_text("".join(lines))
    ends = {"version": 1, "min_lambda": 2800, "max_lambda": 7000}
    law = [4, *COLOUR_LAW, *(f"Salt2ExtinctionLaw.{key} {one}" for key, one in ends.items())]
    (folder / f"{version}_color_correction.dat").write_text("\n".join(map(str, law)))
    dispersion = 0.008 + 0.02 * ((WAVELENGTHS - 5500) / 2500) ** 2
    np.savetxt(folder / f"{version}_color_dispersion.dat", np.c_[WAVELENGTHS, dispersion])
    keys = f"RESTLAMBDA_RANGE: 2800 7000\nMAG_OFFSET: {MAG_OFFSET}  # mag\n{info}"
    (folder / f"{version.upper()}.INFO").write_text(keys)
    return folder


def transmission(band):
    low, high = FILTERS[band]
    return np.array([[low - 100, low + 100, high - 100, high + 100], [0, 0.9, 0.7, 0]])


def write_filters(folder):
    folder.mkdir(parents=True)
    for band in FILTERS:
        np.savetxt(folder / f"{band}.dat", transmission(band).T)
    return folder


@cache
def _dust(band):
    import extinction

    wavelength = np.arange(FILTERS[band][0] - 100, FILTERS[band][1] + 100, 10.0)
    return wavelength, extinction.fitzpatrick99(wavelength, 3.1, 3.1)


def fluxes(truth, mjd, band):
    """On an AB zero point of 27.5."""
    (wavelength, dust), stretch = _dust(band), 1 + truth["z"]
    m0, m1 = spectra((mjd - truth["t0"]) / stretch, wavelength / stretch)
    at = (np.minimum(wavelength / stretch, 7000) - 4302.57) / (5428.55 - 4302.57)
    law = np.polynomial.Polynomial([0, 1 - sum(COLOUR_LAW), *COLOUR_LAW])
    law = law(at) + law.deriv()(at) * np.maximum(wavelength / stretch - 7000, 0) / 1125.98
    mag = truth["mb"] - 10.635 + MAG_OFFSET - truth["c"] * law + truth["mw_ebv"] * dust
    density = 1e-12 * (m0 + truth["x1"] * m1) * 10 ** (-0.4 * mag) / stretch
    photons = wavelength * np.interp(wavelength, *transmission(band))
    return 1e11 * density @ photons / (3631e-23 * 2.99792458e18 / wavelength**2 @ photons)


def population(size, seed=1):
    rng = np.random.default_rng(seed)
    z = np.geomspace(0.02, 0.7, size)
    x1, c = rng.normal(0, 0.9, size), rng.normal(0, 0.06, size)
    mb = FlatLambdaCDM(70, 0.3).distmod(z).value - 19.3 - 0.14 * x1 + 3.1 * c
    drawn = {"t0": rng.uniform(58000, 58300, size), "mw_ebv": rng.uniform(0.01, 0.1, size)}
    names = [f"sn{number:03}x" for number in range(size)]
    given = {"name": names, "z": z, "mb": mb + rng.normal(0, 0.08, size), "x1": x1, "c": c}
    return pd.DataFrame(given | drawn).to_dict("records")


def observe(truth, rng=None):
    """Every four rest-frame days, with noise if there is a generator."""
    mjd, parts = truth["t0"] + (1 + truth["z"]) * np.arange(-12.7, 42, 4), []
    error = 0.02 * fluxes(truth, np.array([truth["t0"]]), "r")[0]
    for band in FILTERS:
        flux = fluxes(truth, mjd, band) + (rng.normal(0, error, len(mjd)) if rng else 0)
        parts.append(pd.DataFrame({"mjd": mjd, "band": band, "flux": flux, "flux_err": error}))
    return pd.concat(parts, ignore_index=True)


def long_table(truths, rng=None):
    known = ("name", "z", "mw_ebv")
    parts = (observe(one, rng).assign(zp=27.5, **{k: one[k] for k in known}) for one in truths)
    return pd.concat(parts, ignore_index=True)


def snana_text(truth, points, header=""):
    rows = points[["mjd", "band", "flux", "flux_err"]].to_numpy()
    return (
        f"{header}SURVEY: TOY\nSNID: {truth['name']}\nMWEBV: {truth['mw_ebv']}\n"
        f"REDSHIFT_HELIO: {truth['z']}\nREDSHIFT_FINAL: {truth['z']}\n"
        f"PEAKMJD: {truth['t0'] + 66}\nHOSTGAL_LOGMASS: {10 + truth['x1'] / 2:.2f} +- 0.1\n"
        "VARLIST: MJD FLT FLUXCAL FLUXCALERR\n"
    ) + "".join("OBS: {} {} {} {}\n".format(*row) for row in rows)


def write_survey(folder, size, surface="surface"):
    """The folders light_curves and filters, and the surface's. Returns the truths."""
    write_surface(folder / surface), write_filters(folder / "filters")
    (folder / "light_curves").mkdir()
    rng, truths = np.random.default_rng(2), population(size)
    for truth in truths:
        text = snana_text(truth, observe(truth, rng))
        (folder / "light_curves" / f"{truth['name']}.dat").write_text(text)
    return truths


def star(wavelength):
    """A standard whose colour is not AB's."""
    return 3e-9 * (wavelength / 5500) ** -3


def ab_magnitude_of_star(band):
    wavelength = _dust(band)[0]
    photons = wavelength * np.interp(wavelength, *transmission(band))
    ab = 3631e-23 * 2.99792458e18 / wavelength**2
    return -2.5 * np.log10(star(wavelength) @ photons / (ab @ photons))


def write_kcor(path, primary="AB", magnitudes=(0, 0, 0, 0)):
    from astropy.io import fits
    from astropy.table import Table

    wavelength, names = np.arange(2000.0, 10_000, 10), [*(f"TOY-{b}" for b in FILTERS), "*TOY-g"]
    curves = [np.interp(wavelength, *transmission(band)) for band in (*FILTERS, "z")]
    offsets = [names, [primary] * 5, [*map(float, magnitudes), 9], [0.0] * 5, [0.0] * 5]
    tables = {
        "ZPoff": Table(offsets, names=["Filter", "Primary", "Mag", "ZPoff", "SNphot"]),
        "FilterTrans": Table([wavelength, *curves], names=["wavelength", *"abcde"]),
        "PrimarySED": Table([wavelength, star(wavelength)], names=["wavelength", "BD17"]),
    }
    first = fits.PrimaryHDU()
    for number, name in enumerate(names, 1):
        first.header[f"FILT{number:03}"] = name, "Filter name; SURVEY=TOY"
    units = (fits.BinTableHDU(table, name=name) for name, table in tables.items())
    fits.HDUList([first, *units]).writeto(path)
    return path


def covariance(spread):
    """The matrix that a model's `spread` stands for."""
    return np.diag(spread[0] ** 2) + spread[1:].T @ spread[1:]


def write_toy(folder):
    """Both surfaces and the filters, in a folder that is returned."""
    for version in ("salt2", "salt3"):
        write_surface(folder / version, version)
    write_filters(folder / "filters")
    return folder
