"""Every form of light curve and calibration gives the same fits, and faults stop nothing."""

import gzip
import shutil

import numpy as np
import pandas as pd
import pytest
import salt_support
from astropy.table import Table

import candlewick as cw
from candlewick.photometry import curve_files, fitter, page
from candlewick.photometry.salt import records
from candlewick.photometry.source import Model

FITTED = ["t0", "mb", "x1", "c"]


def is_same(fits, nominal, rows=slice(None)):
    found, expected = (one.catalogue[FITTED].to_numpy() for one in (fits, nominal))
    return np.allclose(found, expected[rows], rtol=0, atol=[0.01, 3e-4, 3e-3, 3e-4])


@pytest.fixture
def folder(tmp_path, truths):
    (curves := tmp_path / "curves").mkdir()
    for truth in truths:
        text = salt_support.snana_text(truth, salt_support.observe(truth))
        (curves / f"{truth['name']}.dat").write_text(text)
    return curves


def test_the_truth_is_found_without_noise(nominal, truths):
    found, truth = nominal.catalogue, pd.DataFrame(truths)
    assert np.allclose(found[FITTED], truth[FITTED], rtol=0, atol=[0.02, 1e-3, 0.01, 1e-3])
    assert found["x0"].to_numpy() == pytest.approx(10 ** (0.4 * (10.635 - found["mb"])))
    assert found["first_phase"].to_numpy() == pytest.approx(-12.7, abs=0.02)
    assert list(found["n_bands"]) == [2, 2, 3, 3] and found["reliable"].all()


def test_snana_text_whose_peak_dates_are_wrong(salt, folder, nominal):
    fits = salt(folder)
    assert is_same(fits, nominal) and fits.catalogue["host_logmass"].notna().all()
    assert fits.summary["remarks"][0].startswith("sn000x.dat")  # without its folder


def test_a_list_and_an_ignore_file(salt, folder, truths, nominal):
    points = salt_support.observe(truths[0])
    points.loc[3, "flux"] *= 5
    (folder / "sn000x.dat").write_text(salt_support.snana_text(truths[0], points))
    (folder / "TOY.IGNORE").write_text(f"IGNORE: sn000x {points['mjd'][3]:.1f} g\n")
    (folder / "TOY.LIST").write_text("sn000x.dat\n#sn001x.dat\nsn002x.dat  # kept\n")
    fits = salt(folder)
    assert is_same(fits, nominal, [0, 2])
    assert "sn000x,all,listed in an IGNORE file,1" in (fits.folder / "unused.csv").read_text()


def test_snana_fits(salt, truths, nominal, tmp_path):
    parts = [salt_support.observe(truth) for truth in truths]
    gap = pd.DataFrame([{"mjd": -777.0, "band": "-", "flux": -777.0, "flux_err": -777.0}])
    photometry = pd.concat([one for part in parts for one in (part, gap)])
    photometry.columns = ["MJD", "BAND", "FLUXCAL", "FLUXCALERR"]
    Table.from_pandas(photometry.assign(ZEROPT=31.0)).write(tmp_path / "TOY_PHOT.FITS")
    head = pd.DataFrame(truths)[["name", "z", "z", "mw_ebv"]]
    head.columns = ["SNID", "REDSHIFT_HELIO", "REDSHIFT_FINAL", "MWEBV"]
    first = 1 + (len(parts[0]) + 1) * np.arange(4)
    head = head.assign(PTROBS_MIN=first, PTROBS_MAX=first + len(parts[0]) - 1, HOSTGAL_LOGMASS=-9.0)
    Table.from_pandas(head).write(tmp_path / "TOY_HEAD.FITS")
    assert is_same(salt(tmp_path), nominal)
    (tmp_path / "TOY_PHOT.FITS").unlink()
    with pytest.raises(cw.InputError, match=r"has no TOY_PHOT\.FITS beside it"):
        salt(tmp_path)


def test_sncosmo_text_and_magnitudes(salt, truths, exact, nominal, tmp_path):
    points = salt_support.observe(truths[1])
    points[["flux", "flux_err"]] /= 10
    points.columns = ["time", "band", "flux", "fluxerr"]
    rows = points.assign(zp=25.0, zpsys="ab").to_csv(sep=" ", index=False)
    (tmp_path / "a.dat").write_text(f"@z {truths[1]['z']}\n@mwebv {truths[1]['mw_ebv']}\n{rows}")
    with pytest.warns(UserWarning) as warned:
        assert is_same(salt(tmp_path / "a.dat"), nominal, [1])
    assert any("z_hel stands in for z" in str(one.message) for one in warned)
    mags = exact.eval("mag = zp - 2.5 * log10(flux)\nmag_err = 1.0857 * flux_err / flux")
    assert is_same(salt(mags.drop(columns=["flux", "flux_err", "zp"])), nominal)


def test_standards_from_a_kcor_file_or_from_curves(salt, toy, exact, nominal, tmp_path):
    labels = list(salt_support.FILTERS)
    in_ab = [salt_support.ab_magnitude_of_star(band) for band in labels]
    kcor = salt_support.write_kcor(tmp_path / "star.fits", "BD17", in_ab)
    assert is_same(salt(exact, calibration=kcor), nominal)
    kcor = salt_support.write_kcor(tmp_path / "ab.fits", "AB", [0.1] * 4)
    assert is_same(salt(exact.assign(zp=27.6), calibration=kcor), nominal)
    wavelength = np.arange(3000.0, 10_000, 10)
    np.savetxt(star := tmp_path / "star.txt", np.c_[wavelength, salt_support.star(wavelength)])
    filters = {
        band: {"curve": toy / f"filters/{band}.dat", "standard": star, "magnitude": magnitude}
        for band, magnitude in zip(labels, in_ab, strict=True)
    }
    assert is_same(salt(exact, calibration=filters), nominal)
    with pytest.raises(
        cw.InputError, match="band g is on the system ab, and its calibration is not"
    ):
        salt(exact.assign(zpsys="AB"), calibration=filters)


def test_a_gzipped_surface_and_one_that_lacks_a_file(salt, toy, exact, nominal, tmp_path):
    for path in (toy / "salt2").glob("*.dat"):
        (tmp_path / f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
    shutil.copy(toy / "salt2/SALT2.INFO", tmp_path)
    assert is_same(salt(exact, surface=tmp_path), nominal)
    (tmp_path / "salt2_template_1.dat.gz").unlink()
    with pytest.raises(cw.InputError, match=r"has no salt2_template_1\.dat"):
        salt(exact, surface=tmp_path)


def test_failures_are_listed_and_stop_nothing(salt, folder, truths, nominal):
    points = salt_support.observe(truths[0])
    faults = {
        "dark": (points.assign(flux=-1.0), "no flux is above zero"),
        "one_band": (points.query("band == 'g'"), "fewer than two bands"),
        "one_night": (points.query("mjd == mjd.min()"), "fewer than 5 points"),
        "<b>labels": (points.assign(band=points["band"] + "x"), "The filter gx is not known"),
    }
    for number, (name, (own, _)) in enumerate(faults.items()):
        text = salt_support.snana_text(truths[0] | {"name": name}, own)
        (folder / f"x{number}.dat").write_text(text)
    (folder / "y.dat").write_text(
        salt_support.snana_text(truths[0] | {"name": "y", "z": -9}, points)
    )
    (folder / "z.dat").write_text("SNID: z\nVARLIST: MJD FLT FLUXCAL FLUXCALERR\nOBS: 1 g x 1\n")
    with pytest.warns(UserWarning) as warned:
        fits = salt(folder)
    assert any("no fit for 6 light curves" in str(one.message) for one in warned)
    reasons = fits.failed.set_index("name")["reason"]
    assert is_same(fits, nominal) and all(why in reasons[k] for k, (_, why) in faults.items())
    assert "no redshift" in reasons["y"] and "z.dat, line 3, column FLUXCAL" in reasons["z.dat"]
    assert "<b>labels" not in (fits.folder / "light_curves.html").read_text("utf-8")


def test_unreliable_fits_lead_the_page_and_are_not_fitted(salt, exact, monkeypatch):
    late = exact[(exact["name"] != "sn002x") | (exact.groupby(["name", "band"]).cumcount() > 4)]
    monkeypatch.setattr(page, "_MOST_PANELS", 1)
    fits = salt(late)
    assert list(fits.catalogue["failed_cut"]) == ["", "", "first_phase < 5", ""]
    assert list(fits.catalogue["reliable"]) == [1, 1, 0, 1] and len(fits.table) == 3
    shown = (fits.folder / "light_curves.html").read_text("utf-8")
    assert shown.count("<svg") == 1 and "<b>sn002x</b>" in shown
    other = salt(late, quality={"first_phase": {}, "n_bands": {"min": 2}}).catalogue
    assert list(other["failed_cut"]) == ["n_bands > 2", "n_bands > 2", "", ""]


@pytest.mark.parametrize(
    ("settings", "column", "direction"),
    [
        ({"phases": (-10, 30)}, "n_points", -1),
        ({"exclude_bands": ["r"]}, "n_bands", -1),
        ({"rest_wavelengths": (4000, 7000)}, "n_bands", -1),
        ({"added_error": 0.1}, "x1_err", 1),
        ({"metadata": {"name": ["sn003x"], "mw_ebv": [0.5]}}, "c", -1),
    ],
)
def test_settings_have_their_effect(salt, exact, nominal, settings, column, direction):
    settings = {k: pd.DataFrame(v) if k == "metadata" else v for k, v in settings.items()}
    found = salt(exact.query("name == 'sn003x'"), **settings).catalogue[column][0]
    assert direction * (found - nominal.catalogue[column][3]) > 0.01


def test_keys_of_the_header(salt, truths, nominal, tmp_path):
    clean = salt_support.observe(truths[0] | {"mw_ebv": 0})
    text = salt_support.snana_text(truths[0], clean, "MWEBV_APPLYFLAG: 1\nRA: 168\nDEC: -7\n")
    text = text.replace("REDSHIFT_FINAL", "#").replace("TOY", "TOY(deep)")
    (tmp_path / "a.dat").write_text(text.replace("HOSTGAL_LOGMASS:", "HOSTGAL_LOGMASS: -1 #"))
    (tmp_path / "b.dat").write_text(salt_support.snana_text(truths[1], clean))
    fits = salt(tmp_path, subsurvey="deep")
    assert is_same(fits, nominal, [0]) and "host_logmass" not in fits.catalogue
    assert fits.catalogue["z"][0] == pytest.approx(1.02 / (1 - 370 / 299_792) - 1, abs=1e-6)


def test_one_band_may_have_an_unnamed_value_if_nvar_agrees(tmp_path):
    text = "SNID: a\nVARLIST: MJD FLT FLUXCAL FLUXCALERR\nOBS: 1 g 9 1 25\nOBS: 1 r 8 1\n"
    (path := tmp_path / "a.dat").write_text(f"NVAR: 4\n{text}")
    assert list(curve_files.read(path, optical=True).points["flux"]) == [9, 8]
    for refused in (text, f"NVAR: 4\n{text}OBS: 2 g 7 1\n"):
        path.write_text(refused)
        with pytest.raises(cw.InputError, match="has 5 values, not 4"):
            curve_files.read(path)


def test_only_what_changed_is_fitted_again(salt, exact, nominal, tmp_path, monkeypatch):
    fitted, fit = [], records.Fitter.fit
    monkeypatch.setattr(
        records.Fitter, "fit", lambda f, one, scanned: fitted.append(one.name) or fit(f, one)
    )
    filters = salt_support.write_filters(tmp_path / "filters")

    def refitted(points, **settings):
        fitted.clear()
        salt(points, calibration=filters, out=tmp_path / "out", **settings)
        return fitted

    assert len(refitted(exact.query("name != 'sn001x'"))) == 3
    assert refitted(exact, zero_point_error=0.1) == ["sn001x"]
    assert (tmp_path / "out/catalogue.csv").read_text() == (
        nominal.folder / "catalogue.csv"
    ).read_text()
    assert refitted(exact.assign(mw_ebv=exact["mw_ebv"].where(exact["z"] < 0.5, 0.2))) == ["sn003x"]
    np.savetxt(filters / "g.dat", salt_support.transmission("g").T + np.array([1, 0]))
    assert len(refitted(exact)) == len(refitted(exact, added_error=0.01)) == 4


def test_a_fit_settles_where_the_errors_of_the_model_jump(salt, truths, nominal, monkeypatch):
    """A stray point is trusted while the fit ignores it, and distrusted once the fit follows it."""
    points, plain = salt_support.long_table(truths[:1]), Model.spread
    points.loc[1, "flux"] *= 1.5
    stray = points["flux"][1]

    def jumping(model, parameters, used):
        has_followed = parameters[0] < truths[0]["t0"] - 0.1
        spread = plain(model, parameters, used)
        spread[0] += has_followed * 1e3 * stray * np.isclose(used.flux, stray)
        return spread

    assert not is_same(salt(points), nominal, [0])
    monkeypatch.setattr(Model, "spread", jumping)
    assert is_same(salt(points), nominal, [0])


def test_other_dates_of_maximum_are_tried_if_the_rise_is_unseen(salt, truths, monkeypatch):
    """The first guess takes three early nights for the tail of a red supernova."""
    truth = truths[0] | {"z": 0.05, "x1": -2, "c": 0, "mw_ebv": 0}
    mjd = truth["t0"] + 1.05 * np.array([-12, -11, -10.5])
    flux = np.concatenate([salt_support.fluxes(truth, mjd, band) for band in "gr"])
    points = pd.DataFrame({"mjd": np.tile(mjd, 2), "band": list("gggrrr"), "flux": flux})
    points = points.assign(flux_err=0.03 * flux.max(), zp=27.5, name="a", z=0.05, mw_ebv=0)
    found = salt(points).catalogue
    assert abs(found["t0"][0] - truth["t0"]) < 0.5 and found["n_solutions"][0] == 1

    monkeypatch.setattr(fitter, "_CONTENDER", np.inf)
    fits = salt(points, quality={"t0_err": {}, "n_solutions": {"max": 2}})
    assert "the errors of a allow for a second date of maximum" in fits.summary["remarks"]
    assert fits.catalogue["n_solutions"][0] > 1 and not fits.catalogue["reliable"][0]
    assert "fits nearly as well</div>" in (fits.folder / "light_curves.html").read_text("utf-8")

    monkeypatch.setattr(fitter, "_OTHER_STARTS", ())
    assert salt(points).catalogue["t0"][0] < truth["t0"] - 20


def test_a_folder_of_filters_as_people_keep_it(salt, exact, nominal, tmp_path):
    with pytest.raises(cw.InputError, match="has no filter curves"):
        salt(exact, calibration=tmp_path)
    (tmp_path / "README.md").write_text("Measured in the dome.\n")
    for band, separator in zip(salt_support.FILTERS, [",", ", ", "\t", " "], strict=True):
        rows = salt_support.transmission(band).T
        header = f"# {band}, new\nwavelength{separator}throughput"
        np.savetxt(tmp_path / f"{band}.csv", rows, delimiter=separator, header=header, comments="")
    fits = salt(exact, calibration=tmp_path, exclude_bands=["G"])
    assert is_same(fits, nominal)
    assert "all: exclude_bands names G, which no light curve has" in fits.summary["remarks"]
    (tmp_path / "g.csv").write_text("4000,5 0,1\n4100,5 0,9\n")
    with pytest.raises(cw.InputError, match=r"g\.csv: give 2 columns of numbers"):
        salt(exact, calibration=tmp_path)


def test_errors_allow_for_a_second_solution():
    """Against draws from the two solutions, each as often as its probability."""
    rng, covariances = np.random.default_rng(1), (np.eye(4), np.diag([4.0, 1, 1, 1]))
    places = np.zeros(4), np.array([8.0, 1, -2, 0])
    handicaps = np.array([0, 2 * np.log(6)])  # the second is a third as probable
    found = fitter.mean_squared_miss(np.array(places), np.array(covariances), handicaps)
    draws = map(rng.multivariate_normal, places, covariances, (30_000, 10_000))
    misses = np.concatenate(list(draws))
    assert found == pytest.approx(misses.T @ misses / len(misses), rel=0.03, abs=0.03)
