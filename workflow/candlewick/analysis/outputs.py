"""Writing what the stages make into a result's folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from candlewick.core import files
from candlewick.models.method import Finished
from candlewick.reporting import csv_text


def write(outputs: Mapping[str, Any], folder: files.PathLike) -> None:
    """`outputs` has each under its path in `folder`, as `Finished.further` does."""
    for name, made in outputs.items():
        path = Path(folder, name)
        if isinstance(made, pd.DataFrame):
            csv_text.write(made, path)
        elif isinstance(made, str | bytes):
            with files.atomic(path) as scratch:
                scratch.write_bytes(made.encode() if isinstance(made, str) else made)
        elif isinstance(made, Mapping):
            files.write_json(path, made)
        else:
            made.write(path)


def write_finished(finished: Finished, folder: files.PathLike) -> None:
    """All but the posterior, which the rule that samples it writes."""
    own = {"supernovae.csv": finished.supernovae, "summary.json": finished.summary}
    write({**finished.further, **own}, folder)
