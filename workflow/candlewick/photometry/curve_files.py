"""Light curves in long tables, and in text with keys, such as SNooPy's."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import delimited, raw, sheet, values
from candlewick.data.formats.sheet import Sheet
from candlewick.data.formats.values import Cells
from candlewick.data.options import Layout, LightCurveFiles
from candlewick.errors import InputError, some
from candlewick.photometry import curve_columns, snana
from candlewick.photometry.curve_columns import (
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
from candlewick.photometry.curve_points import Conventions, Part, measurements, with_zero_point
from candlewick.photometry.light_curves import (
    METADATA,
    POINTS,
    LightCurves,
    identity,
    merged,
    remarks_once,
)
from candlewick.photometry.snana import Lines, as_key, cells_of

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


def read_table(given: PathLike | Sheet, layout: Layout, asked: Conventions) -> Part:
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


Given = PathLike | Sheet  # a file, or a table in memory
OnFault = Callable[[Given, InputError], None]

_NOT_LIGHT_CURVES = (".LIST", ".IGNORE", ".README", ".DUMP")
_SAME_TIME = 0.002  # days


@dataclass(frozen=True)
class Listing:
    """A survey's light curves, and the files that SNANA keeps beside them."""

    curves: tuple[Given, ...]
    ignores: tuple[Path, ...] = ()  # lists of epochs to leave out
    others: tuple[Path, ...] = ()  # the lists of files and the PHOT files, which are read too

    def every_file(self) -> list[str]:
        every = (*self.curves, *self.ignores, *self.others)
        return [str(one) for one in every if not isinstance(one, Sheet)]


def listing(given: str | Sequence[str | Sheet]) -> Listing:
    """Of files, folders, patterns and tables in memory.

    Where a .LIST is among the files of a folder, only those that it names are light curves.
    """
    found: list[Path | Sheet] = []
    for one in [given] if isinstance(given, str) else given:
        if isinstance(one, Sheet):
            found.append(one)
        else:
            found += map(Path, LightCurveFiles(light_curves=one).paths())
    lists = [one for one in found if isinstance(one, Path) and one.suffix == ".LIST"]
    governed = {path.parent for path in lists}

    def is_loose(path: Path) -> bool:
        is_other = path.suffix in _NOT_LIGHT_CURVES or snana.is_phot(path)
        return not (is_other or path.parent in governed)

    named = [one for path in lists for one in _listed(path)]
    loose = (one for one in found if isinstance(one, Sheet) or is_loose(one))
    curves = tuple({str(one): one for one in (*named, *loose)}.values())
    paths = [one for one in curves if isinstance(one, Path)]
    folders = dict.fromkeys(path.parent for path in paths)
    ignores = tuple(one for folder in folders for one in sorted(folder.glob("*.IGNORE")))
    photometry = [snana.phot_file(path) for path in paths if snana.is_head(path)]
    return Listing(curves, ignores, (*dict.fromkeys(lists), *photometry))


def _words(path: Path) -> Iterator[tuple[int, list[str]]]:
    lines = enumerate(sheet.read_text(path).splitlines(), 1)
    return ((n, words) for n, line in lines if (words := line.partition("#")[0].split()))


def _listed(path: Path) -> Iterator[Path]:
    for number, words in _words(path):
        for word in words:
            offers = (path.parent / word, path.parent / f"{word}.gz")
            if not (present := [offer for offer in offers if offer.is_file()]):
                raise InputError(f"{path}, line {number}: there is no {word}. Add it, or a #.")
            yield present[0]


def holds_light_curves(given: Given, layout: Layout | None = None) -> bool:
    layout = layout or Layout()
    if layout.columns.keys() & {"mjd", "band", "mag", "flux"}:
        return True
    if not isinstance(given, Sheet) and (snana.is_head(given) or keyed_text(given, layout, [])):
        return True
    return is_one(given, layout)


def _part(given: Given, layout: Layout, optical: bool | None) -> Part:
    """The format is told by the content."""
    asked = Conventions(optical, layout.reject_flags, zero_point=layout.zero_point)
    if not isinstance(given, Sheet):
        if snana.is_head(given):
            return snana.read_fits(given, asked)
        remarks: list[str] = []
        if keyed := keyed_text(given, layout, remarks):
            form, lines = keyed
            reader = snana.read_text if form == "snana" else read_snoopy
            found = reader(lines, given, asked)
            found.remarks += (f"{given}: {one}" for one in remarks)
            return found
    return read_table(given, layout, asked)


def _stacked(parts: Sequence[Mapping[str, np.ndarray]], filters: Mapping[str, str]) -> pd.DataFrame:
    """One frame, with NaN where a file lacks a column."""

    def column(part: Mapping[str, np.ndarray], key: str) -> np.ndarray:
        return part[key] if key in part else np.full(len(part["name"]), np.nan, object)

    keys = dict.fromkeys(key for part in parts for key in part)
    rows = pd.DataFrame({key: np.concatenate([column(one, key) for one in parts]) for key in keys})
    return rows.assign(band=rows["band"].replace(filters), label=rows["band"])


def _frames(parts: Sequence[Part], layout: Layout) -> LightCurves:
    """With no remarks yet, and a row of metadata for each supernova of each file."""
    rows = [row for part in parts for row in part.metadata]
    index = pd.Index([identity(row["name"]) for row in rows], name="identity")
    metadata = pd.DataFrame(rows, index, None if rows else ["name", *METADATA])
    points = _stacked([part.points for part in parts], layout.filters)
    set_aside = _stacked([part.set_aside for part in parts], layout.filters).drop(columns="label")
    return LightCurves(points, metadata, (), set_aside)


def read(given: Given, layout: Layout | None = None, optical: bool | None = False) -> LightCurves:
    """Every point of one file, before any cut. `layout.columns` applies to tables alone.

    With `optical`, the metadata have hosts and types. None reads whatever any fit would.
    """
    layout = layout or Layout()
    part = _part(given, layout, optical)
    found = _frames([part], layout)
    points = found.points.set_axis(part.index)
    return replace(found, points=points, remarks=tuple(part.remarks), source=str(given))


def read_all(
    files: Listing,
    layout: Layout | None = None,
    metadata: Given | None = None,
    optical: bool = False,
    on_fault: OnFault | None = None,
) -> LightCurves:
    """A whole survey, with its table of `metadata`, and what `layout` declares of every point.

    With `on_fault`, a bad file stops no other.
    """
    layout, parts = layout or Layout(), {}
    for given in files.curves:
        try:
            parts[str(given)] = _part(given, layout, optical)
        except InputError as error:
            if on_fault is None or isinstance(error, NeedsSetting):
                raise
            on_fault(given, error)
    if not parts:
        nothing = pd.DataFrame(columns=["name", *METADATA])
        return LightCurves(pd.DataFrame(columns=[*POINTS, "label"]), nothing)
    remarks = remarks_once((source, part.remarks) for source, part in parts.items())
    curves = merged(replace(_frames(list(parts.values()), layout), remarks=remarks))
    curves = _without_ignored(curves, files.ignores)
    declared = {key: value for key in DECLARED if (value := getattr(layout, key, None))}
    curves = replace(curves, points=curves.points.assign(**declared))
    return with_metadata(curves, metadata, optical) if metadata else curves


def _without_ignored(curves: LightCurves, paths: Iterable[Path]) -> LightCurves:
    """By lines of `IGNORE: name mjd band`. A time matches to the digits that it is given with."""
    rows = []
    for path in paths:
        for number, words in _words(path):
            if words[0] != "IGNORE:":
                continue
            try:
                name, time, band = words[1:4]
                reach = max(_SAME_TIME, 0.5001 * 10.0 ** -len(time.partition(".")[2]))
                rows.append((identity(name), band, curve_columns.as_mjd(float(time)), reach))
            except ValueError:
                raise InputError(f"{path}, line {number}: give a name, MJD and band.") from None
    if not rows:
        return curves
    points, epochs = (
        curves.points,
        pd.DataFrame(rows, columns=["identity", "band", "time", "reach"]),
    )
    keyed = points[["mjd"]].assign(band=points["label"], identity=points["name"].map(identity))
    pairs = keyed.reset_index().merge(epochs, on=["identity", "band"])
    hit = points.index.isin(pairs["index"][np.abs(pairs["mjd"] - pairs["time"]) <= pairs["reach"]])
    return curves.without(pd.Series(np.where(hit, "listed in an IGNORE file", "")))


def with_metadata(curves: LightCurves, given: Given, optical: bool = False) -> LightCurves:
    """Apply a metadata table, whose values take precedence over the headers'."""
    cells, path = sheet.read_cells(given), str(given)
    table, used, remarks = curve_columns.metadata_from(cells, path, optical)
    if not optical and len(curves.points):
        # Here `survey` may well name where a redshift came from, so it does not overrule a header.
        own = cells.loc[:, [columns.key(name) != "survey" for name in cells]]
        declared, theirs, more = curve_columns.declared_in(Cells.of_frame(path, own))
        if declared:
            curves = _declared_by_supernova(curves, cells[used[0]], declared, path)
        used, remarks = used + theirs, remarks + more
    remarks += curve_columns.unused_columns(cells, used, path)
    if unlisted := list(curves.metadata["name"][~curves.metadata.index.isin(table.index)]):
        remarks.append(f"{path}: has no row for {some(unlisted)}")
    table = table.reindex(curves.metadata.index).assign(name=curves.metadata["name"])
    own = curves.metadata.reindex(columns=curves.metadata.columns.union(METADATA, sort=False))
    # A header's velocity and error go with its own values: the table's z may be corrected already.
    overruled = table["z"].notna() & table["vpec"].isna() & own["vpec"].abs().gt(0)
    if names := some(own["name"][overruled]):
        remarks.append(f"{path}: its z is taken as corrected, so VPEC is not applied to {names}")
    own["vpec"] = own["vpec"].mask(table["z"].notna())
    own["mw_ebv_err"] = own["mw_ebv_err"].mask(table["mw_ebv"].notna())
    metadata = pd.concat([table, own]).groupby(level=0, sort=False).first()
    return replace(curves, metadata=metadata, remarks=(*curves.remarks, *remarks))


def _declared_by_supernova(
    curves: LightCurves, names: pd.Series, given: Mapping[str, np.ndarray], path: str
) -> LightCurves:
    """Applies the rows of a metadata table to all the points of each supernova."""
    declared = pd.DataFrame(given, names.index, dtype=object)
    groups = declared.groupby(names.map(identity))
    for key in given:
        differs = declared[key].notna() & (declared[key] != groups[key].transform("first"))
        values.refuse(differs, declared[key], path, f"give each supernova one {key}")
    spread = groups.first().reindex(curves.points["name"].map(identity))
    changed = curve_columns.overruled(curves.points, {k: spread[k].to_numpy(object) for k in given})
    return replace(curves, points=curves.points.assign(**changed))
