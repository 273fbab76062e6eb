"""What rules share: users' files as literal inputs, the order of jobs, and their resources."""

import hashlib
import math
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from candlewick.core import files
from candlewick.core.options import leaves
from candlewick.core.paths import LIBRARY, RESOURCES, SALT, STATE, WORKFLOW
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
        own = [path for path in leaves(given) if not _is_made(path)]
        stamps = [stamp(own)] if own else []
        if isinstance(given, dict):
            return literal(given | {f"stamp_of_{inputs.__name__}": stamps})
        return literal([*given, *stamps])

    return stamped


def _is_made(path: str) -> bool:
    return path.startswith((f"{WORK}/", f"{SALT}/"))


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


GROWTH = 2  # for each further attempt
PACKING = 5  # how much larger a gzip or xlsx file is taken to be once unpacked
_PACKED = (b"\x1f\x8b", b"PK\x03\x04")

Resource = Callable[[Any, Iterable[str], int], int]


def needs(
    mem_mb: int = 2000,
    runtime: int = 10,
    mem_per_mb: float = 10,
    minutes_per_mb: float = 0.05,
    up_to_mb: float = math.inf,
) -> dict[str, Resource]:
    """A rule's `resources`: a base in MB and minutes, and more for each MB of its data.

    Data beyond `up_to_mb` add nothing, for a job that takes those in chunks.
    """

    def resource(base: int, rate: float) -> Resource:
        # Snakemake passes these arguments by name.
        def amount(wildcards: Any, input: Iterable[str], attempt: int) -> int:
            return math.ceil(base + rate * min(data_mb(input), up_to_mb)) * int(
                GROWTH ** (attempt - 1)
            )

        return amount

    return {"mem_mb": resource(mem_mb, mem_per_mb), "runtime": resource(runtime, minutes_per_mb)}


def data_mb(inputs: Iterable[str]) -> int:
    """Code and compiled models are not data. Nor is a file that the job's own group will make."""
    places = [Path(str(name)) for name in inputs if f"{WORK}/stan/" not in str(name)]
    data = [
        one for one in places if not any(map(one.is_relative_to, (LIBRARY, WORKFLOW, RESOURCES)))
    ]
    found = (path for one in data for path in (one.rglob("*") if one.is_dir() else [one]))
    return sum(_unpacked(path) for path in found if path.is_file()) // 10**6


def _unpacked(path: Path) -> int:
    with path.open("rb") as stream:
        is_packed = stream.read(4).startswith(_PACKED) and path.suffix != ".npz"
    return path.stat().st_size * (PACKING if is_packed else 1)
