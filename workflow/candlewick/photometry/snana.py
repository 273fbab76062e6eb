"""SNANA's light curves: as text, or as a HEAD file of FITS that points into a PHOT file."""

import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.formats import raw
from candlewick.data.formats.values import Cells
from candlewick.errors import InputError, count, some
from candlewick.photometry import host_redshifts
from candlewick.photometry.curve_columns import DECLARED, Columns, find_columns
from candlewick.photometry.curve_points import (
    FLAGS,
    FLUXES,
    Conventions,
    Part,
    bits_of,
    measurements,
)
from candlewick.photometry.light_curves import POINTS, identity
from candlewick.photometry.metadata import header_value, metadata_from

Lines = list[tuple[int, list[str]]]  # each one's number, and its words

# In order of preference.
_METADATA_KEYS = {
    "z": ("REDSHIFT_FINAL", "REDSHIFT_CMB"),
    "z_hel": ("REDSHIFT_HELIO",),
    "z_err": ("REDSHIFT_HELIO_ERR",),
    "t_bmax": ("PEAKMJD", "SEARCH_PEAKMJD"),
    "mw_ebv": ("MWEBV",),
    "mw_ebv_err": ("MWEBV_ERR",),
    "vpec": ("VPEC",),
    "vpec_err": ("VPEC_ERR",),
    "ra": ("RA",),
    "dec": ("DEC", "DECL"),
}
_HOST_KEYS = {
    "host_logmass": ("HOSTGAL_LOGMASS", "HOST_LOGMASS"),
    "host_logmass_err": ("HOSTGAL_LOGMASS_ERR", "HOST_LOGMASS_ERR"),
    **{ours: (theirs,) for ours, theirs in host_redshifts.SNANA.items()},
    "z_host_err": ("HOSTGAL_PHOTOZ_ERR",),
    "z_other_err": ("HOSTGAL2_PHOTOZ_ERR",),
}
_LEVELS, _QUANTILES = "HOSTGAL_PERCENTILE_ZPHOT_Q", "HOSTGAL_ZPHOT_Q"
_INSTRUMENT_KEYS = ("INSTRUMENT", "INSTRUME", "CAMERA", "TELESCOPE", "TELESCOP", "SURVEY")
_HARMLESS_FLAGS = ("PHOTFLAG_DETECT", "PHOTFLAG_TRIGGER")
_WITH_ERROR = re.compile(r"(\S+?) ?(?:\+-|\+_|\+/-|\N{PLUS-MINUS SIGN}) ?(\S+)")
_WITH_ERRORS = {"z": "z_err", "z_hel": "z_err"} | {
    key: f"{key}_err" for key in ("mw_ebv", "vpec", "host_logmass", "z_host", "z_other")
}
_STRUCTURE = ("NVAR", "END", "END_PHOTOMETRY")
# A second value of one of these would apply to some points and not to others.
_ONLY_ONCE = ("VARLIST", "ZP_FLUXCAL", "MAGREF", "MWEBV_APPLYFLAG")
_KEY = re.compile(r"(?<!\S)([A-Za-z][\w()\[\]-]*):")
_HEAD = re.compile(r"HEAD(?=\.FITS(\.gz)?$)", re.IGNORECASE)
_PHOT = re.compile(r"PHOT\.FITS(\.gz)?$", re.IGNORECASE)
_POINTERS = ("PTROBS_MIN", "PTROBS_MAX")
_FITS_KEYS = (*_INSTRUMENT_KEYS, *_HARMLESS_FLAGS, "SUBSURVEY", "ZP_FLUXCAL", "MWEBV_APPLYFLAG")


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


@dataclass
class Header:
    """Remembers which keys were asked for, so that the rest can be listed."""

    path: PathLike
    keys: dict[str, tuple[int, list[str]]] = field(default_factory=dict)  # line and values
    _asked: set[str] = field(default_factory=lambda: set(_STRUCTURE))

    def add(self, key: str, line: int, cells: list[str]) -> None:
        if key == "SNID" and key in self.keys:
            raise InputError(f"{self.path}, line {line}: a second SNID. Give each its own file.")
        if cells and self.keys.setdefault(key, (line, cells))[1] != cells and key in _ONLY_ONCE:
            raise InputError(f"{self.path}, line {line}: a second, different {key}. Give one.")

    def words(self, key: str) -> list[str]:
        self._asked.add(key)
        return self.keys.get(key, (0, []))[1]

    def word(self, key: str) -> str:
        return next(iter(self.words(key)), "")

    def _cell(self, key: str) -> Cells:
        return Cells.of_rows(self.path, [key], [(self.keys[key][0], [self.word(key)])])

    def _number(self, key: str, required: bool = False) -> float:
        return self._cell(key).numbers(key, key, required)[0] if self.words(key) else np.nan

    def _harmless_flags(self) -> int:
        found = 0
        for key in filter(self.words, _HARMLESS_FLAGS):
            bits = bits_of(self.word(key))
            is_bad = np.array([bits is None or bits < 0])
            self._cell(key).refuse(key, is_bad, "write a whole number, such as 4096 or 0x1000")
            found |= bits or 0
        return found

    def part(self, table: Columns, asked: Conventions, metadata: list[dict[Any, Any]]) -> Part:
        """The points of `table`, as the keys say that they are meant."""
        if np.isfinite(own := self._number("ZP_FLUXCAL", required=True)):
            asked = asked.with_zero_point(own, "ZP_FLUXCAL", self.path)
        survey = self.word("SURVEY")  # which may be written as SURVEY(SUBSURVEY)
        names = re.split(r"[()]", survey.upper())
        given = replace(
            asked,
            is_snana=True,  # where a file has FLUXCAL, its MAG is often a placeholder
            is_asinh=self.word("MAGTYPE").upper() == "ASINH",
            system=self.word("MAGREF"),
            survey=names[0],
            harmless_flags=self._harmless_flags(),
        )
        shared: dict[str, object] = {"dialect": "snana_csp" if "CSP" in names else "snana"}
        shared["dereddened"] = abs(self._number("MWEBV_APPLYFLAG")) > 0
        if not asked.optical:  # whatever may name the camera, the most specific first
            shared["instrument"] = " ".join(chain(*map(self.words, _INSTRUMENT_KEYS)))
        elif survey:
            if "(" not in survey and (part := self.word("SUBSURVEY")) not in ("", survey):
                survey = f"{survey}({part})"
            metadata = [row | {"survey": survey} for row in metadata]
        points, aside = measurements(table, given, **shared)
        if shared["dereddened"]:
            table.say("is already corrected for Milky Way dust (MWEBV_APPLYFLAG)")
        if self.word("FAKE") not in ("", "0"):
            table.say("is simulated, as its key FAKE says")
        table.list_unused("key", (key for key in self.keys if key not in self._asked))
        table.list_unused()
        return Part(points, aside, metadata, table.remarks)

    def metadata(self, optical: bool | None) -> dict[str, Any]:
        given: dict[str, Any] = {"name": self.word("SNID")}
        for ours, options in (_METADATA_KEYS | ({} if optical is False else _HOST_KEYS)).items():
            for key in (key for key in options if key in self.keys):
                line, cells = self.keys[key][0], self.words(key)
                both = _WITH_ERROR.match(" ".join(cells))
                cell = both[1] if both else cells[0]
                if ours in _HOST_KEYS and cell.startswith("-") and not _is_near_zero(ours, cell):
                    continue  # surveys mark what is unknown with -1 as well as -9
                if np.isnan(value := header_value(ours, line, cell, self.path)):
                    continue
                given[ours] = value
                # The heliocentric error comes last and wins: the other often holds a velocity's.
                if both and (error := _WITH_ERRORS.get(ours)):
                    given[error] = header_value(error, line, both[2], self.path)
                break
        return given if optical is False else given | self._quantiles()

    def _quantiles(self) -> dict[str, float]:
        if not (cells := self.words(_QUANTILES)):
            return {}
        line, levels = self.keys[_QUANTILES][0], self.words(_LEVELS)
        names = [f"z_q{level:0>3}" for level in levels]
        if len(names) != len(cells) or not set(names) <= set(host_redshifts.QUANTILES):
            raise InputError(
                f"{self.path}, line {line}: give {_LEVELS}, with a whole percentile for each value."
            )
        pairs = zip(names, cells, strict=True)
        return {name: header_value(name, line, cell, self.path) for name, cell in pairs}


def _is_near_zero(ours: str, cell: str) -> bool:
    """Noise can put a nearby host's photometric redshift below zero."""
    return ours in ("z_host", "z_other") and cell.startswith(("-0.", "-."))


def without_documentation(lines: Lines) -> Lines:
    keys = [as_key(cells[0]) for _, cells in lines]
    if "DOCUMENTATION:" in keys and "DOCUMENTATION_END:" in keys:
        return lines[: keys.index("DOCUMENTATION:")] + lines[keys.index("DOCUMENTATION_END:") + 1 :]
    return lines


def keyed_values(cells: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """SNANA reads words, so a line may hold several keys. The first may lack its colon."""
    first = as_key(cells[0])
    if first == "SNID:":  # a name is kept as it was typed, colons and all
        yield "SNID", list(cells[1:2])
        first, cells = "", cells[1:]
    bare, *parts = _KEY.split(" ".join([first, *cells[1:]]))
    if words := bare.split():
        yield words[0].upper().rstrip(":"), words[1:]
    for key, rest in zip(parts[::2], parts[1::2], strict=True):
        yield key.upper(), rest.split()


def _is_observation(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a line that lacks the key OBS: was meant to have it."""
    keyless = not cells[0].endswith(":") and len(cells) - len(names) in (0, 1)
    return keyless or (as_key(cells[0]).startswith("OB") and len(cells) == len(names) + 1)


def _header(lines: Lines, path: PathLike) -> Header:
    header = Header(path)
    for number, line in lines:
        if line[0][0] in "!%":
            continue
        if "VARLIST" in header.keys and _is_observation(line, header.words("VARLIST")):
            raise InputError(f"{path}, line {number}: starts with {line[0]!r}. Start it with OBS:.")
        for key, cells in keyed_values(line):
            header.add(key, number, cells)
    if lacking := [key for key in ("SNID", "VARLIST") if key not in header.keys]:
        raise InputError(f"{path}: has no {lacking[0]}: line. Add it to the header.")
    return header


def _observations(rows: Lines, header: Header) -> Columns:
    """Values that VARLIST does not name are dropped if every line of a band has as many."""
    names, remarks = header.words("VARLIST"), []
    is_counted = header.word("NVAR") == str(len(names))  # else all bands must agree
    at = next((at for at, name in enumerate(names) if name.upper() in ("FLT", "BAND")), 0)
    widths = {(cells[at] if is_counted and cells[at:] else "", len(cells)) for _, cells in rows}
    extra = max((width for _, width in widths), default=0) - len(names)
    if len(dict(widths)) == len(widths) and extra > 0:
        longer = sorted(band for band, width in widths if width > len(names))
        which = f" of {some(longer)}" if len(longer) < len(widths) else ""
        remarks.append(
            f"{header.path}: each OBS line{which} ends with {count(extra, 'value')} that VARLIST "
            "does not name, which is not used; check that no name is missing before the last"
        )
        rows = [(number, cells[: len(names)]) for number, cells in rows]
    cells = cells_of(rows, names, header.path).assign("name", header.word("SNID"))
    return Columns(cells, {"name": "name"}, remarks)


def read_text(lines: Lines, path: PathLike, asked: Conventions) -> Part:
    rows, others = [], []
    for number, cells in without_documentation(lines):
        if as_key(cells[0]) == "OBS:":
            rows.append((number, cells[1:]))
        else:
            others.append((number, cells))
    header = _header(others, path)
    table, metadata = _observations(rows, header), header.metadata(asked.optical)
    if metadata.get("z", np.nan) == metadata.get("z_hel"):
        table.say("its cosmological redshift equals the heliocentric one")
    if header.word("NOBS") not in ("", str(len(rows))):
        table.say(f"has {count(len(rows), 'point')}, and NOBS says otherwise")
    return header.part(table, asked, [metadata])


def is_head(path: PathLike) -> bool:
    return bool(_HEAD.search(Path(path).name))


def is_phot(path: PathLike) -> bool:
    return bool(_PHOT.search(Path(path).name))


def phot_file(head: PathLike) -> Path:
    """Beside the HEAD file. Either may be gzipped."""
    name = _HEAD.sub(lambda m: "PHOT" if m[0].isupper() else "phot", Path(head).name)
    plain = Path(head).with_name(name.removesuffix(".gz"))
    if path := raw.or_gzipped(plain):
        return path
    raise InputError(f"{head}: has no {plain.name} beside it. Copy both files.")


def _fits_cells(path: PathLike, wanted: Sequence[str] = ()) -> tuple[Cells, dict[str, object]]:
    """The first table as text, and the primary header.

    Text is slow and large, so with `wanted`, only the columns that may be those have any.
    """
    from astropy.io import fits

    try:
        with fits.open(io.BytesIO(raw.read(path)[1])) as units:
            table, keys = units[1].data, dict(units[0].header)
            flat = tuple(name for name in table.names if table[name].ndim == 1)
            headers = [flat, *([name] for name in flat)]
            found = {k for one in headers for k in find_columns(one, wanted, path, {})[0].values()}
            found |= {name for name in flat if name.upper().startswith("FLUXCAL") or not wanted}
            text = {
                k: np.char.strip(np.asarray(table[k]).astype(str)).astype(object) for k in found
            }
    except (OSError, IndexError, AttributeError, TypeError, ValueError):
        raise InputError(f"{path}: is not a whole FITS table. Copy it again.") from None
    return Cells(path, flat, text, np.arange(len(table)) + 1, "row"), keys


def read_fits(path: PathLike, asked: Conventions) -> Part:
    heads, keys = _fits_cells(path)
    photometry, _ = _fits_cells(phot := phot_file(path), (*POINTS, *FLUXES, *FLAGS, *DECLARED))
    if lacking := [name for name in ("SNID", *_POINTERS) if name not in heads]:
        raise InputError(f"{path}: has no column {lacking[0]}. Give SNANA's HEAD file.")
    first, last = (heads.numbers(name, name, required=True).astype(int) for name in _POINTERS)
    outside = (first < 1) | (last > len(photometry)) | (last < first - 1)
    heads.refuse(_POINTERS[1], outside, f"give the {phot.name} written with it")
    repeated = pd.Index(map(identity, heads["SNID"])).duplicated()
    heads.refuse("SNID", repeated, "give each supernova one row")
    rows = np.concatenate([np.arange(0), *map(np.arange, first - 1, last)])
    cells = photometry.take(rows).assign("name", np.repeat(heads["SNID"], last - first + 1))

    error = {"z_err": "REDSHIFT_HELIO_ERR"} if "REDSHIFT_HELIO_ERR" in heads else {}
    head = Columns(heads, {"name": "SNID", **error}, found={name: name for name in _POINTERS})
    metadata = metadata_from(head, asked.optical).to_dict("records")
    head.list_unused()
    header = Header(path, {key: (0, [str(keys[key]).strip()]) for key in _FITS_KEYS if key in keys})
    return header.part(Columns(cells, {"name": "name"}, head.remarks), asked, metadata)
