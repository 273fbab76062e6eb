"""The ranges of x1 and c that the analysis's cuts allow."""

import numpy as np

from candlewick.data.catalogues.table import Table
from candlewick.models.unity_dust.options import UnityDust

OPEN = 50.0  # stands for an end that is not cut


def windows(table: Table, options: UnityDust) -> np.ndarray:
    """Rows for x1 and c, each with its lower and upper end."""
    ranges = np.array([[-OPEN, OPEN], [-OPEN, OPEN]])
    cuts = table.origin.get("cuts", {}) if options.normalise_cuts else {}
    for row, column in enumerate(("x1", "c")):
        for end, key in enumerate(("min", "max")):
            if (value := cuts.get(column, {}).get(key)) is not None:
                ranges[row, end] = np.clip(value, -OPEN, OPEN)
    return ranges


def are_cut(ranges: np.ndarray) -> bool:
    return bool((np.abs(ranges) < OPEN).any())
