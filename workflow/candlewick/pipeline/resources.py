"""The memory and time that a job asks of a scheduler: more for more data, and more on a retry."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from candlewick.core.paths import LIBRARY, RESOURCES, WORKFLOW
from candlewick.pipeline.plan import WORK

GROWTH = 2  # for each further attempt
PACKING = 5  # how much larger a gzip or xlsx file is taken to be once unpacked
_PACKED = (b"\x1f\x8b", b"PK\x03\x04")

Resource = Callable[[Any, Iterable[str], int], int]


def needs(
    mem_mb: int = 2000, runtime: int = 10, mem_per_mb: float = 10, minutes_per_mb: float = 0.05
) -> dict[str, Resource]:
    """A rule's `resources`: a base in MB and minutes, and more for each MB of its data."""

    def resource(base: int, rate: float) -> Resource:
        # Snakemake passes these arguments by name.
        def amount(wildcards: Any, input: Iterable[str], attempt: int) -> int:
            return math.ceil(base + rate * data_mb(input)) * int(GROWTH ** (attempt - 1))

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
