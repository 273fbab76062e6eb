"""Each draw's log weight (Eqs. 20 and 28), and the verdict on the weights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from candlewick.inference.importance import RELIABLE_K, Weights
from candlewick.survey.efficiency import REPLICATES, Estimator
from candlewick.survey.population import Draw, Population, Selector

MOST_NOISE = 0.3  # in the log weight of a draw
FEWEST_DRAWS = 100  # effective ones, below which Pareto k is itself a guess
TINY = 1e-300


@dataclass(frozen=True)
class Stratum:
    """One sample, with its true selection and the means to integrate that."""

    population: Population
    estimate: Estimator
    detection: np.ndarray | None = None  # of the real objects, if the fit assumed another

    @classmethod
    def of(cls, population: Population, estimate: Estimator, select: Selector | None) -> "Stratum":
        return cls(population, estimate, select(population.observed) if select else None)

    def log_weight(self, draw: Draw) -> np.ndarray:
        population = self.population
        divisor, normal = population.approximate(draw)
        ratio = divisor[:, None] / (population.epsilon + TINY + self.estimate(draw))
        if self.detection is not None:
            ratio *= self.detection / (population.assumed(draw, population.observed) + 1e-100)
        # Only the normal component of a mixture is selected.
        normal = np.atleast_2d(normal)[..., None]
        kept = np.sum(normal * ratio.reshape(*normal.shape[:2], -1), axis=0)
        other = np.maximum(1 - normal.sum(axis=0), 0)
        return population.counts[: len(kept)] @ np.log(other + kept)


def each_draw(draws: Mapping[str, np.ndarray]) -> Iterable[Draw]:
    return (dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True))


def log_weights(strata: Sequence[Stratum], draws: Mapping[str, np.ndarray]) -> np.ndarray:
    """A row for each draw: its log weight from all events, and then from each replicate."""
    return np.array([sum(one.log_weight(draw) for one in strata) for draw in each_draw(draws)])


@dataclass(frozen=True)
class WeightChecks:
    weights: Weights
    spread: float  # of the log weights
    noise: float  # their Monte Carlo error, less the part that all draws share
    offset_noise: float  # that part, which is harmless

    @classmethod
    def of(cls, table: np.ndarray) -> "WeightChecks":
        """`table` is what `log_weights` gives."""
        offsets = table[:, 1:].mean(axis=0)
        variance = (table[:, 1:] - offsets).var(axis=1, ddof=1).mean()
        noises = np.sqrt(np.array([variance, offsets.var(ddof=1)]) / REPLICATES)
        weights = Weights.of(table[:, 0], from_chains=True)
        return cls(weights, float(table[:, 0].std()), *map(float, noises))

    @property
    def problems(self) -> list[str]:
        k, ess = self.weights.pareto_k, self.weights.ess
        checks = (
            (k <= RELIABLE_K, f"Pareto k is {k:.2f}, above {RELIABLE_K}: raise `tune`"),
            (ess >= FEWEST_DRAWS, f"the weights leave {ess:.0f} effective draws: raise `tune`"),
            (
                self.noise < MOST_NOISE,
                f"the log weights' noise is {self.noise:.2f}, not below {MOST_NOISE}: "
                "raise `points`",
            ),
        )
        return [message for passes, message in checks if not passes]

    def metrics(self) -> dict[str, Any]:
        return {
            "corrected": not self.problems,
            "pareto_k": self.weights.pareto_k,
            "ess": self.weights.ess,
            "log_weight_sd": self.spread,
            "log_weight_noise": self.noise,
            "log_weight_offset_noise": self.offset_noise,
        }
