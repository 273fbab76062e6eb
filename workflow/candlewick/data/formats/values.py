"""Turning a column of cells into numbers, and refusing impossible ones."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from candlewick.data.formats import notation
from candlewick.errors import InputError, some

BLANKS = ("", "nan", "na", "n/a", "#n/a", "none", "null", "-", "--", "---", "...", "\N{EM DASH}")
TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
MARKERS = (-9, -99, -999, -9999)  # what survey releases write for "unknown"
# Columns in which some of those are possible values, or in which another cannot be one.
_OWN_MARKERS = {
    "mjd": (-999, -9999),  # times may be counted from maximum
    "flux": (-999, -9999),
    "flux_err": (*MARKERS, -777),  # SNANA's mark between the supernovae of a FITS file
    "vpec": (-999, -9999),
    "dec": (-99, -999, -9999),
    "host_logmass": (*MARKERS, 0),
}
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")

# These take a Series or a bare array, which is many times quicker when it is short.
Rule = tuple[Callable[[Any], Any], str]
Refuse = Callable[[np.ndarray, str], None]  # raises if any row is marked, with the cure
_ERROR: Rule = (lambda v: v > 0, "an error must be above zero")
_PROBABILITY: Rule = (
    lambda v: (v >= 0) & (v <= 1),
    "give a probability from 0 to 1, not a percentage",
)
RULES: dict[str, Rule] = {
    "z": (lambda v: (v > 0) & (v < 10), "give a redshift between 0 and 10, not a velocity"),
    "z_hel": (lambda v: (v > -0.01) & (v < 10), "give a redshift below 10, not a velocity"),
    "x0": (lambda v: v > 0, "x0 must be above zero"),
    **dict.fromkeys(("mb_err", "x1_err", "c_err", "mu_err", "x0_err", "mag_limit_width"), _ERROR),
    **dict.fromkeys(
        ("z_err", "host_logmass_err", "mw_ebv_err", "vpec_err"),
        (lambda v: v >= 0, "it cannot be negative"),
    ),
    "true_ia": (lambda v: (v == 0) | (v == 1), "write 1 for a Ia and 0 for anything else"),
    "host_logmass": (lambda v: (v >= 0) & (v <= 20), "give log10 of the mass in solar masses"),
}


def refuse(bad: pd.Series, cells: pd.Series, path: object, cure: str) -> None:
    """Raise, naming the first line where `bad` holds, if there is one."""
    if bad.any():
        (first, *rest), unit = bad.index[bad], cells.index.name or "line"
        others = f" The same goes for {unit} {some(rest)}." if rest else ""
        raise InputError(
            f"{path}, {unit} {first}, column {cells.name}: found {cells[first]!r}; {cure}.{others}"
        )


def _refuser(cells: pd.Series, path: object) -> Refuse:
    return lambda bad, cure: refuse(pd.Series(bad, cells.index), cells, path, cure)


def check_labels(cells: np.ndarray, ours: str, refuse: Refuse) -> None:
    refuse(cells == "", f"give every row a {ours}")
    if _CONTROL.search("".join(cells)):
        broken = np.array([bool(_CONTROL.search(cell)) for cell in cells])
        refuse(broken, "remove the line break or control character")


def labels(cells: pd.Series, ours: str, path: object) -> pd.Series:
    """The cells of a column of text that every row needs."""
    check_labels(cells.to_numpy(), ours, _refuser(cells, path))
    return cells.astype(str)


def numbers(cells: pd.Series, ours: str, path: object, required: bool) -> pd.Series:
    """The cells of our column `ours` as floats, with NaN for an unknown optional value."""
    values = parse(cells, ours, path)
    for bad, cure in faults(values, ours, required):
        refuse(bad, cells, path, cure)
    return values


_FLAGS = ("spectroscopic", "true_ia", "is_calibrator")


def parse(cells: pd.Series, ours: str, path: object) -> pd.Series:
    found = floats(cells.to_numpy(), ours, _refuser(cells, path))
    return pd.Series(found, cells.index, name=cells.name)


def floats(cells: np.ndarray, ours: str, refuse: Refuse) -> np.ndarray:
    """With NaN where the cell says that the value is unknown."""
    try:
        values = cells.astype(float)
    except ValueError:
        plain = np.array([_spelled_out(cell, ours in _FLAGS) for cell in cells], object)
        cure = "write a number, with a point for decimals and no unit or thousands mark"
        refuse(pd.isna(plain), cure)
        values = plain.astype(float)
    refuse(np.isinf(values), "write a finite number")
    values[_is_marker(values, ours)] = np.nan
    return values


def _is_marker(values: np.ndarray, ours: str) -> np.ndarray:
    return (values[:, None] == _OWN_MARKERS.get(ours, MARKERS)).any(axis=1)


def lenient(cells: pd.Series, key: str) -> pd.Series:
    """A column that is none of ours, with NaN for whatever is not a number."""
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    words = cells[values.isna()].map(partial(_spelled_out, is_flag=True))
    values = values.fillna(words.astype(float))
    return values.mask(_is_marker(values.to_numpy(), key))


def _spelled_out(cell: str, is_flag: bool) -> str | None:
    """The cell as `float` takes it, or None."""
    plain = unicodedata.normalize("NFKC", cell).translate(notation.PLAIN_MINUS).lower()
    if plain in BLANKS:
        return "nan"
    if "," not in plain and notation.NUMBER.fullmatch(plain):
        return plain.replace("d", "e")  # Fortran's exponent
    return TRUTHS.get(plain) if is_flag else None


def faults(values: Any, ours: str, required: bool) -> Iterator[tuple[Any, str]]:
    """For each rule that some values break: which of them, and the cure."""
    unknown = pd.isna(values)
    if required and unknown.any():
        yield unknown, f"{ours} is needed, so fill it in or remove the row"
    if rule := RULES.get(ours, _PROBABILITY if ours.startswith("p_") else None):
        allowed, cure = rule
        if (bad := ~allowed(values) & ~unknown).any():
            yield bad, cure
