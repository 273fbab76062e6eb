"""The toy models over many realisations: their bias and coverage."""

import numpy as np
import pandas as pd

from candlewick.inference import coverage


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
