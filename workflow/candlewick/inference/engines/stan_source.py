"""Stan programs and the files that they #include."""

import re
from pathlib import Path

_INCLUDE = re.compile(r"^[ \t]*#include[ \t]+(\S+)[ \t]*$", re.MULTILINE)


def included_files(source: Path) -> list[Path]:
    """What `source` includes. Paths are relative to its folder, and includes do not nest."""
    return [source.parent / name for name in _INCLUDE.findall(source.read_text(encoding="utf-8"))]


def expand_includes(source: Path) -> str:
    """The whole program as one text, so that both engines compile exactly the same thing."""
    return _INCLUDE.sub(
        lambda match: (source.parent / match[1]).read_text(encoding="utf-8"),
        source.read_text(encoding="utf-8"),
    )
