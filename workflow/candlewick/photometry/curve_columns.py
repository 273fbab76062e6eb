"""The columns of light curves and of their metadata, found by their many names."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.columns import ALIASES, CURVE_ALIASES, POSITIONS
from candlewick.data.formats import sheet, values
from candlewick.data.formats.sheet import Sheet
from candlewick.data.formats.values import Cells
from candlewick.data.options import Layout
from candlewick.errors import InputError, count, some
from candlewick.photometry import host_redshifts
from candlewick.photometry.light_curves import HOSTS_AND_TYPES

Given = PathLike | Sheet  # a file, or a table in memory

# What near-infrared points may declare: their camera, and the corrections already made.
DECLARED = ("instrument", "k_corrected", "dereddened")
JANSKYS = {"ujy": 23.9, "mjy": 16.4, "njy": 31.4, "jy": 8.9}  # their zero points, which are AB
_MJD_ZERO = 2_400_000.5
_YES = ("1", "1.0", "t", "true", "y", "yes", ">", "<", ">=", "<=", "u", "ul")
NO = ("0", "0.0", "f", "false", "n", "no", "=")
_ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(NO, 0.0) | dict.fromkeys(values.BLANKS, np.nan)
_ALIASES = {
    **CURVE_ALIASES,
    **{name: ALIASES[name] for name in (*HOSTS_AND_TYPES, "calibrator_mu")},
    "name": (*CURVE_ALIASES["name"], "target"),
    **POSITIONS,
    **host_redshifts.ALIASES,
    "mjd": (*CURVE_ALIASES["mjd"], "date"),
    "flux": (
        *(*CURVE_ALIASES["flux"], "forcediffimflux", "fluxpsf"),
        *(f"{prefix}{unit}" for prefix in ("", "flux_", "fnu_") for unit in JANSKYS),
    ),
    "flux_err": tuple(f"{stem}_err_{unit}" for stem in ("flux", "fnu") for unit in JANSKYS),
    "z_group": ("zhd_group",),
    "instrument": ("camera", "telescope", "survey"),
    "zp": ("zp_fluxcal", *CURVE_ALIASES["zp"], "zeropt", "zpflux", "zpdiff"),
    "zpsys": (*CURVE_ALIASES["zpsys"], "system", "mag_system", "photsys", "magref"),
    "upper_limit": ("ul", "uplim", "is_limit", "is_upper_limit", "non_detection", "l_mag"),
    "detected": ("detection", "is_detected", "is_detection"),
    "flag": ("photflag", "flags", "quality_flag", "qflag", "catflags", "dq", "infobitssci"),
}


class NeedsSetting(InputError):
    """An ambiguity that only the user can settle. It stops a survey, where a bad file would not."""


def as_mjd(times: Any) -> Any:
    """Julian dates become modified ones, so that all files and tables share one clock."""
    return times - _MJD_ZERO * (times > _MJD_ZERO)


@lru_cache(256)  # a survey's files share a few headers
def _matches(
    header: tuple[str, ...], wanted: tuple[str, ...], *chosen: tuple[str, str | None]
) -> tuple[dict[str, str], list[str]]:
    return columns.find(header, wanted, dict(chosen), "", _ALIASES)


def find_columns(
    header: Iterable[str], wanted: Iterable[str], path: PathLike, chosen: columns.Chosen
) -> tuple[dict[str, str], list[str]]:
    """Our name -> the file's column, and a remark for each choice made among candidates."""
    try:
        found, remarks = _matches(tuple(header), tuple(wanted), *chosen.items())
    except InputError as error:
        raise InputError(f"{path}{error}") from None
    return dict(found), remarks


@dataclass
class Columns:
    """A table's cells under our names. It remembers the columns that it read, to list the rest."""

    cells: Cells
    chosen: columns.Chosen = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    found: dict[str, str] = field(default_factory=dict)  # our name -> the file's

    @classmethod
    def read(cls, given: Given, layout: Layout | None = None) -> Self:
        whole = sheet.read(given, layout)
        remarks = [f"{given}: {remark}" for remark in whole.remarks]
        return cls(Cells.of_frame(str(given), whole.frame()), remarks=remarks)

    def __getitem__(self, ours: str) -> np.ndarray:
        return self.cells[self.found[ours]]

    def say(self, remark: str) -> None:
        self.remarks.append(f"{self.cells.path}: {remark}")

    def offered(self, *wanted: str, **usual: str | None) -> dict[str, str]:
        """The columns that `find` would read."""
        return find_columns(self.cells, wanted, self.cells.path, {**usual, **self.chosen})[0]

    def find(
        self,
        wanted: Iterable[str],
        required: Sequence[str] = (),
        usual: columns.Chosen | None = None,
        hidden: Collection[str] = (),
    ) -> dict[str, str]:
        """The `usual` columns give way to those `chosen`. Those of `hidden` names are not read."""
        path, chosen = self.cells.path, {**(usual or {}), **self.chosen}
        header = [name for name in self.cells if columns.key(name) not in hidden]
        found, remarks = find_columns(header, wanted, path, chosen)
        if lacking := [name for name in required if name not in found]:
            cure = ", or set zero_point" if "zp" in lacking else ""
            raise InputError(
                f"{path}: needs the column {', '.join(lacking)}. The header has "
                f"{some(header, 60)}. Rename or add columns{cure}."
            )
        self.remarks += (f"{path}: {remark}" for remark in remarks)
        self.found |= found
        return found

    def take(self, rows: np.ndarray) -> Self:
        """Those that are marked."""
        return self if rows.all() else replace(self, cells=self.cells.take(rows))

    def numbers(self, ours: str, required: bool = False) -> np.ndarray:
        return self.cells.numbers(self.found[ours], ours, required)

    def refuse(self, ours: str, bad: np.ndarray, cure: str) -> None:
        self.cells.refuse(self.found[ours], bad, cure)

    def yes_or_no(self, ours: str) -> np.ndarray:
        """1, 0, or NaN for a blank."""
        found = np.array([_ANSWERS.get(cell.lower(), -1) for cell in self[ours]], float)
        cure = f"write 1 or 0, or set columns.{ours} to null if the column means something else"
        self.refuse(ours, found < 0, cure)
        return found

    def declared(self, hidden: Collection[str] = ()) -> dict[str, np.ndarray]:
        """Those of DECLARED that it has, with NaN for a blank."""
        found = {}
        for key in self.find(DECLARED, hidden=hidden):
            read = self[key] if key == "instrument" else self.yes_or_no(key) == 1
            found[key] = read.astype(object)
            found[key][[cell.lower() in values.BLANKS for cell in self[key]]] = np.nan
        return found

    def list_unused(self, noun: str = "column", names: Iterable[str] | None = None) -> None:
        """Its columns that were not read, or some other `names`."""
        names = columns.unused(self.cells.names, self.found) if names is None else names
        if left := list(filter(None, names)):
            self.say(f"{count(len(left), noun)} not used: {', '.join(left)}")


def overruled(points: Any, declared: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The `declared` columns, with the points' own values wherever they are blank."""
    return {
        key: np.where(pd.isna(given), points.get(key, np.nan), given)
        for key, given in declared.items()
    }
