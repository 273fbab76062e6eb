"""Parameters drawn from UNITY's priors, and a catalogue drawn from its likelihood."""

from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology import BOUNDS
from candlewick.inference.problem import Problem
from candlewick.models.unity import laws
from candlewick.models.unity.options import Priors
from candlewick.models.unity.population import MEASURED, Draw, SamplePopulation
from candlewick.models.unity.starts import SKEW_RANGE

TRIES, BATCHES = 50, 400  # events for each supernova at a time, and how often


def from_priors(priors: Priors, problem: Problem, rng: np.random.Generator) -> dict[str, Any]:
    """Appendix A, for flat LCDM with the default switches."""
    samples, nodes, sources = (len(problem.coords[k]) for k in ("sample", "node", "source"))

    def log_uniform(bounds: tuple[float, float]) -> np.ndarray:
        return np.exp(rng.uniform(np.log(bounds[0]), np.log(bounds[1]), samples))

    narrow, broad = np.tan(rng.uniform(*priors.alpha_angle, 2))
    blue, red = (np.tan(rng.uniform(*a)) for a in (priors.beta_blue_angle, priors.beta_red_angle))
    f_outlier = np.inf
    while f_outlier >= 1:
        f_outlier = rng.lognormal(priors.log_f_outlier_mean, priors.log_f_outlier_sd)
    # LKJ by its vine: two correlations and a partial one.
    a, b, partial = 2 * rng.beta(*[priors.lkj_eta + np.array([0.5, 0.5, 0])] * 2) - 1
    return {
        "omega_m": rng.uniform(*BOUNDS["omega_m"]),
        "M_B": rng.uniform(*priors.M_B),
        "alpha": (narrow + broad) / 2,
        "d_alpha": broad - narrow,
        "beta": (blue + red) / 2,
        "d_beta": red - blue,
        "delta_0": rng.uniform(*priors.delta_0),
        "delta_ratio": rng.uniform(),
        "f_outlier": f_outlier,
        "sigma_sample": log_uniform(priors.sigma_sample),
        "variance_fraction": rng.dirichlet(np.ones(3)),
        "rho": np.array([a, b, a * b + partial * np.sqrt((1 - a**2) * (1 - b**2))]),
        "x1_mean": priors.x1_mean_scale * rng.standard_cauchy(nodes),
        "x1_sd": log_uniform(priors.x1_sd),
        "c_mean": priors.c_mean_scale * rng.standard_cauchy(nodes),
        "c_sd": log_uniform(priors.c_sd),
        "c_skew": rng.uniform(*SKEW_RANGE, nodes),
        "systematic": rng.normal(size=sources),
    }


def observe(
    by_host: tuple[SamplePopulation, SamplePopulation],
    draw: Draw,
    outlier_width: float,
    rng: np.random.Generator,
) -> pd.DataFrame | None:
    """A supernova at each redshift of a sample, or None if one is all but undetectable.

    `by_host` is the sample in low-mass hosts, and in high-mass ones. The host is drawn before the
    selection, as in Eq. B9, and outliers are not selected, as in Eq. A2.
    """
    size = len(by_host[0].rows)
    found, is_outlier = np.full((4, size), np.nan), rng.uniform(size=size) < draw["f_outlier"]
    for _ in range(BATCHES):
        nodes = by_host[0].nodes(rng.uniform(size=(SamplePopulation.dimensions, size, TRIES)))
        low, high = (sample.events(draw, nodes) for sample in by_host)
        massive = rng.integers(2, size=(size, TRIES))
        events = {**low, "mb": np.where(massive, high["mb"], low["mb"])}
        is_seen = rng.uniform(size=massive.shape) < by_host[0].assumed(draw, events)

        x1, c = low["true_x1"], low["true_c"]
        centres = np.where(massive, *(sample.centres(draw) for sample in by_host[::-1]))
        wild = rng.normal(centres + np.stack([laws.brightness(draw, x1, c), x1, c]), outlier_width)
        measured = np.where(is_outlier[:, None], wild, [events[name] for name in MEASURED])

        is_seen |= is_outlier[:, None]
        new = np.flatnonzero(np.isnan(found[0]) & is_seen.any(axis=1))
        found[:, new] = np.vstack([measured, [massive]])[:, new, is_seen[new].argmax(axis=1)]
        if not np.isnan(found).any():
            return pd.DataFrame(found.T, by_host[0].rows, [*MEASURED, "p_high_mass"])
    return None
