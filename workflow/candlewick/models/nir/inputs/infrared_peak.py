"""A first date of B maximum from near-infrared points alone, for the model to refine."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from candlewick.photometry.spectral_template import SpectralTemplate, Uncovered

# Days by which real infrared light curves run ahead of the spectra's: the median for the 140 dated
# supernovae of the `modern_nir` sample.
LEAD = 1.8
_BRIGHTEST = np.arange(-15.0, 50.0, 0.25)  # the rest-frame phases tried for the brightest point
_WINDOW = (-45.0, 70.0)  # days from that point
_STRETCHES = np.arange(0.65, 1.3, 0.04)
_STRETCH_SPREAD = 0.12
_MISFIT = 0.1  # mag, of one point about the spectra's light curve
_COLOUR_SPREAD = 0.2  # mag, of one band about the others


def _curve(passbands: SpectralTemplate, name: str, z: float, phase: np.ndarray) -> np.ndarray:
    """The spectra's light curve, which goes on fading after their last day."""
    mags, days = passbands.magnitudes(passbands.bands[name], z), passbands.phase
    fading = (mags[-1] - mags[-11]) / (days[-1] - days[-11])
    return np.interp(phase, days, mags) + fading * np.maximum(phase - days[-1], 0)


def infrared_maximum(points: pd.DataFrame, z: float, passbands: SpectralTemplate) -> float:
    """Fits the spectra's stretched curves to every `filter`. NaN if there is no point to fit."""
    points = points[points["filter"].isin(list(passbands.curves))].sort_values("mjd")
    if points.empty:
        return np.nan
    main = points[points["band"] == points["band"].value_counts().idxmax()]
    anchor = main["mjd"].iloc[main["mag"].rolling(3, 1, True).median().argmin()]
    points = points.assign(day=(points["mjd"] - anchor) / (1 + z))
    points = points[points["day"].between(*_WINDOW)]

    loss = 0.5 * ((_STRETCHES[:, None] - 1) / _STRETCH_SPREAD) ** 2 + 0 * _BRIGHTEST
    offsets = []
    for (name, k_corrected), own in points.groupby(["filter", "k_corrected"]):
        phase = (own["day"].to_numpy() + _BRIGHTEST[:, None]) / _STRETCHES[:, None, None]
        try:
            model = _curve(passbands, str(name), 0.0 if k_corrected else z, phase)
        except Uncovered:
            continue
        residual = own["mag"].to_numpy() - model
        offsets.append(np.median(residual, axis=-1))
        variance = own["mag_err"].to_numpy() ** 2 + _MISFIT**2
        # Student's t with three degrees of freedom, so that one bad point cannot move the peak.
        loss += 2 * np.log1p((residual - offsets[-1][..., None]) ** 2 / variance / 3).sum(axis=-1)
    if not offsets:
        return np.nan
    colours = np.array(offsets) - np.mean(offsets, axis=0)
    loss += 2 * np.log1p((colours / _COLOUR_SPREAD) ** 2 / 3).sum(axis=0)
    # Supernovae are mostly found near their peak, which settles what sparse points leave open.
    chance = logsumexp(-loss, axis=0) - 0.5 * (_BRIGHTEST / 20) ** 2
    return float(anchor + (LEAD - _BRIGHTEST[chance.argmax()]) * (1 + z))
