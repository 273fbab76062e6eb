"""What a table says of positions and corrections, and the flows that a default fit counts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from builders import catalogue_rows, table_of

import candlewick as cw
from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.data import conventions, flows
from candlewick.data.catalogue import Catalogue
from candlewick.data.load import for_fit
from candlewick.data.options import CatalogueOptions
from candlewick.models import registry
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.validation import DustReplicator

RNG = np.random.default_rng(0)
RA, DEC, VPEC = RNG.uniform(0, 360, 200), RNG.uniform(-30, 80, 200), RNG.normal(0, 200, 200)
ROWS = catalogue_rows(200).assign(RA=RA, DEC=DEC)
ROWS["z"] = conventions.to_cmb_frame(ROWS["z_hel"], RA, DEC)
Z_HD = (1 + ROWS["z"]) / (1 + VPEC / SPEED_OF_LIGHT) - 1
BARE = ROWS.drop(columns=["z", "z_hel", "RA", "DEC"])


def shared(table, **options):
    """The shifts of mB."""
    catalogue = Catalogue.of(table, CatalogueOptions(**options))
    return catalogue.derivatives[0][:, [flows.SHARED in one for one in catalogue.systematics]]


def in_parts(sep):
    sky = SkyCoord(RA, DEC, unit="deg")
    return {"ra": sky.ra.to_string("hour", sep=sep), "dec": sky.dec.to_string(sep=sep[-1:] * 2)}


@pytest.mark.parametrize(
    "columns",
    [
        {"RA (deg)": RA, "Dec (deg)": DEC},
        {"RAJ2000": RA, "DEJ2000": DEC},
        {"RA": -999.0, "DECL": -999.0, "HOST_RA": RA, "HOST_DEC": DEC},
        {"ra": np.radians(RA), "dec": np.radians(DEC)},
        {"ra": (RA + 180) % 360 - 180, "dec": DEC},
        in_parts(":"),
        in_parts(" "),
    ],
    ids=["units", "VizieR", "hosts", "radians", "signed", "colons", "spaces"],
)
def test_positions_are_read_as_people_write_them(columns):
    sky = conventions.positions(table_of(BARE.assign(z=ROWS["z"], **columns)).rows)
    assert np.allclose(sky % 360, np.column_stack([RA, DEC]) % 360, atol=1e-4)


def test_placeholders_and_hours_are_no_positions():
    sky = pd.DataFrame({"ra": [0, 10, 400, 10], "dec": [0, -9, 0, -99]})
    assert list(conventions.positions(sky)["dec"].notna()) == [False, True, False, False]
    assert conventions.positions(pd.DataFrame({"ra": RA / 15, "dec": DEC})).isna().all(axis=None)


@pytest.mark.parametrize(
    ("rows", "source", "is_corrected"),
    [
        (ROWS, {}, False),
        (ROWS.assign(z=ROWS["z"].round(3)), {}, False),
        (ROWS.assign(vpec=VPEC), {}, False),
        (ROWS.assign(z=Z_HD, vpec=VPEC), {}, True),
        (BARE.assign(zHD=Z_HD), {}, True),
        (BARE.assign(zHD=ROWS["z"], VPEC=0.0), {}, False),
        (BARE.assign(zHD=Z_HD, zCMB=ROWS["z"], VPEC=VPEC), {}, True),
        (BARE.assign(zHD=Z_HD, zCMB=ROWS["z"], VPEC=VPEC), {"columns": {"z": "zCMB"}}, False),
    ],
)
def test_corrected_redshifts_share_half_as_much(rows, source, is_corrected):
    size, whole = (
        np.linalg.norm(shared(one).sum(axis=0))
        for one in (table_of(rows, **source), table_of(ROWS))
    )
    assert size / whole == pytest.approx(0.5 if is_corrected else 1, rel=0.1)


@pytest.mark.parametrize("model", ["unity_dust", "unity", "tripp"])
def test_a_default_fit_counts_them_in_a_few_parameters(model):
    method, table = registry.of_table(model), table_of(ROWS)
    problem = method.prepare(table, method.options())
    assert 1 <= len(problem.coords["source"]) <= 4
    assert all(name.startswith("Velocities:") for name in problem.coords["source"])
    assert any("count the flows" in remark for remark in problem.remarks)
    assert not method.prepare(table, method.options(velocities="independent")).coords["source"]


def test_they_move_neither_distant_supernovae_nor_calibrators():
    known = np.where(np.arange(200) < 5, 34.8, np.nan)
    given = cw.read(ROWS.assign(calibrator_mu=known, calibrator_mu_err=0.05))
    table = for_fit(given, "salt2", {}, with_calibrators=True)
    assert list(shared(table).any(axis=1)) == list((table["z"] < 0.1) & np.isnan(known))
    assert not shared(table_of(ROWS[ROWS["z"] > 0.1])).size


@pytest.mark.parametrize("options", [{"systematics": False}, {"peculiar_velocity": 0}], ids=str)
def test_they_go_with_the_other_systematics_or_velocities(options):
    assert not shared(table_of(ROWS), **options).size


@pytest.mark.parametrize("name", ["Published covariance: mode 1", "30 BULK_000"])
def test_a_release_s_own_are_not_counted_twice(name):
    table, theirs = table_of(ROWS), np.arange(200) % 2 == 0
    assert not shared(table.with_shifts(np.full((200, 1), 0.01), [name])).size
    joined = shared(table.with_shifts(0.01 * theirs[:, None], [name]))
    assert joined[~theirs].any() and not joined[theirs].any()


def test_the_fitted_field_takes_the_place_of_union3_s_modes():
    table = table_of(ROWS).with_shifts(np.full((200, 2), 0.01), ["30 BULK_000", "31 MWEBV"])
    problem = prepare(
        replace(table, errors_include=("velocity",)), UnityDust(velocities="correlated")
    )
    assert problem.coords["source"] == ["31 MWEBV"]
    assert "sigma_v" not in problem.keep and not problem.data["flow_left"].any()


def test_only_a_simulation_with_a_field_has_them():
    assert not shared(table_of(ROWS.assign(SIM_ZCMB=ROWS["z"]))).size
    still, moving = (cw.simulate("unity_dust", scale=0.2, f_sigma8=one) for one in (0, 0.4))
    assert not shared(still).size and shared(moving).size
    replicas = DustReplicator(table_of(ROWS), UnityDust())
    assert not replicas.problem(table_of(ROWS)).coords["source"]


def test_a_correction_that_was_not_made_has_no_error():
    rows = BARE.assign(zHD=Z_HD, zCMB=ROWS["z"], VPEC=VPEC, sample="SNLS")
    keys = {"surface": "salt2_pantheonplus", "calibration": "released"}
    for column in ("zHD", "zCMB"):
        names = table_of(rows, columns={"z": column}, **keys).systematics
        assert ("Velocities: flow correction" in names) == (column == "zHD")


def test_the_field_spares_calibrators_and_photometric_redshifts():
    place = np.arange(200)
    rows = ROWS.assign(calibrator_mu=np.where(place < 5, 34.8, np.nan), calibrator_mu_err=0.05)
    rows["z_err"] = np.where(place >= 60, 0.03 * (1 + rows["z"]), 0.0)
    table = for_fit(cw.read(rows), "salt2", {}, with_calibrators=True)
    data = prepare(table, UnityDust(velocities="correlated", calibrators=True)).data
    is_moved = data["flow_row"] <= data["n_flow_rows"]
    assert data["N"] > 200 and data["n_flow_rows"] == is_moved.sum() == 55
    assert np.array_equal(data["mb"][is_moved], table["mb"][5:60])
    assert not data["flow_per_speed"][~is_moved].any() and not data["flow_left"][~is_moved].any()
