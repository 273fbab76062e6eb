"""Reading light curves of any format, with the lists that go with them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import delimited, raw, sheet
from candlewick.data.formats.sheet import Sheet
from candlewick.data.options import Layout, LightCurveFiles
from candlewick.errors import InputError, some
from candlewick.photometry import snana
from candlewick.photometry.curve_columns import (
    DECLARED,
    Columns,
    Given,
    NeedsSetting,
    as_mjd,
    find_columns,
)
from candlewick.photometry.curve_points import FLAGS, FLUXES, Conventions, Part, measurements
from candlewick.photometry.light_curves import (
    METADATA,
    POINTS,
    SET_ASIDE,
    LightCurves,
    combine,
    identity,
)
from candlewick.photometry.metadata import header_value, metadata_from, metadata_keys, with_metadata

_NOT_LIGHT_CURVES = (".LIST", ".IGNORE", ".README", ".DUMP")
_SAME_TIME = 0.002  # days
_BATCH = 200_000  # points
_OPENING = 1 << 16  # characters that may hold a header
# In a comment, or in the header of an ECSV or FITS table.
_ZERO_POINT = re.compile(r"(?i)ZP_FLUXCAL['\" ]*[:=]['\" ]*(\d+\.?\d*)")
_DESIGNATION = re.compile(r"(?i)((sn|at)[ _]?)?(19|20)\d\d[a-z]{1,4}|(ztf|atlas)\d\d[a-z]{3,7}")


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
            if not (present := raw.or_gzipped(path.parent / word)):
                raise InputError(f"{path}, line {number}: there is no {word}. Add it, or a #.")
            yield present


def _chosen(header: Sequence[str], layout: Layout) -> columns.Chosen:
    """ATLAS's names for the band and the flag could mean anything in another table."""
    is_atlas = {"ujy", "dujy", "f"} <= (keys := set(map(columns.key, header)))
    atlas = {"band": "F"} | ({"flag": "err"} if "err" in keys else {})
    return {**atlas, **layout.columns} if is_atlas else layout.columns


def _above_the_table(
    opening: str, keys: Iterable[str], path: PathLike
) -> tuple[dict[str, Any], list[str]]:
    """Metadata from the lines such as `@z 0.1` of sncosmo and snfit, and the keys left over."""
    lines = delimited.after_at(opening)
    spelled = {columns.key(key): key for key in lines}
    chosen = {"z": spelled.get("zcmb")}
    if peak := spelled.get("daymax") or spelled.get("t0"):
        chosen["t_bmax"] = peak
    found, _ = find_columns(lines, ("name", *keys), path, chosen)
    found.pop("sample", None)  # @SURVEY, which is no more a sample than SNANA's is
    given = {ours: header_value(ours, *lines[key], path) for ours, key in found.items()}
    # Both programs fit with this redshift, so it is heliocentric unless another says that it is.
    if plain := spelled.get("z") or spelled.get("redshift"):
        value = header_value("z_hel", *lines[plain], path)
        if given.setdefault("z_hel", value) != value:
            given.setdefault("z", value)
    return given, [key for key in lines if key not in (*found.values(), plain)]


def _read_table(given: Given, opening: str, layout: Layout, asked: Conventions) -> Part:
    """With one row a point: ours, sncosmo's, snfit's, ZTF's or ATLAS's."""
    table, path, keys = Columns.read(given, layout), str(given), metadata_keys(asked.optical)
    cells, table.chosen = table.cells, _chosen(table.cells.names, layout)
    known = (*POINTS, *FLUXES, *FLAGS, *keys, *(() if asked.optical else DECLARED))
    columns.check_chosen(table.chosen, known, "a table of light curves", path)
    above, unread = _above_the_table(opening, keys, path)
    name = above.pop("name", None)
    if not table.offered("name"):
        table.cells = cells.assign("name", name or _name_of_file(table))
        table.chosen = {**table.chosen, "name": "name"}
    if stated := _ZERO_POINT.search(opening):
        asked = asked.with_zero_point(float(stated[1]), "ZP_FLUXCAL", path)
    metadata = metadata_from(table, asked.optical)
    if len(metadata) == 1:
        metadata = metadata.fillna(above)
    elif above:
        table.say("holds several supernovae, so its @ lines are not used")
    spelled = metadata["name"].loc[list(map(identity, table["name"]))]
    table.cells = table.cells.assign(table.found["name"], spelled.to_numpy(object))
    points, aside = measurements(table, asked, dialect="table")
    table.list_unused("key", unread)
    table.list_unused()
    return Part(points, aside, metadata.to_dict("records"), table.remarks)


def _name_of_file(table: Columns) -> str:
    """For a table with no column of names, which must then be of one supernova."""
    path = table.cells.path
    for column, own in () if "name" in table.chosen else table.cells.columns.items():
        if _DESIGNATION.fullmatch(own[0]) and len(set(map(identity, own))) > 1:
            raise NeedsSetting(
                f"{path}: has no column of names, but {column} holds {some(pd.unique(own))}. Set "
                f"columns.name to {column}, or to null if all the points are of one supernova."
            )
    table.say("has no column of names, so its supernova is named after it")
    return Path(path).name.removesuffix(".gz").rsplit(".", 1)[0]


def _read_snoopy(lines: snana.Lines, path: PathLike, asked: Conventions) -> Part:
    (first, (name, *header)), *body = lines
    if len(header) != 3:
        raise InputError(f"{path}, line {first}: give the name, heliocentric z, RA and Dec.")
    rows, bands, stray, band = [], [], [], None
    for number, cells in body:
        if snana.as_key(cells[0]) == "FILTER":
            band = cells[1] if len(cells) > 1 else None
        elif band is None:
            stray.append(number)
        else:
            rows.append((number, cells))
            bands.append(band)
    measured = snana.cells_of(rows, ("mjd", "mag", "mag_err"), path)
    table = Columns(measured.assign("name", name).assign("band", bands))
    if stray:
        table.say(f"line {some(stray)} is in no named filter block, and is skipped")
    points, aside = measurements(table, asked, dialect="snoopy")
    pairs = zip(("z_hel", "ra", "dec"), header, strict=True)
    given = {key: header_value(key, first, cell, path) for key, cell in pairs}
    return Part(points, aside, [{"name": name, **given}], table.remarks)


# What marks a text as no table -> its reader.
_KEYED = {
    re.compile(r"(?im)^[ \t]*(OBS|VARLIST):\s"): snana.read_text,
    re.compile(r"(?im)\n[ \t]*filter([ \t]+\S+)?[ \t]*(#.*)?$"): _read_snoopy,
}


def _text(given: Given, layout: Layout, remarks: list[str]) -> str:
    """Of a binary file, only the start and on one line, since its header may be legible."""
    if isinstance(given, Sheet):
        return ""
    form, content = raw.read(given)
    if form != "text":
        return content[:_OPENING].decode("latin-1").replace("\n", "\0")
    text = raw.decode(content, given, remarks, layout.encoding)
    raw.check_rows(text.count("\n"), given)
    return text


def holds_light_curves(given: Given, layout: Layout | None = None) -> bool:
    layout, wanted = layout or Layout(), ("band", "mjd", "mag", "flux")
    if layout.columns.keys() & set(wanted) or snana.is_head(str(given)):
        return True
    opening = _text(given, layout, [])[: delimited.BLOCK]
    if any(mark.search(opening) for mark in _KEYED):
        return True
    header = sheet.read(given, layout, most=1).names
    found, _ = find_columns(header, wanted, str(given), _chosen(header, layout))
    if columns.key(found.get("mjd", "")) == "date":  # a catalogue may have that of a discovery
        del found["mjd"]
    return "band" in found and len(found) > 1


def _part(given: Given, layout: Layout, optical: bool | None) -> Part:
    """The format is told by the content."""
    asked = Conventions(optical, layout.reject_flags, zero_point=layout.zero_point)
    if snana.is_head(path := str(given)):
        return snana.read_fits(path, asked)
    remarks: list[str] = []
    text = _text(given, layout, remarks)
    for mark, reader in _KEYED.items():
        if mark.search(text, 0, delimited.BLOCK):
            words = ((n, line.split("#")[0].split()) for n, line in delimited.lines(text, path))
            found = reader([(number, cells) for number, cells in words if cells], path, asked)
            found.remarks.extend(f"{path}: {one}" for one in remarks)
            return found
    text = text[:_OPENING]  # so that a long table is not held twice
    return _read_table(given, text, layout, asked)


class _Remarks:
    """What is said of several files is said once, with their names."""

    def __init__(self) -> None:
        self._files: dict[tuple[str, str], list[str]] = {}

    def add(self, path: str, part: Part) -> Part:
        for remark in dict.fromkeys(part.remarks):
            before, named, after = remark.partition(f"{path}: ")
            self._files.setdefault((before, after), []).extend([path] if named else [])
        return part

    def __iter__(self) -> Iterator[str]:
        for (before, after), paths in self._files.items():
            yield f"{before}{some(paths, 2)}: {after}" if paths else before


def _stacked(parts: Sequence[Part], layout: Layout) -> LightCurves:
    """There is a row of metadata for each supernova of each file."""
    each = [part.points for part in parts]

    def column(own: Mapping[str, np.ndarray], key: str) -> np.ndarray:
        return own[key] if key in own else np.full(len(own["name"]), np.nan, object)

    keys = dict.fromkeys(key for own in each for key in own)
    points = pd.DataFrame({key: np.concatenate([column(own, key) for own in each]) for key in keys})
    points = points.assign(band=points["band"].replace(layout.filters), label=points["band"])
    aside = pd.DataFrame([row for one in parts for row in one.set_aside], None, SET_ASIDE)
    aside["band"] = aside["band"].replace(layout.filters)
    blank = dict.fromkeys(("name", *METADATA), np.nan)
    rows = [blank | row for part in parts for row in part.metadata]
    index = pd.Index([identity(row["name"]) for row in rows], name="identity")
    metadata = pd.DataFrame(rows, index, None if rows else list(blank))
    return LightCurves(points, metadata, (), aside)


def read(given: Given, layout: Layout | None = None, optical: bool | None = False) -> LightCurves:
    """Every point of one file, before any cut. `layout.columns` applies to tables alone.

    With `optical`, the metadata have hosts and types. None reads whatever any fit would.
    """
    layout, remarks = layout or Layout(), _Remarks()
    found = _stacked([remarks.add(str(given), _part(given, layout, optical))], layout)
    return replace(found, remarks=tuple(remarks))


def read_all(
    files: Listing,
    layout: Layout,
    metadata: Given | None = None,
    optical: bool = False,
    on_fault: Callable[[Given, InputError], None] | None = None,
    keep: Callable[[LightCurves], LightCurves] = lambda batch: batch,
) -> LightCurves:
    """A whole survey, with its table of `metadata`, and what `layout` declares of every point.

    With `on_fault`, a bad file stops no other. `keep` is given the files in batches, and returns
    what is to stay in memory.
    """
    remarks, batches, parts, size = _Remarks(), [], [], 0
    for number, given in enumerate(files.curves, 1):
        try:
            parts.append(remarks.add(str(given), _part(given, layout, optical)))
            size += len(parts[-1].points["mjd"])
        except InputError as error:
            if on_fault is None or isinstance(error, NeedsSetting):
                raise
            on_fault(given, error)
        if parts and (size >= _BATCH or number == len(files.curves)):
            batches.append(keep(_without_ignored(_stacked(parts, layout), files.ignores)))
            parts, size = [], 0
    if not batches:
        return LightCurves(pd.DataFrame(), pd.DataFrame())
    curves = combine(batches)
    curves = replace(curves, remarks=(*remarks, *curves.remarks))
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
                rows.append((identity(name), band, as_mjd(float(time)), reach))
            except ValueError:
                raise InputError(f"{path}, line {number}: give a name, MJD and band.") from None
    if not rows:
        return curves
    points = curves.points
    epochs = pd.DataFrame(rows, columns=["identity", "band", "time", "reach"])
    keyed = points[["mjd"]].assign(band=points["label"], identity=points["name"].map(identity))
    pairs = keyed.reset_index().merge(epochs, on=["identity", "band"])
    hit = points.index.isin(pairs["index"][np.abs(pairs["mjd"] - pairs["time"]) <= pairs["reach"]])
    return curves.without(hit, "listed in an IGNORE file")
