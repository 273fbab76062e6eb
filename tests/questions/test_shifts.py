"""The errors of shifts between fits that share data, against linear algebra and over ensembles."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from builders import distance_rows, table_of
from questions_support import aged, gaussian

from candlewick.models.chi2.method import Chi2, Chi2Method
from candlewick.models.tripp.method import Tripp
from candlewick.models.tripp.prepare import Chi2Terms, solve
from candlewick.studies import shifts
from candlewick.studies.options import Case
from candlewick.studies.variants import Selected

ROWS = distance_rows(200).assign(mu_err=0.03)
Z = ROWS["z"].to_numpy()
COVARIANCE = 0.03**2 * np.eye(200) + 0.01**2 * np.exp(-np.abs(np.log(Z / Z[:, None])))
SLOPE = np.subtract(*(FlatLambdaCDM(70, one).distmod(Z).value for one in (0.301, 0.299))) / 0.002
TABLE = table_of(ROWS, "distances", covariance=COVARIANCE, covariance_form="total")


def linear(changes, kept=Z > 0, rng=None):
    """A fit by generalised least squares, and the weight of each distance in its omega_m."""
    case = Case.of(Chi2(), changes, "variant", "chi2")
    options, design = case.parsed(), np.column_stack([SLOPE, np.ones(200)])[kept]
    covariance = (COVARIANCE + options.sigma_int**2 * np.eye(200))[np.ix_(kept, kept)]
    precision = design.T @ (weighted := np.linalg.solve(covariance, design))
    precision[0, 0] += sum(one.sd**-2 for one in options.cosmology_prior.values())
    weights = np.zeros(200)
    weights[kept] = np.linalg.solve(precision, weighted.T)[0]
    posterior = gaussian([0.3, 0], precision, lambda v: {"omega_m": v[0], "mu_offset": v[1]}, rng)
    return shifts.Estimates(TABLE, case, posterior), weights


NEAR = {"cuts": {"z": {"max": 0.7}}}


@pytest.mark.parametrize(
    ("changes", "kept"),
    [(NEAR, Z < 0.7), ({"sigma_int": 0.2}, Z > 0), (NEAR | {"sigma_int": 0.2}, Z < 0.7)],
)
def test_the_error_is_that_of_the_difference_of_two_linear_fits(changes, kept):
    (main, first), (other, second) = linear({}), linear(changes, kept)
    expected = np.sqrt((first - second) @ COVARIANCE @ (first - second))
    assert shifts.errors(main, other) == pytest.approx({"omega_m": expected}, rel=0.02)


def test_an_outside_measurement_counts_as_further_data():
    prior = {"cosmology_prior": {"omega_m": {"mean": 0.3, "sd": 0.005}}}
    main, other = linear({})[0], linear(prior)[0]
    expected = np.sqrt(main.draws["omega_m"].var() - other.draws["omega_m"].var())
    assert shifts.errors(main, other)["omega_m"] == pytest.approx(expected, rel=0.02)


def test_an_estimate_that_is_left_to_its_prior_may_shift_by_that_priors_width():
    case = Case.of(Chi2(), {"cuts": {"z": {"max": 0.022}}}, "variant", "chi2")
    prior = gaussian([0.5, 0], np.diag([12, 1e4]), lambda v: {"omega_m": v[0], "mu_offset": v[1]})
    found = shifts.errors(linear({})[0], shifts.Estimates(TABLE, case, prior))
    assert found["omega_m"] == pytest.approx(12**-0.5, rel=0.2)


def test_two_runs_of_one_fit_differ_by_their_monte_carlo_error():
    rng, pulls = np.random.default_rng(1), []
    for _ in range(60):
        main, other = (linear({}, rng=rng)[0] for _ in range(2))
        shift = other.draws["omega_m"].mean() - main.draws["omega_m"].mean()
        pulls.append(shift / shifts.errors(main, other)["omega_m"])
    assert 0.5 < np.std(pulls) < 1.37


def test_a_model_with_no_influence_has_errors_for_cuts_alone(monkeypatch):
    expected = shifts.errors(linear({})[0], linear(NEAR, Z < 0.7)[0])
    monkeypatch.setattr(Chi2Method, "influence", lambda *given: None)
    main = linear({})[0]
    assert shifts.errors(main, linear(NEAR, Z < 0.7)[0]) == pytest.approx(expected, rel=0.02)
    assert np.isnan(shifts.errors(main, linear({"sigma_int": 0.2})[0])["omega_m"])


TRUTH = {"omega_m": 0.3, "offset_near": 0.1, "gamma_age": -0.03}
MAIN = Tripp(
    sample_offsets=["near"], covariates={"age": "linear"}, clip=None, lensing=0, peculiar_velocity=0
)


def tripp(table, changes):
    case = Case.of(MAIN, changes, "variant", "tripp")
    own = Selected.of(table, case)
    terms = Chi2Terms(own.table, own.options)
    best = solve(terms, own.options)
    slopes = terms.minimise(best.vector, best.grey, best.kept).jac
    return shifts.Estimates(table, case, gaussian(best.vector, slopes.T @ slopes, terms.named))


def test_over_an_ensemble_terms_are_recovered_and_shifts_scatter_as_their_errors_say():
    """Each bound is four standard errors of 40 surveys, or of three such numbers together."""
    exact = {"x1_err": 0.01, "c_err": 0.001, "cov_mb_x1": 0, "cov_mb_c": 0, "cov_x1_c": 0}
    variant = {"cuts": {"c": {"max": 0.08}}, "host_step": "none", "dispersion": "global"}
    table, pulls, shifted = table_of(aged(300)[0].assign(**exact)), [], []
    for seed in range(40):
        rows, age = aged(300, seed)
        rows["mb"] += TRUTH["gamma_age"] * age + TRUTH["offset_near"] * (rows["sample"] == "near")
        drawn = rows[["mb", "x1", "c", "p_high_mass", "age", "age_err"]]
        own = replace(table, rows=table.rows.assign(**drawn, z_hel=rows["z"], z_err=0.0))
        main, other = tripp(own, {}), tripp(own, variant)
        errors = shifts.errors(main, other)
        pulls.append([(main.draws[k].mean() - v) / main.draws[k].std() for k, v in TRUTH.items()])
        shifted.append([(other.draws[k].mean() - main.draws[k].mean()) / errors[k] for k in TRUTH])
    assert np.abs(np.mean(pulls, axis=0)).max() < 0.63
    assert np.std(pulls) == pytest.approx(1, abs=0.32)
    assert np.std(shifted) == pytest.approx(1, abs=0.32)
