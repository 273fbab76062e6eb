"""The error budget: each group of systematics' share of a parameter's variance.

A systematic has a unit Gaussian prior, so its posterior covariance with a parameter is how far
one sigma of it moves that parameter. The squares of those moves add up, and what they leave of
the variance is statistical. Out of that comes what knowing some fitted parameters would save.
"""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

STATISTICAL, VELOCITIES = "Statistical", "Velocities"
MODEL_ERROR, MODEL = "model_error", "Model"  # a parameter of unit prior, and its row
FLOW = "flow_mode"  # more such, which belong with any other errors of velocities
BATCHES = 20
# Rows for parameters that the data must fix, with patterns of their names.
FITTED = {
    "Selection": ("mag_limit", "mag_limit_width"),
    "Dust and colour laws": ("beta_B", "beta_R*", "sigma_beta_R", "dust_*", "offset_dustiness"),
    "Contaminants": ("contaminant_*", "A"),
    "Host redshifts": ("redshift_shape", "f_wrong_host", "host_prior_power", "z_host_offset"),
}


def groups(names: Sequence[str], patterns: Mapping[str, Sequence[str]]) -> list[str]:
    """For each systematic, the first group with a pattern that fits, or its name up to a colon."""

    def group(name: str) -> str:
        fitting = (key for key, own in patterns.items() if any(fnmatchcase(name, p) for p in own))
        found = next(fitting, name.partition(":")[0].strip() or name)
        return f"{found} (systematic)" if found == STATISTICAL else found

    return [group(name) for name in names]


def with_fitted(
    draws: Mapping[str, np.ndarray], systematics: np.ndarray, group_of: Sequence[str]
) -> tuple[np.ndarray, list[str]]:
    """With further columns, which `from_draws` can take as systematics, for the rows of `FITTED`.

    They are each row's parameters, less what the columns before them predict, at unit variance.
    """
    found, labels = systematics, list(group_of)
    if FLOW in draws:
        found, labels = (
            np.hstack([found, draws[FLOW]]),
            labels + [VELOCITIES] * draws[FLOW].shape[1],
        )
    found = found - found.mean(axis=0)
    for label, patterns in FITTED.items():
        own = [v for name, v in draws.items() if any(fnmatchcase(name, p) for p in patterns)]
        values = np.column_stack([np.zeros((len(found), 0)), *own])
        values = values[:, np.ptp(values, axis=0) > 0]
        if not values.size:
            continue
        values = (values - values.mean(axis=0)) / values.std(axis=0)
        values -= found @ np.linalg.lstsq(found, values)[0]
        axes, sizes, _ = np.linalg.svd(values, full_matrices=False)
        new = axes[:, sizes > 1e-6 * np.sqrt(len(found))] * np.sqrt(len(found))
        found, labels = np.hstack([found, new]), labels + [label] * new.shape[1]
    return found, labels


def from_draws(
    parameters: Mapping[str, np.ndarray], systematics: np.ndarray, group_of: Sequence[str]
) -> pd.DataFrame:
    """The budget from draws, with the chains end to end on the first axis."""
    labels, member = _membership(group_of)
    centred, parts = systematics - systematics.mean(axis=0), []
    for name, values in parameters.items():
        scaled = (values - values.mean()) / values.std()
        batches = np.array_split(np.arange(len(scaled)), BATCHES)
        moves = np.array([scaled[rows] @ centred[rows] / len(rows) for rows in batches])
        squares = np.array([np.mean(scaled[rows] ** 2) for rows in batches])
        jackknife = [
            _shares(np.delete(moves, i, 0), np.delete(squares, i), member) for i in range(BATCHES)
        ]
        errors = np.std(jackknife, axis=0) * np.sqrt(BATCHES - 1)
        parts.append(_rows(name, values.std(), labels, _shares(moves, squares, member), errors))
    return pd.concat(parts, ignore_index=True)


def _membership(group_of: Sequence[str]) -> tuple[list[str], np.ndarray]:
    index, labels = pd.factorize(np.array(group_of))
    return [STATISTICAL, *map(str, labels)], np.eye(len(labels))[index]


def _shares(moves: np.ndarray, squares: np.ndarray, member: np.ndarray) -> np.ndarray:
    # Only products of different batches: the square of a noisy move is too large, and hundreds
    # of systematics would add that excess up to the whole variance.
    products = (moves.sum(axis=0) ** 2 - np.sum(moves**2, axis=0)) / (len(moves) * (len(moves) - 1))
    shares = products @ member / squares.mean()
    return np.append(1 - shares.sum(), shares)


def _rows(
    parameter: str, sd: float, labels: list[str], shares: np.ndarray, errors: np.ndarray
) -> pd.DataFrame:
    columns = {"share": shares, "share_err": errors, "sd": sd * np.sqrt(np.maximum(shares, 0))}
    return pd.DataFrame({"parameter": parameter, "group": labels, **columns})
