"""Distances in redshift bins: a linear spline about the fiducial universe's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.errors import InputError


def nodes(z: np.ndarray, size: int) -> np.ndarray:
    """Redshifts spaced half by the supernovae's ranks and half evenly, so that no bin is empty
    or wide."""
    if size and len(np.unique(z)) < 3 * size:
        raise InputError(
            f"options.distance_bins: {size} is too many for these redshifts. Lower it."
        )
    ordered = np.sort(z)
    place = np.linspace(0, 1, len(z)) + (ordered - ordered[0]) / (np.ptp(ordered) or 1)
    return np.interp(np.linspace(0, 2, size), place, ordered)


def stan_data(z: np.ndarray, z_bin: np.ndarray) -> dict[str, Any]:
    """With bins, this also replaces the free cosmology by the fiducial one."""
    if not (size := len(z_bin)):
        return {"n_bins": 0, "bin_below": np.zeros(0, int), "bin_weight": np.zeros(0)}
    place = np.interp(z, z_bin, np.arange(size))
    none = ("cosmology_lower", "cosmology_upper", "cosmology_prior_mean")
    return {
        "n_bins": size - 1,
        "bin_below": np.floor(place).astype(int) + 1,
        "bin_weight": place % 1,
        "n_cosmology": 0,
        "cosmology_fixed": cosmology.expand(cosmology.FIDUCIAL),
        "cosmology_map": np.zeros((len(cosmology.UNIVERSE), 0)),
        "cosmology_prior_root": np.zeros((0, 0)),
        **dict.fromkeys(none, np.zeros(0)),
    }


@dataclass(frozen=True)
class Distances:
    """The distance moduli of some rows of a catalogue, under draws of bins or of a cosmology."""

    z: np.ndarray
    grid: cosmology.DistanceGrid
    z_bin: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray, z_hel: np.ndarray, n_offsets: int, rows: Any) -> "Distances":
        grid = cosmology.DistanceGrid.at(z[rows], z_hel[rows])
        return cls(z[rows], grid, nodes(z, n_offsets + 1 if n_offsets else 0))

    def moduli(self, draw: Mapping[str, Any]) -> np.ndarray:
        if not len(self.z_bin):
            return self.grid.moduli(draw)
        offsets = np.interp(self.z, self.z_bin, np.append(0, draw["bin_offset"]))
        return self.grid.moduli(cosmology.FIDUCIAL) + offsets
