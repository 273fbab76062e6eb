"""Reading light curves: SNooPy text, SNANA text or a long table, recognised by content."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from candlewick.core.files import PathLike
from candlewick.core.wording import some
from candlewick.data import columns
from candlewick.data.aliases import CURVE_ALIASES
from candlewick.data.formats import sheet, text, values
from candlewick.data.options import Layout
from candlewick.data.photometry import curve_text
from candlewick.data.photometry.curve_columns import (
    FLUXES,
    MAG_PER_FLUX,
    METADATA,
    POINTS,
    SNANA_ZERO_POINT,
    LightCurves,
    find_columns,
    identity,
    metadata_from,
    points_from,
)

__all__ = [
    "MAG_PER_FLUX", "METADATA", "POINTS", "SNANA_ZERO_POINT", "LightCurves", "combine",
    "find_columns", "holds_light_curves", "identity", "metadata_from", "read", "with_metadata",
]  # fmt: skip


def _table(path: PathLike, layout: Layout) -> LightCurves:
    cells, chosen, remarks = text.read_cells(path, layout), layout.columns, []
    columns.check_chosen(chosen, (*POINTS, *FLUXES, *METADATA), "a table of light curves", path)
    if not find_columns(cells, ["name"], path, (), chosen)[0]:
        cells["name"] = name = Path(path).name.removesuffix(".gz").rsplit(".", 1)[0]
        chosen = {**chosen, "name": "name"}
        remarks.append(
            f"WARNING: {path}: has no column of names, so every point is given to {name}"
        )
    points, choices = points_from(cells, path, chosen)
    metadata, more = metadata_from(cells, path, chosen)
    points["name"] = points["name"].map(identity).map(metadata["name"])
    remarks += dict.fromkeys([*choices, *more])
    return LightCurves(points.assign(dialect="table"), metadata, tuple(remarks))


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
        found = curve_text.parse(*keyed, path)
        found = replace(found, remarks=(*found.remarks, *(f"{path}: {one}" for one in remarks)))
    else:
        found = _table(path, layout)
    errors = found.points["mag_err"]
    values.refuse(errors < 0, errors.astype(object), path, "an error cannot be negative")
    return found


def combine(parts: Sequence[LightCurves]) -> LightCurves:
    """Join files. A supernova keeps its first spelling, and the first value of each header key."""
    headers = pd.concat([part.metadata for part in parts]).groupby(level=0, sort=False)
    metadata = headers.first()
    remarks = [remark for part in parts for remark in part.remarks]
    for key in ("z", "z_hel", "t_bmax", "mw_ebv"):
        if clash := list(metadata["name"][headers[key].nunique() > 1]):
            remarks.append(f"files disagree on {key} of {some(clash)}; the first is used")
    points = pd.concat([part.points for part in parts], ignore_index=True)
    points["name"] = points["name"].map(identity).map(metadata["name"])
    return LightCurves(points, metadata, tuple(remarks))


def with_metadata(curves: LightCurves, path: PathLike) -> LightCurves:
    """Apply a metadata table, whose values take precedence over the headers'."""
    table, remarks = metadata_from(text.read_cells(path), path)
    if unlisted := list(curves.metadata["name"][~curves.metadata.index.isin(table.index)]):
        remarks.append(f"{path}: has no row for {some(unlisted)}")
    given = table.reindex(curves.metadata.index).assign(name=curves.metadata["name"])
    metadata = pd.concat([given, curves.metadata]).groupby(level=0, sort=False).first()
    return LightCurves(curves.points, metadata, (*curves.remarks, *remarks))
