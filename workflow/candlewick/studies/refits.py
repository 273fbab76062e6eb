"""The fits of one survey whose truth is known.

The analysis's own fit gives the bias and coverage of its cosmology. A fit of free distances gives
the bias against redshift, which no cosmology or probe constrains, and so that is corrected.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.core import seeds
from candlewick.cosmology import distance_bins
from candlewick.cosmology.probes import Likelihood
from candlewick.data.table import Table
from candlewick.inference import coverage
from candlewick.inference.about_peak import NoPeak, about_peak
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.method import Replicator, Row
from candlewick.survey.population import Draw

MOST_BINS, PER_BIN = 8, 40  # redshifts at which the bias is measured, and supernovae for each
SHORT = Sampler(chains=2, warmup=150, draws=300, max_extensions=0)


def redshifts(table: Table, options: Any) -> np.ndarray:
    """Those at which the bias of distance is measured. Between them it is a straight line."""
    size = options.distance_bins or int(np.clip(len(table) // PER_BIN, 3, MOST_BINS))
    return distance_bins.nodes(table["z"], size)


def parameters(options: Any) -> tuple[str, ...]:
    return () if options.distance_bins else cosmology.FREE_PARAMETERS[options.cosmology]


def suits_peak(options: Any) -> bool:
    """Without enough help, supernovae leave a curved ridge, which no curvature describes."""
    free = set(parameters(options)) - set(options.cosmology_prior)
    has_bao = any(probe != "cmb" for probe in options.probes)
    return has_bao or len(free) - len(options.probes) < 2


@dataclass(frozen=True)
class Refitter:
    """Fits surveys as the analysis fitted `table`."""

    table: Table
    options: Any
    replicator: Replicator
    load_model: Loader
    at_peak: bool

    def __call__(self, survey: Table, truth: Draw, seed: int) -> Row:
        """A row of `validation.csv`. If a fit fails, it says why."""
        row: Row = {"n_used": len(survey), "z_min": survey["z"].min(), "z_max": survey["z"].max()}
        try:
            return row | self._cosmology(survey, truth, seed) | self._distances(survey, truth, seed)
        except (RuntimeError, np.linalg.LinAlgError) as error:
            return row | {"failure": str(error) or type(error).__name__}

    def _fit(self, problem: Problem, seed: int, at_peak: bool) -> tuple[Posterior, str]:
        """Leaving out the surveys that have no clear peak would bias the others."""
        try:
            if at_peak:
                return about_peak(self.load_model, problem), "peak"
        except NoPeak as reason:
            return fit(self.load_model, problem, SHORT, seed), f"chains, as {reason}"
        return fit(self.load_model, problem, SHORT, seed), "chains"

    def _cosmology(self, survey: Table, truth: Draw, seed: int) -> Row:
        if not (names := parameters(self.options)):
            return {}
        universe = cosmology.expand({k: truth[k] for k in cosmology.BOUNDS if k in truth})
        true = {name: float(cosmology.named(universe)[name]) for name in names}
        rng = np.random.default_rng(seeds.derive(seed, "outside"))
        problem = measured_anew(self.replicator.problem(survey), true, rng)
        posterior, way = self._fit(problem, seed, self.at_peak)
        return {"refit": way, **coverage.estimates(posterior, names, true)}

    def _distances(self, survey: Table, truth: Draw, seed: int) -> Row:
        """The error of the fitted distances, whose mean over the real supernovae is zero."""
        wanted, z = redshifts(self.table, self.options), survey["z"]
        posterior, way = self._fit(self.replicator.problem(survey, len(wanted)), seed, True)
        grid, own = survey.grid(), distance_bins.nodes(z, len(wanted))
        fitted = distance_bins.Distances(z, grid, own).moduli(posterior.means())
        true = distance_bins.Distances(z, grid, wanted[: len(wanted) * ("bin_offset" in truth)])
        miss = np.linalg.lstsq(basis(z, own), fitted - true.moduli(truth))[0]
        miss = np.interp(wanted, own, miss)
        miss -= np.interp(self.table["z"], wanted, miss).mean()
        return {"refit_in_bins": way, **{f"mu_bias_{k}": one for k, one in enumerate(miss, 1)}}


def basis(z: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(z, nodes, unit) for unit in np.eye(len(nodes))])


def measured_anew(problem: Problem, true: Mapping[str, float], rng: np.random.Generator) -> Problem:
    """With the probes and the cosmology's prior as that universe would give them, with noise."""
    data, values = dict(problem.data), np.array(list(true.values()))
    if probes := Likelihood.within(data):
        noise = np.linalg.solve(probes.whiten, rng.normal(size=len(probes.measured)))
        data["probe_measured"] = probes.predict(cosmology.expand(true), np.zeros(3)) + noise
    noise = np.linalg.pinv(data["cosmology_prior_root"]) @ rng.normal(size=len(values))
    return replace(problem, data={**data, "cosmology_prior_mean": values + noise})
