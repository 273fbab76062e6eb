"""The bulk flow: the one velocity that best fits the nearby supernovae's Hubble residuals.

It does not lean on the prior of the modes, so it can be set against what LCDM expects.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from candlewick.cosmology.velocities import F_SIGMA8, Places, galactic
from candlewick.data import salt2
from candlewick.inference.posterior import Posterior
from candlewick.models.common.unity_summary import p_other
from candlewick.models.method import Row
from candlewick.models.unity_dust.population import Laws

WIDEST = 1e4  # km/s: the error along an axis of which the sky says nothing


def columns(laws: Laws, posterior: Posterior) -> pd.DataFrame:
    """For `supernovae.csv`: where each nearby one is, and the fitted field's velocity there."""
    rows, places = laws.flow.rows, _places(laws)
    longitude, latitude = galactic(places.direction)
    velocity = laws.flow.mean_shift(posterior)[rows] / places.slope
    found = {"galactic_l": longitude, "galactic_b": latitude, "flow_velocity": velocity}
    return pd.DataFrame(found, rows)


def measured(laws: Laws, posterior: Posterior, supernovae: pd.DataFrame) -> Row:
    """Speeds are in km/s, angles in Galactic degrees, and the depth in Mpc/h."""
    rows, places, own = laws.flow.rows, _places(laws), supernovae.iloc[laws.flow.rows]
    fainter = own["residual"].to_numpy() + places.slope * own["flow_velocity"].to_numpy()
    weight = (1 - p_other(posterior)[rows]) / own["mu_err"].to_numpy() ** 2
    dipoles = places.slope[:, None] * places.direction
    dipoles -= np.average(dipoles, axis=0, weights=weight)  # a common level is no flow
    noise = np.linalg.inv((dipoles.T * weight) @ dipoles + np.eye(3) / WIDEST**2)
    gain = noise @ (dipoles.T * weight)
    if laws.catalogue.systematics:
        standardising = [1, salt2.TYPICAL_ALPHA, -salt2.TYPICAL_BETA]
        shifts = np.tensordot(standardising, laws.catalogue.derivatives[:, rows], 1)
        noise += np.cov(gain @ shifts @ posterior.pooled()["systematic"].T)

    velocity, by_mode = gain @ fainter, F_SIGMA8 * gain @ laws.flow.modes.shifts
    speed, expected = np.linalg.norm(velocity), by_mode @ by_mode.T
    along = velocity @ noise @ velocity / speed**2
    longitude, latitude = galactic(velocity)
    return {
        "speed": speed,
        "speed_err": np.sqrt(along),
        "galactic_l": float(longitude),
        "galactic_b": float(latitude),
        "direction_err": np.degrees(np.arctan2(np.sqrt(np.trace(noise) - along), speed)),
        "depth": np.average(places.distance, weights=weight * places.slope**2),
        "lcdm_speed": np.sqrt(np.trace(expected + noise)),
        "lcdm_p": chdtrc(3, velocity @ np.linalg.solve(expected + noise, velocity)),
    }


def _places(laws: Laws) -> Places:
    """With their whole slopes, whatever a correction has left of the field."""
    return Places.of(laws.design.z[laws.flow.rows], laws.flow.places.direction)
