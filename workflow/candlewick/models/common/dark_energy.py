"""The metrics of any cosmological fit: its probes, its view of dark energy, its error budget."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from scipy import special

from candlewick import cosmology
from candlewick.core.options import Options
from candlewick.cosmology.probes import Likelihood, Measurements
from candlewick.data.table import Table
from candlewick.inference import error_budget, significance
from candlewick.inference.posterior import Posterior
from candlewick.models.common import cosmology_terms
from candlewick.models.common.options import WithPrior
from candlewick.reporting.marks import WARNING

RARE = 1e-3  # the chance of a chi-square that is doubted
MOST_DRAWS = 2000


class KnownLikelihood(Protocol):
    """What a model that is Gaussian in distances knows exactly, and need not take from draws."""

    def chi2(self, universes: np.ndarray) -> np.ndarray:
        """The supernovae's, with the model's other parameters integrated out."""

    def systematics(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """For each draw, the expected value of each systematic, up to a constant."""


def metrics(
    table: Table, options: Options, posterior: Posterior, known: KnownLikelihood | None = None
) -> dict[str, Any]:
    found = preference(table, options, posterior, known) | figure_of_merit(posterior)
    if given := cosmology_terms.measurements(table, options):
        found["probes"] = _of_probes(given, posterior, found.get("lcdm_omega_m"))
    return found | _budget(table, posterior, known)


def figure_of_merit(posterior: Posterior) -> dict[str, Any]:
    """1 / sqrt(det cov(w0, wa)), and w at the pivot: the redshift where it is best known."""
    if not posterior.draws.keys() >= {"omega_m", "w0", "wa"}:
        return {}
    draws = _in_order(posterior)
    w0, wa = pair = np.array([draws["w0"], draws["wa"]])
    if len(np.unique(wa)) < significance.FEWEST_DRAWS:
        return {}
    covariance, apart = np.cov(pair), pair - pair.mean(axis=1, keepdims=True)
    merit, past = np.linalg.det(covariance) ** -0.5, -covariance[0, 1] / covariance[1, 1]
    # A draw changes ln(merit) by minus half of its squared distance from the mean.
    distances = np.sum(apart * np.linalg.solve(covariance, apart), axis=0)
    batches = [one.mean() / 2 for one in np.array_split(distances, significance.BATCHES)]
    noise = np.std(batches, ddof=1) / np.sqrt(len(batches))
    found = {"figure_of_merit": merit, "figure_of_merit_err": merit * noise}
    if past >= 1:  # no redshift has that scale factor
        return found
    w = w0 + past * wa
    return found | {"pivot_z": past / (1 - past), "pivot_w": w.mean(), "pivot_w_sd": w.std(ddof=1)}


def on_misfit(table: Table, options: Options, posterior: Posterior) -> Iterator[str]:
    """A warning if even the best of the draws does not fit the probes."""
    if not (given := cosmology_terms.measurements(table, options)):
        return
    likelihood, universes = Likelihood.of(given), cosmology.expand(posterior.pooled())
    universes = universes[:: -(-len(universes) // MOST_DRAWS)]
    each = np.nan_to_num(likelihood.chi2(universes), nan=np.inf)
    chi2, dof = each.min(), likelihood.dof
    if dof > 0 and special.chdtrc(dof, chi2) < RARE:
        owners = [one.name for one in given for _ in one.values]
        worst = owners[np.abs(likelihood.pulls(universes[each.argmin()])).argmax()]
        yield (
            f"{WARNING}the probes do not fit: their chi2 is {chi2:.1f} for {dof} degrees of "
            f"freedom, and {worst} misses most. They disagree with each other or with the "
            "supernovae in this cosmology; check their values, errors and rs_fid"
        )


def preference(
    table: Table, options: Options, posterior: Posterior, known: KnownLikelihood | None = None
) -> dict[str, Any]:
    """The `lcdm_` metrics, where more than flat LCDM is fitted."""
    names = cosmology.FREE_PARAMETERS.get(getattr(options, "cosmology", ""), ())
    if len(names) < 2 or not posterior.draws.keys() >= set(names):
        return {}
    likelihood = cosmology_terms.likelihood(table, options)
    prior = options.prior_data() if isinstance(options, WithPrior) else None

    def rest(universes: np.ndarray) -> np.ndarray:
        chi2 = likelihood.chi2(universes) if likelihood else np.zeros(universes.shape[:-1])
        if prior:
            values = np.stack([cosmology.named(universes)[name] for name in names], axis=-1)
            chi2 = chi2 + np.sum(cosmology_terms.prior_pulls(prior, values) ** 2, axis=-1)
        return chi2

    draws = _in_order(posterior)
    own = known.chi2 if known else None
    return significance.against_lcdm({k: draws[k] for k in names}, table["z"], rest, own)


def _in_order(posterior: Posterior) -> dict[str, np.ndarray]:
    """The chains end to end, with a resampled draw's copies together, as batch errors need."""
    draws = posterior.pooled()
    _, first, copy_of = np.unique(draws["omega_m"], return_index=True, return_inverse=True)
    order = np.argsort(first[copy_of], kind="stable")
    return {name: values[order] for name, values in draws.items()}


def _of_probes(
    given: list[Measurements], posterior: Posterior, lcdm_omega_m: float | None
) -> dict[str, Any]:
    likelihood, fitted = Likelihood.of(given), cosmology.expand(posterior.means())
    lcdm = cosmology.expand({"omega_m": lcdm_omega_m or fitted[0]})
    alone = significance.flat_lcdm(likelihood.chi2)
    columns = {
        "probe": [one.name for one in given for _ in one.values],
        "quantity": [quantity for one in given for quantity in one.quantities],
        "z": np.concatenate([one.z for one in given]),
        "value": (values := np.concatenate([one.values for one in given])),
        "error": np.sqrt(np.concatenate([np.diag(one.covariance) for one in given])),
        "fit": values / likelihood.ratios(fitted),
        "lcdm": values / likelihood.ratios(lcdm),
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    shown = ("omega_m", "omega_m_err", "chi2") if likelihood.dof > 0 else ()
    return {
        "credits": [one.credit for one in given if one.credit],
        "chi2": float(likelihood.chi2(fitted)),
        "dof": likelihood.dof,
        "alone_in_lcdm": {key: alone[key] for key in shown},
        "lcdm_h_r_d": likelihood.h_r_d(lcdm),
        "measurements": {str(number): row for number, row in enumerate(rows, 1)},
    }


def _budget(table: Table, posterior: Posterior, known: KnownLikelihood | None) -> dict[str, Any]:
    names = [name for name in (*cosmology.BOUNDS, "H0") if name in posterior.draws]
    has_shifts = table.systematics if known else "systematic" in posterior.dims
    has_own_error = error_budget.MODEL_ERROR in posterior.draws
    if "omega_m" not in names or not (has_shifts or has_own_error):
        return {}
    draws, patterns = _in_order(posterior), table.systematic_groups
    if len(np.unique(draws["omega_m"])) < significance.FEWEST_DRAWS:
        return {}
    labels, values = [], np.zeros((len(draws["omega_m"]), 0))
    if known:
        labels, values = list(table.systematics), known.systematics(draws)
    elif has_shifts:
        labels, values = posterior.coords[posterior.dims["systematic"]], draws["systematic"]
    groups = error_budget.groups(labels, patterns)
    if has_own_error:
        groups.append(error_budget.MODEL)
        values = np.column_stack([values, draws[error_budget.MODEL_ERROR]])
    values, groups = error_budget.with_fitted(draws, values, groups)
    rows = error_budget.from_draws({name: draws[name] for name in names}, values, groups)
    budget = {
        name: own.set_index("group").drop(columns="parameter").to_dict("index")
        for name, own in rows.groupby("parameter", sort=False)
    }
    return {"error_budget": budget}
