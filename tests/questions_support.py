"""A catalogue with a covariate, and posteriors that need no sampler."""

import numpy as np
from builders import catalogue_rows

from candlewick.inference.posterior import Posterior


def aged(size, seed=0, lacking=0.3):
    """Ages that fall with redshift and follow hosts and stretch. Returns the true ones too."""
    rows, rng = catalogue_rows(size, seed), np.random.default_rng(seed + 1000)
    age = 5 - 3 * rows["z"] + 3 * rows["p_high_mass"] - rows["x1"] + rng.normal(0, 1.5, size)
    errors = 1.5 * rng.uniform(0.5, 1.5, size)
    is_known = rng.uniform(size=size) > 2 * lacking * np.linspace(0, 1, size)
    measured = np.where(is_known, rng.normal(age, errors), np.nan)
    return rows.assign(age=measured, age_err=errors), age


def gaussian(mean, precision, named, rng=None):
    """Points with exactly these moments, as of a peak; or with `rng`, independent draws."""
    root = np.linalg.cholesky(np.linalg.inv(precision))
    even = np.sqrt(len(mean)) * np.vstack([np.eye(len(mean)), -np.eye(len(mean))])
    rows = [
        named(one) for one in mean + (rng.normal(size=(400, len(mean))) if rng else even) @ root.T
    ]
    draws = {name: np.reshape([row[name] for row in rows], (2, -1)) for name in rows[0]}
    return Posterior(draws, {}, {}, {}, {}, {} if rng else {"peak": {}})
