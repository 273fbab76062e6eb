"""Probes through the workflow, and on the public data."""

import pytest
from miniature import Miniature
from probes_support import bao_of, write_bao

import candlewick as cw

pytestmark = pytest.mark.slow


def test_the_rules_draw_an_overlay_and_follow_a_bao_file(tmp_path):
    workflow, mine = Miniature(tmp_path), write_bao(tmp_path, bao_of())
    options = {"cosmology": "flat_w0wa", "probes": [mine, "cmb"]}
    config = {
        "analyses": {"joint": {"dataset": "public", "model": "chi2", "options": options}},
        "overlays": {"plane": {"<Costs $1>": {"Mine": "joint"}}},
    }
    workflow.run("results/report.html", **config)
    assert (workflow.results / "_overlays" / "plane.pdf").is_file()
    page = (workflow.results / "report.html").read_text()
    assert 'alt="plane figure"' in page and "Compressed CMB" in page
    assert workflow.summary("joint")["parameters"]["omega_m"]["sd"] < 0.03
    write_bao(tmp_path, bao_of((0.33, 0.67, -1, 0)))
    assert "table joint" in workflow.jobs("results/report.html", **config)


def test_pantheonplus_with_desi_and_the_cmb():
    """The references are from least squares on CAMB's background, and from DESI."""
    table, cuts = cw.dataset("pantheonplus_distances"), {"z": {"min": 0.01}}
    joint, plain = (
        cw.fit(table, "chi2", cuts=cuts, quiet=True, **settings).summary["metrics"]
        for settings in (
            {"cosmology": "flat_w0wa", "probes": ["desi_dr2", "cmb"]},
            {"probes": ["desi_dr2"]},
        )
    )
    assert joint["best_fit"]["w0"] == pytest.approx(-0.853, abs=0.015)
    assert joint["lcdm_sigma"] == pytest.approx(2.28, abs=0.1)
    alone = plain["probes"]["alone_in_lcdm"]
    assert (alone["omega_m"], alone["omega_m_err"]) == pytest.approx((0.2975, 0.0086), abs=3e-4)


def test_h0_from_pantheonplus():
    """Least squares on the same files gives 73.55 +- 1.01."""
    table, cuts = cw.dataset("pantheonplus_distances"), {"z": {"min": 0.01}}
    summary = cw.fit(table, "chi2", cuts=cuts, calibrators=True, quiet=True).summary
    assert summary["metrics"]["best_fit"]["H0"] == pytest.approx(73.55, abs=0.05)
    assert summary["parameters"]["H0"]["sd"] == pytest.approx(1.01, rel=0.1)
    assert summary["n_supernovae"] == 1657
