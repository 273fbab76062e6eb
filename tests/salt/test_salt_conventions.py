"""What headers, kcor files and INFO files say is applied, and what they leave open is refused."""

import shutil

import numpy as np
import pandas as pd
import pytest
import salt_support
from astropy.io import fits as fits_files

import candlewick as cw
from candlewick.data.conventions import to_cmb_frame
from candlewick.photometry.salt import calibration, catalogue, surface
from candlewick.photometry.source import MilkyWay, Model, Points

FITTED = ["mb", "x1", "c"]
LIGHT = 299_792.458


@pytest.fixture(scope="module")
def one(exact):
    """At z = 0.21, in three bands."""
    return exact.query("name == 'sn002x'")


@pytest.fixture(scope="module")
def usual(nominal):
    return nominal.catalogue.iloc[2]


@pytest.fixture
def text(tmp_path, truths):
    def write(old, new):
        whole = salt_support.snana_text(truths[2], salt_support.observe(truths[2]))
        (tmp_path / "sn.dat").write_text(whole.replace(old, new))
        return tmp_path / "sn.dat"

    return write


@pytest.fixture
def with_info(toy, tmp_path):
    def write(lines, version="salt2"):
        shutil.copytree(toy / version, folder := tmp_path / "surface", dirs_exist_ok=True)
        with (folder / f"{version.upper()}.INFO").open("a") as stream:
            stream.write(lines)
        return folder

    return write


def fitted(fits):
    return fits.catalogue[FITTED].to_numpy()[0]


def near(row):
    return pytest.approx(np.array(row[FITTED], float), abs=1e-3)


def test_unknown_milky_way_dust_is_refused(salt, one, usual, text):
    bare = one.drop(columns="mw_ebv")
    with pytest.raises(cw.InputError, match=r"sn002x: it has no Milky Way reddening.* mw_ebv=0"):
        salt(bare)
    assert fitted(salt(bare, mw_ebv=usual["mw_ebv"])) == near(usual)
    assert fitted(salt(one, mw_ebv=0)) == near(usual)  # a file's own value comes first
    dustless = fitted(salt(bare, mw_ebv=0))
    assert dustless[2] - usual["c"] == pytest.approx(usual["mw_ebv"], rel=0.2)
    assert fitted(salt(text("MWEBV:", "MWEBV_APPLYFLAG: 1 #"))) == pytest.approx(dustless)


def test_the_stated_error_of_the_dust(salt, one, usual, text):
    def variance(*given, **settings):
        return salt(*given, **settings).catalogue["mb_err"][0] ** 2

    none = variance(one, mw_ebv_error=0)
    slope = (usual["mb_err"] ** 2 - none) / (usual["mw_ebv"] / 6) ** 2
    stated = text("\nREDSHIFT_HELIO", " +- 0.03\nREDSHIFT_HELIO")
    assert variance(stated) == pytest.approx(none + slope * 0.03**2, rel=0.01)
    assert variance(stated, mw_ebv_error=0) == pytest.approx(none)
    assert variance(one.assign(mw_ebv_err=0)) == pytest.approx(usual["mb_err"] ** 2)


@pytest.mark.parametrize(("vpec", "sign"), [(None, 1), ("add", -1), ("ignore", 0)])
def test_a_peculiar_velocity_moves_z_and_not_the_fit(salt, usual, text, vpec, sign):
    found = salt(text("PEAKMJD", "VPEC: -400 +- 150\nPEAKMJD"), vpec=vpec).catalogue.iloc[0]
    assert 1 + found["z"] == pytest.approx((1 + usual["z"]) / (1 - sign * 400 / LIGHT))
    assert found["z_hel"] == pytest.approx(usual["z"]) and found["mb"] == pytest.approx(usual["mb"])


@pytest.mark.parametrize("sign", [1, -1])
def test_distances_tell_the_sign_of_the_velocities(sign):
    rng, right = np.random.default_rng(1), 0
    rows = pd.DataFrame(salt_support.population(600)).query("z < 0.1")
    errors = {f"{key}_err": 0.02 for key in FITTED}
    rows = rows.assign(reliable=1, cov_mb_x1=0.0, cov_mb_c=0.0, cov_x1_c=0.0, **errors)
    for _ in range(10):
        velocity = rng.normal(0, 300, len(rows)) / LIGHT
        z = (1 + rows["z"]) * (1 + velocity) / (1 + sign * velocity) - 1
        remarks = []
        given = rows.assign(z=z, vpec=sign * velocity * LIGHT, mb=rng.normal(rows["mb"], 0.1))
        found = catalogue.of_right_sign(given, "a", remarks)
        right += np.allclose(found, rows["z"]) and len(remarks) == (sign < 0)
    assert right == 10


def test_the_old_sign_is_taken_only_if_none_is_stated(salt):
    truths = salt_support.population(40)[:6]
    points = salt_support.long_table(truths)
    velocity = np.where(points.groupby("name").ngroup() % 2, 900, -900)
    points = points.assign(z_hel=points["z"], vpec=-velocity)
    points["z"] = (1 + points["z"]) * (1 + velocity / LIGHT) - 1
    true = [truth["z"] for truth in truths]
    with pytest.warns(UserWarning, match="velocities are added to z, not subtracted"):
        assert list(salt(points).catalogue["z"]) == pytest.approx(true)
    assert np.abs(salt(points, vpec="subtract").catalogue["z"] - true).min() > 0.005


def test_each_redshift_follows_from_the_other(salt, one, usual):
    found = salt(one.assign(ra=10.0, dec=20.0)).catalogue.iloc[0]
    assert to_cmb_frame(found["z_hel"], 10, 20) == pytest.approx(usual["z"])
    with pytest.warns(UserWarning, match="z_hel stands in for z"):
        found = salt(one.rename(columns={"z": "z_hel"})).catalogue.iloc[0]
    directions = np.degrees(np.arcsin(np.linspace(-1, 1, 201)))[:, None]
    spread = to_cmb_frame(usual["z"], np.arange(360), directions).std()
    assert found["z_err"] == pytest.approx(spread, rel=0.01)


def test_a_filter_that_the_calibration_names_otherwise(salt, one, usual, tmp_path):
    kcor = salt_support.write_kcor(tmp_path / "kcor.fits")
    other = one.assign(band=one["band"].replace("g", "gp"))
    with pytest.raises(cw.InputError, match=r"The filter gp is not known.*TOY-g.*filters=\{gp"):
        salt(other, calibration=kcor)
    errors = {"gp": 0.02, "r": 0, "i": 0}
    fits = salt(other, calibration=kcor, filters={"gp": "TOY-g"}, zero_point_error=errors)
    assert fitted(fits) == near(usual) and "zero_point:all:TOY-g" in fits.table.systematics
    assert salt(other, exclude_bands=["gp"]).catalogue["n_bands"][0] == 2


def test_the_offsets_of_a_kcor_file_are_added_to_the_data(salt, one, usual, tmp_path):
    offsets = {"g": 0.02, "r": -0.05, "i": 0.1, "z": 0}
    with fits_files.open(kcor := salt_support.write_kcor(tmp_path / "k.fits"), "update") as units:
        units["ZPoff"].data["SNphot"][:4] = list(offsets.values())
    native = one.assign(zp=27.5 - one["band"].map(offsets))
    assert fitted(salt(native, calibration=kcor)) == near(usual)


def test_a_surface_with_no_info_file(salt, toy, one, usual, tmp_path):
    shutil.copytree(toy / "salt3", folder := tmp_path / "bare")
    (folder / "SALT3.INFO").unlink()
    assert fitted(salt(one, surface=folder)) == near(usual)
    law = folder / "salt3_color_correction.dat"
    law.write_text(law.read_text().replace("max_lambda 7000", "max_lambda 8000"))
    assert salt(one, surface=folder).catalogue["n_bands"][0] == usual["n_bands"] + 1
    (folder / "SALT2.INFO").write_text(
        "DOCUMENTATION:\n MAG_OFFSET: see below\nDOCUMENTATION_END:\n"
        "MAG_OFFSET:0.17 RESTLAMBDA_RANGE: 2800 7000"
    )
    assert fitted(salt(one, surface=folder))[0] == pytest.approx(usual["mb"] + 0.1, abs=1e-3)
    (folder / "SALT2.INFO").write_text("\nMAGERR_LAMOBS: 0.1 2000")
    with pytest.raises(cw.InputError, match="INFO, line 2: MAGERR_LAMOBS lacks its numbers"):
        salt(one, surface=folder)


def test_a_colour_offset(salt, one, usual, with_info):
    found = fitted(salt(one, surface=with_info("COLOR_OFFSET: 0.05")))
    assert found - [0, 0, 0.05] == near(usual)


def model_errors(toy, folder, c=0.0, as_snana=False):
    """In magnitudes, for g and r at z = 0.2: each point's whole error, and the part it shares."""
    known = calibration.read_bands(str(toy / "filters"))
    model = Model(surface.read(folder, as_snana), [known["g"], known["r"]], 0.2, MilkyWay())
    points = Points(np.array([0.0, 5, 0, 5]), np.array([0, 0, 1, 1]), np.zeros(4), np.zeros(4))
    flux = model.fluxes(parameters := np.array([0, 20, 0, c]), points)[0]
    covariance = salt_support.covariance(model.spread(parameters, points))
    relative = 1.0857**2 * covariance / np.outer(flux, flux)
    return np.diag(relative)[::2] ** 0.5, np.diag(relative, 1)[::2] ** 0.5, flux[::2]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("MAGERR_FLOOR: 0.005", lambda whole, shared: (whole, shared)),
        ("MAGERR_FLOOR: 0.1", lambda whole, shared: ([0.1, 0.1], shared)),
        ("MAGERR_LAMOBS: 0.1 4000 5000", lambda w, shared: (np.hypot(w, [0.1, 0]), shared)),
        ("MAGERR_LAMREST: 0.1 5000 5500", lambda w, shared: (np.hypot(w, [0, 0.1]), shared)),
        ("COLOR_DISP_MAX: 0.005", lambda w, s: ((w**2 - s**2 + 0.00543**2) ** 0.5, [0.00543] * 2)),
        ("ERRMAP_KCOR_OPT: 0", lambda whole, shared: ((whole**2 - shared**2) ** 0.5, [0, 0])),
        ("ERRMAP_INTERP_OPT: 0", lambda whole, shared: (shared, shared)),
    ],
)
def test_the_errors_that_an_info_file_states(toy, with_info, lines, expected):
    found = model_errors(toy, with_info(lines, "salt3"))[:2]
    wanted = expected(*model_errors(toy, toy / "salt3")[:2])
    assert np.array(found) == pytest.approx(np.array(wanted), rel=1e-3)


def test_snanas_salt3_errors_grow_with_redshift_and_reddening(salt, toy, one):
    whole, shared, plain = model_errors(toy, toy / "salt3")
    theirs, _, reddened = model_errors(toy, toy / "salt3", 0.3, as_snana=True)
    ratio = np.sqrt((theirs**2 - shared**2) / (whole**2 - shared**2))
    assert ratio == pytest.approx(1.2 * plain / reddened, rel=1e-3)
    fits = (salt(one, surface=toy / "salt3", **k) for k in ({}, {"salt3_errors": "sncosmo"}))
    assert np.subtract(*(found.catalogue["x1_err"][0] for found in fits)) > 1e-3


@pytest.mark.parametrize(
    ("header", "with_kcor", "lines"),
    [
        ("NEW", True, "MAGSHIFT: A,TOY TOY-r 0.02\nLAMSHIFT: TOY TOY-g/x 30"),
        ("TOY", False, "MAGSHIFT: TOY TOY-r 0.01\nMAGSHIFT: TOY r 0.01\nWAVESHIFT: TOY TOY-g 30"),
        ("A(B)", True, "MAGSHIFT: B TOY-r 0.02\nMAGSHIFT: TOY TOY-r 0.5\nWAVESHIFT: A g 30"),
    ],
)
def test_the_shifts_of_a_surface(salt, one, text, with_info, tmp_path, header, with_kcor, lines):
    """A survey may use another's kcor file, as Foundation does that of Pan-STARRS."""
    moved = salt_support.write_filters(tmp_path / "moved")
    np.savetxt(moved / "g.dat", salt_support.transmission("g").T + np.array([30, 0]))
    expected = salt(one.assign(zp=27.5 - 0.02 * (one["band"] == "r")), calibration=moved)
    given = {"calibration": salt_support.write_kcor(tmp_path / "k.fits")} if with_kcor else {}
    shifting = with_info(f"{lines}\nMAGSHIFT: OTHER OTHER-g 0.5")
    found = salt(text("SURVEY: TOY", f"SURVEY: {header}"), surface=shifting, **given)
    assert fitted(found) == near(expected.catalogue.iloc[0])


def test_shifts_that_cannot_be_placed_are_refused(salt, one, usual, text, with_info, tmp_path):
    kcor = salt_support.write_kcor(tmp_path / "kcor.fits")
    with pytest.raises(cw.InputError, match="line 3: shifts the band CAM-g of TOY, but"):
        salt(one, surface=with_info("MAGSHIFT: TOY CAM-g 0.1"), calibration=kcor)
    other = with_info("MAGSHIFT: THEIRS TOY-g 0.1")
    for unclear in ({}, {"calibration": kcor}, {"trained_as": "THIERS"}):
        with pytest.raises(
            cw.InputError, match=r"bands of THEIRS, and it is not clear.*trained_as"
        ):
            salt(one, surface=other, **unclear)
    brighter = salt(one.assign(zp=27.5 - 0.1 * (one["band"] == "g"))).catalogue.iloc[0]
    assert fitted(salt(one, surface=other, trained_as="theirs")) == near(brighter)
    for fits in (salt(one, surface=other, trained_as=[]), salt(text("", ""), surface=other)):
        assert fitted(fits) == near(usual)
        assert "the surfaces' INFO files shift no band of all" in fits.summary["remarks"]


def test_the_keys_of_a_fitopts_file(salt, one, usual, nominal, tmp_path):
    (path := tmp_path / "fitopts.yml").write_text(
        "GLOBAL:\n  grey: 1 MAGOBS_SHIFT_ZP 'gri .01'\n"
        "  primary: 1 MAGOBS_SHIFT_PRIMARY 'gri .01'\n"
        "  tilt: 1 MAGOBS_SHIFT_ZP_PARAMS 0 0.02 0\n  dust: 1 MWEBV_SCALE 1.05 MWEBV_SHIFT 0.01\n"
        "  law: 1 OPT_MWCOLORLAW 89 RV_MWCOLORLAW 4.1\n  z: 0.5 REDSHIFT_FINAL_SHIFT 0.001\n"
        "  off: 0 KCOR_FILE elsewhere.fits\n"
    )
    found, own = (
        fits.systematics.query("name == 'sn002x'").set_index("systematic").drop(columns="name")
        for fits in (salt(one, fitopts=path), nominal)
    )
    means = {"g": 0.473, "r": 0.618, "i": 0.753}
    expected = {
        "grey": [0.01, 0, 0],
        "primary": [-0.01, 0, 0],
        "tilt": sum(2 * mean * own.loc[f"zero_point:all:{band}"] for band, mean in means.items()),
        "dust": own.loc["mw_ebv"] * (1 + 0.01 / (0.05 * usual["mw_ebv"])),
    }
    for label, change in expected.items():
        assert list(found.loc[label]) == pytest.approx(list(change), abs=3e-4)
    assert found.loc["law", "d_mb"] == pytest.approx(-usual["mw_ebv"], rel=0.2)
    moduli = salt_support.FlatLambdaCDM(70, 0.3).distmod(usual["z"] + np.array([0, 0.0005])).value
    assert found.loc["z", "d_mb"] == pytest.approx(moduli[0] - moduli[1], rel=0.05)
    assert not {"mw_ebv", "off"} & set(found.index)
    path.write_text("all:\n  a: 1 MAGOBS_SHIFT_ZP 'gY .01'\n")
    with pytest.raises(cw.InputError, match="the alternative a shifts gY in the survey all"):
        salt(one, fitopts=path)


@pytest.mark.parametrize("key", ["metadata", "reference.file", "light_curves"])
def test_an_input_is_never_replaced(salt, one, nominal, tmp_path, key):
    (one if key == "light_curves" else nominal.catalogue).to_csv(path := tmp_path / "catalogue.csv")
    before, given = path.read_bytes(), {"light_curves": one, key: path}
    with pytest.raises(cw.InputError, match="a result would replace this input"):
        salt(**given, out=tmp_path)
    assert path.read_bytes() == before


def test_an_edited_catalogue_is_kept(salt, one, tmp_path):
    salt(one, out=tmp_path)
    (tmp_path / "catalogue.csv").write_text("mine")
    assert len(salt(one, out=tmp_path).catalogue) == 1
    assert [path.read_text() for path in (tmp_path / "_kept").iterdir()] == ["mine"]
