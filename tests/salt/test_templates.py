"""Systematics from template light curves: of a user's filters, and of a release's surveys."""

import os
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import salt_support
from scipy.constants import c as LIGHT

import candlewick as cw
from candlewick.data import download, load, options
from candlewick.data.calibration import Responses
from candlewick.photometry.salt import releases, templates
from candlewick.pipeline.plan import Plan

MIRROR = os.environ.get("CANDLEWICK_MIRROR")  # before the tests hide it
DISTANCE = np.array([1, 0.14, -3.1])
BANDS = list(salt_support.FILTERS)
ZERO_POINTS = 1e-4 * (0.6 * np.eye(4) + 0.4 * np.outer([1, 1, -1, 1], [1, 1, -1, 1]))


def shifts(table, name):
    return table.derivatives[..., table.systematics.index(name)]


@pytest.fixture(scope="module")
def refitted(salt, toy, tmp_path_factory):
    """Real fits, with a retrained surface."""
    other = salt_support.write_surface(tmp_path_factory.mktemp("release") / "draw1", tilt=0.05)
    curves = salt_support.long_table(salt_support.population(8))
    return salt(curves, alternatives={"draw": {"surface": other, "scale": 0.5}}), other


@pytest.fixture(scope="module")
def catalogue(refitted):
    return refitted[0].catalogue.drop(columns=["surface", "survey"], errors="ignore")


@pytest.fixture(scope="module")
def read(toy, catalogue):
    def table(rows=catalogue, **keys):
        return cw.read(rows, **{"surface": toy / "salt2", "calibration": toy / "filters"} | keys)

    return table


@pytest.fixture(scope="module")
def plain(read):
    return read()


@pytest.fixture
def release(toy, refitted, tmp_path, monkeypatch):
    """A release of one survey, whose surface is called salt2."""
    (tmp_path / "files").mkdir()
    (tmp_path / "files/nominal").symlink_to(toy / "salt2")
    (tmp_path / "files/draw1").symlink_to(refitted[1])
    (tmp_path / releases.FILTERS).mkdir()
    salt_support.write_kcor(tmp_path / releases.FILTERS / "toy.fits")
    np.savez(tmp_path / "zp.npz", cov=ZERO_POINTS, labels=[f"Toy {band} " for band in BANDS])
    survey = {"filters": "toy", "listed": {b: f"Toy {b}" for b in BANDS}, "reach": 0.8, "depth": 25}
    keys = {"collection": "files", "surface": "nominal", "retrained": "draw{}", "draws": [1]}
    keys |= {"covariance": releases.releases()["salt3_dovekie"].covariance, "scale": 0.5}
    made = releases.Release(
        title="Toy", rest_wavelengths=(2800, 7000), surveys={"SNLS": survey}, **keys
    )
    monkeypatch.setattr(releases, "releases", lambda: {"salt2": made})
    monkeypatch.setattr(download, "gathered", lambda _: nullcontext(tmp_path))
    monkeypatch.setattr(templates, "made_from", lambda _: [])
    monkeypatch.setattr(download, "fetch", lambda *_: tmp_path / "zp.npz")
    monkeypatch.setattr(options, "RESPONSES", tmp_path)
    templates.write_released("salt2", tmp_path / "salt2.csv")


def miss(found, expected):
    """In distance, as a share of what is expected."""
    return np.linalg.norm(DISTANCE @ (found - expected)) / np.linalg.norm(DISTANCE @ expected)


def test_templates_agree_with_the_derivatives_of_real_fits(plain, refitted):
    real = refitted[0].table
    names = [f"zero_point:all:{band}" for band in "gri"]
    for name in [*names, "wavelength:all:g"]:
        assert miss(shifts(plain, name), shifts(real, name)) < 0.25
    assert miss(shifts(plain, "mw_ebv"), shifts(real, "mw_ebv")) < 0.05
    # The same error in every band is grey.
    grey = sum(shifts(plain, f"zero_point:all:{band}") for band in BANDS)
    assert grey == pytest.approx(np.outer([0.01, 0, 0], np.ones(len(plain))), abs=1e-5)
    assert any("no retrained copies" in remark for remark in plain.remarks)
    assert not any("not used" in remark and "mw_ebv" in remark for remark in plain.remarks)


def test_each_sample_has_its_own_filters_and_errors(read, plain, catalogue, toy):
    near = (catalogue["z"] < 0.1).to_numpy()
    given = {"filters": toy / "filters", "wavelength_error": 0}
    own = {
        "near by": given | {"bands": ["g", "r"], "zero_point_error": {"g": 0.02, "r": 0}},
        "far": given,
    }
    table = read(catalogue.assign(sample=np.where(near, "near by", "far")), calibration=own)
    of_bands = {name for name in table.systematics if name.startswith(("zero", "wave"))}
    assert of_bands == {"zero_point:near by:g", *(f"zero_point:far:{band}" for band in BANDS)}
    assert np.array_equal(shifts(table, "zero_point:near by:g").any(axis=0), near)
    # With two bands, a change of one is a change of colour of about its own size.
    assert shifts(table, "zero_point:near by:g")[2, near] == pytest.approx(0.02, rel=0.3)
    assert miss(*(shifts(*one)[:, ~near] for one in [(table, "mw_ebv"), (plain, "mw_ebv")])) < 0.02


def test_the_depth_changes_how_bands_are_weighed(read, plain, toy):
    deep = read(calibration={"all": {"filters": toy / "filters", "depth": 30}})
    assert 0.01 < miss(*(shifts(one, "zero_point:all:r") for one in (deep, plain))) < 0.5


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"deep": {}}, "calibration.deep names no sample. Use all"),
        ({"all": {"bands": ["g", "R"]}}, "calibration.all: has no band R. Use g, i, r, z"),
        ({"all": {"bands": ["g"]}}, "calibration.all: .* fewer than two bands"),
        ({"all": {"zero_point_error": {"g": 1}}}, "calibration.all.zero_point_error: has no value"),
    ],
)
def test_a_mistake_in_the_filters_is_named(read, toy, own, message):
    given = {name: one | {"filters": toy / "filters"} for name, one in own.items()}
    with pytest.raises(cw.InputError, match=message):
        read(calibration=given)


def test_the_filters_of_two_cameras_are_not_averaged_unasked(read, tmp_path):
    filters = salt_support.write_filters(tmp_path / "filters")
    np.savetxt(filters / "g2.dat", salt_support.transmission("g").T + np.array([20, 0]))
    with pytest.raises(cw.InputError, match="all: has rival filters"):
        read(calibration=filters)


def test_samples_of_one_survey_share_its_errors(read, plain, catalogue, toy):
    rows = catalogue.assign(sample=["deep", "wide"] * 4, survey="ours")
    table = read(rows, calibration={"ours": {"filters": toy / "filters"}})
    assert shifts(table, "zero_point:ours:r") == pytest.approx(shifts(plain, "zero_point:all:r"))
    assert "calibration of ours: one camera serves deep, wide" in table.remarks


def test_keys_that_cannot_go_together(read, catalogue):
    with pytest.raises(cw.InputError, match="needs the `surface`"):
        read(surface=None)
    with pytest.raises(cw.InputError, match="needs the surface salt2_pantheonplus or salt3_dov"):
        read(calibration="released")
    with pytest.raises(cw.InputError, match="nowhere"):
        read(calibration="nowhere")
    with pytest.raises(cw.InputError, match="sample mine is not known"):
        read(catalogue.assign(sample="mine"), surface="salt3_dovekie", calibration="released")
    with pytest.raises(cw.InputError, match=r"CSP ends at z = 0.10, not 0.70"):
        read(catalogue.assign(sample="CSP"), surface="salt3_dovekie", calibration="released")


def test_a_release_gives_its_draws_and_the_covariance_of_its_zero_points(
    release, read, catalogue, refitted, toy
):
    table = read(catalogue.assign(IDSURVEY=4), calibration="released")
    draw = "Calibration: Toy draw 1"
    assert miss(shifts(table, draw), shifts(refitted[0].table, "draw")) < 0.25

    # A user's own survey shares the draws, and has zero points of its own.
    own = read(calibration={"all": {"filters": toy / "filters", "depth": 25}})
    assert miss(shifts(own, draw), shifts(table, draw)) < 0.05
    by_band = np.array([DISTANCE @ shifts(own, f"zero_point:all:{band}") / 0.01 for band in BANDS])
    modes = np.array([DISTANCE @ shifts(table, k) for k in table.systematics if "zero points" in k])
    expected = by_band.T @ ZERO_POINTS @ by_band
    assert modes.T @ modes == pytest.approx(expected, abs=0.05 * expected.max())


def test_own_filters_go_beside_the_surveys_of_a_release(release, read, catalogue, toy):
    mine = np.arange(len(catalogue)) % 2 == 0
    rows = catalogue.assign(sample=np.where(mine, "mine", "SNLS"))
    table = read(rows, calibration={"mine": {"filters": toy / "filters"}})
    assert np.array_equal(shifts(table, "zero_point:mine:r").any(axis=0), mine)
    assert np.array_equal(shifts(table, "Calibration: Toy zero points 1").any(axis=0), ~mine)
    assert shifts(table, "Calibration: Toy draw 1").any(axis=0).all()


def test_a_table_of_systematics_is_kept_and_none_counts_twice(read, refitted):
    table = read(systematics=refitted[0].systematics)
    assert len(set(table.systematics)) == len(table.systematics) and "mw_law" in table.systematics
    assert np.array_equal(shifts(table, "mw_ebv"), shifts(refitted[0].table, "mw_ebv"))


@pytest.fixture(scope="module")
def nearby(catalogue):
    rows = catalogue.assign(z=0.02, z_hel=0.02, mb=15.5, sample="Foundation")
    return rows.assign(mw_ebv=[0.1, 0.2, -9, *[0.03] * 5], VPEC=300.0)


def test_dust_and_velocities_follow_each_row(read, nearby):
    rows = nearby.assign(calibrator_mu=[34.8, *[np.nan] * 7], calibrator_mu_err=0.05)
    table = read(rows, surface="salt3_dovekie", calibration="released")
    dust = shifts(table, "mw_ebv")
    assert dust[:, 1] == pytest.approx(2 * dust[:, 0]) and dust[:, 2] == pytest.approx(dust[:, 3])
    assert dust[0, 0] == pytest.approx(-0.05 * 4.1 * 0.1, rel=0.05)  # A_B is 4.1 E(B-V)
    assert any("mw_ebv as 0.03 in 1 row" in remark for remark in table.remarks)
    per_km_s = 5 / np.log(10) / (0.02 * LIGHT / 1000)
    flow = "Velocities: flow correction"
    assert shifts(table, flow)[0] == pytest.approx(30 * per_km_s, rel=0.05)
    laddered = load.for_fit(table, "salt2", {}, with_calibrators=True)
    assert np.array_equal(shifts(laddered, flow)[0] == 0, laddered["calibrator"])
    assert shifts(laddered, "mw_ebv") == pytest.approx(dust)


def test_the_workflow_waits_for_the_filters_and_the_surfaces(toy, catalogue, tmp_path):
    catalogue.to_csv(tmp_path / "fits.csv", index=False)
    mine = {"file": str(tmp_path / "fits.csv"), "calibration": str(toy / "filters")}
    config = {"datasets": {"mine": mine | {"surface": "salt3_dovekie"}}}
    plan = Plan(config | {"analyses": {"a": {"dataset": "mine", "model": "tripp"}}})
    inputs = {path.rpartition("/")[2] for path in plan.files_of("mine").values()}
    assert inputs >= {"g.dat", "salt3_dovekie.csv", "dovekie_retrained"}


@pytest.mark.parametrize("surface", releases.releases())
def test_a_stored_table_names_what_it_was_made_from(surface):
    lines = (options.RESPONSES / f"{surface}.csv").read_text("utf-8").splitlines()
    assert [one[2:] for one in lines[1:] if one[0] == "#"] == templates.made_from(surface)


@pytest.mark.slow
@pytest.mark.skipif(not MIRROR, reason="no package carries the surfaces; set CANDLEWICK_MIRROR")
@pytest.mark.parametrize("surface", releases.releases())
def test_a_stored_table_is_what_the_rule_makes(surface, tmp_path, monkeypatch):
    monkeypatch.setenv("CANDLEWICK_MIRROR", MIRROR)
    templates.write_released(surface, tmp_path / "new.csv")
    paths = tmp_path / "new.csv", options.RESPONSES / f"{surface}.csv"
    new, stored = (Responses.read(path).released for path in paths)
    modes = new.filter(like="zero points").columns  # which may turn among themselves
    pd.testing.assert_frame_equal(new.drop(columns=modes), stored.drop(columns=modes), atol=5e-6)
    assert np.allclose(*(one[modes] @ one[modes].T for one in (new, stored)), atol=1e-6)
