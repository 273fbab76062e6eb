"""Turning a catalogue and options into the problem that `unity_dust.stan` samples."""

from typing import Any

import numpy as np

from candlewick.cosmology import distance_bins
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference import packing
from candlewick.inference.problem import Problem, keep_cosmology
from candlewick.models.common import classifier, cosmology_terms, systematics
from candlewick.models.unity_dust import laws, offsets, parameters, peers
from candlewick.models.unity_dust.depths import Depths
from candlewick.models.unity_dust.design import Nodes
from candlewick.models.unity_dust.options import UnityDust
from candlewick.survey import cuts

# Supernovae. With so many, the widths of the colour offsets depend steeply on their slope.
PINCHED_FROM = 5000
# Output name -> its block of `packed`, its variable in Stan, and its dimension.
_OUTPUTS = {
    **{
        name: (name, name, "")
        for name in (
            "H0", "M_B", "alpha", "alpha_fast", "delta_fast", "beta_B", "beta_R_low", "delta_0",
            "delta_ratio", "offset_dustiness", "sigma_fast", "contaminant_drift",
        )
    },
    "beta_R_high": ("beta_R_low", "beta_R_high", ""),
    "f_outlier": ("log_f_outlier", "f_outlier", ""),
    "A": ("log_odds", "odds", ""),
    **{name: (name, name, "population") for name in ("x1_mean", "x1_sd", "c_mean", "c_sd")},
    **{name: (name, name, "node") for name in ("x1_tail", "f_slow", "tau", "colour_offset")},
    "sigma_sample": ("sigma_sample", "sigma_sample", "sample"),
    "variance_fraction": ("variance_split", "fraction", "measurement"),
    **{name: (name, name, "limited_sample") for name in ("mag_limit", "mag_limit_width")},
    "systematic": ("systematic", "systematic", "source"),
    "outlier_sd": ("outlier_log_sd", "outlier_sd", "measurement"),
    "contaminant_mean": ("contaminant_mean", "contaminant_mean", "measurement"),
    "contaminant_sd": ("contaminant_log_sd", "contaminant_sd", "measurement"),
    "bin_offset": ("bin_offset", "bin_offset", "bin"),
}  # fmt: skip


def prepare(table: Table, options: UnityDust) -> Problem:
    options = classifier.settled(table, options)
    catalogue = Catalogue.of(table, options)
    _check_magnitudes(catalogue, options)
    nodes, depths = Nodes.of(catalogue, options), Depths.of(catalogue, options)
    blocks = parameters.blocks(catalogue, nodes, depths, options)
    packed_data, packed = packing.pack({name: block.start for name, block in blocks.items()})
    data = {
        **{k: v for k, v in catalogue.stan_data().items() if k not in ("d_mb", "d_x1", "d_c")},
        **_measurements(catalogue),
        **systematics.stan_data(catalogue.derivatives),
        **depths.stan_data(),
        **peers.stan_data(catalogue, depths),
        **offsets.offsets_data(catalogue, nodes, packed_data),
        **_switches(table, options),
        **options.prior_data(),
        **cosmology_terms.stan_data(table, options),
        **distance_bins.stan_data(table["z"], options.distance_bins),
        **packed_data,
        "is_stretched": cosmology_terms.stretched(options, options.distance_bins),
        "has_ladder": int(options.calibrators),
        "is_calibrator": cosmology_terms.ladder_rows(table, options),
        "n_nodes": len(nodes.labels),
        "node_weights": nodes.weights,
        "node_share": nodes.sizes / len(table),
        "has_offsets": int(blocks["colour_offset"].start.value.size > 0),
        "prior_mean": np.hstack([block.prior_mean for block in blocks.values()]),
        "prior_inverse_sd": 1 / np.hstack([block.prior_sd for block in blocks.values()]),
        "packed_lean": np.zeros(packed_data["n_packed"]),
    }
    keep, dims = _outputs(data)
    optional = {"p_contaminant": options.contaminants, "p_slow": data["has_modes"]}
    remarks = [*catalogue.remarks, *depths.remarks(), *cuts.remarks(table, options.normalise_cuts)]
    remarks += classifier.remarks(table, options.contaminants)
    if "intrinsic" in table.errors_include:
        remarks.append("mb_err holds intrinsic scatter already; sigma_sample comes on top of it")
    return Problem(
        data=data,
        starts={"packed": packed},
        keep=keep if options.distance_bins else keep_cosmology(options.cosmology) | keep,
        dims=dims,
        coords={
            "sample": catalogue.samples,
            "node": nodes.labels,
            "mode": ["fast", "slow"],
            "measurement": ["mb", "x1", "c"],
            "limited_sample": depths.fitted,
            "source": catalogue.systematics,
            "bin": [f"{z:.4g}" for z in distance_bins.nodes(table["z"], options.distance_bins)[1:]],
        },
        per_object=("p_outlier", *(name for name, is_on in optional.items() if is_on)),
        fixed_length=True,
        from_peak=True,
        lobed=(lobed := parameters.lobed(blocks, options)),
        pinched="offset_dustiness"
        if len(table) >= PINCHED_FROM and "offset_dustiness" in lobed
        else "",
        remarks=tuple(remarks),
    )


def _check_magnitudes(catalogue: Catalogue, options: UnityDust) -> None:
    magnitude, (mean, sd) = catalogue.rough_magnitude(), options.priors.M_B
    if abs(magnitude - mean) > 1 + 2 * sd:
        raise InputError(
            f"the catalogue's absolute magnitude is about {magnitude:.1f}, far from the prior "
            f"{mean:g} +- {sd:g}. Check the mb and z columns, or set options.priors.M_B."
        )


def _measurements(catalogue: Catalogue) -> dict[str, Any]:
    pairs = ("mm", "xx", "cc", "mx", "mc", "xc")
    return {
        **{f"cov_{pair}": part for pair, part in zip(pairs, catalogue.covariance.T, strict=True)},
        "residual_variance": salt2.distance_variance(
            catalogue.covariance, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA
        ),
        "n_samples": len(catalogue.samples),
        "sample_of": catalogue.sample_of + 1,
    }


def _switches(table: Table, options: UnityDust) -> dict[str, Any]:
    ranges, none = cuts.windows(table, options.normalise_cuts), np.zeros(0)
    return {
        "has_modes": int(options.stretch == "two_modes"),
        "normalises_each_mode": int(options.normalises_each_mode),
        "tail_weight": laws.TAIL_WEIGHT,
        "tail_centre": laws.TAIL_CENTRE,
        "tail_width": laws.TAIL_WIDTH,
        "fixed_dustiness": float(options.offset_slope == "dust"),
        "epsilon": options.epsilon,
        "has_cuts": int(cuts.are_cut(ranges)),
        "x1_range": ranges[0],
        "c_range": ranges[1],
        "lists_efficiency": 0,
        "has_outliers": int(options.outliers),
        "has_contaminants": int(bool(options.contaminants)),
        "p_ia": classifier.probabilities(table) if options.contaminants else none,
        "z_centred": table["z"] - np.median(table["z"]) if options.contaminants else none,
    }


def _outputs(data: dict[str, Any]) -> tuple[dict[str, str], dict[str, str]]:
    """`keep` and `dims` for the parameters that the switches leave in the model."""
    population = "mode" if data["has_modes"] else "node"
    present = {name: rest for name, (block, *rest) in _OUTPUTS.items() if data[f"at_{block}"][1]}
    dims = {
        name: dim.replace("population", population) for name, (_, dim) in present.items() if dim
    }
    return {name: variable for name, (variable, _) in present.items()}, dims
