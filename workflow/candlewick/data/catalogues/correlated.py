"""Reading errors that supernovae share: a covariance matrix, or derivatives of systematics."""

import re

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns
from candlewick.data.formats import decoding, notation, raw, sheet, values, workbooks
from candlewick.data.options import Layout
from candlewick.errors import InputError

DERIVATIVES = ("d_mb", "d_x1", "d_c")
ROUNDING = 1e-4  # asymmetry that printing explains, in units of correlation


def read_covariance(path: PathLike, size: int) -> np.ndarray:
    """A matrix written row by row, with or without its size as the first number."""
    numbers = _numbers(path, size)
    if len(numbers) == size**2 + 1 and numbers[0] == size:
        numbers = numbers[1:]
    if len(numbers) != size**2:
        raise InputError(
            f"{path}: holds {len(numbers)} numbers, but the table's {size} rows need {size**2}. "
            "Give the matrix of the whole table; `cuts` are applied to both."
        )
    matrix = numbers.reshape(size, size)
    bad = ~np.isfinite(matrix) | np.diag(np.diag(matrix) <= 0)
    if not bad.any():
        bad = np.abs(matrix - matrix.T) > ROUNDING * np.sqrt(np.outer(*[np.diag(matrix)] * 2))
    if bad.any():
        row, column = np.argwhere(bad)[0] + 1
        raise InputError(
            f"{path}: row {row}, column {column} is {matrix[row - 1, column - 1]:g}. Give a "
            "finite, symmetric matrix with the total variances on its diagonal."
        )
    return (matrix + matrix.T) / 2


def _numbers(path: PathLike, size: int) -> np.ndarray:
    form, content = raw.read(path)
    if form == "fits":
        return workbooks.fits_image(content, path).ravel()
    if form == "xlsx":
        sheets = [list(rows) for rows in workbooks.xlsx_tables(content, path).values()]
        if len(sheets := [rows for rows in sheets if rows]) != 1:
            raise InputError(f"{path}: has {len(sheets)} filled sheets. Give the matrix alone.")
        text = "\n".join(" ".join(cells) for _, cells in sheets[0])
    else:
        text = decoding.decode(content, path, [])
    text = re.sub("#.*", "", text).replace('"', "")
    text = text if text.isascii() else text.translate(notation.PLAIN_MINUS)
    # Commas mark decimals if the matrix is complete without splitting at them.
    complete = "," in text and len(text.replace(";", " ").split()) in (size**2, size**2 + 1)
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


def check_positive_definite(matrix: np.ndarray, path: PathLike) -> None:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{path}: is not positive definite. Give the total covariance, statistical errors "
            "included, with enough digits."
        ) from None


def read_derivatives(
    path: PathLike, names: pd.Series, remarks: list[str] | None = None, encoding: str | None = None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """(3, rows, systematics) shifts for one sigma of each systematic, and the systematics' names.

    A pair that the file does not list has no shift; rows that share a name share their shifts.
    """
    given = sheet.read(path, Layout(encoding=encoding))
    wanted = ("name", "systematic", *DERIVATIVES)
    found, choices = columns.find(given.names, wanted, {}, path)
    if len(found) < len(wanted):
        raise InputError(f"{path}: give it the columns name, systematic, d_mb, d_x1 and d_c.")
    if remarks is not None:
        remarks += [f"{path}: {remark}" for remark in (*given.remarks, *choices)]
    cells = pd.DataFrame({ours: given.text(found[ours]) for ours in wanted[:2]})
    values.refuse(~cells["name"].isin(names), cells["name"], path, "use the catalogue's names")
    twice = cells.duplicated(["name", "systematic"])
    values.refuse(twice, cells["name"], path, "list each name once for each systematic")
    column, labels = pd.factorize(cells["systematic"])
    row_of_name, unique = pd.factorize(names)
    shifts = np.zeros((3, len(unique), len(labels)))
    shifts[:, unique.get_indexer(cells["name"]), column] = [
        values.numbers(given.numeric(found[name]), name, path, True) for name in DERIVATIVES
    ]
    return shifts[:, row_of_name], tuple(labels)
