"""A simulated dataset, written in the same form as a user's files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from candlewick.core import files
from candlewick.data import load, raw_table
from candlewick.data.columns import Kind
from candlewick.data.options import Doubtful
from candlewick.data.raw_table import RawTable
from candlewick.data.table import Table

# A simulator makes no mistakes of typing.
_KEYS: dict[str, Any] = {"credit": "simulated", "accept": list(get_args(Doubtful))}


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

    def raw(self, kind: Kind | None = None) -> RawTable:
        return raw_table.of(self.rows, _KEYS | {"systematics": self.systematics}, kind)

    def table(self, kind: Kind | None, limits: load.Limits = None) -> Table:
        """What a fit would read from its files."""
        return _with_truth(load.table_of(self.raw(kind), limits), self.truth)


def load_simulation(folder: files.PathLike, kind: Kind | None, limits: load.Limits = None) -> Table:
    systematics = Path(folder, "systematics.csv")
    keys = _KEYS | {"systematics": systematics if systematics.exists() else None}
    table = load.table_of(raw_table.of(Path(folder, "table.csv"), keys, kind), limits)
    return _with_truth(table, files.read_json(Path(folder, "truth.json"))["parameters"])


def _with_truth(table: Table, truth: Mapping[str, float]) -> Table:
    return replace(table, origin={**table.origin, "truth": files.plain(truth)})
