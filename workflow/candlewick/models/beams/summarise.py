"""Each object's residual and posterior type, and the numbers that describe the fit."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.beams.mixture import Mixture
from candlewick.models.beams.objects import Objects, nodes_of, settled
from candlewick.models.beams.options import Beams

# Type probabilities average over this many draws; large samples pin the parameters so well
# that few are needed.
MOST_DRAWS, FEWEST_DRAWS, EVALUATIONS = 400, 20, 5_000_000
DOUBT = 0.1  # a type is decided if its probability is this close to 0 or 1


def supernovae(
    table: Table, options: Beams, problem: Problem, posterior: Posterior
) -> pd.DataFrame:
    options = settled(table, options)
    objects, nodes = Objects.of(table, options), nodes_of(table, options)
    level, draws = float(problem.data["reference_level"]), posterior.pooled()
    mixture = Mixture(objects.at_nodes(nodes, options), options, level)
    size = np.clip(EVALUATIONS // len(mixture.objects.z), FEWEST_DRAWS, MOST_DRAWS)
    types, shares = np.zeros((len(mixture.names), len(table))), np.zeros(())
    for index in np.linspace(0, min(map(len, draws.values())) - 1, size).astype(int):
        terms = mixture.log_terms(draw := {name: one[index] for name, one in draws.items()})
        own = softmax(terms, axis=0) / size
        if nodes:
            by_node = nodes.shares(logsumexp(terms, axis=0), draw)
            own, shares = nodes.summed(own * by_node.sum(axis=0)), shares + by_node / size
        types += own

    fit = posterior.means()
    shift = fit["mu_offset"] if options.distances == "cosmology" else 0.0
    mu_model = Mixture(objects, options, level).distances(fit)
    rows = table.rows[["name", "z", "z_hel"]].assign(
        mu=objects.mu - shift,
        mu_err=np.sqrt(objects.variance + fit.get("sigma_ia", objects.sigma_ia or 0.0) ** 2),
        mu_model=mu_model - shift,
        residual=objects.mu - mu_model,
        used=objects.used,
        spectroscopic=objects.probabilities.confirmed,
        p_ia=objects.probabilities.ia,
        **{f"p_{name}_posterior": row for name, row in zip(mixture.names, types, strict=True)},
        **(nodes.redshifts(shares) if nodes else {}),
    )
    return rows.assign(true_ia=table["true_ia"]) if "true_ia" in table.rows else rows


def metrics(rows: pd.DataFrame) -> dict[str, Any]:
    found: dict[str, Any] = {"expected_ia": rows["p_ia_posterior"][rows["used"]].sum()}
    if len(photometric := rows.query("used and not spectroscopic")["p_ia_posterior"]):
        found["share_decided"] = 1 - photometric.between(DOUBT, 1 - DOUBT).mean()
    if "true_ia" in rows and len(known := rows.dropna(subset="true_ia").query("not spectroscopic")):
        is_ia = known["true_ia"].to_numpy() == 1
        found["types"] = {
            "prior": score(known["p_ia"].to_numpy(), is_ia),
            "posterior": score(known["p_ia_posterior"].to_numpy(), is_ia),
        }
    return found


def score(p_ia: np.ndarray, is_ia: np.ndarray) -> dict[str, float]:
    """The Brier score, the area under the ROC curve, and the errors of a cut at one half."""
    n_ia, n_other = int(is_ia.sum()), int((~is_ia).sum())
    ranks = pd.Series(p_ia).rank().to_numpy()
    pairs_in_order = ranks[is_ia].sum() - n_ia * (n_ia + 1) / 2
    return {
        "brier": float(np.mean((p_ia - is_ia) ** 2)),
        "auc": float(pairs_in_order / (n_ia * n_other)) if n_ia and n_other else np.nan,
        "ia_lost": int((is_ia & (p_ia < 0.5)).sum()),
        "contaminants_kept": int((~is_ia & (p_ia >= 0.5)).sum()),
    }


def tabulate(fits: pd.DataFrame) -> pd.DataFrame:
    """One row for each case of the toy ensemble. The true mu_A is zero, so its mean is the bias."""
    fits = fits.assign(covered=fits["mu_a"].abs() < fits["error"])
    means = ("error", "expected_error", "n_effective", "mu_b", "sigma_b", "fitted_p")
    return fits.groupby(["name", "study", "setting"], sort=False, as_index=False).agg(
        converged=("converged", "all"),
        draws=("mu_a", "size"),
        bias=("mu_a", "mean"),
        bias_err=("mu_a", "sem"),
        scatter=("mu_a", "std"),
        coverage=("covered", "mean"),
        **{name: (name, "mean") for name in means},
    )
