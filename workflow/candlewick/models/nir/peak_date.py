"""Each supernova's date of B maximum: as given, from B-band points, or from infrared ones."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from candlewick.errors import some
from candlewick.models.nir.options import Nir
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.light_curves import MAG_PER_FLUX
from candlewick.photometry.spectral_template import SpectralTemplate, Uncovered

# A triangle with the centre and width of Johnson B, which is close enough to time a peak.
_B_BAND = Bandpass("B", np.array([[3650.0, 4250.0, 5300.0], [0.0, 1.0, 0.0]]))
_B_LABEL = re.compile(r"B([0-9a-z_].*|ANDI)?")
_B_WINDOW = (-12.0, 25.0)  # rest-frame days of the spectra
_LATEST_START = 5.0  # after this, stretch and date cannot be told apart
_B_MISFIT = 0.05  # mag
_FLATTEST = 0.6  # of the fitted curve's range; points that vary less lie on the slow tail


def _brightest(points: pd.DataFrame) -> float:
    """The date of the brightest point, once a running median has removed any lone bad one."""
    mag = points.sort_values("mjd").set_index("mjd")["mag"]
    return float(mag.rolling(3, 1, True).median().idxmin())


def b_maximum(points: pd.DataFrame, z: float, spectra: SpectralTemplate) -> float:
    """Fits the spectra's B curve, stretched, to the best-covered B filter. NaN if that fails."""
    blue = points[points["band"].map(lambda label: bool(_B_LABEL.fullmatch(label)))]
    blue = blue[blue["mag_err"] < 0.2]
    if len(blue) < 5:
        return np.nan
    blue = blue[blue["band"] == blue["band"].value_counts().idxmax()]
    brightest = _brightest(blue)
    blue = blue[((blue["mjd"] - brightest) / (1 + z)).between(*_B_WINDOW)]
    if len(blue) < 5:
        return np.nan
    dates = brightest + np.arange(-12, 8, 0.05)
    stretches = np.arange(0.6, 1.3, 0.01)[:, None, None]
    phase = (blue["mjd"].to_numpy() - dates[:, None]) / (1 + z) / stretches
    curve = spectra.magnitudes(_B_BAND, z)
    residual = blue["mag"].to_numpy() - np.interp(phase, spectra.phase, curve)
    residual -= np.median(residual, axis=-1, keepdims=True)
    # A Cauchy loss, so that one bad point cannot move the peak.
    loss = np.log1p(residual**2 / (blue["mag_err"].to_numpy() ** 2 + _B_MISFIT**2)).sum(axis=-1)
    best = int(loss.min(axis=0).argmin())
    late = (blue["mjd"].min() - dates[best]) / (1 + z) > _LATEST_START
    early = blue["mjd"].max() < dates[best]
    fitted = np.interp(phase[loss[:, best].argmin(), best], spectra.phase, curve)
    flat = np.ptp(blue["mag"]) < _FLATTEST * np.ptp(fitted)
    return np.nan if late or early or flat or best in (0, len(dates) - 1) else float(dates[best])


# Days by which real infrared light curves run ahead of the spectra's: the median for the 140 dated
# supernovae of the `modern_nir` sample.
LEAD = 1.8
_BRIGHTEST = np.arange(-15.0, 50.0, 0.25)  # the rest-frame phases tried for the brightest point
_WINDOW = (-45.0, 70.0)  # days from that point
_STRETCHES = np.arange(0.65, 1.3, 0.04)
_STRETCH_SPREAD = 0.12
_MISFIT = 0.1  # mag, of one point about the spectra's light curve
_COLOUR_SPREAD = 0.2  # mag, of one band about the others


def _curve(spectra: SpectralTemplate, name: str, z: float, phase: np.ndarray) -> np.ndarray:
    """The spectra's light curve, which goes on fading after their last day."""
    mags, days = spectra.magnitudes(spectra.bands[name], z), spectra.phase
    fading = (mags[-1] - mags[-11]) / (days[-1] - days[-11])
    return np.interp(phase, days, mags) + fading * np.maximum(phase - days[-1], 0)


def infrared_maximum(points: pd.DataFrame, z: float, spectra: SpectralTemplate) -> float:
    """A first date for the model to refine, from the spectra's stretched curves. NaN if none."""
    points = points[points["filter"].isin(list(spectra.curves))].sort_values("mjd")
    if points.empty:
        return np.nan
    main = points[points["band"] == points["band"].value_counts().idxmax()]
    anchor = _brightest(main)
    points = points.assign(day=(points["mjd"] - anchor) / (1 + z))
    points = points[points["day"].between(*_WINDOW)]

    loss = 0.5 * ((_STRETCHES[:, None] - 1) / _STRETCH_SPREAD) ** 2 + 0 * _BRIGHTEST
    offsets = []
    for (name, k_corrected), own in points.groupby(["filter", "k_corrected"]):
        phase = (own["day"].to_numpy() + _BRIGHTEST[:, None]) / _STRETCHES[:, None, None]
        try:
            model = _curve(spectra, str(name), 0.0 if k_corrected else z, phase)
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


def with_dates(
    metadata: pd.DataFrame,
    points: pd.DataFrame,
    options: Nir,
    spectra: SpectralTemplate | None,
    first_dates: Mapping[str, float],
    remarks: list[str],
) -> pd.DataFrame:
    """Fills `t_bmax` where it can. `undated` marks a first guess, from the infrared points."""
    table = metadata.assign(undated=False)
    if spectra is None:
        return table
    points = points[points["reason"] == ""]
    for key, row in table[missing := table["t_bmax"].isna() & table["z_hel"].notna()].iterrows():
        name, own, z = row["name"], points[points["name"] == row["name"]], row["z_hel"]
        date = b_maximum(own.assign(band=own["label"]), z, spectra)
        if pd.isna(date) and options.fit_t_bmax:
            own = own[own["mag_err"] * options.min_snr < MAG_PER_FLUX]
            date = first_dates[name] if name in first_dates else infrared_maximum(own, z, spectra)
            table.loc[key, "undated"] = True
        table.loc[key, "t_bmax"] = date
    for undated, own in table[missing & table["t_bmax"].notna()].groupby("undated"):
        source = "the infrared points alone" if undated else "B-band photometry"
        remarks.append(f"t_bmax is fitted to {source}: {some(own['name'])}")
    return table
