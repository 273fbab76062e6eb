"""The ranges of x1 and c to which the catalogue is cut, by the analysis or before it."""

import numpy as np

from candlewick.data.options import Range
from candlewick.data.table import Table

OPEN = 50.0  # stands for an end that is not cut
EDGE = 10  # values, whose spread shows how sharply a catalogue ends
SHARP = 3  # times that spread, by which it must fall short of a stated cut to have had another
COLUMNS = ("x1", "c")


def windows(table: Table, is_wanted: bool) -> np.ndarray:
    """Rows for x1 and c, each with its lower and upper end."""
    if not is_wanted:
        return np.array([[-OPEN, OPEN], [-OPEN, OPEN]])
    ranges = []
    for column in COLUMNS:
        low, high = _stated(table, column)
        ranges.append([-_upper_end(-table[column], -low), _upper_end(table[column], high)])
    return np.array(ranges)


def _stated(table: Table, column: str) -> np.ndarray:
    cut = table.cuts.get(column, Range())
    low, high = cut.min, cut.max
    return np.clip([-OPEN if low is None else low, OPEN if high is None else high], -OPEN, OPEN)


def _upper_end(values: np.ndarray, stated: float) -> float:
    """The stated cut, or where the values end if that is well short of it.

    Given the extreme values, the others follow the population cut to that range, whether or not
    anybody made a cut. So this is right for any catalogue. The last gap is added once more, since
    a cut lies about that far beyond the last value (Robson and Whitlock 1964).
    """
    last = np.unique(values)[-EDGE:]
    if len(last) < EDGE or stated - last[-1] < SHARP * np.ptp(last):
        return stated
    return float(2 * last[-1] - last[-2])


def are_cut(ranges: np.ndarray) -> bool:
    return bool((np.abs(ranges) < OPEN).any())


def remarks(table: Table, is_wanted: bool) -> list[str]:
    """Which ranges the likelihood allows for, and any cut on the measurements that it does not."""
    cut = zip(COLUMNS, windows(table, is_wanted), strict=True)
    shown = [
        f"{low:.3g} < {name} < {high:.3g}" for name, (low, high) in cut if high - low < 2 * OPEN
    ]
    found = [f"the likelihood allows for the catalogue's range, {' and '.join(shown)}"] * bool(
        shown
    )
    if "mb" in table.cuts:
        found.append("the likelihood does not allow for the cut in mb; give it as a fixed limit")
    return found
