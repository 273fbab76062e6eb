import numpy as np
import pandas as pd
import pytest
from builders import catalogue_rows, derivatives_for, distance_rows, table_of

from candlewick.data import covariances, salt2
from candlewick.data.table import Table
from candlewick.errors import InputError


def test_cuts_are_counted_listed_and_applied_to_the_covariance():
    rows = distance_rows(6)
    matrix = np.diag(np.arange(1.0, 7)) + 0.1
    table = table_of(rows, "distances", {"z": {"min": 0.03, "max": 1}}, covariance=matrix)
    assert table.covariance == pytest.approx(matrix[1:5, 1:5])
    assert table.excluded.to_numpy().tolist() == [[2, "sn0", "z > 0.03"], [7, "sn5", "z < 1"]]
    assert table.counts == {"rows_read": 6, "rows_cut": 2}
    assert "the cut z < 1 removes 1 row" in table.remarks


def test_only_bad_covariances_are_repaired_and_their_errors_stay():
    rows = catalogue_rows(3)
    rows.loc[1, "cov_mb_c"] *= 2
    table = table_of(rows)
    six = salt2.covariance(table.rows)
    assert (np.linalg.eigvalsh(six[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]) > 0).all()
    assert six[:, :3] == pytest.approx(salt2.covariance(rows)[:, :3])
    assert six[[0, 2]] == pytest.approx(salt2.covariance(rows)[[0, 2]])
    assert list(table["covariance_repaired"]) == [False, True, False]
    assert table.counts["covariances_repaired"] == 1 and table.remarks[-1].endswith(": sn1")


def test_repeats_merge_by_inverse_variance():
    rows = catalogue_rows(3)
    shifts = derivatives_for(rows)
    worse = rows.iloc[[0]].assign(mb=rows["mb"][0] + 0.5, sample="other")
    worse[list(salt2.ERRORS)] *= 2
    worse[["cov_mb_x1", "cov_mb_c", "cov_x1_c"]] *= 4
    both = pd.concat([worse, rows])
    table = table_of(both, systematics=shifts)
    merged = table.rows.iloc[0]
    assert (merged["sample"], merged["n_observations"], len(table)) == ("near", 2, 3)
    assert merged["mb"] == pytest.approx(rows["mb"][0] + 0.1)
    assert salt2.covariance(table.rows)[0] == pytest.approx(0.8 * salt2.covariance(rows)[0])
    assert table.derivatives[0].ravel() == pytest.approx(shifts["d_mb"])
    assert "2 repeat observations are merged into 1 supernova" in table.remarks
    assert len(table_of(both, repeats="keep")) == 4


def test_a_name_reused_at_another_redshift_is_another_supernova():
    table = table_of(catalogue_rows(3).assign(name="17"))
    assert len(table) == 3 and "stay apart: 17" in table.remarks[-1]


def test_host_masses_become_probabilities():
    hosts = {"host_logmass": [10.1, 9.9, 10.2, -9], "host_logmass_err": [0.1, -9, 0, -9]}
    table = table_of(catalogue_rows(4).drop(columns="p_high_mass").assign(**hosts))
    assert table["p_high_mass"] == pytest.approx([0.8413, 0, 1, 0.5], abs=1e-4)


def test_samples_are_grouped():
    rows = catalogue_rows(3).assign(sample=[5, 18, 1])
    assert list(table_of(rows, samples={"low": [5, 18], "SDSS": [1]})["sample"]) == [
        "low",
        "low",
        "SDSS",
    ]
    with pytest.raises(InputError, match="no group for 1"):
        table_of(rows, samples={"low": [5, 18]})


def test_a_table_is_stored_whole(tmp_path):
    rows = catalogue_rows()
    table = table_of(
        rows, cuts={"z": {"min": 0.03}}, systematics=derivatives_for(rows), credit="us"
    )
    table.write(tmp_path / "table.npz")
    again = Table.read(tmp_path / "table.npz")
    pd.testing.assert_frame_equal(again.rows, table.rows, check_dtype=False)
    assert np.array_equal(again.derivatives, table.derivatives) and again.covariance is None
    assert (again.remarks, again.origin["credit"]) == (table.remarks, "us")


def test_a_covariance_may_start_with_its_size(tmp_path):
    (tmp_path / "c").write_text("2\n1\n0.5\n0.5\n2\n")
    assert covariances.read(tmp_path / "c", 2).tolist() == [[1, 0.5], [0.5, 2]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"covariance": np.eye(3)}, "holds 9 numbers.*2 rows need 4"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "row 1, column 2"),
        ({"covariance": [[1, 2], [2, 1]]}, "not positive definite"),
        ({"cuts": {"z": {"min": 5}}}, "none of its 2 rows"),
        ({"cuts": {"x1": {"min": 0}}}, "cuts.x1: no such column"),
        ({"systematics": pd.DataFrame()}, "takes no `systematics`"),
    ],
)
def test_bad_distance_inputs_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        table_of(distance_rows(2), "distances", **arguments)


def test_derivatives_of_an_unknown_supernova_are_refused():
    with pytest.raises(InputError, match=r"shifts.csv, line 8, column name: found 'sn3'"):
        table_of(catalogue_rows(3), systematics=derivatives_for(catalogue_rows(4)))
