"""Each supernova's distance modulus, corrected for selection.

It is one step of Fisher scoring on the supernova's own likelihood, from the fitted universe. That
likelihood is normalised for selection, so its slope averages to zero at every redshift.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from candlewick.cosmology import BOUNDS
from candlewick.inference.posterior import Posterior
from candlewick.models.common.hubble_diagram import HubbleDiagram, Spline
from candlewick.models.unity_dust.laws import Laws
from candlewick.models.unity_dust.likelihood import STEP, Draw, Likelihood

LEAST_SHARE = 1e-4  # of its weight, that a certain outlier keeps in the export
# The fewest and most draws, and the supernovae times draws that are afforded between those.
FOR_DISTANCES, FOR_COVARIANCE = (5, 30, 100_000), (200, 500, 750_000)


def per_supernova(laws: Laws, posterior: Posterior) -> pd.DataFrame:
    """Posterior means, each as if the supernova were a normal Ia."""
    total, draws = 0.0, list(_some_draws(laws, posterior, FOR_DISTANCES))
    mu_model = laws.distances.moduli(posterior.means())
    for draw in draws:
        likelihood = Likelihood(laws, draw)
        normal, (information, plain) = likelihood.normal(), likelihood.information()
        step = normal.score / information
        columns = {
            # The fitted universe moves with the other parameters, and leaves the step steady.
            "mu": mu_model + step,
            "variance": 1 / information,
            "mu_correction": step - normal.plain_score / plain,
            "reddening": normal.reddening,
        }
        total += np.array(list(columns.values()))
    means = pd.DataFrame(np.transpose(total) / len(draws), columns=list(columns))
    return means.assign(mu_model=mu_model)


def hubble_diagram(laws: Laws, posterior: Posterior) -> HubbleDiagram:
    table, own = laws.catalogue.table, per_supernova(laws, posterior)
    spline, level = Spline.of(table["z"]), posterior.means()["M_B"]
    names = [name for name in (*BOUNDS, "bin_offset", "M_B") if name in posterior.draws]
    other = posterior.objects["p_outlier"] + posterior.objects.get("p_contaminant", 0.0)
    weight = np.maximum(1 - other, LEAST_SHARE) / own["variance"].to_numpy()
    smooth = spline.smoothed((own["mu"] - own["mu_model"]).to_numpy(), weight)
    free, models, scores, leverage, information = [], [], [], [], []
    for draw in _some_draws(laws, posterior, FOR_COVARIANCE):
        free.append(np.hstack([draw[name] for name in names]))
        models.append(laws.distances.moduli(draw)[spline.rows] + draw["M_B"] - level)
        nearer, here, farther = Likelihood(laws, draw).total(np.array([-STEP, 0, STEP]))
        curvature = (2 * here - nearer - farther) / STEP**2
        scores.append((farther - nearer) / (2 * STEP) @ spline.basis)
        leverage.append((curvature * smooth) @ spline.basis)
        information.append(curvature.sum())
    # A draw with less dispersion has a steeper likelihood. That is no shift of the distances.
    steady = np.array(scores) - (leverage - np.mean(leverage, axis=0))
    # Not knowing which are outliers costs a little more information than their own.
    weight *= np.mean(information) / weight.sum()
    rows = table.rows[["name", "z", "z_hel"]].assign(
        mu=own["mu"], mu_model=own["mu_model"], curvature=weight
    )
    return HubbleDiagram.of(rows, spline, np.array(free), np.array(models), steady)


def _some_draws(laws: Laws, posterior: Posterior, budget: tuple[int, int, int]) -> Iterator[Draw]:
    pooled, (fewest, most, evaluations) = posterior.pooled(), budget
    size = np.clip(evaluations // len(laws.catalogue.table), fewest, most)
    for index in np.unique(np.linspace(0, len(pooled["M_B"]) - 1, size).astype(int)):
        yield {name: values[index] for name, values in pooled.items()}
