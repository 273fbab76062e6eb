"""Turning a catalogue and options into the problem that `unity.stan` samples."""

from typing import Any

import numpy as np
from scipy import sparse

from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference import packing
from candlewick.inference.problem import Problem, keep_cosmology
from candlewick.models.common import classifier, distance_bins, probes
from candlewick.models.unity import non_ia
from candlewick.models.unity.limits import Limits
from candlewick.models.unity.options import Unity
from candlewick.models.unity.splines import Splines
from candlewick.models.unity.starts import parts, stretched

EXACT = 1e-5  # the error of an x1 or c that is taken as exact


def prepare(table: Table, options: Unity) -> Problem:
    options = classifier.settled(table, options)
    catalogue = Catalogue.of(table, options)
    splines = Splines.of(catalogue, options.population_drift)
    limits = Limits.of(catalogue, options)
    magnitude = catalogue.rough_magnitude()
    if not options.priors.M_B[0] < magnitude < options.priors.M_B[1]:
        raise InputError(
            f"the catalogue's absolute magnitude is about {magnitude:.1f}, outside the prior "
            f"{list(options.priors.M_B)}. Check the mb and z columns, or set options.priors.M_B."
        )
    covariance = _measurement_covariance(catalogue, options)
    data = {
        **catalogue.stan_data(),
        **limits.data,
        **_switches(options),
        **_priors(options),
        **options.prior_data(),
        **probes.stan_data(table, options),
        **_shifts(catalogue.derivatives),
        **non_ia.stan_data(table, covariance, options),
        **distance_bins.stan_data(table["z"], options.distance_bins),
        "is_stretched": stretched(options),
        "covariance": covariance.T,
        "n_samples": len(catalogue.samples),
        "sample_of": catalogue.sample_of + 1,
        "sample_share": np.bincount(catalogue.sample_of) / len(table),
        "cut_variance": np.sum(limits.data["cut_weights"] * covariance, axis=1),
        "n_nodes": len(splines.z),
        "node_below": splines.below + 1,
        "node_weight": splines.weight,
        "outlier_width": options.outlier_width,
    }
    packed_data, packed = packing.pack(parts(data, splines, options, magnitude))
    indices = 1 + np.arange(packed_data["n_packed"])
    blocks = [indices[packing.block(packed_data, name)] for name in non_ia.starts(options)]
    data["non_ia_index"] = np.concatenate(blocks)
    keep, dims = _outputs(data)
    remarks = [*catalogue.remarks, *limits.remarks]
    if "intrinsic" in table.errors_include and options.dispersion != "none":
        remarks.append("mb_err holds intrinsic scatter already; sigma_sample comes on top of it")
    return Problem(
        data=data | packed_data | {"packed_lean": np.zeros(packed_data["n_packed"])},
        starts={"packed": packed},
        keep=keep if options.distance_bins else keep_cosmology(options.cosmology) | keep,
        dims=dims,
        coords={
            "sample": catalogue.samples,
            "node": splines.labels(catalogue.samples),
            "measurement": ["mb", "x1", "c"],
            "pair": ["mb:x1", "mb:c", "x1:c"],
            "limited_sample": limits.fitted,
            "source": catalogue.systematics,
            "bin": [f"{z:.4g}" for z in distance_bins.nodes(table["z"], options.distance_bins)[1:]],
        },
        per_object=("p_outlier", "p_contaminant") if options.contaminants else ("p_outlier",),
        fixed_length=True,
        remarks=(*remarks, *classifier.remarks(table, options.contaminants)),
    )


def _measurement_covariance(catalogue: Catalogue, options: Unity) -> np.ndarray:
    covariance = catalogue.covariance.copy()
    if not options.latents:
        covariance[:, 1:] = [EXACT**2, EXACT**2, 0, 0, 0]
    return covariance


def _switches(options: Unity) -> dict[str, int]:
    return {
        "n_alpha": 1 + options.broken_alpha,
        "n_beta": 1 + options.broken_beta,
        "has_outliers": int(options.outliers),
        "has_fitted_outliers": int(options.fit_outliers),
        "has_colour_break": int(options.fit_colour_break),
        "lists_efficiency": 0,
        "has_skew": int(options.skew_colour),
        "has_dispersion": int(options.dispersion != "none"),
        "has_dispersion_3d": int(options.dispersion == "full"),
    }


def _priors(options: Unity) -> dict[str, Any]:
    priors = options.priors
    angles = [priors.alpha_angle] * (1 + options.broken_alpha) + [priors.beta_blue_angle]
    lower, upper = np.tan(angles + [priors.beta_red_angle] * options.broken_beta).T
    as_given = {
        "x1_mean_scale",
        "c_mean_scale",
        "lkj_eta",
        "log_f_outlier_mean",
        "log_f_outlier_sd",
    }
    return {
        **priors.model_dump(include=as_given),
        "slope_lower": lower,
        "slope_upper": upper,
        "sigma_range": np.array(priors.sigma_sample),
        "x1_sd_range": np.array(priors.x1_sd),
        "c_sd_range": np.array(priors.c_sd),
    }


def _shifts(derivatives: np.ndarray) -> dict[str, np.ndarray]:
    """Most systematics touch one survey, so their derivatives go to Stan as sparse rows."""
    matrices = [sparse.csr_array(matrix) for matrix in derivatives]
    data = {"n_shifts": np.array([matrix.nnz for matrix in matrices])}
    for name, matrix in zip(("d_mb", "d_x1", "d_c"), matrices, strict=True):
        data |= {name: matrix.data, f"{name}_source": matrix.indices + 1}
        data[f"{name}_start"] = matrix.indptr + 1
    return data


def _outputs(data: dict[str, Any]) -> tuple[dict[str, str], dict[str, str]]:
    """`keep` and `dims` for the parameters that the switches leave in the model."""
    outputs = [
        ("M_B", "M_B", "", True),
        ("alpha", "alpha", "", True),
        ("beta", "beta", "", True),
        ("d_alpha", "d_alpha", "", data["n_alpha"] == 2),
        ("d_beta", "d_beta", "", data["n_beta"] == 2),
        ("delta_0", "delta_0[0]", "", data["has_host_step"]),
        ("delta_ratio", "delta_ratio[0]", "", data["has_host_evolution"]),
        ("f_outlier", "f_outlier[0]", "", data["has_outliers"]),
        ("sigma_sample", "sigma_sample", "sample", data["has_dispersion"]),
        ("variance_fraction", "fraction", "measurement", data["has_dispersion_3d"]),
        ("rho", "rho", "pair", data["has_dispersion_3d"]),
        ("x1_mean", "x1_mean", "node", True),
        ("x1_sd", "x1_sd", "sample", True),
        ("c_mean", "c_mean", "node", True),
        ("c_sd", "c_sd", "sample", True),
        ("c_skew", "c_skew", "node", data["has_skew"]),
        ("mag_limit", "fitted_limit", "limited_sample", data["n_limits"]),
        ("systematic", "systematic", "source", data["n_systematics"]),
        ("c_break", "c_break[0]", "", data["has_colour_break"]),
        ("outlier_mean", "outlier_mean", "measurement", data["has_fitted_outliers"]),
        ("outlier_sd", "outlier_sd", "measurement", data["has_fitted_outliers"]),
        ("A", "odds[0]", "", data["has_contaminants"]),
        ("contaminant_mean", "contaminant_mean", "measurement", data["has_contaminants"]),
        ("contaminant_sd", "contaminant_sd", "measurement", data["has_contaminants"]),
        ("contaminant_drift", "contaminant_drift[0]", "", data["has_contaminants"]),
        ("bin_offset", "bin_offset", "bin", data["n_bins"]),
    ]
    keep = {name: variable for name, variable, _, present in outputs if present}
    return keep, {name: dim for name, _, dim, present in outputs if present and dim}
