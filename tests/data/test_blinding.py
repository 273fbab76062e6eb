from types import SimpleNamespace

import numpy as np
import pytest
from builders import distance_rows, simulated_table, table_of

import candlewick as cw
from candlewick.data import blinding
from candlewick.errors import InputError
from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare as chi2
from candlewick.models.unity.method import Unity
from candlewick.models.unity.prepare import prepare
from candlewick.pipeline.plan import Plan
from candlewick.pipeline.plan_studies import StudyPlan

SECRET = b"a secret phrase"


@pytest.fixture
def key(tmp_path):
    (path := tmp_path / "key").write_text("a secret phrase\n")
    return path


def test_a_fit_moves_by_the_keys_offset(key):
    table = table_of(distance_rows(400), "distances")
    before, after = (
        chi2(one, Chi2()).metrics["best_fit"]["omega_m"]
        for one in (table, blinding.blind(table, key, ["omega_m"], []))
    )
    offset = blinding.offsets(SECRET, ["omega_m"])["omega_m"]
    assert after - before == pytest.approx(offset, rel=0.15)


def test_offsets_fill_their_range_and_are_independent():
    found = np.array(
        [list(blinding.offsets(b"%d" % i, ["omega_m", "w"]).values()) for i in range(500)]
    )
    assert found.std(axis=0) == pytest.approx(np.array([0.1, 0.3]) / np.sqrt(3), rel=0.1)
    assert abs(np.corrcoef(found.T)[0, 1]) < 0.15


def test_limits_move_with_the_magnitudes_and_the_truth_is_dropped(key):
    table = simulated_table(scale=0.1)
    blind = blinding.blind(table, key, ["omega_m", "w"], ["omega_m"])
    plain, moved = (prepare(one, Unity()).data for one in (table, blind))
    assert not np.allclose(moved["mb"], plain["mb"], atol=1e-3, rtol=0)
    assert moved["limit_given"] - moved["mb"] == pytest.approx(plain["limit_given"] - plain["mb"])
    assert "truth" not in blind.origin and "so that w come" in blind.remarks[0]


def test_a_short_key_is_refused(key):
    key.write_text("abc\n")
    with pytest.raises(InputError, match="8 or more characters"):
        blinding.blind(simulated_table(scale=0.1), key, ["omega_m"], [])


def best_fit(table, cosmology):
    return chi2(table, Chi2(cosmology=cosmology)).metrics["best_fit"]


def test_a_variant_is_hidden_without_moving_the_main_fit(key):
    table, moves = table_of(distance_rows(400), "distances"), blinding.offsets(SECRET, ["w"])
    alone, varied = (blinding.blind(table, key, ["omega_m"], [], more) for more in ([], ["w"]))
    true, hidden = (best_fit(one, "flat_wcdm")["w"] for one in (table, varied))
    assert abs(moves["w"]) > 0.1 and hidden - true == pytest.approx(moves["w"], abs=0.03)
    before, after = (best_fit(one, "flat_lcdm")["omega_m"] for one in (alone, varied))
    assert after == pytest.approx(before, abs=0.003)


PINNED = {"cosmology": "flat_wcdm", "cosmology_prior": {"omega_m": {"mean": 0.3, "sd": 0.01}}}
LOOSE = {"cosmology": "flat_wcdm", "cosmology_prior": {"w": {"mean": -1, "sd": 0.3}}}


@pytest.mark.parametrize(
    ("options", "variant", "moved"),
    [
        ({}, {"lensing": 0}, "omega_m"),
        ({}, {"cosmology": "flat_wcdm"}, "omega_m w"),
        ({}, {"model": "tripp", "cosmology": "w0wa"}, "omega_m omega_lambda w0 wa"),
        ({}, {"distance_bins": 5}, "omega_m omega_lambda w0 wa"),
        ({}, {"model": "beams", "distances": "bins"}, "omega_m omega_lambda w0 wa"),
        ({"cosmology": "flat_wcdm"}, {"cosmology": "flat_w0wa"}, "omega_m w wa"),
        (PINNED, {"lensing": 0}, "w"),
        (PINNED, {"cosmology_prior": {}}, "w omega_m"),
        (PINNED, {"model": "tripp"}, "w omega_m"),
        (LOOSE, {"lensing": 0}, "omega_m w"),
    ],
)
def test_whatever_any_fit_measures_is_moved(key, options, variant, moved):
    analysis = {"dataset": "pantheonplus", "model": "unity", "blinding_key": str(key)}
    plan = Plan({"analyses": {"a": analysis | {"options": options, "variants": {"v": variant}}}})
    table = blinding.blind(simulated_table(scale=0.1), key, **plan.analyses["a"].blinded())
    assert f"so that {', '.join(moved.split())} come" in table.remarks[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_blinded_fit_does_not_show_the_true_w_of_its_variant(key):
    given = {"variants": {"v": {"cosmology": "flat_wcdm"}}, "sampler": {"chains": 2}, "quiet": True}
    true, shown = (
        cw.fit(distance_rows(2000), "chi2", **given, **more).summary["metrics"]["comparison"]["v"]
        for more in ({}, {"blinding_key": str(key)})
    )
    assert shown["w"] - true["w"] == pytest.approx(blinding.offsets(SECRET, ["w"])["w"], abs=0.03)


@pytest.mark.parametrize(("cosmology", "is_shared"), [("flat_lcdm", True), ("flat_wcdm", False)])
def test_a_reweighted_fit_borrows_only_a_posterior_that_was_blinded_alike(
    tmp_path, cosmology, is_shared
):
    (key := tmp_path / "key").write_text("a secret phrase")
    analysis = {"dataset": "pantheonplus", "model": "unity", "blinding_key": str(key)}
    analysis["options"] = {"cosmology": "flat_lcdm"}
    varied = analysis | {"variants": {"v": {"cosmology": cosmology}}}
    plan = Plan({"analyses": {"varied": varied, "weighed": analysis | {"reweight": {}}}})
    inputs = StudyPlan(plan).first_fit(SimpleNamespace(analysis="weighed"))
    assert bool(inputs["twin"]) == is_shared != bool(inputs["chains"])
