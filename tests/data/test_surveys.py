"""SNANA's survey numbers show as names, and settings may give either."""

import numpy as np
import pytest
from builders import catalogue_rows, table_of

from candlewick.errors import InputError
from candlewick.models import registry
from candlewick.studies.reweighting import Reweighter
from candlewick.survey.options import Reweighting


def numbered(column="IDSURVEY", **source):
    rows = catalogue_rows(30).drop(columns="sample")
    return table_of(rows.assign(**{column: np.repeat([64, 150, 999], 10)}), **source)


def samples(table):
    return list(table.rows["sample"].unique())


def test_only_snanas_numbers_become_names():
    assert samples(numbered()) == ["CfA3K", "Foundation", "999"]
    assert samples(numbered("sample")) == ["64", "150", "999"]


def test_a_dataset_may_call_a_survey_by_either():
    assert samples(numbered(samples={"near": [64, "Foundation"], "far": [999]})) == ["near", "far"]
    bands = numbered(discovery_bands={"64": "R", "Foundation": "r"})["discovery_band"]
    assert list(bands[::10]) == ["R", "r", "rest_B"]


@pytest.mark.parametrize("model", ["unity", "unity_dust"])
def test_a_limit_may_call_a_survey_by_either(model):
    method, limit = registry.of_table(model), {"mode": "fixed", "limit": 23.25}

    def limits(*keys):
        options = method.options(limits=dict.fromkeys(keys, limit))
        return method.prepare(numbered(), options).data["limit_given"]

    assert list(limits("150")) == list(limits("Foundation"))
    assert list(limits("150")[::10] == 23.25) == [False, True, False]
    with pytest.raises(InputError, match="Foundation both by name and by number"):
        limits("150", "Foundation")


def test_a_selection_function_may_call_a_survey_by_its_number():
    method, table = registry.of_table("unity"), numbered()
    options = method.options(selection=False)
    settings = Reweighting(selection={"150": {"form": "threshold", "limit": 24}})
    stage = Reweighter(
        table, options, method.prepare(table, options), settings, None, 1, method.name
    )
    assert list(stage.samples) == ["Foundation"]
