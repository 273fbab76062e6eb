"""How good the distances are: their errors (Eqs. 31 to 33), coverage, and expected precision."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from candlewick.errors import InputError
from candlewick.models.nir.trained import Predictor

BOOTSTRAP_WEIGHT = 0.632
_INTERVALS = {"coverage_68": 1.0, "coverage_95": 1.959964}  # half-widths in sd


def _terms(predictions: pd.DataFrame) -> np.ndarray:
    """Rows: each prediction's weighted squared residual, and its weight."""
    weight = 1 / (predictions["mu_err"] ** 2 + predictions["mu_z_err"] ** 2)
    return np.array([weight * (predictions["mu"] - predictions["mu_z"]) ** 2, weight])


def _sums(terms: np.ndarray, groups: pd.Series, labels: pd.Index) -> np.ndarray:
    index = labels.get_indexer(groups)
    return np.array([np.bincount(index, row, len(labels)) for row in terms])


def _jackknife(statistic: Callable[[np.ndarray], np.ndarray], sums: np.ndarray) -> float:
    """The standard error from leaving out each column of `sums` in turn."""
    with np.errstate(invalid="ignore", divide="ignore"):
        without = statistic(sums.sum(axis=1, keepdims=True) - sums)
    return float(np.sqrt(len(without) - 1) * without.std())


def _resub(sums: np.ndarray) -> np.ndarray:
    return np.sqrt(sums[0] / sums[1])


def _loo_boot(sums: np.ndarray) -> np.ndarray:
    return np.sqrt(sums[2] / sums[3])


def _blend(sums: np.ndarray) -> np.ndarray:
    share = BOOTSTRAP_WEIGHT
    return np.sqrt(share * _loo_boot(sums) ** 2 + (1 - share) * _resub(sums) ** 2)


def _gap(sums: np.ndarray) -> np.ndarray:
    return _blend(sums) - _resub(sums)


def _coverage(predictions: pd.DataFrame, suffix: str) -> dict[str, float]:
    """How often the redshift's distance falls within the interval, widened by its own error."""
    pull = np.sqrt(_terms(predictions)[0])
    found: dict[str, float] = {}
    for name, width in _INTERVALS.items():
        each = pd.Series(pull < width).groupby(predictions["name"].to_numpy()).mean()
        found |= {name + suffix: each.mean(), f"{name}{suffix}_err": each.sem()}
    return found


def score(resubstituted: pd.DataFrame, held_out: pd.DataFrame) -> dict[str, float]:
    """Both tables have `name mu mu_err mu_z mu_z_err`, and `held_out` has `replicate` too.

    Each `_err` is a jackknife over supernovae, plus in quadrature one over replicates.
    """
    metrics: dict[str, float] = {"n_hubble_flow": len(resubstituted)}
    if len(resubstituted) < 2:
        return metrics
    own = _terms(resubstituted)
    metrics |= {"err_resub": float(_resub(own.sum(axis=1)))}
    metrics |= {"err_resub_err": _jackknife(_resub, own), **_coverage(resubstituted, "_resub")}
    if held_out.empty:
        return metrics
    terms, replicates = _terms(held_out), pd.Index(held_out["replicate"].unique())
    names = pd.Index(pd.concat([resubstituted["name"], held_out["name"]]).unique())
    each = _sums(own, resubstituted["name"], names), _sums(terms, held_out["name"], names)
    by_name = np.vstack(each)
    # An equal share of the resubstitution sums leaves their ratio the same in every deletion.
    shared = np.outer(own.sum(axis=1), np.ones(len(replicates)))
    by_replicate = np.vstack([shared, _sums(terms, held_out["replicate"], replicates)])
    for name, statistic in {"err_loo_boot": _loo_boot, "err_632": _blend, "err_gap": _gap}.items():
        metrics[name] = float(statistic(by_name.sum(axis=1)))
        errors = _jackknife(statistic, by_name), _jackknife(statistic, by_replicate)
        metrics[f"{name}_err"] = float(np.hypot(*errors))
    return metrics | _coverage(held_out, "")


def pool_predictions(held_out: pd.DataFrame) -> pd.DataFrame:
    """The last three columns of Table 4, and how many predictions they rest on."""
    groups = held_out.assign(variance=held_out["mu_err"] ** 2).groupby("name")
    scatter = groups["mu"].std()
    return pd.DataFrame(
        {
            "mu_pred": groups["mu"].mean(),
            "s_pred": scatter,
            "sigma_pred": np.sqrt(groups["variance"].mean() + scatter.fillna(0) ** 2),
            "n_pred": groups.size(),
        }
    )


def expected_precision(predictor: Predictor, observed: Sequence[str]) -> float:
    """The predictive sd of mu for a typical supernova with these parameters known exactly.

    See Sec. 4.3.4. It holds the uncertainty of the population too.
    Host dust counts by its mean and variance.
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


def precisions(predictor: Predictor, subsets: Iterable[Sequence[str]]) -> pd.DataFrame:
    rows = [(" ".join(subset), expected_precision(predictor, subset)) for subset in subsets]
    return pd.DataFrame(rows, columns=["observed", "mu_err"])


def precision_table(predictor: Predictor) -> pd.DataFrame:
    """Every set of peak magnitudes: alone, with the second rise rates, and with all shapes."""
    layout = predictor.layout
    subsets = [
        (*chosen, *shapes)
        for shapes in dict.fromkeys([(), layout.rises, layout.shapes])
        for size in range(1, len(layout.peaks) + 1)
        for chosen in combinations(layout.peaks, size)
    ]
    return precisions(predictor, subsets)
