"""The toy models over many realisations: bias, coverage and the stacked draws."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from candlewick.inference import coverage, diagnostics
from candlewick.inference.posterior import Posterior
from candlewick.models.selection_toys.options import Toy

STACKED = 100  # draws from each fit
PARAMETERS = ("mu", "sigma", "mu_y", "sigma_y")
_OF_WEIGHTS = ("pareto_k", "ess", "log_weight_noise", "refits")


def describe(
    settings: Toy, number: int, fits: Mapping[str, Posterior]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each fit of one realisation, and a share of each one's draws."""
    rows, stacked = [], []
    for name, posterior in fits.items():
        row = coverage.describe(posterior, PARAMETERS, settings.model_dump())
        row["mu_mc_err"] = row["mu_err"] / np.sqrt(diagnostics.mixing(posterior.draws["mu"])[1])
        metrics = posterior.run["metrics"]
        rows.append({"name": name, "realisation": number, **row})
        rows[-1] |= {key: metrics[key] for key in _OF_WEIGHTS if key in metrics}
        draws = pd.DataFrame(posterior.pooled())
        stacked.append(draws.iloc[:: max(1, len(draws) // STACKED)].assign(name=name))
    return pd.DataFrame(rows), pd.concat(stacked)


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
