"""One fit as a row, to set beside its variants or the other fits of an ensemble."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from candlewick.cosmology import BOUNDS
from candlewick.inference import coverage
from candlewick.inference.posterior import Posterior
from candlewick.models.common.terms import is_further

LISTED = (
    *(*BOUNDS, "H0", "M_B", "alpha", "beta", "d_alpha", "d_beta", "delta_0", "c_break", "A"),
    *("beta_B", "beta_R_low", "beta_R_high", "f_sigma8"),
)
OF_WEIGHTS = ("pareto_k", "log_weight_noise", "refits")


def describe(
    posterior: Posterior,
    truth: Mapping[str, float] | None = None,
    profile: tuple[float, float, float] | None = None,
) -> dict[str, Any]:
    """A `profile` is a frequentist interval of omega_m, with the best fit between its ends."""
    names = [*LISTED, *filter(is_further, posterior.draws)]
    row, metrics = coverage.describe(posterior, names, truth), posterior.run.get("metrics", {})
    if "omega_m" in row:
        credible = np.quantile(posterior.draws["omega_m"], [0.1587, 0.5, 0.8413])
        low, middle, high = profile or credible
        if profile:
            row |= {"omega_m": middle, "omega_m_err": (high - low) / 2}
        row |= {"omega_m_low": low, "omega_m_middle": middle, "omega_m_high": high}
    return row | {key: metrics[key] for key in ("n_used", *OF_WEIGHTS) if key in metrics}
