"""Replicas of a catalogue: made from light curves, and like it in errors, cuts and population."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import salt_support
import survey_support

import candlewick as cw
from candlewick.analysis import validation
from candlewick.data.load import for_fit
from candlewick.errors import InputError
from candlewick.inference.about_peak import about_peak
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare
from candlewick.photometry.salt.options import Photometry
from candlewick.studies.options import Case, Observed
from candlewick.survey.cuts import Windows
from candlewick.survey.simulated import Observing

CASE = Case(model="unity_dust", options={"colour_offsets": False, "split_by_host": False})
CUTS = {"c": {"min": -0.2, "max": 0.2}, "x1_err": {"max": 0.7}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replicas")
    salt_support.write_surface(folder / "salt3", "salt3")
    salt_support.write_filters(folder / "filters")
    return folder


@pytest.fixture(scope="module")
def fitted(folder, compiled):
    table = for_fit(
        cw.simulate("survey", 1, **survey_support.toy_survey(folder, 400)), "salt2", CUTS
    )
    return table, about_peak(compiled("unity_dust"), prepare(table, UnityDust(**CASE.options)))


@pytest.fixture(scope="module")
def recorded(fitted):
    """With no conditions named, those that the table was simulated under."""
    observed = Observed(conditions=None, source=fitted[0].origin["source"])
    maker = validation.replicas(*fitted, CASE, observed)
    return maker, maker.schedule(1)


def test_a_replica_has_other_supernovae_like_the_real_ones(fitted, recorded):
    table, (maker, schedule) = fitted[0], recorded
    made, truth, (likeness,) = maker.make(schedule, 1)
    assert likeness["left_out"] == len(table) - len(made) < 0.02 * len(table)
    assert (likeness["x1_err_ratio"], likeness["c_err_ratio"]) == pytest.approx((1, 1), abs=0.05)
    assert abs(likeness["mb_excess"]) < 0.08
    assert made["x1"].std() == pytest.approx(table["x1"].std(), rel=0.2)
    assert np.abs(made["c"]).max() < 0.2 and made["x1_err"].max() < 0.7
    assert truth["omega_m"] in fitted[1].draws["omega_m"]

    pairs = made.rows.merge(table.rows, on="name", suffixes=("", "_real"))
    assert pairs["z"].equals(pairs["z_real"]) and abs(pairs["x1"].corr(pairs["x1_real"])) < 0.2
    # What no simulation of mb, x1 and c alone would show: the fainter one has the larger errors.
    far = pairs[pairs["z"] > 0.4]
    assert (far["mb"] - far["mb_real"]).corr(np.log(far["x1_err"] / far["x1_err_real"])) > 0.3
    pd.testing.assert_frame_equal(made.rows, maker.make(schedule, 1)[0].rows)
    assert not np.array_equal(made["mb"][:50], maker.make(schedule, 2)[0]["mb"][:50])


def test_named_conditions_are_scaled_to_the_errors_of_the_table(folder, fitted, recorded):
    deep = survey_support.toy_survey(folder)
    for band in deep["samples"]["toy"]["bands"].values():
        band["depth"] += 1
    maker = validation.replicas(*fitted, CASE, Observed(conditions=Observing(**deep), source={}))
    schedule = maker.schedule(1)
    assert schedule["noise"].median() > 1.5 * recorded[1]["noise"].median()
    assert maker.make(schedule, 1)[2][0]["x1_err_ratio"] == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_each_supernova_of_a_dataset_of_light_curves_keeps_its_own_dates(folder, fitted, tmp_path):
    options = survey_support.toy_survey(folder, 400) | {"keep_light_curves": True}
    cw.simulate("survey", 1, out=tmp_path / "made", **options)
    files = {"light_curves": str(tmp_path / "made/toy/light_curves.csv")}
    files["calibration"] = str(folder / "filters")
    own = Photometry(
        surface=options["surface"], surveys={"a": files}, rest_wavelengths=(3500, 8000)
    )
    maker = validation.replicas(*fitted, CASE, Observed(conditions=None, source={}, photometry=own))
    schedule, table = maker.schedule(1), fitted[0]
    assert list(np.take(maker.choices["a"].logs.names, schedule["log"])) == list(table["name"])
    assert np.abs(schedule["t0"] - table["t0"]).median() < 2
    assert schedule["noise"].median() == pytest.approx(1, abs=0.1)


def test_scatter_that_the_errors_include_is_simulated_too(fitted, recorded):
    (table, _), (maker, plain) = fitted, recorded
    rows = table.rows.assign(mb_err=np.hypot(table["mb_err"], 0.5))
    wide = replace(maker, table=replace(table, rows=rows, errors_include=("intrinsic",)))
    made, _, (likeness,) = wide.make(wide.schedule(1), 1)
    assert likeness["mb_err_ratio"] == pytest.approx(1, abs=0.02)

    def scatter(one):
        rows = one.rows.query("z < 0.4").eval("mb + 0.14 * x1 - 3 * c - 5 * log10(z * (1 + z))")
        return rows.std()

    assert scatter(maker.make(plain, 1)[0]) < 0.25 and 0.4 < scatter(made) < 0.65


def with_one_systematic(fitted, shift):
    """The maker of replicas, if that source moves every mb, x1 and c so."""
    table, posterior = fitted
    derivatives = np.multiply.outer(shift, np.ones((len(table), 1)))
    table = replace(table, derivatives=derivatives, systematics=("zero point",))
    posterior = replace(
        posterior,
        draws={**posterior.draws, "systematic": np.zeros((*posterior.draws["M_B"].shape, 1))},
        coords={**posterior.coords, "source": ["zero point"]},
    )
    observed = Observed(conditions=None, source=table.origin["source"])
    return validation.replicas(table, posterior, CASE, observed)


def test_each_replica_has_its_own_systematics(fitted, recorded):
    (maker, schedule), moved = recorded, with_one_systematic(fitted, [0.5, 0, 0])
    shifts = moved.make(schedule, 1)[0]["mb"] - maker.make(schedule, 1)[0]["mb"]
    assert abs(np.median(shifts)) > 0.01 and np.ptp(shifts[shifts != 0]) < 1e-9


def test_a_replica_is_cut_after_its_systematics_have_moved_it(fitted, recorded):
    table, schedule, maker = fitted[0], recorded[1], with_one_systematic(fitted, [0, 0, 0.2])
    made = [maker.make(schedule, seed)[0] for seed in (1, 2)]
    assert np.ptp([one["c"].mean() for one in (table, *made)]) > 0.03
    assert all(Windows.of(table).passes(one.rows).all() for one in made)


def test_filters_that_cannot_see_the_supernovae_are_refused(fitted, recorded):
    table = replace(fitted[0], rows=fitted[0].rows.assign(z=3.0, z_hel=3.0))
    with pytest.raises(InputError, match=r"only 0 of the \d+ supernovae can be measured"):
        replace(recorded[0], table=table).schedule(1)
