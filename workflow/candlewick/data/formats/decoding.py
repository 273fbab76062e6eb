"""From bytes to text with plain line ends, whichever program saved it."""

import codecs
import re
import unicodedata

from candlewick.errors import InputError

# UTF-32 comes first, because its little-endian mark starts like UTF-16's.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_COMMENT = re.compile(rb"(?<!\S)#[^\r\n]*")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Byte by byte, so that a UTF-8 file with a few pasted legacy letters keeps the rest.
codecs.register_error("candlewick.windows", _as_windows)


def decode(content: bytes, path: object, remarks: list[str], encoding: str | None = None) -> str:
    """`encoding` names the code page of a file that is not Unicode."""
    wide = _wide_encoding(content)
    try:
        text = content.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise InputError(f"{path}: is not whole {wide.upper()} text; copy it again.") from None
        text = _legacy(content, path, remarks, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(
            f"{path}, line {line}: holds a NUL byte, so it is damaged or not text. "
            "Copy it again, or save it as CSV."
        )
    # Files that were joined have byte-order marks inside them too.
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _wide_encoding(content: bytes) -> str | None:
    for name, marks in _MARKS.items():
        if content.startswith(marks):
            return name
    even, odd = content[0:64:2], content[1:64:2]  # with no mark, ASCII shows as alternate zeros
    if len(odd) > 1 and any(even) != any(odd):
        return "utf-16-le" if any(even) else "utf-16-be"
    return None


def _legacy(content: bytes, path: object, remarks: list[str], encoding: str | None) -> str:
    if encoding is None:
        bare = _COMMENT.sub(b"", content)  # whose spelling changes nothing
        try:
            bare.decode("utf-8")
        except UnicodeDecodeError as error:
            line = bare.count(b"\n", 0, error.start) + 1
            remarks.append(
                f"WARNING: line {line} is not UTF-8, and is read as Western European (cp1252); "
                "if names look wrong, save the file as UTF-8 or set encoding, as in encoding=cp1251"
            )
        return content.decode("utf-8", "candlewick.windows")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: is not {encoding} text. Correct `encoding`, or save it as UTF-8."
        ) from None
