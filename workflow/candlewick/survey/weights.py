"""The weights that make a selection exact (Hinton, Kim & Davis 2017), and what they give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.inference import packing
from candlewick.inference.importance import RELIABLE_K, Weights
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Arrays, Problem
from candlewick.survey.population import REPLICATES
from candlewick.survey.selection import Stratum

MOST_NOISE = 0.3  # in the log weight of a draw
FEWEST_DRAWS = 100  # effective ones, below which Pareto k is itself a guess
RIDGE = 1.0  # in draws; it matters only where there are fewer draws than parameters
LONGEST_MOVE = 3.0  # in posterior widths: the draws say little about what lies further
# Log weights of spread s keep exp(-s^2) of the draws. A further fit doubles the time, so it can
# repay that only where they keep less than half.
GOOD_SPREAD = float(np.sqrt(np.log(2)))


def log_weights(strata: Sequence[Stratum], draws: Mapping[str, np.ndarray]) -> np.ndarray:
    """A row for each draw: its log weight from all events, and then from each replicate.

    These are Eqs. 20 and 28.
    """
    each = (dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True))
    return np.array([sum(one.log_weight(draw) for one in strata) for draw in each])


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


def correct(
    approximate: Posterior, tuned: Posterior, verdict: WeightChecks, rng: np.random.Generator
) -> Posterior:
    """Resample `tuned`, whose weights `verdict` holds.

    If they are not reliable, this is the `approximate` fit, marked as not corrected.
    """
    metrics = {**tuned.run.get("metrics", {}), **verdict.metrics()}
    if verdict.problems:
        problems = [f"NOT CORRECTED for selection, as {why}" for why in verdict.problems]
        return replace(approximate, run={**tuned.run, "metrics": metrics, "problems": problems})

    # In order, the copies stay side by side, so that R-hat and ESS still mean what they say.
    shape = tuned.statistics["lp"].shape
    chosen = np.sort(verdict.weights.resample(shape[0] * shape[1], rng)).reshape(shape)

    def resampled(arrays: Arrays) -> Arrays:
        return {name: np.concatenate(values)[chosen] for name, values in arrays.items()}

    statistics = {**resampled(tuned.statistics), "diverging": tuned.statistics["diverging"]}
    result = replace(tuned, draws=resampled(tuned.draws), statistics=statistics)
    metrics["shifts"] = shifts(approximate, result)
    return replace(result, run={**tuned.run, "metrics": metrics})


def shifts(before: Posterior, after: Posterior) -> dict[str, dict[str, float]]:
    """How far each parameter's mean moved, and that in the first fit's standard deviations."""
    old = before.scalars()
    moves = {name: draws.mean() - old[name].mean() for name, draws in after.scalars().items()}
    return {
        name: {"before": old[name].mean(), "shift": move, "in_sd": move / old[name].std()}
        for name, move in moves.items()
    }


@dataclass(frozen=True)
class Chunk:
    """The weights of some consecutive draws."""

    table: np.ndarray  # from `weights.log_weights`
    moments: Mapping[str, np.ndarray]  # weighted mean and mean square of per-object values
    seconds: float

    def write(self, path: PathLike) -> None:
        archive.write(
            path, {"seconds": self.seconds}, log={"table": self.table}, moments=self.moments
        )

    @classmethod
    def read(cls, path: PathLike) -> "Chunk":
        notes, groups = archive.read(path)
        return cls(groups["log"]["table"], groups["moments"], notes["seconds"])

    @classmethod
    def join(cls, chunks: Sequence["Chunk"]) -> "Chunk":
        shares = softmax([logsumexp(chunk.table[:, 0]) for chunk in chunks])
        moments = {
            name: np.tensordot(shares, [chunk.moments[name] for chunk in chunks], 1)
            for name in chunks[0].moments
        }
        seconds = sum(chunk.seconds for chunk in chunks)
        return cls(np.vstack([chunk.table for chunk in chunks]), moments, seconds)


def combine(
    approximate: Posterior, tuned: Posterior, chunks: Sequence[Chunk], seed: int
) -> tuple[Posterior, pd.DataFrame]:
    """The corrected posterior, or else the approximate one so marked; and the weights."""
    whole = Chunk.join(chunks)
    verdict = WeightChecks.of(whole.table)
    tuned = replace(
        tuned,
        objects=Posterior.objects_of(whole.moments),
        run={**tuned.run, "seconds": tuned.run["seconds"] + whole.seconds},
    )
    rows = pd.DataFrame({"log_weight": whole.table[:, 0], "weight": verdict.weights.smoothed})
    return correct(approximate, tuned, verdict, np.random.default_rng(seed)), rows


def tilt(data: Mapping[str, Any], positions: np.ndarray) -> np.ndarray:
    """The log of the factor that tunes an approximation (Sec. 4.3), at values of `free`.

    It is log-linear in the packed parameters, whatever the selection function.
    """
    return packing.clamp(data, positions) @ data["packed_lean"]


def tilted(problem: Problem, positions: np.ndarray, log_weights: np.ndarray) -> Problem:
    """With the factor that minimises the spread of the log weights, by least squares."""
    values = packing.clamp(problem.data, positions)
    scale = values.std(axis=0) + 1e-12
    scores = (values - values.mean(axis=0)) / scale
    normal = scores.T @ scores + RIDGE * np.eye(len(scale))
    slopes = np.linalg.solve(normal, scores.T @ (log_weights - log_weights.mean())) / scale
    slopes *= min(1.0, LONGEST_MOVE / np.std(values @ slopes))
    data = {**problem.data, "packed_lean": problem.data["packed_lean"] + slopes}
    return replace(problem, data=data)
