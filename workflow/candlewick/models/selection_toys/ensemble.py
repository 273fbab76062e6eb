"""The toy models over many realisations: their bias and coverage."""

import numpy as np
import pandas as pd

from candlewick.inference import coverage
from candlewick.inference.engine import Loader
from candlewick.models.method import Finished, Repeats, Settings
from candlewick.models.selection_toys.fits import first
from candlewick.reporting import summary


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each way of fitting.

    `against_exact` is the rms difference of its mean mu from the exact fit's, in Monte Carlo
    errors: about one if both sample the same posterior. `mu_width` is the mean posterior sd of mu.
    """
    rows = coverage.summarise(fits, covered=("mu", "sigma")).set_index("name")
    rows["mu_width"] = fits.groupby("name")["mu_err"].mean()
    exact = fits[fits["name"] == "plane_exact"].set_index("realisation")
    for name, own in fits.set_index("realisation").groupby("name"):
        if str(name).startswith("plane_") and name != "plane_exact":
            pulls = (own["mu"] - exact["mu"]) / np.hypot(own["mu_mc_err"], exact["mu_mc_err"])
            rows.loc[name, "against_exact"] = np.sqrt(np.mean(pulls**2))
        if own["refits"].notna().any():
            rows.loc[name, "tuned"] = (own["refits"] > 0).sum()
    return rows.reset_index()


def finish(
    load_model: Loader,
    repeats: Repeats,
    settings: Settings,
    fits: pd.DataFrame,
    stacked: pd.DataFrame,
) -> Finished:
    """The first realisation stands as the analysis's fit, beside the tables of them all."""
    posterior, events = first(load_model, repeats)
    fits = fits.sort_values("realisation", kind="stable")
    content = summary.of_simulation(posterior, len(events), settings)
    summary.add_comparison(content, rows := summarise(fits))
    tables = {"realisations.csv": fits, "comparison.csv": rows, "stacked.csv": stacked}
    return Finished(content, posterior, events, tables)
