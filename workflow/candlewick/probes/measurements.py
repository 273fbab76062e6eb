"""What a probe measured: the quantities of BAO, and the compressed CMB."""

from dataclasses import dataclass

import numpy as np

from candlewick.cosmology import SPEED_OF_LIGHT

# Each quantity is a factor, which depends on z alone, times these powers of D_M, D_H and r_d.
BAO_QUANTITIES = {
    "DM_over_rs": (lambda z: 1.0, (1, 0, -1)),
    "DH_over_rs": (lambda z: 1.0, (0, 1, -1)),
    "DV_over_rs": (lambda z: z ** (1 / 3), (2 / 3, 1 / 3, -1)),
    "DA_over_rs": (lambda z: 1 / (1 + z), (1, 0, -1)),
    "rs_over_DV": (lambda z: z ** (-1 / 3), (-2 / 3, -1 / 3, 1)),
    "Hz_rs": (lambda z: SPEED_OF_LIGHT, (0, -1, 1)),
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
