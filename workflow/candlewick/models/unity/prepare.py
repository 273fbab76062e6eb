"""Turning a catalogue and options into the problem that `unity.stan` samples."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from candlewick.cosmology import FREE_PARAMETERS, distance_bins
from candlewick.data import salt2, surveys
from candlewick.data.catalogue import Catalogue
from candlewick.data.salt2 import TYPICAL_ALPHA, TYPICAL_BETA
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference import packing
from candlewick.inference.problem import Problem, Start, keep_cosmology
from candlewick.models.common import classifier, cosmology_terms
from candlewick.models.unity.limits import Limits
from candlewick.models.unity.options import MagnitudeLimit, Unity
from candlewick.survey.selection import SampleCut


@dataclass(frozen=True)
class Splines:
    sample: np.ndarray  # of each node
    z: np.ndarray  # of each node
    below: np.ndarray  # each supernova's two nodes
    above: np.ndarray
    weight: np.ndarray  # of the node above

    @classmethod
    def of(cls, catalogue: Catalogue, drift: bool) -> "Splines":
        z = catalogue.table["z"]
        below, above, weight = np.zeros(len(z), int), np.zeros(len(z), int), np.zeros(len(z))
        node_sample: list[int] = []
        node_z: list[float] = []
        for sample in range(len(catalogue.samples)):
            members = catalogue.sample_of == sample
            own = z[members]
            size = node_count(len(own)) if drift and np.ptp(own) > 0 else 1
            nodes = np.linspace(own.min(), own.max(), size) if size > 1 else np.median([own], 1)
            place = np.interp(own, nodes, np.arange(size))
            below[members] = len(node_z) + np.floor(place)
            above[members] = len(node_z) + np.ceil(place)
            weight[members] = place % 1
            node_sample += [sample] * size
            node_z += list(nodes)
        return cls(np.array(node_sample), np.array(node_z), below, above, weight)

    def of_rows(self, rows: np.ndarray) -> "Splines":
        return replace(
            self, below=self.below[rows], above=self.above[rows], weight=self.weight[rows]
        )

    def labels(self, samples: list[str]) -> list[str]:
        order = np.arange(len(self.z)) - np.searchsorted(self.sample, self.sample)
        return [f"{samples[j]}:{k + 1}" for j, k in zip(self.sample, order, strict=True)]

    def at_supernovae(self, nodes: np.ndarray) -> np.ndarray:
        return (1 - self.weight) * nodes[self.below] + self.weight * nodes[self.above]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Each node's sum of `values`, weighted by its share of each supernova."""
        size = len(self.z)
        lower = np.bincount(self.below, (1 - self.weight) * values, size)
        return lower + np.bincount(self.above, self.weight * values, size)


def node_count(supernovae: int) -> int:
    """Footnote 19."""
    return 2 if supernovae < 30 else 3 if supernovae < 40 else 4


SLOPES = (salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
LEAST_PROBABILITY = 1e-30  # stands for a classifier's zero, whose log Stan cannot differentiate
# Mean and sd of Gaussian priors over (mB, x1, c). They are far wider than any population of
# supernovae, and are there to keep one with no members from wandering off.
_MEAN = ([0.0, 0.0, 0.0], [1.0, 2.0, 0.3])
_LOG_SD = (np.log([1.0, 1.5, 0.2]), 0.5)
_DRIFT = ([0.0], 2.0)  # magnitudes per unit redshift
_LOG_ODDS = ([0.0], 2.0)


def _non_ia_priors(options: Unity) -> dict[str, Start]:
    parts: dict[str, tuple[tuple[Any, Any], bool | None]] = {
        "outlier_mean": (_MEAN, options.fit_outliers),
        "outlier_log_sd": (_LOG_SD, options.fit_outliers),
        "contaminant_mean": (_MEAN, options.contaminants),
        "contaminant_log_sd": (_LOG_SD, options.contaminants),
        "contaminant_drift": (_DRIFT, options.contaminants),
        "log_odds": (_LOG_ODDS, options.contaminants),
    }
    return {k: Start.near(*prior) if on else Start.near([], []) for k, (prior, on) in parts.items()}


def non_ia_starts(options: Unity) -> dict[str, Start]:
    """Their blocks of the packed vector, in the order of their priors in `stan_data`."""
    return {
        k: Start.near(part.value, part.spread / 4) for k, part in _non_ia_priors(options).items()
    }


def non_ia_data(table: Table, covariance: np.ndarray, options: Unity) -> dict[str, Any]:
    priors = _non_ia_priors(options).values()
    rows = slice(None) if options.contaminants else slice(0)
    p_ia = classifier.probabilities(table) if options.contaminants else np.zeros(0)
    return {
        "has_contaminants": int(bool(options.contaminants)),
        "p_ia": p_ia,
        "log_p_ia": np.log(np.maximum(p_ia, LEAST_PROBABILITY)),
        "log_p_other": np.log(np.maximum(1 - p_ia, LEAST_PROBABILITY)),
        "z_centred": (table["z"] - np.median(table["z"]))[rows],
        "residual_variance": salt2.distance_variance(covariance, *SLOPES)[rows],
        "typical_slopes": np.array(SLOPES),
        "n_non_ia": sum(prior.value.size for prior in priors),
        "non_ia_prior_mean": np.hstack([prior.value for prior in priors]),
        "non_ia_prior_sd": np.hstack([prior.spread for prior in priors]),
    }


BIN_REACH = 2.0  # a bin's distance is uniform within this of the fiducial universe's
SKEW_RANGE = (-0.995, 0.995)  # of shape / sqrt(1 + shape^2), which is uniform


def parts(
    data: Mapping[str, Any], splines: Splines, options: Unity, magnitude: float
) -> dict[str, Start]:
    """The blocks of the packed vector, by the names under which `unity.stan` reads them."""
    near, full = Start.near, np.full
    noise = data["N"] ** -0.5
    sample_noise = np.minimum(np.bincount(data["sample_of"] - 1) ** -0.5, 0.3)
    node_size = splines.total(np.ones(data["N"])) + 1
    x1_mean = splines.total(np.clip(data["x1"], -3, 3)) / node_size
    c_mean = splines.total(np.clip(data["c"], -0.3, 0.3)) / node_size
    has_3d = data["has_dispersion_3d"]
    return {
        "cosmology": near([], []) if options.distance_bins else _cosmology(options),
        "M_B": near(magnitude, 0.01 + 0.3 * noise, options.priors.M_B),
        "delta_0": near(full(data["has_host_step"], 0.05), 0.5 * noise, options.priors.delta_0),
        "delta_ratio": near(full(data["has_host_evolution"], 0.5), 0.3, (0, 1)),
        "f_outlier": near(full(data["has_outliers"], 0.01), 0.02, (0, 1)),
        "tilt": near(full(3 * has_3d, 0.2), 0.1),
        "own": near(full(2 * has_3d, 0.4), 0.25, (0, np.inf)),
        "log_hubble_scatter": near(np.log(0.1), np.tile(2 * sample_noise, data["has_dispersion"])),
        "log_x1_total": near(0.0, sample_noise),
        "log_c_total": near(np.log(0.09), sample_noise),
        "apparent_alpha": near(full(data["n_alpha"], TYPICAL_ALPHA), 0.7 * noise),
        "apparent_beta": near(full(data["n_beta"], TYPICAL_BETA), 7 * noise),
        "x1_mean": near(x1_mean, node_size**-0.5),
        "c_mean": near(c_mean, 0.1 * node_size**-0.5),
        "c_skew": near(full(data["has_skew"] * len(node_size), 0.3), 0.3, SKEW_RANGE),
        "fitted_limit": near(data["limit_prior_mean"], np.minimum(data["limit_prior_sd"], 0.3)),
        "systematic": near(np.zeros(data["n_systematics"]), 0.8),
        "c_break": near(full(data["has_colour_break"], 0.0), 0.02, options.priors.c_break),
        **non_ia_starts(options),
        "bin_offset": near(np.zeros(data["n_bins"]), 0.03, (-BIN_REACH, BIN_REACH)),
    }


def stretched(options: Unity) -> np.ndarray:
    """1 for each cosmological parameter that is sampled along its ridge with omega_m."""
    names = () if options.distance_bins else FREE_PARAMETERS[options.cosmology]
    is_pinned = options.probes or options.cosmology_prior.keys() - {"omega_m"}
    on_ridge = "omega_lambda" not in names and not is_pinned
    return np.array([on_ridge and name != "omega_m" for name in names], dtype=float)


def _cosmology(options: Unity) -> Start:
    start, names = Start.of_cosmology(options.cosmology), FREE_PARAMETERS[options.cosmology]
    for index, name in enumerate(names):
        if prior := options.cosmology_prior.get(name):
            start.value[index], start.spread[index] = prior.mean, min(prior.sd, 0.03)
    free = stretched(options) > 0  # Stan bounds these once it has stretched them
    start.lower[free], start.upper[free] = -np.inf, np.inf
    return start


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
        **cosmology_terms.stan_data(table, options),
        **_shifts(catalogue.derivatives),
        **non_ia_data(table, covariance, options),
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
    blocks = [indices[packing.block(packed_data, name)] for name in non_ia_starts(options)]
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


def closest_problem(table: Table, options: Unity, cuts: Mapping[str, SampleCut]) -> Problem:
    """With skewed efficiencies, and `cuts` in place of those samples' limits."""
    rows, stated = table.rows.copy(), options.limits if options.selection else {}
    limits = surveys.by_name(stated, set(table["sample"]), "options.limits")
    for name, cut in cuts.items():
        rows.loc[cut.rows, "mag_limit"] = cut.limit
        rows.loc[cut.rows, ["mag_limit_offset", "mag_limit_c"]] = -options.limit_shift, 0.0
        shape = cut.function
        limits[name] = MagnitudeLimit(mode="fixed", width=shape.width, a=shape.a, b=shape.b)
    changes = {
        "selection": True,
        "limits": limits,
        "default_limit": options.default_limit
        if options.selection
        else MagnitudeLimit(mode="none"),
        "efficiency": "skewed",
    }
    return prepare(replace(table, rows=rows), options.model_copy(update=changes))
