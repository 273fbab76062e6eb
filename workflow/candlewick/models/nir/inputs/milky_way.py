"""The Milky Way's reddening of each light curve, known or not, and the error that it leaves."""

import numpy as np
import pandas as pd

from candlewick.errors import some
from candlewick.models.nir.options import Nir
from candlewick.photometry.spectral_template import MILKY_WAY, SpectralTemplate
from candlewick.reporting.marks import WARNING


def completed(metadata: pd.DataFrame, options: Nir) -> pd.DataFrame:
    """With the `mw_ebv` to correct each supernova by, and its `mw_ebv_err`."""
    if (typical := options.unknown_mw_ebv) is None:
        return metadata.assign(mw_ebv_err=0.0)
    given = metadata.reindex(columns=["mw_ebv", "mw_ebv_err"])
    error = given["mw_ebv_err"].fillna(0.0).mask(given["mw_ebv"].isna(), typical.sd)
    return metadata.assign(mw_ebv=given["mw_ebv"].fillna(typical.mean), mw_ebv_err=error)


def extinction(
    points: pd.DataFrame, options: Nir, passbands: SpectralTemplate
) -> tuple[np.ndarray, np.ndarray]:
    """In magnitudes, with its error, for the points of one supernova in one filter."""
    first, phase = points.iloc[0], points["phase"].to_numpy()

    def at(mw_ebv: float) -> np.ndarray:
        if first["filter"]:
            return passbands.milky_way(first["filter"], first["z_hel"], mw_ebv, phase)
        wavelength = np.full(len(phase), options.wavelength(first["band"]))
        return MILKY_WAY.r_v * mw_ebv * MILKY_WAY.extinction(wavelength)

    best, error = at(first["mw_ebv"]), first["mw_ebv_err"]
    return best, at(first["mw_ebv"] + error) - best if error else np.zeros_like(best)


def shared_errors(used: pd.DataFrame) -> dict[str, float]:
    """By name, the mean over its bands of each supernova's `milky_way_err`.

    That error is taken to move all bands alike. Its colour is far below a light curve's noise.
    """
    by_band = used.groupby(["name", "band"])["milky_way_err"].mean()
    return {str(name): error for name, error in by_band.groupby("name").mean().items() if error}


def remarks(metadata: pd.DataFrame, options: Nir) -> list[str]:
    """`metadata` is as given, for the supernovae whose points are not already corrected."""
    if not options.milky_way:
        dusty = some(metadata["name"][metadata["mw_ebv"] > 0])
        return [f"`milky_way` is off, so mw_ebv is not applied to {dusty}"] if dusty else []
    if not (lacking := some(metadata["name"][metadata["mw_ebv"].isna()])):
        return []
    if typical := options.unknown_mw_ebv:
        return [
            f"with no mw_ebv, the Milky Way's E(B-V) is taken as {typical.mean:g} +- "
            f"{typical.sd:g}, which widens the error of {lacking}. Give it in a metadata table, or "
            "say that the magnitudes are `dereddened`"
        ]
    return [
        f"{WARNING}with no mw_ebv, Milky Way dust is not corrected for in {lacking}; an E(B-V) of "
        "0.05 dims J by 0.04 mag"
    ]
