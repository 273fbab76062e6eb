"""Atomic writes, checksums and format versions of stored files."""

import fcntl
import hashlib
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import yaml

from candlewick.errors import InputError

PathLike = str | os.PathLike[str]

FORMAT = 1
SAFE_YAML = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # ten times faster, where it is built


class Damaged(InputError, ValueError):
    """A file of ours is not as it was written."""

    def __init__(self, path: PathLike) -> None:
        super().__init__(path)

    def __str__(self) -> str:
        place = Path(self.args[0]).absolute()
        return f"{place}: is damaged. Delete it, and run the command that made it again."


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, file or folder, that replaces `path` only if the block succeeds."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    # The same folder keeps the rename atomic; the same suffix lets writers infer the format.
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.{target.name}")
    try:
        yield scratch
        if scratch.is_dir() and target.is_dir():
            shutil.rmtree(target)
        scratch.replace(target)
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch)
        scratch.unlink(missing_ok=True)


def wait_for_lock(stream: IO[str]) -> None:
    """Hold this file until it is closed, if its file system has locks."""
    with suppress(OSError):
        fcntl.flock(stream, fcntl.LOCK_EX)


def copy(source: PathLike, target: PathLike) -> None:
    with atomic(target) as scratch:
        (shutil.copytree if Path(source).is_dir() else shutil.copyfile)(source, scratch)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def sha256(path: PathLike) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def plain(value: Any) -> Any:
    """`value` in JSON's own types; NaN and infinity, which JSON lacks, become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: PathLike, content: Mapping[str, Any]) -> None:
    """Write `content` under the current format version."""
    write_text(path, json.dumps({"format": FORMAT, **plain(content)}, indent=2) + "\n")


def read_json(path: PathLike) -> dict[str, Any]:
    try:
        content: dict[str, Any] = {**json.loads(Path(path).read_text(encoding="utf-8"))}
    except (ValueError, TypeError):
        raise Damaged(path) from None
    check_format(content.get("format"), path)
    return content


def check_format(version: object, path: PathLike) -> None:
    if version != FORMAT:
        raise InputError(
            f"{path}: has format version {version}, and this release reads version {FORMAT}. "
            "Open it with the release that wrote it, or a later one."
        )
