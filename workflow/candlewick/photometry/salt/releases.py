"""The releases that publish retrained surfaces, and the covariance of their zero points."""

from functools import cache
from pathlib import Path

import yaml

from candlewick.core.files import SAFE_YAML
from candlewick.core.options import Interval, Options
from candlewick.data.options import RESPONSES, Instrument, Pinned, Source
from candlewick.photometry.salt.options import is_public

REGISTRY = RESPONSES / "releases.yaml"
FILTERS = "pantheonplus_filters"  # the collection of their kcor files


class Member(Instrument):
    """One of a release's surveys. The defaults are those of a nearby one."""

    listed: dict[str, str] = {}
    """Band -> its name in the covariance of zero points. `bands` are those that it lacks."""
    renamed: dict[str, str] = {}
    """Band -> what the surfaces call it, if the kcor file calls it something else."""
    wavelength_error: float = 0.0  # the draws hold it
    start: float = 0.01
    reach: float = 0.1
    section: str | None = None
    trained_as: str | None = None


class Release(Options):
    title: str
    collection: str
    surface: str
    retrained: str
    """The folder of a draw's surface, with braces for its number."""
    draws: list[int]
    scale: float
    fitopts: str | None = None
    """The draws' shifts of bands, if their surfaces do not state them all."""
    unusable: list[str] = []
    standards_slope: float = 0.0
    """The error of the standard stars' colours, in magnitudes per micron."""
    rest_wavelengths: Interval
    covariance: Pinned
    surveys: dict[str, Member]

    def collections(self) -> list[str]:
        return [self.collection, FILTERS]


@cache
def releases() -> dict[str, Release]:
    """By the name of the surface."""
    entries = yaml.load(REGISTRY.read_text(encoding="utf-8"), SAFE_YAML)
    return {name: Release.parse(entry, f"{REGISTRY}: {name}") for name, entry in entries.items()}


def of_dataset(source: Source) -> Release | None:
    path = source.released_responses()
    return releases()[Path(path).stem] if path else None


def collections(source: Source) -> list[str]:
    """The public files that the responses of a dataset's own filters need."""
    if not source.instruments():
        return []
    if release := of_dataset(source):
        return [release.collection]
    return [source.surface] if source.surface and is_public(source.surface) else []
