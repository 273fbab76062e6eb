"""Leaving out one sample at a time, and variants that cut away a sample which an option names."""

import numpy as np
import pandas as pd
import pytest
from builders import catalogue_rows, table_of

import candlewick as cw
from candlewick.errors import InputError
from candlewick.inference.options import Sampler
from candlewick.models.unity_dust.method import DustSurvey, UnityDust
from candlewick.models.unity_dust.simulate import simulate
from candlewick.studies import leave_one_out
from candlewick.studies.options import Case, LeaveOneOut
from candlewick.studies.variants import Fitter, Selected

ODD = "<b>$far"


def without(sample, **options):
    rows = catalogue_rows().drop(columns="sample").assign(IDSURVEY=np.resize([5, 150, 10], 12))
    case = Case.of(
        UnityDust(**options), {"cuts": {"sample": {"not_in": [sample]}}}, "", "unity_dust"
    )
    return Selected.of(table_of(rows), case).options


def test_options_lose_the_sample_that_is_cut_away_but_keep_a_mistaken_name():
    limits = {"5": {"limit": 18}, "DES": {"limit": 24}, "DEZ": {}}
    found = without("CSP", limits=limits, sample_offsets={"nearby": [5, 150], "CSP": ["CSP"]})
    assert list(found.limits) == ["DES", "DEZ"] and found.sample_offsets == {"nearby": ["150"]}


def test_offsets_that_lose_their_reference_take_another_and_say_so():
    assert without("DES", sample_offsets={"nearby": [5, 150]}).sample_offsets == {}
    found = without("DES", sample_offsets=["CSP", "Foundation"])
    assert found.sample_offsets == {"CSP from Foundation": ["CSP"]}


def test_unity_dust_is_refitted_from_its_peak_and_a_faulty_sample_stands_out(compiled):
    made = simulate(DustSurvey(scale=0.5), 1)
    made.rows["mb"] += 0.4 * (made.rows["sample"] == "S2")
    options = UnityDust(sample_offsets=["S4"], limits={"S4": {"limit_sd": 0.3}}, selection=False)
    fitter = Fitter(made.table("salt2"), {"unity_dust": compiled("unity_dust")}, Sampler(), 1)
    case = Case.of(options, {}, "", "unity_dust")
    rows = leave_one_out.study(fitter, case, LeaveOneOut()).set_index("name")
    assert rows["n_left_out"].to_dict() == {"S1": 150, "S2": 150, "S3": 150, "S4": 15}
    assert set(rows["refit"]) == {"peak"}
    assert list(rows["offset_S4_shift"].isna()) == [False, False, False, True]
    assert rows["omega_m_shift"]["S1"] > 3 * rows["omega_m_shift_err"]["S1"]


def test_a_blinded_fit_with_probes_has_the_table_the_figure_and_the_section(tmp_path):
    rows = catalogue_rows(90).assign(sample=np.repeat(["near", "007", ODD], 30))
    rows["age"] = (rows.index % 7).where(rows["sample"] == "near")
    (key := tmp_path / "key.txt").write_text("a long enough phrase")
    asked = {"sample_offsets": ["007"], "covariates": {"age": "linear"}, "leave_one_out": True}
    asked |= {"variants": {"plain": {"host_step": "none"}}, "blinding_key": str(key)}
    asked |= {"probes": ["cmb"], "cosmology": "flat_wcdm"}
    with pytest.warns(UserWarning) as caught:
        result = cw.fit(rows, "tripp", sampler={"chains": 2}, cores=1, quiet=True, **asked)
    assert any("no fit without near: options.covariates.age" in str(one.message) for one in caught)
    assert result.summary["metrics"]["comparison"]["plain"]["offset_007_shift_err"] > 0
    result.save(tmp_path / "out")
    found = pd.read_csv(tmp_path / "out/leave_one_out.csv", dtype={"name": str}, index_col="name")
    assert list(found.index) == ["near", "007", ODD] and found["BLINDED"].all()
    assert (found["omega_m_shift_err"][1:] > 0).all()
    assert (tmp_path / "out/figures/leave_one_out.png").is_file()
    page = (tmp_path / "out/report.html").read_text()
    assert "Leaving out one sample" in page and ODD not in page


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"column": "field"}, "field is not in the table"),
        ({"column": "name"}, "2 to 60 samples, not 70"),
        ({"refit": "peak"}, "tripp has no `peak`"),
    ],
)
def test_a_study_that_cannot_be_made_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        cw.fit(catalogue_rows(70), "tripp", leave_one_out=settings, cores=1, quiet=True)
