"""However a table is saved, it reads as the clean one does."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from builders import catalogue_rows, derivatives_for, distance_rows
from hypothesis import given, settings
from hypothesis import strategies as st
from table_forms import WRITERS, by_astropy, xlsx

from candlewick.data import covariances, systematics
from candlewick.data.formats import delimited, raw, sheet
from candlewick.data.load import load
from candlewick.data.options import Layout, Source
from candlewick.data.reader import read
from candlewick.errors import InputError
from candlewick.photometry import curve_files

ROWS = catalogue_rows(4).round(8)
CSV = ROWS.to_csv(index=False)
SPACED = ROWS.to_csv(index=False, sep=" ")
HEADER, *LINES = SPACED.splitlines()
EUROPEAN = ROWS.to_csv(index=False, sep=";", decimal=",")

FORMS = {
    **{name: write(ROWS) for name, write in WRITERS.items()},
    "astropy's latex": by_astropy(ROWS, "ascii.latex"),
    "deluxetable": by_astropy(ROWS, "ascii.aastex"),
    "ipac": by_astropy(ROWS, "ascii.ipac"),
    "mrt": by_astropy(ROWS, "ascii.mrt"),
    "bars": by_astropy(ROWS, "ascii.fixed_width"),
    "underlined": by_astropy(ROWS, "ascii.fixed_width_two_line"),
    "gzipped fits": gzip.compress(WRITERS["fits"](ROWS)),
    "offset sheet after notes": xlsx(
        {"notes": pd.DataFrame({"Read me": ["By us"]}), "fits": ROWS}, startrow=2, startcol=1
    ),
    "snana through a spreadsheet": WRITERS["snana"](ROWS).replace(b" ", b","),
    "aligned": SPACED.replace(" ", "   "),
    "aligned by tabs": SPACED.replace(" ", "\t\t", 3).replace(" ", "\t"),
    "commented header": f"# A title\n#{SPACED}",
    "comments and blanks": f'# made, by us\n\n{CSV}\n,,,\n"# by us, too",,\n# end\n',
    "note after a row": SPACED.replace("\nsn2", " # a good one\nsn2"),
    "excel's hint": f"sep=;\n{EUROPEAN}",
    "quoted decimal commas": ROWS.to_csv(index=False, decimal=","),
    "units": CSV.replace("\n", "\n,,mag,(mag)" + ",-" * 11 + "\n", 1),
    "group names": "Who,,Fit" + "," * 12 + f"\n{CSV}",
    "words": CSV.replace("mb_err", "mB Error (mag)").replace("z_hel", "z (helio)"),
    "remark of two lines": ROWS.assign(remark='a, "b"\nc').to_csv(index=False),
    "with an index": ROWS.to_csv(),
    "fenced": f"```csv\n{CSV}```\n",
    "joined files": "\ufeff" + "\n".join([HEADER, *LINES[:2], f"\ufeff{HEADER}", *LINES[2:]]),
    "fortran": ROWS.to_csv(index=False, float_format="%.10E").replace("E", "D"),
}


def assert_same(found, rows=ROWS):
    found = found.reset_index(drop=True)
    pd.testing.assert_frame_equal(found, rows, check_dtype=False, check_exact=True)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(reading, form):
    assert_same(reading(FORMS[form]).rows)


NAMES = st.text("aZ07 ,;\"'<$=_%&", min_size=1, max_size=6).map(str.strip).filter(bool)


@st.composite
def tables(draw):
    def column(values):
        return draw(st.lists(values, min_size=size, max_size=size))

    def numbers(low, high):
        return column(st.floats(low, high).map(lambda value: round(value, 5)))

    size = draw(st.integers(1, 4))
    values = {"z": numbers(0.001, 0.9), "mu": numbers(-5, 50), "mu_err": numbers(0.01, 2)}
    return pd.DataFrame({"name": column(NAMES), **values})


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("a folder") / "table"


@settings(max_examples=150)
@given(tables(), st.data())
def test_any_mixture_of_habits_gives_the_same_rows(scratch, rows, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    separator = pick(",", ";", "\t", " ")
    written = rows[data.draw(st.permutations(list(rows)))]
    header, *lines = (
        written.rename(columns=pick(str.lower, str.upper, str.title))
        .to_csv(index=False, sep=separator, decimal=pick(".", ","), quoting=pick(0, 1))
        .replace("-", pick("-", "\N{MINUS SIGN}"))
        .splitlines()
    )
    above = pick([], ["Table 2: distances, by us"], ["# z, mu and more", ""])
    lines.insert(data.draw(st.integers(0, len(lines))), pick("", "  ", "# a note", separator * 3))
    text = pick("\n", "\r\n", "\r").join([*above, header, *lines, *pick([], [""])])
    content = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-32"))
    scratch.write_bytes(pick(bytes, gzip.compress)(content))
    assert_same(read(scratch).rows, rows)


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=15)
@given(tables())
def test_any_table_survives_each_form(scratch, form, rows):
    scratch.write_bytes(WRITERS[form](rows))
    assert_same(read(scratch).rows, rows)


@settings(max_examples=120)
@given(st.sampled_from(list(FORMS)), st.data())
def test_a_damaged_file_is_read_or_refused_by_name(scratch, form, data):
    content = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    start = data.draw(st.integers(0, len(content)))
    end = start + data.draw(st.sampled_from([0, 1, 9, len(content)]))
    scratch.write_bytes(content[:start] + data.draw(st.binary(max_size=3)) + content[end:])
    try:
        assert not curve_files.holds_light_curves(scratch)
        assert 0 < len(read(scratch).rows) <= len(ROWS)
    except InputError as error:
        assert str(error).startswith(str(scratch))


def test_rows_keep_their_lines_across_blocks_and_batches(reading, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 500)
    monkeypatch.setattr(sheet, "BATCH", 7)
    rows = distance_rows(300)
    found = reading(rows).rows
    assert_same(found, rows)
    assert list(found.index) == list(range(2, 302))


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (f"Our table\n{CSV}", "line 1 is skipped as a title"),
        (CSV.replace("sn1", "#1"), "line 3 is a row behind a comment mark"),
        (FORMS["joined files"], "line 4 repeats the header"),
        (EUROPEAN, "commas are read as decimal marks"),
    ],
)
def test_whatever_is_skipped_or_assumed_is_stated(reading, content, remark):
    assert remark in " ".join(reading(content).remarks)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", ["Ñ", "€: 1\n", "name;z\n½;±0,1\n", "name,z\nZoë,1\n…µ°,2\n"])
def test_a_short_text_is_decoded_as_it_was_saved(text, encoding):
    assert raw.decode(text.encode(encoding), "mine", []) == text


def test_utf_16_with_no_mark_is_read_once_it_is_named(reading):
    with pytest.raises(InputError, match="UTF-16 with no byte-order mark"):
        reading(CSV.encode("utf-16-be"))
    assert_same(reading(CSV.encode("utf-16-be"), encoding="utf-16-be").rows)


def test_a_code_page_is_stated_and_can_be_set(reading):
    found = reading(CSV.replace("sn1", "Zoë").encode("cp1252"))
    assert found.rows["name"][3] == "Zoë" and "as on line 3" in found.remarks[0]
    assert not reading(f"# by Zoë\n{CSV}".encode("cp1252")).remarks
    found = reading(CSV.replace("sn1", "Звезда").encode("cp1251"), encoding="cp1251")
    assert found.rows["name"][3] == "Звезда" and not found.remarks
    with pytest.raises(InputError, match="encoding: name a code page"):
        Layout.parse({"encoding": "zip"}, "config")


def test_a_choice_of_sheet_is_stated_and_can_be_set(reading, saved):
    book = xlsx({"old": ROWS.head(2), "new": ROWS})
    assert "the sheet old is read, not new" in reading(book).remarks[0]
    assert len(load(Source(file=str(saved(book)), sheet="new"), "salt2")) == 4
    with pytest.raises(InputError, match=r"no sheet 'newer'. Use old, new"):
        reading(book, sheet="newer")


def test_fits_keeps_short_floats_flags_and_nulls_and_counts_rows(reading):
    table = Table.from_pandas(distance_rows(2).assign(spectroscopic=[True, False]))
    table["z"], table["spectrum"] = np.float32([0.1, 0.3]), np.ones((2, 5))
    table["true_ia"] = MaskedColumn([1, 0], mask=[False, True])
    table.write(stream := io.BytesIO(), format="fits")
    rows = reading(stream.getvalue()).rows.fillna(-1)
    assert rows[["z", "spectroscopic", "true_ia"]].to_numpy().tolist() == [
        [0.1, 1, 1],
        [0.3, 0, -1],
    ]
    with pytest.raises(InputError, match=r"row 3, column z: found '7000.0'"):
        reading(WRITERS["fits"](ROWS.assign(z=[1, 1, 7e3, 1])))


@pytest.mark.parametrize(
    "cell",
    ["38.25(0.12)", "38.25(12)", r"$38.25 \pm 0.12$", r"38.25$\pm$0.12\tablenotemark{a}"],
)
def test_an_error_may_stand_beside_its_value(reading, cell):
    rows = reading(
        f"SN & $z$ & $\\mu$ (mag) \\\\\na$^b$ &\n $1\\times10^{{-1}}$ & {cell} \\\\"
    ).rows
    assert rows.to_numpy().tolist() == [["a", 0.1, 38.25, 0.12]]


def test_columns_may_be_given_by_number(reading):
    chosen = {"name": "1", "z": "2", "mu": "4", "mu_err": "3"}
    rows = reading("a\t0.1\t0.2\t38\nb\t0.3\t0.1\t41\n", chosen=chosen).rows
    assert rows.to_numpy().tolist() == [["a", 0.1, 38, 0.2], ["b", 0.3, 41, 0.1]]


@pytest.mark.parametrize(
    "header",
    [
        "id z x0 x0_err x1 x1_err c c_err x0_x1_cov x0_c_cov x1_c_cov",
        "ztfname redshift x0 x0_err x1 x1_err c c_err cov_x0_x1 cov_x0_c cov_x1_c",
        "SN zCMB X0 e_X0 X1 e_X1 Color e_Color CovX0X1 CovColorX0 CovColorX1",
    ],
)
def test_other_programs_names_are_known(reading, header):
    row = "\na 0.1 2e-4 4e-6 0.5 0.3 0.1 0.03 -1e-7 -8e-8 0.001"
    snana = "CID zHD x0 x0ERR x1 x1ERR c cERR COV_x1_x0 COV_c_x0 COV_x1_c"
    assert reading(header + row).rows.equals(reading(snana + row).rows)


def fits_image(matrix):
    fits.PrimaryHDU(np.array(matrix)).writeto(stream := io.BytesIO())
    return stream.getvalue()


MATRIX = [[1.5, -0.5], [-0.5, 2.0]]


@pytest.mark.parametrize(
    "content",
    [
        "1.5,-0.5\n-0.5,2",
        "1.5, -0.5, -0.5, 2",
        "1,5;\N{MINUS SIGN}0,5\r\n-0,5;2".encode("utf-16"),
        gzip.compress(b"  # ours\n2\n1,5\t-0,5\n-0,5\t2"),
        fits_image(MATRIX),
        xlsx({"matrix": pd.DataFrame(MATRIX)}, header=False),
    ],
    ids=range(6),
)
def test_a_covariance_takes_the_same_habits(saved, content):
    assert covariances.read(saved(content), 2).tolist() == MATRIX


def test_a_word_in_a_covariance_is_found_by_line(saved):
    with pytest.raises(InputError, match=r"my.dat, line 2: found 'b'"):
        covariances.read(saved("1 0\nb 0 1"), 2)


def test_derivatives_take_the_same_path(saved):
    shifts = derivatives_for(ROWS).round(8)
    messy = xlsx({"a": shifts.rename(columns=str.upper).assign(remark="checked")})
    clean, found = (systematics.read_derivatives(saved(x), ROWS["name"]) for x in (shifts, messy))
    assert np.array_equal(found[0], clean[0]) and found[1] == ("zp", "law")
