"""The coordinates in which a catalogue's cosmology is sampled: `cosmology_ridge.stan`."""

import numpy as np

from candlewick.cosmology import FREE_PARAMETERS
from candlewick.inference.problem import Start
from candlewick.models.common.cosmology_prior import WithPrior


def stretched(options: WithPrior, distance_bins: int) -> np.ndarray:
    """1 for each cosmological parameter that is sampled along its ridge with omega_m."""
    names = () if distance_bins else FREE_PARAMETERS[options.cosmology]
    is_pinned = options.probes or options.cosmology_prior.keys() - {"omega_m"}
    on_ridge = "omega_lambda" not in names and not is_pinned
    return np.array([on_ridge and name != "omega_m" for name in names], dtype=float)


def start(options: WithPrior, distance_bins: int) -> Start:
    """The block `cosmology` of the packed vector, which is empty with distances in bins."""
    if distance_bins:
        return Start.near([], [])
    guess, names = Start.of_cosmology(options.cosmology), FREE_PARAMETERS[options.cosmology]
    for index, name in enumerate(names):
        if prior := options.cosmology_prior.get(name):
            guess.value[index], guess.spread[index] = prior.mean, min(prior.sd, 0.03)
    free = stretched(options, distance_bins) > 0  # Stan bounds these once it has stretched them
    guess.lower[free], guess.upper[free] = -np.inf, np.inf
    return guess
