"""Each supernova's distance modulus, corrected for selection.

It is one Newton step on the supernova's own likelihood, from the fitted universe. That likelihood
is normalised for selection, so its slope averages to zero, and the distances' weighted mean is
unbiased at every redshift.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from candlewick.cosmology import BOUNDS
from candlewick.inference.posterior import Posterior
from candlewick.models.common.hubble_diagram import HubbleDiagram, Spline
from candlewick.models.unity_dust import likelihood
from candlewick.models.unity_dust.laws import Laws
from candlewick.models.unity_dust.likelihood import Draw

# In magnitudes. The wider pair gives a curvature that is typical of the whole peak.
SHIFTS = np.array([-0.002, 0.002, -0.1, 0.1])
LEAST_CURVATURE = 1.0  # so no error exceeds one magnitude
LEAST_SHARE = 1e-4  # of its weight, that a certain outlier keeps in the export
# The fewest and most draws, and the supernovae times draws that are afforded between those.
FOR_DISTANCES, FOR_COVARIANCE = (10, 50, 500_000), (200, 500, 10_000_000)


def per_supernova(laws: Laws, posterior: Posterior) -> pd.DataFrame:
    """Posterior means. `mu` and its curvature are those of a normal Ia."""
    total, draws = 0.0, list(_some_draws(laws, posterior, FOR_DISTANCES))
    for draw in draws:
        terms = likelihood.terms(laws, draw, SHIFTS)
        step, plain = (_slope(one) / _floored(one) for one in (terms.normal, terms.uncorrected))
        columns = {
            "mu": laws.distances.moduli(draw) + step,
            "mu_correction": step - plain,
            "reddening": terms.reddening,
            "curvature": _floored(terms.normal),
            "total_curvature": _curvature(terms.total),
        }
        total += np.array(list(columns.values()))
    means = pd.DataFrame(np.transpose(total) / len(draws), columns=list(columns))
    return means.assign(mu_model=laws.distances.moduli(posterior.means()))


def hubble_diagram(laws: Laws, posterior: Posterior) -> HubbleDiagram:
    table, own = laws.catalogue.table, per_supernova(laws, posterior)
    other = posterior.objects["p_outlier"] + posterior.objects.get("p_contaminant", 0.0)
    weight = np.maximum(1 - other, LEAST_SHARE) * own["curvature"]
    # Not knowing which are outliers costs a little more information than their own.
    weight *= own["total_curvature"].sum() / weight.sum()
    rows = table.rows[["name", "z", "z_hel"]].assign(
        mu=own["mu"], mu_model=own["mu_model"], curvature=weight
    )
    spline, level = Spline.of(table["z"]), posterior.means()["M_B"]
    names = [name for name in (*BOUNDS, "bin_offset", "M_B") if name in posterior.draws]
    free, models, scores = [], [], []
    for draw in _some_draws(laws, posterior, FOR_COVARIANCE):
        free.append(np.hstack([draw[name] for name in names]))
        models.append(laws.distances.moduli(draw)[spline.rows] + draw["M_B"] - level)
        scores.append(_slope(likelihood.terms(laws, draw, SHIFTS[:2]).total) @ spline.basis)
    return HubbleDiagram.of(rows, spline, np.array(free), np.array(models), np.array(scores))


def _some_draws(laws: Laws, posterior: Posterior, budget: tuple[int, int, int]) -> Iterator[Draw]:
    pooled, (fewest, most, evaluations) = posterior.pooled(), budget
    size = np.clip(evaluations // len(laws.catalogue.table), fewest, most)
    for index in np.unique(np.linspace(0, len(pooled["M_B"]) - 1, size).astype(int)):
        yield {name: values[index] for name, values in pooled.items()}


def _slope(values: np.ndarray) -> np.ndarray:
    return np.asarray((values[1] - values[0]) / (SHIFTS[1] - SHIFTS[0]))


def _curvature(values: np.ndarray) -> np.ndarray:
    return (values[:2].sum(axis=0) - values[2:].sum(axis=0)) / (SHIFTS[3] ** 2 - SHIFTS[1] ** 2)


def _floored(values: np.ndarray) -> np.ndarray:
    return np.maximum(_curvature(values), LEAST_CURVATURE)
