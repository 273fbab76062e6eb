"""Fetching a public dataset of many files, each pinned in a checksum list."""

import tarfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from candlewick.core import files
from candlewick.data.download import cache, packages
from candlewick.data.download.fetch import GITHUB, at_hand, fetch
from candlewick.data.options import Collection, Pinned


def pinned_files(collection: Collection, checksums: files.PathLike) -> list[Pinned]:
    """From a list in the form of `sha256sum`, with paths within the repository."""
    place = collection.model_dump(include={"repo", "commit", "package"})
    pairs = (line.split(maxsplit=1) for line in Path(checksums).read_text("utf-8").splitlines())
    folder = collection.package.filename.removesuffix(".tar.gz") if collection.package else None
    return [
        Pinned(**place, path=path, sha256=sha256, member=folder and f"{folder}/{path}")
        for sha256, path in pairs
    ]


def _unpack(wanted: Sequence[Pinned]) -> None:
    """Cache them in one pass through their archive, where `fetch` would make one for each."""
    checksums = {file.member: file.sha256 for file in wanted}
    if not wanted or wanted[0].package is None:
        return
    # `fetch` meets any failure again, and reports it with the cure.
    with suppress(cache.Unavailable), tarfile.open(packages.archive(wanted[0].package)) as archive:
        for entry in archive:
            if entry.name in checksums and (stream := archive.extractfile(entry)):
                cache.store([stream.read()], checksums[entry.name])


def gather(
    wanted: Sequence[Pinned],
    folder: files.PathLike,
    say: Callable[[str], None] = print,
    github: str = GITHUB,
) -> None:
    """Lay the files out in `folder` as they are in their repository."""
    missing = [file for file in wanted if not at_hand(file)]
    _unpack(missing)
    with files.atomic(folder) as scratch:
        for file in wanted:
            files.copy(fetch(file, lambda _: None, github), scratch / file.path)
    say(f"{len(wanted)} files verified, of which {len(missing)} were not in the cache or a mirror")
