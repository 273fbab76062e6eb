"""The largest inputs that are read, so that a wrong file is refused before it fills the memory."""

from candlewick.errors import InputError

BYTES = 4 * 2**30  # of a file, and of what it unpacks to
ROWS = 10_000_000  # of a table, with its blank and comment lines
LINE = 2**20  # characters in one line of a table

_CURE = "Remove the rows and columns that the fit does not need."


def check_bytes(size: int, path: object, verb: str = "holds") -> None:
    if size > BYTES:
        raise InputError(f"{path}: {verb} more than the limit of {BYTES / 2**30:g} GiB. {_CURE}")


def check_rows(rows: int, path: object) -> None:
    if rows > ROWS:
        raise InputError(f"{path}: has more than the limit of {ROWS:,} rows. {_CURE}")


def check_line(length: int, number: int, path: object) -> None:
    if length > LINE:
        raise InputError(
            f"{path}, line {number}: is longer than the limit of {LINE:,} characters. "
            "Put each row on a line of its own."
        )
