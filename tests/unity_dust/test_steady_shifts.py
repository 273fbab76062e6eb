"""A systematic must not gain likelihood by narrowing the catalogue."""

from dataclasses import replace

import numpy as np
import pytest

from candlewick.data.catalogue import Catalogue
from candlewick.data.table import PUBLISHED
from candlewick.models.common.steady_shifts import steadied
from candlewick.models.unity_dust.method import DustSurvey, UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.models.unity_dust.simulate import simulate


@pytest.fixture(scope="module")
def table():
    return simulate(DustSurvey(), 1).table("salt2")


def with_shifts(table, d_c):
    return replace(
        table, derivatives=np.stack([0 * d_c, 0 * d_c, d_c])[..., None], systematics=("a",)
    )


def test_a_shift_that_rescales_colours_keeps_only_its_mean(table):
    given = 0.01 * table["z"] + 0.005 * table["c"]
    catalogue = Laws.of(with_shifts(table, given), UnityDust()).catalogue
    found, is_large = catalogue.derivatives[2, :, 0], table["z"] < 0.8
    slopes = np.linalg.lstsq(
        np.c_[table["c"], table["z"], 1 + 0 * found][is_large], found[is_large]
    )[0]
    assert slopes[:2] == pytest.approx([0, 0.01], abs=5e-4)
    assert found.mean() == pytest.approx(given.mean())
    assert "are averaged over those: a" in catalogue.remarks[-1]


def test_shifts_that_follow_redshift_or_nothing_are_left_alone(table):
    for given in (0.001 / table["z"], np.random.default_rng(0).normal(0, 0.01, len(table))):
        catalogue = Catalogue.of(with_shifts(table, given), UnityDust())
        assert steadied(catalogue).derivatives is catalogue.derivatives


def test_the_modes_of_a_published_covariance_are_left_alone(table):
    ours = with_shifts(table, 0.005 * table["c"])
    for name, is_kept in (("a", False), (f"{PUBLISHED}: mode 1", True)):
        catalogue = Catalogue.of(replace(ours, systematics=(name,)), UnityDust())
        assert (steadied(catalogue).derivatives is catalogue.derivatives) == is_kept
