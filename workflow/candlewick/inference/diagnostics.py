"""The convergence rule."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from candlewick.cosmology import BOUNDS
from candlewick.inference.ess import bulk_ess
from candlewick.inference.rhat import rhat

COSMOLOGICAL = (*BOUNDS, "H0")
COSMOLOGY_RHAT = 1.01
COSMOLOGY_ESS = 400
OTHER_RHAT = 1.05
DIVERGENT_FRACTION = 0.005
BATCH = 100_000  # values that are ranked at once


@dataclass(frozen=True)
class Verdict:
    divergences: int
    too_divergent: bool
    max_rhat: float
    min_ess_bulk: float
    problems: tuple[str, ...]
    mixing: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # R-hat and ESS

    @property
    def converged(self) -> bool:
        return not self.problems


def scalars(
    draws: Mapping[str, np.ndarray], labels: Mapping[str, list[str]]
) -> Iterator[tuple[str, np.ndarray]]:
    """Each scalar's (chain, draw) array; elements are named `variable[label]`."""
    for name, values in draws.items():
        if values.ndim == 2:
            yield name, values
            continue
        flat = values.reshape(*values.shape[:2], -1)
        for i, label in enumerate(labels.get(name) or range(flat.shape[2])):
            yield f"{name}[{label}]", flat[..., i]


def mixing(values: np.ndarray) -> tuple[float, float]:
    """Rank-normalised split R-hat and bulk ESS of a (chain, draw) array."""
    return float(rhat(values)), float(bulk_ess(values))


def _mixing_of_all(parameters: Mapping[str, np.ndarray]) -> dict[str, tuple[float, float]]:
    arrays = list(parameters.values())
    step = max(1, BATCH // arrays[0].size)
    found: list[tuple[float, float]] = []
    for first in range(0, len(arrays), step):
        batch = np.array(arrays[first : first + step], dtype=float)
        found += zip(rhat(batch).tolist(), bulk_ess(batch).tolist(), strict=True)
    return dict(zip(parameters, found, strict=True))


def judge(parameters: Mapping[str, np.ndarray], diverging: np.ndarray) -> Verdict:
    """Apply the rule to scalar global parameters. An undefined R-hat counts as a miss."""
    measured = _mixing_of_all(parameters)
    problems = []
    for name, (ratio, ess) in measured.items():
        limit = COSMOLOGY_RHAT if name in COSMOLOGICAL else OTHER_RHAT
        if not ratio < limit:
            problems.append(f"R-hat of {name} is {ratio:.3f}, not below {limit}")
        if name in COSMOLOGICAL and not ess > COSMOLOGY_ESS:
            problems.append(f"bulk ESS of {name} is {ess:.0f}, not above {COSMOLOGY_ESS}")
    fraction = float(np.mean(diverging))
    too_divergent = fraction >= DIVERGENT_FRACTION
    if too_divergent:
        problems.append(f"{fraction:.1%} of draws diverged, not below {DIVERGENT_FRACTION:.1%}")
    rhats, sizes = np.transpose(list(measured.values()))
    count = int(np.sum(diverging))
    return Verdict(count, too_divergent, rhats.max(), sizes.min(), tuple(problems), measured)
