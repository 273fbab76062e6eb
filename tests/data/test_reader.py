import bz2
import gzip

import numpy as np
import pytest
from builders import catalogue_rows, distance_rows

from candlewick.errors import InputError

ROWS = catalogue_rows(4)
CSV = ROWS.to_csv(index=False)
SPACED = ROWS.to_csv(index=False, sep=" ")
HEADER, *LINES = SPACED.splitlines()


def test_x0_converts_like_a_monte_carlo_of_the_logarithm(reading):
    x0, errors = 2e-4, np.array([2e-6, 0.3, 0.03])
    covariance = np.array([[1, -0.3, -0.7], [-0.3, 1, 0], [-0.7, 0, 1]]) * np.outer(errors, errors)
    draws = np.random.default_rng(0).multivariate_normal([x0, 0, 0], covariance, 200_000)
    draws[:, 0] = 10.635 - 2.5 * np.log10(draws[:, 0])
    found = reading(
        "VARNAMES: CID zHD x0 x0ERR x1 x1ERR c cERR COV_x1_x0 COV_c_x0\n"
        f"SN: 7 0.1 {x0} 2e-6 0 0.3 0 0.03 {covariance[0, 1]} {covariance[0, 2]}"
    )
    row = found.rows.iloc[0]
    assert row["mb"] == pytest.approx(draws[:, 0].mean(), abs=1e-3)
    converted = [row["mb_err"] ** 2, row["cov_mb_x1"], row["cov_mb_c"]]
    assert converted == pytest.approx(np.cov(draws.T)[0], rel=0.03)
    assert "cov_mb_c is converted from COV_c_x0" in found.remarks


def test_a_choice_of_redshift_is_stated_and_can_be_changed(reading):
    rows = ROWS.rename(columns={"z": "zHD"}).assign(zCMB=0.5)
    assert "z is read from zHD, not zCMB; set columns.z to change that" in reading(rows).remarks
    chosen = reading(rows, chosen={"z": "zcmb", "z_err": None}).rows
    assert set(chosen["z"]) == {0.5} and "z_err" not in chosen


def test_markers_of_missing_values_are_not_values(reading):
    found = reading(ROWS.assign(host_logmass=[10.5, -9, -99, 0], p_ia=[0, 1, -9, ""]))
    assert list(found.rows["host_logmass"].isna()) == [False, True, True, True]
    assert list(found.rows["p_ia"].isna()) == [False, False, True, True]
    assert "host_logmass is unknown in 3 rows" in found.remarks


def test_the_kind_is_told_from_the_columns(reading):
    both = ROWS.assign(mu=35.0, mu_err=0.1)
    assert reading(distance_rows()).kind == "distances"
    assert reading(both).kind == "salt2"
    assert list(reading(both, kind="distances").rows)[:4] == ["name", "z", "mu", "mu_err"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS.assign(mb=[1, "bright", 2, 3]), "line 3, column mb: found 'bright'; write a number"),
        (ROWS.assign(x1=[0, 0, -99, 0]), "line 4, column x1: .*fill it in or remove the row"),
        (ROWS.assign(c=[0, "", "", 0]), "line 3, column c: .*same goes for line 4"),
        (ROWS.assign(c=np.inf), "finite"),
        (ROWS.assign(z=6000), "not a velocity"),
        (ROWS.assign(c_err=0), "above zero"),
        (ROWS.assign(p_ia=95), "not a percentage"),
        (ROWS.assign(host_logmass=3e10), "log10"),
        (ROWS.assign(name=""), "give every row a name"),
        (ROWS.drop(columns="x1_err"), "needs the column x1_err.*columns.x1_err"),
        (ROWS.rename(columns={"z_hel": "z"}), "two columns named 'z'"),
        (ROWS.rename(columns={"cov_mb_c": "COV_c_x0"}), "covariance with x0"),
        (CSV + "sn9,0.1\n", "line 6: has 2 values"),
        (f"VARNAMES: {HEADER}\nSM: {LINES[0]}", "line 2: starts with 'SM:'"),
        ("\n".join(LINES), "column names"),
        (HEADER, "no rows"),
        ("", "no rows"),
        ("<!DOCTYPE html><p>Moved", "web page"),
        (gzip.compress(CSV.encode())[:-20], "cut short"),
        (CSV.encode("utf-16")[:-1], "damaged"),
        (CSV.encode()[:-30] + bytes(30), "line 5: holds a NUL"),
        (CSV.replace("sn1", '"sn1').replace("sn3", 'sn3"'), "line 3: a quote is not closed"),
        (CSV.replace("sn1", '"a\nb"'), "line 3, column name.*line break"),
        (CSV.replace("sn3", "Total"), "line 5, column name.*no supernova"),
        (CSV.replace("sn0", "#N/A,"), "line 2: has 16 values"),
        (f"SN: {LINES[0]}\nVARNAMES: {HEADER}\nSN: {LINES[1]}", "line 1: starts with 'SN:'"),
        ('name,z,mu,mu_err\na,0.1,"38,125",0.2', "line 2, column mu.*thousands"),
        ("name;z;mu;mu_err\na;0,1;38.125;0,2", "line 2, column mu.*among decimal commas"),
        (r"name & z & mu & mu_err\\ a & 0.1 & $38^{+1}_{-2}$ & 1", "column mu.*write a number"),
        (ROWS.assign(c=0, c_err=0), "every row lacks a fit"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\xd0\xcf\x11\xe0" + bytes(9), "old or encrypted Excel"),
        (bz2.compress(CSV.encode()), "Unpack it"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "file",
)
def test_bad_input_names_the_file_the_place_and_the_cure(reading, content, message):
    with pytest.raises(InputError, match=f"my.dat.*{message}"):
        reading(content)


@pytest.mark.parametrize("chosen", [{"z": "zHD"}, {"zed": "z"}])
def test_a_wrong_column_choice_lists_the_right_ones(reading, chosen):
    with pytest.raises(InputError, match=r"columns\.z.*name, z, mb"):
        reading(ROWS, chosen=chosen)
