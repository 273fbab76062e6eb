"""All that is kept of one light curve's fit, and the reuse of fits that have not changed."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.core import archive, files
from candlewick.core.paths import LIBRARY
from candlewick.errors import InputError
from candlewick.photometry import fitter
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.dust import DustLaw
from candlewick.photometry.fitter import Fit, Unfittable
from candlewick.photometry.light_curves import MAG_PER_FLUX, LightCurve, system_of
from candlewick.photometry.salt import calibration, surface
from candlewick.photometry.salt.calibration import Calibration
from candlewick.photometry.salt.curves import Reading
from candlewick.photometry.salt.options import UNCHANGED, Alternative, Change, Photometry
from candlewick.photometry.salt.scan import UNCOVERED
from candlewick.photometry.salt.surface import Surface
from candlewick.photometry.source import MB, T0, MilkyWay, Model, Points

Record = dict[str, Any]  # in JSON's types; a failure has `reason` in place of the fit

KEPT = "earlier_fits.npz"
_DRAWN_STEP = 2  # of the surface's phases, for the page
_NOMINAL = Alternative()
_UNSTATED_DUST_ERROR = 1 / 6  # of E(B-V), which SNANA takes from Schlegel et al. (1998)
# What decides a fit besides its data: modules of photometry/, and settings.
_CODE = ["bandpass", "dust", "fitter", "light_curves", "source"]
_CODE += ["salt/calibration", "salt/options", "salt/records", "salt/surface"]
_OF_EVERY_FIT = {"rest_wavelengths", "mw_ebv_scale", "mw_ebv_error", "salt3_errors"}
_OF_A_SURVEY = {"phases", "exclude_bands", "added_error", "filters", "trained_as"}


class Surfaces:
    """Those of a dataset and of its alternatives. Each is read when it is first needed."""

    def __init__(self, settings: Photometry) -> None:
        self.settings, self.alternatives = settings, calibration.alternatives(settings, [])
        self._read: dict[str, Surface] = {}

    def of(self, case: Alternative) -> Surface:
        if (folder := case.surface or self.settings.surface) not in self._read:
            self._read[folder] = surface.read(folder, self.settings.salt3_errors == "snana")
        return self._read[folder]

    @property
    def rest_wavelengths(self) -> tuple[float, float]:
        return self.settings.rest_wavelengths or self.of(_NOMINAL).info.restlambda_range

    @cached_property
    def stamp(self) -> list[Any]:
        """The code, surfaces and settings that every fit depends on."""
        cases = {"": _NOMINAL, **self.alternatives}
        paths = [LIBRARY / "photometry" / f"{name}.py" for name in _CODE]
        for case in cases.values():
            paths += surface.files_of(case.surface or self.settings.surface)[1].values()
        return [
            list(map(files.sha256, paths)),
            {name: case.model_dump(exclude={"scale", "surface"}) for name, case in cases.items()},
            self.settings.model_dump(include=_OF_EVERY_FIT),
        ]


def _stated_surveys(curve: LightCurve) -> tuple[str, ...]:
    """What its header calls its subsurvey and its survey."""
    return tuple(re.findall(r"[^()\s]+", curve.metadata["survey"] or "")[::-1])


def check_system(curve: LightCurve, label: str, band: Bandpass) -> None:
    for system in filter(None, np.unique(curve.system[curve.band == label])):
        if (is_ab := system_of(system) == "ab") != (band.standard is None):
            raise Unfittable(
                f"band {label} is on the system {system}, and its calibration is "
                f"{'not ' * is_ab}AB; give the band the right `standard`"
            )


class Fitter:
    """Fits the light curves of one survey."""

    def __init__(self, surfaces: Surfaces, survey: str) -> None:
        self._surfaces, self._alternatives = surfaces, surfaces.alternatives
        self._settings, self._name = surfaces.settings, survey
        self._survey = surfaces.settings.surveys[survey]
        self.calibration = Calibration(survey, self._survey)
        self._moved: dict[tuple[object, ...], list[Bandpass]] = {}

    def _change(self, case: Alternative) -> Change:
        return case.surveys.get(self._name, UNCHANGED)

    def _dust(self, curve: LightCurve, change: Change) -> MilkyWay:
        """That which the fluxes hold."""
        scale, share = self._settings.mw_ebv_scale, self._settings.mw_ebv_error
        dust = scale * (curve.metadata["mw_ebv"] or 0)
        if share is None:  # files write an unknown error as 0
            error = scale * (curve.metadata["mw_ebv_err"] or 0) or _UNSTATED_DUST_ERROR * dust
        else:
            error = share * dust
        held = (change.mw_ebv_scale - curve.dereddened.any()) * dust + change.mw_ebv_shift
        return MilkyWay(held, error, DustLaw(change.mw_law, change.mw_rv))

    def _model(self, curve: LightCurve, labels: list[str], name: str | None = None) -> Model:
        """Under the alternative of that name, if any."""
        case = _NOMINAL if name is None else self._alternatives[name]
        own, stated = self._surfaces.of(case), _stated_surveys(curve)
        if (key := (tuple(labels), stated, name)) not in self._moved:
            shifts = own.info.shifts
            self._moved[key] = self.calibration.moved(labels, stated, shifts, case, name or "")
        dust = self._dust(curve, self._change(case))
        return Model(own, self._moved[key], curve.metadata["z_hel"] or 0, dust)

    def _fault(self, curve: LightCurve, label: str) -> str:
        """Why a band is not fitted, or ""."""
        if label in map(self._survey.renamed, self._survey.exclude_bands):
            return "is among exclude_bands"
        if (band := self.calibration.bands.get(label)) is None:
            raise Unfittable(
                f"The filter {label} is not known; the calibration has {self.calibration.names}. "
                f"Map it with filters={{{label}: NAME}}, or leave it out with "
                f"exclude_bands=[{label}]"
            )
        own, z = self._surfaces.of(_NOMINAL), curve.metadata["z_hel"] or 0
        low, high = self._surfaces.rest_wavelengths
        if not low <= band.mean_wavelength / (1 + z) <= high:
            return f"lies outside {low:g} to {high:g} Å in the rest frame"
        if band.share_beyond(own.wavelength, z) > UNCOVERED:
            return "reaches beyond the surface"
        check_system(curve, label, band)
        return ""

    def _refits(
        self, curve: LightCurve, labels: list[str], model: Model, found: Fit
    ) -> dict[str, np.ndarray]:
        """Each alternative's change in the parameters."""
        changes, cases = {}, self._alternatives.values()
        mean = fitter.of_mean_supernova(model, found) if any(c.surface for c in cases) else found
        for name, case in self._alternatives.items():
            if not (case.surface or self._name in case.moved):
                continue
            before = mean if case.surface else found
            try:
                again = fitter.refit(self._model(curve, labels, name), before)
            except Unfittable as reason:
                raise Unfittable(f"under the alternative {name}, {reason}") from None
            changes[name] = again.parameters - before.parameters
            if shift := self._change(case).z_shift:
                # At a higher redshift it should be fainter, so it seems too bright.
                slope = cosmology.external_variance(np.array(curve.metadata["z"]), 1, 0, 0) ** 0.5
                changes[name][MB] -= slope * shift
        return changes

    def _is_untrained(self, curve: LightCurve, labels: list[str]) -> bool:
        """Whether surfaces shift some bands, but none of these."""
        cases, stated = (_NOMINAL, *self._alternatives.values()), _stated_surveys(curve)
        lists = [shifts for case in cases if (shifts := self._surfaces.of(case).info.shifts)]
        bands = [self.calibration.bands[label] for label in labels]
        found = (self.calibration.trained(one, stated, band) for one in lists for band in bands)
        return bool(lists) and not any(found)

    def fit(self, curve: LightCurve) -> Record:
        record: Record = {"unused_bands": {}}
        try:
            faults = {str(label): self._fault(curve, label) for label in np.unique(curve.band)}
            unused = {k: (why, (curve.band == k).sum()) for k, why in faults.items() if why}
            record["unused_bands"] = unused
            if len(labels := [label for label in faults if label not in unused]) < 2:
                why = (f"; band {label} {fault}" for label, (fault, _) in unused.items())
                raise Unfittable(f"it has fewer than two bands to fit{''.join(why)}")
            with np.errstate(all="ignore"):  # the fitter refuses what is not finite
                record |= self._measure(curve, labels)
        except Unfittable as reason:
            record["reason"] = str(reason)
        return dict(files.plain(record))

    def fit_average(self, template: LightCurve, magnitude: float) -> Record:
        """The fit of an average supernova that peaks on day 0, with that light curve's errors."""
        labels = [str(one) for one in np.unique(template.band) if not self._fault(template, one)]
        flux = np.zeros(len(template.mjd))
        if labels:
            model, points = self._model(template, labels), Points.of(template, labels)
            flux[np.isin(template.band, labels)] = model.fluxes(
                model.average(0, magnitude), points
            )[0]
        return self.fit(replace(template, flux=flux))

    def usable(self, curve: LightCurve) -> tuple[LightCurve, float]:
        """Its points and dust as a fit takes them, and a first guess at its date of maximum."""
        labels = [str(one) for one in np.unique(curve.band) if not self._fault(curve, one)]
        if len(labels) < 2:
            raise Unfittable("it has fewer than two bands to fit")
        model, points = self._model(curve, labels), self._points(curve, labels)
        if not (starts := fitter.guesses(model, points)):
            raise Unfittable("no flux is above zero")
        known = curve.metadata | {"mw_ebv": model.dust.ebv}
        arrays = vars(points) | {"band": np.array(labels)[points.band]}
        return replace(curve, metadata=known, **arrays), starts[0][T0]

    def _points(self, curve: LightCurve, labels: list[str]) -> Points:
        errors = np.hypot(curve.flux_err, self._survey.added_error / MAG_PER_FLUX * curve.flux)
        return Points.of(replace(curve, flux_err=errors), labels)

    def _measure(self, curve: LightCurve, labels: list[str]) -> Record:
        model, points = self._model(curve, labels), self._points(curve, labels)
        found = fitter.fit(model, points, self._survey.phases)
        used, t0, drawn = found.points, found.parameters[T0], slice(None, None, _DRAWN_STEP)
        phase = model.phases(t0, used.mjd)
        linear = fitter.Linear.of_one(model, found)
        return {
            "parameters": found.parameters,
            "shifts": linear.shifts()[0],
            "dust_responses": linear.dust_responses()[0],
            "covariance": found.covariance,
            "chi2": found.chi2,
            "other_peaks": model.phases(t0, np.array(found.other_peaks)),
            "bands": labels,
            "is_untrained": self._is_untrained(curve, labels),
            "band_names": [band.name for band in model.bands],
            "band_wavelengths": [band.mean_wavelength for band in model.bands],
            "derivatives": fitter.derivatives(model, found, linear.gain[0]),
            "refits": self._refits(curve, labels, model, found),
            "points": {"phase": phase, "band": used.band, "flux": used.flux, "err": used.flux_err},
            "model": {
                "phase": model.source.phase[drawn],
                "flux": model.light_curves(found.parameters)[drawn].T,
            },
        }

    @cached_property
    def _shared_stamp(self) -> str:
        own = self._survey.model_dump(include=_OF_A_SURVEY)
        known = [(label, band.checksum) for label, band in self.calibration.bands.items()]
        return json.dumps([self._surfaces.stamp, self._name, own, known])

    def stamp(self, curve: LightCurve) -> str:
        """A checksum of all that decides the fit."""
        moves_z = any(self._change(case).z_shift for case in self._alternatives.values())
        keys = ["z_hel", "mw_ebv", "mw_ebv_err", "survey", *["z"] * moves_z]
        arrays = curve.mjd, curve.band, curve.flux, curve.flux_err, curve.system
        given = [*map(curve.metadata.get, keys), curve.dereddened.any(), *arrays]
        whole = self._shared_stamp + json.dumps(files.plain(given))
        return hashlib.sha256(whole.encode()).hexdigest()


def earlier(path: files.PathLike) -> dict[str, Record]:
    """Stamp -> record, as `keep` wrote them. What cannot be read is fitted again."""
    try:
        return archive.read(path)[0]
    except (InputError, OSError):
        return {}


def keep(chunks: Iterable[list[Record]], path: files.PathLike) -> None:
    archive.write(path, {record["stamp"]: record for chunk in chunks for record in chunk})


def of_chunk(
    settings: Photometry, readings: Sequence[Reading], known: Mapping[str, Record], chunk: int
) -> list[Record]:
    """Every `chunks`-th light curve. A fit whose stamp is `known` is not made again."""
    surfaces = Surfaces(settings)
    fitters = {reading.survey: Fitter(surfaces, reading.survey) for reading in readings}
    tasks = [(fitters[reading.survey], one) for reading in readings for one in reading.curves]
    found = []
    for place in range(chunk, len(tasks), settings.chunks):
        own, curve = tasks[place]
        stamp = own.stamp(curve)
        record = known.get(stamp) or own.fit(curve)
        found.append(record | {"place": place, "stamp": stamp, "is_new": stamp not in known})
    return found


def in_order(chunks: Iterable[list[Record]]) -> list[Record]:
    """That of the light curves."""
    return sorted((one for chunk in chunks for one in chunk), key=lambda one: one["place"])
