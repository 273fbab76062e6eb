"""Each supernova's distance, dust and type; the checks of the fit; and its exported distances.

A distance is one step of Fisher scoring on the supernova's own likelihood, from the fitted
universe. That likelihood is normalised for selection, so its slope averages to zero at every
redshift.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology import BOUNDS
from candlewick.cosmology.hubble_diagram import HubbleDiagram, Spline
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.models.common import predictive_checks, unity_summary
from candlewick.models.common.unity_summary import some_draws
from candlewick.models.unity_dust.likelihood import STEP, Likelihood
from candlewick.models.unity_dust.options import UnityDust
from candlewick.models.unity_dust.population import Laws, populations
from candlewick.reporting import export, marks

LEAST_SHARE = 1e-4  # of its weight, that a certain outlier keeps in the export
FOR_DISTANCES, FOR_COVARIANCE = (5, 30, 100_000), (200, 500, 750_000)  # budgets of `some_draws`
# Options that tell the fit something of the distances which the supernovae themselves do not.
OUTSIDE_KNOWLEDGE = ("cosmology_prior", "probes", "calibrators")


def supernovae(table: Table, options: UnityDust, posterior: Posterior) -> pd.DataFrame:
    laws = Laws.of(table, options)
    return unity_summary.supernovae(laws.catalogue, posterior, per_supernova(laws, posterior))


def checks_of_fit(table: Table, options: UnityDust, posterior: Posterior) -> dict[str, Any]:
    samples = populations(table, options, predictive_checks.MOST)
    return unity_summary.checks(table, samples, posterior)


def per_supernova(laws: Laws, posterior: Posterior) -> pd.DataFrame:
    """Posterior means, each as if the supernova were a normal Ia."""
    total, draws = 0.0, list(some_draws(posterior, len(laws.design.z), FOR_DISTANCES))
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
    for draw in some_draws(posterior, len(table), FOR_COVARIANCE):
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


def write(table: Table, options: UnityDust, posterior: Posterior, folder: Path) -> None:
    noted = marks.of_fit(table, posterior)
    unity_summary.export_bins(table, posterior, folder)
    obstacles = [f"options.{key}" for key in OUTSIDE_KNOWLEDGE if getattr(options, key, None)]
    if posterior.run.get("metrics", {}).get("replaced_selection"):
        obstacles.append("reweight.selection")
    if obstacles:
        note = f"There is no Hubble diagram here. To export one, fit without {obstacles[0]}."
        export.note(note, folder)
        return
    diagram = hubble_diagram(Laws.of(table, options), posterior)
    export.hubble_diagram(diagram.rows, diagram.modes, folder, noted)
    if not options.distance_bins:
        export.cobaya(diagram.node_z, diagram.node_mu, diagram.node_covariance, folder, noted)
