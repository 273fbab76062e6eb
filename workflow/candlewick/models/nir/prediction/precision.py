"""The distance precision to expect from a subset of the observables (end of Sec. 4.3.4)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from candlewick.errors import InputError
from candlewick.models.nir.prediction.predict import Predictor


def expected_precision(predictor: Predictor, observed: Sequence[str]) -> float:
    """The predictive sd of mu for a typical supernova with these parameters known exactly.

    It holds the uncertainty of the population too. Host dust counts by its mean and variance.
    """
    layout, population = predictor.layout, predictor.population
    if unknown := [name for name in observed if name not in layout.apparent]:
        raise InputError(f"{unknown[0]} is not an observable. Use {', '.join(layout.apparent)}.")
    slots = sorted({layout.apparent.index(name) for name in observed})
    grey = layout.grey[slots]
    if not grey.any():
        raise InputError(f"Shapes alone give no distance. Add a magnitude: {layout.apparent[0]}.")
    mean, covariance = population.mean, population.covariance
    if predictor.reddening is not None:
        dust = np.outer(population.tau, predictor.reddening)
        mean, covariance = mean + dust, covariance + dust[:, None] * dust[..., None]
    mean, covariance = mean[:, slots], covariance[:, slots][..., slots]
    weights = np.linalg.inv(covariance) @ grey
    variance = 1 / (weights @ grey)
    weights *= variance[:, None]  # a draw's estimate of mu is weights @ (phi - mean)
    wobble = weights - weights.mean(axis=0)
    from_slopes = np.einsum("di,ij,dj->d", wobble, covariance.mean(axis=0), wobble).mean()
    from_means = (weights * (mean - mean.mean(axis=0))).sum(axis=1).var()
    return float(np.sqrt(variance.mean() + from_slopes + from_means))


def precision_table(predictor: Predictor) -> pd.DataFrame:
    """Every set of peak magnitudes: alone, with the second rise rates, and with all shapes."""
    layout = predictor.layout
    peaks = layout.apparent[: len(layout.bands)]
    rises = tuple(f"r_over_beta_{band}" for band in layout.flirt_bands)
    subsets = [
        (*chosen, *shapes)
        for shapes in dict.fromkeys([(), rises, layout.shapes])
        for size in range(1, len(peaks) + 1)
        for chosen in combinations(peaks, size)
    ]
    rows = [(" ".join(subset), expected_precision(predictor, subset)) for subset in subsets]
    return pd.DataFrame(rows, columns=["observed", "mu_err"])
