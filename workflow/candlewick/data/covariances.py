"""The covariance of a table's distances, and a survey's covariance as modes of systematics."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from candlewick import cosmology
from candlewick.core.files import PathLike
from candlewick.data import conventions, plausible, salt2
from candlewick.data.formats import dataset_file
from candlewick.data.options import CovarianceForm
from candlewick.data.raw_table import RawTable
from candlewick.data.table import PUBLISHED, Table
from candlewick.errors import InputError, count, some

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


def with_matrix(table: Table, raw: RawTable, kept: np.ndarray) -> Table:
    """`kept` says which rows of the matrix in `raw` the table has."""
    assert raw.matrix is not None
    source, found, path = raw.source, raw.reading.found, raw.paths["covariance"]
    mu_err = table.rows["mu_err"].fillna(0.0)
    given, form = Given(path, raw.matrix, kept, mu_err.to_numpy()), source.covariance_form
    if form is None and dataset_file.is_one(raw.paths["file"]):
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
        if source.covariance_form is None:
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
    remarks = list(table.remarks)
    velocity = (settings.pecz or 0.0) * cosmology.SPEED_OF_LIGHT
    added = cosmology.external_variance(table["z"], 0.0, velocity, 0.0)
    added = added + settings.dispersion**2
    if added.any():
        remarks.append(
            f"the .dataset file adds {velocity:.0f} km/s (pecz) and {settings.dispersion:g} mag "
            "(intrinsicdisp) to the errors"
        )
    if settings.pecz is None:
        remarks.append("the .dataset file has no pecz, so no velocity scatter is added for it")
    if settings.unused:
        remarks.append(f"keys of the .dataset file that are not used: {', '.join(settings.unused)}")
    return replace(
        table,
        rows=table.rows.assign(mu_err=np.sqrt(table["mu_err"] ** 2 + added)),
        covariance=None if table.covariance is None else table.covariance + np.diag(added),
        remarks=tuple(remarks),
    )


MOST_LEFT = 0.1  # of a correlation that the modes do not explain, before that is remarked on


def with_published(table: Table, raw: RawTable, kept: np.ndarray) -> Table:
    """`kept` says which of its file's rows the table has. They have not been merged yet.

    A catalogue gains shifts of mB. Distances gain the covariance that those shifts stand for.
    """
    assert raw.published is not None
    total, statistical, listed = raw.published
    if listed is not None:
        kept = _places(table.rows["name"], listed, raw.paths["published_file"])
    total, remarks = total[np.ix_(kept, kept)], []
    if statistical is not None:
        statistical = statistical[np.ix_(kept, kept)]
        if np.median(np.diag(statistical) / np.diag(total)) > 1:
            path = raw.paths["published_statistical_covariance"]
            raise InputError(f"{path}: has larger errors than the total. Swap the two files.")
        shifts = leading_modes(total - statistical, np.diag(statistical))
    else:
        supernova = salt2.namesakes(table.rows)
        shifts, left = estimated_modes(total, supernova)
        statistical = (total - shifts @ shifts.T) * (supernova[:, None] == supernova)
        if left > MOST_LEFT:
            remarks.append(f"the modes leave out correlations of up to {left:.2f} between names")
    remarks.append(
        f"the published covariance gives {count(shifts.shape[1], 'mode')} of systematics; some "
        "of them describe the survey's own bias corrections"
    )
    if "mu" in table.rows:
        table = replace(table, covariance=statistical)
    names = [f"{PUBLISHED}: mode {number + 1}" for number in range(shifts.shape[1])]
    return table.with_shifts(shifts, names).remarking(*remarks)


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


# A mode is kept if its variance is at least this share of the statistical variance along it. So
# those left out add less than about that share to the variance of any fitted parameter.
WEAKEST = 0.01
MOST_MODES = 80  # that an estimate looks for
ROUNDS = 20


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
