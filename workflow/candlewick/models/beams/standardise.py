"""Distances from a SALT2 catalogue, as if every object were a Ia."""

import numpy as np
from scipy import optimize

from candlewick.cosmology import FIDUCIAL
from candlewick.data import salt2
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.models.beams.options import Beams

TYPICAL_MAGNITUDE = -19.3  # makes the result look like a distance; the fitted offset absorbs it
TYPICAL_DISPERSION = 0.1
FEWEST = 20


def standardise(
    table: Table, options: Beams, p_ia: np.ndarray, external: np.ndarray
) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
    """Tripp distances, their measurement variances, and the coefficients used.

    The coefficients minimise a robust chi-square of the likeliest half of the objects, about a
    free trend in redshift. Fitted inside the mixture, whose variances they set, they are biased.
    """
    six, host = salt2.covariance(table.rows), table["p_high_mass"] - 0.5
    fixed = {"alpha": options.alpha, "beta": options.beta, "delta_0": None if np.ptp(host) else 0.0}
    guess = {"alpha": salt2.TYPICAL_ALPHA, "beta": salt2.TYPICAL_BETA, "delta_0": 0.0}
    free = [name for name, value in fixed.items() if value is None]
    likely = p_ia >= np.median(p_ia)
    if free and likely.sum() < FEWEST:
        raise InputError(
            f"{likely.sum()} likely Ia are too few to fit {', '.join(free)}. Set the options alpha "
            "and beta, and leave out the host masses."
        )
    reference = table.grid().moduli(FIDUCIAL)
    trend = np.vander(np.log1p(table["z"]), 3)

    def distances(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
        used = {name: value or 0.0 for name, value in fixed.items()}
        used |= dict(zip(free, vector[3:], strict=True))
        mu = table["mb"] + used["alpha"] * table["x1"] - used["beta"] * table["c"]
        mu = mu + used["delta_0"] * host - TYPICAL_MAGNITUDE
        return mu, salt2.distance_variance(six, used["alpha"], used["beta"]), used

    def pulls(vector: np.ndarray) -> np.ndarray:
        mu, variance, _ = distances(vector)
        total = variance + external + TYPICAL_DISPERSION**2
        return ((mu - reference - trend @ vector[:3]) / np.sqrt(total))[likely]

    start = np.array([0, 0, 0, *(guess[name] for name in free)], dtype=float)
    start[2] = np.median((distances(start)[0] - reference)[likely])
    return distances(optimize.least_squares(pulls, start, loss="cauchy", f_scale=2.5).x)
