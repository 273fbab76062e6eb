"""What both UNITYs summarise alike: supernovae, predictive checks and binned distances."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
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

DRAWS, REPLICATES = 25, 4  # of a predictive check, and its samples from each of those draws
CANDIDATES = 100  # events for each supernova and draw, of which each replicate keeps one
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
            real = _statistics(sample, draw, sample.observed, kept)
            observed[name].append({k: np.repeat(v, REPLICATES) for k, v in real.items()})
            replicated[name].append(_statistics(sample, draw, _replicates(sample, draw, rng), kept))
    return {k: _compared(_joined(observed[k]), _joined(replicated[k])) for k in checked}


def _joined(parts: Sequence[Events]) -> pd.DataFrame:
    return pd.DataFrame({name: np.hstack([one[name] for one in parts]) for name in parts[0]})


def _compared(observed: pd.DataFrame, replicated: pd.DataFrame) -> Mapping[Any, Any]:
    gap = observed - replicated
    columns = {
        "observed": observed.mean(),
        "replicated": replicated.mean(),
        "pull": gap.mean() / gap.std(ddof=0),
        "p": (gap < 0).mean(),  # the share of draws whose replicate is the larger
    }
    return pd.DataFrame(columns).to_dict("index")


def _replicates(sample: SelectedSample, draw: Draw, rng: np.random.Generator) -> Events:
    """Selected events in place of each real supernova, with a column for each replicate."""
    events = sample.candidates(draw, CANDIDATES, rng)
    edges = np.cumsum(sample.assumed(draw, events), axis=1, dtype=float)
    marks = edges[:, -1:] * rng.uniform(size=(len(edges), REPLICATES))
    chosen = np.sum(edges[:, None] < marks[..., None], axis=2)
    return {name: np.take_along_axis(events[name], chosen, 1) for name in MEASURED}


def _statistics(sample: SelectedSample, draw: Draw, events: Events, kept: np.ndarray) -> Events:
    """Each has a value for each column of the events."""
    mb, x1, c = (events[name][kept].astype(float) for name in MEASURED)
    standardised = mb + salt2.TYPICAL_ALPHA * x1 - salt2.TYPICAL_BETA * c
    residual = standardised - sample.zero_point(draw)[kept, None]
    found: dict[str, np.ndarray] = {}
    for name, values in (("residual", residual), ("x1", x1), ("c", c)):
        found |= {f"{name} mean": values.mean(axis=0), f"{name} sd": values.std(axis=0)}
        found[f"{name} skew"] = np.mean(_scores(values) ** 3, axis=0)
    z = sample.observed["z"][kept].astype(float)
    return found | {"residual against z": np.mean(_scores(residual) * _scores(z), axis=0)}


def _scores(values: np.ndarray) -> np.ndarray:
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))
