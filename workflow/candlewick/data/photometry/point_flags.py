"""What a light curve's other columns say of its points: limits, quality and magnitude systems."""

import re
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from candlewick.data import columns
from candlewick.data.formats import values
from candlewick.data.formats.values import Cells
from candlewick.data.photometry.curve_columns import Conventions, NeedsSetting
from candlewick.errors import some

_YES = ("1", "1.0", "t", "true", "y", "yes", ">", "<", ">=", "<=", "u", "ul")
_NO = ("0", "0.0", "f", "false", "n", "no", "=")
_ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0) | dict.fromkeys(values.BLANKS, np.nan)
_UNFLAGGED = frozenset((*_NO, *values.BLANKS, *map(str, values.MARKERS), "ok", "good"))
_BOUNDS = tuple("<>\N{LESS-THAN OR EQUAL TO}\N{GREATER-THAN OR EQUAL TO}")
_AB = re.compile(r"ab(mag|[-_].*)?|sdss|ps1")
_VEGA = re.compile(r"|vega.*|2mass|mko|ukidss|ukirt|wfcam|csp|swope|lco|persson|pairitel")
# By SNANA's survey, where there is one, and the name of the column.
_BAD_BITS = {
    ("DES", "photflag"): 1016,  # PHOTFLAG_MSKREJ in that collaboration's pipeline, Pippin
    ("", "infobitssci"): -(1 << 25),  # ZTF's forced photometry: bit 25 and above
    ("", "catflags"): -1,  # ZTF's archive
    ("", "err"): -1,  # ATLAS
}


def yes_or_no(cells: Cells, name: str, ours: str) -> np.ndarray:
    """1, 0, or NaN for a blank."""
    found = np.array([_ANSWERS.get(cell.lower(), -1) for cell in cells[name]], float)
    cure = f"write 1 or 0, or set columns.{ours} to null if the column means something else"
    cells.refuse(name, found < 0, cure)
    return found


def limits(cells: Cells, found: Mapping[str, str]) -> np.ndarray:
    """Which rows give a limit on the brightness, and no measurement."""
    measured = cells[found.get("mag") or found["flux"]]
    bound = np.array([cell.startswith(_BOUNDS) for cell in measured], bool)
    if "upper_limit" in found:
        bound |= yes_or_no(cells, found["upper_limit"], "upper_limit") == 1
    if "detected" in found:
        bound |= yes_or_no(cells, found["detected"], "detected") == 0
    return bound


def bits_of(cell: str) -> int | None:
    """A word, such as "bad", has every bit. None is a number that cannot be a set of bits."""
    if (word := cell.lower()) in _UNFLAGGED:
        return 0
    if re.fullmatch(r"0x[\da-f]+|0b[01]+", word):
        return int(word, 0)
    if re.fullmatch(r"[-+]?\d{1,30}([.,]\d*)?(e\+?\d\d?)?", word):
        number = Decimal(word.replace(",", "."))
        return int(number) if number == int(number) else None
    return -1 if word[0].isalpha() or not any(map(str.isdigit, word)) else None


def rejected(cells: Cells, name: str, given: Conventions) -> np.ndarray:
    """Which flags have a bad bit. Each survey has its own, and some bits mark good points."""
    bits = {cell: bits_of(cell) for cell in dict.fromkeys(cells[name])}
    if (mask := given.reject_flags) is None:
        mask = _BAD_BITS.get((given.survey, columns.key(name)))
    if mask == 0:
        return np.zeros(len(cells), bool)
    if None in bits.values():
        cure = "write a whole number, such as 16 or 0x10, or set reject_flags to 0"
        cells.refuse(name, np.array([bits[cell] is None for cell in cells[name]]), cure)
    bad = {
        cell: bool((one or 0) & ~given.harmless_flags & (mask or -1)) for cell, one in bits.items()
    }
    found = np.array([bad[cell] for cell in cells[name]], bool)
    if mask is None and found.any():
        raise NeedsSetting(
            f"{cells.path}, {cells.where(found)}: {name} is {some(filter(bad.get, bad))}, which "
            "may or may not mark a bad point. Set reject_flags to the sum of the survey's bad "
            "bits, to -1 to leave out every flagged point, or to 0 to use them all."
        )
    return found


def system_of(name: str) -> str:
    """`ab` or `vega`, which a blank means too, or "" for any other magnitude system."""
    return "ab" if is_ab(name) else "vega" if _VEGA.fullmatch(name) else ""


def is_ab(system: str) -> bool:
    return bool(_AB.fullmatch(system))
