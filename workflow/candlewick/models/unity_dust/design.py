"""What each supernova's population depends on: its nodes, and the linear terms of its magnitude."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from candlewick.cosmology import FIDUCIAL, DistanceGrid
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.inference.error_budget import MODEL_ERROR
from candlewick.models.common.terms import Term, drift_terms, further_terms
from candlewick.models.unity_dust.method import UnityDust
from candlewick.survey.noise import Noise

# A smaller sample says little about its own dust, so it shares the population of another whose
# median redshift is within this factor.
SMALLEST_GROUP, NEIGHBOURHOOD = 100, 2.0
# Rubin et al. (2023) define the skewed x1 by these four Gaussians, which are nearly an exponential.
TAIL_WEIGHT = np.array([0.150385, 0.299390, 0.364279, 0.185946])
TAIL_CENTRE = np.array([0.103300, 0.410809, 1.083137, 2.427350])
TAIL_WIDTH = np.array([0.065964, 0.191089, 0.455163, 1.063741])
LIGHTEST = 1.5  # dex below the step, beyond which masses are mostly upper limits
# The slope of dust is its mean plus or minus its scatter. A third value changes no distance.
SLOPE_STEPS = np.array([-1.0, 1.0])


def linear_terms(rows: pd.DataFrame, options: UnityDust) -> dict[str, Term]:
    """The name of each coefficient -> its term.

    The model's own terms are declared here alone. Stan, the outputs, each supernova's distance, the
    checks, reweighting and the simulator all take them from here.
    """
    terms = {}
    if options.host_step != "none":
        terms["delta_0"] = Term(-rows["p_high_mass"].to_numpy(), 0.2, guess=0.02, fades=True)
        if options.host_drift and options.host_step == "constant":
            # Its prior holds the drift that Wiseman et al. (2026) allow.
            later = 1 - salt2.host_fading(rows["z"].to_numpy())
            terms["delta_drift"] = Term(-rows["p_high_mass"].to_numpy() * later, 0.04)
        # Far away only the more massive of the light hosts give a redshift, or are seen at all.
        masses = rows.reindex(columns=["host_logmass"])["host_logmass"]
        below = (salt2.HIGH_MASS - masses).clip(0, LIGHTEST).fillna(0.0).to_numpy()
        if options.host_slope and np.ptp(below) > 0:
            terms["delta_slope"] = Term(below, 0.05)
    if options.systematics and options.model_error:
        grid, omega_m = DistanceGrid.at(rows["z"]), FIDUCIAL["omega_m"] + options.model_error
        change = grid.moduli({"omega_m": omega_m}) - grid.moduli(FIDUCIAL)
        terms[MODEL_ERROR] = Term(change, 1.0, is_measured=False)
    return terms


@dataclass(frozen=True)
class Design:
    """What is known of some supernovae before they are drawn."""

    z: np.ndarray
    p_high_mass: np.ndarray
    sample_of: np.ndarray
    covariance: np.ndarray  # of the measurements, with lensing and velocities: six columns
    node_weights: np.ndarray  # supernova by node; a row sums to one
    nodes: list[str]  # the labels of those, each of which carries a population
    terms: dict[str, Term]
    # As `Noise.dust_response` gives it.
    dust_response: tuple[np.ndarray | float, np.ndarray | float] = (0.0, 0.0)
    sample_share: np.ndarray = field(default_factory=lambda: np.ones(1))  # of all supernovae

    @classmethod
    def of(cls, catalogue: Catalogue, noise: Noise, options: UnityDust) -> "Design":
        table, settled = catalogue.table, {"host_step": catalogue.host_step}
        known = table["z"], table["p_high_mass"], catalogue.sample_of, catalogue.covariance
        terms = linear_terms(table.rows, options.model_copy(update=settled))
        terms |= further_terms(table, options)
        share = np.bincount(catalogue.sample_of) / len(table)
        return cls(*known, *_nodes(catalogue, options), terms, noise.dust_response(), share)

    def as_rows(
        self, catalogue: Catalogue, of: np.ndarray, noise: Noise, options: UnityDust
    ) -> "Design":
        """For that catalogue, whose rows are versions `of` these at other redshifts."""
        table, settled = catalogue.table, {"host_step": catalogue.host_step}
        known = table["z"], table["p_high_mass"], catalogue.sample_of, catalogue.covariance
        terms = {name: term.take(of) for name, term in self.terms.items()}
        terms |= linear_terms(table.rows, options.model_copy(update=settled))
        terms |= drift_terms(table["z"], options)
        response = np.array(self.dust_response)[:, of] + noise.dust_response_change(table["z"], of)
        own = self.node_weights[of], self.nodes, terms, (response[0], response[1])
        return Design(*known, *own, self.sample_share)

    @property
    def node_sizes(self) -> np.ndarray:
        """How many supernovae each node has, counting shares."""
        return self.node_weights.sum(axis=0)

    @property
    def host_shares(self) -> np.ndarray:
        """How the supernovae of light hosts, and those of massive ones, divide among the nodes."""
        hosts = np.array([1 - self.p_high_mass, self.p_high_mass])
        sizes = hosts @ self.node_weights + 1e-9  # a table may have only one kind
        return np.asarray(sizes / sizes.sum(axis=1, keepdims=True))

    @cached_property
    def faded(self) -> np.ndarray:
        """The share of a fading term that is lost at each redshift, if `delta_ratio` is zero."""
        return 1 - salt2.host_fading(self.z)

    @cached_property
    def term_columns(self) -> np.ndarray:
        """Their product with the coefficients, and then those times (1 - delta_ratio), is the sum
        of the terms."""
        whole = [term.column for term in self.terms.values()]
        lost = [-term.column * self.faded * term.fades for term in self.terms.values()]
        return np.reshape([*whole, *lost], (-1, len(self.z))).T.astype(float)

    @cached_property
    def term_variances(self) -> np.ndarray:
        """Their product with the squares of the coefficients is the variance of that sum."""
        each = [np.broadcast_to(term.variance, len(self.z)) for term in self.terms.values()]
        return np.reshape(each, (-1, len(self.z))).T


def _nodes(catalogue: Catalogue, options: UnityDust) -> tuple[np.ndarray, list[str]]:
    if options.populations == "samples":
        groups = _pooled(catalogue)
        weights = np.column_stack([np.isin(catalogue.sample_of, group) for group in groups])
        labels = ["+".join(catalogue.samples[index] for index in group) for group in groups]
    else:
        weights = _on_anchors(catalogue, options)
        labels = [f"z={anchor:g}" for anchor in options.anchors]
    massive = catalogue.table["p_high_mass"]
    if options.split_by_host and np.ptp(massive) > 0:
        hosts = np.column_stack([1 - massive, massive])
        weights = (weights[:, :, None] * hosts[:, None, :]).reshape(len(massive), -1)
        labels = [f"{label}:{host}" for label in labels for host in ("light", "massive")]
    used = np.flatnonzero(weights.any(axis=0))
    return weights[:, used].astype(float), [labels[index] for index in used]


def _pooled(catalogue: Catalogue) -> list[list[int]]:
    """Groups of samples. The smallest joins its nearest neighbour, until none can."""
    groups = [[index] for index in range(len(catalogue.samples))]
    while True:
        own = [catalogue.table["z"][np.isin(catalogue.sample_of, group)] for group in groups]
        sizes, place = np.array([len(z) for z in own]), np.log([np.median(z) for z in own])
        gaps = np.abs(place - place[:, None]) + np.diag(np.full(len(groups), np.inf))
        joining = (sizes < SMALLEST_GROUP) & (gaps.min(axis=1) < np.log(NEIGHBOURHOOD))
        if not joining.any():
            return groups
        smallest = int(np.argmin(np.where(joining, sizes, np.inf)))
        nearest = int(np.argmin(gaps[smallest]))
        groups[nearest] = sorted(groups[nearest] + groups[smallest])
        del groups[smallest]


def _on_anchors(catalogue: Catalogue, options: UnityDust) -> np.ndarray:
    z, anchors = catalogue.table["z"], np.array(options.anchors)
    if options.populations == "anchors":
        mean_z = np.bincount(catalogue.sample_of, z) / np.bincount(catalogue.sample_of)
        z = anchors[np.abs(mean_z[:, None] - anchors).argmin(axis=1)][catalogue.sample_of]
    return np.column_stack([np.interp(z, anchors, unit) for unit in np.eye(len(anchors))])
