"""Each supernova's distance, dust and type, and the checks of the fit."""

from typing import Any

import pandas as pd

from candlewick.cosmology import FIDUCIAL
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.models.common import classifier, distance_bins, predictive_checks
from candlewick.models.unity_dust import distances
from candlewick.models.unity_dust.laws import Laws
from candlewick.models.unity_dust.options import UnityDust
from candlewick.models.unity_dust.population import populations


def supernovae(table: Table, options: UnityDust, posterior: Posterior) -> pd.DataFrame:
    laws = Laws.of(table, options)
    own = distances.per_supernova(laws, posterior)
    residual = own["mu"] - own["mu_model"]
    rows = laws.catalogue.hubble_rows(FIDUCIAL, own["mu"].to_numpy(), own["variance"].values)
    rows = rows.assign(mu_model=own["mu_model"], residual=residual, pull=residual / rows["mu_err"])
    rows = rows.join(own[["mu_correction", "reddening"]])
    if laws.options.contaminants:
        rows["p_ia"] = classifier.probabilities(table)
    shares = [
        name for name in ("p_slow", "p_outlier", "p_contaminant") if name in posterior.objects
    ]
    return rows.assign(**{name: posterior.objects[name] for name in shares})


def checks_of_fit(table: Table, options: UnityDust, posterior: Posterior) -> dict[str, Any]:
    """Further `metrics` of the summary."""
    found = predictive_checks.metrics(
        populations(table, options, predictive_checks.MOST), posterior
    )
    if options.distance_bins:
        binned = distance_bins.distances(table["z"], posterior.pooled())
        found["fit_to_bins"] = distance_bins.flat_fit(*binned)
    return found
