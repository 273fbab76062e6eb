"""`unity_dust` on surveys that were simulated through their light curves, and its own error."""

import numpy as np
import pytest

import candlewick as cw
from candlewick.data.load import for_fit
from candlewick.inference.about_peak import about_peak
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare

CUTS = {"x1": {"min": -3, "max": 3}, "c": {"min": -0.3, "max": 0.3}}


def omega_m(compiled, table, **options):
    draws = about_peak(compiled("unity_dust"), prepare(table, UnityDust(**options))).draws
    return draws["omega_m"].mean(), draws["omega_m"].std()


@pytest.mark.slow
def test_a_large_survey_like_des_gives_its_truth_only_with_the_defaults(compiled):
    """`bench_unity_dust_bias.py` has the ensembles. This catches a part that stops working."""
    table = for_fit(cw.simulate("survey", 1, preset="des", scale=5), "salt2", CUTS)
    mean, error = omega_m(compiled, table, model_error=0)
    assert abs(mean - 0.3) < 3 * error < 0.04
    for off, sign in (("skewed_errors", 1), ("quality_cuts", 1), ("dust_law", -1)):
        value = "salt" if off == "dust_law" else False
        assert sign * (omega_m(compiled, table, model_error=0, **{off: value})[0] - mean) > 0.005


def test_the_models_own_error_adds_to_that_of_omega_m_in_quadrature(compiled):
    table = for_fit(cw.simulate("unity_dust", 1, scale=2), "salt2", CUTS)
    (mean, error), (same, wider) = (omega_m(compiled, table, model_error=one) for one in (0, 0.05))
    assert np.sqrt(wider**2 - error**2) == pytest.approx(0.05, rel=0.15)
    assert same == pytest.approx(mean, abs=0.2 * wider)  # distances are not linear in it
    assert "model_error" not in prepare(table, UnityDust(systematics=False)).keep


def test_the_models_own_error_is_a_row_of_the_budget():
    rows = cw.simulate("unity_dust", 1, scale=0.2).rows
    result = cw.fit(rows, "unity_dust", model_error=0.08, quiet=True)
    budget = result.summary["metrics"]["error_budget"]["omega_m"]
    assert list(budget) == ["Statistical", "Model", "Selection", "Dust and colour laws"]
    assert budget["Model"]["sd"] == pytest.approx(0.08, rel=0.25)


def test_yaml_may_give_selected_on_without_quotes():
    assert UnityDust.parse({"selected_on": True}, "options").selected_on == "true"
