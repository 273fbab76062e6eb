"""Distances in redshift bins: a linear spline about the fiducial universe's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.errors import InputError


def nodes(z: np.ndarray, size: int) -> np.ndarray:
    """Redshifts spaced half by the supernovae's ranks and half evenly, so that no bin is empty
    or wide."""
    if size and len(np.unique(z)) < 3 * size:
        raise InputError(f"options.distance_bins: {size} is too many for these redshifts. Lower it.")
    ordered = np.sort(z)
    place = np.linspace(0, 1, len(z)) + (ordered - ordered[0]) / (np.ptp(ordered) or 1)
    return np.interp(np.linspace(0, 2, size), place, ordered)


def stan_data(z: np.ndarray, size: int) -> dict[str, Any]:
    """With bins, this also replaces the free cosmology by the fiducial one."""
    if not size:
        return {"n_bins": 0, "bin_below": np.zeros(0, int), "bin_weight": np.zeros(0)}
    place = np.interp(z, nodes(z, size), np.arange(size))
    none = ("cosmology_lower", "cosmology_upper", "cosmology_prior_mean")
    return {
        "n_bins": size - 1,
        "bin_below": np.floor(place).astype(int) + 1,
        "bin_weight": place % 1,
        "n_cosmology": 0,
        "cosmology_fixed": cosmology.expand(cosmology.FIDUCIAL),
        "cosmology_map": np.zeros((4, 0)),
        "cosmology_prior_root": np.zeros((0, 0)),
        **dict.fromkeys(none, np.zeros(0)),
    }


def moduli(z: np.ndarray, z_hel: np.ndarray, draw: Mapping[str, Any]) -> np.ndarray:
    """The distance moduli of a whole catalogue under one draw, of bins or of a cosmology."""
    if "bin_offset" not in draw:
        return cosmology.distance_modulus(z, draw, z_hel)
    offsets = np.append(0, draw["bin_offset"])
    fiducial = cosmology.distance_modulus(z, cosmology.FIDUCIAL, z_hel)
    return fiducial + np.interp(z, nodes(z, len(offsets)), offsets)


def distances(z: np.ndarray, draws: Mapping[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """The bins' redshifts, and the mean and covariance of their distance moduli.

    The scatter of M_B is included, which keeps the covariance regular.
    """
    levels = np.pad(draws["bin_offset"], ((0, 0), (1, 0)))
    levels = levels + (draws["M_B"] - draws["M_B"].mean())[:, None]
    z_bin = nodes(z, levels.shape[1])
    fiducial = cosmology.distance_modulus(z_bin, cosmology.FIDUCIAL)
    return z_bin, fiducial + levels.mean(axis=0), np.cov(levels.T)
