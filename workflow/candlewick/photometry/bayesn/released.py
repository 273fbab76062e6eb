"""The files that BayeSN's authors release: trained models, their template, and filters by name."""

import io
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

from candlewick.core.files import SAFE_YAML
from candlewick.core.paths import RESOURCES
from candlewick.data import download, registry
from candlewick.data.formats import raw
from candlewick.photometry.bandpass import Bandpass, read_curve, read_numbers
from candlewick.photometry.bayesn.options import CARRIED, RECENT, RECENT_FILTERS, RELEASED
from candlewick.photometry.light_curves import SNANA_ZERO_POINT

_FILTERS = "bayesn-filters"
_UNITS = {"nm": 10.0, "micron": 1e4}  # in Å
_AB = 10**-19.44 * 2.99792458e18  # their AB spectrum, times wavelength squared


def fetched(collection: str, path: str) -> Path:
    """A file of one of the two collections, by its path within the authors' package."""
    listing = RESOURCES / "checksums" / f"{collection}.sha256"
    pinned = download.pinned_files(registry.collections()[collection], listing)
    return download.fetch({one.path: one for one in pinned}[f"bayesn/{path}"], lambda _: None)


def model_file(name: str) -> Path:
    collection, folder = RELEASED[name]
    return fetched(collection, f"model_files/{folder}/BAYESN.YAML")


@cache
def template() -> tuple[np.ndarray, ...]:
    """The phases, wavelengths and spectra of Hsiao et al. (2007)."""
    import h5netcdf

    with h5netcdf.File(fetched(CARRIED, "data/hsiao.h5"), phony_dims="sort") as file:
        return tuple(np.array(file["default"][key], float) for key in ("phase", "wave", "flux"))


@cache
def _listing(collection: str) -> dict[str, Any]:
    text = fetched(collection, f"{_FILTERS}/filters.yaml").read_text("utf-8")
    return dict(yaml.load(text, SAFE_YAML))


def filter_names() -> list[str]:
    """Those that need no download from GitHub."""
    return [name for name in _listing(CARRIED)["filters"] if not name.endswith(RECENT_FILTERS)]


@cache
def _standard(name: str) -> np.ndarray:
    path = fetched(CARRIED, f"{_FILTERS}/{_listing(CARRIED)['standards'][name]['path']}")
    form, content = raw.read(path)
    if form != "fits":
        return read_curve(path)
    from astropy.io import fits

    table = fits.getdata(io.BytesIO(content))
    return np.array([table["WAVELENGTH"], table["FLUX"]], float)


@cache
def band(name: str) -> Bandpass | None:
    """The filter of that name, if there is one."""
    collection = RECENT if name.endswith(RECENT_FILTERS) else CARRIED
    if (entry := _listing(collection)["filters"].get(name)) is None:
        return None
    curve = read_numbers(fetched(collection, f"{_FILTERS}/{entry['path']}"), 2)
    curve[0] *= _UNITS.get(entry.get("lam_unit"), 1.0)
    at, photons = curve[0], curve[0] * curve[1]
    standard = None if entry["magsys"] == "ab" else _standard(entry["magsys"])
    made = Bandpass(name, curve, standard, entry["magzero"])
    # The models are trained with zero points from Simpson's rule on each filter's own wavelengths.
    star = _AB / at**2 if standard is None else CubicSpline(*standard)(at)
    theirs = simpson(photons, x=at) / simpson(photons * star, x=at)
    return replace(made, magnitude=made.magnitude + _excess(made, theirs))


def _excess(made: Bandpass, per_flux: float) -> float:
    """In magnitudes, by which a flat spectrum is brighter in that band than `per_flux` implies."""
    return float(2.5 * np.log10(made.response.sum() / per_flux) - SNANA_ZERO_POINT + made.magnitude)
