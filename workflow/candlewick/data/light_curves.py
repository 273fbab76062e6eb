"""Reading light curves: SNooPy text, SNANA text or a long table, recognised by content."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from candlewick.data import columns, decoding, delimited, limits, raw, sheet, text, values
from candlewick.data.aliases import CURVE_ALIASES
from candlewick.data.options import Layout
from candlewick.errors import InputError
from candlewick.files import PathLike
from candlewick.wording import count, some

POINTS = ("name", "mjd", "band", "mag", "mag_err")
METADATA = ("z", "z_hel", "z_err", "t_bmax", "mw_ebv", "ra", "dec", "sample")
FLUXES = ("flux", "flux_err", "zp", "zpsys")  # a table's alternative to mag and mag_err
SNANA_ZERO_POINT = 27.5
MAG_PER_FLUX = 2.5 / np.log(10)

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


@dataclass(frozen=True)
class LightCurves:
    # POINTS, and `dialect`: the convention by which the file names its filters.
    points: pd.DataFrame
    # `name` and METADATA, a row a supernova, indexed by `identity`. NaN where unknown.
    metadata: pd.DataFrame
    remarks: tuple[str, ...] = ()

    def as_table(self) -> pd.DataFrame:
        """The long form, with the metadata that are known."""
        known = self.metadata.dropna(axis=1, how="all").reset_index(drop=True)
        return self.points[list(POINTS)].merge(known, on="name", how="left")


def identity(name: str) -> str:
    """What SN 2006X, sn2006X and 2006X have in common."""
    return re.sub(r"^sn[ _]?(?=\d)", "", name.strip().lower())


def find_columns(
    cells: pd.DataFrame,
    wanted: Iterable[str],
    path: PathLike,
    required: Sequence[str] = (),
    chosen: columns.Chosen | None = None,
) -> tuple[dict[str, str], list[str]]:
    """Our name -> the file's column, and a remark for each choice made among candidates."""
    found, remarks = columns.find(list(cells.columns), wanted, chosen or {}, path, CURVE_ALIASES)
    if lacking := [name for name in required if name not in found]:
        raise InputError(
            f"{path}: needs the column {', '.join(lacking)}. The header has "
            f"{some(cells.columns, 60)}. Rename or add columns."
        )
    return found, [f"{path}: {remark}" for remark in remarks]


def _typed(
    cells: pd.DataFrame, found: Mapping[str, str], path: PathLike, required: Sequence[str]
) -> pd.DataFrame:
    typed = {}
    for ours, theirs in found.items():
        if ours in ("name", "band"):
            typed[ours] = values.labels(cells[theirs], ours, path)
        elif ours in columns.LABELS:
            typed[ours] = cells[theirs].where(cells[theirs] != "")
        else:
            # A nearby galaxy may be approaching; ingestion says if that rules it out.
            rule = "z_hel" if ours == "z" else ours
            typed[ours] = values.numbers(cells[theirs], rule, path, ours in required)
    return pd.DataFrame(typed)


def _one_row_each(rows: pd.DataFrame, path: PathLike) -> pd.DataFrame:
    """Metadata from rows that may repeat a supernova, as long as they agree."""
    rows = rows.reindex(columns=["name", *METADATA])
    groups = rows.groupby(rows["name"].map(identity).rename("identity"), sort=False)
    for key in METADATA:
        differs = rows[key].notna() & (rows[key] != groups[key].transform("first"))
        values.refuse(differs, rows[key].astype(object), path, f"give each supernova one {key}")
    return groups.first()


def metadata_from(
    cells: pd.DataFrame, path: PathLike, chosen: columns.Chosen | None = None
) -> tuple[pd.DataFrame, list[str]]:
    found, remarks = find_columns(cells, ("name", *METADATA), path, ["name"], chosen)
    remarks += [f"{path}: {remark}" for remark in cells.attrs.get("remarks", ())]
    return _one_row_each(_typed(cells, found, path, ()), path), remarks


def _points(
    cells: pd.DataFrame, path: PathLike, chosen: columns.Chosen, prefer_flux: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """POINTS, from magnitudes or from fluxes with a zero point."""
    offered, _ = find_columns(cells, (*POINTS, *FLUXES), path, (), chosen)
    calibrated = columns.key(offered.get("flux", "")) == "fluxcal"
    from_flux = "flux" in offered and ((prefer_flux and calibrated) or "mag" not in offered)
    required = (*POINTS[:3], *FLUXES[: 2 if calibrated else 3]) if from_flux else POINTS
    found, remarks = find_columns(cells, (*required, "zpsys"), path, required, chosen)
    points = _typed(cells, found, path, required)
    if "zpsys" in points:
        other = points["zpsys"].notna() & (cells[found["zpsys"]].str.lower() != "vega")
        values.refuse(other, cells[found["zpsys"]], path, "convert the points to the Vega system")
    if from_flux:
        flux = points["flux"].where(points["flux"] > 0)
        points["mag"] = points.get("zp", SNANA_ZERO_POINT) - 2.5 * np.log10(flux)
        points["mag_err"] = MAG_PER_FLUX * points["flux_err"] / flux
    return points[list(POINTS)], remarks


def _table(path: PathLike, layout: Layout) -> LightCurves:
    cells, chosen, remarks = text.read_cells(path, layout), layout.columns, []
    columns.check_chosen(chosen, (*POINTS, *FLUXES, *METADATA), "a table of light curves", path)
    if not find_columns(cells, ["name"], path, (), chosen)[0]:
        cells["name"] = name = Path(path).name.removesuffix(".gz").rsplit(".", 1)[0]
        chosen = {**chosen, "name": "name"}
        remarks.append(
            f"WARNING: {path}: has no column of names, so every point is given to {name}"
        )
    points, choices = _points(cells, path, chosen)
    metadata, more = metadata_from(cells, path, chosen)
    points["name"] = points["name"].map(identity).map(metadata["name"])
    remarks += dict.fromkeys([*choices, *more])
    return LightCurves(points.assign(dialect="table"), metadata, tuple(remarks))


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
    points = _typed(table, {key: key for key in POINTS}, path, POINTS).assign(dialect="snoopy")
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
    points, remarks = _points(table, path, {"name": "name"}, prefer_flux=True)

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


def _keyed_text(path: PathLike, layout: Layout, remarks: list[str]) -> tuple[str, Lines] | None:
    """The format and lines of a SNooPy or SNANA file, or None for a table."""
    form, content = raw.read(path)
    if form != "text":
        return None
    whole = decoding.decode(content, path, remarks, layout.encoding)
    limits.check_rows(whole.count("\n"), path)
    for name, mark in _FORMATS.items():
        if mark.search(whole, 0, delimited.BLOCK):
            words = ((n, line.split("#")[0].split()) for n, line in delimited.lines(whole, path))
            return name, [(number, cells) for number, cells in words if cells]
    return None


def holds_light_curves(path: PathLike, layout: Layout | None = None) -> bool:
    layout = layout or Layout()
    if layout.columns.keys() & {"mjd", "band", "mag"} or _keyed_text(path, layout, []):
        return True
    header = sheet.read(path, layout, most=1).names
    found, _ = columns.find(header, ("band", "mjd", "mag"), {}, path, CURVE_ALIASES)
    return "band" in found and len(found) > 1


def read(path: PathLike, layout: Layout | None = None) -> LightCurves:
    """Every point of one file, before any cut. `layout.columns` applies to tables alone."""
    layout = layout or Layout()
    remarks: list[str] = []
    if keyed := _keyed_text(path, layout, remarks):
        found = (_snana if keyed[0] == "snana" else _snoopy)(keyed[1], path)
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
