"""A job's inputs, read back as a finished fit."""

from collections.abc import Mapping
from typing import Any

from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Fitted


def read(inputs: Any, model: str, options: Mapping[str, Any]) -> Fitted[Any]:
    """`inputs` names the files `table`, `problem` and `posterior`."""
    return Fitted(
        Table.read(inputs.table),
        registry.get(model).options(**options),
        Problem.read(inputs.problem),
        Posterior.read(inputs.posterior),
    )
