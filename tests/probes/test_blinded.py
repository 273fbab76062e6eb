"""Blinding takes the supernovae, the probes and the calibrators to one and the same universe."""

import json
from dataclasses import replace

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from builders import distance_rows, table_of
from probes_support import bao_of, from_camb, write_bao

import candlewick as cw
from candlewick.analysis import figures
from candlewick.analysis import table as stage
from candlewick.cosmology.probes import CMB
from candlewick.data import bao, blinding, load
from candlewick.data.registry import BaoFiles
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare

FREE = ["omega_m", "w0", "wa"]
TRUE = bao_of((0.3, 0.7, -1, 0))
Z = np.geomspace(0.02, 1.5, 200)
EXACT = distance_rows(len(Z)).assign(mu=FlatLambdaCDM(70, 0.3).distmod(Z).value)


@pytest.fixture(autouse=True)
def cmb(monkeypatch):
    """That of the same universe as the other data."""
    angle = from_camb((0.3, 0.7, -1, 0))[1]["thetastar"] / 100
    monkeypatch.setattr(bao, "CMB", replace(CMB, values=np.array([angle, 0.02223, 0.1421])))
    return bao.CMB


def written(folder, secret):
    (folder / "key").write_bytes(secret)
    return str(folder / "key")


def blinded(folder, secret, probes):
    """By way of the file that the later jobs read."""
    moved = {"free": FREE, "spared": []}
    table = table_of(EXACT, "distances")
    stage.completed(table, written(folder, secret), moved, probes, {}, str).write(folder / "t.npz")
    return Table.read(folder / "t.npz")


def test_the_probes_become_what_camb_gives_for_the_hidden_universe(tmp_path, cmb):
    probes = [BaoFiles(**write_bao(tmp_path, TRUE)), "cmb"]
    table = blinded(tmp_path, b"a secret phrase", probes)
    m, w0, wa = np.add([0.3, -1, 0], list(blinding.offsets(b"a secret phrase", FREE).values()))
    assert bao.carried(table, probes[0]).values == pytest.approx(
        bao_of((m, 1 - m, w0, wa)).values, rel=2e-4
    )
    true, hidden = (
        from_camb(one)[1]["thetastar"] for one in ((0.3, 0.7, -1, 0), (m, 1 - m, w0, wa))
    )
    assert abs(hidden / true - 1) > 0.005
    assert bao.carried(table, "cmb").values / cmb.values == pytest.approx(
        [hidden / true, 1, 1], rel=2e-4
    )


@pytest.mark.parametrize("number", range(12))
def test_a_joint_fit_moves_by_the_offsets_and_fits_as_well_as_before(tmp_path, number):
    probes, secret = [BaoFiles(**write_bao(tmp_path, TRUE)), "cmb"], b"a phrase %d" % number
    options = Chi2(cosmology="flat_w0wa", probes=probes)
    before, after = (
        prepare(one, options).metrics
        for one in (table_of(EXACT, "distances"), blinded(tmp_path, secret, probes))
    )
    moves = blinding.offsets(secret, FREE)
    moves["wa"] *= -1 if moves["w0"] + moves["wa"] > 0.6 else 1
    for name, within in zip(FREE, (0.001, 0.005, 0.02), strict=True):
        moved = after["best_fit"][name] - before["best_fit"][name]
        assert moved == pytest.approx(moves[name], abs=within)
    assert after["chi2"] == pytest.approx(before["chi2"], abs=0.1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_result_holds_nothing_to_set_beside_the_published_probes(tmp_path):
    given = {"cosmology": "flat_w0wa", "probes": [write_bao(tmp_path, TRUE), "cmb"], "quiet": True}
    key, sampler = written(tmp_path, b"a secret phrase"), {"chains": 2, "max_extensions": 0}
    result = cw.fit(EXACT, "chi2", blinding_key=key, sampler=sampler, **given)
    metrics = result.summary["metrics"]
    assert metrics["probes"].keys() == {"credits", "chi2", "dof"}
    assert metrics["lcdm_delta_chi2"] > 1  # of data that are exactly those of LCDM
    assert f"{TRUE.values[0]:.4f}"[:-1] not in json.dumps(result.summary["metrics"])
    assert [one.name for one in figures.of(result)] == ["hubble", "corner", "w0_wa"]
    with pytest.raises(InputError, match="true `probes` would betray its offsets"):
        cw.fit(result.supernovae, "chi2", **given)


def test_h0_moves_by_an_offset_of_its_own(tmp_path):
    rows = EXACT.assign(calibrator_mu=EXACT["mu"].where(Z < 0.025), calibrator_mu_err=0.05)
    table = load.for_fit(cw.read(rows), "distances", {}, with_calibrators=True)
    moves = blinding.offsets(b"a secret phrase", ["omega_m", "H0"])
    hidden = blinding.blind(table, written(tmp_path, b"a secret phrase"), ["omega_m"], [])
    best = prepare(hidden, Chi2(calibrators=True)).metrics["best_fit"]
    assert abs(moves["H0"]) > 1 and best["H0"] == pytest.approx(70 + moves["H0"], abs=0.01)
    assert best["omega_m"] == pytest.approx(0.3 + moves["omega_m"], abs=1e-3)
    assert "so that omega_m, H0 come out wrong" in hidden.remarks[0]
