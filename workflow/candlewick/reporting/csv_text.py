"""CSV in which users' text stays text, even in a spreadsheet."""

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
    return rows.assign(**guarded).to_csv(index=False, lineterminator="\n")


def write(rows: pd.DataFrame, path: files.PathLike) -> None:
    files.write_text(path, dumps(rows))


def read(path: files.PathLike, text: Iterable[str]) -> pd.DataFrame:
    """Read back, keeping the columns `text` exactly as they were: 007 is not 7, nor NA missing."""
    return pd.read_csv(
        path, converters=dict.fromkeys(text, unguarded), keep_default_na=False, na_values=[""]
    )


def unguarded(cell: str) -> str:
    """A cell as it was before `dumps`."""
    return cell[1:] if cell[:1] == "'" and cell[1:2] in tuple("=+-@") else cell
