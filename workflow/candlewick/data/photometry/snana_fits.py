"""SNANA's FITS light curves: a HEAD file of supernovae, which points into a PHOT file."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.formats import raw, values
from candlewick.data.formats.values import Cells
from candlewick.data.photometry import curve_columns
from candlewick.data.photometry.curve_columns import Conventions, Part, identity
from candlewick.data.photometry.curve_points import measurements
from candlewick.data.photometry.snana_header import HARMLESS_FLAGS, INSTRUMENT_KEYS, Header
from candlewick.errors import InputError

_HEAD = re.compile(r"HEAD(?=\.FITS(\.gz)?$)", re.IGNORECASE)
_PHOT = re.compile(r"PHOT\.FITS(\.gz)?$", re.IGNORECASE)
_POINTERS = ("PTROBS_MIN", "PTROBS_MAX")
_KEYS = (*INSTRUMENT_KEYS, *HARMLESS_FLAGS, "SUBSURVEY", "ZP_FLUXCAL", "MWEBV_APPLYFLAG")
_ERRORS = {"z_err": "REDSHIFT_HELIO_ERR"}


def is_head(path: PathLike) -> bool:
    return bool(_HEAD.search(Path(path).name))


def is_phot(path: PathLike) -> bool:
    return bool(_PHOT.search(Path(path).name))


def phot_file(head: PathLike) -> Path:
    """Beside the HEAD file. Either may be gzipped."""
    name = _HEAD.sub(lambda m: "PHOT" if m[0].isupper() else "phot", Path(head).name)
    plain = Path(head).with_name(name.removesuffix(".gz"))
    for path in (plain, plain.with_name(f"{plain.name}.gz")):
        if path.is_file():
            return path
    raise InputError(f"{head}: has no {plain.name} beside it. Copy both files.")


def _cells(path: PathLike) -> tuple[pd.DataFrame, dict[str, object]]:
    """The first table as text, and the primary header."""
    from astropy.io import fits

    try:
        with fits.open(io.BytesIO(raw.read(path)[1])) as units:
            table, keys = units[1].data, dict(units[0].header)
            flat = [name for name in table.names if table[name].ndim == 1]
            text = {name: np.char.strip(np.asarray(table[name]).astype(str)) for name in flat}
    except (OSError, IndexError, AttributeError, TypeError, ValueError):
        raise InputError(f"{path}: is not a whole FITS table. Copy it again.") from None
    return pd.DataFrame(text, pd.RangeIndex(1, len(table) + 1, name="row"), dtype=object), keys


def read(path: PathLike, asked: Conventions) -> Part:
    (heads, keys), (photometry, _) = _cells(path), _cells(phot := phot_file(path))
    if lacking := [name for name in ("SNID", *_POINTERS) if name not in heads]:
        raise InputError(f"{path}: has no column {lacking[0]}. Give SNANA's HEAD file.")
    first, last = (values.numbers(heads[name], name, path, True).astype(int) for name in _POINTERS)
    outside = (first < 1) | (last > len(photometry)) | (last < first - 1)
    values.refuse(outside, heads[_POINTERS[1]], path, f"give the {phot.name} written with it")
    repeated = heads["SNID"].map(identity).duplicated()
    values.refuse(repeated, heads["SNID"], path, "give each supernova one row")
    spans = (np.arange(a - 1, b) for a, b in zip(first, last, strict=True))
    rows = np.concatenate([np.arange(0), *spans])
    cells = photometry.iloc[rows].assign(name=np.repeat(heads["SNID"].to_numpy(), last - first + 1))

    header = Header(path, {key: (0, [str(keys[key]).strip()]) for key in _KEYS if key in keys})
    given, shared = header.conventions(asked), header.of_points(asked)
    found = measurements(Cells.of_frame(phot, cells), {"name": "name"}, given, **shared)
    wanted = curve_columns.metadata_keys(asked.optical)
    chosen = {"name": "SNID"} | {ours: name for ours, name in _ERRORS.items() if name in heads}
    metadata, remarks = curve_columns.metadata_from(heads, path, chosen, wanted)
    used = curve_columns.metadata_columns(heads, path, chosen, wanted)
    remarks += curve_columns.unused_columns(heads, [*used, *_POINTERS], path)
    remarks += [*found.remarks, *curve_columns.unused_columns(cells, found.used, phot)]
    metadata = metadata.assign(**header.survey(asked.optical))
    return found.part(metadata.to_dict("records"), remarks + header.remarks(), path)
