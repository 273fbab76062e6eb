"""What the keys in the header of an SNANA light curve mean."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from candlewick.core.files import PathLike
from candlewick.data.formats.values import Cells
from candlewick.data.photometry import point_flags, zero_points
from candlewick.data.photometry.curve_columns import (
    Conventions,
    header_value,
    metadata_row,
    unused_remark,
)
from candlewick.errors import InputError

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
}
INSTRUMENT_KEYS = ("INSTRUMENT", "INSTRUME", "CAMERA", "TELESCOPE", "TELESCOP", "SURVEY")
HARMLESS_FLAGS = ("PHOTFLAG_DETECT", "PHOTFLAG_TRIGGER")
_WITH_ERROR = re.compile(r"(\S+?) ?(?:\+-|\+_|\+/-|\N{PLUS-MINUS SIGN}) ?(\S+)")
_WITH_ERRORS = {"z": "z_err", "z_hel": "z_err"} | {
    key: f"{key}_err" for key in ("mw_ebv", "vpec", "host_logmass")
}
_STRUCTURE = ("NVAR", "END", "END_PHOTOMETRY")
# A second value of one of these would apply to some points and not to others.
_ONLY_ONCE = ("VARLIST", "ZP_FLUXCAL", "MAGREF", "MWEBV_APPLYFLAG")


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

    def number(self, key: str, required: bool = False) -> float | None:
        if not self.words(key):
            return None
        found = self._cell(key).numbers(key, key, required)[0]
        return None if np.isnan(found) else float(found)

    def _cell(self, key: str) -> Cells:
        return Cells.of_rows(self.path, [key], [(self.keys[key][0], [self.word(key)])])

    def _harmless_flags(self) -> int:
        found = 0
        for key in filter(self.words, HARMLESS_FLAGS):
            bits = point_flags.bits_of(self.word(key))
            is_bad = np.array([bits is None or bits < 0])
            self._cell(key).refuse(key, is_bad, "write a whole number, such as 4096 or 0x1000")
            found |= bits or 0
        return found

    def conventions(self, asked: Conventions) -> Conventions:
        if (own := self.number("ZP_FLUXCAL", required=True)) is not None:
            asked = zero_points.stated(own, asked, self.path)
        return replace(
            asked,
            is_snana=True,  # where a file has FLUXCAL, its MAG is often a placeholder
            is_asinh=self.word("MAGTYPE").upper() == "ASINH",
            system=self.word("MAGREF"),
            survey=self.word("SURVEY").upper().partition("(")[0],
            harmless_flags=self._harmless_flags(),
        )

    def of_points(self, asked: Conventions) -> dict[str, object]:
        """The columns that all the points share. A survey may be written as SURVEY(SUBSURVEY)."""
        is_csp = "CSP" in re.split(r"[()]", self.word("SURVEY").upper())
        shared: dict[str, object] = {"dialect": "snana_csp" if is_csp else "snana"}
        shared["dereddened"] = self.is_dereddened()
        if not asked.optical:  # whatever may name the camera, the most specific first
            words = (word for key in INSTRUMENT_KEYS for word in self.words(key))
            shared["instrument"] = " ".join(words)
        return shared

    def is_dereddened(self) -> bool:
        return bool(self.number("MWEBV_APPLYFLAG"))

    def metadata(self, optical: bool | None) -> dict[str, Any]:
        given: dict[str, Any] = {}
        for ours, options in (_METADATA_KEYS | ({} if optical is False else _HOST_KEYS)).items():
            for key in (key for key in options if key in self.keys):
                line, cells = self.keys[key][0], self.words(key)
                both = _WITH_ERROR.match(" ".join(cells))
                cell = both[1] if both else cells[0]
                if ours in _HOST_KEYS and cell.startswith("-"):
                    continue  # surveys mark an unknown mass with -1 as well as -9
                if np.isnan(value := header_value(ours, line, cell, self.path)):
                    continue
                given[ours] = value
                # The heliocentric error comes last and wins: the other often holds a velocity's.
                if both and (error := _WITH_ERRORS.get(ours)):
                    given[error] = header_value(error, line, both[2], self.path)
                break
        return metadata_row(self.word("SNID"), given | self.survey(optical))

    def survey(self, optical: bool | None) -> dict[str, str]:
        """For a SALT fit, as SURVEY or SURVEY(SUBSURVEY)."""
        name = self.word("SURVEY") if optical else ""
        if name and "(" not in name and (part := self.word("SUBSURVEY")) not in ("", name):
            name = f"{name}({part})"
        return {"survey": name} if name else {}

    def remarks(self) -> list[str]:
        """On the keys that change what the numbers mean, and on every key not yet asked for."""
        path, remarks = self.path, []
        if self.is_dereddened():
            remarks.append(f"{path}: is already corrected for Milky Way dust (MWEBV_APPLYFLAG)")
        if self.word("FAKE") not in ("", "0"):
            remarks.append(f"{path}: is simulated, as its key FAKE says")
        return remarks + unused_remark(path, "key", (k for k in self.keys if k not in self._asked))
