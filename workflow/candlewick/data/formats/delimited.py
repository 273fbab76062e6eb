"""Splitting text into rows of cells: CSV, TSV, whitespace, ECSV and SNANA."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

from candlewick.data.formats import notation, size_limits
from candlewick.errors import InputError

Line = tuple[int, str]
Row = tuple[int, list[str]]  # a line number and its cells

DELIMITERS = ",;\t|"
BLOCK = 1 << 20  # characters split at a time; a file's form shows within the first block
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_VARNAMES = re.compile(r'^[ \t]*"?VARNAMES:"?([,;])?', re.IGNORECASE | re.MULTILINE)
_PREAMBLE = re.compile(r"(?:[ \t]*(?:#.*|@[^\s,;|]+(?:[ \t].*)?)?\n)*")
_SNFIT_COLUMN = re.compile(r"^[ \t]*#[ \t]*(\w+)[ \t]*:", re.MULTILINE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!)")


class Comment(list[str]):
    """The cells of a comment, which may be the header."""


class Spanning(list[str]):
    """The cells of a row whose quotes hold a line break."""


def lines(text: str, path: object) -> Iterator[Line]:
    """Those that are not blank, without a second copy of the whole text."""
    start = number = 0
    while start < len(text):
        end = found if (found := text.find("\n", start + BLOCK)) >= 0 else len(text)
        for line in text[start:end].split("\n"):
            number += 1
            size_limits.check_line(len(line), number, path)
            if line and not line.isspace():
                yield number, line
        start = end + 1


def snana(text: str, path: object) -> Iterator[Row] | None:
    """The rows without their keys, if the text has SNANA's VARNAMES line."""
    found = _VARNAMES.search(text, 0, BLOCK)
    return _keyed(split(text, found[1], path), path) if found else None


def _preamble(text: str) -> str:
    return found[0] if (found := _PREAMBLE.match(text, 0, BLOCK)) else ""


def snfit(text: str, path: object) -> Iterator[Row] | None:
    """The rows, if the columns are named one to a line, as in snfit's `#Date :`."""
    above = _preamble(text)
    names, start = _SNFIT_COLUMN.findall(above), above.count("\n")
    first = text[len(above) : len(above) + BLOCK].partition("\n")[0].partition("#")[0].split()
    if len(names) < 3 or len(first) != len(names) or not any(map(notation.is_number, first)):
        return None
    return chain([(start, names)], (row for row in split(text, None, path) if row[0] > start))


def without_keys(text: str) -> str:
    """Blanks the opening lines of `@key value`, which `header_keys` reads."""
    above = _preamble(text)
    return re.sub(r"(?m)^[ \t]*@.*", "", above) + text[len(above) :] if "@" in above else text


def split(text: str, delimiter: str | None, path: object) -> Iterator[Row]:
    """None splits at whitespace."""
    remaining = lines(text, path)
    for number, line in remaining:
        bare = line.lstrip()
        if bare[0] == "#" and not _SPREADSHEET_ERROR.match(bare):
            yield number, Comment(_quoted(bare.lstrip("# \t"), delimiter, iter(())))
        elif '"' in line:
            yield number, marked(_quoted(line, delimiter, remaining))
        elif not bare.startswith("```"):  # the fence of a table copied from Markdown
            yield number, line.split(delimiter)


def marked(cells: list[str]) -> list[str]:
    """A comment that has been through a spreadsheet is one cell of an otherwise empty row."""
    is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
    return Comment(cells) if is_comment else cells


def _quoted(line: str, delimiter: str | None, following: Iterator[Line]) -> list[str]:
    if delimiter is None:
        return [word or inside.replace('""', '"') for inside, word in _WORD.findall(line)]
    source = chain([line], (f"\n{more}" for _, more in following))
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:  # a quote that is never closed; the row is then refused for its width
        return [line]
    return Spanning(cells) if reader.line_num > 1 else cells


def _keyed(rows: Iterator[Row], path: object) -> Iterator[Row]:
    header: list[str] | None = None
    for number, row in rows:
        key, cells = row[0].strip().upper() if row else "", row[1:]
        if isinstance(row, Comment):
            if header is not None:
                yield number, Comment(cells)
        elif key in ("SN:", "ROW:") and header is not None:
            yield number, cells
        elif key == "VARNAMES:" and header in (None, cells):
            if header is None:
                yield number, cells
            header = cells
        elif key == "SN:" or (header is not None and key not in ("NVAR:", "END:") and any(row)):
            raise InputError(
                f"{path}, line {number}: starts with {row[0]!r}. Give one VARNAMES: line, and "
                "after it start each row with SN: and each comment with #."
            )
