"""Invented rows in the forms of the public releases, with the traps that those hold."""

import gzip
import re

import numpy as np
import pytest
from builders import catalogue_rows, distance_rows, table_of

from candlewick.data import conventions
from candlewick.data.load import load
from candlewick.data.options import Source
from candlewick.data.table import Table
from candlewick.errors import InputError

UNION = r"""
Name & RedShift & B-Band Magnitude & Stretch & Color & Distance Modulus & Sample & CutsFailed & why
2031a & 0.03 & 16.50(0.10) & -1.25(0.50) & 0.20(0.05) & 35.50(0.20) & 0.250 & 1 & \nodata\\
2031b & 0.04 &  \nodata  &  \nodata  &  \nodata  &  \nodata  & 0.250 & 6 & f\\
2031c & 0.40 & 22.50(0.10) & 1.00(0.50) & 0.00(0.00) & 41.50(0.40) & 0.500 & 10 & c\\
2031d & 0.50 & 23.00(0.10) & 0.50(0.50) & 0.10(0.05) & 42.00(0.30) & 0.500 & 14 & p,z\\
""".lstrip().replace("\n", " \r\n")
UNION_COLUMNS = {"mb": "B-Band Magnitude", "x1": "Stretch"}
JLA = """#name zcmb zhel dz mb dmb x1 dx1 color dcolor 3rdvar d3rdvar cov_m_s cov_m_c cov_s_c set
31X1a 0.5 0.501 -0.0004 23.0 0.09 1.25 0.15 -0.01 0.03 9.5 0.1 0.0008 0.0004 -0.00003 1
"""
DES = """# zHD = redshift in the CMB frame
VARNAMES: CID zHEL zHD zHDERR MU MUERR PROB_SCONE PROB_SNNV19 PROBIA_BEAMS
SN: 2031a 0.03 0.031 0.001 35.5 0.15 -9.0 -9.0 1.0
SN: 70001 0.5 0.5 0.001 42.3 0.2 0.9 1.0 1.0
SN: 70002 0.6 0.6 0.001 43.9 250 0.1 0.0 0.0
"""
FITRES = """# SNANA_VERSION: v99
VARNAMES: CID IDSURVEY zHD HOST_LOGMASS m_b_corr mB mBERR x1 x1ERR c cERR SIM_mB PNN_Ia PTRUE_Ia
SN: 17 1 0.1 -9 19.5 19.0 0.05 0.5 0.3 0.1 0.03 19.1 0.9 1
SN: 17 4 0.6 -9 23.5 23.4 0.05 0.5 0.3 0.1 0.03 23.3 0.2 0
"""
DUMP = """# Simulation SUMMARY: one row per event.

VARNAMES:  CID Z MJD0 S2mb S2c S2x1 SIM_SEARCHEFF_MASK

SN:  1 5.0e-02 60000.5 1.75e+01 -5.0e-02 1.0e+00 3
SN:  2 9.0e-02 60010.5 -9 1.0e-01 -1.0e+00 0
"""


def test_union_rows_are_all_shown_and_those_ruled_out_are_listed(saved, reading):
    named = UNION_COLUMNS | {"sample": "CutsFailed", "p_low_mass": "Sample", "failed_cut": "why"}
    assert list(reading(UNION, chosen=named).rows["name"]) == ["2031a", "2031b", "2031c", "2031d"]
    table = load(Source(file=str(saved(UNION)), columns=named), None)
    kept = table.rows[["mb", "mb_err", "x1", "x1_err", "c", "c_err", "p_high_mass", "sample"]]
    assert kept.to_numpy().tolist() == [[16.5, 0.1, -1.25, 0.5, 0.2, 0.05, 0.75, "1"]]
    reasons = [[3, "2031b", "no fit"], [4, "2031c", "no fit"], [5, "2031d", "flagged p,z"]]
    assert table.excluded.to_numpy().tolist() == reasons
    assert "leaves out 2 rows with no values" in " ".join(table.remarks)


def test_unions_misplaced_header_is_noticed(saved):
    table = load(Source(file=str(saved(UNION)), columns=UNION_COLUMNS), None)
    assert "sample holds 0.250, 0.500" in table.doubts[0]


def test_a_row_with_no_fit_leaves_the_covariance_too():
    rows = distance_rows(3)
    rows.loc[1, ["mu", "mu_err"]] = np.nan
    table = table_of(rows, "distances", covariance=np.diag([1.0, 2, 3]))
    assert list(np.diag(table.covariance)) == [1, 3]


def test_jla_is_read_and_its_scatter_is_pointed_out(reading):
    found = reading(JLA)
    wanted = ["z", "z_hel", "mb_err", "c_err", "cov_mb_x1", "cov_mb_c", "host_logmass", "sample"]
    assert list(found.rows.iloc[0][wanted]) == [0.5, 0.501, 0.09, 0.03, 0.0008, 0.0004, 9.5, "1"]
    assert "intrinsic" in conventions.scatter_in_errors(found.found, found.header)
    assert "not read as z_err" in found.remarks[1]
    assert reading(JLA.replace("-0.0004", "0.0004")).rows["z_err"].item() == 0.0004


def test_des_states_its_classifier(reading):
    found = reading(DES)
    assert list(found.rows["p_ia"].fillna(-1)) == [-1, 1, 0] and "z_err" not in found.rows
    assert "p_ia is read from PROB_SNNV19, not PROB_SCONE" in " ".join(found.remarks)
    with pytest.raises(InputError, match="already a posterior"):
        reading(DES, chosen={"p_ia": "PROBIA_BEAMS"})
    unknown = DES.replace("SCONE", "OURS").replace("SNNV19", "THEIRS")
    assert [doubt.text.split()[0] for doubt in reading(unknown).doubts] == [
        "PROB_OURS",
        "PROB_THEIRS",
    ]
    assert not reading(unknown, chosen={"p_ia": None}).doubts


def test_a_fitres_gives_raw_magnitudes_and_keeps_namesakes_apart(saved):
    table = load(Source(file=str(saved(gzip.compress(FITRES.encode())))), None)
    kept = table.rows[["mb", "p_high_mass", "p_ia", "true_ia"]]
    assert kept.to_numpy().tolist() == [[19.0, 0.5, 0.9, 1], [23.4, 0.5, 0.2, 0]]


def test_a_dump_is_shown_but_not_fitted(saved, reading):
    rows = reading(DUMP).rows.fillna(0)
    assert rows.to_numpy().tolist() == [["1", 0.05, 17.5, 1, -0.05, 3], ["2", 0.09, 0, -1, 0.1, 0]]
    with pytest.raises(InputError, match="no errors to fit"):
        load(Source(file=str(saved(DUMP))), None)


def test_a_covariance_with_x0_cannot_be_named_as_one_with_mb(reading):
    with pytest.raises(InputError, match=r"Name it as columns\.cov_x0_c"):
        reading(catalogue_rows().assign(COV_c_x0=1e-7), chosen={"cov_mb_c": "COV_c_x0"})


def test_a_covariance_in_another_order_is_noticed():
    rows = distance_rows().assign(mu_err=np.geomspace(0.1, 0.4, 60))
    matrix = np.diag(rows["mu_err"] ** 2) + 0.001
    assert "WARNING" not in str(table_of(rows, "distances", covariance=matrix).remarks)
    with pytest.raises(InputError, match="in the table's order"):
        Table.undoubted(table_of(rows, "distances", covariance=matrix[::-1, ::-1]))


ROWS = catalogue_rows(20)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (ROWS.assign(z=ROWS["z"] * 10).drop(columns="z_hel"), "beyond any Type Ia"),
        (ROWS.assign(z_hel=ROWS["z"] / 2), "z and z_hel differ"),
        (ROWS.assign(mb=[99, *ROWS["mb"][1:]]), "line 2: mb is over 10 mag off"),
        (ROWS.assign(mb=-19.3), "mb does not grow with z"),
        (ROWS.assign(mb_err=0.0004), "if it is a variance"),
        (ROWS.assign(x1=1 + ROWS["x1"] / 10), "like a stretch factor"),
        (ROWS.assign(cov_mb_c=-1e-8), "use cov_x0_c"),
        (ROWS.iloc[[0, 1, 0]], "line 4: is a copy of an earlier row"),
    ],
    ids=lambda value: value if isinstance(value, str) else "rows",
)
def test_implausible_input_is_refused_until_it_is_accepted(rows, warning):
    assert "WARNING" not in str(table_of(ROWS).remarks)
    with pytest.raises(InputError, match=warning) as refusal:
        Table.undoubted(table_of(rows))
    (topic,) = re.findall(r"accept: \[(\w+)\]", str(refusal.value))
    assert warning in str(Table.undoubted(table_of(rows, accept=[topic])).remarks)


def test_one_odd_fit_in_a_catalogue_raises_no_doubt():
    rows = ROWS.copy()
    rows.loc[0, ["mb_err", "cov_mb_x1"]] = 0.0005, np.nan
    assert len(Table.undoubted(table_of(rows))) == 20
    with pytest.raises(InputError, match="line 2: mu_err is below"):
        Table.undoubted(
            table_of(distance_rows(20).assign(mu_err=[0.0005, *[0.1] * 19]), "distances")
        )


def test_a_cut_removes_a_doubt_with_its_row():
    rows = ROWS.assign(mb=[99, *ROWS["mb"][1:]])
    assert len(Table.undoubted(table_of(rows, cuts={"mb": {"max": 50}}))) == 19


def test_rounded_covariances_are_remarked_on():
    assert "cov_x1_c is exactly 0 in 20 rows" in str(table_of(ROWS.round({"cov_x1_c": 2})).remarks)
