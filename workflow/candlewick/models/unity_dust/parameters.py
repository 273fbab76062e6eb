"""Every parameter of `unity_dust.stan`: its prior, and a rough guess at its posterior."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from candlewick.cosmology import H0_RANGE, HUBBLE_CONSTANT
from candlewick.data.catalogue import Catalogue
from candlewick.inference.problem import Start
from candlewick.models.common import cosmology_terms
from candlewick.models.unity_dust.depths import Depths
from candlewick.models.unity_dust.design import Nodes
from candlewick.models.unity_dust.options import UnityDust

BIN_REACH = 2.0  # a bin's distance is uniform within this of the fiducial universe's
STEEPEST = float(np.tan(1.4))
UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True)
class Block:
    """A Gaussian prior, truncated to the bounds of `start`. An infinite width makes it uniform."""

    start: Start
    prior_mean: np.ndarray
    prior_sd: np.ndarray

    @classmethod
    def of(
        cls,
        guess: ArrayLike,
        spread: ArrayLike,
        bounds: tuple[ArrayLike, ArrayLike] = UNBOUNDED,
        prior: tuple[ArrayLike, ArrayLike] = (0.0, np.inf),
    ) -> "Block":
        start = Start.near(np.atleast_1d(guess), spread, bounds)
        mean, sd = (np.broadcast_to(part, start.value.shape).astype(float) for part in prior)
        return cls(start, mean, sd)

    def when(self, is_on: object) -> "Block":
        return self if is_on else Block.of([], [])


def blocks(
    catalogue: Catalogue, nodes: Nodes, depths: Depths, options: UnityDust
) -> dict[str, Block]:
    """The blocks of the packed vector, by their names in Stan. One that is off is empty."""
    limit, limit_sd, width, width_sd = depths.priors.T
    return {
        **_distances(options),
        "H0": Block.of(HUBBLE_CONSTANT, 1.5, H0_RANGE).when(options.calibrators),
        **_standardisation(catalogue, options),
        **_stretch(nodes, options),
        **_colour(nodes, options),
        **_dispersion(catalogue, options),
        **_non_ia(options),
        "mag_limit": Block.of(limit, np.minimum(limit_sd, 0.2), prior=(limit, limit_sd)),
        "mag_limit_width": Block.of(width, np.minimum(width_sd, 0.08), (0.1, 3), (width, width_sd)),
        "systematic": Block.of(np.zeros(len(catalogue.systematics)), 0.8, prior=(0, 1)),
    }


def lobed(present: dict[str, Block], options: UnityDust) -> dict[str, tuple[float, float]]:
    """The parameters along which the posterior can have lobes, and the span to search of each."""
    spans = {"beta_B": (0.5, 4.5)}  # it trades against unexplained dispersion in colour
    if present["offset_dustiness"].start.value.size:  # it multiplies offsets of either sign
        spans["offset_dustiness"] = (-1.5, 3.5) if options.offset_slope == "fitted" else (0, 1)
    if options.stretch == "two_modes":  # the fast mode can be a narrow tail or a broad half
        spans["x1_mean"] = (-2.0, -0.5)
    return spans


def _distances(options: UnityDust) -> dict[str, Block]:
    bins = options.distance_bins
    start = cosmology_terms.start(options, bins)
    return {
        "cosmology": replace(Block.of(start.value, 1.0), start=start),
        "bin_offset": Block.of(np.zeros(max(bins - 1, 0)), 0.03, (-BIN_REACH, BIN_REACH)),
    }


def _standardisation(catalogue: Catalogue, options: UnityDust) -> dict[str, Block]:
    noise = len(catalogue.table) ** -0.5
    has_modes, has_step = options.stretch == "two_modes", catalogue.host_step != "none"
    least, most = np.tan([0, 0.35] if has_modes else [-0.2, 0.3])
    alpha = Block.of(0.15, 0.5 * noise, (least, most))
    beta_R = Block.of(3.3, 8 * noise, (0, STEEPEST))
    magnitude = catalogue.rough_magnitude() - 0.05
    return {
        "M_B": Block.of(magnitude, 0.01 + 0.3 * noise, prior=options.priors.M_B),
        "alpha": alpha,
        "alpha_fast": alpha.when(has_modes),
        "delta_fast": Block.of(0.0, noise, (-1, 1)).when(has_modes),
        "beta_B": Block.of(2.3, 8 * noise, (-STEEPEST, STEEPEST)),
        "beta_R_low": beta_R,
        "beta_R_high": beta_R.when(has_step),
        "delta_0": Block.of(0.02, 0.5 * noise, prior=(0, 0.2)).when(has_step),
        "delta_ratio": Block.of(0.5, 0.2, (0, 1)).when(catalogue.host_step == "evolving"),
    }


def _stretch(nodes: Nodes, options: UnityDust) -> dict[str, Block]:
    if options.stretch == "two_modes":
        noise, off = nodes.sizes.sum() ** -0.5, Block.of([], [])
        return {
            "x1_mean": Block.of([-1.1, 0.4], 3 * noise, ([-5, -0.5], [-0.5, 5]), ([-1, 1], 2)),
            "x1_sd": Block.of([0.7, 0.6], 2 * noise, (0.1, 2), (1, 2)),
            "x1_tail": off,
            "f_slow": Block.of(0.7, 0.6 * _noise(nodes), (0.01, 0.99)),
        }
    noise = 1.5 * _noise(nodes)
    return {
        "x1_mean": Block.of(0.7, noise, (-5, 5), (0, 2)),
        "x1_sd": Block.of(0.6, noise, (0.1, 2), (1, 2)),
        "x1_tail": Block.of(-0.7, noise, (-5, 5), (-1, 2)),
        "f_slow": Block.of([], []),
    }


def _colour(nodes: Nodes, options: UnityDust) -> dict[str, Block]:
    has_offsets = options.colour_offsets and len(nodes.labels) > 1
    by_node, overall = 0.1 * _noise(nodes), 0.2 * nodes.sizes.sum() ** -0.5
    spread = np.full(2, overall) if options.stretch == "two_modes" else by_node
    shared = has_offsets and options.stretch == "skewed"
    offset_sd = options.priors.colour_offset_sd
    dustiness = {"fitted": Block.of(1.0, 0.3, prior=(1, 1)), "between": Block.of(0.5, 0.2, (0, 1))}
    return {
        "c_mean": Block.of(-0.07, overall if shared else spread, (-0.5, 0.5), (-0.1, 0.2)),
        "c_sd": Block.of(0.045, spread, (0.01, 0.2), (0.1, 0.2)),
        "tau": Block.of(0.07, by_node, options.priors.tau, (0.1, 0.2)),
        "colour_offset": Block.of(0.0, by_node, prior=(0, offset_sd)).when(has_offsets),
        "offset_dustiness": dustiness.get(options.offset_slope, Block.of([], [])).when(has_offsets),
    }


def _dispersion(catalogue: Catalogue, options: UnityDust) -> dict[str, Block]:
    spread = 0.005 + 0.1 * np.bincount(catalogue.sample_of) ** -0.5
    # A spread is also the softness of a bound. A large survey can press these against zero.
    split_spread = np.minimum(0.1, np.array([4, 12]) / np.sqrt(len(catalogue.table)))
    split = Block.of([0.2, 0.4], split_spread, (0, 1))
    return {
        "sigma_sample": Block.of(0.08, spread, options.priors.sigma_sample),
        "sigma_fast": Block.of(0.05, 0.02, (0.01, 0.1)).when(options.stretch == "two_modes"),
        "variance_split": split.when(options.dispersion == "full"),
    }


def _non_ia(options: UnityDust) -> dict[str, Block]:
    """Each triple is over the residual in magnitude, x1 and c. The priors keep a population that
    has no members from wandering off, or from narrowing until it passes for the normal Ia."""
    share = (options.priors.log_f_outlier_mean, options.priors.log_f_outlier_sd)
    outlier, other = np.log([0.5, 3.0, 0.5]), np.log([1.0, 1.5, 0.2])
    outliers = {
        "log_f_outlier": Block.of(share[0] - 1, 0.3, (-np.inf, np.log(0.5)), share),
        "outlier_log_sd": Block.of(outlier, 0.2, prior=(outlier, 0.3)),
    }
    contaminants = {
        "contaminant_mean": Block.of(0.0, [0.25, 0.5, 0.07], prior=(0, [1.0, 2.0, 0.3])),
        "contaminant_log_sd": Block.of(other, 0.12, prior=(other, 0.5)),
        "contaminant_drift": Block.of(0.0, 0.5, prior=(0, 2)),
        "log_odds": Block.of(0.0, 0.5, prior=(0, 2)),
    }
    return {name: block.when(options.outliers) for name, block in outliers.items()} | {
        name: block.when(bool(options.contaminants)) for name, block in contaminants.items()
    }


def _noise(nodes: Nodes) -> np.ndarray:
    return (nodes.sizes + 10) ** -0.5
