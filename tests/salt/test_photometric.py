"""Light curves whose hosts have only photometric redshifts."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
import salt_support
import sncosmo
from astropy.cosmology import FlatLambdaCDM
from astropy.table import Table
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal, norm

import candlewick as cw
from candlewick.data.columns import DUST_RESPONSES
from candlewick.data.redshifts import Curves, Scans
from candlewick.photometry.salt import calibration, curves, scan, surface
from candlewick.photometry.salt.options import Photometry
from candlewick.photometry.source import MilkyWay, Model, Points

LABELS = list(salt_support.FILTERS)
TRUTH = {"name": "a", "z": 0.32, "t0": 58100.3, "mb": 21.6, "x1": 0.4, "c": 0.03, "mw_ebv": 0.0}
FITTED = ["t0", "mb", "x1", "c"]
EVERY_POINT = {"phases": (-19, 49)}


@pytest.fixture(scope="module")
def points():
    made = salt_support.long_table([TRUTH], np.random.default_rng(1))
    return made[made["mjd"] < TRUTH["t0"] + 45].drop(columns="z")


@pytest.fixture(scope="module")
def fits(salt, points):
    return salt(points.assign(z_host=0.35, z_host_err=0.05), **EVERY_POINT)


def model_at(toy, z):
    known = calibration.read_bands(str(toy / "filters"))
    return Model(salt2_of(toy), [known[one] for one in LABELS], z, MilkyWay())


@cache
def salt2_of(toy):
    return surface.read(toy / "salt2")


def as_points(table):
    band = table["band"].map(LABELS.index).to_numpy()
    return Points(table["mjd"].to_numpy(), band, *table[["flux", "flux_err"]].to_numpy().T)


def test_the_evidence_is_the_integral_of_the_likelihood(toy, points, fits):
    """By Gauss-Hermite quadrature, with the whole covariance made anew at every point."""
    data = as_points(points)
    [row], nodes = fits.catalogue.to_dict("records"), Scans.of(fits.catalogue).columns
    assert row["n_points"] == len(points) and row["z"] == pytest.approx(
        nodes["z"][0, np.nanargmin(abs(nodes["z"][0] - row["z"]))], abs=1e-6
    )
    units, weights = np.polynomial.hermite_e.hermegauss(3)
    units, weights = (np.array(list(product(one, repeat=4))) for one in (units, weights))
    chosen, found = np.flatnonzero(nodes["log_evidence"][0] > -5)[::2], []
    for at in chosen:
        model = model_at(toy, nodes["z"][0, at])
        centre = np.array([row["t0"], *(nodes[name][0, at] for name in FITTED[1:])])

        def covariance(parameters, model=model):
            own = salt_support.covariance(model.spread(parameters, data))
            return own + np.diag(data.flux_err**2)

        slopes = model.fluxes(centre, data)[1:]
        spread = np.linalg.inv(slopes @ np.linalg.solve(covariance(centre), slopes.T))
        errors = [nodes[f"{name}_err"][0, at] for name in FITTED[1:]]
        assert errors == pytest.approx(np.sqrt(np.diag(spread))[1:], rel=0.01)
        heights = [
            multivariate_normal.logpdf(data.flux, model.fluxes(one, data)[0], covariance(one))
            for one in centre + units @ np.linalg.cholesky(spread).T
        ]
        heights += (units**2).sum(axis=1) / 2 + np.linalg.slogdet(spread)[1] / 2
        found.append(logsumexp(heights, b=weights.prod(axis=1)))
    assert len(chosen) > 2 and np.ptp(found) > 1
    assert np.ptp(found - nodes["log_evidence"][0, chosen]) < 0.15


@pytest.mark.slow
def test_against_sncosmo_with_a_free_redshift(toy, salt, points):
    """The noise dwarfs the surface's errors, and the host says next to nothing."""
    folder = salt_support.write_surface(
        toy / "sure", "salt3", info="ERRMAP_INTERP_OPT: 0\nERRMAP_KCOR_OPT: 0"
    )
    table = points.assign(flux_err=points["flux_err"] / 4)
    table["flux"] = salt_support.long_table([TRUTH])["flux"] * 0.75 + table["flux"] / 4
    found = salt(table.assign(z_host=0.3, z_host_err=0.5), surface=folder, **EVERY_POINT)
    [ours] = found.catalogue.to_dict("records")
    data = Table.from_pandas(table.drop(columns="band").assign(zpsys="ab"))
    bands = {one: sncosmo.Bandpass(*salt_support.transmission(one)) for one in LABELS}
    data["band"] = [bands[one] for one in table["band"]]
    names, model = ["z", "t0", "x0", "x1", "c"], sncosmo.Model(sncosmo.SALT3Source(str(folder)))
    theirs, _ = sncosmo.fit_lc(data, model, names, bounds={"z": (0.2, 0.45)})
    for name in ("z", "x1", "c"):
        assert abs(ours[name] - theirs.parameters[names.index(name)]) < 0.3 * theirs.errors[name]
    assert ours["z_err"] == pytest.approx(theirs.errors["z"], rel=0.15)


def test_the_row_is_the_fit_at_its_best_redshift(salt, points, fits):
    [z] = fits.catalogue["z"]
    fixed = salt(points.assign(z=z), **EVERY_POINT).catalogue
    assert abs(z - TRUTH["z"]) < 4 * fits.catalogue["z_err"][0] < 4 * 0.05
    assert not fixed.columns.str.contains("scan|host").any()
    names = [*FITTED, "mb_err", "c_err", "mb_shift"]
    assert fits.catalogue[names].to_numpy() == pytest.approx(fixed[names].to_numpy(), abs=1e-3)
    assert Scans.of(fits.table.rows).exists.all()
    assert "z = 0.3" in (fits.folder / "light_curves.html").read_text("utf-8")


def test_a_wrong_host_is_overruled_and_a_second_one_counts(salt, points):
    precise = salt_support.long_table([TRUTH]).drop(columns="z")
    precise["flux_err"] /= 4
    hosts = {
        "wrong": {"z_host": 0.9, "z_host_err": 0.04},
        "second": {"z_host": 0.9, "z_host_err": 0.04, "z_other": 0.3, "p_other_host": 0.3},
        "near": {"z_host": -0.01, "z_host_err": 0.04},
    }
    table = pd.concat(precise.assign(name=name, **own) for name, own in hosts.items())
    rows = salt(table).catalogue.set_index("name")
    assert rows["z"][["wrong", "near"]].to_numpy() == pytest.approx(TRUTH["z"], abs=0.01)
    assert (rows["n_bands"] == 4).all()  # though g is too blue at the first host's redshift
    assert abs(rows["z"]["second"] - 0.3) < abs(rows["z"]["wrong"] - 0.3) - 0.003


def mean_change(rows):
    """Half of that between two scans, in the Hubble residual, x1 and c."""
    nodes, z = Scans.of(rows).columns, np.linspace(0.25, 0.4, 300)
    fine = {key: Curves(nodes["z"], np.array([z, z]))(one)[0] for key, one in nodes.items()}
    weights = softmax(fine["log_evidence"] + norm.logpdf(z, 0.35, 0.05), axis=1)
    fine["mb"] -= FlatLambdaCDM(70, 0.3).distmod(z).value
    return np.array([np.diff(np.vecdot(weights, fine[name]))[0] / 2 for name in FITTED[1:]])


def test_calibration_and_dust_count_through_the_redshift_too(toy, salt):
    """The scan moves in z, which changes the mean Hubble residual as the tables say."""
    plain = salt_support.long_table([TRUTH])
    hosted = plain.drop(columns="z").assign(z_host=0.35, z_host_err=0.05)
    model, data = model_at(toy, TRUTH["z"]), as_points(plain)
    slopes = {"r": -0.4 * np.log(10) * data.flux * (hosted["band"] == "r")}
    slopes["dust"] = model.by_host_dust(np.array([TRUTH[name] for name in FITTED]), data)
    moved = [
        hosted.assign(name=f"{name}{size}", flux=data.flux + size * slope)
        for name, slope in slopes.items()
        for size in (-0.01, 0.01)
    ]
    alternatives = {"again": {"zero_points": {"all": {"r": 0.01}}}}
    found = salt(pd.concat([*moved, hosted.assign(name="same"), plain]), alternatives=alternatives)
    rows, shifts = found.catalogue, found.systematics.set_index(["name", "systematic"]).T
    of_r = [shifts[name, "zero_point:all:r"].to_numpy() for name in ("same", "a")]
    of_dust = 0.01 * rows[list(DUST_RESPONSES)][4:].to_numpy()
    for pair, (stated, fixed) in ((rows[:2], of_r), (rows[2:4], of_dust)):
        change = mean_change(pair)
        assert np.linalg.norm(change - stated) < 0.25 * np.linalg.norm(change - fixed)
    assert shifts["same", "again"].to_numpy() == pytest.approx(of_r[0], rel=0.05)


def metadata_of(light_curves, metadata=None):
    survey = {"light_curves": str(light_curves), "calibration": "none", "mw_ebv": 0}
    found = curves.read(Photometry(surface="none", surveys={"a": survey}, metadata=metadata), "a")
    if found.failed:
        return found.failed[0]["reason"]
    known = found.curves[0].metadata
    return {k: one for k, one in known.items() if k[0] in "zp" and one is not None and k != "z_hel"}


HOST = {"z": 0.5, "z_err": 0.06, "z_host": 0.5, "z_host_err": 0.06}
PHOTO_Z = "HOSTGAL_PHOTOZ: 0.5 +- 0.06\n"
LEVELS = "HOSTGAL_PERCENTILE_ZPHOT_Q: 0 16 50 84 100\n"
QUANTILES = {"z_q000": 0.0, "z_q016": 0.44, "z_q050": 0.5, "z_q084": 0.56, "z_q100": 3.0}
SECOND = "HOSTGAL_DDLR: 1.2\nHOSTGAL2_DDLR: 1.2\nHOSTGAL2_PHOTOZ: 0.8 +- 0.1\n"


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (f"REDSHIFT_FINAL: -9 +- -9\nREDSHIFT_HELIO: -9\n{PHOTO_Z}", HOST),
        (f"REDSHIFT_FINAL: 0.499 +- 0.06\nVPEC: 300\n{PHOTO_Z}", HOST),
        (f"REDSHIFT_HELIO: 0.5\n{PHOTO_Z}", HOST),
        ("REDSHIFT_FINAL: 0.5 +- 0.06\nHOSTGAL_PHOTOZ: -1.0 +- -1.0\n", HOST),
        (f"REDSHIFT_FINAL: 0.4 +- 0.001\n{PHOTO_Z}{SECOND}", {"z": 0.4, "z_err": 0.001}),
        (f"REDSHIFT_FINAL: 0.4\n{PHOTO_Z}", {"z": 0.4}),
        ("HOSTGAL_PHOTOZ: -0.02 +- 0.06\n", HOST | {"z": 0.01, "z_host": -0.02}),
        (f"{LEVELS}HOSTGAL_ZPHOT_Q: 0 0.44 0.5 0.56 3\n", HOST | QUANTILES),
        (f"{PHOTO_Z}{LEVELS}HOSTGAL_ZPHOT_Q: -9 -9 -9 -9 -9\n", HOST),
        (PHOTO_Z + SECOND, HOST | {"z_other": 0.8, "z_other_err": 0.1, "p_other_host": 0.5}),
        (
            f"{PHOTO_Z}{SECOND}HOSTGAL2_SPECZ: 0.7 +- 0.001\n",
            HOST | {"z_other": 0.7, "z_other_err": 0, "p_other_host": 0.5},
        ),
        ("HOSTGAL_PHOTOZ: 0.5\n", "or z_host and z_host_err"),
        (f"{PHOTO_Z}HOSTGAL2_PHOTOZ: 0.8 +- 0.1\n", "its probability, p_other_host"),
        (f"{LEVELS}HOSTGAL_ZPHOT_Q: 0 0.5 0.44 0.56 3\n", "the quantiles of its host's"),
        ("HOSTGAL_ZPHOT_Q: 0.4 0.5 0.6\n", "line 2: give HOSTGAL_PERCENTILE_ZPHOT_Q"),
    ],
)
def test_snana_headers(tmp_path, header, expected):
    path = tmp_path / "a.dat"
    path.write_text(f"SNID: a\n{header}VARLIST: MJD FLT FLUXCAL FLUXCALERR\nOBS: 1 g 9 1\n")
    if isinstance(expected, str):
        assert expected in metadata_of(path)
    else:
        assert metadata_of(path) == pytest.approx(expected, abs=1e-3)


def test_fits_headers_and_the_metadata_that_overrule_them(tmp_path):
    point = {"MJD": 1.0, "BAND": "g", "FLUXCAL": 9.0, "FLUXCALERR": 1.0, "SKY_SIG": 3.0}
    Table([point]).write(tmp_path / "A_PHOT.FITS")
    head = {"SNID": "a", "PTROBS_MIN": 1, "PTROBS_MAX": 1, "REDSHIFT_HELIO": 0.5}
    head |= {"REDSHIFT_HELIO_ERR": 0.06, "HOSTGAL_PHOTOZ": 0.5, "HOSTGAL_PHOTOZ_ERR": 0.06}
    head |= {"HOSTGAL2_PHOTOZ": -1.0, "HOSTGAL2_PHOTOZ_ERR": -1.0, "HOSTGAL2_DDLR": -9.0}
    head |= {name.upper().replace("Z_", "HOSTGAL_ZPHOT_"): one for name, one in QUANTILES.items()}
    Table([head]).write(path := tmp_path / "A_HEAD.FITS")
    assert metadata_of(path) == HOST | QUANTILES
    cases = {
        "z\na,0.41": {"z": 0.41},
        "z_host,z_host_err\na,0.7,0.1": {"z": 0.7, "z_err": 0.1, "z_host": 0.7, "z_host_err": 0.1},
        "p_wrong_host\na,0.2": HOST | QUANTILES | {"p_wrong_host": 0.2},
    }
    for text, expected in cases.items():
        (tmp_path / "z.csv").write_text(f"name,{text}\n")
        assert metadata_of(path, str(tmp_path / "z.csv")) == expected


@pytest.mark.filterwarnings("ignore:no fit for 3")
def test_a_bad_light_curve_stops_no_other_and_a_new_host_is_fitted_again(salt, points, tmp_path):
    table = points.assign(z_host=0.35, z_host_err=0.05)
    parts = [table, table.assign(name="dark", flux=-1.0), table.head(3).assign(name="one_band")]
    parts += [table.assign(name="exact", z=0.32), table.groupby("band").head(1).assign(name="few")]
    found = salt(pd.concat(parts), out=tmp_path)
    assert list(found.failed["name"]) == ["dark", "one_band", "few"]
    assert found.catalogue[[*scan.COLUMNS, "z_host"]].iloc[1].isna().all()
    assert salt(pd.concat(parts).assign(z_host=0.3), out=tmp_path).summary["n_reused"] == 1
    with pytest.raises(cw.InputError, match="dark: it has no fit"):
        salt(parts[1])
