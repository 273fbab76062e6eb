"""The frequentist interval of omega_m: where the profiled chi-square has risen by one."""

import numpy as np
from scipy import optimize

from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.models.tripp import iterate
from candlewick.models.tripp.options import Tripp


def interval(table: Table, options: Tripp) -> tuple[float, float, float]:
    """The lower end, the best fit and the upper end. An end stops at the prior's bound."""
    terms = iterate.Chi2Terms(Catalogue.of(table, options))
    best = iterate.solve(terms, options)
    lower, upper, scale = (terms.joined(field) for field in ("lower", "upper", "spread"))

    def rise(omega_m: float) -> float:
        def pulls(others: np.ndarray) -> np.ndarray:
            return terms.pulls(np.append(omega_m, others), best.sigma, best.kept)

        bounds = (lower[1:], upper[1:])
        found = optimize.least_squares(pulls, best.vector[1:], bounds=bounds, x_scale=scale[1:])
        return float(2 * found.cost - best.chi2 - 1)

    centre = float(best.vector[0])
    low, high = (
        optimize.brentq(rise, bound, centre, xtol=1e-5) if rise(bound) > 0 else bound
        for bound in (lower[0], upper[0])
    )
    return low, centre, high
