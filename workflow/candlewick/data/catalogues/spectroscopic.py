"""What the column `spectroscopic` and a missing probability mean, for every model."""

import numpy as np
import pandas as pd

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
