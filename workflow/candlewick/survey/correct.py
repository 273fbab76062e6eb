"""From weights to the posterior that summaries and figures read."""

from dataclasses import replace

import numpy as np

from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Arrays
from candlewick.survey.weights import WeightChecks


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
