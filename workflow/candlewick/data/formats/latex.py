"""Splitting the rows of a LaTeX table into cells of plain text."""

import re
from collections.abc import Iterator

from candlewick.data.formats.delimited import Comment, Line, Row, lines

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


def split(text: str, path: object) -> Iterator[Row]:
    for number, source in _joined(_inside(text, path)):
        if source.startswith(("%", "#")):
            yield number, Comment(_cells(_ROW_END.sub("", source.lstrip("%# "))))
            continue
        for row in map(str.strip, _ROW_END.split(source)):
            # A lone command, such as a heading across the columns, is no row.
            if _SEPARATOR.search(row) or (row and row[0] not in "\\{}"):
                yield number, _cells(row)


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


def _cells(row: str) -> list[str]:
    return [_plain(cell) for cell in _SEPARATOR.split(row)]


def _plain(cell: str) -> str:
    for pattern, replacement in _MARKUP:
        cell = pattern.sub(replacement, cell)  # type: ignore[call-overload]
    return cell.strip().translate(_RESTORED)
