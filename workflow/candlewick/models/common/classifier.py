"""A classifier's probabilities: a model weighs its table by them, or else refuses likely non-Ia."""

from typing import TypeVar

import numpy as np
import pandas as pd

from candlewick.core.options import Options
from candlewick.data import surveys
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some

OptionsT = TypeVar("OptionsT", bound=Options)
NEIGHBOURS = 21  # likely Ia, in order of redshift, whose errors are the usual ones there


def probabilities(table: Table) -> np.ndarray:
    """Each object's prior probability of being a Ia."""
    if "p_ia" not in table.rows:
        raise InputError(
            "options.contaminants needs a p_ia column. Name your classifier's under the "
            "dataset's `columns`, or turn that option off."
        )
    return surveys.prior_ia(table.rows)


def is_mixed(table: Table) -> bool:
    """Whether a classifier is unsure of any row."""
    return "p_ia" in table.rows and bool((probabilities(table) < 1).any())


def settled(table: Table, options: OptionsT) -> OptionsT:
    """The options, with `contaminants` decided by the table if the user has not decided it."""
    if getattr(options, "contaminants", False) is not None:
        return options
    return options.model_copy(update={"contaminants": is_mixed(table)})


def remarks(table: Table, contaminants: bool | None) -> list[str]:
    if not is_mixed(table):
        return []
    if contaminants is False:
        return ["p_ia is not used, because contaminants is false"]
    others = (1 - probabilities(table)).sum()
    return [f"each row is weighed by its p_ia, by which about {others:.0f} are not Ia"]


def errors_hold_weights(table: Table) -> bool:
    """Whether the likely non-Ia already count for little, as in the distances that BBC writes.

    A weight below a half multiplies a variance by more than two.
    """
    is_other = probabilities(table) < 0.5
    if "mu" not in table.rows or is_other.all() or not is_other.any():
        return False
    variance = table["mu_err"] ** 2 if table.covariance is None else np.diag(table.covariance)
    usual = pd.Series(variance[~is_other], table["z"][~is_other]).sort_index()
    usual = usual.rolling(NEIGHBOURS, center=True, min_periods=1).median()
    ratio = variance[is_other] / np.interp(table["z"][is_other], usual.index, usual)
    return bool(np.median(ratio) > 2)


def for_pure_sample(table: Table, contaminants: bool | None, model: str) -> list[str]:
    """Remarks for a model that takes every row for a Ia, if it may fit this table."""
    if contaminants is False or not is_mixed(table):
        return remarks(table, contaminants)
    if not (is_other := probabilities(table) < 0.5).any():
        return [f"{model} does not use p_ia, which is 0.5 or more in every row"]
    if errors_hold_weights(table):
        return ["the errors of the likely non-Ia are inflated already, so p_ia is not used"]
    raise InputError(
        f"{model} fits every row as a Ia, but p_ia is below 0.5 in {count(is_other.sum(), 'row')} "
        f"({some(table['name'][is_other])}). Use the model "
        f"{'beams' if 'mu' in table.rows else 'unity_dust'}, cut on p_ia, or set contaminants to "
        "false to ignore that column."
    )
