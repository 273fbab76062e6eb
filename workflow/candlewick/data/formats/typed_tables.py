"""The rows of forms that declare their columns: MRT, IPAC, VOTable and Parquet.

Their libraries are slow to import, so each is imported only when its form is met.
"""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from candlewick.data.formats import delimited, size_limits
from candlewick.data.formats.delimited import Row
from candlewick.data.formats.workbooks import BATCH, damage_reported
from candlewick.errors import InputError

Tables = dict[str, Iterator[Row]]  # by name; the column names are row 0

_VOTABLE = re.compile(r"\s*<(?=[?!]|(\w+:)?VOTABLE)")
_MRT = re.compile(r"^\s*Byte-by-byte Description of file", re.IGNORECASE | re.MULTILINE)
_MRT_BYTES = re.compile(r" {0,4}(\d+)(?: *- *(\d+))? +[AIFE]\d+(?:\.\d+)? ")
_MRT_RULE = ("------", "=======")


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
            size_limits.check_rows(int(declared), path)
        tables = list(votable.parse(io.BytesIO(content), verify="ignore").iter_tables())
        names = [table.name for table in tables]
        found = {
            table.name if table.name and names.count(table.name) == 1 else str(n): _rows(
                table.to_table(use_names_over_ids=True)
            )
            for n, table in enumerate(tables, 1)
        }
    if not found:
        raise InputError(f"{path}: is a VOTable with no table. Check the query that made it.")
    return found


def _rows(table: Any) -> Iterator[Row]:
    yield 0, list(table.colnames)
    for start in range(0, len(table), BATCH):
        cells = [_cells(column[start : start + BATCH]) for column in table.itercols()]
        yield from enumerate(map(list, zip(*cells, strict=True)), start + 1)


def parquet(content: bytes, path: object) -> Tables:
    import pyarrow.parquet

    with damage_reported(path, "Parquet"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        size_limits.check_rows(file.metadata.num_rows, path)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size_limits.check_bytes(sum(one.total_byte_size for one in groups), path, "unpacks to")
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


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        cell = cell.decode("utf-8", "replace")
    text = "" if cell is None else str(int(cell) if isinstance(cell, bool) else cell)
    return unicodedata.normalize("NFC", text.partition("\0")[0])
