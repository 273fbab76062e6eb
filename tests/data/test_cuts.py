import numpy as np
import pytest
from builders import catalogue_rows, distance_rows, table_of

import candlewick as cw
from candlewick.data import cuts, load
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.pipeline.config import Config

GROUPS = {"low_z": [5, 61], "DES": [10]}


def numbered():
    return catalogue_rows(6).drop(columns="sample").assign(IDSURVEY=[5, 61, 5, 10, 10, 10])


@pytest.mark.parametrize(
    ("cut", "kept"),
    [
        ({"sample": {"not_in": ["DES"]}}, [0, 1, 2]),
        ({"sample": {"in": ["low_z"]}}, [0, 1, 2]),
        ({"sample": {"in": [10]}}, [3, 4, 5]),
        ({"IDSURVEY": {"not_in": [61]}}, [0, 2, 3, 4, 5]),
        ({"name": {"not_in": ["sn1", "sn4"]}, "z": {"min": 0.03}}, [2, 3, 5]),
    ],
)
def test_named_values_are_cut_alike_from_a_file_and_from_a_stored_table(cut, kept, tmp_path):
    table_of(numbered(), cuts=cut, samples=GROUPS).write(tmp_path / "table.npz")
    early = Table.read(tmp_path / "table.npz")
    late = cuts.apply(table_of(numbered(), samples=GROUPS), cuts.parsed(cut), "variants")
    assert list(early["name"]) == list(late["name"]) == [f"sn{n}" for n in kept]
    assert list(early.excluded["failed_cut"]) == list(late.excluded["failed_cut"])
    assert early.cuts == late.cuts == cuts.parsed(cuts.record(cuts.parsed(cut)))


def test_an_unknown_value_is_in_no_list():
    rows = distance_rows(3).assign(host=["spiral", None, "elliptical"])
    assert len(table_of(rows, "distances", {"host": {"in": ["spiral"]}})) == 1
    table = table_of(rows, "distances", {"host": {"not_in": ["spiral"]}})
    assert list(table["name"]) == ["sn1", "sn2"]
    assert "the cut host not in [spiral] removes 1 row" in table.remarks


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        ({"sample": {"not_in": ["des"]}}, "cuts.sample: no row has 'des'. .* low_z, DES"),
        ({"IDSURVEY": {"in": ["DES"]}}, "cuts.IDSURVEY: no row has 'DES'"),
        ({"sample": {"min": 3}}, "holds no numbers. Cut it with in or not_in"),
        ({"sample": {"in": []}}, "none of its 6 rows passes"),
    ],
)
def test_a_value_that_matches_nothing_is_refused(cut, message):
    with pytest.raises(InputError, match=message):
        table_of(numbered(), cuts=cut, samples=GROUPS)


def test_the_surface_is_a_column_that_outlasts_a_subset_and_a_fit():
    table = cw.read(catalogue_rows(), surface="models/SALT3.K21/").subset(np.arange(5))
    assert list(load.for_fit(table, "salt2", {})["surface"]) == ["SALT3.K21"] * 5
    given = {"datasets": {"mine": {"file": "fits.csv", "surface": "salt3_dovekie"}}, "analyses": {}}
    assert Config.parse(given, "config").datasets["mine"].surface == "salt3_dovekie"
