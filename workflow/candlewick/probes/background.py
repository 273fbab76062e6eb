"""The expansion back to the Big Bang, with radiation and one massive neutrino.

It gives the lengths of which BAO and CMB measurements are made, in units of c / H0.
`stan/functions/probes.stan` does the same with the same matrices.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, laguerre
from numpy.typing import ArrayLike

# Physical densities, Omega h^2, for T = 2.7255 K, N_eff = 3.044 and one neutrino of 0.06 eV.
OMEGA_PHOTONS = 2.47298e-5
N_EFFECTIVE = 3.044
OMEGA_NEUTRINO = 6.449e-4

# The redshifts of last scattering and of the baryon drag at (omega_b, omega_bc) = PIVOT, and the
# powers of those densities in 1 + z. tools/fit_recombination.py fits them to CAMB.
PIVOT = np.array([0.0222, 0.142])
EPOCHS = np.array([1090.114, 1059.528])
EPOCH_POWERS = np.array([[-0.027733, 0.01142], [0.047221, 0.00967]])

LATE_NODES, EARLY_NODES = 32, 10


def _fermi_energy(mass: ArrayLike) -> np.ndarray:
    """A neutrino's energy density over a massless one's; `mass` is in units of its temperature."""
    q, weight = laguerre.laggauss(40)
    weight = weight * q**2 / (1 + np.exp(-q))
    return np.hypot(q, np.asarray(mass)[..., None]) @ weight / (q @ weight)


def light_density(a_inv: ArrayLike) -> np.ndarray:
    """Omega h^2 of photons and neutrinos at 1 + z."""
    species = 7 / 8 * (4 / 11) ** (4 / 3) * N_EFFECTIVE / 3 * OMEGA_PHOTONS
    mass = OMEGA_NEUTRINO / species / (_fermi_energy(1e9) / 1e9)
    a_inv = np.asarray(a_inv, dtype=float)
    return (OMEGA_PHOTONS + species * (2 + _fermi_energy(mass / a_inv))) * a_inv**4


def _integrals(size: int, span: float, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (0, span), and the weights that integrate a function from 0 to each of `ends`."""
    node = chebyshev.chebpts1(size)
    series = chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(node, size - 1)), lbnd=-1)
    return span / 2 * (node + 1), span / 2 * chebyshev.chebval(2 * ends / span - 1, series).T


@dataclass(frozen=True)
class Background:
    """Fixed nodes and weights for n redshifts.

    The first node is today. The last n + 2 are those redshifts, then EPOCHS.
    """

    a_inv: np.ndarray
    light: np.ndarray
    # n + 1 rows integrate over dz from today to each redshift and to last scattering; two more,
    # from each epoch to infinity.
    weights: np.ndarray

    @classmethod
    def at(cls, z: ArrayLike) -> "Background":
        ends = 1 + np.append(z, EPOCHS)
        log_late, late = _integrals(LATE_NODES, np.log(ends[-2]), np.log(ends[:-1]))
        a_early, early = _integrals(EARLY_NODES, 1 / ends[-1], 1 / ends[-2:])
        a_inv = np.concatenate([[1.0], np.exp(log_late), 1 / a_early, ends])
        weights = np.zeros((len(ends) + 1, len(a_inv)))
        weights[:-2, 1 : 1 + LATE_NODES] = late * np.exp(log_late)
        weights[-2:, 1 + LATE_NODES : -len(ends)] = early / a_early**2
        return cls(a_inv, light_density(a_inv), weights)

    def lengths(self, universe: np.ndarray, omega_b: ArrayLike, omega_bc: ArrayLike) -> np.ndarray:
        """On the last axis: D_M at each redshift and at last scattering, D_H at each redshift,
        and the sound horizons r_* and r_d. NaN for a universe that had no Big Bang.

        `universe` is that of `cosmology.expand`. Its omega_m includes the massive neutrino.
        """
        omega_m, omega_lambda, w0, wa = np.moveaxis(universe, -1, 0)[..., None]
        physical = np.stack(np.broadcast_arrays(omega_b, omega_bc), axis=-1)
        baryons, cold = physical[..., :1], physical[..., 1:]
        x, n = self.a_inv, len(self.weights) - 3
        per_h2, omega_k = omega_m / (cold + OMEGA_NEUTRINO), 1 - omega_m - omega_lambda
        dark_today = 1 - omega_k - per_h2 * (cold + self.light[0])
        with np.errstate(invalid="ignore", over="ignore"):
            dark = dark_today * np.exp(3 * (1 + w0 + wa) * np.log(x) - 3 * wa * (1 - 1 / x))
            hubble = (per_h2 * (cold * x**3 + self.light) + omega_k * x**2 + dark) ** -0.5
            sound = hubble / np.sqrt(3 + 2.25 * baryons / OMEGA_PHOTONS / x)
            # Each epoch is so near its fixed node that the last step is a straight one.
            step = x[-2:] * (np.log(physical / PIVOT) @ EPOCH_POWERS.T)
            radial = hubble @ self.weights[:-2].T
            radial[..., -1] += step[..., 0] * hubble[..., -2]
            transverse = radial * np.sinc(np.sqrt(-omega_k + 0j) * radial / np.pi).real
        horizons = sound @ self.weights[-2:].T - step * sound[..., -2:]
        return np.concatenate([transverse, hubble[..., len(x) - 2 - n : -2], horizons], axis=-1)


def hubble_constant(omega_m: ArrayLike, omega_bc: ArrayLike) -> np.ndarray:
    """In km/s/Mpc."""
    return 100 * np.sqrt(np.add(omega_bc, OMEGA_NEUTRINO) / omega_m)
