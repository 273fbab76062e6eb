import gzip
import io

import numpy as np
import pandas as pd
import pytest
from table_forms import WRITERS

from candlewick.data import plausible
from candlewick.data.options import Layout
from candlewick.errors import InputError
from candlewick.photometry import curve_files
from candlewick.photometry.light_curves import combine
from candlewick.photometry.metadata import with_metadata

SNOOPY = """SN2031a 0.0150 10.5 -20.25
# a comment
 'left' 'over']
filter
filter J2m
60000.0 15.10 0.02
60003.0 15.30 0.000
filter Hdw
60000.0 15.40 0.03
filter J2m
60009.0 16.00 0.05
"""
SNANA = """SURVEY: CSP
SNID: 2031a
RA: 10.5 deg
DECL: -20.25 deg
MWEBV: 0.05 +- 0.01  # a comment
REDSHIFT_HELIO: 0.0150 +- 0.00002 (HEL)
REDSHIFT_FINAL: 0.0161 +- 0.0005 (CMB)
SEARCH_PEAKMJD: 60001.5
NOBS: 2
VARLIST: MJD FLT FIELD FLUXCAL FLUXCALERR MAG MAGERR
OBS: 60000.0 j NULL 100000 1000 0 0
OBS: 60090.0 H NULL -30 50 0 0
END:
"""
TABLE = "name,mjd,band,mag,mag_err,z,t_bmax\nA,1,J,15,0.1,0.02,3\nA,2,H,16,0.1,,3\nB,1,J,17,0.1,,\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **layout):
        path = tmp_path / "file.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        assert curve_files.holds_light_curves(path, Layout(**layout))
        return curve_files.read(path, Layout(**layout))

    return read


def test_snoopy_blocks_may_repeat_and_stray_lines_are_reported(read):
    found = read(SNOOPY)
    assert list(found.points["band"]) == ["J2m", "J2m", "Hdw", "J2m"]
    assert list(found.points["mag"]) == [15.1, 15.3, 15.4, 16.0]
    header = found.metadata.iloc[0]
    assert (header["z_hel"], header["ra"], header["dec"]) == (0.015, 10.5, -20.25)
    assert np.isnan(header["z"])
    assert "line 3 is in no named filter block" in found.remarks[0]


def test_snana_magnitudes_come_from_fluxes(read):
    found = read(SNANA)
    assert found.points["mag"].iloc[0] == pytest.approx(15.0)
    assert found.points["mag_err"].iloc[0] == pytest.approx(0.010857, abs=1e-6)
    assert np.isnan(found.points["mag"].iloc[1])
    header = found.metadata.iloc[0][["z", "z_hel", "z_err", "t_bmax", "mw_ebv"]]
    assert list(header) == [0.0161, 0.015, 0.00002, 60001.5, 0.05]
    assert [one.partition(": ")[2] for one in found.remarks] == [
        "3 columns not used: FIELD, MAG, MAGERR"
    ]


def test_snana_traps_are_remarked_on(read):
    assert "equals the heliocentric" in read(SNANA.replace("0.0161", "0.0150")).remarks[0]
    assert "NOBS says otherwise" in read(SNANA.replace("NOBS: 2", "NOBS: 9")).remarks[0]


def test_a_table_carries_its_own_metadata(read):
    table = read(TABLE).as_table()
    assert list(table.columns) == ["name", "mjd", "band", "mag", "mag_err", "z", "t_bmax"]
    assert list(table["z"].fillna(-1)) == [0.02, 0.02, -1]


def test_one_supernova_joins_across_files_and_a_table_overrides_headers(read, tmp_path):
    both = combine([read(SNOOPY), read(SNANA)])
    assert set(both.points["name"]) == {"SN2031a"}
    assert both.metadata["t_bmax"].item() == 60001.5
    (tmp_path / "meta.csv").write_text("name,t_bmax,z,sample\nsn 2031A,60002,,mine\nother,1,0.1,\n")
    merged = with_metadata(both, tmp_path / "meta.csv").metadata.iloc[0]
    assert list(merged[["name", "t_bmax", "z", "sample"]]) == ["SN2031a", 60002, 0.0161, "mine"]


@pytest.mark.parametrize("form", WRITERS)
def test_a_table_may_take_any_form(read, form):
    rows = pd.read_csv(io.StringIO(TABLE)).assign(z=0.02, t_bmax=3)
    assert read(WRITERS[form](rows)).as_table().equals(read(rows.to_csv()).as_table())


@pytest.mark.parametrize("text", [SNOOPY, SNANA])
def test_keyed_text_may_be_saved_in_any_way(read, text):
    typed = text.replace("filter", "Filter").replace("OBS: 60090", "obs: 60090")
    typed = typed.replace(" -", " \N{MINUS SIGN}").replace("\n", " \r\n")
    assert read(gzip.compress(typed.encode("utf-16"))).as_table().equals(read(text).as_table())


def test_columns_can_be_named_and_what_is_assumed_is_stated(read):
    odd = "Our points\n" + TABLE.replace("mjd,band", "day,colour").replace(",", ";").replace(
        ".", ","
    )
    found = read(odd, columns={"mjd": "day", "band": "colour"})
    assert found.as_table().equals(read(TABLE).as_table())
    assert "line 1 is skipped" in found.remarks[0] and "decimal marks" in found.remarks[1]


def test_sncosmos_fluxes_become_magnitudes_on_their_own_system(read):
    text = "time band flux fluxerr zp zpsys\n60000 J 10000 100 25 vega\n"
    found = read(text)
    assert list(found.as_table().iloc[0]) == ["file", 60000, "J", 15, pytest.approx(0.010857, 1e-4)]
    assert "its supernova is named after it" in found.remarks[0] and "WARN" not in found.remarks[0]
    assert len(found.remarks) == 1
    assert read(text.replace("vega", "AB")).points["zpsys"].item() == "ab"


def test_two_clocks_are_refused_and_an_error_of_zero_is_remarked_on(read):
    found = read(SNOOPY)
    (remark,) = plausible.of_light_curves(found.points, found.metadata)
    assert "error_floor in SN2031a" in remark
    both = combine([found, read(SNOOPY.replace("60000.0 15.40", "7000.5 15.40"))])
    with pytest.raises(InputError, match=r"SN2031a: has times.*one zero point"):
        plausible.of_light_curves(both.points, both.metadata)


@pytest.mark.parametrize(
    "text, message",
    [
        (SNOOPY.replace("15.30 0.000", "15.30"), "line 7: has 2 values"),
        (SNOOPY.replace("15.30", "bright"), "line 7, column mag: found 'bright'"),
        (SNOOPY.replace(" -20.25", ""), "line 1: give the name, heliocentric z"),
        (SNOOPY.replace("0.0150", "4500"), "line 1, column z_hel.*not a velocity"),
        (SNANA.replace("SNID: 2031a\n", ""), "has no SNID"),
        (SNANA.replace("OBS: 60090", "OBS 60090"), "line 12: starts with 'OBS'"),
        (SNANA + SNANA, "line 15: a second SNID"),
        (SNANA.split("OBS: 6")[0], "has no photometry"),
        (TABLE.replace("16,0.1,,", "16,0.1,0.03,"), "line 3, column z.*one z"),
        (TABLE.replace("16,0.1", "16,-0.1"), "line 3, column mag_err.*negative"),
        (SNOOPY.replace("15.30", "4500.2"), "line 7, column mag.*from 0 to 35"),
        (TABLE.replace("mag_err", "sigma"), "needs the column mag_err"),
    ],
)
def test_bad_files_name_the_line_and_the_cure(read, text, message):
    with pytest.raises(InputError, match=r"file\.txt.*" + message):
        read(text)
