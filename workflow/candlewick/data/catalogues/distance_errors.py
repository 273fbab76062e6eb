"""The errors of a distance table, from its own column, its covariance and its .dataset file."""

from dataclasses import replace

import numpy as np

from candlewick import cosmology
from candlewick.core.files import PathLike
from candlewick.data import plausible
from candlewick.data.catalogues import conventions, correlated, doubts
from candlewick.data.catalogues.covariance_forms import DOUBTFUL, MEANINGS, Given
from candlewick.data.catalogues.reader import Reading
from candlewick.data.catalogues.table import Table
from candlewick.data.formats import dataset_file
from candlewick.data.options import Source
from candlewick.errors import InputError, count


def with_covariance(
    table: Table, reading: Reading, kept: np.ndarray, path: PathLike, source: Source
) -> Table:
    """`kept` says which rows of `reading` the table has."""
    mu_err = table.rows["mu_err"].fillna(0.0)
    given = Given(path, correlated.read_covariance(path, len(kept)), kept, mu_err.to_numpy())
    form, is_lcparam = source.covariance_form, conventions.is_lcparam(reading.found)
    if form is None and dataset_file.is_one(str(source.file)):
        form = "systematic" if is_lcparam else given.likeliest_form()
    form = form or "total"
    if form == "systematic" and table.rows["mu_err"].isna().any():
        raise InputError(
            f"{path}: covariance_form is systematic, which needs mu_err in every row of the table. "
            "Fill it in, or set columns.mu_err to its name."
        )
    total = given.total(form)
    remarks = [f"the matrix is read as {MEANINGS[form]} (covariance_form: {form})"]
    ratio = given.ratio(np.diag(total))
    if ratio < DOUBTFUL and not conventions.overstates_errors(reading.found):
        doubt = f"the variances are typically only {ratio:.2f} of mu_err squared"
        if source.covariance_form is None:
            raise given.contradiction(form, doubt, "systematic", "Otherwise set it to total.")
        remarks.append(f"in the covariance, {doubt}")
    if blank := int((mu_err == 0).sum()):
        remarks.append(f"mu_err is taken from the covariance in {count(blank, 'row')}")
    elif form != "systematic":
        table = doubts.noted(table, plausible.of_covariance(total, mu_err))
    rows = table.rows.assign(mu_err=mu_err.where(mu_err > 0, np.sqrt(np.diag(total))))
    return replace(table, rows=rows, covariance=total, remarks=(*table.remarks, *remarks))


def with_dataset_scatter(table: Table, path: PathLike) -> Table:
    """Add what a .dataset file's pecz and intrinsicdisp ask for, as CosmoMC does."""
    settings, remarks = dataset_file.read(path), list(table.remarks)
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
