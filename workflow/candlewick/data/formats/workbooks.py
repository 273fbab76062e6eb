"""The rows of files that hold several named tables: FITS and xlsx."""

import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from candlewick.data.formats import size_limits
from candlewick.data.formats.delimited import Row, marked
from candlewick.errors import InputError

BATCH = 20_000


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


def fits_units(content: bytes) -> list[Any]:
    from astropy.io import fits  # slow to import

    with warnings.catch_warnings(action="ignore"):
        return list(fits.HDUList.fromstring(content))


def fits_tables(content: bytes, path: object) -> dict[str, Iterator[Row]]:
    """By extension name, or else number. The column names are row 0."""
    with damage_reported(path, "FITS"):
        tables = {n: unit for n, unit in enumerate(fits_units(content)) if hasattr(unit, "columns")}
    if not tables:
        raise InputError(f"{path}: is a FITS file with no table. Give one with a table extension.")
    names = [unit.name for unit in tables.values()]
    return {
        unit.name if unit.name and names.count(unit.name) == 1 else str(n): _fits_rows(unit, path)
        for n, unit in tables.items()
    }


def _fits_rows(unit: Any, path: object) -> Iterator[Row]:
    with damage_reported(path, "FITS"):
        size_limits.check_rows(size := unit.header["NAXIS2"], path)
        yield 0, list(unit.columns.names)
        for start in range(0, size, BATCH):
            batch = unit.data[start : start + BATCH]
            cells = [_fits_cells(batch.field(n), one.null) for n, one in enumerate(unit.columns)]
            yield from enumerate(map(list, zip(*cells, strict=True)), start + 1)


def _fits_cells(field: Any, null: object) -> list[str]:
    values = np.asarray(field)
    if values.size != len(values) or values.dtype.kind == "O":
        return ["an array"] * len(values)
    values = values.ravel()
    if values.dtype.kind == "S":
        return [cell.decode("utf-8", "replace").partition("\0")[0] for cell in values.tolist()]
    # NumPy's text of a 32-bit number is the short one that was meant: 0.1, not 0.10000000149.
    text = (values.astype(int) if values.dtype.kind == "b" else values).astype(str)
    blank = "" if null is None else str(null)
    return ["" if cell == blank else cell.partition("\0")[0] for cell in text.tolist()]


def fits_image(content: bytes, path: object) -> np.ndarray:
    with damage_reported(path, "FITS"):
        images = [one.data for one in fits_units(content) if one.is_image and one.data is not None]
    if len(images) != 1:
        raise InputError(f"{path}: holds {len(images)} images. Give the matrix as the only one.")
    return np.asarray(images[0], dtype=float)


def xlsx_tables(content: bytes, path: object) -> dict[str, Iterator[Row]]:
    """By sheet name. A formula gives the value that was last computed for it."""
    import openpyxl  # slow to import

    with damage_reported(path, "zip or xlsx"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError(
                f"{path}: is a zip archive, but not an xlsx workbook. Unpack it, or save the "
                "table as xlsx or CSV."
            )
        size_limits.check_bytes(sum(member.file_size for member in members), path, "unpacks to")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return {sheet.title: _xlsx_rows(sheet, path) for sheet in book.worksheets}


def _xlsx_rows(sheet: Any, path: object) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare too few rows, which would lose the rest
    width = 0
    with damage_reported(path, "xlsx"):
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            size_limits.check_rows(number, path)
            if any(cells := [_xlsx_cell(cell) for cell in row]):
                width = max(width, len(cells))
                yield number, marked(cells + [""] * (width - len(cells)))


def _xlsx_cell(cell: object) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell)
    return "" if cell is None else str(int(cell) if isinstance(cell, bool) else cell)
