"""Posterior predictive checks: each sample beside samples that the fit would have selected."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from candlewick.data import salt2
from candlewick.errors import count, some
from candlewick.inference.posterior import Posterior
from candlewick.reporting.marks import WARNING

Draw = Mapping[str, Any]
Events = Mapping[str, np.ndarray]  # a row for each supernova, and a column for each event

DRAWS = 100
CANDIDATES = 100  # events for each supernova, of which selection keeps one
FEWEST = 20  # supernovae for a sample to be checked
MOST = 2000  # more are thinned
FAILS = 4.0  # a check fails beyond this pull


class Replicable(Protocol):
    """One sample, as a model would make it again."""

    rows: np.ndarray  # of the table
    observed: Events

    def zero_point(self, draw: Draw) -> np.ndarray:
        """The magnitude before the x1 and colour terms."""

    def candidates(self, draw: Draw, size: int, rng: np.random.Generator) -> Events:
        """That many events for each supernova, before selection."""

    def assumed(self, draw: Draw, events: Events) -> np.ndarray:
        """The chance that each is in the sample."""


def metrics(samples: Mapping[str, Replicable], posterior: Posterior) -> dict[str, Any]:
    """The summary's `predictive_checks`, without the likely outliers and contaminants."""
    # The replicates are selected as the fit assumed, so they cannot stand for another selection.
    if posterior.run.get("metrics", {}).get("replaced_selection"):
        return {}
    other = posterior.objects["p_outlier"] + posterior.objects.get("p_contaminant", 0.0)
    return {"predictive_checks": check(samples, posterior, other < 0.5)}


def remarks(checks: Mapping[str, Mapping[str, Mapping[str, float]]]) -> Iterator[str]:
    """A warning that names the checks that fail, the worst first."""
    pulls = {
        f"{statistic} in {sample}": abs(found["pull"])
        for sample, own in checks.items()
        for statistic, found in own.items()
        if abs(found["pull"]) > FAILS
    }
    if failed := sorted(pulls, key=pulls.__getitem__, reverse=True):
        listed = some(f"{name} ({pulls[name]:.1f} sigma)" for name in failed)
        yield (
            f"{WARNING}the model fails {count(len(failed), 'predictive check')} by over {FAILS:g} "
            f"sigma, so the result may be biased: {listed}. Look for a cut that is not stated in "
            "`cuts`, contaminants, or unlike surveys in one sample"
        )


def check(
    samples: Mapping[str, Replicable], posterior: Posterior, is_normal: np.ndarray
) -> dict[str, dict[str, dict[str, float]]]:
    """Sample -> statistic -> its observed and replicated values, and how they compare.

    `p` is the share of draws whose replicate is the larger, and `pull` the mean difference in
    units of its scatter. Objects that are not `is_normal` are left out on both sides.
    """
    rng, pooled = np.random.default_rng(0), posterior.pooled()
    chosen = np.linspace(0, len(pooled["M_B"]) - 1, DRAWS).astype(int)
    each: dict[str, list[list[dict[str, float]]]] = {
        name: [] for name, sample in samples.items() if is_normal[sample.rows].sum() >= FEWEST
    }
    for index in chosen:
        draw = {key: values[index] for key, values in pooled.items()}
        for name, pairs in each.items():
            sample, kept = samples[name], is_normal[samples[name].rows]
            sides = (sample.observed, replicate(sample, draw, rng))
            pairs.append([_statistics(sample, draw, events, kept) for events in sides])
    found = {}
    for name, pairs in each.items():
        values = np.array([[list(side.values()) for side in pair] for pair in pairs])
        found[name] = {
            key: {
                "observed": observed.mean(),
                "replicated": replicated.mean(),
                "pull": np.mean(observed - replicated) / np.std(observed - replicated),
                "p": np.mean(replicated > observed),
            }
            for key, (observed, replicated) in zip(pairs[0][0], values.T, strict=True)
        }
    return found


def replicate(sample: Replicable, draw: Draw, rng: np.random.Generator) -> Events:
    """One selected event in place of each real supernova."""
    events = sample.candidates(draw, CANDIDATES, rng)
    # The first to arrive, of exponential clocks whose rates are the efficiencies.
    rates = sample.assumed(draw, events) / (rng.exponential(size=events["mb"].shape) + 1e-300)
    first = rates.argmax(axis=1)[:, None]
    return {name: np.take_along_axis(events[name], first, 1) for name in ("mb", "x1", "c")}


def _statistics(
    sample: Replicable, draw: Draw, events: Events, kept: np.ndarray
) -> dict[str, float]:
    mb, x1, c = (events[name][kept, 0].astype(float) for name in ("mb", "x1", "c"))
    residual = (
        mb + salt2.TYPICAL_ALPHA * x1 - salt2.TYPICAL_BETA * c - sample.zero_point(draw)[kept]
    )
    found: dict[str, float] = {}
    for name, values in (("residual", residual), ("x1", x1), ("c", c)):
        found |= {f"{name} mean": values.mean(), f"{name} sd": values.std()}
        found[f"{name} skew"] = np.mean((values - values.mean()) ** 3) / values.std() ** 3
    found["residual against z"] = np.corrcoef(residual, sample.observed["z"][kept, 0])[0, 1]
    return found
