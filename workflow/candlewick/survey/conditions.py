"""A sample's observing conditions as a value: its logs, bands, trigger, fit and quality cuts."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from candlewick.data import download
from candlewick.data.options import Range
from candlewick.errors import InputError, some
from candlewick.photometry import bandpass
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.salt import surface
from candlewick.photometry.salt.options import is_public, within
from candlewick.photometry.salt.surface import Surface
from candlewick.survey import logs
from candlewick.survey.logs import Logs
from candlewick.survey.simulated import QUALITY, Observing, Sample

FILTERS = "survey_filters"


@dataclass(frozen=True, eq=False)
class Conditions:
    logs: Logs
    bands: tuple[Bandpass, ...]  # in the order of the logs' labels
    surface: Surface
    rest_wavelengths: tuple[float, float]
    trigger_snr: float
    cuts: Mapping[str, Range]
    phases: tuple[float, float] = (-15.0, 45.0)
    mw_ebv_error: float = 0.05  # as a share of E(B-V)

    def with_cuts(self, changes: Mapping[str, Range]) -> "Conditions":
        return replace(self, cuts={**self.cuts, **changes})


@contextmanager
def _gathered(collection: str) -> Iterator[Path]:
    with TemporaryDirectory(prefix="candlewick_") as scratch:
        download.gather_named(collection, folder := Path(scratch, collection), lambda _: None)
        yield folder


@lru_cache(4)
def _public_surface(name: str) -> Surface:
    with _gathered(name) as folder:
        return surface.read(folder / within(name), errors_as_snana=True)


@lru_cache(1)
def _public_filters() -> dict[str, Bandpass]:
    with _gathered(FILTERS) as folder:
        paths = sorted(folder.rglob("*.par"))
        return {path.stem: bandpass.from_files(path.stem, 0, str(path)) for path in paths}


def _filter(given: str) -> Bandpass:
    if Path(given).is_file():
        return bandpass.from_files(Path(given).stem, 0, given)
    if given not in (known := _public_filters()):
        raise InputError(f"the filter {given} is no file. Give one, or one of {some(known, 40)}.")
    return known[given]


def _of_sample(sample: Sample, own: Surface) -> Conditions:
    made = logs.designed(sample)
    bands = tuple(_filter(sample.bands[label].filter) for label in made.labels)
    cuts = QUALITY | sample.quality
    return Conditions(made, bands, own, sample.rest_wavelengths, sample.trigger_snr, cuts)


@lru_cache(4)
def _of(settings: str) -> dict[str, Conditions]:
    observing = Observing(**json.loads(settings))
    name = observing.surface
    own = _public_surface(name) if is_public(name) else surface.read(name, errors_as_snana=True)
    return {name: _of_sample(sample, own) for name, sample in observing.chosen().items()}


def of(observing: Observing) -> dict[str, Conditions]:
    """By sample."""
    return _of(observing.model_dump_json(include=set(Observing.model_fields)))


def recorded(source: Mapping[str, Any]) -> dict[str, Conditions] | None:
    """Those that a dataset was simulated under, if it was through light curves."""
    if source.get("simulator") != "survey":
        return None
    given = source.get("options", {})
    return of(Observing(**{key: given[key] for key in Observing.model_fields if key in given}))
