"""A fit in the forms that other cosmology tools read."""

from typing import Any

from candlewick.core import files
from candlewick.models import registry
from candlewick.models.method import Fitted
from candlewick.reporting import export, marks


def write(model: str, fitted: Fitted[Any], folder: files.PathLike) -> None:
    method = registry.of_table(model)
    noted = marks.of_fit(fitted.table, fitted.posterior, method.uses_covariance)
    with files.atomic(folder) as scratch:
        scratch.mkdir()
        for mark in noted:
            export.note(f"Every file in this folder: {mark}.", scratch)
        export.getdist(fitted.posterior, scratch, noted)
        method.export(fitted, scratch)
