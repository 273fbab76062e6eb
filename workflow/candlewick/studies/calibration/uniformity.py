"""Whether ranks are uniform, by their cumulative distribution (Sailynoja et al. 2022)."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import binom

from candlewick.inference.coverage import LEVELS
from candlewick.inference.diagnostics import OTHER_RHAT
from candlewick.inference.trial import Study

FALSE_ALARMS = 0.01  # the chance that a right model fails, over all of its parameters
CELLS = 20
EDGES = np.arange(1, CELLS) / CELLS
SIMULATIONS = 200_000  # of uniform ranks; they set the smallest p-value


def _least_likely(below: np.ndarray, size: int) -> np.ndarray:
    """The smallest binomial tail probability among the counts `below` each edge."""
    counts = np.arange(size + 1)[:, None]
    tails = np.minimum(binom.cdf(counts, size, EDGES), binom.sf(counts - 1, size, EDGES))
    return np.asarray(tails[below, np.arange(len(EDGES))].min(axis=-1))


@cache
def _if_uniform(size: int) -> np.ndarray:
    counts = np.random.default_rng(0).multinomial(size, np.full(CELLS, 1 / CELLS), SIMULATIONS)
    return np.sort(_least_likely(counts.cumsum(axis=1)[:, :-1], size))


def p_value(places: np.ndarray) -> float:
    found = _least_likely(np.searchsorted(np.sort(places), EDGES), len(places))
    as_extreme = np.searchsorted(_if_uniform(len(places)), found, side="right")
    return float((as_extreme + 1) / (SIMULATIONS + 1))


def parameters(ranks: pd.DataFrame) -> pd.DataFrame:
    """A row for each parameter of each study. `bias` is in posterior standard deviations."""
    table = (
        ranks.assign(
            pull=(ranks["mean"].astype(float) - ranks["truth"]) / ranks["sd"].astype(float),
            inside=(ranks["place"] - 0.5).abs() < LEVELS["68"] / 2,
        )
        .groupby(["study", "parameter"], sort=False, as_index=False)
        .agg(p_value=("place", p_value), in_68=("inside", "mean"), bias=("pull", "mean"))
    )
    tests = table.groupby("study")["parameter"].transform("size")
    return table.assign(uniform=table["p_value"] * tests > FALSE_ALARMS)  # Bonferroni


def studies(ranks: pd.DataFrame, declared: Mapping[str, Study]) -> pd.DataFrame:
    """A row for each study. `unmixed` counts replicates with a large R-hat, which stay in."""
    rows = []
    for name, own in parameters(ranks).groupby("study", sort=False):
        study, passes = declared[str(name)], bool(own["uniform"].all())
        rhats = ranks[ranks["study"] == name].groupby("replicate")["rhat"].max()
        rows.append(
            {
                "study": name,
                **vars(study),
                "replicates": len(rhats),
                "unmixed": int((~(rhats < OTHER_RHAT)).sum()),
                "parameters": len(own),
                "in_68": own["in_68"].mean(),
                "smallest_p": own["p_value"].min(),
                "not_uniform": " ".join(own.loc[~own["uniform"], "parameter"]),
                "passes": passes,
                "as_expected": study.kind == "approximate" or passes == (study.kind == "exact"),
            }
        )
    return pd.DataFrame(rows)
