"""Baryon acoustic oscillations (BAO) and the CMB: what they measure, and their likelihood.

`stan/functions/probes.stan` does the same with the same matrices.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import laguerre
from numpy.typing import ArrayLike
from scipy import linalg

from candlewick import cosmology

# Each quantity is a factor, which depends on z alone, times these powers of D_M, D_H and r_d.
BAO_QUANTITIES = {
    "DM_over_rs": (lambda z: 1.0, (1, 0, -1)),
    "DH_over_rs": (lambda z: 1.0, (0, 1, -1)),
    "DV_over_rs": (lambda z: z ** (1 / 3), (2 / 3, 1 / 3, -1)),
    "DA_over_rs": (lambda z: 1 / (1 + z), (1, 0, -1)),
    "rs_over_DV": (lambda z: z ** (-1 / 3), (-2 / 3, -1 / 3, 1)),
    "Hz_rs": (lambda z: cosmology.SPEED_OF_LIGHT, (0, -1, 1)),
    "F_AP": (lambda z: 1.0, (1, -1, 0)),
}


@dataclass(frozen=True)
class Measurements:
    """One probe's Gaussian likelihood."""

    name: str
    quantities: tuple[str, ...]
    z: np.ndarray  # NaN for the CMB
    values: np.ndarray
    covariance: np.ndarray
    credit: str


CMB = Measurements(
    name="cmb",
    quantities=("theta_star", "omega_b", "omega_bc"),
    z=np.full(3, np.nan),
    values=np.array([0.01041027, 0.02223208, 0.14207901]),
    covariance=1e-9
    * np.array(
        [[0.006621, 0.12444, -1.1929], [0.12444, 21.344, -94.001], [-1.1929, -94.001, 1488.4]]
    ),
    credit="Compressed CMB: DESI Collaboration 2025 (arXiv:2503.14738, Appendix A)",
)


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


@dataclass(frozen=True)
class Background:
    """The expansion back to the Big Bang, with radiation and one massive neutrino.

    It holds fixed nodes and weights for n redshifts. The first node is today. The last n + 2 are
    those redshifts, then EPOCHS.
    """

    a_inv: np.ndarray
    light: np.ndarray
    # n + 1 rows integrate over dz from today to each redshift and to last scattering; two more,
    # from each epoch to infinity.
    weights: np.ndarray

    @classmethod
    def at(cls, z: ArrayLike) -> "Background":
        ends = 1 + np.append(z, EPOCHS)
        late_span, early_span = np.log(ends[-2]), 1 / ends[-1]  # in log(1 + z), and in a
        log_late = cosmology.chebyshev_nodes(LATE_NODES, late_span)
        a_early = cosmology.chebyshev_nodes(EARLY_NODES, early_span)
        late = cosmology.chebyshev_weights(LATE_NODES, late_span, np.log(ends[:-1]), 1)
        early = cosmology.chebyshev_weights(EARLY_NODES, early_span, 1 / ends[-2:], 1)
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
        physical = np.stack(np.broadcast_arrays(omega_b, omega_bc), axis=-1)
        baryons, cold = physical[..., :1], physical[..., 1:]
        x, n = self.a_inv, len(self.weights) - 3
        per_h2 = universe[..., :1] / (cold + OMEGA_NEUTRINO)
        matter = per_h2 * cold
        dark_energy = 1 - cosmology.curvature(universe) - matter - per_h2 * self.light[0]
        with np.errstate(invalid="ignore", over="ignore"):
            hubble = cosmology.expansion_squared(universe, x, matter, dark_energy)
            hubble = (hubble + per_h2 * self.light) ** -0.5
            sound = hubble / np.sqrt(3 + 2.25 * baryons / OMEGA_PHOTONS / x)
            # Each epoch is so near its fixed node that the last step is a straight one.
            step = x[-2:] * (np.log(physical / PIVOT) @ EPOCH_POWERS.T)
            radial = hubble @ self.weights[:-2].T
            radial[..., -1] += step[..., 0] * hubble[..., -2]
            transverse = cosmology.transverse(universe, radial)
        horizons = sound @ self.weights[-2:].T - step * sound[..., -2:]
        return np.concatenate([transverse, hubble[..., len(x) - 2 - n : -2], horizons], axis=-1)


TYPICAL = cosmology.expand({"omega_m": 0.31})
HUBBLE_LENGTH = cosmology.SPEED_OF_LIGHT / 100  # c / H0 in Mpc, for h = 1
STEP = 1e-4  # of the finite differences, in log
# The fields of a background and then of a likelihood, each with its number of axes.
ARRAYS = {"a_inv": 1, "light": 1, "weights": 2, "powers": 2, "measured": 1, "whiten": 2, "gain": 2}


@dataclass(frozen=True)
class Likelihood:
    """The probes' joint likelihood, as a function of the universe that supernovae see.

    The probes need more: omega_b and omega_bc with the CMB, which then give H0 and r_d; or a free
    r_d without it. Given the universe their posterior is a Gaussian of fixed width, so they are
    integrated out, with log-uniform priors, by taking the chi-square at their best values. No
    model gains a parameter, and no sampler meets the thin ridge that theta_* would make.

    `nuisance` is the log of factors on PIVOT's omega_b and omega_bc, and on r_d.
    """

    background: Background
    # A prediction is a product of these powers of the background's lengths, omega_b and omega_bc.
    powers: np.ndarray
    measured: np.ndarray  # without the factors that depend on z alone
    whiten: np.ndarray
    gain: np.ndarray  # gives the best nuisance from log(measured / predicted) at zero nuisance

    @classmethod
    def within(cls, data: Mapping[str, Any]) -> "Likelihood | None":
        """The one that a model's Stan data hold, if they hold any."""
        if not data.get("n_probe_values"):
            return None
        arrays = [np.asarray(data[f"probe_{name}"]) for name in ARRAYS]
        return cls(Background(*arrays[:3]), *arrays[3:])

    @classmethod
    def of(cls, probes: Sequence[Measurements]) -> "Likelihood":
        rows = [pair for one in probes for pair in zip(one.quantities, one.z, strict=True)]
        redshifts = sorted({z for quantity, z in rows if quantity in BAO_QUANTITIES})
        n = len(redshifts)
        powers, factors = np.zeros((len(rows), 2 * n + 5)), np.ones(len(rows))
        for row, (quantity, z) in enumerate(rows):
            if quantity in BAO_QUANTITIES:
                factor, own = BAO_QUANTITIES[quantity]
                place = redshifts.index(z)
                powers[row, [place, n + 1 + place, -3]], factors[row] = own, factor(z)
            elif quantity == "theta_star":
                powers[row, [-4, n]] = 1, -1
            else:
                powers[row, -2 if quantity == "omega_b" else -1] = 1
        root = np.linalg.cholesky(linalg.block_diag(*(one.covariance for one in probes)))
        draft = cls(
            background=Background.at(redshifts),
            powers=powers,
            measured=np.concatenate([one.values for one in probes]) / factors,
            whiten=np.linalg.inv(root) * factors,
            gain=np.zeros((3, len(rows))),
        )
        free = np.array([draft.has_cmb, draft.has_cmb, not draft.has_cmb])
        ahead, behind = (draft.predict(TYPICAL, way * np.eye(3)) for way in (STEP, -STEP))
        slopes = np.log(ahead / behind).T / (2 * STEP) * free
        relative = draft.whiten * draft.measured
        return replace(draft, gain=np.linalg.pinv(relative @ slopes, rcond=1e-9) @ relative)

    @property
    def has_cmb(self) -> bool:
        return bool(self.powers[:, -1].any())

    @property
    def dof(self) -> int:
        """The measurements, less the nuisance parameters."""
        return len(self.measured) - int(np.linalg.matrix_rank(self.gain))

    def _factors(self, universe: np.ndarray, nuisance: np.ndarray) -> np.ndarray:
        physical = PIVOT * np.exp(nuisance[..., :2])
        lengths = self.background.lengths(universe, physical[..., 0], physical[..., 1])
        lengths[..., -1] *= np.exp(nuisance[..., 2])
        return np.concatenate([lengths, np.broadcast_to(physical, lengths[..., :2].shape)], axis=-1)

    def predict(self, universe: np.ndarray, nuisance: np.ndarray) -> np.ndarray:
        """What `measured` would be; NaN for a universe that had no Big Bang."""
        with np.errstate(all="ignore"):
            return np.exp(np.log(self._factors(universe, nuisance)) @ self.powers.T)

    def best_nuisance(self, universe: np.ndarray) -> np.ndarray:
        """Predictions are nearly power laws in them, so one step of least squares is enough."""
        with np.errstate(all="ignore"):
            return np.log(self.measured / self.predict(universe, np.zeros(3))) @ self.gain.T

    def ratios(self, universe: np.ndarray) -> np.ndarray:
        """Each measurement over its prediction."""
        return self.measured / self.predict(universe, self.best_nuisance(universe))

    def pulls(self, universe: np.ndarray) -> np.ndarray:
        """Whitened residuals, whose squares sum to chi-square."""
        with np.errstate(all="ignore"):
            predicted = self.predict(universe, self.best_nuisance(universe))
            return (self.measured - predicted) @ self.whiten.T

    def chi2(self, universe: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.sum(self.pulls(universe) ** 2, axis=-1)

    def h_r_d(self, universe: np.ndarray) -> np.ndarray:
        """Its best value, in Mpc."""
        return self._factors(universe, self.best_nuisance(universe))[..., -3] * HUBBLE_LENGTH

    def derived(self, universe: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """A draw of what was integrated out, for each draw of the universe. Lengths are in Mpc."""
        spread = self.gain @ np.linalg.inv(self.whiten * self.measured)
        noise = rng.normal(size=(*universe.shape[:-1], len(self.measured))) @ spread.T
        factors = self._factors(universe, self.best_nuisance(universe) + noise)
        r_d, omega_b, omega_bc = np.moveaxis(factors[..., -3:], -1, 0)
        h_r_d = r_d * HUBBLE_LENGTH
        if not self.has_cmb:
            return {"h_r_d": h_r_d} if self.gain.any() else {}
        h0 = 100 * np.sqrt((omega_bc + OMEGA_NEUTRINO) / universe[..., 0])
        return {"H0": h0, "omega_b_h2": omega_b, "r_d": h_r_d * 100 / h0, "h_r_d": h_r_d}


def probe_data(likelihood: Likelihood | None) -> dict[str, Any]:
    """The data that `stan/functions/probes_data.stan` declares."""
    arrays = {name: np.zeros((0,) * axes) for name, axes in ARRAYS.items()}
    if likelihood:
        arrays = vars(likelihood.background) | vars(likelihood)
    data = {f"probe_{name}": arrays[name] for name in ARRAYS}
    return data | {
        "n_probe_values": len(data["probe_measured"]),
        "n_probe_nodes": len(data["probe_a_inv"]),
        "n_probe_integrals": len(data["probe_weights"]),
        "n_probe_factors": data["probe_powers"].shape[1],
    }
