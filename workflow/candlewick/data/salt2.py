"""SALT2 fits: their 3x3 covariances, the merging of repeats, and the host-mass step.

A covariance is held as six columns: mm, xx, cc, mx, mc, xc.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import ndtr

from candlewick.data.columns import COVARIANCES, DUST_RESPONSES, SHIFTS, is_ours

ERRORS = ("mb_err", "x1_err", "c_err")
REPAIRED_EIGENVALUE = 0.01
TYPICAL_ALPHA, TYPICAL_BETA = 0.14, 3.0
SAME_REDSHIFT = 0.001  # surveys reuse names, so a name alone does not identify a supernova
SAME_DATE = 20.0  # days
# Two fits agree within so many sigma, plus what differences of calibration and coverage can add.
SIGMAS, LEEWAY = 5.0, {"mb": 0.3, "x1": 1.0, "c": 0.15}
HIGH_MASS = 10.0  # log10 of solar masses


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


def namesakes(rows: pd.DataFrame) -> np.ndarray:
    """A number that rows share if they have one name and one redshift."""
    ordered = rows.sort_values(["name", "z"])
    is_new = (ordered["name"] != ordered["name"].shift()) | (ordered["z"].diff() > SAME_REDSHIFT)
    return pd.factorize(is_new.cumsum().loc[rows.index])[0]


def identify(rows: pd.DataFrame, dates: pd.Series | None = None) -> np.ndarray:
    """A number for each row's supernova, counted in order of first appearance.

    A row joins its namesakes only if its fit and its date of maximum agree with each of theirs.
    """
    group, first = namesakes(rows), np.arange(len(rows))
    fits, errors = rows[list(LEEWAY)].to_numpy(), rows[list(ERRORS)].to_numpy()
    days = np.zeros(len(rows)) if dates is None else dates.loc[rows.index].to_numpy()
    leeway = np.array(list(LEEWAY.values()))

    def agrees(row: int, others: list[int]) -> bool:
        allowed = SIGMAS * np.hypot(errors[others], errors[row]) + leeway
        is_apart = np.abs(days[others] - days[row]) > SAME_DATE  # false if a date is unknown
        return bool((np.abs(fits[others] - fits[row]) <= allowed).all() and not is_apart.any())

    supernovae: dict[int, list[list[int]]] = {}
    for row in np.flatnonzero(np.bincount(group)[group] > 1).tolist():
        known = supernovae.setdefault(group[row], [])
        if same := next((members for members in known if agrees(row, members)), None):
            first[row] = same[0]
            same.append(row)
        else:
            known.append([row])
    return pd.factorize(first)[0]


def merge(rows: pd.DataFrame, supernova: np.ndarray) -> tuple[pd.DataFrame, sparse.csr_array]:
    """One row a supernova, and the matrix of weights that made it.

    mB, x1 and c share one weight, the inverse variance of the distance: unlike full matrix
    weights, it cannot extrapolate along a nearly singular direction. The other columns are
    those of the row with the greatest weight, or for a number that it lacks, of the next.
    """
    six = covariance(rows)
    weight = 1 / distance_variance(six, TYPICAL_ALPHA, TYPICAL_BETA)
    weight /= np.bincount(supernova, weight)[supernova]
    average = sparse.csr_array((weight, (supernova, np.arange(len(rows)))))
    merged = rows.iloc[pd.Series(weight).groupby(supernova).idxmax()].copy()
    others = [name for name in rows.select_dtypes("float") if not is_ours(name)]
    order = np.argsort(-weight, kind="stable")
    merged[others] = rows[others].iloc[order].groupby(supernova[order]).first().to_numpy()
    averaged = ["mb", "x1", "c", *rows.columns.intersection([*SHIFTS, *DUST_RESPONSES])]
    merged[averaged] = average @ rows[averaged].to_numpy()
    combined = average.power(2) @ six
    merged[list(ERRORS)] = np.sqrt(combined[:, :3])
    merged[list(COVARIANCES)] = combined[:, 3:]
    merged["covariance_repaired"] = np.bincount(supernova, rows["covariance_repaired"]) > 0
    merged["n_observations"] = np.bincount(supernova)
    return merged, average


def p_high_mass(rows: pd.DataFrame) -> pd.Series:
    """As the rows give it, or else from the host's mass. NaN if neither is known."""
    host = rows.reindex(columns=["p_high_mass", "host_logmass", "host_logmass_err"])
    error = np.maximum(host["host_logmass_err"].fillna(0.0), 1e-9)
    return host["p_high_mass"].fillna(ndtr((host["host_logmass"] - HIGH_MASS) / error))


def host_fading(z: np.ndarray) -> np.ndarray:
    """The part of `host_step` that falls from 1 at z = 0 to 0 at high redshift."""
    return 1.9 / (0.9 + 10 ** (0.95 * z))


def host_step(z: np.ndarray, delta_0: ArrayLike, delta_ratio: ArrayLike) -> np.ndarray:
    """Eq. 5 of Rubin et al. (2015), where `delta_ratio` is delta(infinity) / delta(0)."""
    ratio = np.asarray(delta_ratio)
    return np.asarray(delta_0) * ((1 - ratio) * host_fading(z) + ratio)
