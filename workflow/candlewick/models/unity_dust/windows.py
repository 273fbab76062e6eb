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


def remarks(table: Table, options: UnityDust) -> list[str]:
    """Which cuts the likelihood allows for, and any on the measurements that it does not."""
    cut = zip(("x1", "c"), windows(table, options), strict=True)
    allowed = [name for name, ends in cut if are_cut(ends)]
    found = [f"the likelihood allows for the cuts in {' and '.join(allowed)}"] * bool(allowed)
    if "mb" in table.origin.get("cuts", {}):
        found.append("the likelihood does not allow for the cut in mb; give it as a fixed limit")
    return found
