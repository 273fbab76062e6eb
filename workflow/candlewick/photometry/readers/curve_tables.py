"""Light curves in long tables, and in text with keys, such as SNooPy's."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import delimited, raw, sheet
from candlewick.data.formats.sheet import Sheet
from candlewick.data.formats.values import Cells
from candlewick.data.options import Layout
from candlewick.errors import InputError, some
from candlewick.photometry.light_curves import POINTS, identity
from candlewick.photometry.readers.curve_columns import (
    DECLARED,
    FLAGS,
    FLUXES,
    NeedsSetting,
    find_columns,
    header_value,
    metadata_from,
    metadata_keys,
    metadata_row,
    unused_columns,
    unused_remark,
)
from candlewick.photometry.readers.curve_points import (
    Conventions,
    Part,
    measurements,
    with_zero_point,
)

Lines = list[tuple[int, list[str]]]  # each one's number, and its words

_OPENING = 1 << 16  # characters that may hold a header
# In a comment, or in the header of an ECSV or FITS table.
_ZERO_POINT = re.compile(r"(?i)ZP_FLUXCAL['\" ]*[:=]['\" ]*(\d+\.?\d*)")
_DESIGNATION = re.compile(r"(?i)((sn|at)[ _]?)?(19|20)\d\d[a-z]{1,4}|(ztf|atlas)\d\d[a-z]{3,7}")
_FORMATS = {
    "snana": re.compile(r"^[ \t]*(OBS|VARLIST):\s", re.IGNORECASE | re.MULTILINE),
    "snoopy": re.compile(r"\n[ \t]*filter([ \t]+\S+)?[ \t]*(#.*)?$", re.I | re.MULTILINE),
}


def _chosen(header: Sequence[str], layout: Layout) -> columns.Chosen:
    """ATLAS's names for the band and the flag could mean anything in another table."""
    is_atlas = {"ujy", "dujy", "f"} <= (keys := set(map(columns.key, header)))
    atlas = {"band": "F"} | ({"flag": "err"} if "err" in keys else {})
    return {**atlas, **layout.columns} if is_atlas else layout.columns


def is_one(given: PathLike | Sheet, layout: Layout) -> bool:
    header = sheet.read(given, layout, most=1).names
    chosen = {"band": _chosen(header, layout).get("band")}
    wanted = ("band", "mjd", "mag", "flux")
    found, _ = find_columns(header, wanted, str(given), (), chosen if chosen["band"] else None)
    if columns.key(found.get("mjd", "")) == "date":  # a catalogue may have that of a discovery
        del found["mjd"]
    return "band" in found and len(found) > 1


def _above_the_table(
    opening: str, keys: Iterable[str], path: PathLike
) -> tuple[dict[str, Any], list[str]]:
    """Metadata from the lines such as `@z 0.1` of sncosmo and snfit, and the keys left over."""
    lines = delimited.after_at(opening)
    spelled = {columns.key(key): key for key in lines}
    chosen = {"z": spelled.get("zcmb")}
    if peak := spelled.get("daymax") or spelled.get("t0"):
        chosen["t_bmax"] = peak
    found, _ = find_columns(lines, ("name", *keys), path, (), chosen)
    found.pop("sample", None)  # @SURVEY, which is no more a sample than SNANA's is
    given = {ours: header_value(ours, *lines[key], path) for ours, key in found.items()}
    # Both programs fit with this redshift, so it is heliocentric unless another says that it is.
    if plain := spelled.get("z") or spelled.get("redshift"):
        value = header_value("z_hel", *lines[plain], path)
        if given.setdefault("z_hel", value) != value:
            given.setdefault("z", value)
    return given, [key for key in lines if key not in (*found.values(), plain)]


def _name_of_file(cells: pd.DataFrame, path: PathLike) -> str:
    """For a table with no column of names, which must then be of one supernova."""
    for column, own in cells.items():
        if _DESIGNATION.fullmatch(own.iloc[0]) and own.map(identity).nunique() > 1:
            raise NeedsSetting(
                f"{path}: has no column of names, but {column} holds {some(own.unique())}. Set "
                f"columns.name to {column}, or to null if all the points are of one supernova."
            )
    return _stem(path)


def _stem(path: PathLike) -> str:
    return Path(path).name.removesuffix(".gz").rsplit(".", 1)[0]


def _opening(given: PathLike | Sheet, layout: Layout) -> tuple[str, bool]:
    """The start of the file, and whether that is text."""
    if isinstance(given, Sheet):
        return "", False
    form, content = raw.read(given)
    if form != "text":
        return content[:_OPENING].decode("latin-1"), False
    return raw.decode(content, given, [], layout.encoding)[:_OPENING], True


def read(given: PathLike | Sheet, layout: Layout, asked: Conventions) -> Part:
    """A table with one row a point: ours, sncosmo's, snfit's, ZTF's or ATLAS's."""
    cells, path, remarks = sheet.read_cells(given, layout), str(given), []
    chosen, keys = _chosen(list(cells), layout), metadata_keys(asked.optical)
    known = (*POINTS, *FLUXES, *FLAGS, *keys, *(() if asked.optical else DECLARED))
    columns.check_chosen(chosen, known, "a table of light curves", path)
    opening, is_text = _opening(given, layout)
    above, unread = _above_the_table(opening if is_text else "", keys, path)
    name = above.pop("name", None)
    if not find_columns(cells, ["name"], path, (), chosen)[0]:
        if name is None:
            name = _stem(path) if "name" in chosen else _name_of_file(cells, path)
            remarks.append(f"{path}: has no column of names, so its supernova is named after it")
        cells["name"], chosen = name, {**chosen, "name": "name"}
    if stated := _ZERO_POINT.search(opening):
        asked = with_zero_point(float(stated[1]), asked, path)
    found = measurements(Cells.of_frame(path, cells), chosen, asked, dialect="table")
    metadata, used, more = metadata_from(cells, path, asked.optical, chosen)
    if len(metadata) == 1:
        metadata = metadata.fillna(above)
    elif above:
        remarks.append(f"{path}: holds several supernovae, so its @ lines are not used")
    for rows in (found.points, found.set_aside):
        rows["name"] = np.array(metadata["name"].loc[list(map(identity, rows["name"]))], object)
    remarks += dict.fromkeys([*found.remarks, *more])
    remarks += unused_remark(path, "key", unread) + unused_columns(cells, found.used + used, path)
    return replace(found, metadata=metadata.to_dict("records"), remarks=remarks)


def keyed_text(path: PathLike, layout: Layout, remarks: list[str]) -> tuple[str, Lines] | None:
    """The format and lines of a SNooPy or SNANA file, or None for a table."""
    form, content = raw.read(path)
    if form != "text":
        return None
    whole = raw.decode(content, path, remarks, layout.encoding)
    raw.check_rows(whole.count("\n"), path)
    for name, mark in _FORMATS.items():
        if mark.search(whole, 0, delimited.BLOCK):
            words = ((n, line.split("#")[0].split()) for n, line in delimited.lines(whole, path))
            return name, [(number, cells) for number, cells in words if cells]
    return None


@lru_cache(1024)
def as_key(word: str) -> str:
    """A key may be typed in either case, or in full-width letters."""
    return unicodedata.normalize("NFKC", word).upper()


def cells_of(rows: Lines, names: Sequence[str], path: PathLike) -> Cells:
    for number, cells in rows:
        if len(cells) != len(names):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} values, not {len(names)}. "
                f"Give {', '.join(names)}."
            )
    if not rows:
        raise InputError(f"{path}: has no photometry. Check that the file is complete.")
    return Cells.of_rows(path, names, rows)


def read_snoopy(lines: Lines, path: PathLike, asked: Conventions) -> Part:
    (first, (name, *header)), *body = lines
    if len(header) != 3:
        raise InputError(f"{path}, line {first}: give the name, heliocentric z, RA and Dec.")
    rows, bands, stray, band = [], [], [], None
    for number, cells in body:
        if as_key(cells[0]) == "FILTER":
            band = cells[1] if len(cells) > 1 else None
        elif band is None:
            stray.append(number)
        else:
            rows.append((number, cells))
            bands.append(band)
    table = cells_of(rows, ("mjd", "mag", "mag_err"), path)
    table = table.assign("name", name).assign("band", bands)
    found = measurements(table, {}, asked, dialect="snoopy")
    pairs = zip(("z_hel", "ra", "dec"), header, strict=True)
    given = {key: header_value(key, first, cell, path) for key, cell in pairs}
    metadata = metadata_row(name, given)
    remarks = [f"{path}: line {some(stray)} is in no named filter block, and is skipped"]
    return replace(found, metadata=[metadata], remarks=remarks * bool(stray) + found.remarks)
