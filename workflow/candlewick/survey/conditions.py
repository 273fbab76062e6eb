"""A sample's observing conditions as a value: its logs, bands, trigger, fit and quality cuts."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from candlewick.core import files
from candlewick.data import download
from candlewick.data.options import Pinned, Range
from candlewick.errors import InputError, count, some
from candlewick.photometry import bandpass, curve_files
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.fitter import Unfittable
from candlewick.photometry.salt import calibration, curves, records, surface
from candlewick.photometry.salt import options as salt
from candlewick.photometry.salt.options import Alternative, Photometry, is_public, within
from candlewick.photometry.salt.surface import Surface
from candlewick.survey import logs, snana
from candlewick.survey.logs import Logs
from candlewick.survey.simulated import FILTERS, OWN, QUALITY, CalibrationErrors, Observing


@dataclass(frozen=True, eq=False)
class Conditions:
    logs: Logs
    bands: tuple[Bandpass, ...]  # in the order of the logs' labels
    surface: Surface
    rest_wavelengths: tuple[float, float] = (0.0, math.inf)
    trigger_snr: float = 0.0
    cuts: Mapping[str, Range] = field(default_factory=dict)
    phases: tuple[float, float] = (-15.0, 45.0)
    mw_ebv_error: float = 0.05  # as a share of E(B-V)
    remarks: tuple[str, ...] = ()
    calibration_errors: CalibrationErrors | None = None

    def with_cuts(self, changes: Mapping[str, Range]) -> "Conditions":
        return replace(self, cuts={**self.cuts, **changes})


@lru_cache(4)
def _public_surface(name: str) -> Surface:
    with download.gathered([name]) as folder:
        return surface.read(folder / name / within(name), errors_as_snana=True)


@lru_cache(1)
def _public_filters() -> dict[str, Bandpass]:
    with download.gathered([FILTERS]) as folder:
        paths = sorted(folder.rglob("*.par"))
        return {path.stem: bandpass.from_files(path.stem, 0, str(path)) for path in paths}


def _filter(given: str) -> Bandpass:
    if Path(given).is_file():
        return bandpass.from_files(Path(given).stem, 0, given)
    if given not in (known := _public_filters()):
        raise InputError(f"the filter {given} is no file. Give one, or one of {some(known, 40)}.")
    return known[given]


def files_of(observing: Observing) -> list[str]:
    """The user's, which these settings name."""
    named = [band.filter for one in observing.chosen().values() for band in one.bands.values()]
    found = [name for name in named if Path(name).is_file()]
    if not is_public(observing.surface):
        found += map(str, surface.files_of(observing.surface)[1].values())
    if isinstance(observing.calibration, str | dict):
        found += calibration.filter_files(observing.calibration)
    if observing.light_curves:
        found += curves.files_of(observing.photometry(), OWN)
    if observing.phot and observing.phot not in observing.collections():
        found += curve_files.listing(observing.phot).every_file()
    others = observing.simlib, getattr(observing, "heads", None)
    return list(dict.fromkeys([*found, *(one for one in others if isinstance(one, str))]))


def local(place: str | Pinned) -> str:
    return place if isinstance(place, str) else str(download.fetch(place, lambda _: None))


def _of_files(observing: Observing) -> tuple[Logs, Mapping[str, Bandpass]]:
    """The logs of a SIMLIB or of PHOT files, and their bands."""
    given = observing.calibration or ""
    bands = calibration.read_bands(given if isinstance(given, dict) else local(given))
    if observing.simlib:
        return snana.simlib(observing.simlib), bands
    if observing.phot in observing.collections():
        with download.gathered([str(observing.phot)]) as folder:
            return snana.phot(sorted(folder.rglob("*HEAD.FITS*"))), bands
    return snana.phot([str(one) for one in curve_files.listing(observing.phot or []).curves]), bands


def _of_survey(surfaces: records.Surfaces, name: str) -> Conditions:
    """Those of real light curves. One that no fit could start on gives no log."""
    settings, own = surfaces.settings, records.Fitter(surfaces, name)
    reading, usable = curves.read(settings, name), []
    faults = [f"{one['name']}: {one['reason']}" for one in reading.failed]
    for curve in reading.curves:
        try:
            usable.append(own.usable(curve))
        except Unfittable as reason:
            faults.append(f"{curve.name}: {reason}")
    if not usable:
        raise InputError(f"no light curve of the survey {name} can be used. {faults[0]}.")
    made, source = logs.of_light_curves(*zip(*usable, strict=True)), surfaces.of(Alternative())
    left_out = f"WARNING: {count(len(faults), 'light curve')} of {name} gave no dates and noise"
    return Conditions(
        logs=made,
        bands=tuple(own.calibration.bands[label] for label in made.labels),
        surface=source,
        rest_wavelengths=settings.rest_wavelengths or source.info.restlambda_range,
        trigger_snr=0.0,
        cuts=salt.QUALITY | settings.quality,
        phases=settings.surveys[name].phases,
        remarks=tuple(f"{left_out}. {fault}" for fault in faults[:1]),
    )


def of_photometry(settings: Photometry) -> dict[str, Conditions]:
    """By survey, as that dataset is fitted and cut. There is no trigger: these were found."""
    surfaces = records.Surfaces(settings)
    return {name: _of_survey(surfaces, name) for name in settings.surveys}


def _surface(name: str) -> Surface:
    return _public_surface(name) if is_public(name) else surface.read(name, errors_as_snana=True)


def _of_users(observing: Observing) -> Conditions:
    """For the samples that have no `bands`. Each then sets its own fields and cuts."""
    if observing.light_curves:
        settings = observing.photometry()
        with download.gathered(settings.collections()) as folder:
            return of_photometry(settings.placed(folder.iterdir()))[OWN]
    made, known = _of_files(observing)
    if lacking := [label for label in made.labels if label not in known]:
        raise InputError(f"calibration: has no band {lacking[0]}, but only {some(known, 40)}.")
    return Conditions(made, tuple(known[one] for one in made.labels), _surface(observing.surface))


@lru_cache(4)
def _of(settings: str, *_checksums: str) -> dict[str, Conditions]:
    observing, found = Observing(**json.loads(settings)), {}
    users = _of_users(observing) if observing.calibration else None
    for name, sample in observing.chosen().items():
        if users and not sample.bands:
            own = replace(users, logs=users.logs.in_fields(sample.fields, f"samples.{name}.fields"))
        else:
            made = logs.designed(sample)
            bands = tuple(_filter(sample.bands[label].filter) for label in made.labels)
            own = Conditions(made, bands, _surface(observing.surface))
        keys = sample.model_dump(include={"rest_wavelengths", "trigger_snr"})
        found[name] = replace(own, cuts=QUALITY | sample.quality, **keys)
    return found


def of(observing: Observing) -> dict[str, Conditions]:
    """By sample."""
    own = Observing(**observing.model_dump(include=set(Observing.model_fields)))
    if missing := [path for path in files_of(observing) if not Path(path).is_file()]:
        raise InputError(f"there is no file {missing[0]}. Give its path from where you run.")
    return _of(own.model_dump_json(), *map(files.sha256, files_of(own)))


def recorded(source: Mapping[str, Any]) -> dict[str, Conditions] | None:
    """Those that a dataset was simulated under, if it was through light curves."""
    if source.get("simulator") != "survey":
        return None
    given = source.get("options", {})
    return of(Observing(**{key: given[key] for key in Observing.model_fields if key in given}))
