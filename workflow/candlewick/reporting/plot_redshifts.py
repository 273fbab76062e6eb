"""The figure of a fit that integrates over uncertain redshifts."""

from typing import Any

import numpy as np
import seaborn as sns

from candlewick.reporting import theme
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

BINS = 25


def redshifts(result: Result) -> Captioned:
    rows, laws = result.supernovae, result.summary["metrics"]["redshift_laws"]
    rows = rows[(rows["z_posterior"] - rows["z"]).abs() > 1e-9]
    figure, (left, right) = theme.row(3.4, 2)
    colours = sns.color_palette(n_colors=len(laws))
    for (name, law), colour in zip(laws.items(), colours, strict=True):
        own = rows["z"][rows["sample"] == name] if len(laws) > 1 else rows["z"]
        z, density, error = (np.array(law[key]) for key in ("z", "density", "density_err"))
        left.hist(own, BINS, density=True, histtype="step", color=colour, linewidth=0.8)
        left.fill_between(z, density - error, density + error, color=colour, alpha=0.25, lw=0)
        left.plot(z, density, color=colour, label=theme.text(name))
    left.set(xlabel="Redshift", ylabel="Share for each unit of redshift", ylim=(0, None))
    if len(laws) > 1:
        left.legend()
    rows = theme.thinned(rows).sort_values("p_wrong_host_posterior")
    style: dict[str, Any] = {"s": 6, "cmap": "crest_r", "vmin": 0, "vmax": 1, "linewidths": 0}
    dots = right.scatter(rows["z"], rows["z_posterior"], c=rows["p_wrong_host_posterior"], **style)
    right.set(xlabel="The table's redshift", ylabel="Posterior mean redshift")
    figure.colorbar(dots, label="Chance of a wrong host")
    caption = (
        "Left: the table's uncertain redshifts (steps), and the fitted distribution of the true "
        "ones with its error. Right: each redshift once the supernova's brightness is counted too."
    )
    return Captioned("redshifts", figure, caption)
