"""The prior of the colour offsets, which must not favour one slope of theirs over another.

Fitting that slope is a regression with errors in both axes. A prior of one width in colour would
pull it toward the slope at which offsets are measured worst, because more of their prior fits
there. Narrowing the prior as the measurement sharpens cancels that pull (Cox and Reid 1987).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.models.unity_dust import laws
from candlewick.models.unity_dust.design import Nodes

TYPICAL_DISPERSION = 0.1
# Round values of the terms of offset_sharpening in dust.stan, to weigh systematics against.
RESIDUAL_SD, EDGE_SD, C_ON_RESIDUAL, BETA_R, EXCESS = 0.17, 0.09, -0.2, 3.5, 2.0


def offsets_data(catalogue: Catalogue, nodes: Nodes, packed: Mapping[str, Any]) -> dict[str, Any]:
    mm, xx, cc, mx, mc, xc = catalogue.covariance.T
    alpha = salt2.TYPICAL_ALPHA
    noise = [mm + alpha * (2 * mx + alpha * xx), mc + alpha * xc, cc]
    measured = salt2.distance_variance(catalogue.covariance, alpha, salt2.TYPICAL_BETA)
    weights = 1 / (TYPICAL_DISPERSION**2 + measured)  # as in a population's mean magnitude
    return {
        "typical_noise": np.average(noise, axis=1, weights=weights),
        "offset_freedom": _freedom(nodes, packed) * _left_by_systematics(catalogue, nodes),
    }


def width_factor(data: Mapping[str, Any], draw: Mapping[str, Any]) -> float:
    """What `unity_dust.stan` multiplies the offsets' prior width by. It is 1 at dust's slope."""
    beta_B, beta_R = draw["beta_B"], (draw["beta_R_low"] + draw["beta_R_high"]) / 2
    excess = (draw.get("offset_dustiness", 1.0) - 1) * (beta_R - beta_B)
    shape = np.asarray(draw.get("variance_fraction", [1, 0, 0])) * laws.DISPERSION_UNITS
    extra_m, extra_x1, extra_c = np.mean(draw["sigma_sample"] ** 2) * shape
    c_var, (mm, mc, cc) = np.mean(draw["c_sd"] ** 2), data["typical_noise"]
    mm = mm + extra_m + draw["alpha"] ** 2 * extra_x1 + beta_B**2 * c_var
    mc, cc = mc + beta_B * c_var, cc + extra_c + c_var
    residual_var = mm - 2 * beta_R * mc + beta_R**2 * cc
    c_on_residual = (mc - beta_R * cc) / residual_var
    edge_var = 3 * (cc - c_on_residual**2 * residual_var) + np.mean(draw["tau"]) ** 2 / 4
    sharpening = (1 - c_on_residual * excess) ** 2 + excess**2 * edge_var / residual_var
    return np.asarray(sharpening ** (-data["offset_freedom"] / 2)).item()


def _freedom(nodes: Nodes, packed: Mapping[str, Any]) -> float:
    """The share of the offsets whose effect on magnitudes no distance or host step can mimic."""
    if not packed["at_offset_dustiness"][1]:
        return 0.0
    mimics = ["cosmology", "bin_offset", *(("delta_0",) if nodes.are_split else ())]
    return max(0.0, 1 - sum(packed[f"at_{name}"][1] for name in mimics) / (len(nodes.labels) - 1))


def _left_by_systematics(catalogue: Catalogue, nodes: Nodes) -> float:
    """The share of the sharpening that is left where a zero point, say, mimics an offset too."""
    if not catalogue.systematics or len(nodes.labels) < 2:
        return 1.0
    # Each node measures a mean residual and a blue edge. Both are in units of their errors.
    root = np.sqrt(nodes.sizes)
    d_mb, d_x1, d_c = nodes.weights.T @ catalogue.derivatives / root[:, None]
    residual = d_mb + salt2.TYPICAL_ALPHA * d_x1 - BETA_R * d_c
    shifts = np.vstack([residual / RESIDUAL_SD, (d_c - C_ON_RESIDUAL * residual) / EDGE_SD])
    contrasts = np.linalg.svd(root[None])[2][1:]  # what M_B and c_mean leave
    shifts, noise = np.kron(np.eye(2), contrasts) @ shifts, np.eye(2 * len(contrasts))
    return float(np.clip(_sharpening(noise + shifts @ shifts.T) / _sharpening(noise), 0, 1))


def _sharpening(covariance: np.ndarray) -> float:
    """How the log determinant of the offsets' information grows to either side of dust's slope."""
    logs = []
    for excess in (-EXCESS, 0, EXCESS):
        direction = [[excess / RESIDUAL_SD], [(1 - C_ON_RESIDUAL * excess) / EDGE_SD]]
        moves = np.kron(direction, np.eye(len(covariance) // 2))
        logs.append(np.linalg.slogdet(moves.T @ np.linalg.solve(covariance, moves))[1])
    return float(np.diff(logs, 2)[0])
