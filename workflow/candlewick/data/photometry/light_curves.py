"""Reading light curves: SNooPy text, SNANA text or FITS, or a long table, recognised by content."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from candlewick.core.files import PathLike
from candlewick.core.wording import some
from candlewick.data import columns
from candlewick.data.aliases import CURVE_ALIASES
from candlewick.data.formats import raw, sheet, text, values
from candlewick.data.options import Layout
from candlewick.data.photometry import curve_text, declarations, snana_fits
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
    metadata_keys,
    metadata_row,
    unused_columns,
)
from candlewick.data.photometry.curve_points import Conventions, measurements

__all__ = [
    "MAG_PER_FLUX", "METADATA", "POINTS", "SNANA_ZERO_POINT", "LightCurves", "combine",
    "find_columns", "holds_light_curves", "identity", "metadata_from", "read", "with_metadata",
]  # fmt: skip

# In a comment, or in the header of an ECSV or FITS table.
_ZERO_POINT = re.compile(rb"(?i)ZP_FLUXCAL['\" ]*[:=]['\" ]*(\d+\.?\d*)")


def _sncosmo_header(opening: bytes, path: PathLike) -> pd.DataFrame:
    """The lines such as `@z 0.1` above sncosmo's tables. Its z is heliocentric."""
    ours = {"z": "z_hel", "z_cmb": "z", "t0": "t_bmax", "mwebv": "mw_ebv", "ra": "ra", "dec": "dec"}
    given = {}
    for number, line in enumerate(opening.decode("latin-1").splitlines(), 1):
        if line.startswith("@") and len(words := line[1:].split()) == 2 and words[0] in ours:
            given[ours[words[0]]] = number, words[1]
    return metadata_row("", given, path)


def _table(path: PathLike, layout: Layout, asked: Conventions) -> LightCurves:
    cells, chosen, remarks = text.read_cells(path, layout), layout.columns, []
    keys = metadata_keys(asked.optical)
    known = (*POINTS, *FLUXES, *FLAGS, *keys, *(() if asked.optical else declarations.KEYS))
    columns.check_chosen(chosen, known, "a table of light curves", path)
    if not find_columns(cells, ["name"], path, (), chosen)[0]:
        cells["name"] = name = Path(path).name.removesuffix(".gz").rsplit(".", 1)[0]
        chosen = {**chosen, "name": "name"}
        remarks.append(
            f"WARNING: {path}: has no column of names, so every point is given to {name}"
        )
    opening = raw.read(path)[1][: 1 << 16]
    stated = _ZERO_POINT.search(opening)
    given = replace(asked, zero_point=float(stated[1]) if stated else None)
    found = measurements(cells, path, chosen, given)
    metadata, more = metadata_from(cells, path, chosen, keys)
    if len(metadata) == 1:
        metadata = metadata.fillna(_sncosmo_header(opening, path).iloc[0].dropna().to_dict())
    remarks += dict.fromkeys([*found.remarks, *more])
    used = [*found.used, *metadata_columns(cells, path, chosen, keys)]
    points = _respelled(found.points, metadata).assign(dialect="table")
    if not asked.optical:
        declared, theirs, more = declarations.in_columns(cells, path, chosen)
        points, used, remarks = declarations.over(points, declared), used + theirs, remarks + more
    remarks += unused_columns(cells, used, path)
    return LightCurves(points, metadata, tuple(remarks), _respelled(found.set_aside, metadata))


def _respelled(rows: pd.DataFrame, metadata: pd.DataFrame) -> pd.DataFrame:
    spellings = {name: metadata.at[identity(name), "name"] for name in rows["name"].unique()}
    return rows.assign(name=rows["name"].map(spellings))


def holds_light_curves(path: PathLike, layout: Layout | None = None) -> bool:
    layout = layout or Layout()
    if layout.columns.keys() & {"mjd", "band", "mag"} or snana_fits.is_head(path):
        return True
    if curve_text.recognise(path, layout, []):
        return True
    header = sheet.read(path, layout, most=1).names
    found, _ = columns.find(header, ("band", "mjd", "mag"), {}, path, CURVE_ALIASES)
    return "band" in found and len(found) > 1


def read(path: PathLike, layout: Layout | None = None, optical: bool = False) -> LightCurves:
    """Every point of one file, before any cut. `layout.columns` applies to tables alone.

    `optical` is for SALT fits: the points have fluxes too, and the metadata have host masses.
    """
    layout = layout or Layout()
    remarks: list[str] = []
    asked = Conventions(reject_flags=layout.reject_flags, optical=optical)
    if snana_fits.is_head(path):
        found = snana_fits.read(path, asked)
    elif keyed := curve_text.recognise(path, layout, remarks):
        found = curve_text.parse(*keyed, path, asked)
        found = replace(found, remarks=(*found.remarks, *(f"{path}: {one}" for one in remarks)))
    else:
        found = _table(path, layout, asked)
    errors = found.points["mag_err"]
    values.refuse(errors < 0, errors.astype(object), path, "an error cannot be negative")
    points = _renamed(found.points, layout.filters).assign(label=found.points["band"])
    set_aside = _renamed(found.set_aside, layout.filters)
    return replace(found, points=points, set_aside=set_aside, source=str(path))


def _renamed(rows: pd.DataFrame, filters: Mapping[str, str]) -> pd.DataFrame:
    return rows.assign(band=rows["band"].replace(filters)) if filters else rows


def remarks_once(parts: Sequence[LightCurves]) -> list[str]:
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
    remarks = remarks_once(parts)
    for key in ("z", "z_hel", "t_bmax", "mw_ebv"):
        if clash := list(metadata["name"][headers[key].nunique() > 1]):
            remarks.append(f"files disagree on {key} of {some(clash)}; the first is used")
    points = pd.concat([part.points for part in parts], ignore_index=True)
    set_aside = _respelled(pd.concat([part.set_aside for part in parts]), metadata)
    return LightCurves(_respelled(points, metadata), metadata, tuple(remarks), set_aside)


def with_metadata(curves: LightCurves, path: PathLike, optical: bool = False) -> LightCurves:
    """Apply a metadata table, whose values take precedence over the headers'."""
    cells = text.read_cells(path)
    table, remarks = metadata_from(cells, path, None, keys := metadata_keys(optical))
    used = metadata_columns(cells, path, None, keys)
    if not optical and len(curves.points):
        # Here `survey` may well name where a redshift came from, so it does not overrule a header.
        own = cells.loc[:, [columns.key(name) != "survey" for name in cells]]
        declared, theirs, more = declarations.in_columns(own, path)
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
