"""Offsets of samples, covariates and a drift: what they recover, and what they refuse."""

import numpy as np
import pandas as pd
import pytest
from builders import catalogue_rows, sample, table_of
from questions_support import aged

from candlewick.cosmology import distance_modulus
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference.posterior import Posterior
from candlewick.models.common.terms import further_terms
from candlewick.models.tripp.method import Tripp
from candlewick.models.tripp.prepare import prepare
from candlewick.models.tripp.summarise import supernovae
from candlewick.reporting import symbols


def terms_of(rows, **options):
    return further_terms(table_of(rows), Tripp.parse(options, "options"))


def best_fit(rows, **options):
    return prepare(table_of(rows), Tripp(clip=None, **options)).metrics["best_fit"]


def test_an_offset_takes_up_a_samples_error_of_calibration():
    rows = catalogue_rows(200)
    moved = rows.assign(mb=rows["mb"] + 0.1 * (rows["sample"] == "near"))
    before, after = (best_fit(one, sample_offsets=["near"]) for one in (rows, moved))
    assert after["offset_near"] - before["offset_near"] == pytest.approx(0.1, abs=0.001)
    assert after["omega_m"] == pytest.approx(before["omega_m"], abs=0.001)
    assert best_fit(moved)["omega_m"] > best_fit(rows)["omega_m"] + 0.05


def test_samples_can_share_an_offset_and_go_by_their_numbers():
    rows = catalogue_rows().drop(columns="sample").assign(IDSURVEY=np.resize([5, 150, 10], 12))
    found = terms_of(rows, sample_offsets={"low z": ["CSP", 150]})
    assert found["offset_low_z"].column.tolist() == [1, 1, 0] * 4
    assert terms_of(rows, sample_offsets=[10])["offset_10"].column.tolist() == [0, 0, 1] * 4


def test_an_imposed_drift_is_a_correction_of_the_magnitudes():
    rows = catalogue_rows(200)
    imposed = best_fit(rows, magnitude_drift={"mean": 0.15, "sd": 1e-4})
    corrected = best_fit(rows.assign(mb=rows["mb"] - 0.15 * rows["z"]))
    assert imposed["omega_m"] == pytest.approx(corrected["omega_m"], abs=0.001)


@pytest.mark.parametrize("step", [None, 5.0])
def test_a_noisy_covariate_with_gaps_is_not_diluted(step):
    """With nearly exact magnitudes, 4000 supernovae fix the ratio to about 0.045."""
    rows, age = aged(4000)
    true = age if step is None else age > step
    shape = {} if step is None else {"step": step}
    others = [np.ones(len(rows)), *rows[["z", "x1", "p_high_mass"]].to_numpy().T]

    def slope(**given):
        term = terms_of(rows, covariates={"age": shape | given})["gamma_age"]
        slopes = np.linalg.lstsq(np.transpose([term.column, *others]), true.astype(float))[0]
        return slopes[0], np.var(true - term.column) / term.variance.mean()

    assert slope() == pytest.approx((1, 1), abs=0.18)
    assert slope(error=False)[0] < 0.65


def test_noise_in_stretch_does_not_pass_for_an_effect_of_age():
    """The magnitudes depend on true stretch alone. Each slope has an error of under 0.001."""
    rows, rng = aged(20_000)[0], np.random.default_rng(1)
    x1 = rng.normal(rows["x1"], 0.7)
    exact = {"mb_err": 0.03, "c_err": 0.001, "cov_mb_x1": 0.0, "cov_mb_c": 0.0, "cov_x1_c": 0.0}
    mb = distance_modulus(rows["z"], {"omega_m": 0.3}, rows["z_hel"]) - 19 + 3 * rows["c"]
    mb += rng.normal(-0.14 * rows["x1"], 0.03)
    rows = rows.assign(**exact, mb=mb, x1=x1, x1_err=0.7, z_err=0.0)
    table, given = Table(rows, pd.DataFrame()), {"lensing": 0, "peculiar_velocity": 0}
    options = Tripp(covariates={"age": "linear"}, dispersion="none", clip=None, **given)
    assert abs(prepare(table, options).metrics["best_fit"]["gamma_age"]) < 0.003

    age, leak = (one.column for one in further_terms(table, options).values())
    design = np.column_stack([age, np.ones(len(rows)), rows[["x1", "z", "p_high_mass"]]])
    residual = mb - 3 * rows["c"] - table.grid().moduli({"omega_m": 0.3})
    left, corrected = (np.linalg.lstsq(design, residual - one * leak)[0][0] for one in (0, 1))
    assert left > 0.01 and abs(corrected) < 0.003


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_the_unit_of_a_covariate_changes_nothing(unit):
    rows, age = aged(200)
    rows["mb"] -= 0.03 * age
    scaled = rows.assign(age=unit * (rows["age"] + 100), age_err=unit * rows["age_err"])
    options = {"covariates": {"age": "linear"}, "velocities": "independent"}
    plain, found = (best_fit(one, **options) for one in (rows, scaled))
    assert found | {"gamma_age": unit * found["gamma_age"]} == pytest.approx(plain, rel=1e-4)


def test_every_way_to_leave_a_value_out_keeps_the_row():
    rows, _ = aged(200, lacking=0)
    rows.loc[50, "age_err"] = -9
    typed, blank = rows.astype({"age": object}), rows.copy()
    typed.loc[:5, "age"], blank.loc[:5, "age"] = ["", "NaN", -99, -999.0, "n/a", "--"], np.nan
    found, expected = (terms_of(one, covariates={"age": "linear"}) for one in (typed, blank))
    assert found["gamma_age"].column == pytest.approx(expected["gamma_age"].column)
    errors, gaps = found["gamma_age"].remarks
    assert "in 1 row with none" in errors and "unknown in 6 rows, which are kept" in gaps
    assert "not to evolve outside" in gaps


def test_a_column_and_its_error_go_by_the_files_names():
    rows, _ = aged(100)
    rows = rows.assign(HOST_LOGMASS=np.resize([9, 10.4, 11], 100), HOST_LOGMASS_ERR=0.05)
    renamed = rows.rename(columns={"age": "U-V [mag]", "age_err": "spread"})
    given = {"U-V [mag]": {"error": "spread"}, "HOST_LOGMASS": {"step": 10.5}}
    found = terms_of(renamed, covariates=given)
    assert list(found) == ["gamma_U_V_mag", "gamma_HOST_LOGMASS", "noise_leak"]
    assert "has the errors spread" in found["gamma_U_V_mag"].remarks[0]
    assert "has the errors host_logmass_err" in found["gamma_HOST_LOGMASS"].remarks[0]
    assert list(terms_of(rows, covariates={"z": {"step": 0.1}})) == ["gamma_z"]


def test_a_merged_supernova_keeps_the_value_that_either_row_has():
    rows, _ = aged(20, lacking=0)
    better = rows.head(1).assign(mb_err=0.01, x1_err=0.1, c_err=0.01, age=-99, age_err=np.nan)
    merged = table_of(pd.concat([better.assign(cov_mb_x1=0, cov_mb_c=0, cov_x1_c=0), rows]))
    assert merged["n_observations"][0] == 2
    assert merged.rows[["age", "age_err"]].to_numpy() == pytest.approx(rows[["age", "age_err"]])


def test_the_sampler_and_the_distances_have_the_terms(compiled, tmp_path):
    rows, age = aged(300)
    rows = rows.assign(mb=rows["mb"] - 0.05 * age + 0.2 * (rows["sample"] == "near"))
    table = table_of(rows.replace({"near": "low z/[1]"}))
    asked = {"covariates": {"age": "linear"}, "magnitude_drift": {"mean": 0.1, "sd": 0.01}}
    options = Tripp(sample_offsets=["low z/[1]"], **asked)
    problem = prepare(table, options)
    sample(compiled("tripp"), problem, draws=300).write(tmp_path / "posterior.nc")
    posterior = Posterior.read(tmp_path / "posterior.nc")
    for name in ("offset_low_z_1", "gamma_age", "magnitude_drift"):
        draws = posterior.draws[name]
        assert abs(draws.mean() - problem.metrics["best_fit"][name]) < 0.5 * draws.std()
        assert symbols.of(name)
    found = supernovae(table, options, problem, posterior)
    assert abs(np.diff(found.groupby("sample")["residual"].mean())) < 0.03
    chi2 = np.sum((found["residual"] / found["mu_err"])[~found["clipped"]] ** 2)
    assert chi2 == pytest.approx(problem.metrics["chi2"], rel=0.02)


def linear(name, **given):
    return {"covariates": {name: given}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_offsets": ["near", "far", "dustiness"]}, "offset_dustiness names another"),
        ({"sample_offsets": {"a": ["near", "far", "dustiness"]}}, "leave some sample without"),
        ({"sample_offsets": {"a b": ["near"], "a-b": ["far"]}}, "offset_a_b names another"),
        ({"sample_offsets": ["Near"]}, "no supernova is in the sample Near. Use dustiness, near"),
        ({"sample_offsets": ["far"], **linear("is_far")}, "gamma_is_far cannot be told from"),
        ({"covariates": {"age": "step"}}, "covariates.age: give `linear`, or"),
        (linear("agee"), "there is no column agee. Use .* age, "),
        (linear("age", error="sd"), "there is no column sd"),
        (linear("age", error="x1"), "column x1: .* cannot be negative"),
        (linear("age", error="huge"), "errors explain all of its scatter"),
        (linear("age", step=50), "give a step between"),
        (linear("kind"), "supernova sn0, column kind: found 'spiral'; write a number"),
        (linear("huge"), "do not differ"),
        (linear("x1"), "fits x1 itself"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, message):
    rows = aged(100)[0].assign(huge=30.0, kind="spiral", is_far=lambda one: one["sample"] == "far")
    rows.loc[0, "sample"] = "dustiness"
    with pytest.raises(InputError, match=message):
        terms_of(rows, **options)
