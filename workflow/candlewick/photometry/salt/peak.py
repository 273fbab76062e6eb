"""First guesses at a light curve's parameters, which do not trust the date in its header."""

import numpy as np

from candlewick.photometry.salt.model import LN_FLUX_PER_MAG, MB, T0, Model, Points

_STEP = 2.0  # rest-frame days between trial dates
_REACH = (-40.0, 16.0)  # of the trial dates, about any significant point
_RIVAL = 0.9  # of what the best date explains, for another to be worth a try
_SIGNIFICANT = 30  # points
_LATE_DECLINE = 0.025  # mag a day, beyond the surface
_SLACK = 0.1  # of each flux and of its band's peak, so that no one point decides


def guesses(model: Model, points: Points) -> np.ndarray:
    """Slides the mean light curve along the data, with each band's amplitude free. Best first."""
    stretch, grid = 1 + model.z, model.surface.phase
    snr = points.flux / points.flux_err
    best = np.argsort(-snr)[:_SIGNIFICANT]
    anchors = np.round(points.mjd[best[snr[best] >= min(3, snr.max())]] / (_STEP * stretch))
    offsets = np.arange(_REACH[0] / _STEP, _REACH[1] / _STEP + 1)
    dates = np.unique(anchors[:, None] + offsets) * _STEP * stretch

    templates = model.light_curves(np.zeros(4))
    explained, overlaps, norms = np.zeros((3, len(dates)))
    for band in np.unique(points.band):
        own = points.take(points.band == band)
        phase = model.phases(dates[:, None], own.mjd)
        fading = np.exp(LN_FLUX_PER_MAG * _LATE_DECLINE * np.maximum(phase - grid[-1], 0))
        shape = np.interp(phase, grid, templates[:, band], left=0) * fading
        level = np.sort(own.flux)[-min(2, len(own))]  # the brightest may be a cosmic ray
        weight = 1 / (own.flux_err**2 + _SLACK**2 * (own.flux**2 + (level / 3) ** 2))
        overlap, norm = np.maximum(shape @ (weight * own.flux), 0), shape**2 @ weight
        explained += np.divide(overlap**2, norm, out=np.zeros(len(dates)), where=norm > 0)
        overlaps, norms = overlaps + overlap, norms + norm
    padded = np.pad(explained, 1)
    peaks = np.flatnonzero((explained > padded[:-2]) & (explained >= padded[2:]))
    peaks = peaks[np.argsort(-explained[peaks])]
    peaks = peaks[explained[peaks] >= _RIVAL * explained.max()]
    starts = np.zeros((len(peaks), 4))
    starts[:, T0] = dates[peaks]
    starts[:, MB] = np.log(overlaps[peaks] / norms[peaks]) / LN_FLUX_PER_MAG
    return starts
