"""The convergence rule: R-hat and effective sample size (Vehtari et al. 2021), and lobes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from candlewick.cosmology import BOUNDS

COSMOLOGICAL = (*BOUNDS, "H0", "f_sigma8")
COSMOLOGY_RHAT = 1.01
COSMOLOGY_ESS = 400
OTHER_RHAT = 1.05
DIVERGENT_FRACTION = 0.005
LOBE_ESS, TAIL = 200, 0.1  # then a lobe with that share is weighed to 0.02
CURE = "the chains jump between peaks with the sampler's `method: auto`"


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

    @property
    def shortfall(self) -> float:
        """About how many times as many draws would meet the limits of R-hat and ESS."""
        # Once chains have mixed, R-hat less 1 falls as the number of draws rises.
        ratios = [(ratio - 1) / (_limit(name) - 1) for name, (ratio, _) in self.mixing.items()]
        ratios += [
            COSMOLOGY_ESS / self.mixing[name][1] for name in self.mixing.keys() & COSMOLOGICAL
        ]
        return float(np.max(ratios))


def _limit(name: str) -> float:
    return COSMOLOGY_RHAT if name in COSMOLOGICAL else OTHER_RHAT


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


def arviz_stats() -> Any:
    """ArviZ's functions of arrays. They import most of SciPy, which a plot's job does not need."""
    from arviz_stats.base import array_stats

    return array_stats


def rhat(values: np.ndarray) -> float:
    """Rank-normalised split R-hat of a (chain, draw) array. It is NaN if nothing moves."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(arviz_stats().rhat(values))


def bulk_ess(values: np.ndarray) -> float:
    """The effective sample size of the ranks of a (chain, draw) array."""
    return float(arviz_stats().ess(values, method="bulk"))


def mixing(values: np.ndarray) -> tuple[float, float]:
    return rhat(values), bulk_ess(values)


def judge(measured: Mapping[str, tuple[float, float]], diverging: np.ndarray) -> Verdict:
    """Apply the rule to the global parameters' `mixing`. An undefined R-hat counts as a miss."""
    problems = []
    for name, (ratio, ess) in measured.items():
        if not ratio < (limit := _limit(name)):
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


def lobe_ess(draws: np.ndarray) -> float:
    """The least ESS of a parameter's bulk and tails. Ranks alone can hide a light lobe."""
    low, high = np.quantile(draws, [TAIL, 1 - TAIL])
    return float(np.min([bulk_ess(1.0 * one) for one in (draws, draws <= low, draws >= high)]))


def lobe_problems(name: str, draws: np.ndarray, peaks: np.ndarray) -> Iterator[str]:
    """Why a parameter's draws, by chain, may not have weighed the lobes at its `peaks` rightly.

    R-hat alone passes chains that each cross a few times, or that all stay on one peak.
    """
    if not (ess := lobe_ess(draws)) > LOBE_ESS:
        yield f"{name} can have lobes, and its ESS is {ess:.0f}, not above {LOBE_ESS}"
    if peaks.min() < draws.min() or peaks.max() > draws.max():
        yield f"the posterior has a peak in {name} that no chain has reached: {CURE}"
