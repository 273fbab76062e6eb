"""The likelihood of a fit to distances, which is known exactly and need not come from draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.data.table import Table
from candlewick.models.chi2.options import Chi2
from candlewick.models.chi2.prepare import whiten


@dataclass(frozen=True)
class Known:
    """A `dark_energy.KnownLikelihood`. `data` are those of `chi2.stan`."""

    table: Table
    options: Chi2
    data: Mapping[str, Any]

    def chi2(self, universes: np.ndarray) -> np.ndarray:
        grid = cosmology.DistanceGrid.at(self.table["z"].max())
        moduli = grid.node_moduli(cosmology.named(universes))
        misses = self.data["projected"] - moduli @ self.data["response"].T
        of_ladder = [self.data["ladder_response"]] * self.options.calibrators
        levels = np.column_stack([self.data["response"].sum(axis=1), *of_ladder])
        return np.sum((misses - misses @ np.linalg.pinv(levels).T @ levels.T) ** 2, axis=-1)

    def systematics(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        assert self.table.derivatives is not None
        grid, shifts = self.table.grid(), self.table.derivatives[0]
        design, values = [grid.basis], [grid.node_moduli(draws) + draws["mu_offset"][:, None]]
        if grid.calibrator is not None:
            design.append(grid.calibrator)
            values.append(cosmology.ladder_shift(draws["H0"]))
        whitened = whiten(self.table, self.options, np.column_stack([shifts, *design]))
        of_shifts, of_design = np.hsplit(whitened, [shifts.shape[1]])
        return -np.column_stack(values) @ (of_design.T @ of_shifts)
