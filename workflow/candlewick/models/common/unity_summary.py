"""What both UNITYs summarise alike."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology import FIDUCIAL, hubble_diagram
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.models.common import classifier, predictive_checks
from candlewick.reporting import export, marks
from candlewick.survey.population import Draw, SelectedSample


def some_draws(posterior: Posterior, size: int, budget: tuple[int, int, int]) -> Iterator[Draw]:
    """Evenly spaced draws. A large catalogue pins the parameters, and needs few.

    `budget` has the fewest and the most, and how many draws times `size` are afforded between.
    """
    pooled, (fewest, most, evaluations) = posterior.pooled(), budget
    places = np.linspace(0, len(pooled["M_B"]) - 1, np.clip(evaluations // size, fewest, most))
    for index in np.unique(places.astype(int)):
        yield {name: values[index] for name, values in pooled.items()}


def supernovae(catalogue: Catalogue, posterior: Posterior, own: pd.DataFrame) -> pd.DataFrame:
    """The rows of `supernovae.csv`. `own` has `mu`, `variance`, `mu_model` and further columns."""
    rows = catalogue.hubble_rows(FIDUCIAL, own["mu"].to_numpy(), own["variance"].to_numpy())
    residual = own["mu"] - own["mu_model"]
    rows = rows.assign(mu_model=own["mu_model"], residual=residual, pull=residual / rows["mu_err"])
    rows = rows.join(own.drop(columns=["mu", "variance", "mu_model"]))
    if "p_contaminant" in posterior.objects:
        rows["p_ia"] = classifier.probabilities(catalogue.table)
    types = [name for name in ("p_slow", "p_outlier", "p_contaminant") if name in posterior.objects]
    return rows.assign(**{name: posterior.objects[name] for name in types})


def checks(
    table: Table, samples: Mapping[str, SelectedSample], posterior: Posterior
) -> dict[str, Any]:
    """Further `metrics` of the summary."""
    found = predictive_checks.metrics(samples, posterior)
    if "bin_offset" in posterior.draws:
        binned = hubble_diagram.of_bins(table["z"], posterior.pooled())
        found["fit_to_bins"] = hubble_diagram.flat_fit(*binned)
    return found


def export_bins(table: Table, posterior: Posterior, folder: Path) -> None:
    """Write the distances for Cobaya, if they were fitted in bins."""
    if "bin_offset" in posterior.draws:
        binned = hubble_diagram.of_bins(table["z"], posterior.pooled())
        export.cobaya(*binned, folder, marks.of_fit(table, posterior))
