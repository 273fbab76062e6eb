"""The names of the keys that stand above a table. None is read, so the user is told of them."""

import re

from candlewick.data.formats import workbooks
from candlewick.data.formats.delimited import BLOCK

_VARNAMES = re.compile(r'^[ \t]*"?VARNAMES:', re.IGNORECASE | re.MULTILINE)
_UNCOMMENTED = re.compile(r"^[ \t]*[^#\s]", re.MULTILINE)
_CAPITALS = re.compile(r"^[# \t]*([A-Z][A-Z0-9_]+(?: [A-Z]+)?)[ \t]*[:=]", re.MULTILINE)
_AT = re.compile(r"[ \t]*@(\S+)[ \t]+(\S+).*")
_IPAC = re.compile(r"^\\(\w+) *=", re.MULTILINE)
_VOTABLE = re.compile(r"""<(?:\w+:)?PARAM\b[^>]*\bname=["']([^"']+)""")
_FITS_LAYOUT = re.compile(
    r"SIMPLE|BITPIX|NAXIS\d*|EXTEND|XTENSION|[PG]COUNT|TFIELDS|T[A-Z]+\d+|THEAP|EXT(NAME|VER)"
    r"|CHECKSUM|DATASUM|COMMENT|HISTORY|"
)


def after_at(text: str) -> dict[str, tuple[int, str]]:
    """The line and first word of each `@key value` that opens a file of sncosmo or snfit."""
    found: dict[str, tuple[int, str]] = {}
    for number, line in enumerate(text[:BLOCK].split("\n"), 1):
        if key := _AT.match(line):
            found.setdefault(key[1], (number, key[2]))
        elif not line.lstrip().startswith(("#", "@")) and line.strip():
            break
    return found


def of_text(text: str) -> list[str]:
    """SNANA's keys, those in capitals in the opening comments, IPAC's, and a VOTable's PARAMs."""
    start = text[:BLOCK]
    table = _VARNAMES.search(start) or _UNCOMMENTED.search(start)
    keys = _CAPITALS.findall(start, 0, table.start() if table else 0)
    return list(
        dict.fromkeys([*keys, *after_at(start), *_IPAC.findall(start), *_VOTABLE.findall(start)])
    )


def of_fits(content: bytes, path: object) -> list[str]:
    """All but those that describe the layout of the file."""
    with workbooks.damage_reported(path, "FITS"):
        keys = [key for unit in workbooks.fits_units(content) for key in unit.header]
    return [key for key in dict.fromkeys(keys) if not _FITS_LAYOUT.fullmatch(key)]
