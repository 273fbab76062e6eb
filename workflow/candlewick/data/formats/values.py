"""How people write a number in a cell, and which values each of our columns may have."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.errors import InputError, some

MINUS = "\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}"
PLAIN_MINUS = str.maketrans(dict.fromkeys(MINUS, "-"))

_SIGN = f"[-+{MINUS}]?"
_POWER = rf"(?:[eEdD]{_SIGN}\d+)?"
_SIZE = rf"(?:\d+(?:[.,]\d*)?|[.,]\d+){_POWER}"
NUMBER = re.compile(_SIGN + _SIZE)
WITH_POINT = re.compile(rf"{_SIGN}\d*\.\d+{_POWER}")
WITH_COMMA = re.compile(rf"{_SIGN}\d*,\d+{_POWER}")
GROUPED = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}")  # decimals, or thousands
WITH_ERROR = re.compile(rf"({_SIGN}{_SIZE})\s*(?:\(\s*({_SIZE})\s*\)|(?:±|\+/?-)\s*({_SIZE}))")


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or WITH_ERROR.fullmatch(cell))


def value_and_error(cell: str) -> tuple[str, str]:
    """Both parts of 1.23 ± 0.04, 1.23(0.04) or 1.23(4). Any other cell has no error."""
    if not (found := WITH_ERROR.fullmatch(cell)):
        return cell, ""
    value, bracketed, signed = found.groups()
    decimals = re.search(r"[.,](\d+)$", value)
    if decimals and bracketed and bracketed.isdecimal():
        return value, str(Decimal(bracketed).scaleb(-len(decimals[1])))
    return value, bracketed or signed


def has_decimal_commas(cells: list[str]) -> bool:
    """Whether commas are the rule among `cells`, and some of them cannot mark thousands."""
    commas = [cell for cell in cells if "," in cell and WITH_COMMA.fullmatch(cell)]
    if all(map(GROUPED.fullmatch, commas)):
        return False
    return len(commas) > sum(1 for cell in cells if WITH_POINT.fullmatch(cell))


BLANKS = ("", "nan", "na", "n/a", "#n/a", "none", "null", "-", "--", "---", "...", "\N{EM DASH}")
TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_FLAGS = ("spectroscopic", "true_ia", "is_calibrator")  # which may hold those words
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
_CODE = re.compile(r"\0(?:0\d+|\d{16,}|\d+_[\d_]+)\0")  # digits that a float would spoil
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")

# These take a Series or a bare array.
Rule = tuple[Callable[[Any], Any], str]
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
        ("z_err", "z_host_err", "z_other_err", "host_logmass_err", "mw_ebv_err", "vpec_err"),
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


def _alone(cells: pd.Series, path: object) -> tuple["Cells", str]:
    name, unit = str(cells.name), str(cells.index.name or "line")
    return Cells(str(path), (name,), {name: cells.to_numpy()}, cells.index.to_numpy(), unit), name


def labels(cells: pd.Series, ours: str, path: object) -> pd.Series:
    """The cells of a column of text that every row needs."""
    Cells.labels(*_alone(cells, path), ours)
    return cells.astype(str)


def parse(cells: pd.Series, ours: str, path: object) -> pd.Series:
    """The cells of our column `ours` as floats, with NaN for an unknown value."""
    return pd.Series(Cells.floats(*_alone(cells, path), ours), cells.index, name=cells.name)


def numbers(cells: pd.Series, ours: str, path: object, required: bool) -> pd.Series:
    """The same, if the column may have those values."""
    found = Cells.numbers(*_alone(cells, path), ours, required)
    return pd.Series(found, cells.index, name=cells.name)


def _is_marker(values: np.ndarray, ours: str) -> np.ndarray:
    return (values[:, None] == _OWN_MARKERS.get(ours, MARKERS)).any(axis=1)


def lenient(cells: pd.Series, key: str) -> pd.Series:
    """A column that is none of ours, with NaN for whatever is not a number."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    cells = cells.astype(object).map(str)
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    words = cells[values.isna()].map(partial(_spelled_out, is_flag=True))
    values = values.fillna(words.astype(float))
    return values.mask(_is_marker(values.to_numpy(), key))


def numbers_or_text(cells: pd.Series, key: str) -> pd.Series:
    """A column that is none of ours: as numbers if that loses nothing, and otherwise as text."""
    given = cells.to_numpy()
    if _CODE.search("\0".join(["", *given, ""])):
        return cells.astype(str)
    try:
        values = given.astype(float)
    except ValueError:
        if not all(_spelled_out(cell, True) for cell in set(given)):
            return cells.astype(str)
        values = np.array([_spelled_out(cell, True) for cell in given], float)
    return pd.Series(np.where(_is_marker(values, key), np.nan, values), cells.index)


def _spelled_out(cell: str, is_flag: bool) -> str | None:
    """The cell as `float` takes it, or None."""
    plain = unicodedata.normalize("NFKC", cell).translate(PLAIN_MINUS).lower()
    if plain in BLANKS:
        return "nan"
    if "," not in plain and NUMBER.fullmatch(plain):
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


@dataclass(frozen=True)
class Cells:
    """Columns of text as bare arrays, which are many times quicker than a short DataFrame."""

    path: PathLike
    names: tuple[str, ...]  # which may repeat
    columns: Mapping[str, np.ndarray]
    index: np.ndarray  # each row's number in the file
    unit: str = "line"

    @classmethod
    def of_rows(
        cls, path: PathLike, names: Sequence[str], rows: Sequence[tuple[int, list[str]]]
    ) -> "Cells":
        """From the number and cells of each line."""
        numbers, cells = zip(*rows, strict=True)
        columns = dict(zip(names, np.array(cells, object).T, strict=True))
        return cls(path, tuple(names), columns, np.array(numbers))

    @classmethod
    def of_frame(cls, path: PathLike, frame: pd.DataFrame) -> "Cells":
        columns = dict(zip(frame.columns, frame.to_numpy(object).T, strict=True))
        unit = str(frame.index.name or "line")
        return cls(path, tuple(frame.columns), columns, frame.index.to_numpy(), unit)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def take(self, rows: np.ndarray) -> "Cells":
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, index=self.index[rows])

    def assign(self, name: str, cells: object) -> "Cells":
        """With one more column, or another in its place. A single value fills it."""
        names = self.names if name in self.columns else (*self.names, name)
        columns = {**self.columns, name: np.full(len(self), cells, object)}
        return replace(self, names=names, columns=columns)

    def where(self, chosen: np.ndarray) -> str:
        return f"{self.unit} {some(self.index[chosen])}"

    def refuse(self, name: str, bad: np.ndarray, cure: str) -> None:
        if bad.any():
            index = pd.Index(self.index, name=self.unit)
            cells = pd.Series(self[name], index, name=name, dtype=object)
            refuse(pd.Series(bad, index), cells, self.path, cure)

    def labels(self, name: str, ours: str) -> np.ndarray:
        self.refuse(name, (cells := self[name]) == "", f"give every row a {ours}")
        if _CONTROL.search("".join(cells)):
            broken = np.array([bool(_CONTROL.search(cell)) for cell in cells])
            self.refuse(name, broken, "remove the line break or control character")
        return cells

    def floats(self, name: str, ours: str) -> np.ndarray:
        try:
            values = self[name].astype(float)
        except ValueError:
            plain = np.array([_spelled_out(cell, ours in _FLAGS) for cell in self[name]], object)
            cure = "write a number, with a point for decimals and no unit or thousands mark"
            self.refuse(name, pd.isna(plain), cure)
            values = plain.astype(float)
        self.refuse(name, np.isinf(values), "write a finite number")
        values[_is_marker(values, ours)] = np.nan
        return values

    def numbers(self, name: str, ours: str, required: bool = False) -> np.ndarray:
        found = self.floats(name, ours)
        for bad, cure in faults(found, ours, required):
            self.refuse(name, bad, cure)
        return found
