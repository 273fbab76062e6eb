"""Files from which a job reads only the rows that it needs. They are SQLite's."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from candlewick.core import files


@contextmanager
def created(path: files.PathLike, tables: str) -> Iterator[sqlite3.Connection]:
    """It appears whole and never changes, so it needs no locks, which clusters may lack."""
    with files.atomic(path) as scratch, _connected(scratch, "nolock") as database:
        database.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {tables}")
        try:
            yield database
            database.commit()
        except sqlite3.OperationalError as error:  # such as a full disk
            raise OSError(f"{path}: {error}") from None


def rows(path: files.PathLike, asked: str, *values: Sequence[Any]) -> Iterator[Any]:
    """The answers to a query, or to one for each set of `values`."""
    try:
        with _connected(Path(path), "mode=ro&immutable") as database:
            for one in values or [()]:
                yield from database.execute(asked, one)
    except sqlite3.DatabaseError:
        raise files.Damaged(path) from None


def _connected(path: Path, flag: str) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?{flag}=1", uri=True))


def packed(content: Any) -> bytes:
    """Of JSON's types."""
    return zlib.compress(json.dumps(content).encode(), 1)


def unpacked(content: bytes) -> Any:
    return json.loads(zlib.decompress(content))
