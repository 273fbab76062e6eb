"""What rules share: users' files as inputs, taken literally and watched, and the order of jobs."""

import hashlib
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from candlewick.analysis.salt import SALT
from candlewick.core import files
from candlewick.core.paths import STATE
from candlewick.pipeline.plan import WORK, Wildcards

_BRACKETS = str.maketrans("{}<>", "()()")


def as_given(
    inputs: Callable[[Wildcards], Any], unprefixed: Callable[[str], str]
) -> Callable[[Wildcards], Any]:
    """Wrap an input function, so that Snakemake takes the user's paths in it literally.

    One input is added, last: the `stamp` of those files. `unprefixed` marks a path as one that a
    module's `prefix` must leave alone.
    """

    def literal(given: Any) -> Any:
        if isinstance(given, dict):
            return {role: literal(place) for role, place in given.items()}
        if isinstance(given, list):
            return [literal(place) for place in given]
        return given if _is_made(given) else unprefixed(without_brackets(given))

    def stamped(wildcards: Wildcards) -> Any:
        given = inputs(wildcards)
        own = tuple(_users_paths(given))
        stamps = [stamp(own)] if own else []
        if isinstance(given, dict):
            return literal(given | {f"stamp_of_{inputs.__name__}": stamps})
        return literal([*given, *stamps])

    return stamped


def _is_made(path: str) -> bool:
    return path.startswith((f"{WORK}/", f"{SALT}/"))


def _users_paths(given: Any) -> Iterator[str]:
    if isinstance(given, dict | list):
        for inner in given.values() if isinstance(given, dict) else given:
            yield from _users_paths(inner)
    elif not _is_made(given):
        yield given


def stamp(paths: Sequence[str]) -> str:
    """An empty file that is named for the content of `paths`.

    Snakemake reads only inputs that are newer than the outputs, and so misses a file that `mv`,
    `rsync` or `tar` has replaced. It does notice an input with another name.
    """
    digest = hashlib.sha256("".join(map(_checksum, paths)).encode()).hexdigest()
    if not (path := STATE / "stamps" / digest[:32]).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return str(path)


@cache  # many jobs share a file
def _checksum(path: str) -> str:
    if Path(path).is_dir():
        return "".join(_checksum(str(one)) for one in sorted(Path(path).iterdir()))
    try:
        return files.sha256(path)
    except OSError:  # Snakemake or the job will say what is wrong
        return "unread"


def without_brackets(path: str) -> str:
    """Snakemake takes {x} for a wildcard and <x> for a variable, so a link stands for the file."""
    if path == path.translate(_BRACKETS):
        return path
    target = Path(path).absolute()
    link = _folder_for(target) / target.name.translate(_BRACKETS)
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(target)
    return str(link)


def shell_safe(program: str) -> str:
    """Snakemake puts its Python into commands unquoted, so one with a space gets a wrapper."""
    if shlex.quote(program) == program:
        return program
    wrapper = _folder_for(Path(program)) / "python"
    if not wrapper.exists():
        with files.atomic(wrapper) as scratch:
            scratch.write_text(f'#!/bin/sh\nexec {shlex.quote(program)} "$@"\n', encoding="utf-8")
            scratch.chmod(0o755)
    return str(wrapper)


def _folder_for(target: Path) -> Path:
    return STATE / hashlib.sha256(bytes(target)).hexdigest()[:12]


def ranking(analyses: Mapping[str, Any]) -> Callable[[Wildcards], int]:
    """A rule's `priority`, so that results come in the order of `analyses`.

    Figures and notebooks take none, so they fill the cores that fits leave free.
    """
    ranks: dict[tuple[str, str], int] = {}
    for place, (name, analysis) in enumerate(analyses.items()):
        datasets = (("dataset", dataset) for dataset in analysis.datasets())
        for wildcard in (("analysis", name), ("model", analysis.model), *datasets):
            ranks.setdefault(wildcard, 2 * (len(analyses) - place))
    # Other jobs fetch or compile what any analysis may wait for, so they follow the first one's.
    shared = max(1, 2 * len(analyses) - 1)

    def priority(wildcards: Wildcards) -> int:
        return next((ranks[pair] for pair in wildcards.items() if pair in ranks), shared)

    return priority
