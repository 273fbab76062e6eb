"""The likelihood of a fit to distances, which is known exactly and need not come from draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from candlewick import cosmology


@dataclass(frozen=True)
class Known:
    """A `dark_energy.KnownLikelihood`. `data` are those of `chi2.stan`."""

    grid: cosmology.DistanceGrid
    data: Mapping[str, Any]

    def chi2(self, universes: np.ndarray) -> np.ndarray:
        moduli = self.grid.node_moduli(cosmology.named(universes))
        misses = self.data["projected"] - moduli @ self.data["response"].T
        levels = self.data["response"].sum(axis=1, keepdims=True)
        return np.sum((misses - misses @ np.linalg.pinv(levels).T @ levels.T) ** 2, axis=-1)
