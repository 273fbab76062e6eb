"""Keys and columns that change what a light curve's numbers mean."""

import numpy as np
import pytest
from nir.nir_support import plain_options, toy_passbands

from candlewick.data.options import Layout
from candlewick.errors import InputError
from candlewick.models.nir.ingest import Purpose, ingest
from candlewick.models.nir.reading import read_fitted
from candlewick.photometry import curve_files
from candlewick.photometry.light_curves import combine, system_of
from candlewick.photometry.metadata import with_metadata

HEAD = "SNID: 2031a\nREDSHIFT_HELIO: 0.02\nPEAKMJD: 100\nMWEBV: 0.3\n"
PLAIN = "VARLIST: MJD FLT FLUXCAL FLUXCALERR\nOBS: 100 J 1e5 1e3\nOBS: 105 J 1e4 1e2\n"


def with_column(name, first, second):
    header, one, two = PLAIN.splitlines()
    return f"{header} {name}\n{one} {first}\n{two} {second}\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="file.txt", **layout):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return curve_files.read(tmp_path / name, Layout(**layout))

    return read


def said(found, *words):
    return [remark for remark in found.remarks if all(word in remark for word in words)]


def predicted(curves, **options):
    return ingest(curves, plain_options(**options), toy_passbands(), Purpose(training=False))


@pytest.mark.parametrize(
    "text, first",
    [
        (HEAD + "ZP_FLUXCAL: 31.4\n" + PLAIN, 18.9),
        (HEAD + "zp_fluxcal:31.4\n" + PLAIN, 18.9),
        (HEAD + "NOBS: 2  ZP_FLUXCAL: 31.4  # nJy\n" + PLAIN, 18.9),
        (HEAD + with_column("ZP", 25, 25), 12.5),
        *((HEAD + with_column(name, 31, 32), 15) for name in ("ZPT", "Zpt", "ZEROPT", "ZPFLUX")),
        (HEAD + "ZP_FLUXCAL: 31.4\n" + with_column("ZEROPT", 29, 30), 18.9),
        (HEAD + with_column("FLUX", 7, 8), 15),
        ("DOCUMENTATION:\n ZP_FLUXCAL: is usual\nDOCUMENTATION_END:\n" + HEAD + PLAIN, 15),
        ("name,mjd,band,fluxcal,fluxcalerr,zp\nA,1,J,1e5,1e3,31.4\n", 18.9),
        ("name,mjd,band,fluxcal,fluxcalerr,ZP_FLUXCAL,ZPT\nA,1,J,1e5,1e3,31.4,29\n", 18.9),
        ("# ZP_FLUXCAL: 31.4\nname,mjd,band,fluxcal,fluxcalerr\nA,1,J,1e5,1e3\n", 18.9),
        ("name,mjd,band,fluxcal,fluxcalerr,zpt\nA,1,J,1e5,1e3,31.4\n", 15),
        ("name,mjd,band,flux,fluxerr,zeropt\nA,1,J,1e5,1e3,30\n", 17.5),
    ],
)
def test_fluxes_take_their_own_zero_point(read, text, first):
    point = read(text).points.iloc[0]
    assert (point["mag"], point["mag_err"]) == pytest.approx((first, 0.0108574), abs=1e-6)


def test_a_zero_point_that_is_assumed_or_contradicted_is_remarked_on(read):
    table = "name,mjd,band,fluxcal,fluxcalerr,zpt\nA,1,J,1e5,1e3,31.4\n"
    assert said(read(table), "taken as 27.5") and said(read(table), "not used: zpt")
    assert read(table, columns={"zp": "zpt"}).points["mag"].item() == pytest.approx(18.9)
    fainter = HEAD + with_column("MAG", 18.9, 21.4)
    with pytest.raises(InputError, match=r"\+3\.9 mag.*ZP_FLUXCAL or zero_point"):
        read(fainter)
    assert list(read(fainter, zero_point=31.4).points["mag"]) == pytest.approx([18.9, 21.4])
    assert said(read(fainter, zero_point=27.5), "+3.9 mag", "which are used")
    for mags in ((15, 17.5), (0, 0), (99, 99)):
        assert not said(read(HEAD + with_column("MAG", *mags)), "mag from")


@pytest.mark.parametrize(
    "column, limit, measured",
    [
        ("upperlimit", "19.5,0.2,T", "16.6,0.03,"),
        ("is_limit", "19.5,,1", "16.6,0.03,0"),
        ("l_mag", "19.5,,>", "16.6,0.03,"),
        ("detected", "19.5,-9,False", "16.6,0.03,True"),
        ("note", ">19.5,,x", "16.6,0.03,x"),
    ],
)
def test_upper_limits_are_left_out_and_listed(read, column, limit, measured):
    rows = f"A,0,J,95,{limit}\nA,0,J,100,{measured}\nB,0,J,90,{limit}\n".replace(",0,J", ",100,J")
    found = read(f"name,t_bmax,band,mjd,mag,mag_err,{column}\n{rows}")
    assert list(found.as_table()["mag"]) == [16.6]
    assert said(found, "line 2, 4", "upper limit")
    used = predicted(combine([found]))
    assert list(used.photometry["mag"]) == [16.6]
    whole, part = used.left_out.to_numpy().tolist()
    assert whole[:3] == ["B", "all", 1] and "an upper limit" in whole[3]
    assert part == ["A", "J", 1, "an upper limit"]


def test_a_faint_flux_is_a_measurement_and_minus_nine_is_a_number(read):
    found = read("name,mjd,band,flux,fluxerr,zp,detected\nA,-9,J,100,5,25,1\nA,-99,J,-9,5,25,0\n")
    assert list(found.points["mjd"]) == [-9, -99]
    assert list(found.points["mag"]) == pytest.approx([20, np.nan], nan_ok=True)


def test_each_point_has_its_magnitude_system(read):
    names = ("Vega", "AB", "Swope", "", "AB_B12", "ST", "BD17")
    rows = "".join(f"A,1,J,16.6,0.03,{name}\n" for name in names)
    systems = read("name,mjd,band,mag,mag_err,system\n" + rows).points["zpsys"]
    assert list(map(system_of, systems)) == [
        "vega",
        "ab",
        "vega",
        "vega",
        "ab",
        "",
        "",
    ]
    assert set(read(HEAD + "MAGREF: AB\n" + PLAIN).points["zpsys"]) == {"ab"}


@pytest.mark.parametrize("mask, kept", [(8, [100]), (4096, [105]), (0, [100, 105]), (-1, [])])
def test_flagged_points_are_refused_until_the_bad_bits_are_named(read, mask, kept):
    text = HEAD + with_column("PHOTFLAG", 4096, 9)
    with pytest.raises(InputError, match=r"line 6, 7: PHOTFLAG is 4096, 9.*Set reject_flags"):
        read(text)
    found = read(text, reject_flags=mask)
    assert list(found.points["mjd"]) == kept and not said(found, "WARNING")
    assert predicted(found).left_out["points"].sum() == 2 - len(kept)


def test_the_bit_that_marks_a_detection_is_no_fault(read):
    text = HEAD + "PHOTFLAG_DETECT: 4096\n" + with_column("PHOTFLAG", 4096, 0)
    assert not read(text).remarks and len(read(text, reject_flags=-1).points) == 2


def test_an_unnamed_last_value_is_remarked_on(read):
    found = read(HEAD + with_column("", 25.1, 25.1))
    assert list(found.points["mag"]) == pytest.approx([15, 17.5])
    assert said(found, "1 value that VARLIST does not name")


def test_milky_way_dust_is_not_corrected_for_twice(read):
    raw = predicted(read(HEAD + PLAIN), milky_way=True)
    assert (raw.photometry["milky_way"] > 0.2).all()
    done = predicted(read(HEAD + "MWEBV_APPLYFLAG: 1\n" + PLAIN), milky_way=True)
    assert list(done.photometry["mag"]) == pytest.approx([15, 17.5])
    assert said(done, "already corrected")


def test_other_keys_are_read_or_remarked_on(read):
    for error in (
        "REDSHIFT_HELIO: 0.02 +_ 0.003",
        "REDSHIFT_HELIO: 0.02 REDSHIFT_HELIO_ERR: 0.003",
    ):
        assert read(f"SNID: a:b\n{error}\n{PLAIN}").metadata.loc["a:b", "z_err"] == 0.003
    assert set(read(HEAD + "SURVEY: LOWZ(CSP)\n" + PLAIN).points["dialect"]) == {"snana_csp"}
    moving = read(HEAD + "VPEC: -120 +- 250\n" + PLAIN).metadata.iloc[0]
    assert (moving["vpec"], moving["vpec_err"]) == (-120, 250)
    assert said(read(HEAD + "FAKE: 2\n" + PLAIN), "simulated")
    luptitudes = "MAGTYPE: ASINH\nVARLIST: MJD FLT MAG MAGERR\nOBS: 1 J 20 0.1\n"
    with pytest.raises(InputError, match=r"asinh.*Give FLUXCAL"):
        read(HEAD + luptitudes)
    assert len(read(HEAD + "MAGTYPE: ASINH\n" + with_column("MAG", 15.5, 18)).points) == 2


def test_everything_unused_is_listed_once_for_all_files(tmp_path):
    text = HEAD + "IAUC: none\nPRIVATE(X): 3\n" + with_column("AIRMASS", 1, 2)
    for number in range(4):
        (tmp_path / f"{number}.dat").write_text(text)
    curves = curve_files.read_all(curve_files.listing(str(tmp_path)), Layout())
    (tmp_path / "meta.csv").write_text("name,z,host\n2031a,0.02,NGC 1\n")
    remarks = predicted(with_metadata(curves, tmp_path / "meta.csv"), milky_way=True).remarks
    assert [remark.replace(f"{tmp_path}/", "") for remark in remarks] == [
        "0.dat, 1.dat and 2 more: 2 keys not used: IAUC, PRIVATE(X)",
        "0.dat, 1.dat and 2 more: 1 column not used: AIRMASS",
        "meta.csv: 1 column not used: host",
    ]
    (tmp_path / "fits.csv").write_text("name,z,H0,H0_err,H0_rest\nA,0.02,15,0.1,14\n")
    assert said(read_fitted(tmp_path / "fits.csv", plain_options()), "not used: H0_rest")


@pytest.mark.parametrize(
    "text, message",
    [
        (HEAD + "ZP_FLUXCAL: high\n" + PLAIN, "line 5, column ZP_FLUXCAL"),
        (HEAD + "ZP_FLUXCAL: -9\n" + PLAIN, "line 5, column ZP_FLUXCAL"),
        (HEAD + "ZP_FLUXCAL: 31.4\n" + PLAIN + "ZP_FLUXCAL: 25\n", "line 9: a second, different"),
        (HEAD + "ZP_FLUXCAL: 31.4\n" + with_column("ZP", 31.4, 25), "line 8.*ZP_FLUXCAL says"),
        (HEAD + with_column("", "", 25.1), "line 7: has 5 values"),
        (HEAD + PLAIN.replace("1e4 1e2", "-5 -2"), "line 7.*cannot be negative"),
        ("name,mjd,band,mag,mag_err,upper_limit\nA,1,J,15,0.1,21.3\n", "columns.upper_limit"),
    ],
)
def test_what_cannot_be_understood_is_refused(read, text, message):
    with pytest.raises(InputError, match=r"file\.txt.*" + message):
        read(text)
