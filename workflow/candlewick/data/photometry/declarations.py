"""What near-infrared points declare: their instrument, and the corrections already made."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import values
from candlewick.data.formats.values import Cells
from candlewick.data.photometry import point_flags
from candlewick.data.photometry.curve_columns import LightCurves, find_columns, identity

KEYS = ("instrument", "k_corrected", "dereddened")


def in_columns(
    cells: Cells, chosen: columns.Chosen | None = None
) -> tuple[dict[str, np.ndarray], list[str], list[str]]:
    """Those of KEYS that a table has, with NaN for a blank; the file's columns; and remarks."""
    found, remarks = find_columns(cells, KEYS, cells.path, (), chosen)
    declared = {}
    for key, theirs in found.items():
        own = cells[theirs]
        read = own if key == "instrument" else point_flags.yes_or_no(cells, theirs, key) == 1
        declared[key] = read.astype(object)
        declared[key][[cell.lower() in values.BLANKS for cell in own]] = np.nan
    return declared, list(found.values()), remarks


def over(points: Any, declared: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The points' columns, with `declared` in place of their values wherever it is not blank."""
    return dict(points) | {
        key: np.where(pd.isna(given), points.get(key, np.nan), given)
        for key, given in declared.items()
    }


def by_supernova(
    curves: LightCurves, names: pd.Series, given: Mapping[str, np.ndarray], path: PathLike
) -> LightCurves:
    """Applies the rows of a metadata table to all the points of each supernova."""
    if not given:
        return curves
    declared = pd.DataFrame(given, names.index, dtype=object)
    groups = declared.groupby(names.map(identity))
    for key in given:
        differs = declared[key].notna() & (declared[key] != groups[key].transform("first"))
        values.refuse(differs, declared[key], path, f"give each supernova one {key}")
    spread = groups.first().reindex(curves.points["name"].map(identity))
    changed = over(curves.points, {key: spread[key].to_numpy(object) for key in given})
    return replace(curves, points=curves.points.assign(**changed))


def for_all(curves: LightCurves, settings: Mapping[str, object]) -> LightCurves:
    """Applies a dataset's keys, where they are set, to every point."""
    given = {key: settings[key] for key in KEYS if settings.get(key)}
    return replace(curves, points=curves.points.assign(**given))
