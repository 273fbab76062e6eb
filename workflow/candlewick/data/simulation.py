"""A simulated dataset, written in the same form as a user's files."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

import pandas as pd

from candlewick.core import files
from candlewick.data.columns import Kind
from candlewick.data.load import load
from candlewick.data.options import Doubtful, Range, Source
from candlewick.data.table import Table


@dataclass(frozen=True)
class Simulation:
    rows: pd.DataFrame  # columns that start with sim_ hold the truth, and are never fitted
    truth: Mapping[str, float]
    systematics: pd.DataFrame | None = None

    def write(self, folder: files.PathLike) -> None:
        with files.atomic(folder) as scratch:
            files.write_json(scratch / "truth.json", {"parameters": self.truth})
            self.rows.to_csv(scratch / "table.csv", index=False)
            if self.systematics is not None:
                self.systematics.to_csv(scratch / "systematics.csv", index=False)

    def table(self, kind: Kind | None, limits: Mapping[str, Range] | None = None) -> Table:
        """What a fit would read from its files."""
        with tempfile.TemporaryDirectory() as scratch:
            self.write(Path(scratch, "simulation"))
            return load_simulation(Path(scratch, "simulation"), kind, limits)


def load_simulation(
    folder: files.PathLike, kind: Kind | None, limits: Mapping[str, Range] | None = None
) -> Table:
    systematics = Path(folder, "systematics.csv")
    source = Source(
        file=str(Path(folder, "table.csv")),
        systematics=str(systematics) if systematics.exists() else None,
        credit="simulated",
        accept=list(get_args(Doubtful)),  # a simulator makes no mistakes of typing
    )
    table = load(source, kind, limits)
    truth = files.read_json(Path(folder, "truth.json"))["parameters"]
    return replace(table, origin={**table.origin, "truth": truth})
