"""What a table carries for the models: its cuts, its subsets and its confirmed Ia."""

import numpy as np
import pandas as pd
import pytest
from builders import catalogue_rows, distance_rows, table_of

from candlewick.data.formats import values
from candlewick.data.options import Range
from candlewick.data.table import Table
from candlewick.models.beams.objects import Probabilities
from candlewick.models.beams.options import Beams
from candlewick.models.common import classifier


def test_the_cuts_are_recorded_and_stored(tmp_path):
    table_of(catalogue_rows(), cuts={"c": {"max": 0.1}}).write(tmp_path / "table.npz")
    assert Table.read(tmp_path / "table.npz").cuts == {"c": Range(max=0.1)}


@pytest.mark.parametrize("kept", [[False, True, False, True], [1, 3]])
def test_a_subset_takes_its_part_of_the_covariance(kept):
    matrix = np.diag([0.01, 0.02, 0.03, 0.04]) + 0.001
    part = table_of(distance_rows(4), "distances", covariance=matrix).subset(np.array(kept))
    assert list(part["name"]) == ["sn1", "sn3"]
    assert part.covariance == pytest.approx(np.array([[0.021, 0.001], [0.001, 0.041]]))


def test_only_type_1_is_a_confirmed_ia_in_every_model():
    rows = catalogue_rows(6).assign(
        spectroscopic=[1, 0, 23, 101, 129, 1], p_ia=[0.4, 0.5, 0.001, 0.7, 0.0, -9]
    )
    table, right = table_of(rows), [1, 0.5, 0.001, 0.7, 0, 1]
    assert list(classifier.probabilities(table)) == right
    assert list(Probabilities.of(table, Beams()).ia) == right


@pytest.mark.parametrize(
    ("column", "known"),
    [("mjd", [-9, -99]), ("flux", [-9, -99]), ("dec", [-9]), ("flux_err", []), ("p_ia", [])],
)
def test_minus_nine_is_unknown_only_where_it_cannot_be_a_value(column, known):
    assert list(values.parse(pd.Series(["-9", "-99", "-999"]), column, "file").dropna()) == known
