"""The joint likelihood of the probes, as a function of the universe that supernovae see.

The probes need more: omega_b and omega_bc with the CMB, which then give H0 and r_d; or a free
r_d without it. Given the universe their posterior is a Gaussian of fixed width, so they are
integrated out, with log-uniform priors, by taking the chi-square at their best values. No
model gains a parameter, and no sampler meets the thin ridge that theta_* would make.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg

from candlewick import cosmology
from candlewick.probes.background import PIVOT, Background, hubble_constant
from candlewick.probes.measurements import BAO_QUANTITIES, Measurements

TYPICAL = cosmology.expand({"omega_m": 0.31})
HUBBLE_LENGTH = cosmology.SPEED_OF_LIGHT / 100  # c / H0 in Mpc, for h = 1
STEP = 1e-4  # of the finite differences, in log
ARRAYS = ("a_inv", "light", "weights", "powers", "measured", "whiten", "gain")


@dataclass(frozen=True)
class Likelihood:
    """`nuisance` is the log of factors on PIVOT's omega_b and omega_bc, and on r_d."""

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
        h0 = hubble_constant(universe[..., 0], omega_bc)
        return {"H0": h0, "omega_b_h2": omega_b, "r_d": h_r_d * 100 / h0, "h_r_d": h_r_d}


def stan_data(likelihood: Likelihood | None) -> dict[str, Any]:
    """The data that `stan/functions/probes_data.stan` declares."""
    if likelihood:
        background = likelihood.background
        arrays = [background.a_inv, background.light, background.weights, likelihood.powers]
        arrays += [likelihood.measured, likelihood.whiten, likelihood.gain]
    else:
        arrays = [np.zeros((0,) * dimensions) for dimensions in (1, 1, 2, 2, 1, 2, 2)]
    data = {f"probe_{name}": array for name, array in zip(ARRAYS, arrays, strict=True)}
    return data | {
        "n_probe_values": len(data["probe_measured"]),
        "n_probe_nodes": len(data["probe_a_inv"]),
        "n_probe_integrals": len(data["probe_weights"]),
        "n_probe_factors": data["probe_powers"].shape[1],
    }
