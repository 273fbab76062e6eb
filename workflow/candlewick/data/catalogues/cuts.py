"""Cuts on the columns of a table."""

from collections.abc import Mapping

import pandas as pd

from candlewick.data.options import Range
from candlewick.errors import InputError

REDSHIFTS = ("z", "z_hel")  # cuts on these spare calibrators


def failures(rows: pd.DataFrame, cuts: Mapping[str, Range], path: object) -> pd.Series:
    """For each row the first cut that it fails, or "". An unknown value fails."""
    reasons = pd.Series("", index=rows.index, dtype=object)
    numeric = list(rows.select_dtypes("number"))
    for column, limits in cuts.items():
        if column not in numeric:
            raise InputError(
                f"{path}: cuts.{column}: no such column. Use {', '.join(numeric)}, or the "
                "name of another in the file."
            )
        applies = ~rows["calibrator"] if column in REDSHIFTS and "calibrator" in rows else True
        if limits.min is not None:
            fails = applies & ~(rows[column] > limits.min)
            reasons[(reasons == "") & fails] = f"{column} > {limits.min:g}"
        if limits.max is not None:
            fails = applies & ~(rows[column] < limits.max)
            reasons[(reasons == "") & fails] = f"{column} < {limits.max:g}"
    if (reasons != "").all():
        raise InputError(f"{path}: none of its {len(rows)} rows passes the cuts. Loosen `cuts`.")
    return reasons


def record(cuts: Mapping[str, Range]) -> dict[str, dict[str, float | None]]:
    """The cuts as a table's `origin` keeps them, for a model that allows for them."""
    return {column: {"min": limits.min, "max": limits.max} for column, limits in cuts.items()}
