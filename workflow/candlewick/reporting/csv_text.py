"""CSV in which users' text stays text, even in a spreadsheet."""

import re
from collections.abc import Iterable

import pandas as pd

from candlewick.core import files

# A spreadsheet would run a cell that starts like this, unless it is just a number.
_FORMULA = r"^(?=[=+\-@])(?![+\-]?[\d.]+$)"


def dumps(rows: pd.DataFrame) -> str:
    """CSV text, with an apostrophe before any text that looks like a formula."""
    guarded = {
        name: column.astype(object).replace(_FORMULA, "'", regex=True)
        for name, column in rows.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    header = [re.sub(_FORMULA, "'", str(name)) for name in rows.columns]
    return rows.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n")


def write(rows: pd.DataFrame, path: files.PathLike) -> None:
    files.write_text(path, dumps(rows))


def read(path: files.PathLike, text: Iterable[str]) -> pd.DataFrame:
    """Read back, keeping the columns `text` exactly as they were: 007 is not 7, nor NA missing."""
    exact = dict.fromkeys(text, unguarded)
    rows = pd.read_csv(
        path, converters=exact, keep_default_na=False, na_values=[""], low_memory=False
    )
    others = rows.select_dtypes(exclude=["number", "bool"]).columns.difference(list(exact))
    rows[others] = rows[others].replace(r"^'(?=[=+\-@])", "", regex=True)
    return rows.rename(columns=unguarded)


def unguarded(cell: str) -> str:
    """A cell as it was before `dumps`."""
    return cell[1:] if cell[:1] == "'" and cell[1:2] in tuple("=+-@") else cell
