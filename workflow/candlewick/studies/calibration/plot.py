"""Rank histograms."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import binom

from candlewick.inference.trial import Study
from candlewick.reporting import theme
from candlewick.reporting.figures import Captioned
from candlewick.studies.calibration import uniformity

BINS = 10
BAND = 0.99


def figures(ranks: pd.DataFrame, declared: Mapping[str, Study]) -> Iterator[Captioned]:
    tests = uniformity.parameters(ranks)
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
