"""The 3x3 covariances of SALT2 fits, held as six columns: mm, xx, cc, mx, mc, xc."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from candlewick.data.columns import COVARIANCES

ERRORS = ("mb_err", "x1_err", "c_err")
REPAIRED_EIGENVALUE = 0.01
TYPICAL_ALPHA, TYPICAL_BETA = 0.14, 3.0


def covariance(rows: pd.DataFrame) -> np.ndarray:
    return np.hstack([rows[list(ERRORS)].to_numpy() ** 2, rows[list(COVARIANCES)].to_numpy()])


def distance_variance(six: np.ndarray, alpha: ArrayLike, beta: ArrayLike) -> np.ndarray:
    """The variance of mB + alpha x1 - beta c."""
    a, b = np.asarray(alpha), np.asarray(beta)
    mm, xx, cc, mx, mc, xc = six.T
    return mm + a**2 * xx + b**2 * cc + 2 * (a * mx - b * mc - a * b * xc)


def repair(rows: pd.DataFrame) -> pd.DataFrame:
    """Shrink the correlations of matrices that are not positive definite, and flag those rows.

    The errors stay as they are; all three correlations shrink by one factor.
    """
    first, second = np.triu_indices(3, k=1)
    errors, off_diagonal = rows[list(ERRORS)].to_numpy(), rows[list(COVARIANCES)].to_numpy()
    correlation = np.tile(np.eye(3), (len(rows), 1, 1))
    correlation[:, second, first] = off_diagonal / (errors[:, first] * errors[:, second])
    smallest = np.linalg.eigvalsh(correlation, UPLO="L")[:, 0]
    bad = smallest < 1e-10
    factor = np.ones(len(rows))
    factor[bad] = (1 - REPAIRED_EIGENVALUE) / (1 - smallest[bad])
    return rows.assign(**{k: rows[k] * factor for k in COVARIANCES}, covariance_repaired=bad)
