"""The outputs of one analysis, read back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from candlewick.core import files
from candlewick.cosmology import BOUNDS
from candlewick.inference.posterior import Posterior
from candlewick.reporting import csv_text


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    posterior: Posterior
    supernovae: pd.DataFrame
    folder: Path = Path()  # for a model's further outputs

    @classmethod
    def read(cls, folder: files.PathLike) -> Self:
        return cls(
            files.read_json(Path(folder, "summary.json")),
            Posterior.read(Path(folder, "posterior.nc")),
            csv_text.read(Path(folder, "supernovae.csv"), text=("name", "sample")),
            Path(folder),
        )

    @property
    def cosmology(self) -> list[str]:
        """The names of the fitted cosmological parameters."""
        return [name for name in BOUNDS if name in self.posterior.draws]
