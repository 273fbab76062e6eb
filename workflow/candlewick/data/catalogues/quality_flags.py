"""The columns in which SNANA, VizieR and the surveys mark rows as bad."""

from collections.abc import Callable, Collection

import pandas as pd

from candlewick.data import columns
from candlewick.data.catalogues.doubts import Doubt
from candlewick.data.formats import values
from candlewick.data.formats.sheet import Sheet
from candlewick.errors import count, some


def _not_zero(flag: pd.Series) -> pd.Series:
    return flag.notna() & (flag != 0)


def _zero(flag: pd.Series) -> pd.Series:
    return flag == 0


def _failed_snana(flag: pd.Series) -> pd.Series:
    """3 is a pass of the cuts before (1) and after (2) the fit. Old versions write only 1."""
    return flag.isin((0, 1, 2) if (flag == 3).any() else (0, 2))


# By `columns.key`: which values mark a bad row.
_KNOWN: dict[str, Callable[[pd.Series], pd.Series]] = {
    "cutmask": _not_zero,
    "errflagfit": _not_zero,
    "cutflagsnana": _failed_snana,
    "lccoverageflag": _zero,  # ZTF writes 1 for a good row
    "fitqualityflag": _zero,
}
_PECULIAR = "snia-pec"  # in ZTF's sn_type
_VIZIER = ("l_", "u_")  # before a column's name: its value is a limit, or is uncertain
_SUGGESTIVE = (
    "flag",
    "flags",
    "quality",
    "good",
    "bad",
    "outlier",
    "reject",
    "rejected",
    "exclude",
)


def find(
    cells: Sheet, unused: Collection[str], used: Collection[str]
) -> tuple[pd.DataFrame, list[Doubt]]:
    """For each known flag, which rows it marks as bad; and doubts of flags that are not known."""
    marked, doubts = {}, []
    for name in unused:
        key = columns.key(name)
        if key in _KNOWN:
            marked[name] = _KNOWN[key](cells.lenient(name))
        elif name.startswith(_VIZIER) and name[2:] in used:
            marked[name] = ~cells.text(name).str.lower().isin(("=", "0", *values.BLANKS))
        elif key == "sntype":
            marked[name] = cells.text(name).str.lower() == _PECULIAR
        elif key.endswith(_SUGGESTIVE) and key[:3] != "sim" and cells.text(name).nunique() > 1:
            text = (
                f"{name} looks like a quality flag, and is not read; to leave rows out, set a cut "
                f"on it, or columns.failed_cut={name} if blank or 0 marks a good row"
            )
            doubts.append(Doubt("flags", text))
    return pd.DataFrame(marked, cells.index, dtype=bool), doubts


def reasons(marked: pd.DataFrame) -> pd.Series:
    """For each row that is marked, the first flag that marks it."""
    bad = marked[marked.any(axis=1)]
    return "flagged " + bad.idxmax(axis=1) if len(bad) else pd.Series(dtype=object)


def remark(marked: pd.DataFrame, names: pd.Series, choice: str) -> list[str]:
    """`choice` is the dataset's `flagged_rows`."""
    if not (bad := marked.any(axis=1)).any():
        return []
    flags = ", ".join(marked.columns[marked.any()])
    which = f"{count(bad.sum(), 'row')} flagged as bad by {flags} ({some(names[bad.index[bad]])})"
    if choice == "drop":
        return [f"a fit leaves out {which}; set flagged_rows to keep to fit such rows"]
    return ["WARNING: " * (choice == "warn") + f"a fit uses {which}"]
