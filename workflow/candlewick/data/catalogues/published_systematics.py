"""A survey's covariance of distances, turned into systematics that any model can fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.catalogues import correlated, modes, repeats
from candlewick.data.catalogues.table import Table
from candlewick.data.formats import sheet, values
from candlewick.data.options import Layout, PublishedSystematics
from candlewick.errors import InputError, count, some

GROUP = "Published covariance"
MOST_LEFT = 0.1  # of a correlation that the modes do not explain, before that is remarked on


def add(
    table: Table, kept: np.ndarray, given: PublishedSystematics, paths: Mapping[str, PathLike]
) -> Table:
    """`kept` says which of its file's rows the table has. They have not been merged yet.

    A catalogue gains shifts of mB. Distances gain the covariance that those shifts stand for.
    """
    place, size = np.flatnonzero(kept), len(kept)
    if "published_file" in paths:
        place, size = _places(table.rows["name"], paths["published_file"])

    def matrix(role: str) -> np.ndarray:
        found = correlated.read_covariance(paths[role], size)
        correlated.check_positive_definite(found, paths[role])
        found = np.linalg.inv(found) if given.covariance_form == "inverse" else found
        if np.median(np.diag(found)) > 1:
            raise InputError(
                f"{paths[role]}: gives typical errors of more than 1 mag. Check whether "
                "published_systematics.covariance_form should be total or inverse."
            )
        return found[np.ix_(place, place)]

    total, remarks = matrix("published_covariance"), []
    if path := paths.get("published_statistical_covariance"):
        statistical = matrix("published_statistical_covariance")
        if np.median(np.diag(statistical) / np.diag(total)) > 1:
            raise InputError(f"{path}: has larger errors than the total. Swap the two files.")
        shifts = modes.leading(total - statistical, np.diag(statistical))
    else:
        supernova = repeats.namesakes(table.rows)
        shifts, left = modes.estimate(total, supernova)
        statistical = (total - shifts @ shifts.T) * (supernova[:, None] == supernova)
        if left > MOST_LEFT:
            remarks.append(f"the modes leave out correlations of up to {left:.2f} between names")
    remarks.append(
        f"the published covariance gives {count(shifts.shape[1], 'mode')} of systematics; some "
        "of them describe the survey's own bias corrections"
    )
    if "mu" in table.rows:
        table = replace(table, covariance=statistical)
    names = [f"{GROUP}: mode {number + 1}" for number in range(shifts.shape[1])]
    return replace(table.with_shifts(shifts, names), remarks=(*table.remarks, *remarks))


def _places(names: pd.Series, path: PathLike) -> tuple[np.ndarray, int]:
    """Each name's row in the table that orders the matrix, and that table's length."""
    cells = sheet.read(path, Layout())
    if not (found := columns.find(cells.names, ["name"], {}, path)[0]):
        raise InputError(f"{path}: needs a column `name`, to say which row of the matrix is whose.")
    listed = values.labels(cells.text(found["name"]), "name", path)
    values.refuse(listed.duplicated(), listed, path, "list each name once")
    place = pd.Index(listed).get_indexer(names)
    if (place < 0).any():
        raise InputError(
            f"{path}: lacks {some(names[place < 0])}, whose systematics are therefore unknown. "
            "Remove those rows from the dataset's table, or cut them."
        )
    if names.duplicated().any():
        raise InputError(
            f"{path}: has one row for {some(names[names.duplicated()])}, but the dataset's table "
            "has several. Keep one of each."
        )
    return place, len(listed)
