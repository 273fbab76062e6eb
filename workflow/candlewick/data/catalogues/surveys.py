"""The names of the surveys that SNANA's column IDSURVEY gives as numbers."""

from collections.abc import Collection, Mapping
from typing import TypeVar

from candlewick.data import columns
from candlewick.errors import InputError

Value = TypeVar("Value")

# The numbers are those of SNANA's SURVEY.DEF. One that is not here stays a number.
NAMES = {
    "1": "SDSS", "3": "ESSENCE", "4": "SNLS", "5": "CSP", "6": "Subaru", "10": "DES",
    "11": "VIDEO", "12": "LSST", "15": "PS1", "16": "JPAS", "17": "ZTF_MSIP", "18": "ASASSN",
    "49": "JRK07", "50": "LOWZ", "51": "KAIT", "52": "SNF", "53": "CfA3", "54": "CfA4",
    "56": "Swift", "57": "KAITM", "58": "KAITW", "61": "CfA1", "62": "CfA2", "63": "CfA3S",
    "64": "CfA3K", "65": "CfA4p1", "66": "CfA4p2", "67": "CfA4p3", "68": "CfA5", "69": "CfAIR2",
    "100": "HST", "101": "SNAP", "102": "Roman", "103": "WFIRST", "104": "JWST", "105": "Euclid",
    "106": "CANDELS", "107": "CLASH", "150": "Foundation",
}  # fmt: skip


def names_in(found: Mapping[str, str]) -> Mapping[str, str]:
    """Number -> name, if the samples of a file with these columns are SNANA's surveys."""
    return NAMES if columns.key(found.get("sample", "")) == "idsurvey" else {}


def by_name(given: Mapping[str, Value], samples: Collection[str], key: str) -> dict[str, Value]:
    """The setting `key`, which may call a survey by its number, under the names in `samples`."""
    named = {}
    for label, value in given.items():
        name = NAMES[label] if label not in samples and NAMES.get(label) in samples else label
        if name in named:
            raise InputError(f"{key}: gives {name} both by name and by number. Remove one.")
        named[name] = value
    return named
