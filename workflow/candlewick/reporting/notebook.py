"""Executing a parameterised notebook beside an analysis's outputs."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

import papermill

from candlewick.core import files


def execute(
    template: files.PathLike, target: files.PathLike, parameters: Mapping[str, str]
) -> None:
    # A user's own "python3" kernel would otherwise shadow this environment's.
    os.environ["JUPYTER_PATH"] = str(Path(sys.prefix, "share", "jupyter"))
    with files.atomic(Path(target).resolve()) as scratch:
        papermill.execute_notebook(
            Path(template).resolve(),
            scratch,
            parameters=dict(parameters),
            kernel_name="python3",
            cwd=scratch.parent,
            progress_bar=False,
        )
