"""How a survey's fits respond to errors of calibration, from light curves that are made up.

An average supernova is observed without noise at a regular cadence, at some redshifts, and fitted
as a real one is. So no photometry is needed, and the cost does not grow with the catalogue.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from candlewick import cosmology
from candlewick.core import files
from candlewick.core.paths import RESOURCES
from candlewick.data import download, salt2
from candlewick.data.calibration import GROUP, KEYS, OF_DUST, PARAMETERS, UNIT, matched
from candlewick.data.raw_table import RawTable
from candlewick.errors import InputError, some
from candlewick.photometry.light_curves import SNANA_ZERO_POINT, LightCurve
from candlewick.photometry.salt import releases
from candlewick.photometry.salt.catalogue import assumed_errors, shifts_of
from candlewick.photometry.salt.options import Photometry, is_public, within
from candlewick.photometry.salt.records import Fitter, Surfaces
from candlewick.photometry.salt.releases import Member, Release
from candlewick.photometry.source import MB

ABSOLUTE_MAGNITUDE, DUST = -19.3, 0.03
FIRST_PHASE, LAST_PHASE, CADENCE = -12.0, 44.0, 6.0  # days; the cadence is the observer's
FLOOR = 0.015  # of a point's error, in magnitudes
LEAST_DEPTH, BEYOND_FAINTEST = 21.0, 0.3
STEP, EDGE = 0.05, 1e-4  # in ln(1 + z): between templates, and to each side of a band's entry
ALIKE = 0.03  # in ln(wavelength), between two cameras' versions of one band
# The other dust law and its weight, as DES takes them.
OTHER_LAW, LAW_SCALE = {"mw_law": "CCM89", "mw_rv": 3.0}, 0.3
# A supernova's distance, x1 and c in units of their scatter, by which modes are ranked.
SCALED = np.array([[1, salt2.TYPICAL_ALPHA, -salt2.TYPICAL_BETA], [0, 1, 0], [0, 0, 1]])
SCALED /= np.array([[0.15], [1.0], [0.06]])
MOST_LOST = 0.01  # of the zero points' variance, in the modes that are left out


def with_own_filters(raw: RawTable) -> RawTable:
    """With the responses of the surveys whose filters its dataset gives."""
    source, own = raw.source, raw.source.instruments()
    assert raw.responses and source.surface
    rows, labels = raw.rows.drop(raw.unusable.index), raw.survey_labels()
    survey_of, surveys = matched(labels, own), {}
    z = rows.get("z_hel", rows["z"]).fillna(rows["z"])
    for name, given in own.items():
        if not len(chosen := rows.index[survey_of[rows.index] == name]):
            known = some(labels["own"].unique(), 30)
            raise InputError(f"{raw.path}: calibration.{name} names no sample. Use {known}.")
        faintest = rows["mb"][chosen].quantile(0.95) + BEYOND_FAINTEST
        keys = {"start": max(z[chosen].min(), 1e-3), "reach": z[chosen].max()}
        keys |= {"depth": given.depth or max(faintest, LEAST_DEPTH)}
        surveys[name] = Member.model_construct(**dict(given) | keys)
    release = releases.of_dataset(source)
    remarks = [f"calibration of {remark}" for remark in assumed_errors(own)]
    for name, samples in labels["own"].groupby(survey_of).unique().items():
        if len(samples) > 1:
            remarks.append(f"calibration of {name}: one camera serves {some(samples)}")
    with download.gathered(releases.collections(source)) as folder:
        if release:
            keys = _of_release(release, folder / release.collection)
        else:
            name = source.surface
            keys = {"surface": str(folder / name / within(name)) if is_public(name) else name}
            remarks.append("no retrained copies of the surface are known, so its error is left out")
        found = _named(_responses(keys, surveys, release, trained=False), release)
    responses = replace(raw.responses, own=found)
    return replace(raw, responses=responses, remarks=(*raw.remarks, *remarks))


def write_released(surface: str, path: files.PathLike) -> None:
    """The table of a release's surveys, as `resources/calibration` has it."""
    release = releases.releases()[surface]
    with download.gathered(release.collections()) as folder:
        kcor = {one.stem: str(one) for one in (folder / releases.FILTERS).rglob("*.fits")}
        surveys = {
            name: one.model_copy(update={"filters": kcor[str(one.filters)]})
            for name, one in release.surveys.items()
        }
        keys = _of_release(release, folder / release.collection)
        if release.fitopts:
            keys["fitopts"] = str(folder / release.collection / release.fitopts)
            keys["alternatives"] = {label: {"scale": 0} for label in release.unusable}
        found = _responses(keys, surveys, release, trained=True)
    found = _named(_with_zero_point_modes(found, release), release)
    lines = [f"Shifts for one sigma, in units of {UNIT:g}. Made from:", *made_from(surface)]
    numbers = (found / UNIT).round().astype(int).to_csv(float_format="%.5f", lineterminator="\n")
    files.write_text(path, "".join(f"# {line}\n" for line in lines) + numbers)


def made_from(surface: str) -> list[str]:
    """The checksums of all that a release's table depends on, besides the code."""
    release = releases.releases()[surface]
    lists = [f"checksums/{name}.sha256" for name in release.collections()]
    return [
        f"{hashlib.sha256(release.model_dump_json().encode()).hexdigest()}  its settings",
        f"{release.covariance.sha256}  {release.covariance.name}",
        *(f"{files.sha256(RESOURCES / name)}  {name}" for name in lists),
    ]


def _of_release(release: Release, folder: Path) -> dict[str, Any]:
    """Keys of a `Photometry`."""
    draws = {
        f"cal_{k}": {"surface": str(folder / release.retrained.format(k)), "scale": release.scale}
        for k in release.draws
    }
    surface = str(folder / release.surface)
    return {"surface": surface, "alternatives": draws, "rest_wavelengths": release.rest_wavelengths}


def _responses(
    keys: Mapping[str, Any], surveys: Mapping[str, Member], release: Release | None, trained: bool
) -> pd.DataFrame:
    """`trained` says whether the surfaces' shifts of bands are meant for these surveys."""
    shared = {"mw_law": (LAW_SCALE, OTHER_LAW)}
    if release and release.standards_slope:
        shared[f"{GROUP}: standard stars"] = (
            1.0,
            {"zero_point_terms": [0, release.standards_slope]},
        )
    # A sample's name is free text, and a survey's is not.
    called = {name: name if trained else f"s{k}" for k, name in enumerate(surveys)}
    alternatives = dict(keys.get("alternatives", {})) | {
        label: {"scale": scale, "surveys": dict.fromkeys(called.values(), change)}
        for label, (scale, change) in shared.items()
    }
    given = {called[name]: _survey(one, trained) for name, one in surveys.items()}
    settings = Photometry(**{**keys, "surveys": given, "alternatives": alternatives})
    surfaces, rows = Surfaces(settings), {}
    for name, one in surveys.items():
        try:
            for z, shifts in _of_survey(surfaces, called[name], one):
                own = {k.replace(f":{called[name]}:", f":{name}:"): v for k, v in shifts.items()}
                for at, parameter in enumerate(PARAMETERS):
                    rows[name, z, parameter] = {key: shift[at] for key, shift in own.items()}
        except InputError as error:
            text = str(error).replace(f"surveys.{called[name]}", f"calibration.{name}")
            raise InputError(
                text if "calibration." in text else f"calibration.{name}: {text}"
            ) from None
    found = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=KEYS)).fillna(0.0)
    found[OF_DUST] /= DUST
    return found


def _survey(given: Member, trained: bool) -> dict[str, Any]:
    """Keys of a `Survey`. A listed band's zero point is left per magnitude."""
    errors = given.zero_point_error
    if given.listed:
        errors = dict.fromkeys(given.listed, 1.0)
    return {
        "light_curves": [],
        "calibration": given.filters,
        "zero_point_error": errors,
        "wavelength_error": given.wavelength_error,
        "added_error": FLOOR,
        "fitopts_section": given.section,
        "trained_as": given.trained_as if trained else [],
    }


def _of_survey(
    surfaces: Surfaces, name: str, given: Member
) -> Iterator[tuple[float, dict[str, np.ndarray]]]:
    """At each redshift at which the survey can fit a supernova, each systematic's shifts."""
    fitter, reason = Fitter(surfaces, name), ""
    known = fitter.calibration.bands
    known |= {label: replace(known[label], name=new) for label, new in given.renamed.items()}
    every = {band: label for label, band in known.items()}.values()  # a kcor file has two labels
    labels = [*given.listed, *given.bands] or list(every)
    names = some(every, 40)
    if stray := [label for label in labels if label not in known]:
        raise InputError(f"has no band {stray[0]}. Use {names}.")
    means = np.array([known[label].mean_wavelength for label in labels])
    if not (given.listed or given.bands) and (np.diff(np.log(np.sort(means))) < ALIKE).any():
        # The errors of all of them would average away.
        raise InputError(f"has rival filters. List those that were fitted in `bands`: {names}.")
    is_fitted = False
    for z in _redshifts(given, means, surfaces.rest_wavelengths):
        record = fitter.fit_average(*_template(labels, z, given.depth or LEAST_DEPTH))
        if "reason" in record:
            reason = record["reason"]
            continue
        is_fitted = True
        each = shifts_of(record | {"survey": name}, DUST, surfaces.settings, surfaces.alternatives)
        yield z, {label: size * np.array(change[MB:]) for label, size, change in each if size}
    if not is_fitted:
        raise InputError(f"these filters can fit no supernova of the sample, as {reason}.")


def _redshifts(given: Member, means: np.ndarray, fitted: tuple[float, float]) -> list[float]:
    """A fit's response jumps where a band enters or leaves it."""
    low, high = np.log1p([given.start, given.reach])
    edges = np.log(np.divide.outer(means, fitted)).ravel()
    edges = edges[(edges > low) & (edges < high)]
    even = np.linspace(low, high, 1 + int(np.ceil((high - low) / STEP)))
    return list(np.unique(np.expm1([*even, *edges - EDGE, *edges + EDGE]).round(5)))


def _template(labels: Sequence[str], z: float, depth: float) -> tuple[LightCurve, float]:
    """A light curve that lacks its fluxes, and the mB of an average supernova at that redshift."""
    days = np.arange(FIRST_PHASE * (1 + z), LAST_PHASE * (1 + z), CADENCE)
    mjd, band = np.tile(days, len(labels)), np.repeat(labels, len(days))
    noise = np.full(len(mjd), 10 ** (0.4 * (SNANA_ZERO_POINT - depth)) / 5)
    known = {"z": z, "z_hel": z, "mw_ebv": DUST, "mw_ebv_err": None, "survey": None}
    unstated = np.full(len(mjd), ""), np.zeros(len(mjd), bool)
    modulus = cosmology.distance_modulus(np.array([z]), cosmology.FIDUCIAL)[0]
    return LightCurve(
        "", known, mjd, band, 0 * noise, noise, *unstated
    ), modulus + ABSOLUTE_MAGNITUDE


def _with_zero_point_modes(found: pd.DataFrame, release: Release) -> pd.DataFrame:
    """The bands' zero points as the fewest independent modes that have their covariance."""
    with np.load(download.fetch(release.covariance, lambda _: None)) as stored:
        names = pd.Index(np.char.strip(stored["labels"]))
        root = linalg.cholesky(stored["cov"], lower=True)
    listed = {
        f"zero_point:{survey}:{label}": names.get_loc(name)
        for survey, one in release.surveys.items()
        for label, name in one.listed.items()
    }
    bands = found.filter(like="zero_point:")
    shared = bands.columns.intersection(list(listed))
    shifts = bands[shared].to_numpy() @ root[[listed[name] for name in shared]]
    shifts = np.hstack([shifts, bands.drop(columns=shared)])
    # Each survey counts alike, however many redshifts it has.
    sizes = bands.groupby("survey").transform("size").to_numpy()[:, None]
    scaled = SCALED @ (shifts / np.sqrt(sizes)).reshape(-1, len(PARAMETERS), shifts.shape[1])
    _, strengths, axes = np.linalg.svd(np.concatenate(scaled), full_matrices=False)
    left = np.cumsum(strengths[::-1] ** 2)[::-1] / np.sum(strengths**2)
    modes = shifts @ axes[left > MOST_LOST].T
    modes *= np.sign(np.sum(modes**3, axis=0))  # which the linear algebra library would choose
    labels = [f"{GROUP}: {release.title} zero points {k + 1}" for k in range(modes.shape[1])]
    return found.drop(columns=bands.columns).join(pd.DataFrame(modes, found.index, labels))


def _named(found: pd.DataFrame, release: Release | None) -> pd.DataFrame:
    """A draw has the same name in every table, so that joined tables share it."""
    if not release:
        return found
    names = {f"cal_{k}": f"{GROUP}: {release.title} draw {k}" for k in release.draws}
    return found.rename(columns=names)
