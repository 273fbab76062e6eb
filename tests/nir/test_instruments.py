"""What files and datasets say of their camera, of corrections already made, and of groups."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from nir.nir_support import toy_passbands

from candlewick.data.options import LightCurveFiles
from candlewick.errors import InputError
from candlewick.models.nir.ingest import Purpose
from candlewick.models.nir.options import Nir, Survey
from candlewick.models.nir.peak_date import LEAD
from candlewick.models.nir.reading import Inputs
from candlewick.models.nir.simulate import simulate
from candlewick.photometry import filters

TOY = toy_passbands()
WFCAM = np.array([[11700.0, 11800, 13200, 13300], [0, 1, 1, 0]])
PASSBANDS = replace(TOY, curves={**TOY.curves, "J_WFCAM": WFCAM})
PHASES = np.array([0.0, 10.0])
SNANA = "SNID: a\nREDSHIFT_HELIO: 0.04\nPEAKMJD: 100\nMWEBV: 0.5\n{}\nVARLIST: MJD FLT MAG MAGERR\n"
SNANA += "OBS: 100 J 17 0.05\nOBS: 110.4 J 18 0.05\n"
TABLE = "name,mjd,band,mag,mag_err,z_hel,t_bmax,mw_ebv,{}\n"
TABLE += "a,100,J,17,0.05,0.04,100,0.5,{}\na,110.4,J,18,0.05,0.04,100,0.5,{}\n"


@pytest.fixture
def read(tmp_path):
    def of(text, metadata=None, options=None, training=False, first_dates=None, **keys):
        (path := tmp_path / "curve.txt").write_text(text)
        if metadata:
            (tmp_path / "metadata.csv").write_text(metadata)
            keys["metadata"] = str(tmp_path / "metadata.csv")
        inputs = Inputs(LightCurveFiles(light_curves=str(path), **keys))
        given = Nir(**options or {})
        return inputs.read(given, PASSBANDS, Purpose(training, dates=first_dates or {}))

    return of


def said(found, words):
    return any(words in remark for remark in found.remarks)


@pytest.mark.parametrize(
    "text, more",
    [
        (SNANA.format("TELESCOPE: UKIRT"), {}),
        (SNANA.format("SURVEY: CSP\nINSTRUMENT: wfcam"), {}),
        (SNANA.format("SURVEY: LOWZ(UKIDSS)"), {}),
        (SNANA.format("").replace(" J ", " WFCAM-J "), {}),
        (SNANA.format("SURVEY: CSP"), {"instrument": "WFCAM"}),
        (SNANA.format(""), {"metadata": "name,instrument\nA,UKIRT/WFCAM\n"}),
        (SNANA.format("TELESCOPE: UKIRT"), {"metadata": "name,survey\na,CSP\n"}),
        (TABLE.format("Telescope", "UKIRT", "UKIRT"), {}),
    ],
)
def test_wfcam_is_not_read_as_2mass(read, text, more):
    found = read(text, **more)
    assert set(found.photometry["filter"]) == {"J_WFCAM"}
    expected = PASSBANDS.k_correction("J_WFCAM", "J_WFCAM", 0.04, PHASES)
    assert found.photometry["k_correction"].to_numpy() == pytest.approx(expected)
    assert not said(found, "guess")


def test_a_guess_is_stated_and_a_choice_is_not(read):
    assert said(
        read(SNANA.format("")), "no instrument is named, so it is a guess that J is J_2MASS"
    )
    assert said(read(SNANA.format("TELESCOPE: Gemini")), "Gemini is no known instrument")
    chosen = read(SNANA.format("TELESCOPE: UKIRT"), options={"filters": {"J": "J_RC1"}})
    assert set(chosen.photometry["filter"]) == {"J_RC1"}
    assert not said(chosen, "guess")
    mixed = read(TABLE.format("instrument", "WFCAM", ""))
    assert list(mixed.photometry["filter"]) == ["J_WFCAM", "J_2MASS"]
    assert said(mixed, "guess")


def test_a_label_that_names_its_filter_outranks_the_header():
    assert filters.resolve("J2m", "snana", "UKIRT") == "J_2MASS"
    assert filters.resolve("J_CSP", "snana", "UKIRT") == "J_RC1"
    assert filters.resolve("K", "table", "UKIRT") == "Ks_WFCAM"
    assert filters.resolve("J", "table", "\N{FULLWIDTH LATIN CAPITAL LETTER U}KIRT") == "J_WFCAM"
    assert filters.resolve("o", "snana", "UKIRT") is None
    assert all(set(bands.values()) <= set(filters.KNOWN) for bands in filters.INSTRUMENTS.values())


@pytest.mark.parametrize(
    "key, term", [("k_corrected", "k_correction"), ("dereddened", "milky_way")]
)
def test_a_correction_is_not_made_twice(read, key, term):
    plain = read(SNANA.format("")).photometry
    assert (plain[term].abs() > 0.005).all()
    for found in (
        read(SNANA.format(""), **{key: True}),
        read(SNANA.format(""), f"name,{key}\na,yes\n"),
        read(TABLE.format(key, 1, "true")),
    ):
        assert found.photometry["mag"].to_numpy() == pytest.approx(plain["mag"] + plain[term])
        assert said(found, "not corrected again: a")
    some = read(TABLE.format(key, 1, 0)).photometry
    assert list(some[term]) == pytest.approx([0, plain[term][1]])


def test_simulated_magnitudes_are_not_corrected(read):
    rows = simulate(Survey(n_supernovae=4, bands={"J": {}}), seed=1).rows
    found = read(rows.to_csv(index=False)).photometry
    assert found["mag"].to_numpy() == pytest.approx(rows["mag"].to_numpy())


def test_k_corrected_points_still_change_to_the_rest_filter(read):
    options = {"bands": {"J": {"rest_filter": "J_RC1"}}}
    found = read(SNANA.format(""), options=options, k_corrected=True)
    expected = PASSBANDS.k_correction("J_2MASS", "J_RC1", 0, PHASES)
    assert found.photometry["k_correction"].to_numpy() == pytest.approx(expected)


def test_with_no_typical_reddening_training_refuses_and_prediction_warns(read):
    read = partial(read, options={"unknown_mw_ebv": None})
    text = SNANA.format("REDSHIFT_CMB: 0.04").replace("MWEBV: 0.5\n", "")
    assert "no mw_ebv" in read(text, training=True).left_out["reason"][0]
    assert "no mw_ebv" not in read(text, training=True, dereddened=True).left_out["reason"][0]
    found = read(text)
    assert list(found.photometry["milky_way"]) == [0, 0]
    assert said(found, "WARNING: with no mw_ebv")
    assert not said(read(text, dereddened=True), "WARNING")


@pytest.mark.parametrize(
    "more, message",
    [
        ({"instrument": "WFCAN"}, "WFCAN is not known. Give one of WFCAM"),
        ({"metadata": "name,k_corrected\na,maybe\n"}, "line 2, column k_corrected.*write 1 or 0"),
        ({"metadata": "name,dereddened\na,1\nA,0\n"}, "line 3.*one dereddened"),
        ({"metadata": "name,z_group\na,4500\n"}, "column z_group.*not a velocity"),
    ],
)
def test_bad_declarations_are_refused(read, more, message):
    with pytest.raises(InputError, match=message):
        read(SNANA.format(""), **more)


def test_a_groups_redshift_sets_the_distance_and_nothing_else(read):
    rows = pd.DataFrame({"name": list("abcd"), "z": 0.02, "zHD_group": [0.03, None, None, None]})
    text = rows.assign(mjd=110, band="J", mag=17, mag_err=0.1, t_bmax=100, mw_ebv=0).to_csv(
        index=False
    )
    off, on = (read(text, options={"group_redshifts": x}, training=True) for x in (False, True))
    assert list(off.metadata["z"]) == [0.02] * 4
    assert said(off, "z_group is not used")
    assert list(on.metadata["z"]) == [0.03, 0.02, 0.02, 0.02]
    pd.testing.assert_frame_equal(on.photometry, off.photometry)


@pytest.mark.parametrize("first", [-10, 0, 15])
def test_a_light_curve_with_no_date_is_dated_from_the_infrared(read, first):
    days = np.arange(first, first + 40, 4.0)
    rows = [
        ("a", 500 + 1.03 * (day - LEAD), name, 30 + mag, 0.03, 0.03)
        for name in ("Y_RC", "J_2MASS", "H_2MASS")
        for day, mag in zip(
            days, np.interp(days, TOY.phase, TOY.magnitudes(TOY.bands[name], 0.03)), strict=True
        )
    ]
    rows[2] = (*rows[2][:3], rows[2][3] + 1, *rows[2][4:])  # one bad point
    text = pd.DataFrame(rows, columns=["name", "mjd", "band", "mag", "mag_err", "z_hel"])
    text = text.to_csv(index=False)
    assert "set `fit_t_bmax`" in read(text, options={"fit_t_bmax": False}).left_out["reason"][0]
    found = read(text).metadata
    assert found["t_bmax"][0] == pytest.approx(500, abs=0.5)
    again = read(text, first_dates={"a": 503.0}).metadata
    assert list(again.loc[0, ["t_bmax", "undated"]]) == [503, True]
