"""What a model's options add to its cosmology: probes, the sampler's ridge and calibrators."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from candlewick import cosmology
from candlewick.core.options import Options
from candlewick.cosmology import FREE_PARAMETERS, H0_RANGE
from candlewick.cosmology.probes import Likelihood, Measurements, probe_data
from candlewick.data import bao
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference.problem import Start
from candlewick.models.common.options import WithLadder, WithPrior

IMPOSSIBLE = 1e4  # the pull of a universe that had no Big Bang


def measurements(table: Table, options: Options) -> list[Measurements]:
    return [bao.carried(table, probe) for probe in getattr(options, "probes", ())]


def likelihood(table: Table, options: Options) -> Likelihood | None:
    return Likelihood.of(given) if (given := measurements(table, options)) else None


def stan_data(table: Table, options: Options) -> dict[str, Any]:
    """The data that `stan/functions/probes_data.stan` declares."""
    return probe_data(likelihood(table, options))


def pulls(probes: Likelihood | None, parameters: Mapping[str, Any]) -> np.ndarray:
    """The probes' whitened residuals at one cosmology."""
    if not probes:
        return np.zeros(0)
    found = probes.pulls(cosmology.expand(parameters))
    return np.nan_to_num(found, nan=IMPOSSIBLE).clip(-IMPOSSIBLE, IMPOSSIBLE)


def prior_pulls(data: Mapping[str, Any], values: np.ndarray) -> np.ndarray:
    """Those of the `cosmology_prior` in `data`, for the free parameters on the last axis."""
    return np.asarray((values - data["cosmology_prior_mean"]) @ data["cosmology_prior_root"].T)


def stretched(options: WithPrior, distance_bins: int) -> np.ndarray:
    """1 for each parameter that Stan samples along its ridge with omega_m."""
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


def ladder_rows(table: Table, options: WithLadder) -> np.ndarray:
    """1 for each calibrator and 0 for the others, or nothing if there is no ladder.

    In a model, H0 rescales the calibrators' moduli to those of H0 = 70.
    """
    if options.calibrators != ("calibrator" in table.rows):
        raise InputError(
            "options.calibrators: the table was not read with the same setting. Calibrators need "
            "a dataset with a `file`, and one setting for all the fits of an analysis."
        )
    return table["calibrator"].astype(float) if options.calibrators else np.zeros(0)


def ladder_start(guesses: ArrayLike) -> Start:
    """Of H0, from one guess, or from none if there is no ladder."""
    found = np.asarray(guesses)
    if not np.all((H0_RANGE[0] < found) & (found < H0_RANGE[1])):
        raise InputError(
            f"the calibrators give H0 = {found[0]:.0f}, outside the range of {H0_RANGE[0]:g} to "
            f"{H0_RANGE[1]:g}. Give their true distance moduli as calibrator_mu, and standardise "
            "their magnitudes as those of the other supernovae are."
        )
    return Start.near(found, 1.5)
