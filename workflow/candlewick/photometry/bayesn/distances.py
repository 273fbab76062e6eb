"""From the light curves of some surveys to a table of distances, its systematics and a summary."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from candlewick.data.columns import OF_BAYESN, OF_DISTANCES
from candlewick.data.filter_files import filter_files
from candlewick.errors import InputError, count, some
from candlewick.photometry import host_redshifts, page
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.bayesn import records, released, spectrum
from candlewick.photometry.bayesn.options import QUALITY, Trained, is_released, own_files
from candlewick.photometry.bayesn.spectrum import Spectrum
from candlewick.photometry.fitter import Unfittable
from candlewick.photometry.light_curves import MAG_PER_FLUX, LightCurve, identity
from candlewick.photometry.salt import calibration, catalogue, curves
from candlewick.photometry.salt.curves import CARRIED, Reading
from candlewick.photometry.salt.records import Record, check_system
from candlewick.photometry.source import Points

COLUMNS = (
    *("name", "z", "mu", "mu_err", "av", "av_err", "theta", "theta_err", "t0", "chi2_dof"),
    *("pareto_k", "reliable", "failed_cut", "survey", "sample", "z_hel", "z_err", "t0_err", "rv"),
    *("refined", "n_points", "n_bands", "first_phase", "last_phase", "n_solutions", "mw_ebv"),
    *("host_logmass", "host_logmass_err", "p_ia", *OF_BAYESN),
)
_V, _BLUEST, _APART = 5500.0, 3900.0, 200.0  # Å
_CAMERAS = {"FOUNDATION": "PS1", "PS1MD": "PS1", "DES": "DES", "LSST": "LSST"}  # by SURVEY
_SAME_Z, _SAME_SEASON = 0.003, 200.0  # within which two surveys' light curves are of one supernova


def files_of(settings: Trained) -> list[str]:
    """The user's. The paths within a collection are left out until they are placed."""
    found = own_files(settings.trained)
    for name, survey in () if settings.collection else settings.surveys.items():
        found += curves.files_of(settings, name)
        found += filter_files(survey.calibration) if survey.calibration else []
    return list(dict.fromkeys(found))


@dataclass
class _Part:
    """One survey's light curve of a supernova, and the bands of it that can be fitted."""

    survey: str
    curve: LightCurve
    bands: dict[str, Bandpass] = field(default_factory=dict)
    unused: dict[str, tuple[str, int]] = field(default_factory=dict)
    fault: str = ""

    def is_of(self, other: "_Part") -> bool:
        z, dates = zip(
            *((one.curve.metadata["z"], one.curve.mjd) for one in (self, other)), strict=True
        )
        gap = np.abs(np.subtract.outer(*dates)).min(initial=np.inf)
        return bool(abs(z[0] - z[1]) < _SAME_Z and gap < _SAME_SEASON)


def _band(curve: LightCurve, label: str, own: Mapping[str, Bandpass], is_mapped: bool) -> Bandpass:
    """A bare letter, such as B or J, means another filter in almost every survey. It is taken as
    the authors' name only in a file that uses no other names, and states no survey of its own."""
    stated = re.split(r"[()]", (curve.metadata["survey"] or "LOWZ").upper())[0]
    camera = _CAMERAS.get(stated) if label in tuple("ugrizy") else None
    found = own.get(label) or released.band(f"{label}_{camera}" if camera else label)
    if found is None:
        names = [*own, *released.filter_names()]
        alike = [name for name in names if name.startswith(label[:1])] or names
        raise Unfittable(
            f"The filter {label} is not known. Map it with filters={{{label}: NAME}} to one such "
            f"as {some(alike, 12)}; give its `calibration`; or set exclude_bands=[{label}]"
        )
    is_theirs = stated == "LOWZ" and not own and set(curve.band) <= set(released.filter_names())
    if len(found.name) == 1 and not (label in own or is_mapped or is_theirs):
        alike = [name for name in released.filter_names() if name.startswith(label)]
        raise Unfittable(
            f"The filter {label} may be any of {some(alike, 12)}. Say which with "
            f"filters={{{label}: NAME}}"
        )
    check_system(curve, label, found)
    return found


def _untrained(trained: str, bands: Mapping[str, Bandpass], z: float) -> dict[str, str]:
    """The bands that a released model spans, and yet fits wrongly, each with the reason."""
    if not (is_released(trained) and trained in ("M20", "W22")):
        return {}
    rest = {label: band.mean_wavelength / (1 + z) for label, band in bands.items()}
    found = [label for label, mean in rest.items() if mean < _BLUEST]
    blue = [mean for mean in rest.values() if _BLUEST <= mean < _V]
    if trained == "M20" and blue:  # it has no knot between B and V
        found += [k for k, mean in rest.items() if min(blue) + _APART < mean < max(blue) - _APART]
    return dict.fromkeys(found, f"is unlike those that {trained} was trained on")


def _parts(settings: Trained, model: Spectrum, reading: Reading) -> Iterator[_Part]:
    survey = settings.surveys[reading.survey]
    own, mapped = calibration.read_bands(survey.calibration), survey.filters.values()
    excluded = set(map(survey.renamed, survey.exclude_bands))
    for curve in reading.curves:
        part, z = _Part(reading.survey, curve), curve.metadata["z_hel"] or 0
        try:
            if host_redshifts.has_host(curve.metadata):
                raise Unfittable(host_redshifts.NEEDS_EXACT)
            labels = [str(label) for label in np.unique(curve.band)]
            faults = {label: "is among exclude_bands" for label in labels if label in excluded}
            bands = {k: _band(curve, k, own, k in mapped) for k in labels if k not in faults}
            faults |= {k: why for k, band in bands.items() if (why := model.fault(band, z))}
            faults = ({} if settings.all_bands else _untrained(settings.trained, bands, z)) | faults
            part.bands = {label: band for label, band in bands.items() if label not in faults}
            part.unused = {k: (why, int(np.sum(curve.band == k))) for k, why in faults.items()}
            if not part.bands:
                reasons = "".join(f"; band {label} {fault}" for label, fault in faults.items())
                raise Unfittable(f"it has no band to fit{reasons}")
        except Unfittable as reason:
            part.fault = str(reason)
        yield part


def _discovery(settings: Trained, name: str, parts: Sequence[_Part]) -> float:
    """The wavelength of the survey's band of discovery, or else of that nearest to rest-frame V."""
    survey, bands = settings.surveys[name], {k: v for one in parts for k, v in one.bands.items()}
    if survey.discovery_band is None:
        v = _V * (1 + np.median([one.curve.metadata["z"] for one in parts]))
        return min((band.mean_wavelength for band in bands.values()), key=lambda one: abs(one - v))
    if (label := survey.renamed(survey.discovery_band)) not in bands:
        raise InputError(f"surveys.{name}.discovery_band: give one of {some(bands, 20)}.")
    return bands[label].mean_wavelength


def _supernovae(parts: Sequence[_Part], remarks: list[str]) -> dict[str, list[_Part]]:
    """By name. The light curves that several surveys have of one supernova are fitted together."""
    found: dict[str, list[_Part]] = {}
    namesakes: dict[str, list[str]] = {}
    for part in parts:
        known = namesakes.setdefault(identity(part.curve.name), [])
        name = next((one for one in known if part.is_of(found[one][0])), None)
        if name is None:
            known.append(name := f"{part.curve.name}_{part.survey}" if known else part.curve.name)
        found.setdefault(name, []).append(part)
    if joined := [name for name, own in found.items() if len(own) > 1]:
        remarks.append(f"the light curves of several surveys are fitted as one for {some(joined)}")
    if renamed := [name for known in namesakes.values() for name in known[1:]]:
        remarks.append(
            "surveys give one name to light curves whose redshifts or dates disagree, so the "
            f"survey's name is added in {some(renamed)}"
        )
    return found


def _fit(
    settings: Trained, model: Spectrum, discovery: Mapping[str, float], parts: Sequence[_Part]
) -> Record:
    """The first survey that states a fact of the supernova decides it."""
    facts = {k: v for one in parts[::-1] for k, v in one.curve.metadata.items() if v is not None}
    facts |= {key: parts[0].curve.metadata[key] for key in ("vpec", "sample")}
    keys, bands, dust, columns = list[tuple[str, str]](), list[Bandpass](), list[float](), []
    for part in parts:
        curve, added = part.curve, settings.surveys[part.survey].added_error / MAG_PER_FLUX
        errors = np.hypot(curve.flux_err, added * curve.flux)
        own = Points.of(replace(curve, flux_err=errors), list(part.bands))
        columns.append(vars(replace(own, band=own.band + len(bands))).values())
        keys += [(part.survey, label) for label in part.bands]
        bands += part.bands.values()
        held = 0.0 if curve.dereddened.any() else settings.mw_ebv_scale * facts["mw_ebv"]
        dust += [held] * len(part.bands)
    points = Points(*map(np.concatenate, zip(*columns, strict=True)))
    first = parts[0].survey
    try:
        found = records.measure(model, bands, points, facts.get("z_hel", 0), dust, discovery[first])
    except Unfittable as reason:
        return {"reason": str(reason)}
    found["row"] |= {key: facts.get(key) for key in (*CARRIED, "sample")} | {"survey": first}
    return found | {"bands": keys}


def _systematics(settings: Trained, rows: pd.DataFrame, fits: Sequence[Record]) -> pd.DataFrame:
    listed = []
    for name, dust, record in zip(rows["name"], rows["mw_ebv"], fits, strict=True):
        slopes = record["derivatives"]
        for kind in ("zero_point", "wavelength"):
            for band in np.unique(record["points"]["band"]):
                survey, label = record["bands"][band]
                if size := catalogue.band_error(settings.surveys[survey], kind, label, survey):
                    listed.append((name, f"{kind}:{survey}:{label}", *size * slopes[kind][band]))
        listed.append((name, "mw_ebv", *settings.mw_scale_error * dust * slopes["mw_ebv"]))
    return pd.DataFrame(listed, columns=["name", "systematic", *OF_DISTANCES])


def _on_fits(rows: pd.DataFrame, parts: Sequence[_Part]) -> Iterator[str]:
    pairs = {(label, band.name) for one in parts for label, band in one.bands.items()}
    taken = (name if label == name else f"{label} as {name}" for label, name in sorted(pairs))
    yield f"the filters are {some(taken, 40)}"
    unused = (f"{k} {why}" for one in parts for k, (why, _) in one.unused.items())
    if left_out := some(sorted({one for one in unused if "exclude_bands" not in one})):
        yield f"some bands are left out, as unused.csv lists: {left_out}"
    if len(bad := rows["name"][rows["reliable"] == 0]):
        number = count(len(bad), "fit")
        yield f"WARNING: {number} cannot be trusted, as failed_cut says: {some(bad)}"


def outputs(
    settings: Trained, as_given: Mapping[str, Any], each: Callable[..., Any] = map
) -> dict[str, Any]:
    """Each file's name -> its content. `each` is as `map`, and makes the fits."""
    model = spectrum.read(settings.trained, settings.rv, settings.rv_sd)
    readings = [curves.read(settings, name) for name in settings.surveys]
    remarks = [one for reading in readings for one in reading.remarks]
    parts = [part for reading in readings for part in _parts(settings, model, reading)]
    usable = [part for part in parts if not part.fault]
    discovery = {
        name: _discovery(settings, name, [part for part in usable if part.survey == name])
        for name in {part.survey for part in usable}
    }
    supernovae, fits = _supernovae(usable, remarks), dict[str, Record]()
    made = each(partial(_fit, settings, model, discovery), list(supernovae.values()))
    for (name, own), record in zip(supernovae.items(), made, strict=True):
        fits |= {} if "reason" in record else {name: record}
        for part in own:
            part.fault = record.get("reason", "")
    found = [
        {"name": part.curve.name, "survey": part.survey, "unused_bands": part.unused}
        | ({"reason": part.fault} if part.fault else {})
        for part in parts
    ]
    failed = catalogue.failures(settings, readings, found)
    remarks += catalogue.remarks_on(settings, found, failed)
    rows = pd.DataFrame([record["row"] | {"name": name} for name, record in fits.items()])
    rows = catalogue.judged(rows.astype(dict.fromkeys(CARRIED, float)), settings, QUALITY, remarks)
    rows, kept = rows[list(COLUMNS)].dropna(axis=1, how="all"), list(fits.values())
    systematics = _systematics(settings, rows, kept)
    remarks += _on_fits(rows, usable)
    summary = catalogue.summary_of(
        rows, systematics["systematic"].nunique(), failed, remarks, as_given
    )
    return {
        "distances.csv": rows,
        "systematics.csv": systematics,
        "failed.csv": failed,
        "unused.csv": catalogue.unused_points(readings, found),
        "light_curves.html": page.of_fits(
            summary, rows, failed, dict(enumerate(kept)), ("mu", "av", "theta")
        ),
        "bayesn.json": summary,
    }
