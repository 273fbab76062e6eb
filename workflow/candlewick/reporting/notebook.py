"""Executing a parameterised notebook beside an analysis's outputs."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager

from candlewick.core import files


class _OwnKernel(AsyncKernelManager):
    """This interpreter's kernel, which a user's own "python3" would otherwise shadow."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))


def execute(
    template: files.PathLike,
    target: files.PathLike,
    parameters: Mapping[str, str],
    wait_for_figures: Callable[[], object] = lambda: None,
) -> None:
    def before(cell: Any, cell_index: int) -> None:
        if "figures" in cell.source:
            wait_for_figures()

    with files.atomic(Path(target).resolve()) as scratch:
        papermill.execute_notebook(
            Path(template).resolve(),
            scratch,
            parameters=dict(parameters),
            kernel_name="python3",
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel_manager_class=_OwnKernel,
            # Papermill's own `cwd` would change this whole process's folder.
            resources={"metadata": {"path": str(scratch.parent)}},
            shutdown_kernel="immediate",
            on_cell_execute=before,
        )
