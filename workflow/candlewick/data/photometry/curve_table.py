"""Light curves in a table with one row a point: ours, sncosmo's, snfit's, ZTF's and ATLAS's."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import decoding, delimited, raw, sheet
from candlewick.data.formats.values import Cells
from candlewick.data.options import Layout
from candlewick.data.photometry import declarations, zero_points
from candlewick.data.photometry.curve_columns import (
    FLAGS,
    FLUXES,
    POINTS,
    Conventions,
    NeedsSetting,
    Part,
    find_columns,
    header_value,
    identity,
    metadata_columns,
    metadata_from,
    metadata_keys,
    unused_columns,
    unused_remark,
)
from candlewick.data.photometry.curve_points import measurements
from candlewick.errors import some

_OPENING = 1 << 16  # characters that may hold a header
# In a comment, or in the header of an ECSV or FITS table.
_ZERO_POINT = re.compile(r"(?i)ZP_FLUXCAL['\" ]*[:=]['\" ]*(\d+\.?\d*)")
_DESIGNATION = re.compile(r"(?i)((sn|at)[ _]?)?(19|20)\d\d[a-z]{1,4}|(ztf|atlas)\d\d[a-z]{3,7}")


def _chosen(header: Sequence[str], layout: Layout) -> columns.Chosen:
    """ATLAS's names for the band and the flag could mean anything in another table."""
    is_atlas = {"ujy", "dujy", "f"} <= (keys := set(map(columns.key, header)))
    atlas = {"band": "F"} | ({"flag": "err"} if "err" in keys else {})
    return {**atlas, **layout.columns} if is_atlas else layout.columns


def is_one(path: PathLike, layout: Layout) -> bool:
    header = sheet.read(path, layout, most=1).names
    chosen = {"band": _chosen(header, layout).get("band")}
    wanted = ("band", "mjd", "mag", "flux")
    found, _ = find_columns(header, wanted, path, (), chosen if chosen["band"] else None)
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


def read(path: PathLike, layout: Layout, asked: Conventions) -> Part:
    cells, remarks = sheet.read_cells(path, layout), []
    chosen, keys = _chosen(list(cells), layout), metadata_keys(asked.optical)
    known = (*POINTS, *FLUXES, *FLAGS, *keys, *(() if asked.optical else declarations.KEYS))
    columns.check_chosen(chosen, known, "a table of light curves", path)
    form, content = raw.read(path)
    opening = content[:_OPENING].decode("latin-1")
    if is_text := form == "text":
        opening = decoding.decode(content, path, [], layout.encoding)[:_OPENING]
    above, unread = _above_the_table(opening if is_text else "", keys, path)
    name = above.pop("name", None)
    if not find_columns(cells, ["name"], path, (), chosen)[0]:
        if name is None:
            name = _stem(path) if "name" in chosen else _name_of_file(cells, path)
            remarks.append(f"{path}: has no column of names, so its supernova is named after it")
        cells["name"], chosen = name, {**chosen, "name": "name"}
    if stated := _ZERO_POINT.search(opening):
        asked = zero_points.stated(float(stated[1]), asked, path)
    found = measurements(Cells.of_frame(path, cells), chosen, asked, dialect="table")
    metadata, more = metadata_from(cells, path, chosen, keys)
    if len(metadata) == 1:
        metadata = metadata.fillna(above)
    elif above:
        remarks.append(f"{path}: holds several supernovae, so its @ lines are not used")
    for rows in (found.points, found.set_aside):
        rows["name"] = np.array(metadata["name"].loc[list(map(identity, rows["name"]))], object)
    remarks += dict.fromkeys([*found.remarks, *more])
    used = [*found.used, *metadata_columns(cells, path, chosen, keys)]
    remarks += unused_remark(path, "key", unread) + unused_columns(cells, used, path)
    return found.part(metadata.to_dict("records"), remarks, path)
