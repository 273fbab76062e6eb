"""The light-curve formats that are not tables: SNooPy text and SNANA text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache

from candlewick.core.files import PathLike
from candlewick.data.formats import decoding, delimited, raw
from candlewick.data.formats.values import Cells
from candlewick.data.options import Layout
from candlewick.data.photometry.curve_columns import (
    Conventions,
    Part,
    header_value,
    metadata_row,
    unused_columns,
)
from candlewick.data.photometry.curve_points import measurements
from candlewick.data.photometry.snana_header import Header
from candlewick.errors import InputError, count, some

_KEY = re.compile(r"(?<!\S)([A-Za-z][\w()\[\]-]*):")
_FORMATS = {
    "snana": re.compile(r"^[ \t]*(OBS|VARLIST):\s", re.IGNORECASE | re.MULTILINE),
    "snoopy": re.compile(r"\n[ \t]*filter([ \t]+\S+)?[ \t]*(#.*)?$", re.I | re.MULTILINE),
}
Lines = list[tuple[int, list[str]]]


def _cells(rows: Lines, names: Sequence[str], path: PathLike) -> Cells:
    for number, cells in rows:
        if len(cells) != len(names):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} values, not {len(names)}. "
                f"Give {', '.join(names)}."
            )
    if not rows:
        raise InputError(f"{path}: has no photometry. Check that the file is complete.")
    return Cells.of_rows(path, names, rows)


def _snoopy(lines: Lines, path: PathLike, asked: Conventions) -> Part:
    (first, (name, *header)), *body = lines
    if len(header) != 3:
        raise InputError(f"{path}, line {first}: give the name, heliocentric z, RA and Dec.")
    rows, bands, stray, band = [], [], [], None
    for number, cells in body:
        if _key(cells) == "FILTER":
            band = cells[1] if len(cells) > 1 else None
        elif band is None:
            stray.append(number)
        else:
            rows.append((number, cells))
            bands.append(band)
    table = _cells(rows, ("mjd", "mag", "mag_err"), path).assign("name", name).assign("band", bands)
    found = measurements(table, {}, asked, dialect="snoopy")
    given = zip(("z_hel", "ra", "dec"), header, strict=True)
    metadata = metadata_row(
        name, {key: header_value(key, first, cell, path) for key, cell in given}
    )
    remarks = [f"{path}: line {some(stray)} is in no named filter block, and is skipped"]
    return found.part([metadata], [*remarks * bool(stray), *found.remarks], path)


def _without_documentation(lines: Lines) -> Lines:
    keys = [_key(cells) for _, cells in lines]
    if "DOCUMENTATION:" in keys and "DOCUMENTATION_END:" in keys:
        return lines[: keys.index("DOCUMENTATION:")] + lines[keys.index("DOCUMENTATION_END:") + 1 :]
    return lines


def _keyed_values(cells: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """SNANA reads words, so a line may hold several keys. The first may lack its colon."""
    first = _key(cells)
    if first == "SNID:":  # a name is kept as it was typed, colons and all
        yield "SNID", list(cells[1:2])
        first, cells = "", cells[1:]
    bare, *parts = _KEY.split(" ".join([first, *cells[1:]]))
    if words := bare.split():
        yield words[0].upper().rstrip(":"), words[1:]
    for key, rest in zip(parts[::2], parts[1::2], strict=True):
        yield key.upper(), rest.split()


def _snana_header(lines: Lines, path: PathLike) -> Header:
    header = Header(path)
    for number, line in lines:
        if line[0][0] in "!%":
            continue
        if "VARLIST" in header.keys and _is_observation(line, header.words("VARLIST")):
            raise InputError(f"{path}, line {number}: starts with {line[0]!r}. Start it with OBS:.")
        for key, cells in _keyed_values(line):
            header.add(key, number, cells)
    if lacking := [key for key in ("SNID", "VARLIST") if key not in header.keys]:
        raise InputError(f"{path}: has no {lacking[0]}: line. Add it to the header.")
    return header


def _observations(rows: Lines, header: Header, path: PathLike, remarks: list[str]) -> Cells:
    """Values that VARLIST does not name are dropped if every line of a band has as many."""
    names = header.words("VARLIST")
    is_counted = header.word("NVAR") == str(len(names))  # else all bands must agree
    at = next((at for at, name in enumerate(names) if name.upper() in ("FLT", "BAND")), 0)
    widths = {(cells[at] if is_counted and cells[at:] else "", len(cells)) for _, cells in rows}
    extra = max((width for _, width in widths), default=0) - len(names)
    if len(dict(widths)) == len(widths) and extra > 0:
        longer = sorted(band for band, width in widths if width > len(names))
        which = f" of {some(longer)}" if len(longer) < len(widths) else ""
        remarks.append(
            f"{path}: each OBS line{which} ends with {count(extra, 'value')} that VARLIST does "
            "not name, which is not used; check that no name is missing before the last"
        )
        rows = [(number, cells[: len(names)]) for number, cells in rows]
    return _cells(rows, names, path)


def _snana(lines: Lines, path: PathLike, asked: Conventions) -> Part:
    rows, others = [], []
    for number, cells in _without_documentation(lines):
        if _key(cells) == "OBS:":
            rows.append((number, cells[1:]))
        else:
            others.append((number, cells))
    header = _snana_header(others, path)
    remarks: list[str] = []
    table = _observations(rows, header, path, remarks).assign("name", header.word("SNID"))
    found = measurements(
        table, {"name": "name"}, header.conventions(asked), **header.of_points(asked)
    )
    remarks += found.remarks
    metadata = header.metadata(asked.optical)
    if metadata["z"] == metadata["z_hel"]:
        remarks.append(f"{path}: its cosmological redshift equals the heliocentric one")
    if header.word("NOBS") not in ("", str(len(table))):
        remarks.append(f"{path}: has {count(len(table), 'point')}, and NOBS says otherwise")
    remarks += header.remarks() + unused_columns(table, found.used, path)
    return found.part([metadata], remarks, path)


def _key(cells: Sequence[str]) -> str:
    return _plain(cells[0])


@lru_cache(1024)
def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).upper()


def _is_observation(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a line that lacks the key OBS: was meant to have it."""
    keyless = not cells[0].endswith(":") and len(cells) - len(names) in (0, 1)
    return keyless or (_key(cells).startswith("OB") and len(cells) == len(names) + 1)


def recognise(path: PathLike, layout: Layout, remarks: list[str]) -> tuple[str, Lines] | None:
    """The format and lines of a SNooPy or SNANA file, or None for a table."""
    form, content = raw.read(path)
    if form != "text":
        return None
    whole = decoding.decode(content, path, remarks, layout.encoding)
    raw.check_rows(whole.count("\n"), path)
    for name, mark in _FORMATS.items():
        if mark.search(whole, 0, delimited.BLOCK):
            words = ((n, line.split("#")[0].split()) for n, line in delimited.lines(whole, path))
            return name, [(number, cells) for number, cells in words if cells]
    return None


def parse(form: str, lines: Lines, path: PathLike, asked: Conventions) -> Part:
    return (_snana if form == "snana" else _snoopy)(lines, path, asked)
