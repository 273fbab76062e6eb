"""What both UNITYs summarise alike: supernovae, predictive checks and binned distances."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology import FIDUCIAL, hubble_diagram
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.inference.posterior import Posterior
from candlewick.models.common import classifier
from candlewick.models.method import Fitted, Row
from candlewick.reporting import export, marks
from candlewick.survey.population import MEASURED, Draw, Events, SelectedSample

DRAWS = 100  # of a predictive check
CANDIDATES = 100  # events for each supernova, of which selection keeps one
FEWEST = 20  # supernovae for a sample to be checked
MOST = 2000  # more are thinned


def some_draws(posterior: Posterior, size: int, budget: tuple[int, int, int]) -> Iterator[Draw]:
    """Evenly spaced draws. A large catalogue pins the parameters, and needs few.

    `budget` has the fewest and the most, and how many draws times `size` are afforded between.
    """
    fewest, most, evaluations = budget
    wanted = np.clip(evaluations // size, fewest, most)
    return _spaced(posterior, min(wanted, posterior.draws["M_B"].size))


def _spaced(posterior: Posterior, size: int) -> Iterator[Draw]:
    pooled = posterior.pooled()
    for index in np.linspace(0, len(pooled["M_B"]) - 1, size).astype(int):
        yield {name: values[index] for name, values in pooled.items()}


def p_other(posterior: Posterior) -> np.ndarray:
    """Each object's chance of being an outlier or a contaminant."""
    return posterior.objects["p_outlier"] + posterior.objects.get("p_contaminant", 0.0)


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


def export_bins(fitted: Fitted[Any], folder: Path) -> None:
    """Write the distances for Cobaya, if they were fitted in bins."""
    if fitted.options.distance_bins:
        binned = hubble_diagram.of_bins(fitted.table["z"], fitted.posterior.pooled())
        export.cobaya(*binned, folder, marks.of_fit(fitted.table, fitted.posterior))


def metrics(fitted: Fitted[Any], samples: Mapping[str, SelectedSample]) -> Row:
    found: Row = {}
    # Replicates are selected as the fit assumed, so they cannot stand for another selection.
    if not fitted.posterior.run.get("metrics", {}).get("replaced_selection"):
        found["predictive_checks"] = _predictive_checks(samples, fitted.posterior)
    if fitted.options.distance_bins:
        binned = hubble_diagram.of_bins(fitted.table["z"], fitted.posterior.pooled())
        found["fit_to_bins"] = hubble_diagram.flat_fit(*binned)
    return found


def _predictive_checks(samples: Mapping[str, SelectedSample], posterior: Posterior) -> Row:
    """Sample -> statistic -> how it compares with that of samples that the fit would select.

    Likely outliers and contaminants are left out on both sides.
    """
    rng, is_normal = np.random.default_rng(0), p_other(posterior) < 0.5
    checked = {name: one for name, one in samples.items() if is_normal[one.rows].sum() >= FEWEST}
    observed, replicated = defaultdict(list), defaultdict(list)
    for draw in _spaced(posterior, DRAWS):
        for name, sample in checked.items():
            kept = is_normal[sample.rows]
            observed[name].append(_statistics(sample, draw, sample.observed, kept))
            replicated[name].append(_statistics(sample, draw, _replicate(sample, draw, rng), kept))
    return {k: _compared(pd.DataFrame(observed[k]), pd.DataFrame(replicated[k])) for k in checked}


def _compared(observed: pd.DataFrame, replicated: pd.DataFrame) -> Mapping[Any, Any]:
    gap = observed - replicated
    columns = {
        "observed": observed.mean(),
        "replicated": replicated.mean(),
        "pull": gap.mean() / gap.std(ddof=0),
        "p": (gap < 0).mean(),  # the share of draws whose replicate is the larger
    }
    return pd.DataFrame(columns).to_dict("index")


def _replicate(sample: SelectedSample, draw: Draw, rng: np.random.Generator) -> Events:
    """One selected event in place of each real supernova."""
    events = sample.candidates(draw, CANDIDATES, rng)
    # The first to arrive, of exponential clocks whose rates are the efficiencies.
    rates = sample.assumed(draw, events) / (rng.exponential(size=events["mb"].shape) + 1e-300)
    first = rates.argmax(axis=1)[:, None]
    return {name: np.take_along_axis(events[name], first, 1) for name in MEASURED}


def _statistics(
    sample: SelectedSample, draw: Draw, events: Events, kept: np.ndarray
) -> dict[str, float]:
    mb, x1, c = (events[name][kept, 0].astype(float) for name in MEASURED)
    standardised = mb + salt2.TYPICAL_ALPHA * x1 - salt2.TYPICAL_BETA * c
    residual = standardised - sample.zero_point(draw)[kept]
    found: dict[str, float] = {}
    for name, values in (("residual", residual), ("x1", x1), ("c", c)):
        found |= {f"{name} mean": values.mean(), f"{name} sd": values.std()}
        found[f"{name} skew"] = np.mean((values - values.mean()) ** 3) / values.std() ** 3
    found["residual against z"] = np.corrcoef(residual, sample.observed["z"][kept, 0])[0, 1]
    return found
