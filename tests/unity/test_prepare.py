import numpy as np
import pytest
from builders import catalogue_rows, table_of

from candlewick.errors import InputError
from candlewick.inference import packing
from candlewick.models.unity.method import Unity
from candlewick.models.unity.prepare import prepare
from candlewick.survey.depths import SampleCut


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
    assert set(problem.data["limit_given"][near]) == {19.5}
    assert list(problem.data["width_given"]) == list(np.where(near, 0.25, 0.5))
    centre = problem.data["prior_mean"][packing.block(problem.data, "mag_limit")]
    assert centre == pytest.approx([rows["mb"][~near].quantile(0.9)])
    assert "far (" in problem.remarks[0]


@pytest.mark.parametrize("selection", [True, False])
def test_a_cut_from_reweighting_takes_the_place_of_one_samples_limit(selection):
    rows = catalogue_rows().assign(mag_limit=22.0, mag_limit_offset=0.3, mag_limit_c=0.5)
    far, options = rows["sample"] == "far", Unity(selection=selection, limit_shift=1.0)
    data = prepare(table_of(rows), options, {"far": SampleCut(24.0, 0.05, 0.1, 2.0)}).data
    found = np.array([data[key] for key in ("limit_given", "width_given", "cut_x1", "cut_c")]).T
    assert (found[far] == [24, 0.05, 0.1, 2]).all()
    assert list(data["selected"]) == list(far | selection)
    assert np.allclose(found[~far], [23.3, 0.5, 0, 0.5]) == selection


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
