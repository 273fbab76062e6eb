"""The date of B maximum from B-band photometry, for files that do not give it."""

import re

import numpy as np
import pandas as pd

from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.spectral_template import SpectralTemplate

# A triangle with the centre and width of Johnson B, which is close enough to time a peak.
_B_BAND = Bandpass("B", np.array([[3650.0, 4250.0, 5300.0], [0.0, 1.0, 0.0]]))
_B_LABEL = re.compile(r"B([0-9a-z_].*|ANDI)?")
_WINDOW = (-12.0, 25.0)  # rest-frame days of the spectra
_LATEST_START = 5.0  # after this, stretch and date cannot be told apart
_MISFIT = 0.05  # mag
_FLATTEST = 0.6  # of the fitted curve's range; points that vary less lie on the slow tail


def b_maximum(points: pd.DataFrame, z: float, passbands: SpectralTemplate) -> float:
    """Fits the spectra's B curve, stretched, to the best-covered B filter. NaN if that fails."""
    blue = points[points["band"].map(lambda label: bool(_B_LABEL.fullmatch(label)))]
    blue = blue[blue["mag_err"] < 0.2]
    if len(blue) < 5:
        return np.nan
    blue = blue[blue["band"] == blue["band"].value_counts().idxmax()]
    brightest = (
        blue.sort_values("mjd").set_index("mjd")["mag"].rolling(3, 1, True).median().idxmin()
    )
    blue = blue[((blue["mjd"] - brightest) / (1 + z)).between(*_WINDOW)]
    if len(blue) < 5:
        return np.nan
    dates = brightest + np.arange(-12, 8, 0.05)
    stretches = np.arange(0.6, 1.3, 0.01)[:, None, None]
    phase = (blue["mjd"].to_numpy() - dates[:, None]) / (1 + z) / stretches
    curve = passbands.magnitudes(_B_BAND, z)
    residual = blue["mag"].to_numpy() - np.interp(phase, passbands.phase, curve)
    residual -= np.median(residual, axis=-1, keepdims=True)
    # A Cauchy loss, so that one bad point cannot move the peak.
    loss = np.log1p(residual**2 / (blue["mag_err"].to_numpy() ** 2 + _MISFIT**2)).sum(axis=-1)
    best = int(loss.min(axis=0).argmin())
    late = (blue["mjd"].min() - dates[best]) / (1 + z) > _LATEST_START
    early = blue["mjd"].max() < dates[best]
    fitted = np.interp(phase[loss[:, best].argmin(), best], passbands.phase, curve)
    flat = np.ptp(blue["mag"]) < _FLATTEST * np.ptp(fitted)
    return np.nan if late or early or flat or best in (0, len(dates) - 1) else float(dates[best])
