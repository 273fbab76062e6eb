"""All that is kept of one light curve's fit, and a stamp of what decided it."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from candlewick import cosmology
from candlewick.core import files
from candlewick.core.paths import LIBRARY
from candlewick.photometry import fitter, host_redshifts
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.dust import DustLaw
from candlewick.photometry.fitter import Fit, Unfittable
from candlewick.photometry.host_redshifts import has_host
from candlewick.photometry.light_curves import MAG_PER_FLUX, LightCurve, system_of
from candlewick.photometry.salt import calibration, scan, surface
from candlewick.photometry.salt.calibration import Calibration
from candlewick.photometry.salt.options import UNCHANGED, Alternative, Change, Photometry
from candlewick.photometry.salt.surface import Surface
from candlewick.photometry.source import MB, T0, MilkyWay, Model, Points

Record = dict[str, Any]  # in JSON's types; a failure has `reason` in place of the fit

DRAWN = ("points", "model", "band_names", "band_wavelengths")  # what only the page needs
_DIGITS = 7  # of a scan, whose columns are many
_DRAWN_STEP = 2  # of the surface's phases, for the page
_NOMINAL = Alternative()
_UNSTATED_DUST_ERROR = 1 / 6  # of E(B-V), which SNANA takes from Schlegel et al. (1998)
# What decides a fit besides its data: modules of photometry/, and settings.
_CODE = ["bandpass", "dust", "fitter", "light_curves", "source"]
_CODE += ["salt/calibration", "salt/options", "salt/records", "salt/surface"]
_CODE += ["salt/scan", "salt/tabulated", "../data/redshifts"]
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


@dataclass(frozen=True)
class _Scanned:
    """Where the scan in redshift leaves one light curve."""

    curve: LightCurve  # at its best redshift, with only the points that were fitted
    parameters: np.ndarray
    table: np.ndarray


class Fitter:
    """Fits the light curves of one survey."""

    def __init__(self, surfaces: Surfaces, survey: str) -> None:
        self._surfaces, self._alternatives = surfaces, surfaces.alternatives
        self._settings, self.name = surfaces.settings, survey
        self._survey = surfaces.settings.surveys[survey]
        self.calibration = Calibration(survey, self._survey)
        self._moved: dict[tuple[object, ...], list[Bandpass]] = {}

    def _change(self, case: Alternative) -> Change:
        return case.surveys.get(self.name, UNCHANGED)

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

    def _optics(
        self, curve: LightCurve, labels: list[str], name: str | None = None
    ) -> tuple[Surface, list[Bandpass], MilkyWay]:
        """Under the alternative of that name, if any."""
        case = _NOMINAL if name is None else self._alternatives[name]
        own, stated = self._surfaces.of(case), _stated_surveys(curve)
        if (key := (tuple(labels), stated, name)) not in self._moved:
            shifts = own.info.shifts
            self._moved[key] = self.calibration.moved(labels, stated, shifts, case, name or "")
        dust = self._dust(curve, self._change(case))
        return own.continuous if has_host(curve.metadata) else own, self._moved[key], dust

    def _model(self, curve: LightCurve, labels: list[str], name: str | None = None) -> Model:
        own, bands, dust = self._optics(curve, labels, name)
        return Model(own, bands, curve.metadata["z_hel"] or 0, dust)

    def _is_excluded(self, label: str) -> bool:
        return label in map(self._survey.renamed, self._survey.exclude_bands)

    def _band(self, label: str) -> Bandpass:
        if (band := self.calibration.bands.get(label)) is None:
            raise Unfittable(
                f"The filter {label} is not known; the calibration has {self.calibration.names}. "
                f"Map it with filters={{{label}: NAME}}, or leave it out with "
                f"exclude_bands=[{label}]"
            )
        return band

    def _fault(self, curve: LightCurve, label: str) -> str:
        """Why a band is not fitted, or ""."""
        if self._is_excluded(label):
            return "is among exclude_bands"
        band = self._band(label)
        own, z = self._surfaces.of(_NOMINAL), curve.metadata["z_hel"] or 0
        low, high = self._surfaces.rest_wavelengths
        if not low <= band.mean_wavelength / (1 + z) <= high:
            return f"lies outside {low:g} to {high:g} Å in the rest frame"
        if band.share_beyond(own.wavelength, z) > scan.UNCOVERED:
            return "reaches beyond the surface"
        check_system(curve, label, band)
        return ""

    def _refits(
        self, curve: LightCurve, labels: list[str], model: Model, found: Fit, through_z: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Each alternative's change in the parameters. `through_z` is a further gain."""
        changes, cases = {}, self._alternatives.values()
        mean = fitter.of_mean_supernova(model, found) if any(c.surface for c in cases) else found
        for name, case in self._alternatives.items():
            if not (case.surface or self.name in case.moved):
                continue
            before = mean if case.surface else found
            try:
                again = fitter.refit(other := self._model(curve, labels, name), before)
            except Unfittable as reason:
                raise Unfittable(f"under the alternative {name}, {reason}") from None
            changes[name] = again.parameters - before.parameters
            if through_z.any():
                lost = model.fluxes(before.parameters, before.points)[0]
                changes[name] += through_z @ (
                    lost - other.fluxes(again.parameters, before.points)[0]
                )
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

    def fit(self, curve: LightCurve, scanned: _Scanned | None = None) -> Record:
        """At its stated redshift, unless it was `scanned`."""
        record: Record = {"unused_bands": {}}
        try:
            bands = list(map(str, np.unique(curve.band)))
            if scanned:
                faults = {k: "" if k in scanned.curve.band else self._left_out(k) for k in bands}
            else:
                faults = {label: self._fault(curve, label) for label in bands}
            unused = {k: (why, (curve.band == k).sum()) for k, why in faults.items() if why}
            record["unused_bands"] = unused
            if len(labels := [label for label in faults if label not in unused]) < 2:
                why = (f"; band {label} {fault}" for label, (fault, _) in unused.items())
                raise Unfittable(f"it has fewer than two bands to fit{''.join(why)}")
            with np.errstate(all="ignore"):  # the fitter refuses what is not finite
                record |= self._measure(scanned.curve if scanned else curve, labels, scanned)
        except Unfittable as reason:
            record["reason"] = str(reason)
        return dict(files.plain(record))

    def _left_out(self, label: str) -> str:
        if self._is_excluded(label):
            return "is among exclude_bands"
        return "has no point within the fitted phases and wavelengths, at the host's redshift"

    def fit_all(self, curves: Sequence[LightCurve]) -> list[Record]:
        """Those with photometric redshifts are first scanned, all together."""
        faults, groups = dict[int, str](), dict[tuple[str, ...], list[int]]()
        for at, curve in enumerate(curves):
            if has_host(curve.metadata):
                try:
                    self._check(curve)
                except Unfittable as reason:
                    faults[at] = str(reason)
                else:
                    groups.setdefault(_stated_surveys(curve), []).append(at)
        scans: dict[int, _Scanned | None] = {}
        for places in groups.values():
            scans |= zip(places, self._scanned([curves[at] for at in places]), strict=True)
        unfound = "it has no fit, with enough points in two bands, at any redshift"
        faults |= {at: unfound for at, found in scans.items() if not found}
        return [
            {"unused_bands": {}, "reason": faults[at]}
            if at in faults
            else self.fit(one, scans.get(at))
            for at, one in enumerate(curves)
        ]

    def _labels(self, *curves: LightCurve) -> list[str]:
        every = np.unique(np.concatenate([one.band for one in curves]))
        return [str(label) for label in every if not self._is_excluded(label)]

    def _check(self, curve: LightCurve) -> None:
        """Whatever its redshift."""
        for label in (labels := self._labels(curve)):
            check_system(curve, label, self._band(label))
        if len(labels) < 2:
            raise Unfittable("it has fewer than two bands to fit")

    def _batch(self, curves: Sequence[LightCurve], labels: list[str]) -> scan.Batch:
        source, bands, _ = self._optics(curves[0], labels)
        dust = [self._dust(one, UNCHANGED) for one in curves]
        known = pd.DataFrame([one.metadata for one in curves]).drop(columns=["sample", "survey"])
        known = known.astype(float).assign(
            mw_ebv=[one.ebv for one in dust], mw_ebv_err=[one.ebv_err for one in dust]
        )
        points = Points.stacked([self._points(one, labels) for one in curves])
        ends = self._surfaces.rest_wavelengths
        return scan.Batch(source, tuple(bands), ends, self._survey.phases, points, known)

    @np.errstate(all="ignore")
    def _scanned(self, curves: Sequence[LightCurve]) -> list[_Scanned | None]:
        """Of light curves that share their bands."""
        batch = self._batch(curves, labels := self._labels(*curves))
        starts = np.array(list(self._starts(curves, labels, batch)))
        found: list[_Scanned | None] = [None] * len(curves)
        if not len(rows := np.flatnonzero(np.isfinite(starts[:, T0]))):
            return found
        made = scan.scan(batch := batch.take(rows), starts[rows])
        redshifts = pd.DataFrame({"z": made.z, "z_hel": batch.z_hel(made.z), "z_err": made.z_err})
        for at in np.flatnonzero(np.isfinite(made.z)):
            curve = curves[rows[at]]
            own = np.flatnonzero(np.isin(curve.band, labels))[np.flatnonzero(made.used[at])]
            curve = replace(curve.take(own), metadata=curve.metadata | dict(redshifts.iloc[at]))
            found[rows[at]] = _Scanned(curve, made.parameters[at], made.table[at])
        return found

    def _starts(
        self, curves: Sequence[LightCurve], labels: list[str], batch: scan.Batch
    ) -> Iterator[np.ndarray]:
        """A guess at each one's parameters, or NaN."""
        z = batch.within_reach(batch.known["z"].to_numpy())
        for curve, z_hel, kept in zip(curves, batch.z_hel(z), batch.in_bands(z), strict=True):
            guesses, bands = [], curve.band[np.isin(curve.band, labels)][np.flatnonzero(kept)]
            if own := list(map(str, np.unique(bands))):
                moved = replace(curve, metadata=curve.metadata | {"z_hel": z_hel})
                guesses = fitter.guesses(self._model(moved, own), self._points(curve, own))
            yield guesses[0] if guesses else np.full(len(scan.PARAMETERS), np.nan)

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

    def _through_redshift(
        self, curve: LightCurve, labels: list[str], found: Fit, linear: fitter.Linear
    ) -> np.ndarray:
        z, error = (curve.metadata[key] for key in ("z_hel", "z_host_err"))
        source, bands, dust = self._optics(curve, labels)
        below, above = (
            Model(source, bands, z + step, dust).fluxes(found.parameters, found.points)[0]
            for step in (-scan.PROBE, scan.PROBE)
        )
        by_z = (above - below)[None] / (2 * scan.PROBE)
        return np.asarray(scan.gain_through_redshift(linear, by_z, np.array([error]))[0])

    def _measure(self, curve: LightCurve, labels: list[str], scanned: _Scanned | None) -> Record:
        model, points = self._model(curve, labels), self._points(curve, labels)
        if scanned:  # it chose the points
            found = fitter.fit_from(
                model, scanned.parameters, points, self._surfaces.of(_NOMINAL).phases
            )
        else:
            found = fitter.fit(model, points, self._survey.phases)
        used, t0, drawn = found.points, found.parameters[T0], slice(None, None, _DRAWN_STEP)
        phase = model.phases(t0, used.mjd)
        linear = fitter.Linear.of_one(model, found)
        through_z, further = np.zeros_like(linear.gain[0]), dict[str, Any]()
        if scanned:
            through_z = self._through_redshift(curve, labels, found, linear)
            further["redshift"] = {key: curve.metadata[key] for key in ("z", "z_hel", "z_err")}
            further["scan"] = [float(f"{one:.{_DIGITS}g}") for one in scanned.table.tolist()]
        return further | {
            "parameters": found.parameters,
            "shifts": linear.shifts()[0],
            "dust_responses": linear.dust_responses(through_z)[0],
            "covariance": found.covariance,
            "chi2": found.chi2,
            "other_peaks": model.phases(t0, np.array(found.other_peaks)),
            "bands": labels,
            "fitted_bands": np.unique(used.band),
            "coverage": {
                "n_points": len(used),
                "first_phase": phase.min(),
                "last_phase": phase.max(),
                "peak_snr": np.max(used.flux / used.flux_err),
            },
            "is_untrained": self._is_untrained(curve, labels),
            "band_names": [band.name for band in model.bands],
            "band_wavelengths": [band.mean_wavelength for band in model.bands],
            "derivatives": fitter.derivatives(model, found, linear.gain[0] + through_z),
            "refits": self._refits(curve, labels, model, found, through_z),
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
        return json.dumps([self._surfaces.stamp, self.name, own, known])

    def stamp(self, curve: LightCurve) -> str:
        """A checksum of all that decides the fit."""
        moves_z = any(self._change(case).z_shift for case in self._alternatives.values())
        keys = ["z_hel", "mw_ebv", "mw_ebv_err", "survey", *["z"] * moves_z]
        hosts = {key: curve.metadata[key] for key in ("z", *host_redshifts.among(curve.metadata))}
        hosts = {key: one for key, one in hosts.items() if one is not None and has_host(hosts)}
        arrays = curve.mjd, curve.band, curve.flux, curve.flux_err, curve.system
        given = [*map(curve.metadata.get, keys), hosts, curve.dereddened.any(), *arrays]
        whole = self._shared_stamp + json.dumps(files.plain(given))
        return hashlib.sha256(whole.encode()).hexdigest()
