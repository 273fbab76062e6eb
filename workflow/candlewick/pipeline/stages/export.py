"""A fit in the forms that other cosmology tools read."""

from typing import Any

from candlewick.core import files
from candlewick.models import registry
from candlewick.models.method import Fitted
from candlewick.reporting import export


def write(model: str, fitted: Fitted[Any], folder: files.PathLike) -> None:
    with files.atomic(folder) as scratch:
        scratch.mkdir()
        export.getdist(fitted.posterior, scratch)
        registry.of_table(model).export(fitted, scratch)
