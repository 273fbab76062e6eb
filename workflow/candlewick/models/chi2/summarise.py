"""Each distance beside the fitted model."""

import numpy as np
import pandas as pd

from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.chi2.options import Chi2
from candlewick.models.chi2.prepare import variances


def supernovae(table: Table, options: Chi2, problem: Problem, posterior: Posterior) -> pd.DataFrame:
    fit = posterior.means()
    mu, mu_model = table["mu"] - fit["mu_offset"], table.grid().moduli(fit)
    return table.rows[["name", "z", "z_hel"]].assign(
        mu=mu, mu_err=np.sqrt(variances(table, options)), mu_model=mu_model, residual=mu - mu_model
    )
