"""Reading light curves: SNooPy text, SNANA text or FITS, or a long table, recognised by content."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import sheet
from candlewick.data.formats.values import Cells
from candlewick.data.options import Layout
from candlewick.data.photometry import curve_table, curve_text, declarations, snana_fits
from candlewick.data.photometry.curve_columns import (
    MAG_PER_FLUX,
    METADATA,
    POINTS,
    SNANA_ZERO_POINT,
    Conventions,
    LightCurves,
    NeedsSetting,
    Part,
    find_columns,
    identity,
    metadata_columns,
    metadata_from,
    metadata_keys,
    unused_columns,
)
from candlewick.errors import InputError, some

__all__ = [
    "MAG_PER_FLUX", "METADATA", "POINTS", "SNANA_ZERO_POINT", "LightCurves", "combine",
    "find_columns", "holds_light_curves", "identity", "metadata_from", "read", "read_all",
    "with_metadata",
]  # fmt: skip


def holds_light_curves(path: PathLike, layout: Layout | None = None) -> bool:
    layout = layout or Layout()
    if layout.columns.keys() & {"mjd", "band", "mag", "flux"} or snana_fits.is_head(path):
        return True
    return bool(curve_text.recognise(path, layout, [])) or curve_table.is_one(path, layout)


def _part(path: PathLike, layout: Layout, optical: bool | None) -> Part:
    remarks: list[str] = []
    asked = Conventions(optical, layout.reject_flags, zero_point=layout.zero_point)
    if snana_fits.is_head(path):
        return snana_fits.read(path, asked)
    if keyed := curve_text.recognise(path, layout, remarks):
        found = curve_text.parse(*keyed, path, asked)
        return replace(found, remarks=(*found.remarks, *(f"{path}: {one}" for one in remarks)))
    return curve_table.read(path, layout, asked)


def _stacked(parts: Sequence[Mapping[str, np.ndarray]], filters: Mapping[str, str]) -> pd.DataFrame:
    """One frame, with NaN where a file lacks a column."""

    def column(part: Mapping[str, np.ndarray], key: str) -> np.ndarray:
        return part[key] if key in part else np.full(len(part["name"]), np.nan, object)

    keys = dict.fromkeys(key for part in parts for key in part)
    rows = pd.DataFrame({key: np.concatenate([column(one, key) for one in parts]) for key in keys})
    return rows.assign(band=rows["band"].replace(filters), label=rows["band"])


def _frames(parts: Sequence[Part], layout: Layout) -> LightCurves:
    """The metadata have a row for each supernova of each file."""
    rows = [row for part in parts for row in part.metadata]
    index = pd.Index([identity(row["name"]) for row in rows], name="identity")
    keys = None if rows else ["name", *METADATA]
    points = _stacked([part.points for part in parts], layout.filters)
    set_aside = _stacked([part.set_aside for part in parts], layout.filters).drop(columns="label")
    return LightCurves(
        points, pd.DataFrame(rows, index, keys), tuple(remarks_once(parts)), set_aside
    )


def read(path: PathLike, layout: Layout | None = None, optical: bool | None = False) -> LightCurves:
    """Every point of one file, before any cut. `layout.columns` applies to tables alone.

    `optical` is for SALT fits: the points have fluxes too, and the metadata have host masses.
    None reads whatever any fit would.
    """
    layout = layout or Layout()
    part = _part(path, layout, optical)
    found = _frames([part], layout)
    points = found.points.set_axis(part.index)
    return replace(found, points=points, remarks=part.remarks, source=str(path))


def read_all(
    paths: Iterable[PathLike],
    layout: Layout | None = None,
    optical: bool = False,
    on_fault: Callable[[PathLike, InputError], None] | None = None,
) -> LightCurves:
    """Several files, as `combine` would join them. With `on_fault`, a bad one stops no other."""
    layout, parts = layout or Layout(), []
    for path in paths:
        try:
            parts.append(_part(path, layout, optical))
        except InputError as error:
            if on_fault is None or isinstance(error, NeedsSetting):
                raise
            on_fault(path, error)
    if not parts:
        nothing = pd.DataFrame(columns=["name", *METADATA])
        return LightCurves(pd.DataFrame(columns=[*POINTS, "label"]), nothing)
    return _merged(_frames(parts, layout))


def remarks_once(parts: Sequence[LightCurves | Part]) -> list[str]:
    """What is said of several files is said once, with their names."""
    files: dict[tuple[str, str], list[str]] = {}
    for part in parts:
        for remark in part.remarks:
            split = remark.partition(f"{part.source}: ") if part.source else (remark, "", "")
            files.setdefault((split[0], split[2]), []).extend([part.source] if split[1] else [])
    return [f"{a}{some(paths, 2)}: {b}" if paths else a for (a, b), paths in files.items()]


def combine(parts: Sequence[LightCurves]) -> LightCurves:
    """Join files. A supernova keeps its first spelling, and the first value of each header key."""
    points = pd.concat([part.points for part in parts], ignore_index=True)
    metadata = pd.concat([part.metadata for part in parts])
    set_aside = pd.concat([part.set_aside for part in parts])
    return _merged(LightCurves(points, metadata, tuple(remarks_once(parts)), set_aside))


def _merged(found: LightCurves) -> LightCurves:
    headers = found.metadata.groupby(level=0, sort=False)
    metadata, remarks = headers.first(), list(found.remarks)
    for key in ("z", "z_hel", "t_bmax", "mw_ebv"):
        if clash := list(metadata["name"][headers[key].nunique() > 1]):
            remarks.append(f"files disagree on {key} of {some(clash)}; the first is used")
    points, set_aside = (_respelled(rows, metadata) for rows in (found.points, found.set_aside))
    return LightCurves(points, metadata, tuple(remarks), set_aside)


def _respelled(rows: pd.DataFrame, metadata: pd.DataFrame) -> pd.DataFrame:
    first = metadata["name"].to_dict()
    spellings = {name: first[identity(name)] for name in rows["name"].unique()}
    return rows.assign(name=rows["name"].map(spellings))


def with_metadata(curves: LightCurves, path: PathLike, optical: bool = False) -> LightCurves:
    """Apply a metadata table, whose values take precedence over the headers'."""
    cells = sheet.read_cells(path)
    table, remarks = metadata_from(cells, path, None, keys := metadata_keys(optical))
    used = metadata_columns(cells, path, None, keys)
    if not optical and len(curves.points):
        # Here `survey` may well name where a redshift came from, so it does not overrule a header.
        own = cells.loc[:, [columns.key(name) != "survey" for name in cells]]
        declared, theirs, more = declarations.in_columns(Cells.of_frame(path, own))
        curves = declarations.by_supernova(curves, cells[used[0]], declared, path)
        used, remarks = used + theirs, remarks + more
    remarks += unused_columns(cells, used, path)
    if unlisted := list(curves.metadata["name"][~curves.metadata.index.isin(table.index)]):
        remarks.append(f"{path}: has no row for {some(unlisted)}")
    given = table.reindex(curves.metadata.index).assign(name=curves.metadata["name"])
    own = curves.metadata.reindex(columns=curves.metadata.columns.union(METADATA, sort=False))
    # A header's velocity and error go with its own values: the table's z may be corrected already.
    if names := list(
        own["name"][given["z"].notna() & given["vpec"].isna() & own["vpec"].abs().gt(0)]
    ):
        remarks.append(
            f"{path}: its z is taken as corrected, so VPEC is not applied to {some(names)}"
        )
    own["vpec"] = own["vpec"].mask(given["z"].notna())
    own["mw_ebv_err"] = own["mw_ebv_err"].mask(given["mw_ebv"].notna())
    metadata = pd.concat([given, own]).groupby(level=0, sort=False).first()
    return replace(curves, metadata=metadata, remarks=(*curves.remarks, *remarks))
