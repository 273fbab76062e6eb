"""Where the truth lies among a fit's draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from candlewick.inference.diagnostics import rhat
from candlewick.inference.trial import Trial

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
