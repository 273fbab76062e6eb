"""What each supernova's true value of a column is expected to be, if it is noisy or unknown.

A slope against noisy values comes out too shallow. One against the expected true values does not,
provided that they are expected from all else that the magnitude is fitted to. That is regression
calibration (Carroll et al. 2006, Measurement Error in Nonlinear Models, Ch. 4).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import ndtr

from candlewick.data import columns
from candlewick.data.formats import values
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.models.common.options import Covariate

MEASURED = ("mb", "x1", "c")
# A column's population changes linearly with these, and with sample and the other covariates.
PREDICTORS = ("x1", "c", "p_high_mass", "host_logmass")
KNOTS = (0.02, 0.5, 0.98)  # quantiles of redshift, between which it is linear in that too
SLOPE_SD = 0.5  # the prior of each such change, in standard deviations of both
# Relative errors of the correction for noise, at which it is doubted and refused.
DOUBTED, REFUSED = 0.15, 0.5


@dataclass(frozen=True)
class Expected:
    """Of each true value less their average, or else of whether it is above the step."""

    mean: np.ndarray
    variance: np.ndarray
    unit: float  # a typical change of it
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Measured:
    column: str
    value: np.ndarray  # NaN where it is unknown
    error: np.ndarray
    remarks: tuple[str, ...]


def expected(table: Table, given: Mapping[str, Covariate]) -> dict[str, Expected]:
    measured = {name: _measured(table, name, one) for name, one in given.items()}
    others = {name: table[name] for name in PREDICTORS if name in table.rows}
    others |= {one.column: one.value for one in measured.values()}
    return {
        name: _expected(name, one, given[name].step, _predictors(table, one, others), table["z"])
        for name, one in measured.items()
    }


def _column(table: Table, name: str) -> str:
    """That of the rows which goes by this name, here or in the file; or ""."""
    known = {k: ours for k, ours in table.renamed.items() if ours in table.rows}
    known |= {str(one): str(one) for one in table.rows}
    found = name if name in known else columns.find(list(known), [name], {}, name)[0].get(name)
    return known[found] if found else ""


def _numbers(table: Table, name: str, key: str) -> pd.Series:
    if not (column := _column(table, name)):
        numeric = table.rows.select_dtypes("number").dropna(axis=1, how="all")
        raise InputError(f"{key}: there is no column {name}. Use {some(numeric, 100)}.")
    cells = table.rows[column].set_axis(pd.Index(table["name"], name="supernova"))
    return values.parse(cells.astype(object).fillna("").map(str), columns.key(column), key)


def _measured(table: Table, name: str, given: Covariate) -> Measured:
    value = _numbers(table, name, key := f"options.covariates.{name}")
    column, known, error = str(value.name), value.notna(), pd.Series(0.0, value.index)
    if column in MEASURED:
        raise InputError(f"{key}: the model fits {column} itself. Name another column.")
    if value.nunique() < 2:
        raise InputError(f"{key}: the supernovae do not differ in it. Name another column.")
    if given.step is not None and not value.min() <= given.step < value.max():
        raise InputError(f"{key}: give a step between {value.min():g} and {value.max():g}.")

    remarks = [f"the covariate {name} is taken to have no error"]
    if errors := _column(table, f"{column}_err") if given.error is True else given.error:
        error = _numbers(table, errors, key)
        values.refuse(known & (error < 0), error, key, "an error cannot be negative")
        remarks = [f"the covariate {name} has the errors {errors}"]
        if lacking := int((known & error.isna()).sum()):
            typical = np.nan_to_num(error[known].dropna().median())
            remarks[0] += f", which are taken as {typical:.3g} in {count(lacking, 'row')} with none"
            error = error.fillna(typical)
    return Measured(column, value.to_numpy(), error.to_numpy(), tuple(remarks))


def _predictors(table: Table, own: Measured, others: Mapping[str, np.ndarray]) -> np.ndarray:
    """A column for each. None is extrapolated beyond the supernovae that have the covariate."""
    known, z = np.isfinite(own.value), table["z"]
    copies = (own.column, "p_high_mass" if own.column == "host_logmass" else "")
    found = pd.DataFrame({k: one for k, one in others.items() if k not in copies}, range(len(z)))
    seen = found[known].loc[:, found[known].nunique() > 1]
    found = found[seen.columns].clip(seen.min(), seen.max(), axis=1)
    parts = [((found - seen.mean()) / seen.std()).fillna(0.0).to_numpy()]
    if own.column != "z":
        knots = np.unique(np.quantile(z[known], KNOTS))
        parts += [2 * np.interp(z, knots, unit) for unit in np.eye(len(knots))]
    if "sample" in table.rows:
        parts.append(pd.get_dummies(table["sample"]).to_numpy(float))
    whole = np.column_stack([np.zeros(len(z)), *parts])
    return np.asarray(whole - whole[known].mean(axis=0))


def _population(
    value: np.ndarray, error: np.ndarray, predictors: np.ndarray
) -> tuple[np.ndarray, float]:
    """The mean of true values for each row, and their variance about it."""
    known = np.isfinite(value)
    centre, unit = value[known].mean(), value[known].std()
    y, noise = (value[known] - centre) / unit, (error[known] / unit) ** 2
    design = np.column_stack([np.ones(len(value)), SLOPE_SD * predictors])
    own = design[known]

    def fitted(log_variance: float) -> tuple[float, np.ndarray]:
        """Minus twice the log likelihood with the slopes integrated out, and their means."""
        weight = 1 / (np.exp(log_variance) + noise)
        precision = own.T @ (own * weight[:, None]) + np.eye(own.shape[1])
        slopes = np.linalg.solve(precision, own.T @ (weight * y))
        volume = np.linalg.slogdet(precision)[1] - np.log(weight).sum()
        return volume + (weight * y) @ (y - own @ slopes), slopes

    best = optimize.minimize_scalar(lambda one: fitted(one)[0], bounds=(-14, 1)).x
    return centre + unit * design @ fitted(best)[1], float(unit**2 * np.exp(best))


def _expected(
    name: str, own: Measured, step: float | None, predictors: np.ndarray, z: np.ndarray
) -> Expected:
    known, (centre, spread) = np.isfinite(own.value), _population(own.value, own.error, predictors)
    kept = np.where(known, spread / (spread + own.error**2), 0.0)
    mean, variance = centre + kept * np.nan_to_num(own.value - centre), spread * (1 - kept)
    remarks = (*own.remarks, *_on_noise(name, kept[known]), *_on_gaps(name, known, z))
    if step is None:
        return Expected(mean - mean.mean(), variance, float(mean[known].std()), remarks)
    above = own.value > step
    chance = np.where(variance > 0, ndtr((mean - step) / np.sqrt(variance + 1e-300)), above)
    # The share above the step is counted, because a skewed column has no Gaussian's tails.
    share = _population(np.where(known, chance, np.nan), np.zeros(len(z)), predictors)[0]
    chance = np.where(known, chance, share.clip(0, 1))
    return Expected(chance, chance * (1 - chance), 1.0, remarks)


def _on_noise(name: str, kept: np.ndarray) -> list[str]:
    """`kept` is the share of each measured value's variance that is real."""
    doubt = np.sqrt(2 / np.sum(kept**2)) * (1 - np.average(kept, weights=kept))
    if doubt > REFUSED:
        raise InputError(
            f"options.covariates.{name}: its errors explain all of its scatter among similar "
            "supernovae, so no true difference is left to fit. Check the errors, or set "
            "`error: false` to fit the measured values."
        )
    warning = (
        f"WARNING: the errors of {name} are so large that its gamma has a further error of "
        f"{doubt:.0%} of its value, from the correction for them"
    )
    return [warning] if doubt > DOUBTED else []


def _on_gaps(name: str, known: np.ndarray, z: np.ndarray) -> list[str]:
    if known.all():
        return []
    low, high = z[known].min(), z[known].max()
    remark = (
        f"the covariate {name} is unknown in {count(int(np.sum(~known)), 'row')}, which are kept "
        "with the value that is expected of similar supernovae"
    )
    if np.mean((z < low) | (z > high)) > KNOTS[0]:
        remark += f"; it is taken not to evolve outside {low:.3g} < z < {high:.3g}"
    return [remark]
