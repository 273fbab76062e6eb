"""One row of numbers for each of several fits to the same table."""

from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtri_exp

from candlewick.cosmology import BOUNDS
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.models.beams.mixture import Mixture
from candlewick.models.beams.objects import Objects
from candlewick.models.beams.options import Beams
from candlewick.models.beams.parameters import parameters


def sigmas_from(plane: np.ndarray, point: np.ndarray) -> float:
    """Which contour of a Gaussian through two rows of draws meets a point: 2 is that of 95.4%."""
    offset = plane.mean(axis=1) - point
    log_outside = -offset @ np.linalg.solve(np.cov(plane), offset) / 2
    return float(-ndtri_exp(log_outside - np.log(2)))


def describe(table: Table, options: Beams, posterior: Posterior) -> dict[str, Any]:
    """The evidence and chi2_eff of two rows can be compared only if they use the same objects."""
    objects, draws, metrics = (
        Objects.of(table, options),
        posterior.pooled(),
        posterior.run["metrics"],
    )
    verdict = posterior.verdict()
    row: dict[str, Any] = {"converged": verdict.converged, "n_used": int(objects.used.sum())}
    row["n_effective"] = (
        objects.probabilities.ia[objects.used].sum() if options.contaminants() else row["n_used"]
    )
    cosmology = [name for name in BOUNDS if name in draws]
    for name in [*(cosmology or ["mu_offset"]), "A"]:
        if name in draws:
            row |= {name: draws[name].mean(), f"{name}_err": draws[name].std()}
    if len(cosmology) > 1:  # the size of the error ellipse (2012, Fig. 5)
        pair, truth = cosmology[:2], table.origin.get("truth", {})
        plane = np.array([draws[name] for name in pair])
        row["ellipse"] = np.sqrt(np.linalg.det(np.cov(plane)))
        if all(name in truth for name in pair):
            row["sigmas_from_truth"] = sigmas_from(plane, np.array([truth[name] for name in pair]))
    if "best_fit" in metrics and options.estimator != "weighted":
        terms = Mixture(objects, options, parameters(objects, options)[1]).log_terms(
            metrics["best_fit"]
        )
        row["chi2_eff"] = -2 * logsumexp(terms[:, objects.used], axis=0).sum()
        row |= {key: metrics[key] for key in ("log_evidence", "log_evidence_err")}
    return row
