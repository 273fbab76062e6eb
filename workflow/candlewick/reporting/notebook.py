"""Executing a parameterised notebook beside an analysis's outputs."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager

from candlewick.core import files, paths

LONGEST_SOCKET_PATH = 90  # characters; the system allows little more


class _OwnKernel(AsyncKernelManager):
    """This interpreter's kernel, which a user's own "python3" would otherwise shadow.

    It talks through sockets in a private folder, so that a shared node's other users see no port.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self._sockets = TemporaryDirectory()
        if len(place := f"{self._sockets.name}/k") < LONGEST_SOCKET_PATH:
            self.transport, self.ip = "ipc", place

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        environment = os.environ | paths.stand_in(Path(self._sockets.name))
        await super().start_kernel(**options, env=environment)


def execute(
    template: files.PathLike,
    target: files.PathLike,
    parameters: Mapping[str, str],
    wait_for_figures: Callable[[], object] = lambda: None,
) -> None:
    def before(cell: Any, cell_index: int) -> None:
        if "figures" in cell.source:
            wait_for_figures()

    executed = papermill.execute_notebook(
        Path(template).resolve(),
        None,  # papermill would fill in any braces in a path
        parameters=dict(parameters),
        kernel_name="python3",
        progress_bar=False,
        request_save_on_cell_execute=False,
        kernel_manager_class=_OwnKernel,
        # Papermill's own `cwd` would change this whole process's folder.
        resources={"metadata": {"path": str(Path(target).resolve().parent)}},
        shutdown_kernel="immediate",
        on_cell_execute=before,
    )
    files.write_text(target, json.dumps(executed, indent=1, ensure_ascii=False) + "\n")
