"""What is read from a catalogue's errors, against the light curves that made them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import candlewick as cw
from candlewick.data.columns import DUST_RESPONSES, SHIFTS
from candlewick.data.load import for_fit
from candlewick.data.options import Range
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.photometry.dust import HOST_R_V
from candlewick.survey import conditions, observing
from candlewick.survey.noise import Noise
from candlewick.survey.quality import ROOM
from candlewick.survey.simulated import Observing

TRIPP = [1, 0.14, -3.1]


@pytest.fixture(scope="module")
def table(simulate):
    return for_fit(simulate(sample={"size": 500, "z_range": [0.05, 0.8]}), "salt2", {})


@pytest.fixture(scope="module")
def des():
    return for_fit(cw.simulate("survey", 1, preset="des"), "salt2", {})


def changed(table, drop=(), **columns):
    return replace(table, rows=table.rows.drop(columns=list(drop)).assign(**columns))


def selection(table, **options):
    return Laws.of(table, UnityDust(**options)).selection


def test_the_response_to_dust_is_what_a_little_dust_does(toy):
    true = pd.DataFrame({"z": [0.05, 0.3], "mb": [17, 20], "x1": 0.5, "c": 0.0, "r_v": HOST_R_V})
    true = true.assign(log=3, t0=60_070.0, noise=0.01)
    clear, dusty = (
        observing.measure(true.assign(ebv=ebv), toy, np.random.default_rng(1), scatter=False)
        for ebv in (0, 0.02)
    )
    change = (dusty - clear.drop(columns=["passed", "triggered"]))[["mb", "x1", "c"]] / 0.02
    assert clear[list(DUST_RESPONSES)].to_numpy() == pytest.approx(change.to_numpy(), abs=0.05)
    assert clear["mb_per_dust"].to_numpy() == pytest.approx(HOST_R_V + 1, abs=0.4)


def test_the_tables_own_shifts_come_first_and_the_rule_fills_gaps(table):
    gaps = changed(table, **{name: table.rows[name].where(table["z"] < 0.3) for name in SHIFTS})
    own, rule = table.rows[list(SHIFTS)].to_numpy(), Noise(changed(table, SHIFTS)).shifts()
    assert Noise(gaps).shifts() == pytest.approx(np.where(table["z"][:, None] < 0.3, own, rule))
    assert (rule > 0).all() and not np.allclose(rule, own)


def test_errors_that_do_not_grow_with_faintness_are_taken_as_gaussian(table):
    by_redshift = 0.2 + table["z"] * np.random.default_rng(1).lognormal(0, 0.1, len(table))
    for errors in (0.5, by_redshift):
        toy = changed(table, SHIFTS, x1_err=errors)
        assert not Noise(toy).shifts().any() and not selection(toy).cuts
    assert Noise(table).grows_with_faintness


def test_a_few_bright_points_are_shifted_less_than_noisy_ones_of_the_same_error(table):
    plain, bright = (
        Noise(changed(table, SHIFTS, peak_snr=product / table["x1_err"])).shifts()
        for product in (8, 22)
    )
    assert bright == pytest.approx(plain / 4)


def test_a_supernovas_own_colour_does_not_set_its_response_to_dust(table):
    redder = changed(table, c_per_dust=1 + table["c"])
    assert abs(np.corrcoef(Noise(redder).dust_response()[0], table["c"])[0, 1]) < 0.4


def test_with_no_covariances_dust_acts_alike_on_all(table):
    bare = changed(table, DUST_RESPONSES, cov_mb_c=0.0, cov_mb_x1=0.0, cov_x1_c=0.0)
    assert not np.any(Noise(bare).dust_response())
    assert np.isfinite(selection(bare).per_c).all()


def test_cuts_on_quality_are_found_under_snanas_names_too(table):
    ours = selection(table)
    theirs = table.rows.rename(columns={"second_snr": "SNRMAX2", "t0_err": "PKMJDERR"})
    assert selection(replace(table, rows=theirs)).room == pytest.approx(ours.room)
    assert "x1_err" in ours.cuts and ours.room.min() == pytest.approx(0, abs=1e-9)
    assert "the cut on x1_err in toy" in " ".join(ours.remarks())


def test_errors_with_a_free_tail_have_no_cut_unless_one_is_stated(table):
    tail = table["x1_err"] * np.random.default_rng(1).lognormal(0, 0.4, len(table))
    free = changed(table, ["t0_err", "peak_snr", "second_snr"], x1_err=tail)
    assert not selection(free).cuts and (selection(free).room == ROOM).all()
    stated = replace(free, cuts={"x1_err": Range(max=2 * tail.max())})
    assert selection(stated).room.min() == pytest.approx(np.log(2) / 0.88, rel=0.02)


@pytest.mark.parametrize("off", [{"selection": False}, {"default_limit": {"mode": "none"}}])
def test_a_complete_sample_has_no_limit_of_any_kind(table, off):
    assert not selection(table, **off).cuts


def by_depth(table, values):
    """Means in thirds of each distant sample."""
    far = table.rows.assign(value=values).query("sample != 'low_z'")
    third = far.groupby("sample")["z"].transform(lambda z: pd.qcut(z, 3, labels=False))
    return far.groupby(["sample", third])["value"].mean().to_numpy()


@pytest.mark.slow
def test_the_rules_for_a_bare_catalogue_follow_the_light_curves(des):
    exact, rule = Noise(des), Noise(changed(des, [*SHIFTS, *DUST_RESPONSES]))
    ours, theirs = (by_depth(des, one.shifts() @ TRIPP) for one in (rule, exact))
    assert ours == pytest.approx(theirs, abs=0.005) and theirs.max() > 0.02
    ours, theirs = (by_depth(des, one.dust_response()[0]) for one in (rule, exact))
    assert ours == pytest.approx(theirs, abs=0.1) and np.ptp(theirs) > 0.3


@pytest.mark.slow
def test_a_supernova_that_is_fainter_by_its_room_just_meets_the_cut(des):
    one = conditions.of(Observing(preset="des"))["DES_shallow"]
    rows = des.rows.query("sample == 'DES_shallow'")[["name", "sample", "z", "mb", "x1", "c"]]
    first = observing.expected(rows[["z", "mb", "x1", "c"]], one, np.random.default_rng(1))
    is_kept = first["passed"]
    alone = changed(des.take(rows.index[is_kept].to_numpy()), ["t0_err", "peak_snr", "second_snr"])
    room = selection(changed(alone, x1_err=first["x1_err"][is_kept].to_numpy())).room
    moved = rows[is_kept].assign(log=first["log"], t0=first["sim_t0"], mb=lambda r: r["mb"] + room)
    errors = observing.expected(moved.iloc[:, 2:], one, np.random.default_rng(1))["x1_err"]
    assert errors[(room > 0.2) & (room < 0.8)].median() == pytest.approx(1.15, rel=0.05)
