"""The covariance of distances: reading its matrix, and judging what that matrix holds."""

import hashlib
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from candlewick import cosmology
from candlewick.core.files import PathLike
from candlewick.data import conventions, plausible
from candlewick.data.formats import dataset_file, raw, typed_tables, values
from candlewick.data.options import CovarianceForm, InMemory
from candlewick.data.table import Table
from candlewick.errors import InputError, count

if TYPE_CHECKING:
    from candlewick.data.raw_table import RawTable

ROUNDING = 1e-4  # asymmetry that printing explains, in units of correlation
_WORD = re.compile(r"(?<!\S)(?![-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?!\S))\S+")  # no number
MEANINGS: dict[CovarianceForm, str] = {
    "total": "the whole covariance, which replaces mu_err",
    "inverse": "the inverse of the whole covariance, which replaces mu_err",
    "systematic": "systematics alone, to which mu_err squared is added",
}
PLACEHOLDER = 1e-3  # mag; some releases write a tiny mu_err, and put all errors in the matrix
WIDEST = 3.0  # mag; no typical distance has a larger error
# Limits on the median of a variance in the matrix over mu_err squared. A total's is 1 or more, but
# for Pantheon+, whose table overstates its errors so that the ratio is near 0.5.
DOUBTFUL, IMPOSSIBLE = 0.8, 0.2
IMPOSSIBLE_ALONE = 0.05  # for the part of a variance that no earlier row shares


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


def read(path: PathLike | Matrix, size: int, encoding: str | None = None) -> np.ndarray:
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
        word = next(_WORD.finditer(text))
        line = text.count("\n", 0, word.start()) + 1
        raise InputError(
            f"{path}, line {line}: found {word[0]!r}. A covariance file holds numbers only; "
            "remove labels, and start a note with #."
        ) from None


def whole(matrix: np.ndarray, is_inverse: bool, path: object) -> np.ndarray:
    """The covariance, from a matrix that holds all the errors or is the inverse of one."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{path}: is not positive definite. Give the total covariance, statistical errors "
            "included, with enough digits."
        ) from None
    return np.linalg.inv(matrix) if is_inverse else matrix


class Contradiction(InputError):
    """The matrix cannot have the form that it is said to have."""


@dataclass(frozen=True)
class Given:
    path: PathLike
    matrix: np.ndarray  # of every row of the file
    kept: np.ndarray  # the positions of those that are fitted
    mu_err: np.ndarray  # of the kept rows; 0 where the table gives none

    def total(self, form: CovarianceForm) -> np.ndarray:
        """The covariance of the kept rows, if the matrix can have this form."""
        matrix = self.matrix
        if form == "inverse":  # before the cuts: part of an inverse is not the inverse of that part
            matrix = linalg.cho_solve((self._root(matrix, form), True), np.eye(len(matrix)))
            matrix = (matrix + matrix.T) / 2
        matrix = matrix[np.ix_(self.kept, self.kept)]
        if form == "systematic":
            self._check_errors_absent(matrix)
            matrix = matrix + np.diag(self.mu_err**2)
        self._check_size(matrix, form)
        return matrix

    def likeliest_form(self) -> CovarianceForm:
        for form in MEANINGS:
            try:
                self.total(form)
            except Contradiction:
                continue
            return form
        return "total"

    def ratio(self, variances: np.ndarray) -> float:
        """Their median in units of mu_err squared; NaN if the table has no real errors."""
        real = self.mu_err > PLACEHOLDER
        return float(np.median(variances[real] / self.mu_err[real] ** 2)) if real.any() else np.nan

    def _check_size(self, total: np.ndarray, form: CovarianceForm) -> None:
        variances = np.diag(total)
        error, ratio = np.sqrt(np.median(variances)), self.ratio(variances)
        typical = f"the typical distance would have an error of {error:.2g} mag"
        if np.isfinite(ratio):
            typical += f", where mu_err is {np.median(self.mu_err[self.mu_err > PLACEHOLDER]):.2g}"
        # The diagonal of an inverse is near 1 / mu_err squared.
        if error > WIDEST or (ratio > 25 and self.ratio(variances * self.mu_err**4) > 0.1):
            raise self.contradiction(form, typical, "total" if form == "inverse" else "inverse")
        if ratio < IMPOSSIBLE:
            raise self.contradiction(form, typical, "systematic")
        alone = self.ratio(np.diag(self._root(total, form)) ** 2)
        is_diagonal = DOUBTFUL < ratio < 1 / DOUBTFUL  # mu_err may itself hold what is shared
        if not is_diagonal and alone < IMPOSSIBLE_ALONE:
            raise self.contradiction(form, f"{typical}, but almost all of it shared", "systematic")

    def _check_errors_absent(self, matrix: np.ndarray) -> None:
        """Systematics are shared, so they do not give every row mu_err as an error of its own."""
        real = self.mu_err > PLACEHOLDER
        try:
            own = np.diag(np.linalg.cholesky(matrix))[real] / self.mu_err[real]
        except np.linalg.LinAlgError:
            return
        if len(own) > 2 and own.min() > 0.95 and np.median(own) < 1.25:
            fault = "mu_err would count twice, because the diagonal already holds it"
            raise self.contradiction("systematic", fault, "total")

    def _root(self, matrix: np.ndarray, form: CovarianceForm) -> np.ndarray:
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            cure = "Otherwise write it with more digits."
            if form == "systematic":
                raise Contradiction(
                    f"{self.path}: is not positive definite, even with mu_err squared added, as "
                    f"covariance_form is systematic. Give every row its mu_err. {cure}"
                ) from None
            raise self.contradiction(
                form, "it is not positive definite", "systematic", cure
            ) from None

    def contradiction(
        self, form: CovarianceForm, fault: str, likelier: CovarianceForm, otherwise: str = ""
    ) -> Contradiction:
        if form != "systematic":
            otherwise = otherwise or "If mu_err is at fault, set columns.mu_err to null."
        return Contradiction(
            f"{self.path}: with covariance_form: {form}, {fault}. If the file holds "
            f"{MEANINGS[likelier]}, set covariance_form to {likelier}. {otherwise}".strip()
        )


def with_matrix(table: Table, dataset: "RawTable", kept: np.ndarray) -> Table:
    """`kept` says which rows of the dataset's matrix the table has."""
    assert dataset.matrix is not None
    found, stated = dataset.found, dataset.source.covariance_form
    path, mu_err = dataset.paths.get("covariance", dataset.path), table.rows["mu_err"].fillna(0.0)
    given, form = Given(path, dataset.matrix, kept, mu_err.to_numpy()), stated
    if form is None and dataset.scatter:  # a .dataset file does not say
        form = "systematic" if conventions.is_lcparam(found) else given.likeliest_form()
    form = form or "total"
    if form == "systematic" and table.rows["mu_err"].isna().any():
        raise InputError(
            f"{path}: covariance_form is systematic, which needs mu_err in every row of the table. "
            "Fill it in, or set columns.mu_err to its name."
        )
    total = given.total(form)
    remarks = [f"the matrix is read as {MEANINGS[form]} (covariance_form: {form})"]
    ratio = given.ratio(np.diag(total))
    if ratio < DOUBTFUL and not conventions.overstates_errors(found):
        doubt = f"the variances are typically only {ratio:.2f} of mu_err squared"
        if stated is None:
            raise given.contradiction(form, doubt, "systematic", "Otherwise set it to total.")
        remarks.append(f"in the covariance, {doubt}")
    if blank := int((mu_err == 0).sum()):
        remarks.append(f"mu_err is taken from the covariance in {count(blank, 'row')}")
    elif form != "systematic":
        table = plausible.noted(table, plausible.of_covariance(total, mu_err))
    rows = table.rows.assign(mu_err=mu_err.where(mu_err > 0, np.sqrt(np.diag(total))))
    return replace(table, rows=rows, covariance=total).remarking(*remarks)


def with_dataset_scatter(table: Table, settings: dataset_file.DatasetFile) -> Table:
    """Add what a .dataset file's pecz and intrinsicdisp ask for, as CosmoMC does."""
    velocity, remarks = (settings.pecz or 0.0) * cosmology.SPEED_OF_LIGHT, []
    added = cosmology.external_variance(table["z"], 0.0, velocity, 0.0) + settings.dispersion**2
    if added.any():
        remarks.append(
            f"the .dataset file adds {velocity:.0f} km/s (pecz) and {settings.dispersion:g} mag "
            "(intrinsicdisp) to the errors"
        )
    if settings.pecz is None:
        remarks.append("the .dataset file has no pecz, so no velocity scatter is added for it")
    if settings.unused:
        remarks.append(f"keys of the .dataset file that are not used: {', '.join(settings.unused)}")
    rows = table.rows.assign(mu_err=np.sqrt(table["mu_err"] ** 2 + added))
    covariance = None if table.covariance is None else table.covariance + np.diag(added)
    return replace(table, rows=rows, covariance=covariance).remarking(*remarks)
