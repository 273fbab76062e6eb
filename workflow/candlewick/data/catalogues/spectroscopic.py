"""What the column `spectroscopic` and a missing probability mean, for every model."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from candlewick.data.catalogues.doubts import Doubt
from candlewick.errors import count, some

# SNANA's TYPE uses the same code. Its others stand for no spectrum, a doubtful Ia or another type.
CONFIRMED_IA = 1


def confirmed_ia(rows: pd.DataFrame) -> np.ndarray:
    """Which rows a spectrum shows to be Type Ia."""
    if "spectroscopic" not in rows:
        return np.zeros(len(rows), dtype=bool)
    return (rows["spectroscopic"] == CONFIRMED_IA).to_numpy()


def prior_ia(rows: pd.DataFrame, column: str = "p_ia") -> np.ndarray:
    """Each row's probability of being a Ia: the classifier's, or 1 for a confirmed Ia.

    A row with no probability counts as confirmed, because releases classify only the others.
    """
    return np.where(confirmed_ia(rows), 1.0, rows[column].fillna(1.0))


def recode(rows: pd.DataFrame, ia_types: Sequence[int], remarks: list[str]) -> pd.DataFrame:
    """Give the code of a confirmed Ia to the rows that have one of `ia_types`, and to no others."""
    if "spectroscopic" not in rows:
        return rows
    codes = rows["spectroscopic"]
    confirmed = codes.isin(ia_types)
    if others := sorted(set(codes[~confirmed].dropna()) - {0}):
        remarks.append(
            f"spectroscopic marks {count(confirmed.sum(), 'row')} as confirmed Ia, but not those "
            f"of type {some((f'{code:g}' for code in others), 20)}; set ia_types to change that"
        )
    return rows.assign(
        spectroscopic=codes.mask(codes == CONFIRMED_IA, 0).mask(confirmed, CONFIRMED_IA)
    )


def unclassified(rows: pd.DataFrame) -> Iterator[Doubt]:
    """Of rows that `recode` has seen."""
    if {"spectroscopic", "p_ia"} <= set(rows):
        bare = rows["spectroscopic"].notna() & ~confirmed_ia(rows) & rows["p_ia"].isna()
        if bare.any():
            yield Doubt(
                "types",
                f"{some(rows['name'][bare])} would count as certain Ia for want of a p_ia, though "
                "spectroscopic does not confirm that; fill in p_ia, or add the type to ia_types",
            )
