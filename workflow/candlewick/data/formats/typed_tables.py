"""The forms that declare their columns or shapes: FITS, xlsx, MRT, IPAC, VOTable, Parquet, NumPy.

Their libraries are slow to import, so each is imported only when its form is met.
"""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from candlewick.data.formats import delimited, raw
from candlewick.data.formats.delimited import Row, marked
from candlewick.errors import InputError

BATCH = 20_000
_FITS_LAYOUT = re.compile(
    r"SIMPLE|BITPIX|NAXIS\d*|EXTEND|XTENSION|[PG]COUNT|TFIELDS|T[A-Z]+\d+|THEAP|EXT(NAME|VER)"
    r"|CHECKSUM|DATASUM|COMMENT|HISTORY|"
)
Tables = dict[str, Iterator[Row]]  # by name; the column names are row 0

_VOTABLE = re.compile(r"\s*<(?=[?!]|(\w+:)?VOTABLE)")
_MRT = re.compile(r"^\s*Byte-by-byte Description of file", re.IGNORECASE | re.MULTILINE)
_MRT_BYTES = re.compile(r" {0,4}(\d+)(?: *- *(\d+))? +[AIFE]\d+(?:\.\d+)? ")
_MRT_RULE = ("------", "=======")
SNANA_MATRIX = "cov"  # beside `nsn`, its size


@contextmanager
def damage_reported(path: object, form: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of every kind."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: the {form} file is cut short or damaged ({error}); copy it again."
        ) from None


def _fits_units(content: bytes) -> list[Any]:
    from astropy.io import fits  # slow to import

    with warnings.catch_warnings(action="ignore"):
        return list(fits.HDUList.fromstring(content))


def fits_tables(content: bytes, path: object) -> Tables:
    with damage_reported(path, "FITS"):
        tables = {
            n: unit for n, unit in enumerate(_fits_units(content)) if hasattr(unit, "columns")
        }
    if not tables:
        raise InputError(f"{path}: is a FITS file with no table. Give one with a table extension.")
    return _by_name({n: (unit.name, _fits_rows(unit, path)) for n, unit in tables.items()})


def _by_name(tables: Mapping[int, tuple[str, Iterator[Row]]]) -> Tables:
    """A table with no name of its own goes by its number."""
    names = [name for name, _ in tables.values()]
    return {
        name if name and names.count(name) == 1 else str(number): rows
        for number, (name, rows) in tables.items()
    }


def _fits_rows(unit: Any, path: object) -> Iterator[Row]:
    with damage_reported(path, "FITS"):
        raw.check_rows(size := unit.header["NAXIS2"], path)
        yield 0, list(unit.columns.names)
        for start in range(0, size, BATCH):
            batch = unit.data[start : start + BATCH]
            cells = [_fits_cells(batch.field(n), one.null) for n, one in enumerate(unit.columns)]
            yield from enumerate(map(list, zip(*cells, strict=True)), start + 1)


def _fits_cells(field: Any, null: object) -> list[str]:
    values = np.asarray(field)
    if values.size != len(values) or values.dtype.kind == "O":
        return ["an array"] * len(values)
    return [
        "" if null is not None and cell == str(null) else cell for cell in _cells(values.ravel())
    ]


def fits_keys(content: bytes, path: object) -> list[str]:
    """The keys of the headers, but for those that describe the layout of the file."""
    with damage_reported(path, "FITS"):
        keys = [key for unit in _fits_units(content) for key in unit.header]
    return [key for key in dict.fromkeys(keys) if not _FITS_LAYOUT.fullmatch(key)]


def fits_image(content: bytes, path: object) -> np.ndarray:
    with damage_reported(path, "FITS"):
        images = [one.data for one in _fits_units(content) if one.is_image and one.data is not None]
    if len(images) != 1:
        raise InputError(f"{path}: holds {len(images)} images. Give the matrix as the only one.")
    return np.asarray(images[0], dtype=float)


def xlsx_tables(content: bytes, path: object) -> Tables:
    """By sheet name. A formula gives the value that was last computed for it."""
    import openpyxl  # slow to import

    with damage_reported(path, "zip or xlsx"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError(
                f"{path}: is a zip archive, but not an xlsx workbook. Unpack it, or save the "
                "table as xlsx or CSV."
            )
        raw.check_bytes(sum(member.file_size for member in members), path, "unpacks to")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return {sheet.title: _xlsx_rows(sheet, path) for sheet in book.worksheets}


def _xlsx_rows(sheet: Any, path: object) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare too few rows, which would lose the rest
    width = 0
    with damage_reported(path, "xlsx"):
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            raw.check_rows(number, path)
            if any(cells := [_text(cell) for cell in row]):
                width = max(width, len(cells))
                yield number, marked(cells + [""] * (width - len(cells)))


def of_text(text: str, path: object) -> Tables | None:
    """None if the text is in none of these forms."""
    start = text[: delimited.BLOCK]
    if _VOTABLE.match(start) and "VOTABLE" in start:
        return _votable(text, path)
    if _MRT.search(start):
        return _mrt(list(delimited.lines(text, path)), path)
    if _is_ipac(start):
        return _ipac(list(delimited.lines(text, path)), path)
    return None


def _is_ipac(start: str) -> bool:
    """Unlike a Markdown table, it has bars in its header alone."""
    lines = (line for line in start.split("\n") if line.strip() and line[0] not in "\\#")
    if not next(lines, "").startswith("|"):
        return False
    rows = [line for line in lines if not line.startswith("|")]
    return bool(rows) and rows[0].startswith(" ") and not any("|" in row for row in rows)


def _ipac(lines: Sequence[delimited.Line], path: object) -> Tables:
    lines = [(number, line) for number, line in lines if line[0] not in "\\#"]
    bars = [found.start() for found in re.finditer(r"\|", lines[0][1])]
    spans = [(left + 1, right) for left, right in pairwise(bars)]
    _check_aligned([one for one in lines if one[1][0] != "|"], spans, path)
    return _by_astropy([line.rstrip() for _, line in lines], "ipac", "IPAC", path)


def _mrt(lines: Sequence[delimited.Line], path: object) -> Tables:
    rules = [n for n, (_, line) in enumerate(lines) if line.startswith(_MRT_RULE)]
    if not rules or sum(bool(_MRT.match(line)) for _, line in lines) > 1:
        raise InputError(
            f"{path}: describes its columns as a CDS ReadMe does, but is not one whole "
            "machine-readable table. Get the table from VizieR as a VOTable or as TSV."
        )
    described = (_MRT_BYTES.match(line) for _, line in lines[: rules[-1]])
    spans = [(int(one[1]) - 1, int(one[2] or one[1])) for one in described if one]
    _check_aligned(lines[rules[-1] + 1 :], spans, path)
    return _by_astropy([line for _, line in lines], "mrt", "machine-readable", path)


def _check_aligned(
    lines: Sequence[delimited.Line], spans: Sequence[tuple[int, int]], path: object
) -> None:
    """A value that has slipped out of its column would be read without its sign or a digit."""
    ends = [0, *(end for _, end in spans)]
    gaps = [slice(*gap) for gap in zip(ends, [*(start for start, _ in spans), None], strict=True)]
    for number, line in lines:
        if "\t" in line or any(line[gap].strip(" |") for gap in gaps):
            raise InputError(
                f"{path}, line {number}: has text outside the columns that the header marks out. "
                "Line the row up with spaces, or save the table as CSV."
            )


def _by_astropy(lines: list[str], form: str, title: str, path: object) -> Tables:
    from astropy.io import ascii as astropy_ascii

    with damage_reported(path, title), warnings.catch_warnings(action="ignore"):
        return {"1": _rows(astropy_ascii.read(lines, format=form, guess=False))}


def _votable(text: str, path: object) -> Tables:
    from astropy.io import votable

    if re.search(r"<!ENTITY|<(\w+:)?STREAM\b[^>]*\bhref\s*=", text):
        raise InputError(
            f"{path}: is a VOTable that refers to content kept elsewhere, which is never fetched. "
            "Save it with its rows inside, as TABLEDATA or BINARY2."
        )
    # The text is already decoded, so its declaration of an encoding no longer holds.
    content = ('<?xml version="1.0"?>' + re.sub(r"^\s*<\?xml[^>]*>", "", text)).encode()
    with damage_reported(path, "VOTable"), warnings.catch_warnings(action="ignore"):
        for declared in re.findall(r"\bnrows\s*=\s*.(\d+)", text):
            raw.check_rows(int(declared), path)
        tables = votable.parse(io.BytesIO(content), verify="ignore").iter_tables()
        found = {
            number: (table.name, _rows(table.to_table(use_names_over_ids=True)))
            for number, table in enumerate(tables, 1)
        }
    if not found:
        raise InputError(f"{path}: is a VOTable with no table. Check the query that made it.")
    return _by_name(found)


def _rows(table: Any) -> Iterator[Row]:
    yield 0, list(table.colnames)
    for start in range(0, len(table), BATCH):
        cells = [_cells(column[start : start + BATCH]) for column in table.itercols()]
        yield from enumerate(map(list, zip(*cells, strict=True)), start + 1)


def parquet(content: bytes, path: object) -> Tables:
    import pyarrow.parquet

    with damage_reported(path, "Parquet"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        raw.check_rows(file.metadata.num_rows, path)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        raw.check_bytes(sum(one.total_byte_size for one in groups), path, "unpacks to")
    return {"1": _parquet_rows(file, path)}


def _parquet_rows(file: Any, path: object) -> Iterator[Row]:
    with damage_reported(path, "Parquet"):
        yield 0, list(file.schema_arrow.names)
        done = 0
        for batch in file.iter_batches(BATCH, use_threads=False):
            cells = [_cells(_from_arrow(column)) for column in batch.columns]
            yield from enumerate(map(list, zip(*cells, strict=True)), done + 1)
            done += len(batch)


def _from_arrow(column: Any) -> np.ndarray:
    if str(column.type) in ("float", "double"):
        return np.asarray(column.to_numpy(zero_copy_only=False))
    # As objects, because NumPy would turn whole numbers with a gap among them into floats.
    return np.fromiter(column.to_pylist(), dtype=object, count=len(column))


def _cells(column: Any) -> list[str]:
    values = np.asarray(np.ma.getdata(column))
    if values.ndim > 1:
        return ["an array"] * len(values)
    # NumPy's text of a 32-bit number is the short one that was meant: 0.1, not 0.10000000149.
    text = (
        values.astype(str).tolist() if values.dtype.kind in "fiu" else map(_text, values.tolist())
    )
    return ["" if gap else cell for cell, gap in zip(text, np.ma.getmaskarray(column), strict=True)]


def cells_of_series(column: pd.Series) -> pd.Series:
    """A column in memory, as a file would hold it."""
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu"
    cells = _cells(np.ma.array(column.to_numpy(None if is_plain else object), mask=column.isna()))
    return pd.Series([cell.strip() for cell in cells], column.index, object, column.name)


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        cell = cell.decode("utf-8", "replace")
    text = "" if cell is None else str(int(cell) if isinstance(cell, bool | np.bool_) else cell)
    return unicodedata.normalize("NFC", text.partition("\0")[0])


def numpy_matrix(content: bytes, path: object) -> np.ndarray:
    """The one array that can be a matrix, in the shape that it was saved in."""
    with damage_reported(path, "NumPy"):
        if not content.startswith(b"PK"):
            return _array(content, path)
        archive = zipfile.ZipFile(io.BytesIO(content))
        raw.check_bytes(sum(m.file_size for m in archive.infolist()), path, "unpacks to")
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        if SNANA_MATRIX in members:
            return _array(archive.read(members[SNANA_MATRIX]), path)
        arrays = {name: _array(archive.read(member), path) for name, member in members.items()}
    large = [array for array in arrays.values() if array.size > 1 or len(arrays) == 1]
    if len(large) != 1:
        raise InputError(
            f"{path}: holds the arrays {', '.join(arrays)}. Name the matrix `{SNANA_MATRIX}`."
        )
    return large[0]


def _array(content: bytes, path: object) -> np.ndarray:
    stream, npy = io.BytesIO(content), np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_fortran, dtype = read_header(stream)
    if dtype.kind not in "fiub":
        raise InputError(
            f"{path}: holds an array of {dtype}, not of real numbers; a pickled object is never "
            "loaded. Save the matrix alone, with numpy.save."
        )
    # A view of the bytes, so that a false shape in the header cannot ask for any memory.
    flat = np.frombuffer(content, dtype, offset=stream.tell())
    return flat.reshape(shape, order="F" if is_fortran else "C").astype(float)
