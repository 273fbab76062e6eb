"""Distances with a covariance, from which a chi-square fit gives back a hierarchical fit.

Each posterior draw of the other parameters implies a smooth shift of the Hubble diagram. The
scatter of those shifts is too small to serve as a covariance, and their mean leans towards the
fitted cosmology, because the fit has used the diagram's shape to constrain them. All of this is
nearly linear and Gaussian, so that constraint can be divided out again.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from candlewick import cosmology
from candlewick.cosmology import distance_bins

NODES = 24
# A shift that the diagram's shape fixes almost alone has a width that the draws cannot measure.
MOST_EXPLAINED = 0.97


@dataclass(frozen=True)
class Spline:
    """A linear spline in redshift. Each node lies at a supernova, so that none lacks data."""

    rows: np.ndarray  # of the nodes
    basis: sparse.csr_array  # supernova by node

    @classmethod
    def of(cls, z: np.ndarray) -> "Spline":
        distinct, first = np.unique(z, return_index=True)
        size = min(NODES, len(distinct) // 3)
        wanted = distance_bins.nodes(z, size) if size > 1 else distinct[[0, -1]]
        rows = first[np.unique(np.abs(distinct - wanted[:, None]).argmin(axis=1))]
        columns = [np.interp(z, z[rows], unit) for unit in np.eye(len(rows))]
        return cls(rows, sparse.csr_array(np.transpose(columns)))

    def noise(self, weight: np.ndarray) -> np.ndarray:
        """The covariance of the nodes, if they are fitted to values with these weights."""
        return np.linalg.inv((self.basis.T @ (self.basis * weight[:, None])).toarray())

    def smoothed(self, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """That fit, at each supernova."""
        return np.asarray(self.basis @ (self.noise(weight) @ (self.basis.T @ (weight * values))))


@dataclass(frozen=True)
class HubbleDiagram:
    rows: pd.DataFrame  # name, z, z_hel, mu, and in mu_err the error that is its own
    modes: np.ndarray  # the covariance is diag(mu_err ** 2) + modes @ modes.T
    node_z: np.ndarray  # the same information as distances at a few redshifts
    node_mu: np.ndarray  # for z_hel = z
    node_covariance: np.ndarray

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        spline: Spline,
        free: np.ndarray,
        models: np.ndarray,
        scores: np.ndarray,
    ) -> "HubbleDiagram":
        """`rows` has name, z, z_hel, mu, mu_model and the log likelihood's `curvature` in mu.

        The others have a row for each draw: the cosmological parameters and M_B; the moduli at
        the nodes, with the change in M_B added; and the log likelihood's gradient in those.
        """
        basis, weight = spline.basis, rows["curvature"].to_numpy()
        noise = spline.noise(weight)
        fitted = rows["mu_model"].to_numpy()[spline.rows]
        shifts = models - fitted + scores @ noise

        # The precision that the diagram's shape gave to a shift, once the cosmology is free.
        slopes = np.linalg.lstsq(free - free.mean(axis=0), models - models.mean(axis=0))[0]
        shapes = linalg.null_space(slopes, rcond=1e-8)
        held = shapes @ np.linalg.solve(shapes.T @ noise @ shapes, shapes.T)

        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(shifts.T)))
        root = axes * np.sqrt(np.maximum(variances, 0))
        explained, turn = np.linalg.eigh(root.T @ held @ root)
        root = root @ turn / np.sqrt(1 - np.minimum(explained, MOST_EXPLAINED))
        mean = shifts.mean(axis=0)
        mean += root @ root.T @ held @ (mean + fitted - models.mean(axis=0))

        change = basis @ mean - spline.smoothed((rows["mu"] - rows["mu_model"]).to_numpy(), weight)
        level = np.average(change, weights=weight)  # it means nothing, as M_B is free
        mu = rows["mu"] + change - level
        nodes = rows.iloc[spline.rows]
        to_cmb = 5 * np.log10((1 + nodes["z"]) / (1 + nodes["z_hel"])).to_numpy()
        return cls(
            rows[["name", "z", "z_hel"]].assign(mu=mu, mu_err=weight**-0.5),
            basis @ root[:, np.argsort(-np.linalg.norm(root, axis=0))],
            nodes["z"].to_numpy(),
            fitted + mean - level + to_cmb,
            noise + root @ root.T,
        )


def of_bins(
    z: np.ndarray, draws: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bins' redshifts, and the mean and covariance of their distance moduli.

    The scatter of M_B is included, which keeps the covariance regular.
    """
    levels = np.pad(draws["bin_offset"], ((0, 0), (1, 0)))
    levels = levels + (draws["M_B"] - draws["M_B"].mean())[:, None]
    z_bin = distance_bins.nodes(z, levels.shape[1])
    fiducial = cosmology.distance_modulus(z_bin, cosmology.FIDUCIAL)
    return z_bin, fiducial + levels.mean(axis=0), np.cov(levels.T)


def flat_fit(z: np.ndarray, mu: np.ndarray, covariance: np.ndarray) -> dict[str, float]:
    """The posterior of omega_m in a flat universe, with the common level integrated out."""
    omega_m = np.linspace(*cosmology.BOUNDS["omega_m"], 2001)
    misses = np.diff(mu - cosmology.distance_modulus(z, {"omega_m": omega_m}), axis=1)
    steps = np.diff(np.eye(len(z)), axis=0)
    chi2 = np.sum(misses * np.linalg.solve(steps @ covariance @ steps.T, misses.T).T, axis=1)
    weights = np.exp((chi2.min() - chi2) / 2)
    mean = np.average(omega_m, weights=weights)
    sd = np.sqrt(np.average((omega_m - mean) ** 2, weights=weights))
    return {"omega_m": mean, "omega_m_err": sd, "chi2": chi2.min(), "dof": len(z) - 2}
