"""Each supernova's Tripp distance, and whether it was clipped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.tripp.prepare import Chi2Terms

if TYPE_CHECKING:
    from candlewick.models.tripp.method import Tripp


def supernovae(
    table: Table, options: Tripp, problem: Problem, posterior: Posterior
) -> pd.DataFrame:
    terms, fit = Chi2Terms(table, options), posterior.means()
    catalogue, (mu, variance) = terms.catalogue, terms.standardised(fit)
    sigma = np.array([problem.metrics["sigma_sample"][name] for name in catalogue.samples])
    rows = catalogue.hubble_rows(fit, mu, variance + terms.grey(fit, sigma))
    return rows.assign(clipped=rows.index.isin(problem.metrics["clipped_rows"]))
