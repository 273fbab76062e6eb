"""What each supernova's true value of a column is expected to be, if it is noisy or unknown.

A slope against noisy values comes out too shallow. One against the expected true values does not,
provided that they are expected from all else that the magnitude is fitted to. Statisticians call
that regression calibration.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import ndtr

from candlewick.data import columns, salt2
from candlewick.data.formats import values
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.models.common.options import Covariate

MEASURED = ("mb", "x1", "c")
# A column's population changes linearly with these, and with sample and the other covariates.
PREDICTORS = ("x1", "c", "p_high_mass", "host_logmass")
# Models let stretch and colour depend on these themselves, so no noise leaks through them.
MODELLED = ("z", "z_hel", "p_high_mass", "host_logmass")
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
    leak: np.ndarray  # in magnitudes: see `_leak`
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Measured:
    name: str  # as the user gave it
    column: str
    step: float | None
    value: np.ndarray  # NaN where it is unknown
    error: np.ndarray
    remarks: tuple[str, ...]


def expected(table: Table, given: Mapping[str, Covariate]) -> dict[str, Expected]:
    measured = [_measured(table, name, one) for name, one in given.items()]
    others = _standardising(table) | {one.column: one.value for one in measured}
    return {one.name: _expected(table, one, others) for one in measured}


def _standardising(table: Table) -> dict[str, np.ndarray]:
    return {name: table[name] for name in PREDICTORS if name in table.rows}


def column_of(table: Table, name: str) -> str:
    """That of the rows which goes by this name, here or in the file; or ""."""
    known = {k: ours for k, ours in table.renamed.items() if ours in table.rows}
    known |= {str(one): str(one) for one in table.rows}
    found = name if name in known else columns.find(list(known), [name], {}, name)[0].get(name)
    return known[found] if found else ""


def _numbers(table: Table, name: str, key: str) -> pd.Series:
    if not (column := column_of(table, name)):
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
    if errors := column_of(table, f"{column}_err") if given.error is True else given.error:
        error = _numbers(table, errors, key)
        values.refuse(known & (error < 0), error, key, "an error cannot be negative")
        remarks = [f"the covariate {name} has the errors {errors}"]
        if lacking := int((known & error.isna()).sum()):
            typical = np.nan_to_num(error[known].dropna().median())
            remarks[0] += f", which are taken as {typical:.3g} in {count(lacking, 'row')} with none"
            error = error.fillna(typical)
    return Measured(name, column, given.step, value.to_numpy(), error.to_numpy(), tuple(remarks))


@dataclass(frozen=True)
class Population:
    """The true values of a column: Gaussian about a linear function of what else is known."""

    mean: np.ndarray  # for each row
    variance: float
    slopes: dict[str, float]  # with each of the other columns

    @classmethod
    def of(cls, table: Table, own: Measured, others: Mapping[str, np.ndarray]) -> "Population":
        known, (units, predictors) = np.isfinite(own.value), _predictors(table, own, others)
        centre, unit = own.value[known].mean(), own.value[known].std()
        y, noise = (own.value[known] - centre) / unit, (own.error[known] / unit) ** 2
        design = np.column_stack([SLOPE_SD * predictors, np.ones(len(table))])
        seen = design[known]

        def fitted(log_variance: float) -> tuple[float, np.ndarray]:
            """Minus twice the log likelihood with the slopes integrated out, and their means."""
            weight = 1 / (np.exp(log_variance) + noise)
            precision = seen.T @ (seen * weight[:, None]) + np.eye(seen.shape[1])
            slopes = np.linalg.solve(precision, seen.T @ (weight * y))
            volume = np.linalg.slogdet(precision)[1] - np.log(weight).sum()
            return volume + (weight * y) @ (y - seen @ slopes), slopes

        best = optimize.minimize_scalar(lambda one: fitted(one)[0], bounds=(-14, 1)).x
        slopes = unit * fitted(best)[1]
        named = SLOPE_SD * slopes[: len(units)] / units
        return cls(centre + design @ slopes, unit**2 * np.exp(best), dict(named))


def _predictors(
    table: Table, own: Measured, others: Mapping[str, np.ndarray]
) -> tuple[pd.Series, np.ndarray]:
    """The units of the first few, and a column for each. None is extrapolated."""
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
    whole = np.column_stack(parts)
    return seen.std(), whole - whole[known].mean(axis=0)


def _expected(table: Table, own: Measured, others: Mapping[str, np.ndarray]) -> Expected:
    known, population = np.isfinite(own.value), Population.of(table, own, others)
    kept = np.where(known, population.variance / (population.variance + own.error**2), 0.0)
    mean = population.mean + kept * np.nan_to_num(own.value - population.mean)
    variance, unit = population.variance * (1 - kept), float(mean[known].std())
    remarks = (*own.remarks, *_on_noise(own.name, kept[known]))
    remarks += _on_gaps(own.name, known, table["z"])
    leak = _leak(table, own, population)
    if own.step is None:
        return Expected(mean - mean.mean(), variance, unit, leak, remarks)
    above = own.value > own.step
    chance = np.where(variance > 0, ndtr((mean - own.step) / np.sqrt(variance + 1e-300)), above)
    # The share above the step is counted, because a skewed column has no Gaussian's tails.
    counted = replace(own, value=np.where(known, chance, np.nan), error=np.zeros(len(table)))
    chance = np.where(known, chance, Population.of(table, counted, others).mean.clip(0, 1))
    return Expected(chance, chance * (1 - chance), 1.0, leak, remarks)


def shared_noise(table: Table, alpha: float, beta: float) -> dict[str, np.ndarray]:
    """The covariance of the noise of x1, and of c, with that of mB + alpha x1 - beta c."""
    _, xx, cc, mx, mc, xc = salt2.covariance(table.rows).T
    return {"x1": mx + alpha * xx - beta * xc, "c": mc + alpha * xc - beta * cc}


def _leak(table: Table, own: Measured, population: Population) -> np.ndarray:
    """The part of each magnitude's noise that would pass for an effect of the covariate.

    Of two supernovae with the same measured stretch, the one in the older host has the lower true
    stretch. So it is fainter, even if age has no effect of its own.
    """
    if "mb" not in table.rows or own.column in MODELLED:
        return np.zeros(len(table))
    noise = shared_noise(table, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
    shared = sum(population.slopes.get(name, 0.0) * one for name, one in noise.items())
    surprise = own.value - Population.of(table, own, _standardising(table)).mean
    return np.nan_to_num(-shared * surprise / (population.variance + own.error**2))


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


def _on_gaps(name: str, known: np.ndarray, z: np.ndarray) -> tuple[str, ...]:
    if known.all():
        return ()
    low, high = z[known].min(), z[known].max()
    remark = (
        f"the covariate {name} is unknown in {count(int(np.sum(~known)), 'row')}, which are kept "
        "with the value that is expected of similar supernovae"
    )
    if np.mean((z < low) | (z > high)) > KNOTS[0]:
        remark += f"; it is taken not to evolve outside {low:.3g} < z < {high:.3g}"
    return (remark,)
