"""Simulation-based calibration (Talts et al. 2018): where the truth lies among a fit's draws."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from candlewick.core import seeds
from candlewick.inference.coverage import Trial
from candlewick.inference.diagnostics import rhat
from candlewick.inference.engine import Loader
from candlewick.models import registry

KEPT = 39  # draws, far enough apart to be nearly independent


def rows(trial: Trial, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """For each parameter, `place` is uniform on (0, 1) if the fit is right."""
    for name, truth in trial.truth.items():
        if (chains := trial.draws.get(name)) is None:
            continue
        draws = chains.ravel() if trial.admitted is None else chains[trial.admitted]
        kept = draws[:: max(1, len(draws) // KEPT)][:KEPT]
        rank = int(np.sum(kept < truth))
        yield {
            "parameter": name,
            "truth": truth,
            "mean": draws.mean() if len(draws) > 1 else np.nan,
            "sd": draws.std() if len(draws) > 1 else np.nan,
            "rhat": rhat(chains),
            "rank": rank,
            "draws": len(kept),
            "place": (rank + rng.uniform()) / (len(kept) + 1),
        }


def of_replicates(
    model: str, load_model: Loader | None, replicates: Mapping[int, int]
) -> list[dict[str, Any]]:
    """Simulate and fit each of `replicates`, which are numbers with their seeds."""
    return [
        {"study": study, "replicate": number, **row}
        for number, seed in replicates.items()
        for study, trial in registry.get(model).trials(seed, load_model).items()
        for row in rows(trial, np.random.default_rng(seeds.derive(seed, "ranks")))
    ]
