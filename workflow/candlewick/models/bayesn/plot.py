"""The figures of a `bayesn` fit."""

from collections.abc import Iterator

import numpy as np

from candlewick.models.bayesn.prepare import INVERSE_RV, POPULATION, RV_EDGES
from candlewick.models.bayesn.summarise import cells
from candlewick.reporting import gallery, theme
from candlewick.reporting.plot_distances import hubble
from candlewick.reporting.plot_posterior import corner
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

MOST_IN_CORNER = 8


def figures(result: Result) -> Iterator[Captioned]:
    yield hubble(
        result,
        "The fit allows for selection, but these distances are not corrected for it. Crosses are "
        "more likely outliers than not.",
        rejected=gallery.rejected(result.supernovae),
    )
    names = [name for name in result.posterior.scalars() if name.startswith(POPULATION)]
    names = [*names[:MOST_IN_CORNER], "H0", *result.cosmology]
    yield corner(
        "corner", result, names, "The populations of dust, the grey scatter and cosmology."
    )
    yield dust(result)
    yield from gallery.of_studies(result)


def dust(result: Result) -> Captioned:
    rows, draws = theme.thinned(result.supernovae), result.posterior.pooled()
    figure, (left, right) = theme.row(3.2, 2)
    x, y, dy, dx = (rows[name] for name in ("av", "residual", "mu_err", "av_err"))
    left.errorbar(x, y, dy, dx, fmt="none", ecolor="0.6", elinewidth=0.4, rasterized=True, zorder=0)
    theme.legend(figure, theme.by_sample(left, rows.assign(z=rows["av"]), "residual"))
    left.axhline(0, **theme.RULE)
    left.set(xlabel="Extinction $A_V$ (mag)", ylabel="Hubble residual (mag)")
    groups = result.posterior.coords["group"] if "mean_RV" in result.posterior.dims else [""]
    density = cells(draws).reshape(-1, len(groups), len(INVERSE_RV)) / np.diff(RV_EDGES)
    for at, group in enumerate(groups):
        colour = theme.PALETTE[at % len(theme.PALETTE)]
        theme.band(right, 1 / INVERSE_RV[:-1], density[:, at, :-1], colour, theme.text(group))
    if len(groups) > 1:
        right.legend(frameon=False)
    right.set(xlabel="$R_V$", ylabel="Density of hosts", ylim=(0, None))
    return Captioned(
        "dust",
        figure,
        "Hubble residuals against the inferred extinction, in which a wrong law of dust would "
        "show as a slope; and the population of R_V, with its 68% interval.",
    )
