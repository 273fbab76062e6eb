"""Distance moduli for flat and curved LCDM, wCDM and w0-wa.

g(z) = 5 log10(H0 D_M / cz) is smooth in log(1 + z), so it is computed at a few Chebyshev nodes
and interpolated. `stan/functions/distances.stan` does the same with the same matrices.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

SPEED_OF_LIGHT = 299_792.458  # km/s
HUBBLE_CONSTANT = 70.0  # km/s/Mpc: a convention, absorbed by the absolute magnitude
NODES = 20

CosmologyName = Literal["flat_lcdm", "lcdm", "flat_wcdm", "wcdm", "flat_w0wa", "w0wa"]

FREE_PARAMETERS: dict[str, tuple[str, ...]] = {
    "flat_lcdm": ("omega_m",),
    "lcdm": ("omega_m", "omega_lambda"),
    "flat_wcdm": ("omega_m", "w"),
    "wcdm": ("omega_m", "omega_lambda", "w"),
    "flat_w0wa": ("omega_m", "w0", "wa"),
    "w0wa": ("omega_m", "omega_lambda", "w0", "wa"),
}
# Uniform priors; those of omega_m and w are from Rubin et al. (2015), footnote 21.
BOUNDS = {
    "omega_m": (0.0, 1.0),
    "omega_lambda": (0.0, 2.0),
    "w": (-2.0, 0.0),
    "w0": (-2.0, 0.0),
    "wa": (-5.0, 3.0),
}
FIDUCIAL = {"omega_m": 0.3, "omega_lambda": 0.7, "w": -1.0, "w0": -1.0, "wa": 0.0}


def expand(parameters: Mapping[str, ArrayLike]) -> np.ndarray:
    """(omega_m, omega_lambda, w0, wa) on the last axis: flat, with w = -1, unless given."""
    omega_m = np.asarray(parameters["omega_m"], dtype=float)
    columns = np.broadcast_arrays(
        omega_m,
        parameters.get("omega_lambda", 1 - omega_m),
        parameters.get("w0", parameters.get("w", -1.0)),
        parameters.get("wa", 0.0),
    )
    return np.stack(columns, axis=-1)


def named(universes: np.ndarray) -> dict[str, np.ndarray]:
    """The inverse of `expand`, with w0 under both of its names."""
    omega_m, omega_lambda, w0, wa = np.moveaxis(universes, -1, 0)
    return {"omega_m": omega_m, "omega_lambda": omega_lambda, "w": w0, "w0": w0, "wa": wa}


@dataclass(frozen=True)
class DistanceGrid:
    """Fixed matrices that give mu = mu_linear + basis @ g at a set of redshifts."""

    z_node: np.ndarray
    average: np.ndarray  # maps 1/E at the nodes to its mean over (0, z) at each node
    basis: np.ndarray  # interpolates from the nodes to the redshifts
    mu_linear: np.ndarray  # the modulus of a luminosity distance (1 + z_hel) cz / H0
    calibrator: np.ndarray | None = None  # 1 for the rows whose distance is known

    @classmethod
    def at(cls, z: ArrayLike, z_hel: ArrayLike | None = None) -> "DistanceGrid":
        z = np.atleast_1d(np.asarray(z, dtype=float))
        z_hel = z if z_hel is None else np.asarray(z_hel, dtype=float)
        half_range = np.log1p(z.max()) / 2
        node = chebyshev.chebpts1(NODES)
        z_node = np.expm1(half_range * (node + 1))
        to_series = np.linalg.inv(chebyshev.chebvander(node, NODES - 1))
        integral = chebyshev.chebval(node, chebyshev.chebint(to_series, lbnd=-1)).T
        return cls(
            z_node=z_node,
            average=half_range * integral * (1 + z_node) / z_node[:, None],
            basis=chebyshev.chebvander(np.log1p(z) / half_range - 1, NODES - 1) @ to_series,
            mu_linear=5 * np.log10((1 + z_hel) * z * SPEED_OF_LIGHT / HUBBLE_CONSTANT) + 25,
        )

    def with_calibrators(self, mu_known: np.ndarray) -> "DistanceGrid":
        """Rows with a known modulus, and not NaN, take that in place of their redshift's."""
        known = np.isfinite(mu_known)
        # They are read off at z = 0, where g vanishes, so that a level added to g still counts.
        to_series = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(NODES), NODES - 1))
        here = chebyshev.chebvander(-1, NODES - 1) @ to_series
        return replace(
            self,
            basis=np.where(known[:, None], here, self.basis),
            mu_linear=np.where(known, mu_known, self.mu_linear),
            calibrator=known.astype(float),
        )

    def node_moduli(self, parameters: Mapping[str, ArrayLike]) -> np.ndarray:
        """g at the nodes; NaN for a universe that never had these redshifts."""
        omega_m, omega_lambda, w0, wa = np.moveaxis(expand(parameters), -1, 0)[..., None]
        omega_k = 1 - omega_m - omega_lambda
        z = self.z_node
        dark_energy = (1 + z) ** (3 * (1 + w0 + wa)) * np.exp(-3 * wa * z / (1 + z))
        e_squared = omega_m * (1 + z) ** 3 + omega_k * (1 + z) ** 2 + omega_lambda * dark_energy
        with np.errstate(invalid="ignore"):
            radial = e_squared**-0.5 @ self.average.T
            # sinc of an imaginary argument is sinh(x) / x, so one line serves every curvature.
            bend = np.sinc(np.sqrt(-omega_k + 0j) * radial * z / np.pi).real
            return 5 * np.log10(radial * bend)

    def moduli(self, parameters: Mapping[str, ArrayLike]) -> np.ndarray:
        """They are those of H0 = 70, so a fitted H0 rescales the calibrators' instead."""
        moduli = self.mu_linear + self.node_moduli(parameters) @ self.basis.T
        if self.calibrator is None:
            return moduli
        shift = ladder_shift(parameters.get("H0", HUBBLE_CONSTANT))
        return moduli + shift[..., None] * self.calibrator

    def stan_data(self, cosmology: CosmologyName) -> dict[str, Any]:
        """The data that `stan/functions/cosmology_data.stan` declares."""
        free = FREE_PARAMETERS[cosmology]
        fixed = expand(dict.fromkeys(free, 0.0))
        per_unit = expand(dict(zip(free, np.eye(len(free)), strict=True))) - fixed
        return {
            "n_cosmology": len(free),
            "cosmology_lower": np.array([BOUNDS[name][0] for name in free]),
            "cosmology_upper": np.array([BOUNDS[name][1] for name in free]),
            "cosmology_fixed": fixed,
            "cosmology_map": per_unit.T,
            "n_z_nodes": NODES,
            "z_node": self.z_node,
            "z_average": self.average,
        }


def ladder_shift(h0: ArrayLike) -> np.ndarray:
    """What turns a true distance modulus into one for H0 = 70, in magnitudes."""
    return np.asarray(5 * np.log10(np.divide(h0, HUBBLE_CONSTANT)))


def distance_modulus(
    z: ArrayLike, parameters: Mapping[str, ArrayLike], z_hel: ArrayLike | None = None
) -> np.ndarray:
    """mu at cosmological redshifts `z`, on the last axis; parameters may be arrays of draws."""
    return DistanceGrid.at(z, z_hel).moduli(parameters)


def external_variance(
    z: np.ndarray, z_err: ArrayLike, peculiar_velocity: float, lensing: float
) -> np.ndarray:
    """Magnitude variance from redshift errors, velocities (km/s) and lensing (mag per unit z)."""
    slope = 5 / np.log(10) * (1 + z) / (z * (1 + z / 2))  # of mu with z, in an empty universe
    z_variance = np.square(z_err) + (peculiar_velocity / SPEED_OF_LIGHT) ** 2
    return slope**2 * z_variance + (lensing * z) ** 2
