"""Light curves in the forms that surveys write, which must all give the same points."""

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import Table

from candlewick.cli import checking
from candlewick.data.options import Layout
from candlewick.errors import InputError
from candlewick.photometry import curve_files
from candlewick.photometry.light_curves import combine
from candlewick.photometry.metadata import with_metadata

MJD, BAND = [60001.25, 60002.5, 60009.0], ["g", "r", "g"]
FLUX, ERROR = np.array([2500.0, 4000.0, -30.0]), np.array([50.0, 80.0, 40.0])  # on 27.5
ROWS = list(zip(MJD, BAND, FLUX, ERROR, strict=True))
MICROJANSKY = (27.5 * units.ABmag).to_value(units.uJy)


def lines(form, scale=1.0):
    return "".join(
        form.format(t=t, jd=t + 2400000.5, b=b, f=scale * f, e=scale * e) + "\n"
        for t, b, f, e in ROWS
    )


def snana(header="", flags=(0, 0, 0), name="a"):
    rows = lines("OBS: {t} {b} {f} {e} %s") % tuple(flags)
    return f"SNID: {name}\n{header}\nVARLIST: MJD FLT FLUXCAL FLUXCALERR PHOTFLAG\n{rows}"


ZTF = (
    "# Column definitions:\n# jd = Julian date\n"
    " index, filter, infobitssci, zpdiff, jd, forcediffimflux, forcediffimfluxunc, procstatus\n#\n"
    " 0 r 0 26.1 2460000.5 null null 56,62\n 1 r 33554432 25 2460000.6 9000 10 0\n"
    + lines(" 2 {b} 4 25.0 {jd} {f} {e} 0", 0.1)
)
ATLAS = (
    "###MJD m dm uJy duJy F err chi/N RA Dec ZP Obs\n"
    + lines("{t} -21.5 0.1 {f} {e} {b} 0 1.1 10.00001 -5.0 21.3 01a{t}o", MICROJANSKY)
    + "60010.0 15.0 0.1 3630 10 g 1 9.0 10.00002 -5.0 21.0 02a\n"
)
SNFIT = (
    "@SN 31abc\n@Z_HELIO 0.06\n@Redshift 0.0612\n@MWEBV 0.05\n@DayMax 60003 0.2\n@COVMAT c.dat\n"
    "#Date :\n#Flux : in counts\n#Fluxerr :\n#ZP :\n#Filter :\n#MagSys :\n#end\n"
    + lines("{t} {f} {e} 30 {b} AB", 10)
)
BARE = "mjd,band,flux,flux_err\n" + lines("{t},{b},{f},{e}", 0.1)


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **layout):
        (path := tmp_path / "a.txt").write_text(content, encoding)
        assert curve_files.holds_light_curves(path)
        return curve_files.read(path, Layout(**layout), optical=True)

    return read


def assert_true_points(found):
    points = found.points
    assert (list(points["mjd"]), list(points["band"])) == (MJD, BAND)
    assert np.allclose(points[["flux", "flux_err"]].T, [FLUX, ERROR], rtol=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text, reasons",
    [
        (ZTF, ["it has no flux", "its infobitssci is among `reject_flags`"]),
        (ATLAS, ["its err is among `reject_flags`"]),
        (SNFIT, []),
        (SNFIT.replace("#end\n", "").replace("Flux", "FluxPsf"), []),
        ("time,band,flux (nJy),flux_err (nJy)\n" + lines("{t},{b},{f},{e}", 1e3 * MICROJANSKY), []),
        (snana() + "OBS: -9 - -9 -9 -9\nOBS: 3 g 5 nan 0\n", ["it has no error"] * 2),
    ],
)
def test_each_form_gives_the_same_points(read, text, reasons, encoding):
    found = read(text, encoding)
    assert_true_points(found)
    assert list(found.set_aside["reason"]) == reasons
    assert not any("WARNING" in remark for remark in found.remarks)


def test_check_counts_the_points_and_names_the_empty_epoch(tmp_path):
    (path := tmp_path / "a.txt").write_text(ZTF)
    content, remarks = checking.check(path, None, {})
    assert "3 points" in remarks[0] and f"{path}: line 5 is left out: it has no flux" in remarks
    assert content.splitlines()[3].startswith("a,60009.0,g,,,-30.0")


def test_snfits_keys_are_read_or_listed(read):
    found = read(SNFIT, "utf-16")
    row = found.metadata.iloc[0][["name", "z", "z_hel", "mw_ebv", "t_bmax"]]
    assert list(row) == ["31abc", 0.0612, 0.06, 0.05, 60003]
    assert [one.partition(": ")[2] for one in found.remarks] == ["1 key not used: COVMAT"]
    alone = read(SNFIT.replace("@Z_HELIO 0.06\n", "")).metadata.iloc[0]
    assert alone["z_hel"] == 0.0612 and np.isnan(alone["z"])


def test_comments_that_describe_a_tables_columns_are_not_its_header(read):
    described = "# band: a\n# mjd: b\n# flux_err: c\n# flux: d\n" + BARE.replace(",", " ")
    assert_true_points(read(described, zero_point=25))


def test_a_catalogue_may_have_the_band_and_date_of_each_discovery(tmp_path):
    (path := tmp_path / "a.csv").write_text("name,z,mu,mu_err,band,date\na,0.1,38,0.1,r,60000\n")
    assert not curve_files.holds_light_curves(path)


def test_a_dataset_may_state_its_zero_point(read):
    with pytest.raises(InputError, match="or set zero_point"):
        read(BARE)
    assert_true_points(read(BARE, zero_point=25))
    assert read(snana(), zero_point=25).points["flux"].iloc[0] == pytest.approx(25_000)
    for text in (ATLAS, SNFIT, snana("ZP_FLUXCAL: 31.4")):
        with pytest.raises(InputError, match="zero_point says 25"):
            read(text, zero_point=25)
    with pytest.raises(InputError, match="different units"):
        read(BARE.replace("flux,flux_err", "flux_ujy,flux_err_mjy"))


def test_fluxes_are_used_where_some_have_no_magnitude(read):
    rows = lines("{t},{b},{f},{e},27.5,%s,0.02") % ("19.005", "18.495", "")
    assert_true_points(read("mjd,band,flux,flux_err,zp,mag,mag_err\n" + rows))
    found = read("mjd,band,mag,mag_err\n1,g,19,0.1\n2,g,99,99\n3,g,,\n4,g,0,0\n")
    assert list(found.points["mjd"]) == [1] and list(found.set_aside["mjd"]) == [2, 3, 4]
    with pytest.raises(InputError, match=r"line 2, column mag_err.*is needed"):
        read("mjd,band,mag,mag_err\n1,g,19,\n2,g,18,\n")


def test_an_empty_row_of_a_fits_file_is_listed(tmp_path):
    rows = [*ROWS[:2], (-9.0, "-", -9.0, -9.0), ROWS[2]]
    Table(rows=rows, names=["MJD", "BAND", "FLUXCAL", "FLUXCALERR"]).write(tmp_path / "A_PHOT.FITS")
    head = {"SNID": "a", "PTROBS_MIN": 1, "PTROBS_MAX": 4, "VPEC": -9.0, "MWEBV_ERR": 0.01}
    Table([head]).write(tmp_path / "A_HEAD.FITS")
    found = curve_files.read(tmp_path / "A_HEAD.FITS", optical=True)
    assert_true_points(found)
    assert any(remark.endswith("row 3 is left out: it has no error") for remark in found.remarks)
    assert list(found.metadata.iloc[0][["vpec", "mw_ebv_err"]]) == [-9, 0.01]


@pytest.mark.parametrize("mask, kept", [(16, [0, 2]), (1, [0, 1, 2]), (-1, [0]), (1 << 63, [0, 1])])
def test_flags_may_be_hexadecimal_or_64_bits_long(read, mask, kept):
    found = read(snana(flags=("0x0000", "0X10", 1 << 63)), reject_flags=mask)
    assert list(found.points["mjd"]) == [MJD[at] for at in kept]


def test_flags_whose_meaning_is_known_need_no_setting(read):
    assert not read(snana(flags=("0x00", "0.0", "OK"))).remarks
    assert_true_points(read(snana("PHOTFLAG_DETECT: 0x1000", (4096, 0, "0x1000"))))
    assert list(read(snana("SURVEY: DES", (4096, 32768, 8))).points["mjd"]) == MJD[:2]
    with pytest.raises(InputError, match=r"line 5, column PHOTFLAG.*a whole number"):
        read(snana(flags=(0, "0x1G", 0)), reject_flags=16)


@pytest.mark.parametrize(
    "header",
    [
        "HOST_LOGMASS: 10.8\nHOST_LOGMASS_ERR: 0.1",
        "HOST_LOGMASS: 10.8+-0.1",
        "HOSTGAL_LOGMASS: 10.8 +-0.1",
        "HOSTGAL_LOGMASS: -9 +- -9\nHOST_LOGMASS: 10.8 +/- 0.1",
    ],
)
def test_a_hosts_mass_has_several_keys(read, header):
    row = read(snana(header)).metadata.iloc[0]
    assert (row["host_logmass"], row["host_logmass_err"]) == (10.8, 0.1)


@pytest.mark.parametrize(
    "table, expected",
    [
        ("name,ra\na,1", [0.03, 0.029, -200, 0.002]),
        ("name,z,mw_ebv\na,0.031,0.1", [0.031, 0.029, np.nan, np.nan]),
        ("name,z,vpec,mw_ebv_err\na,0.031,50,0.01", [0.031, 0.029, 50, 0.01]),
        ("CID,zHD,VPEC\na,0.032,-200", [0.032, 0.029, np.nan, 0.002]),
        ("name,z,z_cmb\na,0.04,0.041", [0.041, 0.04, np.nan, 0.002]),
    ],
)
def test_a_velocity_and_an_error_go_with_their_own_values(read, tmp_path, table, expected):
    header = "REDSHIFT_CMB: 0.03\nREDSHIFT_HELIO: 0.029\nVPEC: -200\nMWEBV: 0.05 +- 0.002"
    (path := tmp_path / "metadata.csv").write_text(table)
    row = with_metadata(read(snana(header)), path, optical=True).metadata.iloc[0]
    assert list(row[["z", "z_hel", "vpec", "mw_ebv_err"]]) == pytest.approx(expected, nan_ok=True)


def test_julian_dates_share_the_clock_of_modified_ones(read):
    assert read(snana("PEAKMJD: 2460003.5")).metadata["t_bmax"].item() == 60003


def test_renamed_bands_are_still_ignored_by_their_own_labels(read, tmp_path):
    found = read(snana(), filters=(filters := {"g": "r", "r": "R"}))
    assert list(found.points["band"]) == ["r", "R", "r"]
    (tmp_path / "A.IGNORE").write_text("IGNORE: a 60001.25 g\n")
    left = curve_files.read_all(curve_files.listing(str(tmp_path)), Layout(filters=filters))
    assert list(left.points["mjd"]) == MJD[1:]


def test_several_supernovae_are_not_merged_for_want_of_a_column_of_names(read):
    text = "what,mjd,band,mag,mag_err\nSN2031a,1,g,18,0.1\nSN2031b,1,g,19,0.1\n"
    with pytest.raises(InputError, match=r"Set columns\.name to what"):
        read(text)
    assert len(read(text, columns={"name": "what"}).metadata) == 2
    assert len(read(text, columns={"name": None}).metadata) == 1


def test_many_files_are_read_as_each_is_and_only_an_ambiguity_stops_them(tmp_path):
    texts = [snana("SURVEY: X(y)", name="SN31abc"), SNFIT, ZTF, "OBS: 1\n"]
    paths = [tmp_path / f"{number}.txt" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    faults = {}
    found = curve_files.read_all(
        curve_files.Listing(paths), Layout(), None, True, faults.__setitem__
    )
    each = combine([curve_files.read(path, optical=True) for path in paths[:3]])
    pd.testing.assert_frame_equal(found.points, each.points)
    pd.testing.assert_frame_equal(found.metadata, each.metadata, check_dtype=False)
    assert found.remarks == each.remarks and list(faults) == paths[3:]
    assert found.metadata["survey"].dropna().to_dict() == {"31abc": "X(y)"}
    paths[3].write_text(snana(flags=(0, 0, 2)))
    with pytest.raises(InputError, match="reject_flags"):
        curve_files.read_all(curve_files.Listing(paths), Layout(), None, True, faults.__setitem__)
