"""A simulated dataset, which passes the same checks as a user's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from candlewick.core import files
from candlewick.data import load, raw_table
from candlewick.data.columns import Kind
from candlewick.data.formats import sheet
from candlewick.data.options import Doubtful, Source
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

    def table(self, kind: Kind | None, limits: load.Limits = None) -> Table:
        """What a fit would read from its files."""
        return _with_truth(load.load(self._source(), kind, limits), self.truth)

    def whole(self) -> Table:
        """The same for a user, who may edit it and cut it."""
        return _with_truth(load.whole(raw_table.read(self._source())), self.truth)

    def _source(self) -> Source:
        shifts = None if self.systematics is None else sheet.of(self.systematics, "systematics")
        return _source(sheet.of(self.rows), shifts)


def load_simulation(folder: files.PathLike, kind: Kind | None, limits: load.Limits = None) -> Table:
    shifts = Path(folder, "systematics.csv")
    source = _source(str(Path(folder, "table.csv")), str(shifts) if shifts.exists() else None)
    truth = files.read_json(Path(folder, "truth.json"))["parameters"]
    return _with_truth(load.load(source, kind, limits), truth)


def _source(rows: Any, systematics: Any) -> Source:
    accepted = list(get_args(Doubtful))  # a simulator makes no mistakes of typing
    return Source(file=rows, systematics=systematics, credit="simulated", accept=accepted)


def _with_truth(table: Table, truth: Mapping[str, float]) -> Table:
    return replace(table, origin={**table.origin, "truth": files.plain(truth)})
