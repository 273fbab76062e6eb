"""Observing supernovae: from their true parameters, through light curves, to their SALT fits."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from candlewick.data.columns import DUST_RESPONSES, SCANNED, SHIFTS
from candlewick.data.cuts import first_failed
from candlewick.data.options import Range
from candlewick.photometry import fitter
from candlewick.photometry.dust import host_dimming
from candlewick.photometry.light_curves import MAG_PER_FLUX, SNANA_ZERO_POINT
from candlewick.photometry.salt import scan
from candlewick.photometry.salt.scan import PARAMETERS
from candlewick.photometry.salt.tabulated import Tabulated
from candlewick.photometry.source import MB, T0, Points
from candlewick.survey import calibration
from candlewick.survey.conditions import Conditions

LINEAR = (*SHIFTS, *DUST_RESPONSES)  # worked out only for the fits that pass
FITTED = (
    *("mb", "mb_err", "x1", "x1_err", "c", "c_err", "cov_mb_x1", "cov_mb_c", "cov_x1_c", *LINEAR),
    *("t0", "t0_err", "chi2_dof", "fit_probability", "n_points", "n_bands", "first_phase"),
    *("last_phase", "peak_snr", "second_snr", "n_solutions"),
)
_AT_TRUE_Z = {name: f"sim_fit_{name}" for name in SCANNED[2:]}
_OF_SCANS = ("z", "z_hel", "z_err", *scan.COLUMNS, *_AT_TRUE_Z.values())
_CHUNK = 400  # supernovae whose arrays stay in the processor's cache
_ONE_NIGHT = 0.4  # days

Columns = dict[str, np.ndarray]


def placed(truths: pd.DataFrame, conditions: Conditions, rng: np.random.Generator) -> pd.DataFrame:
    """With every optional column."""
    logs = conditions.logs
    log = truths["log"].to_numpy(int) if "log" in truths else logs.random_logs(len(truths), rng)
    usual = {"z_hel": truths["z"], "ebv": 0.0, "r_v": 3.1, "noise": 1.0}
    usual |= {"t0": logs.random_dates(log, rng), "mw_ebv": logs.patches["mw_ebv"].to_numpy()[log]}
    return truths.assign(log=log, **{key: one for key, one in usual.items() if key not in truths})


def _places(rows: pd.DataFrame) -> Columns:
    names = {"mw_ebv": "mw_ebv", "log": "log", "sim_t0": "t0"}
    return {name: rows[column].to_numpy() for name, column in names.items()}


def _chunks(rows: pd.DataFrame) -> Iterator[tuple[np.ndarray, Columns]]:
    """Neighbours in redshift have about as many points, so that little is filled up."""
    order = np.argsort(rows["z_hel"].to_numpy(), kind="stable")
    columns = {str(name): one.to_numpy() for name, one in rows.items()}
    for start in range(0, len(rows), _CHUNK):
        places = order[start : start + _CHUNK]
        yield places, _some(columns, places)


def _some(true: Columns, rows: np.ndarray) -> Columns:
    return {name: one[rows] for name, one in true.items()}


def _parameters(true: Columns) -> np.ndarray:
    return np.column_stack([true[name] for name in PARAMETERS]).astype(float)


def _models(true: Columns, conditions: Conditions) -> tuple[Tabulated, Tabulated]:
    """As the fitter takes them, and as they are, with the dust of their hosts."""
    dust = true["mw_ebv"], conditions.mw_ebv_error * true["mw_ebv"]
    assumed = Tabulated.of(conditions.surface, conditions.bands, true["z_hel"], *dust)
    per_ebv = host_dimming(assumed.rest_wavelengths, true["r_v"][:, None, None])
    real = assumed.dimmed(true["ebv"][:, None, None] * per_ebv)
    stated = [true.get(f"peak_{label}") for label in conditions.logs.labels]
    if any(one is not None for one in stated):
        wanted = np.column_stack([np.nan * true["z"] if one is None else one for one in stated])
        excess = _magnitudes(real.peaks(_parameters(true))) - wanted
        real = real.dimmed(np.nan_to_num(excess / MAG_PER_FLUX, posinf=0)[..., None])
    return assumed, real


def _magnitudes(flux: np.ndarray) -> np.ndarray:
    return np.asarray(SNANA_ZERO_POINT - 2.5 * np.log10(np.maximum(flux, 0)))


def visited(
    true: Columns,
    phases: np.ndarray,
    fluxes: Callable[[Points], np.ndarray],
    conditions: Conditions,
) -> Points:
    """Every visit within those phases, with its error. One whose flux is NaN is left out."""
    span = true["t0"] + np.outer(phases[[0, -1]], 1 + true["z_hel"])
    visits = conditions.logs.between(true["log"], *span)
    points = Points(visits["mjd"], visits["band"], visits["sky"], visits["sky"])
    light = np.maximum(flux := fluxes(points), 0)
    variance = visits["sky"] ** 2 + visits["poisson"] * light + (visits["floor"] * light) ** 2
    errors = np.where(np.isnan(flux), np.inf, true["noise"][:, None] * np.sqrt(variance))
    return replace(points, flux=np.nan_to_num(flux), flux_err=errors)


def _noiseless(true: Columns, real: Tabulated, conditions: Conditions) -> Points:
    def fluxes(points: Points) -> np.ndarray:
        return real.fluxes(_parameters(true), points)[:, 0]

    return visited(true, conditions.surface.phase, fluxes, conditions)


def noisy(points: Points, spread: np.ndarray | None, rng: np.random.Generator) -> Points:
    errors = np.where(points.is_real, points.flux_err, 0)
    flux = points.flux + errors * rng.normal(size=errors.shape)
    if spread is not None:
        # Where the surface's errors exceed its flux, they say only that it is unknown.
        own = np.minimum(spread[:, 0], np.abs(points.flux))
        flux += own * rng.normal(size=own.shape)
        flux += (rng.normal(size=(len(flux), 1, spread.shape[1] - 1)) @ spread[:, 1:])[:, 0]
    return replace(points, flux=flux)


def is_triggered(points: Points, conditions: Conditions) -> np.ndarray:
    is_seen = points.is_real & (points.flux / points.flux_err > conditions.trigger_snr)
    first = np.where(is_seen, points.mjd, np.inf).min(axis=1)
    return np.asarray(np.where(is_seen, points.mjd, -np.inf).max(axis=1) - first > _ONE_NIGHT)


def _in_fitted_bands(points: Points, z: np.ndarray, conditions: Conditions) -> np.ndarray:
    usable = scan.usable_bands(conditions.surface, conditions.bands, conditions.rest_wavelengths, z)
    return np.asarray(np.take_along_axis(usable, points.band, 1) & points.is_real)


def _by_band(points: Points, kept: np.ndarray, bands: int) -> np.ndarray:
    """The best signal to noise in each band, from the lowest."""
    snr = np.where(kept, points.flux / points.flux_err, -np.inf)
    return np.sort([np.where(points.band == one, snr, -np.inf).max(1) for one in range(bands)], 0)


def _described(fits: fitter.Fits, points: Points, z: np.ndarray, bands: int) -> Columns:
    found = scan.described(fits.parameters, fits.covariance)
    phase = (points.mjd - fits.parameters[:, T0, None]) / (1 + z[:, None])
    freedom, snr = fits.used.sum(axis=1) - len(PARAMETERS), _by_band(points, fits.used, bands)
    found |= {
        "chi2_dof": fits.chi2 / freedom,
        "fit_probability": chdtrc(freedom, fits.chi2),
        "n_points": fits.used.sum(axis=1),
        "n_bands": np.isfinite(snr).sum(axis=0),
        "first_phase": np.where(fits.used, phase, np.inf).min(axis=1),
        "last_phase": np.where(fits.used, phase, -np.inf).max(axis=1),
        "peak_snr": snr[-1],
        "second_snr": snr[-2],
        "n_solutions": 1 + np.isfinite(fits.other_peaks).sum(axis=1),
    }
    return {name: np.where(fits.fault == "", one, np.nan) for name, one in found.items()}


def _fitted(
    models: Tabulated, start: np.ndarray, true: Columns, points: Points, conditions: Conditions
) -> Columns:
    fits = fitter.fit_many(models, start, points, conditions.phases)
    found = _described(fits, points, models.z, len(conditions.bands))
    rows = pd.DataFrame(found).assign(mw_ebv=true["mw_ebv"])
    passed = (first_failed(rows, conditions.cuts) == "").to_numpy() & (fits.fault == "")
    if len(kept := np.flatnonzero(passed)):
        used, true = points.take(kept).where(fits.used[kept]), _some(true, kept)
        linear = fitter.Linear.of(models.take(kept), fits.parameters[kept], used)
        dust = true["mw_ebv"]
        through_z = calibration.through_redshift(linear, dust, true.get("z_host_err"), conditions)
        responses = linear.dust_responses(through_z)
        further = dict(zip(LINEAR, [*linear.shifts().T[MB:], *responses.T[MB:]], strict=True))
        further |= calibration.shifts(linear, dust, through_z, conditions)
        for name, values in further.items():
            found.setdefault(name, np.full(len(passed), np.nan))[kept] = values
    return found | {"passed": passed}


def _is_worth_a_fit(points: Points, usable: np.ndarray, conditions: Conditions) -> np.ndarray:
    least = conditions.cuts.get("second_snr", Range()).min
    second = _by_band(points, usable, len(conditions.bands))[-2]
    return np.asarray(is_triggered(points, conditions) & (second > (least or -np.inf)))


def _at_known_redshifts(
    true: Columns, models: Tabulated, points: Points, conditions: Conditions
) -> tuple[np.ndarray, Columns]:
    """The rows that were fitted, and their fits.

    A fit starts from the truth, which saves the search for the date of maximum.
    """
    usable = _in_fitted_bands(points, models.z, conditions)
    if not len(kept := np.flatnonzero(_is_worth_a_fit(points, usable, conditions))):
        return kept, {}
    start, own = _parameters(true)[kept], points.take(kept).where(usable[kept])
    return kept, _fitted(models.take(kept), start, _some(true, kept), own, conditions)


def _at_best_redshifts(
    true: Columns, points: Points, conditions: Conditions
) -> tuple[np.ndarray, Columns]:
    """The same, with scans, for supernovae whose hosts have only photometric redshifts."""
    known = pd.DataFrame({name: true[name] for name in ("z_host", "z_host_err", "mw_ebv")})
    known["z"] = known["z_hel"] = known["z_host"]
    known["mw_ebv_err"] = conditions.mw_ebv_error * known["mw_ebv"]
    surface, ends = conditions.surface, conditions.rest_wavelengths
    batch = scan.Batch(surface, conditions.bands, ends, conditions.phases, points, known)
    if not len(kept := np.flatnonzero(_is_worth_a_fit(points, points.is_real, conditions))):
        return kept, {}
    found = scan.scan(batch.take(kept), _parameters(true)[kept])
    kept, found = kept[np.isfinite(found.z)], found.take(np.isfinite(found.z))
    if not len(kept):
        return kept, {}
    batch, whole = batch.take(kept).only(found.used), replace(conditions, phases=surface.phases)
    true = _some(true, kept)
    fits = _fitted(batch.models(found.z), found.parameters, true, batch.points, whole)
    fits |= {"z": found.z, "z_hel": found.z, "z_err": found.z_err}
    at_truth = scan.fits_at(batch, true["z_hel"], _parameters(true)).columns()
    fits |= {column: at_truth[name] for name, column in _AT_TRUE_Z.items()}
    return kept, fits | dict(zip(scan.COLUMNS, found.table.T, strict=True))


@np.errstate(all="ignore")  # a band may hold no light
def measure(
    truths: pd.DataFrame,
    conditions: Conditions,
    rng: np.random.Generator,
    scatter: bool = True,
    keep_points: bool = False,
    source: Callable[[Columns, Conditions], Points] | None = None,
) -> pd.DataFrame:
    """Each supernova's fit, whether it `triggered` the search, and whether it `passed` the cuts.

    `truths` has z, mb, x1 and c. It may have z_hel; a host's dust as ebv and r_v; a factor on the
    errors as noise; a log, t0 and mw_ebv; and as peak_LABEL, a magnitude to scale a band to. With
    `scatter`, the light curves differ from the surface as its errors say. With `keep_points`, the
    column `points` holds those that passed. A `source` makes the light curves in the surface's
    place, with no noise, and mb, x1 and c then only start the fits. With z_host and z_host_err,
    the redshift is fitted too.
    """
    rows, size = placed(truths, conditions, rng), len(truths)
    if is_scanned := "z_host" in truths:
        conditions = replace(conditions, surface=conditions.surface.continuous)
    found = {name: np.zeros(size, bool) for name in ("triggered", "passed")}
    found |= {name: np.full(size, np.nan) for name in (*FITTED, *_OF_SCANS * is_scanned)}
    curves = np.full(size, None)
    for places, true in _chunks(rows):
        assumed, real = _models(true, conditions)
        points = source(true, conditions) if source else _noiseless(true, real, conditions)
        spread = real.spread(_parameters(true), points) if scatter and not source else None
        points = noisy(points, spread, rng)
        found["triggered"][places] = is_triggered(points, conditions)
        if is_scanned:
            kept, fits = _at_best_redshifts(true, points, conditions)
        else:
            kept, fits = _at_known_redshifts(true, assumed, points, conditions)
        for name, values in fits.items():
            if name not in found:
                found[name] = np.full(size, np.nan)
            found[name][places[kept]] = values
        for at in np.flatnonzero(found["passed"][places] & keep_points):
            curves[places[at]] = points.take((at, np.isfinite(points.flux_err[at])))
    found |= _places(rows)
    return pd.DataFrame(found | ({"points": curves} if keep_points else {}), truths.index)


@np.errstate(all="ignore")
def peak_magnitudes(truths: pd.DataFrame, conditions: Conditions, label: str) -> np.ndarray:
    """In one band on the date of maximum. There is no Milky Way dust unless `truths` has it."""
    found, band = np.zeros(len(truths)), conditions.logs.labels.index(label)
    for places, true in _chunks(truths.assign(t0=0.0, mw_ebv=truths.get("mw_ebv", 0.0))):
        flux = _models(true, conditions)[1].peaks(_parameters(true))
        found[places] = _magnitudes(flux[:, band])
    return found


@np.errstate(all="ignore")
def expected(
    truths: pd.DataFrame, conditions: Conditions, rng: np.random.Generator
) -> pd.DataFrame:
    """What `measure` would give if no flux strayed from the surface: the errors of the Fisher
    matrix, and no shifts. It is several times quicker.
    """
    rows, size = placed(truths, conditions, rng), len(truths)
    found = {"triggered": np.zeros(size, bool)} | {name: np.full(size, np.nan) for name in FITTED}
    for places, true in _chunks(rows):
        models, parameters = _models(true, conditions)[0], _parameters(true)
        points = _noiseless(true, models, conditions)
        found["triggered"][places] = is_triggered(points, conditions)
        points = points.where(_in_fitted_bands(points, models.z, conditions))
        fits = fitter.expected(models, parameters, points, conditions.phases)
        for name, values in _described(fits, points, models.z, len(conditions.bands)).items():
            found[name][places] = values
    made = pd.DataFrame(found | _places(rows), truths.index).drop(columns=list(LINEAR))
    passed = made["triggered"] & made["mb"].notna() & (first_failed(made, conditions.cuts) == "")
    return made.assign(passed=passed)
