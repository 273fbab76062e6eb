"""Models, filters and surveys as users give them; flags; the command and the rule."""

import bayesn_support
import numpy as np
import pandas as pd
import pytest
import yaml
from bayesn_support import PHASES, PS1
from miniature import Miniature

import candlewick as cw
from candlewick import cli
from candlewick.api import bayesn as api
from candlewick.photometry.bayesn import released, spectrum
from candlewick.photometry.bayesn.options import Trained


def fit(points, trained="T21", **settings):
    return cw.bayesn(points, trained, quiet=True, **{"filters": PS1} | settings)


@pytest.fixture(scope="module")
def points():
    return bayesn_support.long_table(4)


@pytest.fixture(scope="module")
def nominal(points):
    return fit(points)


def test_the_command(points, nominal, tmp_path, capsys):
    points.to_csv(tmp_path / "all.csv", index=False)
    words = f"bayesn {tmp_path}/all.csv --out {tmp_path}/out --trained".split()
    assert cli.main([*words, "T22"]) == 1 and "or M20, T21, W22, G25" in capsys.readouterr().err
    assert cli.main([*words, "T21"]) == 1 and "filters={g: NAME}" in capsys.readouterr().err
    assert cli.main([*words, "T21", "--set", f"filters={PS1}"]) == 0
    assert "4 light curves fitted: 4 reliable" in capsys.readouterr().err
    rows = pd.read_csv(tmp_path / "out" / "distances.csv")
    expected = "name z mu mu_err av av_err theta theta_err t0 chi2_dof pareto_k reliable"
    assert list(rows)[:12] == expected.split()
    assert rows["mu"].to_numpy() == pytest.approx(nominal.distances["mu"], abs=1e-6)


def test_several_processes_give_the_same_fits(points, nominal, monkeypatch):
    monkeypatch.setattr(api, "_WORTH_A_PROCESS", 2)
    pd.testing.assert_frame_equal(fit(points, cores=2).distances, nominal.distances)


def test_a_photometric_redshift_is_refused(points):
    with pytest.raises(cw.InputError, match="its redshift is photometric"):
        fit(points.assign(z_err=0.03))


def test_a_model_and_filters_of_ones_own(points, nominal, tmp_path):
    given = yaml.safe_load(released.model_file("T21").read_text())
    (tmp_path / "BAYESN.YAML").write_text(yaml.safe_dump(given | {"M0": -19.0}))
    (tmp_path / "filters").mkdir()
    for label, name in PS1.items():
        np.savetxt(tmp_path / "filters" / f"{label}.dat", released.band(name).curve.T)
    rows = fit(points, tmp_path, filters={}, calibration=tmp_path / "filters").distances
    assert rows["mu"].to_numpy() == pytest.approx(nominal.distances["mu"] - 0.5, abs=0.002)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"W1": [[0.0]]}, "give W1 6 rows of 6 numbers"),
        ({"TAU_KNOTS": [0, 20, 10]}, "give TAU_KNOTS three or more rising"),
        ({"TAUA": -1}, "give TAUA one number, from 0.001"),
        ({"RV": None}, "give RV one number"),
    ],
)
def test_a_damaged_model_is_refused(points, tmp_path, change, message):
    given = yaml.safe_load(released.model_file("T21").read_text())
    (tmp_path / "BAYESN.YAML").write_text(yaml.safe_dump(given | change))
    with pytest.raises(cw.InputError, match=f"BAYESN.YAML: {message}"):
        fit(points, tmp_path)


def test_settings_have_their_effects(points, nominal):
    usual, dustiest = nominal.distances, nominal.distances["av"].idxmax()
    assert fit(points, rv=4).distances["mu"][dustiest] < usual["mu"][dustiest] - 0.02
    assert fit(points, rv_sd=1).distances["av_err"][dustiest] > 1.1 * usual["av_err"][dustiest]
    assert (fit(points, added_error=0.1).distances["theta_err"] > 1.5 * usual["theta_err"]).all()
    assert (fit(points, exclude_bands=["z"]).distances["n_bands"] == 3).all()
    assert (fit(points, discovery_band="g").distances["peak_per_av"] > 1.1).all()
    assert (usual["peak_per_av"] < 0.9).all()


@pytest.mark.filterwarnings("ignore:.*cannot be trusted")
def test_a_bare_letter_is_the_authors_filter_only_among_their_names(points):
    theirs = points[points["band"] != "i"].replace({"band": PS1 | {"r": "R"}})
    assert "the filters are R, g_PS1, z_PS1" in fit(theirs, filters={}).summary["remarks"]
    mixed = points.replace({"band": {"g": "V"}})
    with pytest.raises(cw.InputError, match="The filter V may be any of V, V_CSP"):
        fit(mixed, exclude_bands=["z"], filters={"r": "r_PS1", "i": "i_PS1"})


def test_bands_that_a_model_was_not_trained_on_are_left_out(points, tmp_path):
    names, model = ["u_CSP", "B_CSP", "g_CSP", "V_CSP"], spectrum.read("M20")
    one, band = points[points["name"] == "sn0"], np.repeat(np.arange(4), len(PHASES))
    fluxes = spectrum.Fluxes(model, list(map(released.band, names)), 0.02, 0.05)
    [flux] = fluxes(np.r_[0.1, 35, np.zeros(model.size - 2)][None], np.tile(PHASES, 4), band)
    one = one.assign(band=np.array(names)[band], flux=flux, flux_err=0.05 * flux)
    cases = ("M20", {}), ("W22", {}), ("M20", {"all_bands": True})
    assert [fit(one, name, **keys).distances["n_bands"][0] for name, keys in cases] == [2, 3, 4]
    fit(one, out=tmp_path)
    unused = pd.read_csv(tmp_path / "unused.csv")
    assert unused["reason"][0].startswith("band u_CSP reaches beyond 3500")


def test_bad_fits_are_marked_and_drawn_first(points):
    points = points.replace({"name": {"sn2": "<b>odd"}})
    spoilt = (points["name"] == "<b>odd") & (points["band"] == "r") & (points.index % 2 == 0)
    lost = (points["name"] == "sn3") & (points["band"] != "g")
    points = points.assign(flux=points["flux"] * np.where(spoilt, 0.6, 1))[~lost]
    with pytest.warns(UserWarning, match="2 fits cannot be trusted"):
        fits = fit(points)
    assert list(fits.distances["failed_cut"]) == ["", "", "chi2_dof < 10", "n_bands > 1"]
    page = (fits.folder / "light_curves.html").read_text("utf-8")
    assert page.index("<b>&lt;b&gt;odd</b>") < page.index("<b>sn0</b>")
    assert list(fits.table["name"]) == ["sn0", "sn1"]


def test_two_surveys_of_one_supernova_are_fitted_together(points, nominal, tmp_path):
    is_blue = points["band"].isin(["g", "r"])
    other = points[points["name"] == "sn3"].assign(name="sn0")
    surveys = {}
    for name, own in {"a": points[is_blue], "b": points[~is_blue], "c": other}.items():
        own.to_csv(tmp_path / f"{name}.csv", index=False)
        surveys[name] = {"light_curves": str(tmp_path / f"{name}.csv"), "filters": PS1}
    made = api.distances.outputs(Trained(trained="T21", surveys=surveys), {})
    rows, expected = made["distances.csv"], nominal.distances["mu"][[0, 1, 2, 3, 3]]
    assert list(rows["name"]) == ["sn0", "sn1", "sn2", "sn3", "sn0_c"]
    assert rows["mu"].to_numpy() == pytest.approx(expected, abs=0.002)
    assert {"zero_point:a:g_PS1", "zero_point:b:z_PS1"} < set(made["systematics.csv"]["systematic"])


def test_the_table_carries_the_systematics_into_its_covariance(nominal):
    shifts = nominal.systematics.pivot(index="name", columns="systematic", values="d_mu").to_numpy()
    expected = np.diag(nominal.distances["mu_err"] ** 2) + shifts @ shifts.T
    assert nominal.table.covariance == pytest.approx(expected)


@pytest.mark.slow
def test_the_rule(points, nominal, tmp_path):
    workflow = Miniature(tmp_path)
    points.to_csv(tmp_path / "all.csv", index=False)
    dataset = {"trained": "T21", "surveys": {"all": {"light_curves": "all.csv", "filters": PS1}}}
    analysis = {"dataset": "ours", "model": "chi2"}
    workflow.config = {"datasets": {"ours": dataset}, "analyses": {"ours": analysis}}
    workflow.run("bayesn", "results/_work/fits/ours/table.npz")
    table = cw.Table.read(workflow.results / "_work/fits/ours/table.npz")
    assert table.covariance == pytest.approx(nominal.table.covariance, rel=1e-3)
    assert "_bayesn/ours/light_curves.html" in table.remarks[0]
    with workflow.edited("all.csv"):
        assert workflow.jobs("bayesn") == {"bayesn_fit ours", "bayesn"}
