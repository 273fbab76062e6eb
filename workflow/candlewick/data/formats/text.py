"""A whole file as text, or as a frame of text cells."""

import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.formats import decoding, raw, sheet
from candlewick.data.options import Layout
from candlewick.errors import InputError


def read_text(path: PathLike, remarks: list[str] | None = None, encoding: str | None = None) -> str:
    """The file's text, unpacked if it is gzipped."""
    form, content = raw.read(path)
    if form != "text":
        raise InputError(f"{path}: is not text. Save it as plain text.")
    return decoding.decode(content, path, [] if remarks is None else remarks, encoding)


def read_cells(path: PathLike, layout: Layout | None = None) -> pd.DataFrame:
    """Every cell as text, under the file's own column names, indexed by line number.

    `attrs["remarks"]` says what was skipped or assumed.
    """
    return sheet.read(path, layout).frame()
