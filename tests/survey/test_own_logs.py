"""Dates and noise from a SIMLIB, from PHOT files or from light curves; truths from a HEAD file."""

import numpy as np
import pandas as pd
import pytest
import salt_support
import survey_support

import candlewick as cw
from candlewick.photometry.salt.options import Photometry
from candlewick.survey import conditions, observing, snana


@pytest.fixture
def logs_of(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "toy.simlib").write_bytes(text.encode(encoding))
        return snana.simlib(path)

    return read


@pytest.fixture
def own(folder, tmp_path):
    (tmp_path / "own.simlib").write_text(survey_support.simlib())
    files = {"simlib": tmp_path / "own.simlib", "calibration": folder / "filters"}
    return files | {"surface": folder / "salt3"}


def test_a_simlibs_noise_is_that_of_a_fit_to_the_pixels(logs_of):
    template = "TEMPLATE_ZPT: 33.5 33.5 33.5\nTEMPLATE_SKYSIG: 30 30 30\n"
    logs = logs_of(survey_support.simlib(psf="2.0 4.0 0.2", header=template))
    squared = np.add.outer(*[np.arange(-40.0, 41) ** 2] * 2)
    psf = np.exp(-squared / 8) + 0.2 * np.exp(-squared / 32)
    variance = 20**2 + (6 / 2) ** 2 + (30 / 10**0.4) ** 2  # of a pixel, in counts
    sky = (((psf / psf.sum()) ** 2).sum() / variance) ** -0.5 / 100
    first = logs.visits.iloc[0]
    assert list(first[["sky", "poisson", "floor"]]) == pytest.approx([sky, 0.005, 0.00921], 1e-3)
    assert logs.labels == ("g", "i", "r") and list(logs.patches["mw_ebv"]) == [0.03, 0.03]


@pytest.mark.parametrize(
    "form",
    [
        {"header": "PSF_UNIT: ARCSEC_FWHM\n", "psf": "1.17741 0 0"},
        {"header": "PSF_UNIT: NEA_PIXEL\n", "psf": "50.2655"},
        {"header": "PSF_UNIT: NEA_ARCSECSQ\n", "psf": "3.14159"},
        {"header": "SKYSIG_UNIT: ADU_PER_SQARCSEC\n", "sky": 80},
    ],
)
def test_every_unit_gives_the_same_noise(logs_of, form):
    plain = logs_of(survey_support.simlib()).visits
    saved = survey_support.simlib(**form).replace("\n", "\r\n").replace(" 99", "")
    pd.testing.assert_frame_equal(logs_of(saved, "utf-8-sig").visits, plain, rtol=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("6.0 20.0", "6.0 x", "line 11, column SKYSIG"),
        ("2.0 6.0", "0 6.0", "line 11, column GAIN.*above zero"),
        (" 0 0 32.5", " 32.5", "line 11: has 10 values, not 11"),
        ("S: 58000.0", "58000.0", "line 11.*Start it with S:"),
        ("NOBS: 90", "NOBS: 91", "LIBID 1 has only 90 observations"),
        ("FILTERS: gri", "PSF_UNIT: FWHM", "PSF_UNIT is FWHM. Use PIXEL_SIGMA"),
        ("FILTERS: gri", "TEMPLATE_ZPT: 33", "a value for each band"),
        ("S: ", "T: ", "no line that starts with S:"),
        ("LIBID: 1\nRA", "RA", "has no LIBID before it"),
    ],
)
def test_a_fault_in_a_simlib_is_named(logs_of, old, new, complaint):
    with pytest.raises(cw.InputError, match=complaint):
        logs_of(survey_support.simlib().replace(old, new))


def test_a_huge_simlib_is_refused(logs_of):
    with pytest.raises(cw.InputError, match="limit of 1,000,000 lines"):
        logs_of(survey_support.simlib() + "\n" * snana.MOST_LINES)


def test_a_simlibs_fields_become_samples(own):
    sample = {"size": 40, "z_range": [0.3, 0.35]}
    samples = {name: sample | {"fields": [name]} for name in "AB"}
    rows = cw.simulate("survey", samples=samples, **own).rows
    snr = rows.groupby("sample")["peak_snr"].median()
    assert snr["A"] / snr["B"] == pytest.approx(1.7, abs=0.3) and set(rows["mw_ebv"]) == {0.03}
    assert set(cw.simulate("survey", scale=0.01, **own)["sample"]) == {"survey"}
    with pytest.raises(cw.InputError, match=r"no log is in the field C. Use A, B"):
        cw.simulate("survey", samples={"deep": {"fields": ["C"]}}, **own)


def test_an_edited_simlib_is_read_again(own):
    options = own | {"samples": {"survey": {"size": 10, "z_range": [0.3, 0.31]}}}
    before = cw.simulate("survey", **options)["peak_snr"].mean()
    own["simlib"].write_text(survey_support.simlib(sky=50))
    assert cw.simulate("survey", **options)["peak_snr"].mean() < 0.7 * before


def test_light_curves_give_back_the_noise_that_made_them(simulate, folder, tmp_path):
    sample = {"size": 50, "z_range": [0.05, 0.2], "error_floor": 0.01}
    rows = simulate(sample=sample, keep_light_curves=True, out=tmp_path / "o").rows
    files = {"light_curves": str(tmp_path / "o/toy/light_curves.csv")}
    files["calibration"], surface = str(folder / "filters"), str(folder / "salt3")
    settings = Photometry(surface=surface, surveys={"a": files}, rest_wavelengths=(3500, 8000))
    own = conditions.of_photometry(settings)["a"]
    assert own.logs.names == list(rows["name"])
    assert own.logs.visits["floor"].median() == pytest.approx(0.01, rel=0.3)
    true = rows[["z", "mb", "x1", "c", "t0"]].assign(log=rows.index)
    again = observing.expected(true, own, np.random.default_rng(1))
    assert again["x1_err"].to_numpy() == pytest.approx(rows["x1_err"], rel=0.05)

    table = cw.simulate("survey", surface=surface, reading={"exclude_bands": ["z"]}, **files)
    assert len(table) == 50 and table["n_bands"].max() == 3
    assert np.abs(np.subtract.outer(table["z"], rows["z"].to_numpy())).min(axis=1).max() < 1e-9
    further = {"survey": {"size": 5, "z_range": [0.3, 0.4]}}
    assert cw.simulate("survey", surface=surface, samples=further, **files)["z"].min() > 0.3


def test_a_light_curve_that_gives_no_log_is_reported(folder, tmp_path):
    points = salt_support.long_table(salt_support.population(3))
    points.query("name != 'sn001x' or band == 'r'").to_csv(tmp_path / "a.csv", index=False)
    files = {"light_curves": tmp_path / "a.csv", "calibration": folder / "filters"}
    with pytest.warns(UserWarning, match="1 light curve of survey gave no dates and noise. sn001x"):
        cw.simulate("survey", surface=folder / "salt3", **files)


def test_truths_come_from_a_head_file(own, folder, tmp_path):
    head = survey_support.heads()
    path = survey_support.write_fits(tmp_path / "TOY_HEAD.FITS", head)
    near = survey_support.toy_survey(folder, size=20, z_range=[0.03, 0.06])["samples"]["toy"]
    samples = {"A": {"fields": ["A"]}, "B": {"fields": ["B"]}, "near": near}
    table = cw.simulate("survey", 5, heads=path, samples=samples, **own)
    rows, near = table.rows.query("sample != 'near'"), table.rows.query("sample == 'near'")
    at = rows["name"].astype(int).to_numpy()
    assert len(rows) > 55 and list(rows["sample"]) == list(np.array(["A", "B"])[at % 2])
    true = (head["SIM_SALT2mB"] + head["SIM_LENSDMU"])[at] - 0.12
    assert rows["sim_mb"].to_numpy() == pytest.approx(true, abs=2e-3)
    assert abs(((rows["mb"] - true) / rows["mb_err"]).mean()) < 0.5
    assert table.origin["truth"]["lensing"] == pytest.approx(0.04, abs=0.01)
    absolute = near["sim_mb"] - near["sim_mu"] + 0.15 * near["sim_x1"] - 3 * near["sim_c"]
    assert absolute.to_numpy() == pytest.approx(-19.42, abs=0.01)

    for change, complaint in [
        ({"omega_m": 0.4}, "State the cosmology"),
        ({"samples": {"A": {"fields": ["A"]}}}, "1 lies in no sample's `fields`"),
        ({"heads": own["simlib"]}, "not a whole FITS table"),
    ]:
        with pytest.raises(cw.InputError, match=complaint):
            cw.simulate("survey", **own | {"heads": path} | change)


def test_phot_files_give_each_fields_visits_and_the_noise_of_hosts(tmp_path):
    """Each of 24 light curves has 5 of its field's 8 nights. Bright hosts double the noise."""
    number = np.arange(24)
    host, starts = 10.0 * number, 5 * number + 1
    head = {"PTROBS_MIN": starts, "PTROBS_MAX": starts + 4, "HOSTGAL_SB_FLUXCAL_r": host}
    head |= {"RA": 30.0 * (number % 2), "DEC": 0.0, "MWEBV": 0.02}
    sky = np.repeat(np.where(host > 190, 6.0, 3.0), 5)
    phot = {"MJD": (58000.0 + np.add.outer(number // 2 % 4, np.arange(5))).ravel(), "BAND": "r"}
    phot |= {"FIELD": np.repeat(np.array(["A", "B"])[number % 2], 5), "SIM_MAGOBS": 22.5}
    phot |= {"FLUXCALERR": np.sqrt(sky**2 + 1), "ZEROPT": 32.5, "ZEROPT_ERR": 0.0, "GAIN": 1.0}
    survey_support.write_fits(tmp_path / "A_PHOT.FITS", phot)
    logs = snana.phot([survey_support.write_fits(tmp_path / "A_HEAD.FITS", head)])
    assert list(logs.patches["ra"]) == [0, 30] and len(logs.visits) == 16
    assert logs.visits["sky"].to_numpy() == pytest.approx(3)
    assert np.interp([50, 230], *logs.by_host) == pytest.approx([1, 2])
