"""From bytes to text with plain line ends, whichever program saved it."""

import math
import unicodedata

from charset_normalizer import from_bytes

from candlewick.errors import InputError

WINDOWS = "cp1252"
# What editors and spreadsheets save. Among all code pages, a short table gives too little evidence.
ENCODINGS = ["utf_8", "utf_16", "utf_32", WINDOWS]
_CURE = "save the file as UTF-8 or set encoding, as in encoding=cp1251"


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
            raise InputError(f"{path}: is damaged, or is not Unicode or Western text; {_CURE}.")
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
                f"if names look wrong, as on line {number}, {_CURE}"
            ]
    return []
