"""Splitting text into rows of cells: CSV, TSV, whitespace, ECSV, SNANA, snfit and LaTeX."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

from candlewick.data.formats import raw, values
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
            raw.check_line(len(line), number, path)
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
    if len(names) < 3 or len(first) != len(names) or not any(map(values.is_number, first)):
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


_UNCOMMENTED = re.compile(r"^[ \t]*[^#\s]", re.MULTILINE)
_CAPITALS = re.compile(r"^[# \t]*([A-Z][A-Z0-9_]+(?: [A-Z]+)?)[ \t]*[:=]", re.MULTILINE)
_AT = re.compile(r"[ \t]*@(\S+)[ \t]+(\S+).*")
_IPAC = re.compile(r"^\\(\w+) *=", re.MULTILINE)
_VOTABLE = re.compile(r"""<(?:\w+:)?PARAM\b[^>]*\bname=["']([^"']+)""")


def after_at(text: str) -> dict[str, tuple[int, str]]:
    """The line and first word of each `@key value` that opens a file of sncosmo or snfit."""
    found: dict[str, tuple[int, str]] = {}
    for number, line in enumerate(text[:BLOCK].split("\n"), 1):
        if key := _AT.match(line):
            found.setdefault(key[1], (number, key[2]))
        elif not line.lstrip().startswith(("#", "@")) and line.strip():
            break
    return found


def header_keys(text: str) -> list[str]:
    """SNANA's keys, those in capitals in the opening comments, IPAC's, and a VOTable's PARAMs."""
    start = text[:BLOCK]
    table = _VARNAMES.search(start) or _UNCOMMENTED.search(start)
    keys = _CAPITALS.findall(start, 0, table.start() if table else 0)
    return list(
        dict.fromkeys([*keys, *after_at(start), *_IPAC.findall(start), *_VOTABLE.findall(start)])
    )


_GROUP = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_COMMENT = re.compile(r"(?<!\\)%.*")
_ROW_END = re.compile(r"\\\\\*?(?:\[[\d.-]+\w\w\])?|\\tabularnewline|\\cr\b|\\nl\b")
_SEPARATOR = re.compile(r"(?<!\\)&")
_OPENS = re.compile(r"\\startdata|\\begin\{(tabular|longtable|deluxetable)")
_CLOSES = re.compile(r"\\enddata|\\end\{(tabular|longtable|deluxetable)")
_LAYOUT = re.compile(
    r"\\(?:hline|tableline|(?:top|mid|bottom)rule|(?:start|end)data|end(?:first)?head)\b"
    rf"|\\(?:begin|end|cline|noalign|label|(?:table)?caption)(?:\[\w*\]|{_GROUP})+"
)
# In order. Escaped characters wait behind private-use code points until the markup is gone.
_ESCAPED = {character: chr(0xF0000 + ord(character)) for character in "&%$#_{}"}
_MARKUP = [
    (re.compile(pattern), plain)
    for pattern, plain in {
        r"\\([&%$#_{}])": lambda match: _ESCAPED[match[1]],
        rf"\\(?:tablenotemark|tablefootmark|footnote|tnote|[hv]?phantom|hspace){_GROUP}": "",
        rf"\\multicolumn\{{1\}}{_GROUP}": "",
        r"\\times\s*10\^\{?([-+]?\d+)\}?": r"e\1",
        r"\^\{?(?:\\(?:rm|mathrm)\b\s*)?\{?(?:[a-z*]|\\d?dagger|\\ast|\\star)\}*(?=\$?\s*$)": "",
        r"\\pm(?![a-zA-Z])": "±",
        r"\\(mu|sigma)(?![a-zA-Z])": r"\1",
        r"\\[,;:! ]|\\$|~": " ",
        r"\\(?:nodata|[lc]?dots|ph[nds]|colhead|tablehead|rm|bf|it|mbox|sn)(?![a-zA-Z])": "",
        r"\\(?:math|text)(?:rm|bf|it|tt)?(?![a-zA-Z])|[${}]": "",
        r"^\s*(?:--?|\N{MINUS SIGN})\s*(?=[\d.])": "-",
        r"(?<=\d)\s+(?=e[-+]?\d)": "",
    }.items()
]
_RESTORED = str.maketrans({hidden: character for character, hidden in _ESCAPED.items()})


def latex(text: str, path: object) -> Iterator[Row]:
    for number, source in _joined(_inside(text, path)):
        if source.startswith(("%", "#")):
            yield number, Comment(_latex_cells(_ROW_END.sub("", source.lstrip("%# "))))
            continue
        for row in map(str.strip, _ROW_END.split(source)):
            # A lone command, such as a heading across the columns, is no row.
            if _SEPARATOR.search(row) or (row and row[0] not in "\\{}"):
                yield number, _latex_cells(row)


def _inside(text: str, path: object) -> Iterator[Line]:
    """The lines without their rules and comments, less any prose that follows a table."""
    closed = False
    for number, line in lines(text, path):
        if line.lstrip().startswith(("%", "#")):
            yield number, line.strip()
            continue
        code = _COMMENT.sub("", line)
        closed &= not _OPENS.search(code)
        if not closed and (bare := _LAYOUT.sub("", code).strip()):
            yield number, bare
        closed |= bool(_CLOSES.search(code))


def _joined(source: Iterator[Line]) -> Iterator[Line]:
    """A row goes on over a line break that has a & on either side."""
    first, row = 0, ""
    for number, line in source:
        if row and (row.endswith("&") or line.startswith("&")) and row[0] not in "%#":
            row += f" {line}"
            continue
        if row:
            yield first, row
        first, row = number, line
    if row:
        yield first, row


def _latex_cells(row: str) -> list[str]:
    return [_plain(cell) for cell in _SEPARATOR.split(row)]


def _plain(cell: str) -> str:
    for pattern, replacement in _MARKUP:
        cell = pattern.sub(replacement, cell)  # type: ignore[call-overload]
    return cell.strip().translate(_RESTORED)
