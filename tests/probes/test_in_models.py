"""Probes in each model's Stan program, and the settings that name them."""

from dataclasses import replace

import numpy as np
import pytest
from builders import catalogue_rows, distance_rows, table_of, variables_at
from probes_support import bao_of, write_bao

import candlewick as cw
from candlewick import cosmology
from candlewick.cosmology.probes import CMB, Likelihood, probe_data
from candlewick.data import bao
from candlewick.data.registry import BaoFiles
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.models import registry
from candlewick.models.chi2.method import Chi2
from candlewick.pipeline.config import Config

TRUTH = (0.32, 0.68, -0.8, -0.7)


@pytest.fixture(scope="module")
def given():
    return bao_of(TRUTH)


@pytest.fixture
def mine(tmp_path, given):
    return write_bao(tmp_path, given)


@pytest.mark.parametrize(
    ("model", "name", "with_cmb"),
    [
        ("chi2", "w0wa", True),
        ("chi2", "flat_wcdm", False),
        ("tripp", "lcdm", True),
        ("unity", "flat_w0wa", True),
        ("unity_dust", "w0wa", True),
        ("beams", "wcdm", True),
    ],
)
def test_stan_adds_the_probes_likelihood(compiled, mine, given, model, name, with_cmb):
    method = registry.of_table(model)
    if method.data == "salt2":
        table = table_of(catalogue_rows(40))
    else:
        table = table_of(distance_rows().assign(p_ia=0.9), "distances")
    options = method.options(cosmology=name, probes=[mine, *["cmb"] * with_cmb])
    problem = method.prepare(table, options)
    both = compiled(model)(problem.data)
    alone = compiled(model)({**problem.data, **probe_data(None)})
    values = problem.initial_values(np.random.default_rng(0))
    free, variable = cosmology.FREE_PARAMETERS[name], problem.keep["omega_m"].partition("[")[0]
    found = variables_at(both, values, [variable])[variable]
    universe = cosmology.expand(dict(zip(free, found, strict=False)))
    expected = Likelihood.of([given, *[CMB] * with_cmb]).chi2(universe)
    gain = both.log_density(values)[0] - alone.log_density(values)[0]
    assert expected > 0.1 and -2 * gain == pytest.approx(expected, rel=1e-6)


def test_a_fit_finds_the_universe_of_its_probes(tmp_path, mine):
    rows, truth = distance_rows(), cosmology.named(np.array(TRUTH))
    rows = rows.assign(mu=cosmology.distance_modulus(rows["z"], truth), mu_err=0.02)
    rows["mu"] += 0.02 * (-1) ** np.arange(60)
    result = cw.fit(rows, "chi2", cosmology="flat_w0wa", probes=[mine], quiet=True)
    metrics = result.summary["metrics"]
    for name in ("omega_m", "w0", "wa"):
        error = result.summary["parameters"][name]["sd"]
        assert metrics["best_fit"][name] == pytest.approx(truth[name], abs=0.3 * error)
    assert metrics["dof"] == 60 + 11 - 5 and metrics["lcdm_sigma"] > 1
    assert "h_r_d" in result.summary["parameters"] and "H0" not in result.summary["parameters"]
    assert "probe_1_cov_file" in result.summary["provenance"]["inputs"]
    assert len(result.plot("lcdm_residuals").axes) == 4
    assert "sigma" in result.plot("w0_wa").axes[0].get_legend().get_texts()[0].get_text()


def test_the_cmb_tightens_a_tripp_fit_and_gives_h0():
    plain, joint = (
        cw.fit(catalogue_rows(60), "tripp", probes=probes, quiet=True) for probes in ([], "cmb")
    )
    before, after = plain.summary["parameters"], joint.summary["parameters"]
    assert after["omega_m"]["sd"] < 0.01 < before["omega_m"]["sd"]
    assert after["H0"]["mean"] == pytest.approx(67.2, abs=0.5)  # Planck's, in flat LCDM
    assert joint.summary["metrics"]["best_fit"]["omega_m"] == pytest.approx(0.316, abs=0.005)
    assert len(joint.plot("lcdm_residuals").axes) == 1
    assert "probes" not in plain.summary["metrics"] and "H0" not in before


def test_laplace_draws_of_beams_take_probes_too(mine):
    table, settings = cw.simulate("beams", size=600), {"method": "laplace", "quiet": True}
    result = cw.fit(table, "beams", cosmology="flat_wcdm", probes=[mine, "cmb"], **settings)
    metrics, parameters = result.summary["metrics"], result.summary["parameters"]
    assert metrics["method"] == "laplace" and parameters["H0"]["sd"] < 1
    # In one dimension, the gain in sigma is the distance of w from -1.
    pull = abs(parameters["w"]["mean"] + 1) / parameters["w"]["sd"]
    assert metrics["lcdm_sigma"] == pytest.approx(pull, abs=0.15)
    assert len(result.plot("lcdm_residuals").axes) == 4


def test_a_table_carries_its_probes_to_later_jobs(tmp_path, mine, given):
    table = bao.attach(table_of(distance_rows(), "distances"), [BaoFiles(**mine), "cmb"], {})
    table.write(tmp_path / "table.npz")
    (tmp_path / "mine.txt").unlink()
    carried = bao.carried(Table.read(tmp_path / "table.npz"), BaoFiles(**mine))
    assert carried.quantities == given.quantities
    assert carried.covariance == pytest.approx(given.covariance)


def read(**keys):
    return bao.carried(table_of(distance_rows(), "distances"), BaoFiles(**keys))


def test_the_other_forms_of_a_bao_file(tmp_path, given):
    inverse = write_bao(tmp_path, replace(given, covariance=np.linalg.inv(given.covariance)))
    found = read(measurements_file=inverse["measurements_file"], invcov_file=inverse["cov_file"])
    assert found.covariance == pytest.approx(given.covariance)
    with pytest.raises(InputError, match="its inverse as `invcov_file`"):
        read(**inverse)
    (path := tmp_path / "errors.txt").write_text("0.38 1512 25 DM_over_rs\n0.38 81.2 2 bao_Hz_rs\n")
    found = read(measurements_file=str(path), rs_fid=147.78)
    assert found.values == pytest.approx([1512 / 147.78, 81.2 * 147.78])
    assert np.sqrt(np.diag(found.covariance)) == pytest.approx([25 / 147.78, 2 * 147.78])


IN_MPC = "0.51 1977 27 DM_over_rs\n0.51 90.4 1.9 Hz_rs\n"


@pytest.mark.parametrize(
    ("text", "rs_fid", "cure"),
    [
        (IN_MPC, 1, "Give as `rs_fid`"),
        (IN_MPC, 1.02, "Give as `rs_fid`"),
        ("0.15 664 25 DV_over_rs\n", 1, "Give as `rs_fid`"),
        ("0.51 13.4 0.2 DM_over_rs\n", 147.78, "Remove `rs_fid`"),
        (f"{IN_MPC}0.7 17.4 0.2 DM_over_rs\n", 147.78, "z = 0.7 is 17.4.*each row's quantity"),
    ],
)
def test_bao_in_the_wrong_unit_is_refused(tmp_path, text, rs_fid, cure):
    (path := tmp_path / "bao.txt").write_text(text)
    with pytest.raises(InputError, match=cure):
        bao.attach(table_of(distance_rows(), "distances"), [bao_file(path, rs_fid)], {})


def bao_file(path, rs_fid):
    return BaoFiles(measurements_file=str(path), rs_fid=rs_fid)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("rs_fid", "is_wrong"), [(147.78, False), (125, True)])
def test_a_probe_that_does_not_fit_takes_the_blame(tmp_path, rs_fid, is_wrong):
    (path := tmp_path / "bao.txt").write_text(IN_MPC)
    given = ["cmb", bao_file(path, rs_fid).plain()]
    summary = cw.fit(distance_rows(), "chi2", probes=given, quiet=True).summary
    blamed = [one.split(":")[0] for one in summary["warnings"]]
    assert blamed == ["the probes do not fit"] * is_wrong
    # Planck's universe, which these measurements of BOSS agree with.
    assert (abs(summary["parameters"]["H0"]["mean"] - 67.4) < 1) != is_wrong


def test_a_probe_that_the_supernovae_contradict_is_a_disagreement():
    table = table_of(distance_rows(400, omega_m=0.6), "distances")
    (warning,) = registry.of_table("chi2").prepare(table, Chi2(probes=["cmb"])).remarks
    assert "disagree with the supernovae" in warning and "degrees of freedom" not in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 13.5 DM_over_rs\n", "has no errors"),
        ("z value quantity\n", "line 1: found 'z value quantity'"),
        ("0.5 13.5 0.1 DM_over_rs\n0.5 -1 0.1 DH_over_rs\n", "line 2"),
        ("0.5 0.45 0.04 f_sigma8\n", "'f_sigma8' is not a BAO distance"),
        ("# nothing\n", "is empty"),
    ],
)
def test_a_bad_bao_file_is_refused(tmp_path, text, message):
    (path := tmp_path / "bao.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read(measurements_file=str(path))


CHI2 = {"dataset": "pantheonplus_distances", "model": "chi2"}
JOINT = {"options": {"probes": ["desi_dr2"]}}
UNITY = {"dataset": "pantheonplus", "model": "unity"}


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        (
            CHI2 | JOINT | {"blinding_key": "key", "variants": {"v": {"cosmology": "flat_wcdm"}}},
            "give the main fit the widest cosmology",
        ),
        (UNITY | JOINT | {"ensemble": {}}, "the same in every survey"),
        (CHI2 | {"options": {"probes": ["cmb", "cmb"]}}, "listed twice"),
        (CHI2 | {"options": {"probes": ["planck"]}}, "'desi_dr2' or 'cmb'"),
        (UNITY | {"options": {"probes": "cmb", "distance_bins": 5}}, "binned distances have none"),
    ],
)
def test_settings_that_would_mislead_are_refused(analysis, message):
    with pytest.raises(InputError, match=message):
        Config.parse({"analyses": {"one": analysis}}, "config")


def test_an_overlay_needs_analyses_with_wa_and_drops_those_removed():
    def config(**analyses):
        overlays = {"plane": {"Title": {"A": "a", "B": "b"}}}
        return Config.parse({"analyses": analyses, "overlays": overlays}, "config")

    evolving = CHI2 | {"options": {"cosmology": "flat_w0wa"}}
    assert config(a=evolving, b=None).drawn() == {"plane": {"Title": {"A": "a"}}}
    assert config(a=None, b=None).drawn() == {}
    with pytest.raises(InputError, match="b does not fit wa"):
        config(a=evolving, b=CHI2)
    with pytest.raises(InputError, match="define b under"):
        config(a=evolving)
