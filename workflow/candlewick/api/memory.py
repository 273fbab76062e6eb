"""Tables and arrays in memory, written to files so that they pass the same checks as any other."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.options import nested
from candlewick.data import correlated
from candlewick.data.formats import sheet
from candlewick.errors import InputError

_MAY_BE_IN_MEMORY = ("covariance", "systematics", "metadata")


class Scratch:
    """A folder that lasts as long as whatever holds it."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="candlewick_")
        self.path = Path(self._folder.name)
        self._inputs = self.path / "inputs"

    def file(self, given: Any, name: str = "table") -> str:
        """The path of `given`, once it has been written if it is in memory."""
        if isinstance(given, str | os.PathLike):
            return os.fspath(given)
        self._inputs.mkdir(exist_ok=True)
        path = self._inputs / f"the {name} in memory"
        if name == "covariance":
            with path.open("wb") as stream:
                np.save(stream, np.asarray(given, dtype=float))
        else:
            _frame(given, name).to_csv(path, index=False)
        return str(path)

    def files(self, given: Any) -> list[str]:
        if isinstance(given, list | tuple):
            return [self.file(one, f"table {number}") for number, one in enumerate(given)]
        return [self.file(given)]

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        held = {k: self.file(v, k) for k, v in given.items() if k == "metadata" and v is not None}
        return plain({**given, **held})

    @contextmanager
    def naming_rows(self) -> Iterator[None]:
        """Let a fault in a table in memory name its row, from 0, in place of our file's line."""
        try:
            yield
        except InputError as error:
            text = str(error).replace(f"{self._inputs}{os.sep}", "")
            text = re.sub(r"(?<=in memory, )line (\d+)", lambda m: f"row {int(m[1]) - 2}", text)
            raise InputError(text) from None


def plain(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments as `--set` would have given them, or as what stands in a file's place."""
    return nested([(key, _held(key, value)) for key, value in given.items()])


def _held(key: str, value: Any) -> Any:
    is_pinned = isinstance(value, Mapping) and "repo" in value
    if (
        key not in _MAY_BE_IN_MEMORY
        or is_pinned
        or isinstance(value, bool | str | os.PathLike | None)
    ):
        return _plain(value)
    return correlated.Matrix.of(value) if key == "covariance" else sheet.placed(value, key)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _frame(given: Any, name: str) -> pd.DataFrame:
    if hasattr(given, "to_pandas"):  # astropy's tables
        given = given.to_pandas()
    elif isinstance(given, Mapping) or getattr(getattr(given, "dtype", None), "names", None):
        given = pd.DataFrame(given)
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"the {name} is a {type(given).__name__}. Give a path, a DataFrame or an astropy Table."
        )
    if named := [key for key in given.index.names if key and key not in given]:
        given = given.reset_index(named)
    texts = given.select_dtypes(include="object", exclude="string").map(_text)
    flags = given.select_dtypes("bool").astype(int)
    return given.assign(**{str(k): v for part in (texts, flags) for k, v in part.items()})


def _text(cell: Any) -> Any:
    """FITS tables hold their text as bytes."""
    return cell.decode(errors="replace") if isinstance(cell, bytes) else cell
