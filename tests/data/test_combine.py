from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import catalogue_rows, derivatives_for, distance_rows

import candlewick as cw
from candlewick.analysis import table as stage
from candlewick.data import cuts, load, surveys
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference import error_budget
from candlewick.models.unity_dust.method import UnityDust
from candlewick.pipeline.plan import Plan


def survey(prefix, seed=0, size=12, **columns):
    rows = catalogue_rows(size, seed)
    return rows.assign(name=[f"2010{prefix}{chr(97 + n)}" for n in range(size)], **columns)


def pair(first=None, second=None, **keys):
    """Two catalogues of twelve, of which the second's rows 3 and 4 are in the first."""
    a, b = survey("a", age=np.arange(12.0)), survey("b", 1, p_ia=0.9)
    b.loc[[3, 4], "name"] = ["SN2010ad", "sn 2010ae"]
    shifts = derivatives_for(a), derivatives_for(b, 1).replace({"law": "dust [MW]"})
    one = cw.read(a, systematics=shifts[0], **first or {})
    other = cw.read(b, systematics=shifts[1], **second or {})
    return one, other, cw.combine({"a": one, "b": other}, **keys)


OF_B = [0, 1, 2, *range(5, 12)]


def test_a_join_keeps_what_each_table_has():
    a, b, both = pair(
        {
            "discovery_bands": {"far": "i"},
            "credit": "A",
            "systematic_groups": {"Of a": ["l*", "d*"]},
        },
        {"credit": "B", "systematic_groups": {"Milky Way": ["dust*"]}},
    )
    assert both["mb"] == pytest.approx([*a["mb"], *b["mb"][OF_B]])
    assert both.excluded["failed_cut"].tolist() == ["b: in a as 2010ad", "b: in a as 2010ae"]
    assert both.systematics == ("zp", "law", "dust [MW]")
    expected = np.zeros((3, 22, 3))
    expected[:, :12, :2], expected[:, 12:, ::2] = a.derivatives, b.derivatives[:, OF_B]
    assert both.derivatives == pytest.approx(expected)
    groups = error_budget.groups(both.systematics, both.systematic_groups)
    assert groups == ["zp", "Of a", "Milky Way"]
    bands = both.rows.groupby("sample")["discovery_band"].first().to_dict()
    assert bands == {"near": "rest_B", "far": "i", "near_b": "rest_B", "far_b": "rest_B"}
    assert surveys.prior_ia(both.rows) == pytest.approx([1] * 12 + [0.9] * 10)
    assert both.rows["age"].count() == 12 and both.origin["credit"] == "A; B"


def test_a_joined_table_is_cut_edited_and_stored_like_any_other(tmp_path):
    *_, both = pair(samples={"near": ["near", "near_b"], "far": ["far", "far_b"]})
    edited = both.subset(both["z"] > 0.025)
    edited = replace(edited, rows=edited.rows.sort_values("mb").assign(mb=edited.rows["mb"] + 0.1))
    fitted = load.for_fit(edited, "salt2", {"sample": {"not_in": ["far"]}})
    fitted.write(tmp_path / "table.npz")
    of_b = cuts.parsed({"taken_from": {"in": ["b"]}})
    varied = cuts.apply(Table.read(tmp_path / "table.npz"), of_b, "variants")
    assert sorted(varied["name"]) == ["2010bb", "2010bc", "2010bf"]
    at = pd.Index(both["name"]).get_indexer(varied["name"])
    assert varied["mb"] == pytest.approx(both["mb"][at] + 0.1)
    assert varied.derivatives == pytest.approx(both.derivatives[:, at])
    assert (
        len(cw.combine([both, cw.read(survey("c"), systematics=derivatives_for(survey("c")))]))
        == 34
    )
    with pytest.raises(InputError, match="Read its tables with kind='distances'"):
        load.for_fit(both, "distances", {})


def test_shifts_follow_the_rows_of_tables_that_were_sorted_or_picked():
    a, b, _ = pair()
    both = cw.combine([replace(a, rows=a.rows[::-2]), b.subset([5, 2, 7])])
    assert both.derivatives[:, :6, :2] == pytest.approx(a.derivatives[:, ::-2])
    assert both.derivatives[:, 6:, ::2] == pytest.approx(b.derivatives[:, [5, 2, 7]])


def test_repeats_are_merged_as_in_their_own_table_and_after_the_cuts():
    a = survey("a")
    a = pd.concat([a, a[:1].assign(sample="again", mb=a["mb"][0] + 0.1)])
    both = cw.combine([cw.read(a), cw.read(a.assign(name="x" + a["name"]), repeats="keep")])
    assert (len(both), both["n_observations"][0]) == (25, 2)
    assert both["mb"][0] == pytest.approx(a["mb"].iloc[0] + 0.05)
    once = load.for_fit(both, "salt2", {"sample": {"not_in": ["again"]}})
    assert once["mb"][0] == pytest.approx(a["mb"].iloc[0])


ARCSEC = 1 / 3600
HERE = {"ra": 150.0, "dec": 2.0, "t0": 57000.0}
HOST = {"HOST_RA": 150.0, "HOST_DEC": 2.0 + 5 * ARCSEC}


@pytest.mark.parametrize(
    ("ours", "theirs", "is_same"),
    [
        ({"name": "SN2004ef"}, {"name": "2004EF", "z": 0.105}, True),
        ({"name": "01248677"}, {"name": "1248677"}, True),
        ({"name": "762"}, {"name": "762", "z": 0.105}, False),
        ({"name": "762", "t0": 57000}, {"name": "762", "z": 0.105, "PKMJD": 57001}, True),
        ({"name": "762", "t0": 53000}, {"name": "762", "PKMJD": 57001}, False),
        ({"name": "762", "ra": 1, "dec": 1}, {"name": "762", "ra": 99, "dec": 1}, False),
        (HERE, HERE | {"dec": 2 + ARCSEC, "t0": 2457002.5}, True),
        (HERE | {"ra": 0.0002}, HERE | {"ra": 359.9999}, True),
        (HERE, HOST | {"t0": 57001}, True),
        (HERE, HERE | {"t0": 57400}, False),  # siblings
        (HERE | HOST, HERE | HOST | {"dec": 2 + 8 * ARCSEC}, False),
        (HERE, HOST | {"t0": 57012}, False),
        (HERE | {"ra": 0, "dec": 0}, HERE | {"ra": 0, "dec": 0}, False),
        (HERE | {"ra": -999, "dec": -999}, HERE | {"ra": -999, "dec": -999}, False),
        (HERE | {"t0": 0}, HERE | {"t0": 0}, False),
    ],
)
def test_which_rows_are_one_supernova(ours, theirs, is_same):
    def table(prefix, own):
        rows = survey(prefix, size=2).drop(columns="z_hel").assign(z=[0.1, 0.5])
        return cw.read(pd.concat([rows[:1].assign(**own), rows[1:]]))

    assert len(cw.combine([table("a", ours), table("b", theirs)])) == 4 - is_same


def test_neither_a_fields_centre_nor_the_number_of_a_nameless_row_is_a_match():
    assert len(cw.combine([cw.read(survey(prefix, **HERE)) for prefix in "ab"])) == 24
    nameless = [cw.read(catalogue_rows(seed=seed).drop(columns="name")) for seed in (0, 1)]
    assert len(cw.combine(nameless)) == 24


def test_two_names_in_one_table_are_merged_and_either_matches_another_table():
    rows = survey("a", ra=np.arange(12.0) + 1, dec=5.0, t0=57000.0)
    twice = pd.concat([rows, rows[2:3].assign(name="ATLAS16cpu", sample="Foundation")])
    table = cw.read(twice)
    assert table.rows.loc[2, ["name", "other_names", "n_observations"]].tolist() == [
        *("2010ac", "ATLAS16cpu", 2)
    ]
    assert len(table) == 12 and len(cw.read(twice, repeats="keep")) == 13
    assert len(cw.combine([table, cw.read(survey("b").replace({"2010bc": "ATLAS16cpu"}))])) == 23


@pytest.mark.parametrize("second", [{"surface": "salt3_dovekie"}, {}])
def test_fits_of_two_surfaces_need_an_offset_between_them(second):
    *_, both = pair({"surface": "salt2_pantheonplus"}, second)
    for offsets in ({"a": ["near", "far"]}, ["near_b", "far_b", "far"]):
        assert len(Catalogue.of(both, UnityDust(sample_offsets=offsets)).samples) == 4
    for offsets in ([], ["near_b"], {"near": ["near", "near_b"]}):
        with pytest.raises(
            InputError, match=r"surfaces .* sample_offsets: .NAME: \[near_b, far_b\]"
        ):
            Catalogue.of(both, UnityDust(sample_offsets=offsets))
    Catalogue.of(pair(second, second)[2], UnityDust())


def test_the_zero_points_of_two_unnamed_surveys_are_not_one():
    def fitted(prefix):
        shifts = derivatives_for(survey(prefix)).replace({"zp": "zero_point:all:r"})
        return cw.read(survey(prefix), systematics=shifts)

    names = cw.combine({"a": fitted("a"), "b": fitted("b")}).systematics
    assert names == ("zero_point:all:r of a", "law", "zero_point:all:r of b")


def distances(prefix, **keys):
    rows = distance_rows(6).assign(name=lambda rows: prefix + rows["name"])
    return cw.read(rows.assign(mu=rows["mu"] + keys.pop("offset", 0)), **keys)


def test_distances_keep_their_covariances():
    matrix = 0.009 * np.eye(6) + 0.001
    with pytest.warns(UserWarning, match="no systematics of table1, table3"):
        both = cw.combine([distances("a"), distances("b", covariance=matrix), distances("c")])
    expected = 0.01 * np.eye(18)
    expected[6:12, 6:12] = matrix
    assert both.covariance == pytest.approx(expected)
    far = both["z"] > 0.1
    cut = load.for_fit(both, "distances", {"z": {"min": 0.1}})
    assert cut.covariance == pytest.approx(expected[np.ix_(far, far)])


def test_what_one_table_cannot_express_is_refused():
    refused = {
        "one `kind`": [distances("a"), cw.read(survey("a"))],
        "scatter that their errors hold": [
            distances("a"),
            distances("b", errors_include=["lensing"]),
        ],
        "different SALT surfaces": [distances("a", surface="one"), distances("b")],
        "all its supernovae are in table1": [distances("a"), distances("a")],
        "two or more tables": distances("a"),
    }
    for message, tables in refused.items():
        with pytest.raises(InputError, match=message):
            cw.combine(tables)
    with pytest.warns(UserWarning, match="zero points of mu are 1.0 mag apart"):
        assert cw.combine([distances("a"), distances("b", offset=1)]).doubts


def planned(tmp_path, members, **options):
    known = [33.0, *[np.nan] * 11]
    survey("a", calibrator_mu=known, calibrator_mu_err=0.05).to_csv(tmp_path / "a.csv", index=False)
    survey("b", 1).replace({"2010bl": "2010al"}).to_csv(tmp_path / "b.csv", index=False)
    datasets = {name: {"file": str(tmp_path / f"{name}.csv")} for name in "ab"}
    analysis = {"dataset": "both", "model": "unity_dust", "options": options}
    return Plan(
        {"datasets": datasets | {"both": {"combine": members}}, "analyses": {"x": analysis}}
    )


def test_each_table_of_a_config_has_its_own_cuts_which_spare_calibrators(tmp_path):
    own = {"z": {"min": 0.025}, "sample": {"in": ["near"]}}
    plan = planned(tmp_path, [{"dataset": "a", "cuts": own}, "b"], calibrators=True)
    inputs = plan.files_of("both")
    assert sorted(inputs.values()) == [str(tmp_path / "a.csv"), str(tmp_path / "b.csv")]
    table = stage.read(plan.setups["x"].source(), "salt2", {}, inputs, calibrators=True)
    assert list(table["taken_from"]) == ["a"] * 6 + ["b"] * 12  # 2010al is cut from the first
    assert list(table["name"][table["calibrator"]]) == ["2010aa"]
    assert table.derivatives[0, :, 0] == pytest.approx([0.05] + [0] * 17)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (["a"], "at least 2"),
        (["a", "a"], "names a dataset twice"),
        (["a", "c"], "'c' is no single table"),
        (["a", "csp14"], "'csp14' is no single table"),
        (["a", {"dataset": "b", "cuts": {"c": {"max": 0.1}}}], "move those of b to the analysis"),
    ],
)
def test_a_config_is_checked(tmp_path, members, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, members)
