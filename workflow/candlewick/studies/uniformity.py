"""Whether a calibration's ranks are uniform: the test of Sailynoja et al. (2022), and figures."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import binom

from candlewick.inference.coverage import LEVELS, Study
from candlewick.inference.diagnostics import OTHER_RHAT
from candlewick.reporting import theme
from candlewick.reporting.theme import Captioned

FALSE_ALARMS = 0.01  # the chance that a right model fails, over all of its parameters
CELLS = 20
EDGES = np.arange(1, CELLS) / CELLS
SIMULATIONS = 200_000  # of uniform ranks; they set the smallest p-value
BINS, BAND = 10, 0.99  # of a histogram, and the share of uniform ranks' bins that its band holds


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


def figures(ranks: pd.DataFrame, declared: Mapping[str, Study]) -> Iterator[Captioned]:
    tests = parameters(ranks)
    for name, own in ranks.groupby("study", sort=False):
        caption = (
            f"Ranks of the truth in {own['replicate'].nunique()} fits: "
            f"{declared[str(name)].description}. The band holds {BAND:.0%} of the bins of uniform "
            "ranks. Orange marks a parameter that fails the test of uniformity, whose p is given."
        )
        yield Captioned(str(name), _histograms(own, tests[tests["study"] == name]), caption)


def _histograms(ranks: pd.DataFrame, tests: pd.DataFrame) -> Figure:
    columns = 6 if len(tests) > 12 else min(len(tests), 4)
    rows, size = -(-len(tests) // columns), ranks["replicate"].nunique()
    figure = Figure(figsize=(theme.WIDTH, 0.5 + 1.05 * rows))
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axis, test in zip(axes, tests.itertuples(), strict=False):
        places = ranks.loc[ranks["parameter"] == test.parameter, "place"]
        axis.axhspan(*binom.interval(BAND, size, 1 / BINS), color="0.88", linewidth=0)
        axis.hist(places, np.linspace(0, 1, BINS + 1), color=theme.PALETTE[not test.uniform])
        name = test.parameter.replace("_over_", "/")
        axis.set_title(f"{name}\np = {test.p_value:.2g}", size=5.5, pad=2)
        axis.set(xlim=(0, 1), xticks=[0, 1])
    for axis in axes[len(tests) :]:
        axis.remove()
    figure.supxlabel("Share of the posterior below the truth", size="medium")
    figure.supylabel("Replicates", size="medium")
    return figure
