"""What both UNITYs prepare alike: `catalogue_data.stan`, and their shared parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from candlewick.cosmology import distance_bins
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.inference import packing
from candlewick.inference.problem import Problem, Start, keep_cosmology
from candlewick.inference.rows import tiles
from candlewick.models.common import classifier, cosmology_terms
from candlewick.models.common.unity_options import UnityOptions
from candlewick.survey.depths import Depths

BIN_REACH = 2.0  # a bin's distance is uniform within this of the fiducial universe's
UNBOUNDED = (-np.inf, np.inf)
# Mean and sd of Gaussian priors over (mB, x1, c). They are far wider than any population of
# supernovae, and are there to keep one with no members from wandering off.
BROAD_MEAN, BROAD_LOG_SD = (0.0, [1.0, 2.0, 0.3]), (np.log([1.0, 1.5, 0.2]), 0.5)


@dataclass(frozen=True)
class Block:
    """A parameter: a guess at its posterior, a Gaussian prior within its bounds, and its output.

    An infinite width makes the prior uniform, times any factor that the Stan program adds.
    """

    start: Start
    prior_mean: np.ndarray
    prior_sd: np.ndarray
    dim: str = ""  # of its output, if that is a vector
    # The Stan variable that is kept for it: by default that of its own name; None for none.
    output: str | None = ""

    @classmethod
    def of(
        cls,
        guess: ArrayLike,
        spread: ArrayLike,
        bounds: tuple[ArrayLike, ArrayLike] = UNBOUNDED,
        prior: tuple[ArrayLike, ArrayLike] = (0.0, np.inf),
        dim: str = "",
        output: str | None = "",
    ) -> "Block":
        start = Start.near(np.atleast_1d(guess), spread, bounds)
        mean, sd = (np.broadcast_to(part, start.value.shape).astype(float) for part in prior)
        return cls(start, mean, sd, dim, output)

    @classmethod
    def broad(cls, prior: tuple[ArrayLike, ArrayLike], dim: str = "", output: str = "") -> "Block":
        """One that starts at the centre of its prior, of which the data keep about a quarter."""
        return cls.of(prior[0], np.divide(prior[1], 4), prior=prior, dim=dim, output=output)

    @property
    def size(self) -> int:
        return self.start.value.size

    def when(self, is_on: object) -> "Block":
        return self if is_on else OFF


OFF = Block.of([], [])


def distances(options: UnityOptions) -> tuple[Block, Block]:
    """The blocks `cosmology` and `bin_offset`, of which one is empty."""
    start = cosmology_terms.start(options, options.distance_bins)
    offsets = np.zeros(max(options.distance_bins - 1, 0))
    return (
        replace(Block.of(start.value, 1.0, output=None), start=start),
        Block.of(offsets, 0.03, (-BIN_REACH, BIN_REACH), dim="bin"),
    )


def limits(depths: Depths, widest: float) -> Block:
    """`widest` bounds the guess at the posterior's width."""
    mean, sd = depths.priors.T[:2]
    return Block.of(mean, np.minimum(sd, widest), prior=(mean, sd), dim="limited_sample")


def systematics(catalogue: Catalogue) -> Block:
    return Block.of(np.zeros(len(catalogue.systematics)), 0.8, prior=(0, 1), dim="source")


def contaminants(options: UnityOptions) -> dict[str, Block]:
    """Each triple is over the residual in magnitude, x1 and c."""
    blocks = {
        "contaminant_mean": Block.broad(BROAD_MEAN, "measurement"),
        "contaminant_log_sd": Block.broad(BROAD_LOG_SD, "measurement", "contaminant_sd"),
        "contaminant_drift": Block.broad((0.0, 2.0)),  # magnitudes per unit redshift
        "log_odds": Block.broad((0.0, 2.0), output="A"),
    }
    return {name: block.when(options.contaminants) for name, block in blocks.items()}


def outputs(blocks: Mapping[str, Block]) -> dict[str, str]:
    """Name -> dimension, for the parameters that the switches leave in the model."""
    return {
        block.output or name: block.dim
        for name, block in blocks.items()
        if block.size and block.output is not None
    }


def problem(
    catalogue: Catalogue,
    options: UnityOptions,
    depths: Depths,
    blocks: Mapping[str, Block],
    own_data: Mapping[str, Any],
    shown: Mapping[str, str],
    coords: Mapping[str, list[str]],
    remarks: Iterable[str] = (),
    at_nodes: Catalogue | None = None,
) -> Problem:
    """A model's problem, from its own parts. `shown` has its outputs, as `outputs` gives them.

    `at_nodes` has the rows of the likelihood, if some supernovae have several. `depths` are theirs.
    """
    table, bins, rows = catalogue.table, options.distance_bins, at_nodes or catalogue
    packed_data, packed = packing.pack({name: block.start for name, block in blocks.items()})
    if_mixed = slice(None) if options.contaminants else slice(0)
    data = {
        **{k: v for k, v in rows.stan_data().items() if k not in ("d_mb", "d_x1", "d_c")},
        **tiles(rows.derivatives),
        **depths.stan_data(),
        **options.prior_data(),
        **cosmology_terms.stan_data(table, options),
        **distance_bins.stan_data(rows.table["z"], distance_bins.nodes(table["z"], bins)),
        **packed_data,
        "is_stretched": cosmology_terms.stretched(options, bins),
        "n_samples": len(catalogue.samples),
        "sample_of": rows.sample_of + 1,
        "residual_variance": salt2.distance_variance(
            rows.covariance, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA
        ),
        "lists_efficiency": 0,
        "has_outliers": int(options.outliers),
        "has_contaminants": int(bool(options.contaminants)),
        "p_ia": classifier.probabilities(rows.table) if options.contaminants else np.zeros(0),
        "z_centred": (rows.table["z"] - np.median(rows.table["z"]))[if_mixed],
        "prior_mean": np.hstack([block.prior_mean for block in blocks.values()]),
        "prior_inverse_sd": 1 / np.hstack([block.prior_sd for block in blocks.values()]),
        "packed_lean": np.zeros(packed_data["n_packed"]),
        **own_data,
    }
    notes = [*catalogue.remarks, *depths.remarks(), *remarks]
    notes += classifier.remarks(table, options.contaminants)
    if "intrinsic" in table.errors_include and "sigma_sample" in shown:
        notes.append("mb_err holds intrinsic scatter already; sigma_sample comes on top of it")
    scalars_first = {name: name for name in sorted(shown, key=lambda name: bool(shown[name]))}
    return Problem(
        data=data,
        starts={"packed": packed},
        keep=scalars_first if bins else keep_cosmology(options.cosmology) | scalars_first,
        dims={name: dim for name, dim in shown.items() if dim},
        coords={
            "sample": catalogue.samples,
            "measurement": ["mb", "x1", "c"],
            "limited_sample": depths.fitted,
            "source": catalogue.systematics,
            "bin": [f"{z:.4g}" for z in distance_bins.nodes(table["z"], bins)[1:]],
            **coords,
        },
        per_object=("p_outlier", "p_contaminant") if options.contaminants else ("p_outlier",),
        fixed_length=True,
        remarks=tuple(notes),
    )
