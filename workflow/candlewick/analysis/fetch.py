"""A dataset's pinned files, gathered in one folder."""

from collections.abc import Callable, Mapping
from typing import Any

from candlewick.core import files
from candlewick.data import download
from candlewick.data.options import Pinned


def gather(pinned: Mapping[str, Any], folder: files.PathLike, say: Callable[[str], None]) -> None:
    """`pinned` is from `Plan.pinned`."""
    with files.atomic(folder) as scratch:
        for name, file in pinned.items():
            files.copy(download.fetch(Pinned(**file), say), scratch / name)
