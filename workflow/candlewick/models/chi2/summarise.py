"""Each distance beside the fitted model, and the likelihood, which is known exactly."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import linalg

from candlewick import cosmology
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.chi2.prepare import root, variances, whiten, without_levels
from candlewick.models.common.influence import Influence

if TYPE_CHECKING:
    from candlewick.models.chi2.method import Chi2


def supernovae(table: Table, options: Chi2, problem: Problem, posterior: Posterior) -> pd.DataFrame:
    fit = posterior.means()
    mu, mu_model = table["mu"] - fit["mu_offset"], table.grid().moduli(fit)
    return table.rows[["name", "z", "z_hel"]].assign(
        mu=mu, mu_err=np.sqrt(variances(table, options)), mu_model=mu_model, residual=mu - mu_model
    )


def influence(table: Table, options: Chi2, posterior: Posterior) -> Influence:
    """The pulls are those of one magnitude in each distance."""
    factor = root(table, options)

    def pulls(farther: np.ndarray, moves: Mapping[str, Any]) -> np.ndarray:
        moved = farther + moves["mu_offset"]
        return moved / factor**2 if factor.ndim == 1 else linalg.cho_solve((factor, True), moved)

    return Influence(pulls, lambda gaps: gaps * factor if factor.ndim == 1 else gaps @ factor)


@dataclass(frozen=True)
class Known:
    """A `dark_energy.KnownLikelihood`. `data` are those of `chi2.stan`."""

    table: Table
    options: Chi2
    data: Mapping[str, Any]

    def chi2(self, universes: np.ndarray) -> np.ndarray:
        grid = cosmology.DistanceGrid.at(self.table["z"].max())
        moduli = grid.node_moduli(cosmology.named(universes))
        return np.sum(without_levels(self.data, moduli)[1] ** 2, axis=-1)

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
