"""The mixture outside Stan: each object's posterior type, and a fit's row among its variants."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtri_exp

from candlewick import cosmology
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.models.beams.objects import Objects, nodes_of, settled
from candlewick.models.beams.options import Beams, Population
from candlewick.models.beams.prepare import TERMS, parameters

Draw = Mapping[str, Any]
SHIFT_SOFTNESS = 0.005  # as in beams.stan


class Mixture:
    """The terms of the mixture under one draw. Stan gives only their total, since keeping them
    for every object and draw would not fit in memory."""

    def __init__(self, objects: Objects, options: Beams, reference_level: float) -> None:
        self.objects, self.options, self.reference_level = objects, options, reference_level
        self.names = ["ia", *options.contaminants(), *["catch_all"] * objects.has_catch_all]
        self._grid = cosmology.DistanceGrid.at(objects.z)

    def distances(self, draw: Draw) -> np.ndarray:
        """The Ia distance of each object, on the scale of the table's."""
        objects = self.objects
        if self.options.distances == "bins":
            levels = np.array([draw[f"mu_bin_{i + 1}"] for i in range(len(objects.bin_z))])
            return objects.reference + levels[objects.level_of]
        if self.options.distances == "constant":
            return objects.reference + draw["mu_offset"]
        departure = self._grid.node_moduli(draw) - self._grid.node_moduli(cosmology.FIDUCIAL)
        return objects.reference + draw["mu_offset"] + self._grid.basis @ departure

    def log_terms(self, draw: Draw) -> np.ndarray:
        """log(prior x likelihood), by population and object."""
        objects, mu_model = self.objects, self.distances(draw)
        laws = [(mu_model, draw.get("sigma_ia", objects.sigma_ia or 0.0))]
        for name, population in self.options.contaminants().items():
            base = mu_model if population.tied else objects.reference + self.reference_level
            laws.append((base + offset(objects.z, name, population, draw), draw[f"{name}_sigma"]))
        if self.objects.has_catch_all:
            laws.append((mu_model + draw["catch_all_offset"], draw["catch_all_sigma"]))
        with np.errstate(divide="ignore"):
            terms = np.log(self._priors(draw))
        for term, (mean, sigma) in zip(terms, laws, strict=True):
            variance = objects.variance + sigma**2
            term -= 0.5 * ((objects.mu - mean) ** 2 / variance + np.log(2 * np.pi * variance))
        return terms

    def _priors(self, draw: Draw) -> np.ndarray:
        given = self.objects.probabilities
        yes, no = given.ia, 1 - given.ia
        if not self.options.contaminants():
            yes, no = np.ones_like(yes), np.zeros_like(no)
        elif "p_shift" in draw:
            margins = np.stack([yes + draw["p_shift"], no - draw["p_shift"]])
            yes, no = np.logaddexp(0, margins / SHIFT_SOFTNESS)
        elif "p_global" in draw:
            yes, no = np.full_like(yes, draw["p_global"]), 1 - draw["p_global"]
        yes, no = yes * draw.get("A", 1.0), no * ~given.pinned
        priors = np.vstack([yes, given.shares * no]) / (yes + no)
        if not self.objects.has_catch_all:
            return priors
        rate = draw["catch_all_rate"] * ~given.pinned
        return np.vstack([priors * (1 - rate), rate])


def offset(z: np.ndarray, name: str, population: Population, draw: Draw) -> np.ndarray:
    """2012, Eq. 24."""
    a = [draw[f"{name}_a{power}"] for power in range(TERMS[population.offset])]
    return np.polynomial.polynomial.polyval(z, a) / (1 + draw.get(f"{name}_d", 0.0) * z)


def sigmas_from(plane: np.ndarray, point: np.ndarray) -> float:
    """Which contour of a Gaussian through two rows of draws meets a point: 2 is that of 95.4%."""
    offset = plane.mean(axis=1) - point
    log_outside = -offset @ np.linalg.solve(np.cov(plane), offset) / 2
    return float(-ndtri_exp(log_outside - np.log(2)))


def describe(table: Table, options: Beams, posterior: Posterior) -> dict[str, Any]:
    """The evidence and chi2_eff of two rows can be compared only if they use the same objects."""
    options = settled(table, options)
    objects, draws = Objects.of(table, options), posterior.pooled()
    metrics, converged = posterior.run["metrics"], posterior.verdict().converged
    row: dict[str, Any] = {"converged": converged, "n_used": int(objects.used.sum())}
    row["n_effective"] = (
        objects.probabilities.ia[objects.used].sum() if options.contaminants() else row["n_used"]
    )
    fitted = [name for name in cosmology.BOUNDS if name in draws]
    for name in [*(fitted or ["mu_offset"]), "A"]:
        if name in draws:
            row |= {name: draws[name].mean(), f"{name}_err": draws[name].std()}
    if len(fitted) > 1:  # the size of the error ellipse (2012, Fig. 5)
        pair, truth = fitted[:2], table.origin.get("truth", {})
        plane = np.array([draws[name] for name in pair])
        row["ellipse"] = np.sqrt(np.linalg.det(np.cov(plane)))
        if all(name in truth for name in pair):
            row["sigmas_from_truth"] = sigmas_from(plane, np.array([truth[name] for name in pair]))
    if "best_fit" in metrics and options.estimator != "weighted":
        _, reference_level = parameters(objects, options)
        nodes, best = nodes_of(table, options), metrics["best_fit"]
        mixture = Mixture(objects.at_nodes(nodes, options), options, reference_level)
        terms = logsumexp(mixture.log_terms(best), axis=0)
        row["chi2_eff"] = (
            -2 * (nodes.log_total(terms, best) if nodes else terms)[objects.used].sum()
        )
        row |= {key: metrics[key] for key in ("log_evidence", "log_evidence_err")}
    return row
