"""What a default model does about the Milky Way, a missing redshift and other cameras' filters."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from nir.nir_support import curves_of, toy_passbands, true_templates

import candlewick as cw
from candlewick.analysis.setup import Keywords
from candlewick.cli import main
from candlewick.cli.fit import config_of
from candlewick.errors import InputError
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.ingest import Purpose, ingest
from candlewick.models.nir.model import ParameterLayout, Population, model_of
from candlewick.models.nir.options import GibbsSettings, Nir
from candlewick.models.nir.reading import for_training
from candlewick.models.nir.sample import Ingested, hubble_flow
from candlewick.models.nir.trained import Predictor, Trained, trained_on
from candlewick.pipeline import config_file
from candlewick.pipeline.config import Config

TOY = toy_passbands()
TOY = replace(TOY, vega=TOY.vega * [[1], [6e-10]])  # about as bright as the real star
Z, SD, NOISE = 0.05, 0.02, 0.01
PLAIN = {"outliers": False, "correlated_residuals": False, "fit_t_bmax": False, "shared_error": 0}
OPTIONS = Nir(bands={"J": {}}, error_floor=0, **PLAIN)
TEMPLATES, PHASES = true_templates(OPTIONS), np.array([-5.0, 0, 5, 10])
MU = hubble_flow(np.array([Z]), OPTIONS).item()
POPULATION = Population(np.array([[-18.2]]), np.array([[[SD**2]]]), np.zeros(1))
MODEL = Trained(
    Predictor(ParameterLayout(("J",), ()), TEMPLATES, None, POPULATION), OPTIONS, TOY, 1, True
)
J_PER_EBV = (3.1 * 0.574 - 0.527) * 1.22**-1.61  # CCM's Eq. 2, at 1.22 micron
BARE = np.hypot(SD, NOISE / 2)  # the error with no dust


def observed(true_ebv=0.0, name="a", camera="J_2MASS", **columns):
    """The average supernova at Z, free of noise, whose rest frame is that of 2MASS."""
    mag = MU - 18.2 + TEMPLATES["J"].curve(PHASES) + J_PER_EBV * true_ebv
    mag += TOY.k_correction(camera, "J_2MASS", Z, PHASES)
    rows = {"name": name, "mjd": 100 + PHASES * (1 + Z), "band": camera, "mag": mag}
    return pd.DataFrame(rows | {"mag_err": NOISE, "z_hel": Z, "t_bmax": 100} | columns)


@pytest.fixture
def predict(tmp_path):
    def of(rows, model=MODEL, **settings):
        model.write(tmp_path / "trained.npz")
        return cw.predict(rows, tmp_path, **settings).iloc[0]

    return of


def test_a_known_reddening_is_applied_with_its_error(predict):
    exact, loose = (predict(observed(0.3, mw_ebv=0.3, mw_ebv_err=error)) for error in (0, 0.05))
    assert (exact["mu"], loose["mu"]) == pytest.approx((MU, MU), abs=0.005)
    assert exact["mu_err"] == pytest.approx(BARE, rel=0.04)
    assert loose["mu_err"] == pytest.approx(np.hypot(BARE, 0.05 * J_PER_EBV), rel=0.04)


def test_an_unknown_reddening_is_taken_as_typical_and_widens_the_error(predict, capsys):
    found = predict(observed(0.05))
    assert found["mu"] == pytest.approx(MU, abs=0.005)
    assert found["mu_err"] == pytest.approx(np.hypot(BARE, 0.04 * J_PER_EBV), rel=0.04)
    assert "taken as 0.05 +- 0.04" in capsys.readouterr().err
    for clean in (predict(observed(), dereddened=True), predict(observed(mw_ebv=0))):
        assert (clean["mu"], clean["mu_err"]) == pytest.approx((MU, BARE), abs=0.002)


def test_a_model_without_the_correction_says_that_it_ignores_a_reddening(predict, capsys):
    paper = replace(MODEL, options=Nir(preset="paper", bands={"J": {}}))
    found = predict(observed(0.3, mw_ebv=0.3), paper)
    assert found["mu"] == pytest.approx(MU + 0.3 * J_PER_EBV, abs=0.005)
    assert "mw_ebv is not applied to a" in capsys.readouterr().err


def test_a_band_with_no_curve_is_dereddened_at_its_wavelength():
    options = Nir(bands={"F1": {"wavelength": 12200}}, k_correction=False)
    found = ingest(
        curves_of(observed(band="F1", mw_ebv=0.3)), options, TOY, Purpose(training=False)
    )
    assert list(found.photometry["milky_way"]) == pytest.approx([0.3 * J_PER_EBV] * 4, abs=1e-3)


def training_set(folder, parts, options=OPTIONS):
    found = ingest(curves_of(pd.concat(parts).assign(z=Z)), options, TOY)
    for_training(found, options).write(folder / "sample.npz")
    return Ingested.read(folder / "sample.npz")


def test_training_keeps_a_supernova_with_no_reddening_and_trusts_it_less(tmp_path):
    parts = [observed(0.05, name, mw_ebv=0.05) for name in "abc"] + [observed(0.05, "d")]
    model = model_of(training_set(tmp_path, parts).sample, TEMPLATES, OPTIONS)
    assert model.rough_psi()[:, 0] == pytest.approx([-18.2] * 4, abs=0.002)
    added = np.sqrt(model.mu_z_err[3] ** 2 - model.mu_z_err[0] ** 2)
    assert added == pytest.approx(0.04 * J_PER_EBV, rel=0.03)


def test_every_camera_is_converted_to_the_commonest_and_the_model_keeps_it(tmp_path, predict):
    parts = [observed(0, name, mw_ebv=0) for name in "abcd"] + [observed(0, "e", "J_RC1", mw_ebv=0)]
    apart = training_set(tmp_path, parts, OPTIONS.model_copy(update={"common_filter": False}))
    assert np.ptp(model_of(apart.sample, TEMPLATES, OPTIONS).rough_psi()) > 0.01
    prepared = training_set(tmp_path, parts)
    model = model_of(prepared.sample, TEMPLATES, OPTIONS)
    assert np.ptp(model.rough_psi()) < 1e-9
    posterior = run_gibbs(model, 1, GibbsSettings(warmup=20, draws=20, max_extensions=0))
    options = trained_on(prepared, TEMPLATES, posterior, OPTIONS, TOY, 1)[0].options
    assert predict(parts[-1], replace(MODEL, options=options))["mu"] == pytest.approx(MU, abs=0.002)
    with pytest.raises(InputError, match=r"filters\.J_2MASS.*cannot change"):
        predict(parts[-1], replace(MODEL, options=options), filters={"J_2MASS": "J_RC1"})


def test_a_light_curve_with_no_redshift_is_corrected_by_that_of_its_distance(predict):
    rows = observed(mw_ebv=0).drop(columns="z_hel")
    assert predict(rows)["mu"] == pytest.approx(MU, abs=0.01)
    with pytest.warns(UserWarning, match="poor fit"):
        assert abs(predict(rows.assign(z_hel=0))["mu"] - MU) > 0.05


@pytest.mark.parametrize("vpec, z", [("subtract", 0.04790), ("add", 0.05211), ("ignore", Z)])
def test_a_peculiar_velocity_moves_the_distance_and_nothing_else(vpec, z):
    curves = curves_of(pd.concat(observed(0, name, z=Z) for name in "abcd"))
    curves = replace(curves, metadata=curves.metadata.assign(vpec=[600, 0, np.nan, 0]))
    found = ingest(curves, OPTIONS.model_copy(update={"vpec": vpec}), TOY).metadata
    assert list(found["z"]) == pytest.approx([z, Z, Z, Z], abs=1e-5)
    assert set(found["z_hel"]) == {Z}


def test_ab_magnitudes_are_converted_and_another_system_is_refused(predict):
    rows = observed(mw_ebv=0)
    systems, offset = ["Vega", "AB", "ab", ""], TOY.bands["J_2MASS"].ab_offset
    mixed = rows.assign(magsys=systems, mag=rows["mag"] + offset * np.array([0, 1, 1, 0]))
    assert predict(mixed)[["mu", "n_points"]].tolist() == pytest.approx([MU, 4], abs=0.002)
    optical = rows.assign(band="B", magsys="BD17")
    assert predict(pd.concat([rows, optical]))["n_points"] == 4
    with pytest.raises(InputError, match=r"a: J_2MASS is on the system ST\. Write vega or ab"):
        predict(rows.assign(magsys="ST"))


def test_an_unknown_filter_is_named_and_can_be_mapped(tmp_path, predict, capsys):
    rows = observed(band="Jcam", mw_ebv=0)
    with pytest.raises(InputError, match=r"The filter Jcam is not known\. Set filters\.Jcam"):
        predict(pd.concat([rows.assign(band="B"), rows]))
    np.savetxt(curve := tmp_path / "curve.txt", TOY.curves["J_2MASS"].T)
    expected = predict(observed(mw_ebv=0))["mu"]
    for meaning in ("J_2MASS", "J2m", {"band": "J", "curve": curve}):
        assert predict(rows, filters={"Jcam": meaning})["mu"] == pytest.approx(expected)

    rows.rename(columns={"mjd": "when"}).to_csv(path := tmp_path / "new.csv", index=False)
    settings = ["--set", "filters.Jcam=J_2MASS", "--set", "columns.mjd=when"]
    assert main(["predict", str(path), "--trained", str(tmp_path), *settings]) == 0
    found = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert found["mu"][0] == pytest.approx(expected, abs=1e-4)


def test_an_unknown_filter_is_named_when_other_bands_give_a_distance(predict, capsys):
    predict(pd.concat([observed(mw_ebv=0), observed(band="Hcam", mw_ebv=0)]))
    assert "The filter Hcam is not known" in capsys.readouterr().err


def test_a_folders_lists_of_files_and_of_bad_epochs_are_obeyed(tmp_path, predict):
    (folder := tmp_path / "survey").mkdir()
    rows = observed(mw_ebv=0)
    rows.assign(mag=rows["mag"] + [0, 1, 0, 0]).to_csv(folder / "a.csv", index=False)
    (folder / "notes.txt").write_text("No light curve.")
    (folder / "survey.LIST").write_text("a.csv\n")
    (folder / "survey.IGNORE").write_text("IGNORE: a 100.0 J_2MASS\n")
    assert predict(folder)[["mu", "n_points"]].tolist() == pytest.approx([MU, 3], abs=0.002)


def test_fit_keeps_its_filters_in_the_model(tmp_path):
    settings = ["filters.Jcam=J_WFCAM", "filters.F1={band: H, curve: f1.txt}"]
    keywords = Keywords.of("nir", config_file.settings(settings))
    config = Config.parse(config_of(keywords, str(tmp_path)), "--set")
    assert list(config.analyses["fit"].options.filters) == ["Jcam", "F1"]
