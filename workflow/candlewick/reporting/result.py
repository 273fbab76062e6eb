"""The outputs of one analysis, read back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from candlewick.core import files
from candlewick.cosmology import BOUNDS
from candlewick.errors import InputError
from candlewick.inference.posterior import Posterior
from candlewick.reporting import csv_text


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    posterior: Posterior
    supernovae: pd.DataFrame
    place: Path = Path()  # where it was read from

    @classmethod
    def read(cls, folder: files.PathLike) -> Self:
        """Refuses files that are cut short, or that are not of one fit."""
        summary = files.read_json(Path(folder, "summary.json"))
        posterior = Posterior.read(Path(folder, "posterior.nc"))
        table = Path(folder, "supernovae.csv")
        if posterior.run["seconds"] != summary["seconds"]:
            raise InputError(
                f"{folder}: summary.json and posterior.nc are from different fits, as after a run "
                "that was stopped. Run the analysis again."
            )
        try:
            rows = csv_text.read(table, text=("name", "sample"))
        except ValueError:
            raise files.Damaged(table) from None
        if len(rows) != summary["n_supernovae"] or not table.read_bytes().endswith(b"\n"):
            raise files.Damaged(table)
        return cls(summary, posterior, rows, Path(folder))

    @property
    def folder(self) -> Path:
        """Where a model's further outputs are."""
        return self.place

    @property
    def cosmology(self) -> list[str]:
        """The names of the fitted cosmological parameters."""
        return [name for name in BOUNDS if name in self.posterior.draws]
