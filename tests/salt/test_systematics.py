"""Derivatives against refits, and alternative surfaces and calibrations."""

import numpy as np
import pandas as pd
import pytest
import salt_support

import candlewick as cw

FITTED = ["mb", "x1", "c"]


@pytest.fixture(scope="module")
def mean(truths, exact):
    """The same observations, of supernovae with x1 = c = 0."""
    points = salt_support.long_table([one | {"x1": 0, "c": 0} for one in truths])
    return points.assign(flux_err=exact["flux_err"])


def shifts(fits, label):
    own = fits.systematics.query("systematic == @label").set_index("name")
    return own[["d_mb", "d_x1", "d_c"]].reindex(fits.catalogue["name"], fill_value=0).to_numpy()


def change(after, before):
    return (after.catalogue[FITTED] - before.catalogue[FITTED]).to_numpy()


def is_close(found, expected):
    """Within 3% of the largest shift, and the precision of two fits."""
    assert np.abs(expected).max() > 1e-3
    return (np.abs(found - expected) <= 0.03 * np.abs(expected).max() + [1e-4, 2e-3, 1e-4]).all()


def test_a_zero_point_error_moves_the_fits_as_predicted(salt, exact, nominal):
    fainter = exact.assign(zp=exact["zp"] + 0.01 * (exact["band"] == "r"))
    assert is_close(change(salt(fainter), nominal), shifts(nominal, "zero_point:all:r"))


def test_a_filter_that_moves(salt, exact, nominal, tmp_path):
    filters = salt_support.write_filters(tmp_path / "filters")
    np.savetxt(filters / "g.dat", salt_support.transmission("g").T + np.array([10, 0]))
    moved = salt(exact, calibration=filters)
    assert is_close(change(moved, nominal), shifts(nominal, "wavelength:all:g"))


def test_more_milky_way_dust(salt, exact, nominal):
    assert is_close(change(salt(exact, mw_ebv_scale=1.05), nominal), shifts(nominal, "mw_ebv"))
    doubled = salt(exact, mw_scale_error=0.1, mw_ebv_error=1)
    assert is_close(shifts(doubled, "mw_ebv"), 2 * shifts(nominal, "mw_ebv"))
    assert (doubled.catalogue["mb_err"] > 1.2 * nominal.catalogue["mb_err"]).all()


def test_each_band_may_have_its_own_error(salt, exact, nominal):
    errors = {"g": 0.02, "r": 0, "i": 0, "z": 0}
    groups = {"Calibration": ["zero_*"]}
    fits = salt(exact, zero_point_error=errors, wavelength_error=0, systematic_groups=groups)
    assert fits.table.systematic_groups == groups
    assert set(fits.table.systematics) == {"zero_point:all:g", "mw_ebv"}
    assert shifts(fits, "zero_point:all:g") == pytest.approx(
        2 * shifts(nominal, "zero_point:all:g")
    )
    with pytest.raises(cw.InputError, match="zero_point_error: has no value for the band r"):
        salt(exact, zero_point_error={"g": 0.02})


def test_an_alternative_surface_is_a_refit_of_the_mean_supernova(salt, exact, mean, tmp_path):
    other = salt_support.write_surface(tmp_path / "other", tilt=0.05)
    fits = salt(exact, alternatives={"tilted": {"surface": other, "scale": 0.5}})
    assert is_close(shifts(fits, "tilted"), 0.5 * change(salt(mean, surface=other), salt(mean)))


def test_a_surface_that_only_rescales_x1_is_no_systematic(salt, exact, nominal, tmp_path):
    """It changes no distance, but a model could gain likelihood from it by shrinking the data."""
    other = salt_support.write_surface(tmp_path / "other")
    grid = np.loadtxt(other / "salt2_template_1.dat")
    np.savetxt(other / "salt2_template_1.dat", grid * [1, 1, 1.25])
    refitted = salt(exact, surface=other).catalogue["x1"]
    assert list(refitted) == pytest.approx(list(nominal.catalogue["x1"] / 1.25), abs=0.005)
    fits = salt(exact, alternatives={"rescaled": {"surface": other}})
    assert np.abs(shifts(fits, "rescaled")).max() < 1e-3


def test_fit_options_and_the_shifts_of_a_surface(salt, mean, tmp_path):
    """MAGOBS_SHIFT_ZP moves the data and MAGSHIFT the standard, so that their signs differ."""
    info = "MAGSHIFT: TOY r 0.01\nWAVESHIFT: TOY g 10\nMAGSHIFT: OTHER g 0.5\n"
    salt_support.write_surface(tmp_path / "first")
    salt_support.write_surface(tmp_path / "second", info=info)
    (tmp_path / "all.fitopts").write_text(
        "TOY:\n  data: 0.5 MAGOBS_SHIFT_ZP 'r 0.01'\n     FILTER_LAMSHIFT 'g 10'\n"
        "  trained: 1 FITMODEL_NAME '$MODELS/second'\n  beyond_us: 1 KCOR_FILE other.fits\n"
    )
    given = {"surface": tmp_path / "first", "fitopts": tmp_path / "all.fitopts"}
    kcor = salt_support.write_kcor(tmp_path / "kcor.fits")
    given |= {"calibration": kcor}
    with pytest.raises(cw.InputError, match=r"has no section ALL\. Set fitopts_section .* TOY"):
        salt(mean, **given)
    with pytest.raises(cw.InputError, match=r"needs KCOR_FILE.* alternatives\.beyond_us\.scale=0"):
        salt(mean, fitopts_section="TOY", **given)
    fits = salt(mean, fitopts_section="TOY", **given, **{"alternatives.beyond_us.scale": 0})
    assert "beyond_us" not in fits.table.systematics
    fainter, redder = shifts(fits, "zero_point:all:r"), shifts(fits, "wavelength:all:g")
    assert is_close(shifts(fits, "data"), 0.5 * (fainter + redder))
    assert is_close(shifts(fits, "trained"), redder - fainter)


def test_two_surveys_of_one_supernova(salt, toy, exact, nominal, tmp_path):
    """The first is seen by both, and the second's name is used again at another redshift."""
    first, second, third, _ = exact["name"].unique()
    again = exact[exact["name"].isin([first, third])]
    again.assign(name=again["name"].replace(third, second)).to_csv(tmp_path / "b.csv", index=False)
    survey = {"light_curves": tmp_path / "b.csv", "calibration": toy / "filters", "sample": "two"}
    fits = salt(exact, surveys={"b": survey})
    table = fits.table
    assert {first, f"{second}_all", f"{second}_b"} < set(table["name"]) and len(table) == 5
    assert set(fits.catalogue["sample"]) == {"all", "two"}
    merged = table.derivatives[:, list(table["name"]).index(first)]
    for label, share in {"zero_point:all:g": 0.5, "zero_point:b:g": 0.5, "mw_ebv": 1}.items():
        alone = shifts(nominal, label.replace(":b:", ":all:"))[0]
        assert merged[:, table.systematics.index(label)] == pytest.approx(share * alone)


@pytest.mark.slow
def test_a_model_absorbs_an_injected_zero_point_error(salt):
    """Given the derivatives, it finds the error, and the bias in omega_m goes."""
    points = salt_support.long_table(salt_support.population(150), np.random.default_rng(1))
    wrong = points.assign(zp=points["zp"] + 0.05 * (points["band"] == "z"))
    errors = {"zero_point_error": {"g": 0, "r": 0, "i": 0, "z": 1.0}, "wavelength_error": 0}
    tables = [salt(one, **errors).table for one in (points, wrong)]
    moves = {}
    for used in (True, False):
        found = [cw.fit(one, "tripp", quiet=True, systematics=used).summary for one in tables]
        moves[used] = np.diff([one["parameters"]["omega_m"]["mean"] for one in found])[0]
    assert abs(moves[False]) > 0.02 and abs(moves[True]) < 0.2 * abs(moves[False])


def test_a_reference_chooses_the_light_curves_and_is_compared_with(salt, exact, nominal):
    theirs = nominal.catalogue.head(3).assign(sample=7)
    theirs = theirs.assign(mb=theirs["mb"] - [0.002, 0.002, 1], name=theirs["name"].str.upper())
    theirs = pd.concat([theirs, theirs.head(1).assign(name="lost")])
    theirs.to_csv(path := nominal.folder / "theirs.csv", index=False)
    with pytest.warns(UserWarning, match="no fit for 1 light curve, .* lost: it is in the ref"):
        fits = salt(exact.assign(mw_ebv=0.5), reference={"file": path, "surveys": {"all": 7}})
    compared = fits.summary["comparison"]["all"]
    assert (compared["n"], compared["n_far"]) == (3, 1)
    assert compared["mb_median"] == pytest.approx(0.002, abs=1e-6)
    beside = cw.read(fits.folder / "reference.csv", systematics=fits.folder / "systematics.csv")
    assert beside["mb"] == pytest.approx(theirs["mb"][:3].to_numpy())
