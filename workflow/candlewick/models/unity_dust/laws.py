"""The model's supernovae in Python, as functions of one posterior draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from candlewick.cosmology.distance_bins import Distances, nodes
from candlewick.data import host_step
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.models.common import classifier
from candlewick.models.unity_dust.depths import Depths
from candlewick.models.unity_dust.design import Nodes
from candlewick.models.unity_dust.options import UnityDust
from candlewick.survey.cuts import windows

# Rubin et al. (2023) define the skewed x1 by these four Gaussians, which are nearly an exponential.
TAIL_WEIGHT = np.array([0.150385, 0.299390, 0.364279, 0.185946])
TAIL_CENTRE = np.array([0.103300, 0.410809, 1.083137, 2.427350])
TAIL_WIDTH = np.array([0.065964, 0.191089, 0.455163, 1.063741])
DISPERSION_UNITS = np.array([1, 0.14**-2, 3.0**-2])


@dataclass(frozen=True)
class Components:
    """Normal Ia before selection: (mB, x1, c) = mean + Gaussian + dust * a unit exponential.

    The axes are stretch component, supernova and measurement. Systematic shifts are left out.
    """

    share: np.ndarray  # with `mode_shares: catalogue`, among the supernovae kept
    mean: np.ndarray
    scatter: np.ndarray  # covariance of the population, with the unexplained dispersion
    covariance: np.ndarray  # that, with the measurement's
    dust: np.ndarray  # the same for every component, so it lacks that axis
    mu: np.ndarray  # each supernova's distance modulus, which `mean` holds
    # mB - line[0] - line[1] x1 - line[2] c is the residual of outliers and contaminants.
    line: np.ndarray


@dataclass(frozen=True)
class Laws:
    catalogue: Catalogue
    options: UnityDust
    nodes: Nodes
    depths: Depths
    windows: np.ndarray
    distances: Distances

    @classmethod
    def of(cls, table: Table, options: UnityDust) -> "Laws":
        options = classifier.settled(table, options)
        catalogue = Catalogue.of(table, options)
        distances = Distances(table["z"], table.grid(), nodes(table["z"], options.distance_bins))
        return cls(
            catalogue, options, Nodes.of(catalogue, options), Depths.of(catalogue, options),
            windows(table, options.normalise_cuts), distances,
        )  # fmt: skip

    def at(self, draw: Mapping[str, Any]) -> Components:
        table, weights = self.catalogue.table, self.nodes.weights
        massive = table["p_high_mass"] * host_step.step(table["z"], 1, draw.get("delta_ratio", 1))
        beta_B, mu = float(draw["beta_B"]), self.distances.moduli(draw)
        beta_R = draw["beta_R_low"] + (draw["beta_R_high"] - draw["beta_R_low"]) * massive
        dustiness = draw.get("offset_dustiness", float(self.options.offset_slope == "dust"))
        offset = weights @ draw.get("colour_offset", np.zeros(weights.shape[1]))
        m_zero = mu + draw["M_B"] - draw.get("delta_0", 0.0) * massive
        m_zero = m_zero + (beta_B + dustiness * (beta_R - beta_B)) * offset

        share, alpha, step, extra, x1_mean, x1_var, c_mean, c_var = self._populations(draw)
        mean = [m_zero + step - alpha * x1_mean + beta_B * c_mean, x1_mean, c_mean + offset]
        unexplained = np.asarray(draw["sigma_sample"])[self.catalogue.sample_of] ** 2 + extra
        shape = np.asarray(draw.get("variance_fraction", [1, 0, 0])) * DISPERSION_UNITS
        scatter = unexplained[..., None, None] * np.diag(shape)
        scatter[..., 0, 0] += alpha**2 * x1_var + beta_B**2 * c_var
        scatter[..., 1, 1] += x1_var
        scatter[..., 2, 2] += c_var
        scatter[..., 0, 1] = scatter[..., 1, 0] = -alpha * x1_var
        scatter[..., 0, 2] = scatter[..., 2, 0] = beta_B * c_var

        tau, c_typical = weights @ draw["tau"], np.mean(draw["c_mean"])
        level = m_zero + beta_B * c_typical - beta_R * (offset + c_typical)
        return Components(
            share=share,
            mean=np.stack(mean, axis=-1),
            scatter=scatter,
            covariance=scatter + self.catalogue.covariance[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]],
            dust=np.column_stack([beta_R * tau, np.zeros(len(tau)), tau]),
            mu=mu,
            line=np.stack([level, np.full(len(tau), -draw["alpha"]), beta_R]),
        )

    def _populations(self, draw: Mapping[str, Any]) -> tuple[np.ndarray, ...]:
        """By component and supernova: the share, alpha, the step in mB, the extra unexplained
        variance, and the means and variances of x1 and of intrinsic colour."""
        weights = self.nodes.weights
        x1_mean, x1_sd, c_mean, c_sd = (
            np.asarray(draw[name]) for name in ("x1_mean", "x1_sd", "c_mean", "c_sd")
        )
        if self.options.stretch == "two_modes":
            slow = weights @ draw["f_slow"]
            by_mode = np.array([
                [draw["alpha_fast"], draw["alpha"]], [draw["delta_fast"], 0],
                [draw["sigma_fast"] ** 2, 0], x1_mean, x1_sd**2, c_mean, c_sd**2,
            ], dtype=float)  # fmt: skip
            return tuple(np.broadcast_arrays(np.stack([1 - slow, slow]), *by_mode[..., None]))
        tail = weights @ draw["x1_tail"]
        x1_centre = weights @ x1_mean + np.outer(TAIL_CENTRE, tail)
        x1_var = (weights @ x1_sd) ** 2 + np.outer(TAIL_WIDTH, tail) ** 2
        parts = [TAIL_WEIGHT[:, None], draw["alpha"], 0.0, 0.0, x1_centre, x1_var]
        return tuple(np.broadcast_arrays(*parts, weights @ c_mean, (weights @ c_sd) ** 2))
