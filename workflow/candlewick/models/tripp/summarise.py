"""Each supernova's Tripp distance, and whether it was clipped."""

import numpy as np
import pandas as pd

from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.tripp.iterate import standardise
from candlewick.models.tripp.options import Tripp


def supernovae(
    table: Table, options: Tripp, problem: Problem, posterior: Posterior
) -> pd.DataFrame:
    catalogue = Catalogue.of(table, options)
    sigma = np.array([problem.metrics["sigma_sample"][name] for name in catalogue.samples])
    fit = posterior.means()
    mu, variance = standardise(catalogue, fit)
    rows = catalogue.hubble_rows(fit, mu, variance + sigma[catalogue.sample_of] ** 2)
    return rows.assign(clipped=rows.index.isin(problem.metrics["clipped_rows"]))
