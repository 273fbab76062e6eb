"""The problem that `bayesn.stan` samples: its data, and every parameter with its prior."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from candlewick.cosmology import FIDUCIAL, H0_RANGE, HUBBLE_CONSTANT, ladder_hubble_constant
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.data.columns import COVARIANCES, OF_BAYESN
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.inference import packing
from candlewick.inference.problem import Problem, Start, keep_cosmology
from candlewick.models.bayesn import counts
from candlewick.models.bayesn.method import Bayesn
from candlewick.models.common import (
    classifier,
    cosmology_terms,
    covariates,
    photometric,
    unity_problem,
)
from candlewick.models.common.options import Covariate
from candlewick.models.common.terms import Term, further_terms
from candlewick.models.common.unity_problem import Block
from candlewick.photometry.bayesn.options import LEAST_RV
from candlewick.survey.depths import Depths
from candlewick.survey.options import WIDTHS

# R_V is summed over cells. The last also holds all that lie above it.
RV_EDGES = np.geomspace(LEAST_RV, 6, 41)
INVERSE_RV = (1 / RV_EDGES[1:] + 1 / RV_EDGES[:-1]) / 2
POPULATION = ("mean_RV", "sigma_RV", "tau_A", "sigma_grey")
FITTED = ("mu", "av", "rv", *OF_BAYESN)
OUTLIER_SHARE = (-3.912, 0.5)  # the mean and sd of its log, as in UNITY


@dataclass(frozen=True)
class Design:
    """What is known of each supernova besides its fit."""

    catalogue: Catalogue  # of their peaks, on which a survey selects
    groups: list[str]
    membership: np.ndarray  # supernova by group; a row sums to one
    terms: dict[str, Term]

    @classmethod
    def of(cls, table: Table, options: Bayesn) -> "Design":
        catalogue = Catalogue.of(_peaks(table), options)
        massive, terms = catalogue.table["p_high_mass"], {}
        if isinstance(options.split, dict):
            [(column, value)] = options.split.items()
            step = {column: Covariate(step=value)}
            options = options.model_copy(update={"covariates": step | options.covariates})
            chance = covariates.expected(table, options.covariates | step)[column].mean
            groups, membership = ["below", "above"], np.column_stack([1 - chance, chance])
        elif options.split == "host":
            if np.ptp(massive) == 0:
                raise InputError("options.split: the hosts are all alike. Give host_logmass.")
            groups, membership = ["light", "massive"], np.column_stack([1 - massive, massive])
        elif options.split == "sample":
            groups = catalogue.samples
            membership = np.eye(len(groups))[catalogue.sample_of]
        else:
            groups, membership = ["all"], np.ones((len(table), 1))
        for name in options.covariates:
            if covariates.column_of(table, name) in FITTED:
                raise InputError(f"options: the model fits {name} itself. Name another column.")
        # A step of the user's own in the host's mass takes the place of the usual one.
        has_own = getattr(options.covariates.get("host_logmass"), "step", None) is not None
        if catalogue.host_step != "none" and not has_own:
            terms["delta_0"] = Term(-massive, 0.2, variance=massive * (1 - massive))
        return cls(catalogue, groups, membership, terms | further_terms(table, options))

    def of_terms(self, key: str) -> np.ndarray:
        """The `column` or the `variance` of each, by supernova and term."""
        size = len(self.membership)
        parts = [np.broadcast_to(getattr(term, key), size) for term in self.terms.values()]
        return np.reshape(parts, (-1, size)).T.astype(float)


def _peaks(table: Table) -> Table:
    """As a catalogue, whose magnitudes are those in the bands of discovery."""
    rows = table.rows.reindex(columns=[*OF_BAYESN, "mag_limit", "mag_limit_width"])
    if (unknown := rows[list(OF_BAYESN)].isna()).any(axis=None):
        names = some(table["name"][unknown.any(axis=1)])
        raise InputError(
            f"the model bayesn needs the column {unknown.any().idxmax()}, which is lacking for "
            f"{names}. Give it the whole distances.csv that `candlewick bayesn` writes."
        )
    nothing = dict.fromkeys(("x1", "c", *salt2.ERRORS, *COVARIANCES), 0.0)
    massive = salt2.p_high_mass(table.rows).fillna(0.5)
    rows = table.rows.assign(**rows, **nothing, mb=rows["peak_mag"], p_high_mass=massive)
    return replace(table, rows=rows)


def estimates(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each supernova's three estimates, made independent: of D given A_V, of A_V and of E(B-V).

    An extinction A adds A (at_zero + per_inverse / R_V) to them.
    """
    on_av = rows["free_correlation"] * rows["free_dmu_err"] / rows["free_av_err"]
    one, given_av = np.ones(len(rows)), np.sqrt(1 - rows["free_correlation"] ** 2)
    per_inverse = np.array(
        [rows["mu_per_ebv"] - on_av * rows["av_per_ebv"], rows["av_per_ebv"], one]
    )
    distance = rows["mu"] + rows["free_dmu"] - on_av * rows["free_av"]
    errors = [rows["free_dmu_err"] * given_av, rows["free_av_err"], rows["free_ebv_err"]]
    return {
        "on_av": on_av.to_numpy(),
        "estimate": np.array([distance, rows["free_av"], rows["free_ebv"]]),
        "noise": np.square(errors),
        "at_zero": np.array([-on_av, one, 0 * one]) - per_inverse / rows["free_rv"].to_numpy(),
        "per_inverse": per_inverse,
    }


def shifts(catalogue: Catalogue) -> np.ndarray:
    """Of those, by (estimate, supernova, systematic)."""
    d_mu, d_av, d_ebv = catalogue.derivatives
    return np.array([d_mu - estimates(catalogue.table.rows)["on_av"][:, None] * d_av, d_av, d_ebv])


def _blocks(table: Table, options: Bayesn, design: Design, depths: Depths) -> dict[str, Block]:
    """The blocks of the packed vector, by their names in Stan. One that is off is empty."""
    noise, residual = len(table) ** -0.5, table["mu"] - table.grid().moduli(FIDUCIAL)
    is_known = table["calibrator"] if options.calibrators else np.zeros(len(table), bool)
    offset, h0 = np.median(residual[~is_known]), HUBBLE_CONSTANT
    if options.calibrators:
        guess = ladder_hubble_constant([np.median(residual[is_known]) - offset])
        [h0] = cosmology_terms.ladder_start(guess).value
    by_group, dim = (design.membership.sum(axis=0) + 10) ** -0.5, "group" * bool(options.split)
    terms = [(one.prior_mean, one.prior_sd, one.is_measured) for one in design.terms.values()]
    mean, sd, is_measured = np.reshape(terms, (-1, 3)).T
    width, width_sd = depths.priors.T[2:]
    share = Block.of(-4.0, 0.3, (-np.inf, np.log(0.5)), OUTLIER_SHARE, output="f_outlier")
    cosmology = Start.of_cosmology(options.cosmology)
    return {
        "cosmology": replace(Block.of(cosmology.value, 1.0, output=None), start=cosmology),
        "H0": Block.of(h0, 1.5, H0_RANGE).when(options.calibrators),
        "mu_offset": Block.of(offset, 0.2 * noise),
        "coefficient": Block.of(mean, sd * noise**is_measured, prior=(mean, sd), output=None),
        # The priors follow BayeSN's authors. Stan adds the two that are half-Cauchy.
        "mean_RV": Block.of(2.7, 2 * by_group, (RV_EDGES[0], RV_EDGES[-1]), dim=dim),
        "sigma_RV": Block.of(0.5, 1.5 * by_group, (0.05, 4), (0, 2), dim),
        "tau_A": Block.of(0.25, 0.25 * by_group, (0.01, 3), dim=dim),
        "sigma_grey": Block.of(0.1, 0.1 * by_group, (0.005, 0.5), dim=dim),
        "log_f_outlier": share.when(options.outliers),
        "mag_limit": unity_problem.limits(depths, 0.2),
        "mag_limit_width": Block.of(
            width, np.minimum(width_sd, 0.08), WIDTHS, (width, width_sd), "limited_sample"
        ),
        "systematic": unity_problem.systematics(design.catalogue),
    }


def prepare(table: Table, options: Bayesn) -> Problem:
    photometric.refuse(table, "bayesn")
    design, grid = Design.of(table, options), table.grid()
    catalogue, rows = design.catalogue, table.rows
    depths = Depths.of(catalogue, options, in_band=False, guess=counts.limit_and_width)
    blocks, selection = _blocks(table, options, design, depths), depths.stan_data()
    packed_data, packed = packing.pack({name: block.start for name, block in blocks.items()})
    known = estimates(rows)
    data = {
        **grid.stan_data(options.cosmology),
        **options.prior_data(),
        **cosmology_terms.stan_data(table, options),
        **packed_data,
        **{key: known[key].T for key in known if key != "on_av"},
        **{key: one for key, one in selection.items() if not key.startswith("cut_")},
        **{key: table[key] for key in ("peak_mag", "peak_sd", "peak_per_ebv")},
        "prior_mean": np.hstack([block.prior_mean for block in blocks.values()]),
        "prior_inverse_sd": 1 / np.hstack([block.prior_sd for block in blocks.values()]),
        "N": len(table),
        "mu_linear": grid.mu_linear,
        "z_basis": grid.basis,
        "is_calibrator": cosmology_terms.ladder_rows(table, options),
        "external_variance": catalogue.covariance[:, 0],
        "on_av": known["on_av"],
        "shifts": shifts(catalogue).reshape(3 * len(table), len(catalogue.systematics)),
        "term_columns": design.of_terms("column"),
        "term_variances": design.of_terms("variance"),
        "membership": design.membership,
        "n_cells": len(INVERSE_RV),
        "RV_edges": RV_EDGES[:-1],
        "inverse_RV": INVERSE_RV,
        "peak_less_mu": table["peak_usual"] - table["mu"],
        "peak_at_zero": table["peak_per_av"] - table["peak_per_ebv"] / table["free_rv"],
    }
    shown = unity_problem.outputs(blocks)
    keep = {
        name: f"{name}[0]" if name in POPULATION and not dim else name
        for name, dim in shown.items()
    }
    keep |= {name: f"coefficient[{at}]" for at, name in enumerate(design.terms)}
    remarks = [*catalogue.remarks, *depths.remarks()]
    remarks += [remark for term in design.terms.values() for remark in term.remarks]
    remarks += classifier.for_pure_sample(table, options.contaminants, "bayesn")
    if "delta_0" in design.terms and (unknown := int(salt2.p_high_mass(rows).isna().sum())):
        remarks.append(f"p_high_mass is taken as 0.5 in {count(unknown, 'row')} with no host mass")
    if cut := [name for name in table.cuts if name in FITTED]:
        remarks.append(f"WARNING: the cut on {some(cut)} is not allowed for, and biases the dust")
    return Problem(
        data=data,
        starts={"packed": packed},
        keep=keep_cosmology(options.cosmology)
        | dict(sorted(keep.items(), key=lambda one: bool(shown.get(one[0])))),
        dims={name: dim for name, dim in shown.items() if dim},
        coords={
            "group": design.groups,
            "limited_sample": depths.fitted,
            "source": catalogue.systematics,
        },
        per_object=("p_outlier",),
        remarks=tuple(remarks),
        from_peak=True,
    )
