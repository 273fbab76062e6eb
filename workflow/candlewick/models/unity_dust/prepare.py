"""The problem that `unity_dust.stan` samples: its data, and every parameter with its prior."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from candlewick.cosmology import H0_RANGE, HUBBLE_CONSTANT
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.data.columns import SHIFTS
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference.problem import Problem
from candlewick.models.common import cosmology_terms, photometric, redshift_sum, unity_problem
from candlewick.models.common.redshift_sum import Nodes
from candlewick.models.common.terms import Term
from candlewick.models.common.unity_problem import OFF, Block
from candlewick.models.unity_dust.design import (
    SLOPE_STEPS,
    TAIL_CENTRE,
    TAIL_WEIGHT,
    TAIL_WIDTH,
    Design,
)
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.survey.cuts import peers
from candlewick.survey.depths import Depths, SampleCut
from candlewick.survey.options import WIDTHS

STEEPEST = float(np.tan(1.4))
# Supernovae. With so many, the widths of the colour offsets depend steeply on their slope.
PINCHED_FROM = 5000
# Further out, an offset would be an error of calibration, and no difference between populations.
DUSTINESS = {"fitted": (-0.5, 2.5), "between": (0.0, 1.0)}
TYPICAL_DISPERSION = 0.1
RESPONSE_SD = 0.07  # about what the rule of `Noise.dust_response` misses by in a sample
# Round values of the terms of offset_sharpening in dust.stan, to weigh systematics against.
RESIDUAL_SD, EDGE_SD, C_ON_RESIDUAL, BETA_R, EXCESS = 0.17, 0.09, -0.2, 3.5, 2.0


def prepare(
    table: Table, options: UnityDust, cuts: Mapping[str, SampleCut] | None = None
) -> Problem:
    """`cuts` take the place of those samples' limits."""
    cuts = {name: _without_stretch(cut, table, name) for name, cut in (cuts or {}).items()}
    laws = Laws.of(table, options, cuts)
    catalogue, options, design = laws.catalogue, laws.options, laws.design
    depths, windows = laws.depths, laws.windows
    _check_magnitudes(catalogue, options)
    redshifts = Nodes.of(table, options)
    blocks = (
        _blocks(catalogue, design, depths, options) | _redshifts(redshifts) | laws.flow.blocks()
    )
    rows, has_modes = laws.at_nodes(redshifts), options.stretch == "two_modes"
    data = {
        **_of_rows(rows),
        **redshift_sum.stan_data(redshifts, len(table)),
        **windows.stan_data(),
        **_offsets(catalogue, design, blocks),
        "at_coefficient": _place_of_terms(blocks, design),
        "n_terms": len(design.terms),
        "has_step": int("delta_0" in design.terms),
        "has_ladder": int(options.calibrators),
        "object_weight": np.ones(len(table)),
        "n_nodes": len(design.nodes),
        "node_share": design.node_sizes / len(table),
        "host_shares": design.host_shares,
        "sample_share": design.sample_share,
        "has_modes": int(has_modes),
        "normalises_each_mode": int(options.normalises_each_mode),
        "tail_weight": TAIL_WEIGHT,
        "tail_centre": TAIL_CENTRE,
        "tail_width": TAIL_WIDTH,
        "fixed_dustiness": options.fixed_dustiness,
        "epsilon": options.epsilon,
    }
    shown = unity_problem.outputs(blocks) | {"beta_R_high": ""}  # with no step, it is beta_R_low
    coords = {"node": design.nodes, "mode": ["fast", "slow"]}
    coords |= {"knot": redshifts.knots()} if redshifts else {}
    remarks = [*windows.remarks(table), *laws.selection.remarks(), *photometric.remarks(table)]
    coords["flow"] = [str(k) for k in range(1, blocks["flow_score"].size + 1)]
    remarks += laws.flow.remarks
    remarks += [remark for term in design.terms.values() for remark in term.remarks]
    if options.skewed_errors and not laws.noise.grows_with_faintness:
        remarks.append("fainter supernovae have no larger errors, so these are taken as Gaussian")
    problem = unity_problem.problem(
        catalogue, options, rows.depths, blocks, data, shown, coords, remarks, rows.catalogue
    )
    lobed = _lobed(blocks, options)
    is_pinched = len(table) >= PINCHED_FROM and "offset_dustiness" in lobed
    return replace(
        problem,
        keep={**problem.keep, **{name: f"coefficient[{i}]" for i, name in enumerate(design.terms)}},
        per_object=(*problem.per_object, "p_slow") if has_modes else problem.per_object,
        from_peak=True,
        lobed=lobed,
        pinched="offset_dustiness" if is_pinched else "",
    )


def _of_rows(laws: Laws) -> dict[str, Any]:
    catalogue, design, pairs = laws.catalogue, laws.design, ("mm", "xx", "cc", "mx", "mc", "xc")
    return {
        **{f"cov_{pair}": part for pair, part in zip(pairs, catalogue.covariance.T, strict=True)},
        **peers(catalogue, laws.depths),
        **laws.selection.stan_data(),
        **laws.flow.stan_data(),
        **_light_curves(laws),
        "term_columns": design.term_columns,
        "has_term_variances": int(design.term_variances.any()),
        "term_variances": design.term_variances,
        "is_calibrator": cosmology_terms.ladder_rows(catalogue.table, laws.options),
        "node_weights": design.node_weights,
    }


def _redshifts(nodes: Nodes | None) -> dict[str, Block]:
    starts = redshift_sum.starts(nodes).items()
    blocks = {k: Block.of(one.value, one.spread, (one.lower, one.upper)) for k, one in starts}
    return blocks | {
        "redshift_shape": replace(blocks["redshift_shape"], dim="knot"),
        "log_wrong_host": replace(blocks["log_wrong_host"], output="f_wrong_host"),
    }


def _light_curves(laws: Laws) -> dict[str, Any]:
    """What is known of the light curves behind the fits, and of how dust acts on them."""
    steps = SLOPE_STEPS if laws.options.dust_scatter else np.zeros(1)
    on_colour, on_magnitude = laws.design.dust_response
    return {
        **dict(zip(SHIFTS, laws.shifts.T, strict=True)),
        "noise_of_mb": laws.fit_covariance[:, 0, 0],
        "dust_on_colour": on_colour,
        "dust_on_magnitude": on_magnitude,
        "fixed_dust_law": laws.options.fixed_dust_law,
        "n_slopes": len(steps),
        "slope_steps": steps,
    }


def _check_magnitudes(catalogue: Catalogue, options: UnityDust) -> None:
    magnitude, (mean, sd) = catalogue.rough_magnitude(), options.priors.M_B
    if abs(magnitude - mean) > 1 + 2 * sd:
        raise InputError(
            f"the catalogue's absolute magnitude is about {magnitude:.1f}, far from the prior "
            f"{mean:g} +- {sd:g}. Check the mb and z columns, or set options.priors.M_B."
        )


def _without_stretch(cut: SampleCut, table: Table, sample: str) -> SampleCut:
    """The closest cut that this model can take. Reweighting restores its term in x1."""
    typical = table["x1"][table["sample"] == sample].mean()
    return SampleCut(cut.limit - cut.a * typical, np.clip(cut.width, *WIDTHS), 0.0, cut.b)


def _place_of_terms(blocks: Mapping[str, Block], design: Design) -> np.ndarray:
    """Stan reads as one block the coefficients, each a block here, that follow beta_R_high."""
    sizes = [block.size for block in blocks.values()]
    return np.array([1 + sum(sizes[: list(blocks).index("beta_R_high") + 1]), len(design.terms)])


def _lobed(blocks: Mapping[str, Block], options: UnityDust) -> dict[str, tuple[float, float]]:
    """The parameters along which the posterior can have lobes, and the span to search of each."""
    spans = {"beta_B": (0.5, 4.5)}  # it trades against unexplained dispersion in colour
    if blocks["offset_dustiness"].size:  # it multiplies offsets of either sign
        spans["offset_dustiness"] = DUSTINESS[options.offset_slope]
    if options.stretch == "two_modes":  # the fast mode can be a narrow tail or a broad half
        spans["x1_mean"] = (-2.0, -0.5)
    return spans


def _blocks(
    catalogue: Catalogue, design: Design, depths: Depths, options: UnityDust
) -> dict[str, Block]:
    """The blocks of the packed vector, by their names in Stan. One that is off is empty."""
    cosmology, bin_offset = unity_problem.distances(options)
    width, width_sd = depths.priors.T[2:]
    return {
        "cosmology": cosmology,
        "bin_offset": bin_offset,
        "H0": Block.of(HUBBLE_CONSTANT, 1.5, H0_RANGE).when(options.calibrators),
        **_standardisation(catalogue, design, options),
        **_dust(catalogue, design, options),
        **_stretch(design, options),
        **_colour(design, options),
        **_dispersion(catalogue, options),
        **_outliers(options),
        **unity_problem.contaminants(options),
        "mag_limit": unity_problem.limits(depths, 0.2),
        "mag_limit_width": Block.of(
            width, np.minimum(width_sd, 0.08), WIDTHS, (width, width_sd), "limited_sample"
        ),
        "systematic": unity_problem.systematics(catalogue),
    }


def _standardisation(catalogue: Catalogue, design: Design, options: UnityDust) -> dict[str, Block]:
    noise, has_modes = len(catalogue.table) ** -0.5, options.stretch == "two_modes"
    least, most = np.tan([0, 0.35] if has_modes else [-0.2, 0.3])
    alpha = Block.of(0.15, 0.5 * noise, (least, most))
    beta_R = Block.of(3.3, 8 * noise, (0, STEEPEST))
    magnitude = catalogue.rough_magnitude() + 0.02  # at the mean colour, as the sampler has it
    return {
        "M_B": Block.of(magnitude, 0.01 + 0.3 * noise, prior=options.priors.M_B),
        "alpha": alpha,
        "alpha_fast": alpha.when(has_modes),
        "delta_fast": Block.of(0.0, noise, (-1, 1)).when(has_modes),
        "beta_B": Block.of(2.3, 8 * noise, (-STEEPEST, STEEPEST)),
        "beta_R_low": beta_R,
        "beta_R_high": beta_R.when(catalogue.host_step != "none"),
        **{name: _coefficient(term, noise) for name, term in design.terms.items()},
        "delta_ratio": Block.of(0.5, 0.2, (0, 1)).when(catalogue.host_step == "evolving"),
    }


def _coefficient(term: Term, noise: float) -> Block:
    spread = term.prior_sd * (2.5 * noise if term.is_measured else 1)
    return Block.of(term.guess, spread, prior=(term.prior_mean, term.prior_sd))


def _dust(catalogue: Catalogue, design: Design, options: UnityDust) -> dict[str, Block]:
    noise, is_fitted = len(catalogue.table) ** -0.5, options.dust_law == "fitted"
    # The prior has each of the two laws at one sigma.
    share = Block.of(0.3, min(0.4, 10 * noise), prior=(0.5, 0.5))
    spread = np.minimum(RESPONSE_SD, np.bincount(catalogue.sample_of) ** -0.5)
    response = Block.of(0.0, spread, prior=(0, RESPONSE_SD), dim="sample")
    return {
        "sigma_beta_R": Block.of(0.4, min(0.2, 5 * noise), (0, 2)).when(options.dust_scatter),
        "dust_law_share": share.when(is_fitted and any(map(np.any, design.dust_response))),
        "dust_response": response.when(is_fitted and len(catalogue.samples) > 1),
    }


def _stretch(design: Design, options: UnityDust) -> dict[str, Block]:
    if options.stretch == "two_modes":
        noise, ranges = len(design.z) ** -0.5, ([-5, -0.5], [-0.5, 5])
        return {
            "x1_mean": Block.of([-1.1, 0.4], 3 * noise, ranges, ([-1, 1], 2), "mode"),
            "x1_sd": Block.of([0.7, 0.6], 2 * noise, (0.1, 2), (1, 2), "mode"),
            "x1_tail": OFF,
            "f_slow": Block.of(0.7, 0.6 * _noise(design), (0.01, 0.99), dim="node"),
        }
    by_node = 1.5 * _noise(design)
    return {
        "x1_mean": Block.of(0.7, by_node, (-5, 5), (0, 2), "node"),
        "x1_sd": Block.of(0.6, by_node, (0.1, 2), (1, 2), "node"),
        "x1_tail": Block.of(-0.7, by_node, (-5, 5), (-1, 2), "node"),
        "f_slow": OFF,
    }


def _colour(design: Design, options: UnityDust) -> dict[str, Block]:
    has_offsets = options.colour_offsets and len(design.nodes) > 1
    has_modes = options.stretch == "two_modes"
    by_node, overall = 0.1 * _noise(design), 0.2 * len(design.z) ** -0.5
    spread, dim = (np.full(2, overall), "mode") if has_modes else (by_node, "node")
    is_shared = has_offsets and not has_modes
    offset = Block.of(0.0, by_node, prior=(0, options.priors.colour_offset_sd), dim="node")
    dustiness = {
        "fitted": Block.of(1.0, 0.3, DUSTINESS["fitted"], (1, 1)),
        "between": Block.of(0.5, 0.2, DUSTINESS["between"]),
    }
    return {
        "c_mean": Block.of(-0.07, overall if is_shared else spread, (-0.5, 0.5), (-0.1, 0.2), dim),
        "c_sd": Block.of(0.045, spread, (0.01, 0.2), (0.1, 0.2), dim),
        "tau": Block.of(0.07, by_node, options.priors.tau, (0.1, 0.2), "node"),
        "colour_offset": offset.when(has_offsets),
        "offset_dustiness": dustiness.get(options.offset_slope, OFF).when(has_offsets),
    }


def _dispersion(catalogue: Catalogue, options: UnityDust) -> dict[str, Block]:
    spread = 0.005 + 0.1 * np.bincount(catalogue.sample_of) ** -0.5
    # A spread is also the softness of a bound. A large survey can press these against zero.
    split_spread = np.minimum(0.1, np.array([4, 12]) / np.sqrt(len(catalogue.table)))
    split = Block.of(
        [0.2, 0.4], split_spread, (0, 1), dim="measurement", output="variance_fraction"
    )
    return {
        "sigma_sample": Block.of(0.08, spread, options.priors.sigma_sample, dim="sample"),
        "sigma_fast": Block.of(0.05, 0.02, (0.01, 0.1)).when(options.stretch == "two_modes"),
        "variance_split": split.when(options.dispersion == "full"),
    }


def _outliers(options: UnityDust) -> dict[str, Block]:
    """The prior of the widths keeps them from narrowing until they pass for the normal Ia."""
    share = (options.priors.log_f_outlier_mean, options.priors.log_f_outlier_sd)
    widths = np.log([0.5, 3.0, 0.5])
    log_share = Block.of(share[0] - 1, 0.3, (-np.inf, np.log(0.5)), share, output="f_outlier")
    log_sd = Block.of(widths, 0.2, prior=(widths, 0.3), dim="measurement", output="outlier_sd")
    return {
        "log_f_outlier": log_share.when(options.outliers),
        "outlier_log_sd": log_sd.when(options.outliers),
    }


def _noise(design: Design) -> np.ndarray:
    return (design.node_sizes + 10) ** -0.5


def _offsets(catalogue: Catalogue, design: Design, blocks: Mapping[str, Block]) -> dict[str, Any]:
    """Data for the prior of the colour offsets, which must not favour one slope of theirs.

    Fitting that slope is a regression with errors in both axes. A prior of one width in colour
    would pull it toward the slope at which offsets are measured worst, because more of their prior
    fits there. Narrowing the prior as the measurement sharpens cancels that (Cox and Reid 1987).
    """
    mm, xx, cc, mx, mc, xc = catalogue.covariance.T
    alpha = salt2.TYPICAL_ALPHA
    noise = [mm + alpha * (2 * mx + alpha * xx), mc + alpha * xc, cc]
    measured = salt2.distance_variance(catalogue.covariance, alpha, salt2.TYPICAL_BETA)
    weights = 1 / (TYPICAL_DISPERSION**2 + measured)  # as in a population's mean magnitude
    return {
        "has_offsets": int(blocks["colour_offset"].size > 0),
        "typical_noise": np.average(noise, axis=1, weights=weights),
        "offset_freedom": _freedom(design, blocks) * _left_by_systematics(catalogue, design),
    }


def _freedom(design: Design, blocks: Mapping[str, Block]) -> float:
    """The share of the offsets whose effect on magnitudes no distance or linear term can mimic."""
    if not blocks["offset_dustiness"].size:
        return 0.0
    mimics = blocks["cosmology"].size + blocks["bin_offset"].size
    for term in design.terms.values():  # it can if it has one value for each node
        by_node = np.linalg.lstsq(design.node_weights, term.column)[0]
        mimics += np.allclose(term.column - design.node_weights @ by_node, 0)
    return max(0.0, 1 - mimics / (len(design.nodes) - 1))


def _left_by_systematics(catalogue: Catalogue, design: Design) -> float:
    """The share of the sharpening that is left where a zero point, say, mimics an offset too."""
    if not catalogue.systematics or len(design.nodes) < 2:
        return 1.0
    # Each node measures a mean residual and a blue edge. Both are in units of their errors.
    root = np.sqrt(design.node_sizes)
    d_mb, d_x1, d_c = design.node_weights.T @ catalogue.derivatives / root[:, None]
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
