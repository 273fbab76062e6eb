"""Systematics as shifts of each supernova: from a table of them, or from a survey's covariance."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from candlewick.core.files import PathLike
from candlewick.data import columns, covariances, salt2
from candlewick.data.columns import DERIVATIVES
from candlewick.data.formats import sheet, values
from candlewick.data.options import Layout
from candlewick.data.table import PUBLISHED, Table
from candlewick.errors import InputError, count, some

# A mode is kept if its variance is at least this share of the statistical variance along it. So
# those left out add less than about that share to the variance of any fitted parameter.
WEAKEST = 0.01
MOST_MODES = 80  # that an estimate looks for
ROUNDS = 20
MOST_LEFT = 0.1  # of a correlation that the modes do not explain, before that is remarked on


def read_derivatives(
    path: PathLike | sheet.Sheet,
    names: pd.Series,
    encoding: str | None = None,
    shifted: tuple[str, ...] = DERIVATIVES,
) -> tuple[np.ndarray, tuple[str, ...], list[str]]:
    """(3, rows, systematics) shifts for one sigma of each systematic, their names, and remarks.

    A pair that the file does not list has no shift; rows that share a name share their shifts.
    """
    given = sheet.read(path, Layout(encoding=encoding))
    wanted = ("name", "systematic", *shifted)
    found, choices = columns.find(given.names, wanted, {}, path)
    if len(found) < len(wanted):
        raise InputError(f"{path}: give it the columns {', '.join(wanted[:-1])} and {wanted[-1]}.")
    cells = pd.DataFrame({ours: given.text(found[ours]) for ours in wanted[:2]})
    values.refuse(~cells["name"].isin(names), cells["name"], path, "use the catalogue's names")
    twice = cells.duplicated(["name", "systematic"])
    values.refuse(twice, cells["name"], path, "list each name once for each systematic")
    remarks = [*given.remarks, *choices, *columns.remark_on_unused(given.names, found)]
    if len(unlisted := names[~names.isin(cells["name"])].unique()):
        remarks.append(f"no systematic shifts {count(len(unlisted), 'name')}: {some(unlisted)}")
    remarks = [re.sub("^(WARNING: )?", lambda mark: f"{mark[0]}{path}: ", one) for one in remarks]
    column, labels = pd.factorize(cells["systematic"])
    row_of_name, unique = pd.factorize(names)
    shifts = np.zeros((3, len(unique), len(labels)))
    shifts[:, unique.get_indexer(cells["name"]), column] = [
        values.numbers(given.numeric(found[name]), name, path, True) for name in shifted
    ]
    return shifts[:, row_of_name], tuple(labels), remarks


@dataclass(frozen=True)
class Published:
    """A survey's covariance of distances."""

    paths: Mapping[str, str]  # by role
    total: np.ndarray
    statistical: np.ndarray | None
    names: pd.Series | None  # of its rows, if they are not in the table's order

    @classmethod
    def read(cls, paths: Mapping[str, str], size: int, is_inverse: bool) -> "Published":
        names = _names(paths["published_file"]) if "published_file" in paths else None

        def matrix(path: str) -> np.ndarray:
            found = covariances.read(path, size if names is None else len(names))
            found = covariances.whole(found, is_inverse, path)
            if np.median(np.diag(found)) > 1:
                raise InputError(
                    f"{path}: gives typical errors of more than 1 mag. Check whether "
                    "published_systematics.covariance_form should be total or inverse."
                )
            return found

        total, statistical = matrix(paths["published_covariance"]), None
        if path := paths.get("published_statistical_covariance"):
            statistical = matrix(path)
            if np.median(np.diag(statistical) / np.diag(total)) > 1:
                raise InputError(f"{path}: has larger errors than the total. Swap the two files.")
        return cls(paths, total, statistical, names)

    def added_to(self, table: Table, kept: np.ndarray) -> Table:
        """`kept` says which of its file's rows the table has. They have not been merged yet.

        A catalogue gains shifts of mB. Distances gain the covariance that those shifts stand for.
        """
        if self.names is not None:
            kept = _places(table.rows["name"], self.names, self.paths["published_file"])
        total, remarks = self.total[np.ix_(kept, kept)], []
        if self.statistical is not None:
            statistical = self.statistical[np.ix_(kept, kept)]
            shifts = leading_modes(total - statistical, np.diag(statistical))
        else:
            supernova = salt2.namesakes(table.rows)
            shifts, left = estimated_modes(total, supernova)
            statistical = (total - shifts @ shifts.T) * (supernova[:, None] == supernova)
            if left > MOST_LEFT:
                remarks += [f"the modes leave out correlations of up to {left:.2f} between names"]
        remarks.append(
            f"the published covariance gives {count(shifts.shape[1], 'mode')} of systematics; "
            "some of them describe the survey's own bias corrections"
        )
        if "mu" in table.rows:
            table = replace(table, covariance=statistical)
        names = [f"{PUBLISHED}: mode {number + 1}" for number in range(shifts.shape[1])]
        return table.with_shifts(shifts, names).remarking(*remarks)


def _names(path: str) -> pd.Series:
    cells = sheet.read(path)
    if not (found := columns.find(cells.names, ["name"], {}, path)[0]):
        raise InputError(f"{path}: needs a column `name`, to say which row of the matrix is whose.")
    names = values.labels(cells.text(found["name"]), "name", path)
    values.refuse(names.duplicated(), names, path, "list each name once")
    return names


def _places(names: pd.Series, listed: pd.Series, path: str) -> np.ndarray:
    """Each name's row in the table that orders the matrix."""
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
    return place


def leading_modes(systematic: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Shifts (row, mode), strongest first, whose outer products sum to nearly `systematic`."""
    errors = np.sqrt(variances)
    strengths, vectors = linalg.eigh(
        systematic / errors / errors[:, None], subset_by_value=(WEAKEST, np.inf)
    )
    return _shifts(strengths, vectors, errors)


def estimated_modes(total: np.ndarray, supernova: np.ndarray) -> tuple[np.ndarray, float]:
    """The same from the total covariance alone, and the largest correlation that is left over.

    Statistical errors correlate only the rows of one `supernova`. All other elements are purely
    systematic, and a few modes that reproduce them also fix the rest, as in factor analysis.
    """
    errors = np.sqrt(np.diag(total))
    known = total / errors / errors[:, None]
    own = np.nonzero(supernova[:, None] == supernova)
    known[own] = 0
    # Well below the number of supernovae, or the modes could take up statistical errors too.
    size = max(1, min(MOST_MODES, len(np.unique(supernova)) // 4))
    vectors = np.random.default_rng(0).normal(size=(len(total), size))
    filled = sparse.csr_array(known.shape)
    image = known @ vectors
    for _ in range(ROUNDS):
        basis = np.linalg.qr(image)[0]
        image = known @ basis + filled @ basis
        strengths, rotation = np.linalg.eigh(basis.T @ image)
        vectors = basis @ rotation
        modes = vectors * np.sqrt(np.maximum(strengths, 0))
        filled = sparse.csr_array((np.sum(modes[own[0]] * modes[own[1]], axis=1), own), known.shape)
    strong = strengths > WEAKEST
    left = known - modes[:, strong] @ modes[:, strong].T
    left[own] = 0
    return _shifts(strengths[strong], vectors[:, strong], errors), float(np.abs(left).max())


def _shifts(strengths: np.ndarray, vectors: np.ndarray, errors: np.ndarray) -> np.ndarray:
    # An eigenvector's sign is arbitrary, and must not depend on the linear algebra library.
    signs = np.sign(np.sum(vectors**3, axis=0))
    return (errors[:, None] * vectors * signs * np.sqrt(strengths))[:, ::-1]
