"""Reading errors that supernovae share: a covariance matrix, or derivatives of systematics."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import raw, sheet, typed_tables, values
from candlewick.data.options import InMemory, Layout
from candlewick.errors import InputError, count, some

DERIVATIVES = ("d_mb", "d_x1", "d_c")
ROUNDING = 1e-4  # asymmetry that printing explains, in units of correlation


@dataclass(frozen=True, eq=False, repr=False)
class Matrix(InMemory):
    """A covariance in memory, not yet checked."""

    numbers: np.ndarray

    @classmethod
    def of(cls, given: ArrayLike) -> "Matrix":
        try:
            return cls(np.array(given, dtype=float).ravel())
        except (TypeError, ValueError):
            raise InputError(
                "the covariance in memory: is not an array of numbers. Give a square matrix."
            ) from None

    def __repr__(self) -> str:
        return "the covariance in memory"

    def sha256(self) -> str:
        return hashlib.sha256(self.numbers.data).hexdigest()


def read_covariance(path: PathLike | Matrix, size: int, encoding: str | None = None) -> np.ndarray:
    """A matrix or one triangle of it, row by row, with or without its size as the first number."""
    numbers = path.numbers if isinstance(path, Matrix) else _numbers(path, size, encoding)
    counts = _counts(size)
    if len(numbers) not in counts and len(numbers) - 1 in counts and numbers[0] == size:
        numbers = numbers[1:]
    if len(numbers) not in counts:
        raise InputError(
            f"{path}: holds {len(numbers)} numbers, but the table's {size} rows need {counts[0]}, "
            f"or {counts[1]} for a triangle. Give the matrix of the whole table; `cuts` are "
            "applied to both."
        )
    is_whole = len(numbers) == size**2
    matrix = numbers.reshape(size, size) if is_whole else _unpack(numbers, size, path)
    bad = ~np.isfinite(matrix) | np.diag(np.diag(matrix) < 0)
    if not bad.any():
        bad = np.abs(matrix - matrix.T) > ROUNDING * np.sqrt(np.outer(*[np.diag(matrix)] * 2))
    if bad.any():
        row, column = np.argwhere(bad)[0] + 1
        raise InputError(
            f"{path}: row {row}, column {column} is {matrix[row - 1, column - 1]:g}. Give a "
            "finite, symmetric matrix with no negative number on its diagonal."
        )
    return (matrix + matrix.T) / 2


def _counts(size: int) -> tuple[int, int]:
    return size**2, size * (size + 1) // 2


def _unpack(numbers: np.ndarray, size: int, path: object) -> np.ndarray:
    """Nothing says which triangle is packed, but the wrong one gives correlations beyond 1."""
    possible = []
    for rows, columns_ in (np.triu_indices(size), np.tril_indices(size)):
        matrix = np.zeros((size, size))
        matrix[rows, columns_] = matrix[columns_, rows] = numbers
        diagonal = np.diag(matrix)
        if (diagonal >= 0).all() and (matrix**2 <= 1.01 * np.outer(diagonal, diagonal)).all():
            possible.append(matrix)
    if len(possible) == 2 and not np.array_equal(possible[0], possible[1]):
        possible = [one for one in possible if np.linalg.eigvalsh(one)[0] > -ROUNDING * one.max()]
        possible = possible if len(possible) == 1 else []
    if not possible:
        raise InputError(
            f"{path}: holds as many numbers as a triangle of the matrix, but they do not make one "
            "covariance, read as the upper or the lower one. Give the whole matrix."
        )
    return possible[0]


def _numbers(path: PathLike, size: int, encoding: str | None) -> np.ndarray:
    form, content = raw.read(path)
    if form == "numpy":
        return typed_tables.numpy_matrix(content, path).ravel()
    if form == "parquet":
        raise InputError(f"{path}: is a Parquet table. Save the matrix as text or with numpy.save.")
    if form == "fits":
        return typed_tables.fits_image(content, path).ravel()
    if form == "xlsx":
        sheets = [list(rows) for rows in typed_tables.xlsx_tables(content, path).values()]
        if len(sheets := [rows for rows in sheets if rows]) != 1:
            raise InputError(f"{path}: has {len(sheets)} filled sheets. Give the matrix alone.")
        text = "\n".join(" ".join(cells) for _, cells in sheets[0])
    else:
        text = raw.decode(content, path, [], encoding)
    text = re.sub("#.*", "", text).replace('"', "")
    text = text if text.isascii() else text.translate(values.PLAIN_MINUS)
    # Commas mark decimals if the matrix is complete without splitting at them.
    whole = [number + with_size for number in _counts(size) for with_size in (0, 1)]
    complete = "," in text and len(text.replace(";", " ").split()) in whole
    decimals = ";" in text or (complete and not re.search(r",(?!\d)", text))
    text = text.replace(";", " ").replace(",", "." if decimals else " ")
    try:
        return np.array(text.split(), dtype=float)
    except ValueError:
        number, word = next(
            (number, word)
            for number, line in enumerate(text.split("\n"), 1)
            for word in line.split()
            if not _is_float(word)
        )
        raise InputError(
            f"{path}, line {number}: found {word!r}. A covariance file holds numbers only; "
            "remove labels, and start a note with #."
        ) from None


def _is_float(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def check_positive_definite(matrix: np.ndarray, path: object) -> None:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{path}: is not positive definite. Give the total covariance, statistical errors "
            "included, with enough digits."
        ) from None


def read_derivatives(
    path: PathLike | sheet.Sheet,
    names: pd.Series,
    remarks: list[str] | None = None,
    encoding: str | None = None,
) -> tuple[np.ndarray, tuple[str, ...]]:
    """(3, rows, systematics) shifts for one sigma of each systematic, and the systematics' names.

    A pair that the file does not list has no shift; rows that share a name share their shifts.
    """
    given = sheet.read(path, Layout(encoding=encoding))
    wanted = ("name", "systematic", *DERIVATIVES)
    found, choices = columns.find(given.names, wanted, {}, path)
    if len(found) < len(wanted):
        raise InputError(f"{path}: give it the columns name, systematic, d_mb, d_x1 and d_c.")
    cells = pd.DataFrame({ours: given.text(found[ours]) for ours in wanted[:2]})
    values.refuse(~cells["name"].isin(names), cells["name"], path, "use the catalogue's names")
    twice = cells.duplicated(["name", "systematic"])
    values.refuse(twice, cells["name"], path, "list each name once for each systematic")
    if remarks is not None:
        own = [*given.remarks, *choices, *columns.remark_on_unused(given.names, found)]
        if len(unlisted := names[~names.isin(cells["name"])].unique()):
            own.append(f"no systematic shifts {count(len(unlisted), 'name')}: {some(unlisted)}")
        remarks += [re.sub("^(WARNING: )?", lambda mark: f"{mark[0]}{path}: ", one) for one in own]
    column, labels = pd.factorize(cells["systematic"])
    row_of_name, unique = pd.factorize(names)
    shifts = np.zeros((3, len(unique), len(labels)))
    shifts[:, unique.get_indexer(cells["name"]), column] = [
        values.numbers(given.numeric(found[name]), name, path, True) for name in DERIVATIVES
    ]
    return shifts[:, row_of_name], tuple(labels)


def read_published(
    paths: Mapping[str, str], size: int, is_inverse: bool
) -> tuple[np.ndarray, np.ndarray | None, pd.Series | None]:
    """A survey's total covariance, and its statistical one and the names of its rows if given."""
    names = None
    if path := paths.get("published_file"):
        cells = sheet.read(path)
        if not (found := columns.find(cells.names, ["name"], {}, path)[0]):
            raise InputError(
                f"{path}: needs a column `name`, to say which row of the matrix is whose."
            )
        names = values.labels(cells.text(found["name"]), "name", path)
        values.refuse(names.duplicated(), names, path, "list each name once")

    def matrix(path: str) -> np.ndarray:
        found = read_covariance(path, size if names is None else len(names))
        check_positive_definite(found, path)
        found = np.linalg.inv(found) if is_inverse else found
        if np.median(np.diag(found)) > 1:
            raise InputError(
                f"{path}: gives typical errors of more than 1 mag. Check whether "
                "published_systematics.covariance_form should be total or inverse."
            )
        return found

    total, path = (
        matrix(paths["published_covariance"]),
        paths.get("published_statistical_covariance"),
    )
    return total, matrix(path) if path else None, names
