"""A table in memory, edited or not, gives what the same rows in a file would."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table as AstropyTable
from builders import catalogue_rows, derivatives_for, distance_rows, table_of

import candlewick as cw
from candlewick.core import archive
from candlewick.data.formats import raw
from candlewick.data.load import for_fit

QUICK = {"chains": 2, "warmup": 150, "draws": 400}
BLUE = {"c": {"max": 0.25}}
MATRIX = 0.01 * np.eye(8) + 0.001 * np.outer(*[np.arange(8)] * 2) / 64


def repeated():
    """sn0 and sn1 have two fits each, and the second of sn0 fails the cut BLUE."""
    rows = catalogue_rows(8).drop(columns="p_high_mass").assign(host_logmass=9.5)
    rows.loc[0, "c"] = 0.2
    again = rows.head(2).assign(c=[0.26, rows["c"][1]], mb=rows["mb"].head(2) + 0.05, sample="far")
    return pd.concat([rows, again], ignore_index=True)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.rows[expected.rows.columns], expected.rows)
    assert list(found.excluded["name"]) == list(expected.excluded["name"])
    for name in ("covariance", "derivatives"):
        one, other = getattr(found, name), getattr(expected, name)
        assert one is None if other is None else one == pytest.approx(other)


def test_a_fit_of_a_table_needs_none_of_its_files(here):
    np.savetxt("matrix.txt", 0.01 * np.eye(60) + 0.001)
    table = cw.read("distances.csv", covariance="matrix.txt")
    expected = cw.fit("distances.csv", "chi2", covariance="matrix.txt", sampler=QUICK).summary
    distance_rows(omega_m=0.8).to_csv("distances.csv", index=False)
    Path("matrix.txt").unlink()
    found = cw.fit(pickle.loads(pickle.dumps(table)), sampler=QUICK).summary
    assert found["parameters"] == expected["parameters"]
    assert found["provenance"]["inputs"] == expected["provenance"]["inputs"]


def test_choosing_the_model_reads_the_file_once(here, monkeypatch):
    opened, read = [], raw.read
    monkeypatch.setattr(raw, "read", lambda path: opened.append(Path(path).name) or read(path))
    cw.fit("distances.csv", sampler=QUICK)
    assert opened == ["distances.csv"]


@pytest.mark.parametrize("column", ["note", "my_flag", "mu", "zHD", "calibrator", 7])
def test_an_added_column_changes_nothing_else(column):
    table, expected = cw.read(repeated()), table_of(repeated(), cuts=BLUE)
    table.rows[column] = np.arange(8)
    found = for_fit(table, "salt2", BLUE)
    assert_same(found, expected)
    assert found["c"][0] == 0.2 and list(found.excluded["name"]) == ["sn0"]
    assert found.remarks == expected.remarks
    assert len(for_fit(table, "salt2", {str(column): {"max": 2.5}})) == 3


@pytest.mark.parametrize(
    "edit",
    [
        lambda rows: rows.assign(host_logmass=np.where(rows["z"] < 0.04, 10.5, -9)),
        lambda rows: rows.assign(mb=rows["mb"] + 0.1 * rows["z"]),
        lambda rows: rows.assign(mb_err=2 * rows["mb_err"], cov_mb_c=0.0),
        lambda rows: rows.assign(z=rows["z"] * 1.01),
        lambda rows: rows.assign(name=rows["name"].str.upper()),
        lambda rows: rows.assign(p_ia=rows["z"], failed_cut=np.where(rows["z"] > 0.8, "far", "")),
        lambda rows: rows[rows["name"] != "sn1"].reset_index(drop=True),
        lambda rows: rows.sort_values("z", ascending=False, kind="stable"),
        lambda rows: rows.drop(columns=["host_logmass", "z_hel"]),
        lambda rows: pd.concat([rows, rows[rows["name"] == "sn4"].assign(name="new")]),
    ],
)
def test_edited_rows_give_what_an_edited_file_gives(edit):
    table = cw.read(repeated())
    found = for_fit(replace(table, rows=edit(table.rows)), "salt2", BLUE)
    assert_same(found, table_of(edit(repeated()), cuts=BLUE))
    assert "the table was changed in memory after it was read" in found.remarks


def test_an_edited_host_mass_changes_the_probability_unless_that_is_given():
    table = cw.read(repeated()).subset(np.arange(1, 5))
    table.rows.loc[0, "host_logmass"] = 11
    assert list(for_fit(table, "salt2", {})["p_high_mass"]) == [1, 0, 0, 0]
    table = cw.read(repeated().assign(p_high_mass=0.25))
    table.rows["host_logmass"] = 11
    found = for_fit(table, "salt2", {})
    assert set(found["p_high_mass"]) == {0.25} and "host masses are not used" in str(found.remarks)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("mb", np.nan, "row 3, column mb: .*fill it in or remove the row"),
        ("mb_err", -1, "row 3, column mb_err: found '-1.0'; an error must be above zero"),
        ("z", 6000, "row 3, column z: .*not a velocity"),
        ("c", np.inf, "row 3, column c: .*finite"),
        ("name", "", "row 3, column name"),
    ],
)
def test_an_impossible_edit_is_refused_with_its_row(here, column, value, message):
    cw.read(repeated()).write("table.npz")
    for table in (cw.read(repeated()), cw.Table.read("table.npz")):
        table.rows.loc[3, column] = value
        with pytest.raises(cw.InputError, match=f"the table in memory, {message}"):
            cw.fit(table, "tripp")


def test_edits_that_cannot_be_followed_are_refused():
    table = cw.read(distance_rows(8), covariance=MATRIX)
    for rows, message in (
        (
            pd.concat([table.rows, table.rows.tail(1).assign(name="new")]),
            "row 7: has no known corr",
        ),
        (table.rows.drop(columns="mu"), "needs the column mu"),
        (table.rows.head(0), "has no rows"),
    ):
        with pytest.raises(cw.InputError, match=message):
            for_fit(replace(table, rows=rows), None, {})
    (table := cw.read(repeated())).rows["n_observations"] = 1
    with pytest.raises(cw.InputError, match="n_observations is worked out"):
        for_fit(table, None, {})


def test_shared_errors_follow_rows_that_are_sorted_or_dropped():
    rows = distance_rows(8).assign(name=list("aabbccdd"))
    table = cw.read(rows, covariance=MATRIX)
    table = replace(
        table, rows=table.rows.sort_values("z", ascending=False, ignore_index=True).drop(1)
    )
    found, kept = for_fit(table.subset([0, 1, 2, 6]), None, {}), [7, 5, 4, 0]
    assert list(found["z"]) == list(rows["z"][kept])
    assert found.covariance == pytest.approx(MATRIX[np.ix_(kept, kept)])


def test_an_edit_of_anything_but_the_rows_is_refused():
    table = cw.read(distance_rows(8), covariance=MATRIX)
    part = replace(table, rows=table.rows[2:], covariance=MATRIX[2:, 2:])
    assert for_fit(part, None, {}).covariance == pytest.approx(MATRIX[2:, 2:])
    with pytest.raises(cw.InputError, match="not `errors_include`"):
        for_fit(replace(table, errors_include=("lensing",)), None, {})
    for one in (table.subset([0, 1, 2]), table):
        one.covariance[:] *= 2
        with pytest.raises(cw.InputError, match=r"not `covariance`\. Give `read` all the rows"):
            for_fit(one, None, {})


def test_namesakes_keep_their_own_errors_or_are_refused():
    rows = distance_rows(8).assign(name=list("abbcdefg"), mu_err=np.diag(MATRIX) ** 0.5)
    rows.loc[2, "z"] = rows["z"][1]
    table = cw.read(rows, covariance=MATRIX)
    moved = table.rows.assign(mu=table["mu"] + 0.1)[1:].reset_index(drop=True)
    found = for_fit(replace(table, rows=moved), None, {})
    assert found.covariance == pytest.approx(MATRIX[1:, 1:], abs=1e-12)
    with pytest.raises(cw.InputError, match="row 0, 1: has no known correlated errors"):
        for_fit(replace(table, rows=moved.assign(mu_err=0.1)), None, {})
    table.rows[["mu", "mu_err"]] += 0.001
    assert for_fit(table, None, {}).covariance == pytest.approx(MATRIX, abs=1e-12)


def test_flagged_rows_stay_out_when_their_flag_is_dropped():
    table = cw.read(distance_rows(8).assign(CUTMASK=[0, 4, *[0] * 6]))
    found = for_fit(replace(table, rows=table.rows[["name", "z", "mu", "mu_err"]]), None, {})
    assert len(found) == 7 and list(found.excluded["failed_cut"]) == ["flagged CUTMASK"]


def test_a_resample_keeps_its_copies_and_warns_of_masses_that_it_cannot_use():
    table = cw.read(repeated()).subset([3, 3, 4])
    assert "host masses" not in str(for_fit(table, None, {}).remarks)
    table.rows["host_logmass"] = 11
    found = for_fit(table, None, {})
    assert len(found) == 3 and "host masses are not used" in str(found.remarks)


def test_an_edit_is_in_the_terms_that_the_rows_show(here):
    rows = catalogue_rows(4).assign(spectroscopic=[120, 0, 0, 0], p_ia=0.5, CUTMASK=0)
    table = cw.read(rows, samples={"low": ["near"], "high": ["far"]}, ia_types=[120])
    table.rows.loc[1, ["sample", "spectroscopic"]] = "high", 1
    table.rows.loc[2, "sample"], table.rows.loc[3, "CUTMASK"] = "own", 4
    found = for_fit(table, None, {})
    assert list(found["sample"]) == ["low", "high", "own"]
    assert list(found["spectroscopic"]) == [1, 1, 0]

    Path("my.dataset").write_text("data_file = distances.csv\nintrinsicdisp = 0.1")
    (table := cw.read("my.dataset")).rows["mu_err"] = 0.3
    with pytest.raises(cw.InputError, match=r"mu_err holds the scatter that the \.dataset"):
        for_fit(table, None, {})


def test_a_subset_may_lose_a_sample_that_has_a_band_of_discovery():
    table = cw.read(catalogue_rows(8), discovery_bands={"near": "r", "far": "i"})
    assert set(for_fit(table.subset(table["z"] < 0.1), None, {})["discovery_band"]) == {"r"}
    bands, table.rows["sample"] = list(table["discovery_band"]), "mine"
    assert list(for_fit(table, None, {})["discovery_band"]) == bands


def test_a_table_stored_with_its_cuts_in_its_origin_opens_whole(here):
    cw.read(repeated()).write("table.npz")
    notes, groups = archive.read("table.npz")
    del notes["cuts"], notes["selection_corrected"]
    notes["origin"] |= {"cuts": {"c": {"min": None, "max": 0.3}}, "selection_corrected": True}
    archive.write("table.npz", notes, **groups)
    table = cw.Table.read("table.npz")
    assert table.cuts["c"].max == 0.3 and table.selection_corrected


def test_a_table_serves_as_either_kind_that_its_file_does():
    rows = catalogue_rows(8).assign(MU=distance_rows(8)["mu"], MUERR=0.1)
    (table := cw.read(rows)).rows["note"] = "mine"
    assert_same(
        for_fit(table.subset(np.arange(5)), "distances", {}), table_of(rows[:5], "distances")
    )
    table.rows["c"] = 0.0
    with pytest.raises(cw.InputError, match="Read it with kind='distances'"):
        for_fit(table, "distances", {})


OWN = {
    "host_age": [1.5, np.nan, 3.0, 8.0],
    "host": ["NGC 1, east", "", "#2", "Müller"],
    "code": ["007", "12", "1234567890123456789", "4"],
    "limit": ["<2", "3", "4", "5"],
}


@pytest.mark.parametrize(
    "form",
    [
        lambda rows: rows,
        lambda rows: rows.to_dict("list"),
        lambda rows: rows.to_records(index=False),
        AstropyTable.from_pandas,
        lambda rows: rows.to_csv("in.csv", index=False, quoting=1) or "in.csv",
    ],
)
def test_every_row_and_column_is_kept(here, form):
    rows = distance_rows(4).assign(name=["a", "b", "c", "#4"], **OWN)
    cw.read(form(rows)).write("table.npz")
    for table in (cw.read(form(rows)), cw.Table.read("table.npz")):
        pd.testing.assert_frame_equal(table.rows[rows.columns], rows, check_dtype=False)
        found = for_fit(table, None, {"host_age": {"min": 2}, "limit": {"max": 4.5}})
        assert found.rows[["name", "host"]].to_numpy().tolist() == [["c", "#2"]]
        with pytest.raises(cw.InputError, match=r"cuts\.host: that column holds no numbers"):
            for_fit(table, None, {"host": {"min": 0}})


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (distance_rows(3), {"covariance": np.eye(2)}, "the covariance in memory: holds 4 numbers"),
        (distance_rows(3), {"covariance": [[1], [1, 2]]}, "not an array of numbers"),
        (distance_rows(3).head(0), {}, "the table in memory: has no rows"),
        ({"z": [0.1], "mu": [38, 39]}, {}, "the table in memory: .*one value for each row"),
        (
            catalogue_rows(3),
            {"systematics": derivatives_for(catalogue_rows(4)).to_dict("list")},
            "the systematics in memory, row 6, column name: found 'sn3'",
        ),
    ],
)
def test_a_fault_in_memory_names_its_place(rows, keys, message):
    with pytest.raises(cw.InputError, match=message):
        cw.read(rows, **keys)
