"""Each supernova's Tripp distance, and whether it was clipped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.tripp.prepare import standardise

if TYPE_CHECKING:
    from candlewick.models.tripp.method import Tripp


def supernovae(
    table: Table, options: Tripp, problem: Problem, posterior: Posterior
) -> pd.DataFrame:
    catalogue = Catalogue.of(table, options)
    sigma = np.array([problem.metrics["sigma_sample"][name] for name in catalogue.samples])
    fit = posterior.means()
    mu, variance = standardise(catalogue, fit)
    rows = catalogue.hubble_rows(fit, mu, variance + sigma[catalogue.sample_of] ** 2)
    return rows.assign(clipped=rows.index.isin(problem.metrics["clipped_rows"]))
