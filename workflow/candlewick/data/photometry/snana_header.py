"""What the keys in the header of an SNANA light curve mean."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.formats import values
from candlewick.data.photometry.curve_columns import metadata_row, unused_remark
from candlewick.data.photometry.curve_points import Conventions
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
_PLUS_MINUS = ("+-", "+_", "+/-", "\N{PLUS-MINUS SIGN}")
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
        cells = pd.Series([self.word(key)], [self.keys[key][0]], name=key, dtype=object)
        found = values.numbers(cells, key, self.path, required).item()
        return None if np.isnan(found) else float(found)

    def conventions(self, asked: Conventions) -> Conventions:
        return replace(
            asked,
            prefer_flux=True,  # where a file has both, MAG is often a placeholder
            zero_point=self.number("ZP_FLUXCAL", required=True),
            system=self.word("MAGREF"),
            harmless_flags=int(self.number("PHOTFLAG_DETECT") or 0),
        )

    def dialect(self) -> str:
        """A survey may be written as SURVEY(SUBSURVEY)."""
        return "snana_csp" if "CSP" in re.split(r"[()]", self.word("SURVEY").upper()) else "snana"

    def instrument(self) -> str:
        """Whatever may name the camera, the most specific first."""
        return " ".join(word for key in INSTRUMENT_KEYS for word in self.words(key))

    def is_dereddened(self) -> bool:
        return bool(self.number("MWEBV_APPLYFLAG"))

    def metadata(self, optical: bool) -> pd.DataFrame:
        given = {}
        for ours, options in (_METADATA_KEYS | (_HOST_KEYS if optical else {})).items():
            if key := next((key for key in options if key in self.keys), None):
                line, cells = self.keys[key][0], self.words(key)
                if ours in _HOST_KEYS and cells[0].startswith("-"):
                    continue  # surveys mark an unknown mass with -1 as well as -9
                given[ours] = line, cells[0]
                # The heliocentric error comes last and wins: the other often holds a velocity's.
                if ours in _WITH_ERRORS and len(cells) > 2 and cells[1] in _PLUS_MINUS:
                    given[_WITH_ERRORS[ours]] = line, cells[2]
        return metadata_row(self.word("SNID"), given, self.path)

    def remarks(self, from_magnitudes: bool) -> list[str]:
        """On the keys that change what the numbers mean, and on every key not yet asked for."""
        path, remarks = self.path, []
        if self.is_dereddened():
            remarks.append(f"{path}: is already corrected for Milky Way dust (MWEBV_APPLYFLAG)")
        if self.word("FAKE") not in ("", "0"):
            remarks.append(f"{path}: is simulated, as its key FAKE says")
        if from_magnitudes and self.word("MAGTYPE").upper() == "ASINH":
            remarks.append(
                f"WARNING: {path}: its asinh magnitudes are read as ordinary ones; give FLUXCAL"
            )
        return remarks + unused_remark(path, "key", (k for k in self.keys if k not in self._asked))
