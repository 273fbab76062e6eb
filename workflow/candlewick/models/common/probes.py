"""The probes that a model's options name, for its Stan data and for its own least squares."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.core.options import Options
from candlewick.data import bao
from candlewick.data.table import Table
from candlewick.probes import likelihood as probe_likelihood
from candlewick.probes.likelihood import Likelihood
from candlewick.probes.measurements import Measurements

IMPOSSIBLE = 1e4  # the pull of a universe that had no Big Bang


def measurements(table: Table, options: Options) -> list[Measurements]:
    return [bao.carried(table, probe) for probe in getattr(options, "probes", ())]


def likelihood(table: Table, options: Options) -> Likelihood | None:
    return Likelihood.of(given) if (given := measurements(table, options)) else None


def stan_data(table: Table, options: Options) -> dict[str, Any]:
    """The data that `stan/functions/probes_data.stan` declares."""
    return probe_likelihood.stan_data(likelihood(table, options))


def pulls(probes: Likelihood | None, parameters: Mapping[str, Any]) -> np.ndarray:
    """The probes' whitened residuals at one cosmology."""
    if not probes:
        return np.zeros(0)
    found = probes.pulls(cosmology.expand(parameters))
    return np.nan_to_num(found, nan=IMPOSSIBLE).clip(-IMPOSSIBLE, IMPOSSIBLE)
