"""From a matrix that is total, systematic or inverse to the total covariance of the distances."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from candlewick.core.files import PathLike
from candlewick.data.options import CovarianceForm
from candlewick.errors import InputError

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


class Contradiction(InputError):
    """The matrix cannot have the form that it is said to have."""


@dataclass(frozen=True)
class Given:
    path: PathLike
    matrix: np.ndarray  # of every row of the file
    kept: np.ndarray  # which of those are fitted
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
