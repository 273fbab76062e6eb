"""A posterior in one curved map for each of its separate peaks, and the jumps between them.

The maps share the density out among themselves by weights that add up to one everywhere, so
the draws of all of them together follow the posterior exactly.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from candlewick.inference.curved_map import FAR, Straightened
from candlewick.inference.engines.engine import Pointwise

SPACING = 4 * FAR  # of the maps, side by side along the first coordinate
WIDTHS_A_SPAN = 8


def as_data(
    origins: Sequence[np.ndarray],
    spans: Sequence[np.ndarray],
    log_masses: Sequence[float],
    charts: Sequence[Mapping[str, np.ndarray]],
) -> dict[str, np.ndarray]:
    """Each peak has a place, a span of each lobed parameter, a rough mass and a curved map."""
    return {
        "curve_origins": np.array(origins),
        "curve_widths": np.array(spans) / WIDTHS_A_SPAN,
        "curve_log_shares": np.array(log_masses) - np.logaddexp.reduce(log_masses),
        **{f"curve_{k}_{key}": part for k, one in enumerate(charts) for key, part in one.items()},
    }


class Atlas:
    """A model in those maps."""

    def __init__(self, model: Pointwise, data: Mapping[str, Any]) -> None:
        self._model, self._origins = model, data["curve_origins"]
        self._widths, self._log_shares = data["curve_widths"], data["curve_log_shares"]
        self._charts = [
            Straightened({key.removeprefix(f"curve_{k}_"): data[key] for key in data})
            for k in range(len(self._origins))
        ]
        self._held = self._widths.shape[1]

    def versions(self) -> dict[str, str]:
        return self._model.versions()

    def local(self, point: np.ndarray) -> tuple[int, np.ndarray]:
        """The number of the point's map, and its coordinates there."""
        number = int(np.clip(np.nan_to_num(point[0] / SPACING + 0.5), 0, len(self._charts) - 1))
        return number, np.append(point[0] - number * SPACING, point[1:])

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        number, point = self.local(point)
        if not np.abs(point).max() < FAR:
            return -np.inf, np.zeros(len(point))
        move, log_jacobian, back = self._charts[number].mapped(point)
        packed = self._origins[number] + move
        log_density, gradient = self._model.density(packed)
        if len(self._charts) > 1:  # the nearer peaks take the most of it
            apart = (packed - self._origins)[:, : self._held] / self._widths
            claims, slopes = -np.sum(apart**2, axis=1) / 2, -apart / self._widths
            claims -= np.logaddexp.reduce(claims)
            log_density += claims[number]
            gradient[: self._held] += slopes[number] - np.exp(claims) @ slopes
        return log_density + log_jacobian, back(gradient)

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        number, point = self.local(point)
        packed = self._origins[number] + self._charts[number].mapped(point)[0]
        return self._model.variables(packed, names)

    def propose(self, point: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """Fresh scores in a map drawn by its share, and the log odds of proposing the way back."""
        here, point = self.local(point)
        old, new = point[: self._held], rng.normal(size=self._held)
        count = len(self._charts)
        there = rng.choice(count, p=np.exp(self._log_shares)) if count > 1 else 0
        log_odds = (new @ new - old @ old) / 2 + self._log_shares[here] - self._log_shares[there]
        new[0] += there * SPACING
        return np.append(new, point[self._held :]), log_odds
