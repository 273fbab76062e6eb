"""Columns of text in bare arrays. A survey has thousands of small files, which pandas slows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.formats import values
from candlewick.errors import some


@dataclass(frozen=True)
class Cells:
    path: PathLike
    names: tuple[str, ...]  # which may repeat
    columns: Mapping[str, np.ndarray]
    index: np.ndarray  # each row's number in the file
    unit: str = "line"

    @classmethod
    def of_rows(
        cls, path: PathLike, names: Sequence[str], rows: Sequence[tuple[int, list[str]]]
    ) -> "Cells":
        """From the number and cells of each line."""
        numbers, cells = zip(*rows, strict=True)
        columns = dict(zip(names, np.array(cells, object).T, strict=True))
        return cls(path, tuple(names), columns, np.array(numbers))

    @classmethod
    def of_frame(cls, path: PathLike, frame: pd.DataFrame) -> "Cells":
        columns = dict(zip(frame.columns, frame.to_numpy(object).T, strict=True))
        unit = str(frame.index.name or "line")
        return cls(path, tuple(frame.columns), columns, frame.index.to_numpy(), unit)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def take(self, rows: np.ndarray) -> "Cells":
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, index=self.index[rows])

    def assign(self, name: str, cells: object) -> "Cells":
        """With one more column, or another in its place. A single value fills it."""
        names = self.names if name in self.columns else (*self.names, name)
        columns = {**self.columns, name: np.full(len(self), cells, object)}
        return replace(self, names=names, columns=columns)

    def where(self, chosen: np.ndarray) -> str:
        return f"{self.unit} {some(self.index[chosen])}"

    def refuse(self, name: str, bad: np.ndarray, cure: str) -> None:
        if bad.any():
            index = pd.Index(self.index, name=self.unit)
            cells = pd.Series(self[name], index, name=name, dtype=object)
            values.refuse(pd.Series(bad, index), cells, self.path, cure)

    def labels(self, name: str, ours: str) -> np.ndarray:
        values.check_labels(self[name], ours, partial(self.refuse, name))
        return self[name]

    def numbers(self, name: str, ours: str, required: bool = False) -> np.ndarray:
        found = values.floats(self[name], ours, partial(self.refuse, name))
        for bad, cure in values.faults(found, ours, required):
            self.refuse(name, bad, cure)
        return found
