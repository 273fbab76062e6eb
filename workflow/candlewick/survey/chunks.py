"""The weights of a share of the draws, and the posterior that all shares give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.inference.posterior import Posterior
from candlewick.survey import weights
from candlewick.survey.correct import correct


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
    verdict = weights.WeightChecks.of(whole.table)
    tuned = replace(
        tuned,
        objects=Posterior.objects_of(whole.moments),
        run={**tuned.run, "seconds": tuned.run["seconds"] + whole.seconds},
    )
    rows = pd.DataFrame({"log_weight": whole.table[:, 0], "weight": verdict.weights.smoothed})
    return correct(approximate, tuned, verdict, np.random.default_rng(seed)), rows
