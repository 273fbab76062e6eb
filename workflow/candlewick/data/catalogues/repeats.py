"""Merging the light-curve fits that several surveys made of one supernova."""

import numpy as np
import pandas as pd
from scipy import sparse

from candlewick.data.catalogues import salt2
from candlewick.data.columns import COVARIANCES

SAME_REDSHIFT = 0.001  # surveys reuse names, so a name alone does not identify a supernova


def identify(rows: pd.DataFrame) -> np.ndarray:
    """A number for each row's supernova, counted in order of first appearance."""
    ordered = rows.sort_values(["name", "z"])
    is_new = (ordered["name"] != ordered["name"].shift()) | (ordered["z"].diff() > SAME_REDSHIFT)
    return pd.factorize(is_new.cumsum().loc[rows.index])[0]


def merge(rows: pd.DataFrame, supernova: np.ndarray) -> tuple[pd.DataFrame, sparse.csr_array]:
    """One row a supernova, and the matrix of weights that made it.

    mB, x1 and c share one weight, the inverse variance of the distance: unlike full matrix
    weights, it cannot extrapolate along a nearly singular direction. The other columns are
    those of the row with the greatest weight.
    """
    six = salt2.covariance(rows)
    weight = 1 / salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
    weight /= np.bincount(supernova, weight)[supernova]
    average = sparse.csr_array((weight, (supernova, np.arange(len(rows)))))
    merged = rows.iloc[pd.Series(weight).groupby(supernova).idxmax()].copy()
    merged[["mb", "x1", "c"]] = average @ rows[["mb", "x1", "c"]].to_numpy()
    combined = average.power(2) @ six
    merged[list(salt2.ERRORS)] = np.sqrt(combined[:, :3])
    merged[list(COVARIANCES)] = combined[:, 3:]
    merged["covariance_repaired"] = np.bincount(supernova, rows["covariance_repaired"]) > 0
    merged["n_observations"] = np.bincount(supernova)
    return merged, average
