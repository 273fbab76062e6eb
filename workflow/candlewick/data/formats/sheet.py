"""The one path by which a table of any form becomes named columns of text."""

import hashlib
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import delimited, header, raw, typed_tables, values
from candlewick.data.formats.delimited import Comment, Row, Spanning
from candlewick.data.options import InMemory, Layout
from candlewick.errors import InputError, some

BATCH = 5_000
_JOINT = "\0"  # no reader lets it into a cell
_BINARY = {
    "fits": typed_tables.fits_tables,
    "xlsx": typed_tables.xlsx_tables,
    "parquet": typed_tables.parquet,
}


@dataclass(frozen=True, eq=False, repr=False)
class Sheet(InMemory):
    path: str  # or "the table in memory"
    own_names: Sequence[str]
    index: pd.Index  # line numbers, or row numbers if the index is called "row"
    # A column's cells stay joined until asked for: as separate strings they take ten times more.
    packed: Sequence[Sequence[str]]
    errors: Mapping[str, int]  # the name given to errors that share a column with their values
    decimal_commas: bool
    remarks: tuple[str, ...]
    keys: tuple[str, ...] = ()  # of a header, as SNANA writes above its table

    def __repr__(self) -> str:
        return self.path

    def sha256(self) -> str:
        cells = (part for column in self.packed for part in column)
        return hashlib.sha256(_JOINT.join([*self.own_names, *cells]).encode()).hexdigest()

    @property
    def names(self) -> list[str]:
        return [*self.own_names, *self.errors]

    def text(self, name: str) -> pd.Series:
        """The cells as they were written."""
        position = self.errors[name] if name in self.errors else self.own_names.index(name)
        return self._series(self._cells(position), name)

    def numeric(self, name: str) -> pd.Series:
        """The cells with one number each, and a point for decimals."""
        return self._numeric(self.names.index(name))

    def lenient(self, name: str) -> pd.Series:
        """The numbers in a column that is none of ours, and NaN for anything else."""
        return values.lenient(self.numeric(name), columns.key(name))

    def others(self, used: Collection[str]) -> pd.DataFrame:
        """The named columns that are not `used`. A second one of a name ends in _2, and so on."""
        found = {}
        for position, name in enumerate(names := self.names):
            if name and name not in used:
                try:
                    cells = self._numeric(position)
                except InputError:  # text such as 1.234, among decimal commas
                    cells = self.text(name)
                label = f"{name}_{n + 1}" if (n := names[:position].count(name)) else name
                found[label] = values.numbers_or_text(cells, columns.key(name))
        return pd.DataFrame(found, self.index)

    def frame(self) -> pd.DataFrame:
        parts = [
            self.text(name) if columns.is_label(name) else self._numeric(n)
            for n, name in enumerate(self.names)
        ]
        return pd.concat(parts, axis=1)

    def _cells(self, position: int) -> list[str]:
        return [cell.strip() for part in self.packed[position] for cell in part.split(_JOINT)]

    def _series(self, cells: list[str], name: str) -> pd.Series:
        return pd.Series(cells, self.index, name=name, dtype=object)

    def _numeric(self, position: int) -> pd.Series:
        name, is_error = self.names[position], position >= len(self.own_names)
        source = self.errors[name] if is_error else position
        cells = self._cells(source)
        if source in self.errors.values():
            cells = [values.value_and_error(cell)[is_error] for cell in cells]
        if self.decimal_commas:
            cells = [self._pointed(*pair, name) for pair in zip(cells, self.index, strict=True)]
        return self._series(cells, name)

    def _pointed(self, cell: str, number: int, name: str) -> str:
        if "." in cell and values.GROUPED.fullmatch(cell):
            raise InputError(
                f"{self.path}, {self.index.name or 'line'} {number}, column {name}: found {cell!r} "
                "among decimal commas. Use one decimal mark, and none for thousands."
            )
        return cell.replace(",", ".") if values.WITH_COMMA.fullmatch(cell) else cell


def read(path: PathLike | Sheet, layout: Layout | None = None, most: int | None = None) -> Sheet:
    """The table in `path`, or only the first `most` of its rows. A sheet is returned as it is."""
    if isinstance(path, Sheet):
        return path
    layout = layout or Layout()
    remarks: list[str] = []
    opening, unit, keys = _open(path, layout, remarks)
    names = _names(opening, layout, path, unit)
    if opening.skipped:
        remarks.append(f"{unit} {some(opening.skipped)} is skipped as a title or units")
    if opening.spare:
        remarks.append(
            f"the header ends with {some(opening.spare)}, for which the rows have no value"
        )

    rows = islice(_body(opening, names, path, unit, remarks), most)
    numbers: list[int] = []
    packed: list[list[str]] = [[] for _ in names]
    while batch := list(islice(rows, BATCH)):
        numbers += [number for number, _ in batch]
        for parts, cells in zip(packed, zip(*(row for _, row in batch), strict=True), strict=True):
            parts.append(_JOINT.join(cells))
    if not numbers:
        raise InputError(f"{path}: has no rows. It needs a header line and one row a supernova.")
    index = pd.Index(np.array(numbers), name=None if unit == "line" else unit)
    if not index.is_unique:  # LaTeX can have several rows on a line
        index = pd.RangeIndex(1, len(index) + 1, name="row")

    sample = [cell for _, row in opening.sample for cell in row]
    keys = [key for key in keys if key not in names]  # a header may describe its columns
    return _sheet(os.fspath(path), names, index, packed, sample, remarks, keys)


def of(given: Any, name: str = "table") -> Sheet:
    """From a DataFrame, an astropy Table, a dict or a record array. Its rows count from 0."""
    place = f"the {name} in memory"
    frame = _frame(given, name)
    cells = [typed_tables.cells_of_series(column).to_numpy() for _, column in frame.items()]
    filled = np.flatnonzero([any(row) for row in zip(*cells, strict=True)])
    if not len(filled):
        raise InputError(f"{place}: has no rows. It needs one row a supernova.")
    packed = [[_JOINT.join(column[filled])] for column in cells]
    sample = [cell for column in cells for cell in column[: header.SAMPLE]]
    names = [str(column).strip() for column in frame.columns]
    return _sheet(place, names, pd.Index(filled, name="row"), packed, sample, [], [])


def placed(given: Any, name: str = "table") -> str | Sheet:
    """What a user gave as a table: its path, or its sheet if it is in memory."""
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    return given if isinstance(given, Sheet) else of(given, name)


def all_placed(given: Any) -> list[str | Sheet]:
    """The same for one table or a list of them."""
    if isinstance(given, list | tuple):
        return [placed(one, f"table {number}") for number, one in enumerate(given)]
    return [placed(given)]


def _frame(given: Any, name: str) -> pd.DataFrame:
    try:
        if hasattr(given, "to_pandas"):  # astropy's tables
            given = given.to_pandas()
        elif isinstance(given, Mapping) or getattr(getattr(given, "dtype", None), "names", None):
            given = pd.DataFrame(given)
    except ValueError as error:
        raise InputError(
            f"the {name} in memory: {error}. Give every column one value for each row."
        ) from None
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"the {name} is a {type(given).__name__}. Give a path, a DataFrame or an astropy Table."
        )
    named = [key for key in given.index.names if key and key not in given]
    return given.reset_index(named) if named else given


def _sheet(
    path: str,
    names: list[str],
    index: pd.Index,
    packed: list[list[str]],
    sample: list[str],
    remarks: list[str],
    keys: list[str],
) -> Sheet:
    """`sample` holds the cells of the first rows, which show how numbers are written."""
    if errors := _shared_errors(names, packed):
        remarks.append(
            f"errors stand beside the values of {some(names[n] for n in errors.values())}"
        )
    numbers = [values.value_and_error(cell.strip())[0] for cell in sample]
    if commas := values.has_decimal_commas(numbers):
        remarks.append("commas are read as decimal marks")
    return Sheet(path, names, index, packed, errors, commas, tuple(remarks), tuple(keys))


def _open(
    path: PathLike, layout: Layout, remarks: list[str]
) -> tuple[header.Opening, str, list[str]]:
    """The best reading of the first rows, whether it counts lines or rows, and any header keys."""
    form, content = raw.read(path)
    recognise = partial(columns.recognised, chosen=layout.columns)
    if form == "numpy":
        raise InputError(
            f"{path}: is a NumPy file, which can be a covariance but not a table. "
            "Save the table as CSV."
        )
    if form != "text":
        opening = _best_table(_BINARY[form](content, path), layout, recognise, path, remarks)
        return opening, "row", typed_tables.fits_keys(content, path) if form == "fits" else []
    text = raw.decode(content, path, remarks, layout.encoding)
    raw.check_rows(text.count("\n"), path)
    keys = delimited.header_keys(text)
    if tables := typed_tables.of_text(text, path):
        return _best_table(tables, layout, recognise, path, remarks), "row", keys
    if layout.sheet is not None:
        raise InputError(f"{path}: is text, which has no sheets. Remove `sheet`.")
    ways = (
        header.find(rows, recognise) for rows in _splittings(delimited.without_keys(text), path)
    )
    return max(ways, key=lambda opening: opening.merit), "line", keys


def _best_table(
    tables: typed_tables.Tables,
    layout: Layout,
    recognise: header.Recognise,
    path: PathLike,
    remarks: list[str],
) -> header.Opening:
    if layout.sheet is not None:
        if layout.sheet not in tables:
            raise InputError(f"{path}: has no sheet {layout.sheet!r}. Use {some(tables, 60)}.")
        return header.find(tables[layout.sheet], recognise)
    found = {name: header.find(rows, recognise) for name, rows in tables.items()}
    best = max(found, key=lambda name: found[name].merit[:2])
    if others := [name for name, opening in found.items() if name != best and opening.sample]:
        remarks.append(f"the sheet {best} is read, not {some(others)}; set sheet to change that")
    return found[best]


def _splittings(text: str, path: PathLike) -> list[Iterator[Row]]:
    """The ways in which the text might be split, in order of preference."""
    if rows := delimited.snana(text, path) or delimited.snfit(text, path):
        return [rows]
    start = text[: delimited.BLOCK]
    marks = [*(mark for mark in delimited.DELIMITERS if mark in start), None]
    ways = [delimited.split(text, mark, path) for mark in marks]
    return [delimited.latex(text, path), *ways] if "&" in start else ways


def _names(opening: header.Opening, layout: Layout, path: PathLike, unit: str) -> list[str]:
    if opening.header:
        first, *rest = (name.strip() for name in opening.header[1])
        names = [first.lstrip("# "), *rest]
        # ZTF has commas between its names, and spaces between its values.
        is_listed = all(name.endswith(",") for name in names[:-1])
        return [name.removesuffix(",") for name in names] if is_listed else names
    if opening.sample and not any((name or "").isdecimal() for name in layout.columns.values()):
        raise InputError(
            f"{path}, {unit} {opening.sample[0][0]}: add a line of column names above it, or give "
            "the columns by number, as in columns.z=2."
        )
    return [str(number) for number in range(1, opening.width + 1)]


def _body(
    opening: header.Opening, names: list[str], path: PathLike, unit: str, remarks: list[str]
) -> Iterator[Row]:
    """The rows of data, each as wide as the header."""
    width, written = len(names), opening.header[1] if opening.header else None
    commented, repeated = [], []
    for number, cells in opening.rows:
        if isinstance(cells, Comment):
            numbers = sum(values.is_number(cell.strip()) for cell in cells)
            commented += [number] * (len(cells) >= width and 2 * numbers >= width)
        elif cells == written:
            repeated.append(number)
        elif any(map(str.strip, cells)):
            if isinstance(cells, Spanning) and _swallows_rows(cells):
                raise InputError(
                    f"{path}, line {number}: a quote is not closed. Close or remove it."
                )
            if len(cells) != width:
                noted = "".join(cells[width:]).lstrip().startswith("#")
                if not (noted or header.fits(cells, names)):
                    raise InputError(_wrong_width(path, f"{unit} {number}", cells, opening, unit))
                cells = (cells + [""] * width)[:width]
            yield number, cells
    if commented:
        remarks.append(f"{unit} {some(commented)} is a row behind a comment mark, and is skipped")
    if repeated:
        remarks.append(f"{unit} {some(repeated)} repeats the header, and is skipped")


def _swallows_rows(cells: list[str]) -> bool:
    """Whether the lines within a quote hold as many separators as a row has."""
    inner = (cell.count(mark) for cell in cells if "\n" in cell for mark in delimited.DELIMITERS)
    return max(inner, default=0) >= len(cells) - 1


def _wrong_width(
    path: PathLike, place: str, cells: list[str], opening: header.Opening, unit: str
) -> str:
    wanted = f"other rows have {opening.width}"
    if opening.header:
        wanted = f"the header on {unit} {opening.header[0]} names {len(opening.header[1])} columns"
    return (
        f"{path}, {place}: has {len(cells)} values, but {wanted}. Give each column one value, put "
        "quotes around text that holds the separator, and start a note with #."
    )


def _shared_errors(names: Sequence[str], packed: Sequence[Sequence[str]]) -> dict[str, int]:
    return {
        columns.error_of(name): position
        for position, (name, parts) in enumerate(zip(names, packed, strict=True))
        if not columns.is_label(name)
        and columns.error_of(name) not in names
        and any(mark in parts[0] for mark in ("(", "±", "+-", "+/-"))
        and any(values.WITH_ERROR.fullmatch(cell.strip()) for cell in parts[0].split(_JOINT))
    }


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The file's text, unpacked if it is gzipped."""
    form, content = raw.read(path)
    if form != "text":
        raise InputError(f"{path}: is not text. Save it as plain text.")
    return raw.decode(content, path, [], encoding)


def read_cells(path: PathLike | Sheet, layout: Layout | None = None) -> pd.DataFrame:
    """Every cell as text, under the file's own column names, indexed by line number."""
    return read(path, layout).frame()
