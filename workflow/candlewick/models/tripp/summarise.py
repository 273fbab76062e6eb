"""Each supernova's Tripp distance, and whether it was clipped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.common.influence import Influence
from candlewick.models.tripp.prepare import Chi2Terms, solve
from candlewick.survey.population import Draw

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


def influence(table: Table, options: Tripp, posterior: Posterior) -> Influence:
    terms = Chi2Terms(table, options)
    solution = solve(terms, options)

    def log_likelihoods(fit: Draw, farther: float) -> np.ndarray:
        mu, variance = terms.standardised(fit)
        chi2 = (mu - terms.grid.moduli(fit) - farther) ** 2 / (variance + solution.grey)
        return np.asarray(-chi2 / 2 * solution.kept)

    return Influence.of(log_likelihoods, posterior.means())
