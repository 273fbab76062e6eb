"""All that is kept of one light curve's fit, and the reuse of fits that have not changed."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.core import archive, files
from candlewick.errors import InputError
from candlewick.photometry.light_curves import MAG_PER_FLUX, system_of
from candlewick.photometry.salt import fitopts, fitter, surface
from candlewick.photometry.salt.bands import Band
from candlewick.photometry.salt.calibration import Calibration
from candlewick.photometry.salt.curves import Curve, Reading
from candlewick.photometry.salt.fitter import Fit, Unfittable
from candlewick.photometry.salt.model import MB, T0, Model, Points
from candlewick.photometry.salt.options import UNCHANGED, Alternative, Change, Photometry

Record = dict[str, Any]  # in JSON's types; a failure has `reason` in place of the fit

KEPT = "earlier_fits.npz"
_UNCOVERED = 0.01  # the share of a band that may lie beyond the surface's wavelengths
_DRAWN_STEP = 2  # of the surface's phases, for the page
_NOMINAL = Alternative()
_OF_EVERY_FIT = {"rest_wavelengths", "mw_ebv_scale", "mw_ebv_error", "salt3_errors"}
_OF_A_SURVEY = {"phases", "exclude_bands", "added_error", "filters", "trained_as"}
_UNSTATED_DUST_ERROR = 1 / 6  # of E(B-V), which SNANA takes from Schlegel et al. (1998)


class Fitter:
    """Holds a dataset's surfaces and bands, and reads each when it is first needed."""

    def __init__(self, settings: Photometry) -> None:
        self._settings = settings
        self._alternatives = fitopts.alternatives(settings, [])
        self._surfaces: dict[str, surface.Surface] = {}
        self._calibrations: dict[str, Calibration] = {}
        self._moved: dict[tuple[object, ...], list[Band]] = {}
        self._stamps: dict[str, str] = {}

    def _surface(self, case: Alternative) -> surface.Surface:
        if (folder := case.surface or self._settings.surface) not in self._surfaces:
            self._surfaces[folder] = surface.read(folder)
        return self._surfaces[folder]

    def calibration(self, survey: str) -> Calibration:
        if survey not in self._calibrations:
            self._calibrations[survey] = Calibration(survey, self._settings.surveys[survey])
        return self._calibrations[survey]

    def _dust(self, curve: Curve, change: Change) -> tuple[float, float]:
        """The E(B-V) that the fluxes hold, and its error."""
        scale, share = self._settings.mw_ebv_scale, self._settings.mw_ebv_error
        dust = scale * (curve.metadata["mw_ebv"] or 0)
        if share is None:  # files write an unknown error as 0
            error = scale * (curve.metadata["mw_ebv_err"] or 0) or _UNSTATED_DUST_ERROR * dust
        else:
            error = share * dust
        return (change.mw_ebv_scale - curve.dereddened) * dust + change.mw_ebv_shift, error

    def _model(self, curve: Curve, labels: list[str], name: str | None = None) -> Model:
        """Under the alternative of that name, if any."""
        case = _NOMINAL if name is None else self._alternatives[name]
        own, stated = self._surface(case), curve.stated_surveys
        if (key := (curve.survey, tuple(labels), tuple(stated), name)) not in self._moved:
            move = self.calibration(curve.survey).moved
            self._moved[key] = move(labels, stated, own.info.shifts, case, name or "")
        dust = self._dust(curve, case.surveys.get(curve.survey, UNCHANGED))
        as_snana = self._settings.salt3_errors == "snana"
        return Model(own, self._moved[key], curve.metadata["z_hel"] or 0, *dust, as_snana)

    def _fault(self, curve: Curve, label: str) -> str:
        """Why a band is not fitted, or ""."""
        calibration, survey = self.calibration(curve.survey), self._settings.surveys[curve.survey]
        if label in map(survey.renamed, survey.exclude_bands):
            return "is among exclude_bands"
        if (band := calibration.bands.get(label)) is None:
            raise Unfittable(
                f"The filter {label} is not known; the calibration has {calibration.names}. Map it "
                f"with filters={{{label}: NAME}}, or leave it out with exclude_bands=[{label}]"
            )
        stretch = 1 + (curve.metadata["z_hel"] or 0)
        own = self._surface(_NOMINAL)
        low, high = self._settings.rest_wavelengths or own.rest_wavelengths
        if not low <= band.mean_wavelength / stretch <= high:
            return f"lies outside {low:g} to {high:g} Å in the rest frame"
        if band.share_outside(*own.wavelength[[0, -1]] * stretch) > _UNCOVERED:
            return "reaches beyond the surface"
        for system in filter(None, np.unique(curve.system[curve.band == label])):
            if (is_ab := system_of(system) == "ab") != (band.standard is None):
                raise Unfittable(
                    f"band {label} is on the system {system}, and its calibration is "
                    f"{'not ' * is_ab}AB; give the band the right `standard`"
                )
        return ""

    def _points(self, curve: Curve, labels: list[str]) -> Points:
        added = self._settings.surveys[curve.survey].added_error / MAG_PER_FLUX * curve.flux
        band, errors = np.searchsorted(labels, curve.band), np.hypot(curve.flux_err, added)
        return Points(curve.mjd, band, curve.flux, errors).take(np.isin(curve.band, labels))

    def _refits(
        self, curve: Curve, labels: list[str], model: Model, found: Fit
    ) -> dict[str, np.ndarray]:
        changes, cases = {}, self._alternatives.values()
        mean = fitter.of_mean_supernova(model, found) if any(c.surface for c in cases) else found
        for name, case in self._alternatives.items():
            if case.surface or curve.survey in case.moved:
                before = mean if case.surface else found
                try:
                    again = fitter.refit(self._model(curve, labels, name), before)
                except Unfittable as reason:
                    raise Unfittable(f"under the alternative {name}, {reason}") from None
                changes[name] = again.parameters - before.parameters
                if shift := case.surveys.get(curve.survey, UNCHANGED).z_shift:
                    # At a higher redshift it should be fainter, so it seems too bright.
                    slope = (
                        cosmology.external_variance(np.array(curve.metadata["z"]), 1, 0, 0) ** 0.5
                    )
                    changes[name][MB] -= slope * shift
        return changes

    def _is_untrained(self, curve: Curve, labels: list[str]) -> bool:
        """Whether surfaces shift some bands, but none of these."""
        cases = (_NOMINAL, *self._alternatives.values())
        lists = [shifts for case in cases if (shifts := self._surface(case).info.shifts)]
        test = self.calibration(curve.survey).is_trained
        found = (test(one, curve.stated_surveys, label) for one in lists for label in labels)
        return bool(lists) and not any(found)

    def fit(self, curve: Curve) -> Record:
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

    def _measure(self, curve: Curve, labels: list[str]) -> Record:
        model, phases = self._model(curve, labels), self._settings.surveys[curve.survey].phases
        found = fitter.fit(model, self._points(curve, labels), phases)
        used, slopes = found.points, fitter.derivatives(model, found)
        phase, drawn = model.phases(found.parameters[T0], used.mjd), slice(None, None, _DRAWN_STEP)
        return {
            "parameters": found.parameters,
            "covariance": found.covariance,
            "chi2": found.chi2,
            "other_peaks": model.phases(found.parameters[T0], np.array(found.other_peaks)),
            "bands": labels,
            "is_untrained": self._is_untrained(curve, labels),
            "band_names": [band.name for band in model.bands],
            "band_wavelengths": [band.mean_wavelength for band in model.bands],
            "derivatives": vars(slopes),
            "refits": self._refits(curve, labels, model, found),
            "points": {"phase": phase, "band": used.band, "flux": used.flux, "err": used.flux_err},
            "model": {
                "phase": model.surface.phase[drawn],
                "flux": model.light_curves(found.parameters)[drawn].T,
            },
        }

    @cached_property
    def _shared_stamp(self) -> list[Any]:
        """This package's code, and the surfaces and settings that every fit depends on."""
        cases = {"": _NOMINAL, **self._alternatives}
        folders = [case.surface or self._settings.surface for case in cases.values()]
        paths = [path for folder in folders for path in surface.files_of(folder)[1].values()]
        return [
            [files.sha256(path) for path in (*sorted(Path(__file__).parent.glob("*.py")), *paths)],
            {name: case.model_dump(exclude={"scale", "surface"}) for name, case in cases.items()},
            self._settings.model_dump(include=_OF_EVERY_FIT),
        ]

    def stamp(self, curve: Curve) -> str:
        """A checksum of all that decides the fit."""
        if curve.survey not in self._stamps:
            survey = self._settings.surveys[curve.survey]
            own = survey.model_dump(include=_OF_A_SURVEY)
            known = [(k, one.checksum) for k, one in self.calibration(curve.survey).bands.items()]
            self._stamps[curve.survey] = json.dumps([self._shared_stamp, curve.survey, own, known])
        arrays = curve.mjd, curve.band, curve.flux, curve.flux_err, curve.system
        changes = (one for case in self._alternatives.values() for one in case.surveys.values())
        keys = ["z_hel", "mw_ebv", "mw_ebv_err", *(["z"] * any(one.z_shift for one in changes))]
        given = [*map(curve.metadata.get, keys), curve.dereddened, curve.stated_surveys, *arrays]
        whole = self._stamps[curve.survey] + json.dumps(files.plain(given))
        return hashlib.sha256(whole.encode()).hexdigest()


def earlier(path: files.PathLike) -> dict[str, Record]:
    """Stamp -> record. What cannot be read is fitted again."""
    try:
        return archive.read(path)[0]
    except (InputError, OSError):
        return {}


def keep(chunks: Iterable[list[Record]], path: files.PathLike) -> None:
    archive.write(path, {record["stamp"]: record for chunk in chunks for record in chunk})


def of_chunk(
    settings: Photometry, readings: Sequence[Reading], kept: files.PathLike, chunk: int
) -> list[Record]:
    """Every `chunks`-th light curve. A fit that is in the file `kept` is not made again."""
    curves = [curve for reading in readings for curve in reading.curves]
    fitter, known = Fitter(settings), earlier(kept)
    found = []
    for place in range(chunk, len(curves), settings.chunks):
        stamp = fitter.stamp(curves[place])
        record = known.get(stamp) or fitter.fit(curves[place])
        found.append(record | {"place": place, "stamp": stamp, "is_new": stamp not in known})
    return found
