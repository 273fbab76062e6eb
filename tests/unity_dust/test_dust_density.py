"""The Stan model against a brute-force integral over the latents, for every switch."""

from dataclasses import replace

import dust_reference
import numpy as np
import pytest
from builders import catalogue_rows, derivatives_for, table_of
from scipy import stats

from candlewick.inference import packing
from candlewick.models.common.options import WithProbes
from candlewick.models.unity_dust.method import Priors, UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.summarise import Likelihood

# In the log likelihood of nine supernovae. The chance of passing the cuts matches two moments of
# a truncated Gaussian, and is good to about 0.001 a supernova.
EXACT, WITH_CUTS = 5e-4, 0.01
# Selection on true magnitudes is taken as exponential across a supernova's own errors.
ON_TRUE = 0.01

CUTS = {"x1": {"min": -2.5, "max": 2.0}, "c": {"min": -0.2, "max": 0.22}}
BASE = {
    "contaminants": False,  # which the table's p_ia would turn on
    "limits": {"near": {"mode": "fixed", "limit": 18.5}, "far": {"limit": 23.5}},
    "selected_on": "measured",
}
SKEWED, TRUE = {"stretch": "skewed"}, {"selected_on": "true"}
GROWTH = {"velocities": "correlated", "fit_growth": True}
QUALITY = {"x1_err": {"max": 0.45}}
TERMS = {
    "sample_offsets": ["far"],
    "covariates": {"age": "linear", "local_colour": {"step": 1.0}},
    "magnitude_drift": {"mean": 0.2, "sd": 0.02, "linear_in": "time"},
}
SWITCHES = [
    {},
    SKEWED,
    {"mode_shares": "catalogue"},
    {"populations": "anchors", "anchors": [0, 1]},
    {"populations": "redshift"},
    {"populations": "redshift", "anchors": [0, 0.6]},
    {"split_by_host": False},
    {"colour_offsets": False},
    SKEWED | {"colour_offsets": False, "populations": "anchors"},
    {"offset_slope": "between"},
    {"offset_slope": "dust"},
    {"offset_slope": "intrinsic"},
    {"dust_scatter": False},
    {"dust_law": "salt"},
    {"dust_law": "fitzpatrick"},
    {"skewed_errors": False},
    {"model_error": 0.05},
    {"dispersion": "grey"},
    {"outliers": False},
    {"contaminants": True},
    {"contaminants": True, "outliers": False},
    {"distance_bins": 3},
    {"selection": False},
    {"limits": {"near": {"mode": "none"}}, "default_limit": {"limit": 24.0, "width": 0.3}},
    {"limits": {}, "default_limit": {"mode": "fixed", "limit": 24.0, "width": 0.8}},
    {"epsilon": 0.01},
    {"host_step": "none"},
    {"host_step": "evolving"},
    {"host_drift": False},
    {"host_slope": False},
    *({name: value} for name, value in TERMS.items()),
    {"magnitude_drift": True},
    {"systematics": False},
    {"lensing": 0.0},
    {"peculiar_velocity": 0.0},
    {"cosmology": "flat_wcdm"},
    {"cosmology": "w0wa"},
]
UNDER_CUTS = [{}, SKEWED, {"selection": False}, {"contaminants": True}, {"normalise_cuts": False}]
PRIORS = [
    {"priors": {"M_B": [-19.2, 0.1]}},
    {"priors": {"sigma_sample": [0.05, 0.2]}},
    {"priors": {"tau": [0.05, 0.3]}},
    {"priors": {"colour_offset_sd": 0.01}},
    {"priors": {"log_f_outlier_mean": -3.0}},
    {"priors": {"log_f_outlier_sd": 2.0}},
    {"cosmology_prior": {"omega_m": {"mean": 0.25, "sd": 0.02}}},
    {"limits": BASE["limits"] | {"far": {"limit": 23.5, "limit_sd": 0.1}}},
    {"limits": BASE["limits"] | {"far": {"limit": 23.5, "width_sd": 0.1}}},
]


def catalogue(cuts=None, size=9):
    rows = catalogue_rows(size).assign(p_ia=np.resize([1, 1, 0.9, 0.5, 0.99, 0.3, 0, 0.7], size))
    band = (rows["z"] - 0.2).clip(0)  # the far sample's limit is in an observed band
    rows = rows.assign(mag_limit_offset=band, mag_limit_c=band, x1=rows["x1"].clip(-1.9, 1.9))
    rows["c"] = rows["c"].clip(-0.15, 0.2)
    variance, z = rows["x1_err"] ** 2, rows["z"]
    rows = rows.assign(mb_shift=0.1 * variance, x1_shift=0.5 * variance, c_shift=0.02 * variance)
    rows = rows.assign(mb_per_dust=3.2 - 0.3 * z, x1_per_dust=0.0, c_per_dust=1 - 0.5 * z)
    rows["host_logmass"] = 7.5 + 4 * rows["p_high_mass"]
    rows["age"] = np.resize([3, 9, np.nan, 1, 6, -99, 4], size)
    rows["local_colour"] = np.resize([0.4, 1.3, 1.1, np.nan, 0.8], size)
    return table_of(rows, cuts=cuts, systematics=derivatives_for(rows))


def on_the_sky():
    table = catalogue(size=26)
    sky = {"ra": np.linspace(10, 100, 26), "dec": np.linspace(-40, 40, 26), "z_hel": table["z"]}
    return replace(table, rows=table.rows.assign(**sky))


class Evaluated:
    def __init__(self, compiled, table, settings):
        self.options = UnityDust(**BASE | settings)
        self.problem = prepare(table, self.options)
        self.model, self.size = compiled("unity_dust")(self.problem.data), len(table)
        self.point = np.random.default_rng(1).normal(0, 0.3, self.problem.data["n_packed"])

    def parameters(self, point):
        keep = {name: variable.partition("[") for name, variable in self.problem.keep.items()}
        found = self.model.variables(point, [variable for variable, _, _ in keep.values()])
        return {
            name: found[variable][int(index[:-1])] if index else found[variable]
            for name, (variable, _, index) in keep.items()
        }

    def log_prior(self, point):
        return self.model.variables(point, ["log_prior"])["log_prior"]

    def log_likelihood(self):
        total = self.model.density(self.point)[0] - self.log_prior(self.point)
        return total - 1.5 * self.size * np.log(2 * np.pi)


def check_against_brute_force(compiled, settings, cuts, tolerance):
    table = catalogue(cuts)
    ours = Evaluated(compiled, table, settings)
    given = ours.options, ours.parameters(ours.point), ours.problem.coords, cuts
    expected = dust_reference.log_likelihoods(table, *given).sum()
    assert ours.log_likelihood() == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("settings", SWITCHES, ids=str)
def test_the_density_is_the_integral_over_the_latents(compiled, settings):
    check_against_brute_force(compiled, settings, {}, EXACT)


@pytest.mark.parametrize("fit_growth", [False, True])
def test_the_velocity_field_moves_distances_and_not_limits(compiled, fit_growth):
    table = on_the_sky()
    settings = {"velocities": "correlated", "fit_growth": fit_growth, "normalise_cuts": False}
    settings["limits"] = BASE["limits"] | {"near": {"mode": "fixed", "limit": 17.5}}
    ours = Evaluated(compiled, table, settings)
    ours.point *= 3
    laws, draw = Laws.of(table, ours.options), ours.parameters(ours.point)
    given = ours.options, draw, ours.problem.coords, {}, laws.flow.modes
    expected = dust_reference.log_likelihoods(table, *given).sum()
    assert ours.log_likelihood() == pytest.approx(expected, abs=3 * EXACT)
    assert Likelihood(laws, draw).total(np.zeros(1)).sum() == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("settings", UNDER_CUTS, ids=str)
def test_the_density_is_normalised_inside_the_cuts(compiled, settings):
    check_against_brute_force(compiled, settings, CUTS, WITH_CUTS)


@pytest.mark.parametrize("cuts", [{}, QUALITY, CUTS | QUALITY], ids=str)
def test_selection_on_true_magnitudes_is_the_integral_over_them(compiled, cuts):
    check_against_brute_force(compiled, TRUE, cuts, ON_TRUE + WITH_CUTS * ("c" in cuts))


@pytest.mark.parametrize("settings", [{}, {"quality_cuts": False}], ids=str)
def test_a_cut_on_errors_gives_each_supernova_its_own_limit(compiled, settings):
    check_against_brute_force(compiled, settings, QUALITY, EXACT)


def test_a_cut_may_have_one_end(compiled):
    check_against_brute_force(compiled, {}, {"c": {"max": 0.22}}, WITH_CUTS)


def test_every_option_changes_the_density(compiled):
    tried = [*SWITCHES, TRUE, {"normalise_cuts": False}, {"quality_cuts": False}, *PRIORS]
    tested_elsewhere = {
        "calibrators",
        "host_prior",
        "host_offset",
        "velocities",
        "fit_growth",
        *WithProbes.model_fields,
    }
    assert {key for one in tried for key in one} >= set(UnityDust.model_fields) - tested_elsewhere
    assert {key for one in tried for key in one.get("priors", {})} == set(Priors.model_fields)
    table = catalogue(CUTS | QUALITY)
    fits = [Evaluated(compiled, table, settings) for settings in tried]
    densities = np.sort([one.model.density(one.point)[0] for one in fits])
    assert np.diff(densities).min() > 1e-6


def test_the_priors_are_the_stated_ones(compiled):
    """The density in the sampler's coordinates is the prior times a numerical Jacobian."""
    ours = Evaluated(compiled, catalogue(), {"colour_offsets": False, "cosmology": "flat_wcdm"})
    normal = {
        "M_B": (-19, 0.5), "delta_0": (0, 0.2), "x1_mean": ([-1, 1], 2), "x1_sd": (1, 2),
        "c_mean": (-0.1, 0.2), "c_sd": (0.1, 0.2), "tau": (0.1, 0.2), "systematic": (0, 1),
        "mag_limit": (23.5, 0.5), "mag_limit_width": (0.5, 0.25), "f_outlier": (-3.912, 0.5),
        "outlier_sd": (np.log([0.5, 3, 0.5]), 0.3), "dust_law_share": (0.5, 0.5),
        "model_error": (0, 1), "dust_response": (0, 0.07), "delta_drift": (0, 0.04),
        "delta_slope": (0, 0.05),
    }  # fmt: skip

    def natural(point):
        """In these coordinates, each prior is uniform or in `normal`."""
        p = ours.parameters(point)
        p |= {name: np.arctan(p[name]) for name in p if name.startswith(("alpha", "beta"))}
        p |= {name: np.log(p[name]) for name in ("f_outlier", "outlier_sd")}
        return p | {"variance_fraction": p["variance_fraction"][1:]}

    def left_over(point):
        moved = point + 1e-6 * np.vstack([np.zeros(len(point)), np.eye(len(point))])
        values = np.array([np.hstack(list(natural(one).values())) for one in moved])
        p = natural(point)
        prior = sum(stats.norm.logpdf(p[name], *normal[name]).sum() for name in normal)
        return ours.log_prior(point) - prior - np.linalg.slogdet(values[1:] - values[0])[1]

    assert left_over(ours.point) == pytest.approx(left_over(-3 * ours.point), abs=1e-3)


@pytest.mark.parametrize("slope", ["beta_B", "beta_R_high", "offset_dustiness"])
def test_the_sampler_moves_a_slope_at_fixed_mean_magnitudes(compiled, slope):
    """Otherwise the slope would be pinned wherever the colours of two kinds of host differ."""
    table = catalogue(size=200)
    table = replace(table, rows=table.rows.assign(p_high_mass=np.resize([0.0, 1.0, 1.0], 200)))
    ours = Evaluated(compiled, table, {"dust_law": "salt"})
    data, is_massive = ours.problem.data, table["p_high_mass"] > 0.5
    ours.point[packing.block(data, "colour_offset")] = [3, -3, 3, -3]
    laws, moved = Laws.of(table, ours.options), ours.point.copy()
    moved[packing.block(data, slope)] += 2

    def means(draw):
        made = laws.at(draw)
        magnitudes = made.mean[..., 0] + made.dust[:, 0]
        return np.array([magnitudes[:, hosts].mean(axis=1) for hosts in (~is_massive, is_massive)])

    before, after = ours.parameters(ours.point), ours.parameters(moved)
    assert means(after) == pytest.approx(means(before), abs=1e-6)
    assert np.abs(means(before | {slope: after[slope]}) - means(before)).max() > 0.005


@pytest.mark.parametrize(("column", "mean"), [("d_c", "c_mean"), ("d_x1", "x1_mean")])
def test_the_cuts_cannot_tell_a_shift_of_every_fit_from_one_of_the_population(
    compiled, column, mean
):
    """They were made on shifted values. A window that moved with those would pull the shift."""
    rows = catalogue(size=300).rows.drop(columns="surface", errors="ignore")
    shifts = rows[["name"]].assign(systematic="zp", d_mb=0.0, d_x1=0.0, d_c=0.0)
    table = table_of(rows, cuts=CUTS, systematics=shifts.assign(**{column: 0.02}))
    ours = Evaluated(compiled, table, {"selection": False, "outliers": False})
    data, start, draw = ours.problem.data, ours.point.copy(), ours.parameters(ours.point)
    ours.point[packing.block(data, "systematic").start] += 1
    shifted = ours.log_likelihood()
    by = 0.02 * (ours.parameters(ours.point)["systematic"][0] - draw["systematic"][0])
    slow, fast = ("beta_B", "beta_B") if column == "d_c" else ("alpha", "alpha_fast")
    brighter = by if column == "d_c" else -by  # by the slopes, for the magnitudes must not move
    wanted = {
        mean: draw[mean] + by,
        "M_B": draw["M_B"] - brighter * draw[slow],
        "delta_fast": draw["delta_fast"] - brighter * (draw[fast] - draw[slow]),
    }
    ours.point = start
    for name, value in [*wanted.items()] * 5:
        place, miss = packing.block(data, name), value - ours.parameters(ours.point)[name]
        ours.point[place] += miss / data["packed_spread"][place]
    assert ours.log_likelihood() == pytest.approx(shifted, abs=1e-3)


def test_the_gradient_is_that_of_the_density(compiled):
    ours = Evaluated(compiled, catalogue(CUTS | QUALITY), TRUE | {"contaminants": True})
    steps = 1e-5 * np.eye(len(ours.point))
    rises = ours.model.log_densities(ours.point + steps) - ours.model.log_densities(
        ours.point - steps
    )
    assert ours.model.density(ours.point)[1] == pytest.approx(rises / 2e-5, abs=1e-5)


def test_sharing_the_chance_of_passing_the_cuts_barely_moves_the_fit(compiled, monkeypatch):
    table = catalogue(CUTS, size=1000)
    # A group shares its mean shift too, and an error of calibration is smooth in redshift.
    waves = np.cos(np.outer(table["z"], [2.0, 6.0]))
    table = replace(table, derivatives=np.multiply.outer([0.02, 0.02, 0.005], waves))

    def slopes(**settings):
        ours = Evaluated(compiled, table, settings)
        return ours.model.density(ours.point)[1]

    shared, ignored = slopes(), slopes(normalise_cuts=False)
    monkeypatch.setattr("candlewick.survey.cuts.FEWEST_GROUPS", len(table))
    exact = slopes()
    assert 0 < np.linalg.norm(shared - exact) < 0.05 * np.linalg.norm(ignored - exact)


@pytest.mark.parametrize("settings", [TERMS, TERMS | {"host_step": "none"}], ids=str)
def test_further_terms_reach_each_supernovas_distance(compiled, settings):
    table = catalogue()
    ours = Evaluated(compiled, table, settings)
    found = Likelihood(Laws.of(table, ours.options), ours.parameters(ours.point)).total(np.zeros(1))
    assert found.sum() == pytest.approx(ours.log_likelihood(), abs=EXACT)


def test_an_error_of_calibration_moves_the_offset_and_the_limit_alone(compiled):
    table = catalogue(QUALITY)
    ours = Evaluated(compiled, table, TRUE | {"sample_offsets": ["far"]})
    moved = replace(
        table, rows=table.rows.assign(mb=table["mb"] + 0.3 * (table["sample"] == "far"))
    )
    draw = ours.parameters(ours.point)
    followed = draw | {name: draw[name] + 0.3 for name in ("offset_far", "mag_limit")}
    before, after = (
        Likelihood(Laws.of(rows, ours.options), at).total(np.zeros(1))
        for rows, at in ((table, draw), (moved, followed))
    )
    assert after == pytest.approx(before)


@pytest.mark.cmdstan
@pytest.mark.parametrize("settings", [*SWITCHES, TRUE, UNDER_CUTS[-1], GROWTH], ids=str)
def test_both_engines_agree_under_cuts(compiled, settings):
    table = on_the_sky() if settings is GROWTH else catalogue(CUTS | QUALITY, size=100)
    ours = Evaluated(compiled, table, settings)
    theirs = compiled("unity_dust", "cmdstan")(ours.problem.data)
    density, gradient = theirs.density(ours.point)
    assert density == pytest.approx(ours.model.density(ours.point)[0], rel=1e-9, abs=1e-7)
    assert gradient == pytest.approx(ours.model.density(ours.point)[1], rel=1e-7, abs=1e-7)
