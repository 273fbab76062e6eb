import numpy as np
import pytest
from builders import catalogue_rows, table_of

from candlewick.errors import InputError
from candlewick.models.unity.options import Unity
from candlewick.models.unity.prepare import prepare


@pytest.mark.parametrize(("size", "nodes"), [(1, 1), (29, 2), (30, 3), (39, 3), (40, 4)])
def test_spline_nodes_follow_footnote_19(size, nodes):
    table = table_of(catalogue_rows(size).drop(columns="sample"))
    assert prepare(table, Unity()).coords["node"] == [f"all:{k + 1}" for k in range(nodes)]


def test_a_limit_in_the_table_is_fixed_and_a_missing_one_is_fitted():
    rows = catalogue_rows()
    near = rows["sample"] == "near"
    rows.loc[near, ["mag_limit", "mag_limit_width"]] = [19.5, 0.25]
    problem = prepare(table_of(rows), Unity())
    assert problem.coords["limited_sample"] == ["far"]
    assert set(problem.data["mag_limit"][near]) == {19.5}
    assert list(problem.data["limit_width"]) == list(np.where(near, 0.25, 0.5))
    assert problem.data["limit_prior_mean"] == pytest.approx([rows["mb"][~near].quantile(0.9)])
    assert "far (" in problem.remarks[0]


def test_errors_that_hold_lensing_and_velocities_get_none_added():
    rows = catalogue_rows()
    table = table_of(rows, errors_include=["lensing", "velocity", "intrinsic"])
    problem = prepare(table, Unity())
    assert problem.data["covariance"][0] == pytest.approx(rows["mb_err"] ** 2)
    assert any("intrinsic" in remark for remark in problem.remarks)


def test_without_host_masses_the_step_is_dropped_and_that_is_said():
    problem = prepare(table_of(catalogue_rows().drop(columns="p_high_mass")), Unity())
    assert "delta_0" not in problem.keep
    assert "host step is not fitted" in problem.remarks[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"limits": {"SDSS": {}}}, "limits.SDSS.*near, far"),
        ({}, {"default_limit": {"mode": "fixed"}}, "mag_limit is unknown for sn0"),
        ({"mag_limit": [np.nan] + [20] * 11}, {}, "sample near: mag_limit is unknown for sn0\\."),
        ({"mb": 40.0}, {}, "outside the prior"),
    ],
)
def test_what_cannot_be_fitted_is_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        prepare(table_of(catalogue_rows().assign(**change)), Unity(**options))
