import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from astropy.cosmology import FlatLambdaCDM
from nir.nir_support import curves_of, plain_options, toy_passbands

from candlewick.data.options import Range
from candlewick.errors import InputError
from candlewick.models.nir.compilations import paper_supernovae
from candlewick.models.nir.ingest import Purpose, ingest
from candlewick.models.nir.options import Nir
from candlewick.models.nir.reading import for_training, read_fitted
from candlewick.models.nir.sample import redshift_distances
from candlewick.photometry import filters
from candlewick.photometry.bandpass import Bandpass

PASSBANDS = toy_passbands()


def rows(**changes):
    """Five supernovae with J and H on days 0, 10 and 30; `changes` apply to the first."""
    table = pd.DataFrame(
        [
            (name, 100 + 1.02 * day, band)
            for name in "ABCDE"
            for band in "JH"
            for day in (0, 10, 30)
        ],
        columns=["name", "mjd", "band"],
    ).assign(mag=15.0, mag_err=0.1, z=0.021, z_hel=0.02, t_bmax=100.0, mw_ebv=0.2)
    for key, value in changes.items():
        table.loc[table["name"] == "A", key] = value
    return table


def run(table, training=True, **given):
    return ingest(curves_of(table), plain_options(**given), PASSBANDS, Purpose(training))


def reasons(found, name="A"):
    own = found.left_out[found.left_out["name"] == name]
    return {(row.band, row.points): row.reason for row in own.itertuples()}


@pytest.mark.parametrize("training", [True, False])
def test_a_photometric_redshift_is_refused(training):
    [reason] = reasons(run(rows(z_err=0.03), training)).values()
    assert "its redshift is photometric" in reason


def test_phases_are_in_the_rest_frame_and_every_point_is_accounted_for():
    found = run(rows())
    assert found.observations.photometry["J"].phase[:3] == pytest.approx([0, 10, 30])
    assert reasons(found) == {("H", 1): "outside days -10 to 20"}
    assert len(found.photometry) + found.left_out["points"].sum() == len(rows())


def test_signal_to_noise_cut_and_error_floor():
    table = rows(mag_err=[0.0, 0.361, 0.363, 0.01, 0.1, 0.1])
    found = run(table, error_floor=0.03)
    assert list(found.observations.photometry["J"].take([0]).mag_err) == [0.03, 0.361]
    assert reasons(found)["J", 1] == "signal-to-noise ratio not above 3"
    assert "errors are raised to 0.03 in 2 points" in found.remarks
    assert reasons(run(table, min_snr=2))["J", 1] == "an error of zero, and no `error_floor`"


@pytest.mark.parametrize(
    "changes, given, reason",
    [
        ({"z": np.nan}, {}, "no redshift"),
        ({"z": -0.001}, {}, "not positive"),
        ({"t_bmax": np.nan}, {}, "no t_bmax"),
        ({"t_bmax": 53100.0}, {}, r"no usable points \(outside days.*span days -51961"),
        ({"band": "V"}, {}, "no points in J, H, Ks; it has V"),
        ({"mw_ebv": np.nan}, {"milky_way": True}, "no mw_ebv"),
        ({"mag_err": [0.1, 0.1, 9] * 2}, {"min_points": 3}, "fewer than 3"),
        ({"t_bmax": 90.0}, {"latest_start": 5}, "no usable point by day 5"),
        ({}, {"exclude": [{"name": "a", "reason": "peculiar"}]}, "peculiar"),
    ],
)
def test_a_supernova_is_left_out_with_its_reason(changes, given, reason):
    found = run(rows(**changes), **given)
    assert found.observations.names == tuple("BCDE")
    assert pd.Series(reasons(found)["all", 6]).str.contains(reason).item()


def test_cuts_apply_to_the_metadata():
    found = ingest(
        curves_of(rows(z=0.005)), plain_options(), None, Purpose(limits={"z": Range(min=0.01)})
    )
    assert reasons(found) == {("all", 6): "fails the cut z > 0.01"}


def test_bands_and_points_are_left_out_with_their_reason():
    found = run(rows(), exclude=[{"name": "A", "bands": ["H"], "reason": "bad host"}])
    assert reasons(found) == {("H", 3): "bad host"}
    lone = run(rows(band=["J"] * 3 + ["Ks"] * 3))
    assert reasons(lone)["Ks", 2] == "fewer than 4 supernovae have Ks"
    assert reasons(run(pd.concat([rows(), rows()[:2]])))["J", 2] == "repeats an earlier point"
    with pytest.raises(InputError, match="there is no Z"):
        run(rows(), exclude=[{"name": "Z"}])
    with pytest.raises(InputError, match=r"No supernova can be used(.|\n)*A: no t_bmax"):
        for_training(run(rows().assign(t_bmax=np.nan)), plain_options())


def test_corrections_are_subtracted_when_asked_for():
    phase = np.array([0.0, 10, 30])

    def change(**given):
        return 15 - run(rows(), **given).observations.photometry["J"].mag[:3]

    same = PASSBANDS.k_correction("J_2MASS", "J_2MASS", 0.02, phase)
    cross = PASSBANDS.k_correction("J_2MASS", "J_RC1", 0.02, phase)
    assert np.abs(same).min() > 0.005 and np.abs(same - cross).max() > 0.005
    assert change() == pytest.approx(0)
    assert change(k_correction=True) == pytest.approx(same)
    assert change(k_correction=True, bands={"J": {"phases": (0, 40), "rest_filter": "J_RC1"}}) == (
        pytest.approx(cross)
    )
    assert change(milky_way=True) == pytest.approx(0.2 * 3.1 * 0.287, rel=0.04)


def test_labels_mean_what_their_format_means_by_them():
    meant = [filters.resolve("J", d) for d in ("table", "snana", "snoopy", "snana_csp")]
    assert meant == ["J_2MASS", "J_2MASS", "J_RC1", "J_RC1"]
    table = rows(band=["mine"] * 3 + ["H"] * 3)
    assert "not a known" in reasons(run(table, k_correction=True))["mine", 3]
    found = run(table, k_correction=True, filters={"mine": "J_RC1"})
    assert list(found.photometry["filter"][:3]) == ["J_RC1"] * 3


def test_a_missing_peak_date_is_fitted_to_b_photometry():
    box = np.array([[3900.0, 3950, 4850, 4900], [0, 1, 1, 0]])
    days = np.arange(-8.0, 22, 3)
    mag = (
        np.interp(
            days / 0.9,
            PASSBANDS.phase,
            PASSBANDS.magnitudes(Bandpass("B", box, PASSBANDS.vega), 0.02),
        )
        + 30
    )
    blue = (
        rows(t_bmax=np.nan).iloc[[0] * len(days)].assign(band="Bs", mjd=100 + 1.02 * days, mag=mag)
    )
    found = run(pd.concat([rows(t_bmax=np.nan), blue], ignore_index=True))
    assert found.metadata["t_bmax"][0] == pytest.approx(100, abs=0.2)
    assert "t_bmax is fitted to B-band photometry: A" in found.remarks


def test_prediction_needs_no_redshift():
    found = run(rows(z=np.nan, z_hel=np.nan), training=False)
    assert found.observations.photometry["J"].phase[1] == pytest.approx(10.2)
    assert "time dilation and redshift are not corrected for: A" in found.remarks[0]


def test_heliocentric_redshifts_move_with_the_dipole():
    apex = SkyCoord(264.021, 48.253, unit="deg", frame="galactic")
    place = SkyCoord(30, -10, unit="deg")
    expected = 0.02 + 1.02 * 369.82 / 299792.458 * np.cos(apex.separation(place).rad)
    found = run(rows(z=np.nan, ra=30.0, dec=-10.0))
    assert found.metadata["z"][0] == pytest.approx(expected, abs=3e-6)


def test_redshift_distances_match_astropy_and_table_4():
    paper = paper_supernovae().query("cz > 2000")
    z, z_err = (paper[key].to_numpy() / 299792.458 for key in ("cz", "cz_err"))
    sample = redshift_distances(pd.DataFrame({"z": z, "z_err": z_err}), Nir())
    assert sample["mu_z"].to_numpy() == pytest.approx(paper["mu_lcdm"], abs=0.02)
    assert sample["mu_z_err"].to_numpy() == pytest.approx(paper["sigma_mu"], abs=0.011)
    other = Nir(hubble_constant=60, omega_m=1, peculiar_velocity=300)
    moved = redshift_distances(pd.DataFrame({"z": z, "z_err": 0.0}), other)
    assert moved["mu_z"].to_numpy() == pytest.approx(
        FlatLambdaCDM(60, 1).distmod(z).value, abs=1e-6
    )
    assert moved["mu_z_err"].to_numpy() == pytest.approx(5 / np.log(10) * 300 / paper["cz"])


def test_fitted_parameters_may_have_gaps(tmp_path):
    path = tmp_path / "fits.csv"
    path.write_text(
        "name,z,H0,H0_err,Ks0,Ks0_err\nA,0.01,15,0.1,,\nB,0.02,,,,\nC,0.02,16,0.1,16,0.2\n"
    )
    found = read_fitted(path, Nir())
    assert found.observations.band_lists(["J", "H", "Ks"]) == ["H", "H Ks"]
    assert reasons(found, "B") == {("all", 0): "no peak magnitude"}
    trimmed = read_fitted(path, Nir(exclude=[{"name": "C", "bands": ["H"]}]))
    assert trimmed.observations.band_lists(["H", "Ks"]) == ["H", "Ks"]
    path.write_text("name,z,J0,J0_err\nA,0.01,15,0.1\n")
    with pytest.raises(InputError, match=r"no column d_over_alpha_J.*template: spline"):
        read_fitted(path, Nir())
