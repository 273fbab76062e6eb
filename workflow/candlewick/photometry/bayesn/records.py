"""All that is kept of one supernova's fit: its posterior, its likelihood, and their derivatives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from candlewick.photometry import fitter
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.bayesn import posterior
from candlewick.photometry.bayesn.posterior import Data
from candlewick.photometry.bayesn.spectrum import (
    AV,
    DELAY,
    DISTANCE,
    NORMAL,
    RV_SCORE,
    THETA,
    Fluxes,
    Spectrum,
)
from candlewick.photometry.light_curves import MAG_PER_FLUX, SNANA_ZERO_POINT
from candlewick.photometry.salt.records import Record
from candlewick.photometry.source import MilkyWay, Model, Points

_BROAD = 1e-2  # a precision that keeps an unknown finite where the points say nothing of it


def _likelihood(data: Data, at: np.ndarray) -> tuple[dict[str, float], np.ndarray]:
    """The columns that hold the likelihood of distance and dust, and their response to the data.

    It is Gaussian once the shape, the residuals and the date are integrated out of the linearised
    fluxes. The first two estimates are of D and A_V at a fixed R_V. The third is of the E(B-V) by
    which the dust is redder than that, and its error is independent of theirs.
    """
    at = np.where(np.arange(len(at)) == RV_SCORE, 0, at)
    [flux], [slopes], [by_ebv] = data.fluxes.linear(at[None], data.phase, data.points.band)
    scale = 1 / data.points.flux_err
    others = np.delete(slopes, [AV, DISTANCE, RV_SCORE], axis=1) * scale[:, None]
    own = np.array([slopes[:, DISTANCE], slopes[:, AV], by_ebv]) * scale
    prior = np.diag(np.r_[np.ones(others.shape[1] - 1), _BROAD])
    weighted = own - own @ others @ np.linalg.solve(others.T @ others + prior, others.T)
    precision = weighted @ own.T + np.diag([0, _BROAD, _BROAD])
    covariance = np.linalg.inv(precision[:2, :2])
    per_ebv = covariance @ precision[:2, 2]
    ebv_variance = 1 / (precision[2, 2] - precision[2, :2] @ per_ebv)
    gain = np.vstack([covariance @ weighted[:2], ebv_variance * np.r_[-per_ebv, 1] @ weighted])
    gain *= scale
    linear = data.points.flux - flux + slopes[:, NORMAL] @ at[NORMAL] + slopes[:, AV] * at[AV]
    errors = np.sqrt([*np.diag(covariance), ebv_variance])
    found = {"free_correlation": covariance[0, 1] / (errors[0] * errors[1])}
    for name, value, error in zip(("dmu", "av", "ebv"), gain @ linear, errors, strict=True):
        found |= {f"free_{name}": value, f"free_{name}_err": error}
    found |= {"mu_per_ebv": per_ebv[0], "av_per_ebv": per_ebv[1]}
    return found | {"free_rv": float(data.fluxes.spectrum.r_v(0.0))}, gain


def _peak(fluxes: Fluxes, mean: np.ndarray, band: int) -> dict[str, float]:
    """For selection: its magnitude at maximum, and that of others at its distance with no dust."""
    rows = np.array([mean, np.where(np.arange(len(mean)) == DISTANCE, mean, 0)])
    rows[:, DELAY] = 0
    flux, slopes, by_ebv = (one[:, 0] for one in fluxes.linear(rows, np.zeros(1), np.array([band])))
    (own, usual), per_flux = SNANA_ZERO_POINT - 2.5 * np.log10(flux), -MAG_PER_FLUX / flux[1]
    return {
        "peak_mag": own,
        "peak_usual": usual,
        "peak_sd": float(np.linalg.norm(per_flux * slopes[1, NORMAL])),
        "peak_per_av": per_flux * slopes[1, AV],
        "peak_per_ebv": per_flux * by_ebv[1],
    }


def measure(
    spectrum: Spectrum,
    bands: Sequence[Bandpass],
    points: Points,
    z: float,
    mw_ebv: Any,
    discovery: float,
) -> Record:
    """`mw_ebv` is that which each band's fluxes hold. The peak is that of the band which is nearest
    to the wavelength `discovery`."""
    fluxes, dust = Fluxes(spectrum, bands, z, mw_ebv), MilkyWay(float(np.max(mw_ebv)))
    dust_free = Model(spectrum.source(np.zeros(spectrum.size)), bands, z, dust)
    found = posterior.sample(fluxes, dust_free, points)
    data, mean, sd = found.data, found.mean, found.sd
    used, phase, t0 = data.points, data.phase - mean[DELAY], found.date + mean[DELAY] * (1 + z)
    likelihood, gain = _likelihood(data, mean)
    wavelengths = np.array([band.mean_wavelength for band in bands])
    row = {
        "mu": mean[DISTANCE],
        "mu_err": np.hypot(sd[DISTANCE], spectrum.sigma_grey),
        "av": mean[AV],
        "av_err": sd[AV],
        "theta": mean[THETA],
        "theta_err": sd[THETA],
        "t0": t0,
        "t0_err": sd[DELAY] * (1 + z),
        "rv": found.weights.smoothed @ spectrum.r_v(found.draws[:, RV_SCORE]),
        "chi2_dof": data.chi2(mean[None])[0] / (len(used) - 3),
        "pareto_k": found.weights.pareto_k,
        "refined": int(found.is_refined),
        "n_points": len(used),
        "n_bands": len(np.unique(used.band)),
        "first_phase": phase.min(),
        "last_phase": phase.max(),
        "n_solutions": 1 + len(found.other_peaks),
        **likelihood,
        **_peak(fluxes, mean, int(np.abs(wavelengths - discovery).argmin())),
    }
    if not np.isfinite([value for name, value in row.items() if name != "pareto_k"]).all():
        raise fitter.Unfittable("its points do not determine all the parameters")
    model = Model(spectrum.source(mean), bands, z, dust)
    fitted = fitter.Fit(model.average(t0), np.zeros((2, 2)), np.nan, used)
    first, *_, last = spectrum.phase_knots
    drawn = np.arange(first, last + 0.5)
    lines = fluxes(mean[None], np.tile(drawn + mean[DELAY], len(bands)), _each(bands, len(drawn)))
    return {
        "row": row,
        "derivatives": fitter.derivatives(model, fitted, gain),
        "other_peaks": found.other_peaks,
        "band_names": [band.name for band in bands],
        "band_wavelengths": wavelengths,
        "points": {"phase": phase, "band": used.band, "flux": used.flux, "err": used.flux_err},
        "model": {"phase": drawn, "flux": lines.reshape(len(bands), -1)},
    }


def _each(bands: Sequence[Bandpass], times: int) -> np.ndarray:
    return np.repeat(np.arange(len(bands)), times)
