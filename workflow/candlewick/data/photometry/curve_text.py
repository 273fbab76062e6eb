"""The light-curve formats that are not tables: SNooPy text and SNANA text."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.core.wording import count, some
from candlewick.data.formats import decoding, delimited, raw, size_limits, values
from candlewick.data.options import Layout
from candlewick.data.photometry.curve_columns import (
    METADATA,
    POINTS,
    LightCurves,
    identity,
    points_from,
    typed_columns,
)
from candlewick.errors import InputError

# In order of preference.
_SNANA_KEYS = {
    "z": ("REDSHIFT_FINAL", "REDSHIFT_CMB"),
    "z_hel": ("REDSHIFT_HELIO",),
    "t_bmax": ("PEAKMJD", "SEARCH_PEAKMJD"),
    "mw_ebv": ("MWEBV",),
    "ra": ("RA",),
    "dec": ("DEC", "DECL"),
}
_FORMATS = {
    "snana": re.compile(r"^[ \t]*(OBS|VARLIST):\s", re.IGNORECASE | re.MULTILINE),
    "snoopy": re.compile(r"\n[ \t]*filter([ \t]+\S+)?[ \t]*(#.*)?$", re.I | re.MULTILINE),
}
Lines = list[tuple[int, list[str]]]


def _header(name: str, given: Mapping[str, tuple[int, str]], path: PathLike) -> pd.DataFrame:
    """One supernova's metadata, from our key -> its line and text."""
    row: dict[str, object] = {"name": name, **dict.fromkeys(METADATA, np.nan)}
    for ours, (line, cell) in given.items():
        cells = pd.Series([cell], index=[line], name=ours, dtype=object)
        row[ours] = values.numbers(cells, "z_hel" if ours == "z" else ours, path, False)[line]
    return pd.DataFrame([row], index=[identity(name)])


def _cells(rows: Lines, names: Sequence[str], path: PathLike) -> pd.DataFrame:
    for number, cells in rows:
        if len(cells) != len(names):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} values, not {len(names)}. "
                f"Give {', '.join(names)}."
            )
    if not rows:
        raise InputError(f"{path}: has no photometry. Check that the file is complete.")
    return pd.DataFrame([row for _, row in rows], [n for n, _ in rows], list(names), dtype=object)


def _snoopy(lines: Lines, path: PathLike) -> LightCurves:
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
    table = _cells(rows, ("mjd", "mag", "mag_err"), path).assign(name=name, band=bands)
    points = typed_columns(table, {key: key for key in POINTS}, path, POINTS).assign(
        dialect="snoopy"
    )
    given = {key: (first, cell) for key, cell in zip(("z_hel", "ra", "dec"), header, strict=True)}
    remarks = [f"{path}: line {some(stray)} is in no named filter block, and is skipped"]
    return LightCurves(points, _header(name, given, path), tuple(remarks if stray else ()))


def _snana(lines: Lines, path: PathLike) -> LightCurves:
    keys: dict[str, tuple[int, list[str]]] = {}
    for number, line in lines:
        key, cells = _key(line), line[1:]
        if "VARLIST" in keys and key != "OBS:" and _is_observation(line, keys["VARLIST"][1]):
            raise InputError(f"{path}, line {number}: starts with {line[0]!r}. Start it with OBS:.")
        if key == "SNID:" and "SNID" in keys:
            raise InputError(f"{path}, line {number}: a second SNID. Give each its own file.")
        if cells:
            keys.setdefault(key.rstrip(":"), (number, cells))
    if lacking := [key for key in ("SNID", "VARLIST") if key not in keys]:
        raise InputError(f"{path}: has no {lacking[0]}: line. Add it to the header.")
    name = keys["SNID"][1][0]
    rows = [(number, cells[1:]) for number, cells in lines if _key(cells) == "OBS:"]
    table = _cells(rows, keys["VARLIST"][1], path).assign(name=name)
    # Where a file has both, MAG is often a placeholder.
    points, remarks = points_from(table, path, {"name": "name"}, prefer_flux=True)

    given = {}
    for ours, options in _SNANA_KEYS.items():
        if present := [keys[key] for key in options if key in keys]:
            number, cells = present[0]
            given[ours] = number, cells[0]
            # The heliocentric error comes last and wins: the other often holds a velocity error.
            if ours in ("z", "z_hel") and cells[1:2] == ["+-"] and len(cells) > 2:
                given["z_err"] = number, cells[2]
    metadata = _header(name, given, path)
    if (metadata["z"] == metadata["z_hel"]).all():
        remarks.append(f"{path}: its cosmological redshift equals the heliocentric one")
    if "NOBS" in keys and keys["NOBS"][1][0] != str(len(points)):
        remarks.append(f"{path}: has {count(len(points), 'point')}, and NOBS says otherwise")
    survey = keys.get("SURVEY", (0, [""]))[1][0]
    dialect = "snana_csp" if survey.upper() == "CSP" else "snana"
    return LightCurves(points.assign(dialect=dialect), metadata, tuple(remarks))


def _key(cells: Sequence[str]) -> str:
    return unicodedata.normalize("NFKC", cells[0]).upper()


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
    size_limits.check_rows(whole.count("\n"), path)
    for name, mark in _FORMATS.items():
        if mark.search(whole, 0, delimited.BLOCK):
            words = ((n, line.split("#")[0].split()) for n, line in delimited.lines(whole, path))
            return name, [(number, cells) for number, cells in words if cells]
    return None


def parse(form: str, lines: Lines, path: PathLike) -> LightCurves:
    return (_snana if form == "snana" else _snoopy)(lines, path)
