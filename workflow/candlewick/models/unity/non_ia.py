"""The fitted populations of what is not a normal Ia: outliers (Sec. 4.9) and contaminants."""

from typing import Any

import numpy as np

from candlewick.data import salt2
from candlewick.data.table import Table
from candlewick.inference.problem import Start
from candlewick.models.common import classifier
from candlewick.models.unity.options import Unity

SLOPES = (salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
LEAST_PROBABILITY = 1e-30  # stands for a classifier's zero, whose log Stan cannot differentiate
# Mean and sd of Gaussian priors over (mB, x1, c). They are far wider than any population of
# supernovae, and are there to keep one with no members from wandering off.
_MEAN = ([0.0, 0.0, 0.0], [1.0, 2.0, 0.3])
_LOG_SD = (np.log([1.0, 1.5, 0.2]), 0.5)
_DRIFT = ([0.0], 2.0)  # magnitudes per unit redshift
_LOG_ODDS = ([0.0], 2.0)


def _priors(options: Unity) -> dict[str, Start]:
    parts: dict[str, tuple[tuple[Any, Any], bool | None]] = {
        "outlier_mean": (_MEAN, options.fit_outliers),
        "outlier_log_sd": (_LOG_SD, options.fit_outliers),
        "contaminant_mean": (_MEAN, options.contaminants),
        "contaminant_log_sd": (_LOG_SD, options.contaminants),
        "contaminant_drift": (_DRIFT, options.contaminants),
        "log_odds": (_LOG_ODDS, options.contaminants),
    }
    return {k: Start.near(*prior) if on else Start.near([], []) for k, (prior, on) in parts.items()}


def starts(options: Unity) -> dict[str, Start]:
    """Their blocks of the packed vector, in the order of their priors in `stan_data`."""
    return {k: Start.near(part.value, part.spread / 4) for k, part in _priors(options).items()}


def stan_data(table: Table, covariance: np.ndarray, options: Unity) -> dict[str, Any]:
    priors = _priors(options).values()
    rows = slice(None) if options.contaminants else slice(0)
    p_ia = classifier.probabilities(table) if options.contaminants else np.zeros(0)
    return {
        "has_contaminants": int(bool(options.contaminants)),
        "p_ia": p_ia,
        "log_p_ia": np.log(np.maximum(p_ia, LEAST_PROBABILITY)),
        "log_p_other": np.log(np.maximum(1 - p_ia, LEAST_PROBABILITY)),
        "z_centred": (table["z"] - np.median(table["z"]))[rows],
        "residual_variance": salt2.distance_variance(covariance, *SLOPES)[rows],
        "typical_slopes": np.array(SLOPES),
        "n_non_ia": sum(prior.value.size for prior in priors),
        "non_ia_prior_mean": np.hstack([prior.value for prior in priors]),
        "non_ia_prior_sd": np.hstack([prior.spread for prior in priors]),
    }
