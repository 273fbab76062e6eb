"""A file's bytes, unpacked and within the limits of size, their form, and their text."""

import gzip
import io
import math
import re
import unicodedata
import zlib
from pathlib import Path
from typing import Literal

from charset_normalizer import from_bytes

from candlewick.core.files import PathLike
from candlewick.errors import InputError

BYTES = 4 * 2**30  # of a file, and of what it unpacks to
ROWS = 16_000_000  # of a table, with its blank and comment lines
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


Form = Literal["text", "fits", "xlsx", "parquet", "numpy"]

CHUNK = 1 << 22
_AS_TEXT = "Save it as CSV."
# How a file starts -> what it is, and the cure.
_UNREADABLE = {
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)": "a web page, not a table. Get the raw file.",
    rb"version https://git-lfs": "a Git LFS pointer. Get the file itself with `git lfs pull`.",
    rb"\x80[\x02-\x05]": f"a pickle, which could run any code and is never loaded. {_AS_TEXT}",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV.",
    rb"\x89HDF": f"an HDF5 file. {_AS_TEXT}",
    rb"%PDF-": "a PDF document. Get the table as CSV, or as LaTeX source.",
    rb"(?s)BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x8b|.{257}ustar[ \x00]": (
        "an archive. Unpack it, and give the table itself."
    ),
}
_BINARY: dict[bytes, Form] = {
    rb"SIMPLE  =": "fits",
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"(?s)\x93NUMPY|PK\x03\x04.{26}[^\x00]+\.npy": "numpy",  # or a zip whose first member is one
    rb"PK\x03\x04": "xlsx",
}


def read(path: PathLike) -> tuple[Form, bytes]:
    try:
        check_bytes(Path(path).stat().st_size, path)
        content = _whole(path)
        if content.startswith(b"\x1f\x8b"):
            content = _gunzip(content, path)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is cut short or damaged; copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    for start, verdict in _UNREADABLE.items():
        if re.match(start, content[:1024]):
            raise InputError(f"{path}: is {verdict}")
    forms = (form for start, form in _BINARY.items() if re.match(start, content[:1024]))
    return next(forms, "text"), content


def or_gzipped(*paths: Path) -> Path | None:
    """The first that is a file, as it is named or with .gz added."""
    offers = (offer for path in paths for offer in (path, Path(f"{path}.gz")))
    return next((offer for offer in offers if offer.is_file()), None)


def _whole(path: PathLike) -> bytes:
    """Read in pieces, because a pipe has no size to check beforehand."""
    content = io.BytesIO()
    with Path(path).open("rb") as stream:
        while piece := stream.read(CHUNK):
            check_bytes(content.tell() + len(piece), path)
            content.write(piece)
    return content.getvalue()


def _gunzip(packed: bytes, path: PathLike) -> bytes:
    """Measure first and keep nothing: the size that a gzip file declares wraps at 4 GiB."""
    with gzip.open(io.BytesIO(packed)) as stream:
        while stream.read(CHUNK):
            check_bytes(stream.tell(), path, "unpacks to")
        stream.seek(0)
        return stream.read()


WINDOWS = "cp1252"
# What editors and spreadsheets save. Among all code pages, a short table gives too little evidence.
ENCODINGS = ["utf_8", "utf_16", "utf_32", WINDOWS]
_AS_UTF8 = "save the file as UTF-8 or set encoding, as in encoding=cp1251"


def decode(content: bytes, path: object, remarks: list[str], encoding: str | None = None) -> str:
    """The text in `encoding`, if the user named one, and otherwise in one of ENCODINGS."""
    if encoding:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: is not {encoding} text. "
                "Correct `encoding`, or leave it out and save the file as UTF-8."
            ) from None
    else:
        # A table is not prose, so its look must not count: the whole file is decoded, but only
        # one byte is scored. Valid UTF-8 then always wins, whatever symbols it holds.
        found = from_bytes(
            content,
            steps=1,
            chunk_size=1,
            threshold=math.inf,
            cp_isolation=ENCODINGS,
            preemptive_behaviour=False,
        ).best()
        if found is None:
            raise InputError(f"{path}: is damaged, or is not Unicode or Western text; {_AS_UTF8}.")
        text = str(found)
        if found.encoding == WINDOWS:
            remarks += _guessed(text)
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(
            f"{path}, line {line}: holds a NUL byte, so it is damaged, or not text, or UTF-16 with "
            "no byte-order mark. Copy it again, save it as UTF-8 CSV, or set encoding=utf-16-le."
        )
    # Files that were joined have byte-order marks inside them too.
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _guessed(text: str) -> list[str]:
    """A warning, unless only comments depend on the code page."""
    for number, line in enumerate(text.splitlines(), 1):
        if not f" {line}".partition(" #")[0].isascii():
            return [
                f"WARNING: the file is not UTF-8, and is read as Western European ({WINDOWS}); "
                f"if names look wrong, as on line {number}, {_AS_UTF8}"
            ]
    return []
