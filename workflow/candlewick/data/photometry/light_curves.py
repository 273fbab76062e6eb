"""Reading light curves: SNooPy text, SNANA text or a long table, recognised by content."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from candlewick.core.files import PathLike
from candlewick.core.wording import some
from candlewick.data import columns
from candlewick.data.aliases import CURVE_ALIASES
from candlewick.data.formats import raw, sheet, text, values
from candlewick.data.options import Layout
from candlewick.data.photometry import curve_text
from candlewick.data.photometry.curve_columns import (
    FLAGS,
    FLUXES,
    MAG_PER_FLUX,
    METADATA,
    POINTS,
    SNANA_ZERO_POINT,
    LightCurves,
    find_columns,
    identity,
    metadata_columns,
    metadata_from,
    unused_columns,
)
from candlewick.data.photometry.curve_points import Conventions, measurements

__all__ = [
    "MAG_PER_FLUX", "METADATA", "POINTS", "SNANA_ZERO_POINT", "LightCurves", "combine",
    "find_columns", "holds_light_curves", "identity", "metadata_from", "read", "with_metadata",
]  # fmt: skip

# In a comment, or in the header of an ECSV or FITS table.
_ZERO_POINT = re.compile(rb"(?i)ZP_FLUXCAL['\" ]*[:=]['\" ]*(\d+\.?\d*)")


def _table(path: PathLike, layout: Layout) -> LightCurves:
    cells, chosen, remarks = text.read_cells(path, layout), layout.columns, []
    known = (*POINTS, *FLUXES, *FLAGS, *METADATA)
    columns.check_chosen(chosen, known, "a table of light curves", path)
    if not find_columns(cells, ["name"], path, (), chosen)[0]:
        cells["name"] = name = Path(path).name.removesuffix(".gz").rsplit(".", 1)[0]
        chosen = {**chosen, "name": "name"}
        remarks.append(
            f"WARNING: {path}: has no column of names, so every point is given to {name}"
        )
    stated = _ZERO_POINT.search(raw.read(path)[1], 0, 1 << 16)
    given = Conventions(
        zero_point=float(stated[1]) if stated else None, reject_flags=layout.reject_flags
    )
    found = measurements(cells, path, chosen, given)
    metadata, more = metadata_from(cells, path, chosen)
    remarks += dict.fromkeys([*found.remarks, *more])
    remarks += unused_columns(cells, [*found.used, *metadata_columns(cells, path, chosen)], path)
    points = _respelled(found.points, metadata).assign(dialect="table")
    return LightCurves(points, metadata, tuple(remarks), _respelled(found.set_aside, metadata))


def _respelled(rows: pd.DataFrame, metadata: pd.DataFrame) -> pd.DataFrame:
    spellings = {name: metadata.at[identity(name), "name"] for name in rows["name"].unique()}
    return rows.assign(name=rows["name"].map(spellings))


def holds_light_curves(path: PathLike, layout: Layout | None = None) -> bool:
    layout = layout or Layout()
    if layout.columns.keys() & {"mjd", "band", "mag"} or curve_text.recognise(path, layout, []):
        return True
    header = sheet.read(path, layout, most=1).names
    found, _ = columns.find(header, ("band", "mjd", "mag"), {}, path, CURVE_ALIASES)
    return "band" in found and len(found) > 1


def read(path: PathLike, layout: Layout | None = None) -> LightCurves:
    """Every point of one file, before any cut. `layout.columns` applies to tables alone."""
    layout = layout or Layout()
    remarks: list[str] = []
    if keyed := curve_text.recognise(path, layout, remarks):
        found = curve_text.parse(*keyed, path, layout.reject_flags)
        found = replace(found, remarks=(*found.remarks, *(f"{path}: {one}" for one in remarks)))
    else:
        found = _table(path, layout)
    errors = found.points["mag_err"]
    values.refuse(errors < 0, errors.astype(object), path, "an error cannot be negative")
    return replace(found, source=str(path))


def _remarks_once(parts: Sequence[LightCurves]) -> list[str]:
    """What is said of several files is said once, with their names."""
    files: dict[tuple[str, str], list[str]] = {}
    for part in parts:
        for remark in part.remarks:
            split = remark.partition(f"{part.source}: ") if part.source else (remark, "", "")
            files.setdefault((split[0], split[2]), []).extend([part.source] if split[1] else [])
    return [f"{a}{some(paths, 2)}: {b}" if paths else a for (a, b), paths in files.items()]


def combine(parts: Sequence[LightCurves]) -> LightCurves:
    """Join files. A supernova keeps its first spelling, and the first value of each header key."""
    headers = pd.concat([part.metadata for part in parts]).groupby(level=0, sort=False)
    metadata = headers.first()
    remarks = _remarks_once(parts)
    for key in ("z", "z_hel", "t_bmax", "mw_ebv"):
        if clash := list(metadata["name"][headers[key].nunique() > 1]):
            remarks.append(f"files disagree on {key} of {some(clash)}; the first is used")
    points = pd.concat([part.points for part in parts], ignore_index=True)
    set_aside = _respelled(pd.concat([part.set_aside for part in parts]), metadata)
    return LightCurves(_respelled(points, metadata), metadata, tuple(remarks), set_aside)


def with_metadata(curves: LightCurves, path: PathLike) -> LightCurves:
    """Apply a metadata table, whose values take precedence over the headers'."""
    cells = text.read_cells(path)
    table, remarks = metadata_from(cells, path)
    remarks += unused_columns(cells, metadata_columns(cells, path), path)
    if unlisted := list(curves.metadata["name"][~curves.metadata.index.isin(table.index)]):
        remarks.append(f"{path}: has no row for {some(unlisted)}")
    given = table.reindex(curves.metadata.index).assign(name=curves.metadata["name"])
    metadata = pd.concat([given, curves.metadata]).groupby(level=0, sort=False).first()
    return replace(curves, metadata=metadata, remarks=(*curves.remarks, *remarks))
