"""Importance sampling: smoothed weights, Laplace draws corrected by them, and the evidence.

Laplace draws serve models whose only parameter is `packed`, and whose outputs are elements of
`values`.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit, gammaln, logsumexp, softmax

from candlewick.inference import diagnostics, packing
from candlewick.inference.climbing import curvature
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior, until_converged
from candlewick.inference.problem import Problem
from candlewick.inference.stan import Model, Values

RELIABLE_K = 0.7
# A parameter pressed against a bound has an exponential tail, which a Gaussian cannot cover.
DEGREES = 12


@dataclass(frozen=True)
class Weights:
    smoothed: np.ndarray  # they sum to one
    pareto_k: float
    ess: float
    log_mean: float  # of the raw weights: the log evidence, if both densities are normalised
    log_mean_err: float

    @classmethod
    def of(cls, log_weights: np.ndarray, from_chains: bool = False) -> "Weights":
        """Draws `from_chains`, in their order, are correlated, so a longer tail is fitted."""
        log_weights = np.nan_to_num(log_weights, nan=-1e300, neginf=-1e300)
        size = len(log_weights)
        efficiency = min(1.0, diagnostics.bulk_ess(log_weights[None]) / size) if from_chains else 1
        smoothed, pareto_k = _pareto_smoothed(log_weights, efficiency)
        log_mean = logsumexp(log_weights) - np.log(size)
        error = np.exp(log_weights - log_mean).std(ddof=1) / np.sqrt(size)
        return cls(smoothed, float(pareto_k), float(1 / np.sum(smoothed**2)), log_mean, error)

    def resample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Indices of `size` equally weighted draws, by systematic resampling, in random order."""
        marks = (rng.uniform() + np.arange(size)) / size
        edges = np.cumsum(self.smoothed)[:-1]
        return rng.permutation(np.searchsorted(edges, marks))


def _pareto_smoothed(log_weights: np.ndarray, efficiency: float) -> tuple[np.ndarray, float]:
    """Normalised weights, and Pareto k. That is infinite if unequal ones have no tail to fit."""
    with suppress(ValueError), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        # It takes log likelihoods, which are minus the log weights.
        logs, pareto_k = diagnostics.arviz_stats().psislw(-log_weights, efficiency)
        if np.isfinite(logs).all() and np.isfinite(pareto_k):  # else a few weights swamp the rest
            return np.exp(logs), pareto_k
    is_even = np.ptp(log_weights) == 0 and log_weights[0] > -1e300
    return softmax(log_weights), 0.0 if is_even else np.inf


@dataclass(frozen=True)
class Proposal:
    """A Student t on the scale of the Stan variable `free`, which the fitted map leaves alone."""

    centre: np.ndarray
    factor: np.ndarray

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        stretch = np.sqrt(DEGREES / rng.chisquare(DEGREES, (size, 1)))
        return self.centre + stretch * rng.normal(size=(size, len(self.centre))) @ self.factor.T

    def log_density(self, points: np.ndarray) -> np.ndarray:
        size = len(self.centre)
        radius2 = np.sum(np.linalg.solve(self.factor, (points - self.centre).T) ** 2, axis=0)
        power = (DEGREES + size) / 2
        constant = gammaln(power) - gammaln(DEGREES / 2) - size / 2 * np.log(DEGREES * np.pi)
        return constant - np.linalg.slogdet(self.factor)[1] - power * np.log1p(radius2 / DEGREES)

    def as_map(self) -> dict[str, np.ndarray]:
        return {"packed_centre": self.centre, "packed_factor": self.factor}


def _log_targets(model: Model, data: Values, points: np.ndarray) -> np.ndarray:
    """The model's log density at values of `free`; `data` is what it was loaded with."""
    return model.log_densities(packing.unmap(data, points))


class Unreliable(Exception):
    """The Laplace approximation cannot stand in for this posterior; the message says why."""


def _mode(model: Model, problem: Problem) -> np.ndarray:
    """`packed` at the peak."""
    return model.optimise({"packed": np.zeros(int(problem.data["n_packed"]))})["packed"]


def best_fit(model: Model, problem: Problem) -> dict[str, np.ndarray]:
    return outputs(problem, packing.free(problem.data, _mode(model, problem)))


def outputs(problem: Problem, free: np.ndarray) -> dict[str, np.ndarray]:
    """The kept variables at values of `free`, which lie along the last axis."""
    return problem.kept({"values": packing.values(problem.data, free)})


def approximate(model: Model, problem: Problem) -> Proposal:
    """The proposal with the posterior's mode and curvature."""
    try:
        mode = _mode(model, problem)
        factor = np.linalg.inv(np.linalg.cholesky(curvature(model, mode)[0])).T
    except (RuntimeError, np.linalg.LinAlgError):
        raise Unreliable("the optimiser found no clear peak") from None
    return Proposal(*packing.remap(problem.data, mode, factor).values())


@dataclass
class LaplaceDraws:
    """Batches of `chains` x `draws` proposed points, with their exact log densities."""

    model: Model
    problem: Problem
    proposal: Proposal
    sampler: Sampler
    rng: np.random.Generator
    batches: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def extend(self, verdict: diagnostics.Verdict | None = None) -> None:
        points = self.proposal.draw(self.sampler.chains * self.sampler.draws, self.rng)
        self.batches.append((points, _log_targets(self.model, self.problem.data, points)))

    def posterior(self, extensions: int) -> Posterior:
        points, targets = map(np.concatenate, zip(*self.batches, strict=True))
        weights = Weights.of(targets - self.proposal.log_density(points))
        if not weights.pareto_k <= RELIABLE_K:
            raise Unreliable(f"Pareto k is {weights.pareto_k:.2f}, above {RELIABLE_K}")
        chosen = weights.resample(len(points), self.rng).reshape(self.sampler.chains, -1)
        metrics: dict[str, Any] = {
            "method": "laplace",
            "pareto_k": weights.pareto_k,
            "ess": weights.ess,
        }
        if self.problem.evidence:
            metrics |= {"log_evidence": weights.log_mean, "log_evidence_err": weights.log_mean_err}
            metrics["best_fit"] = outputs(self.problem, self.proposal.centre)
        run = {"extensions": extensions, "versions": self.model.versions(), "metrics": metrics}
        if not weights.ess > diagnostics.COSMOLOGY_ESS:  # resampled draws cannot show this
            run["problems"] = [f"the weights leave only {weights.ess:.0f} effective draws"]
        return Posterior(
            draws=outputs(self.problem, points[chosen]),
            statistics={"lp": targets[chosen], "diverging": np.zeros(chosen.shape, dtype=bool)},
            objects={},
            dims=self.problem.dims,
            coords=self.problem.coords,
            run=run,
        )


def laplace_draws(
    model: Model, problem: Problem, proposal: Proposal, sampler: Sampler, seed: int
) -> Posterior:
    """Resampled draws, with more proposed while they miss the convergence rule."""
    sampling = LaplaceDraws(model, problem, proposal, sampler, np.random.default_rng(seed))
    sampling.extend()
    posterior = until_converged(sampling, sampler.max_extensions)
    if problems := posterior.run.get("problems"):
        raise Unreliable(problems[0])
    return posterior


def bridged_evidence(
    model: Model, data: Values, positions: np.ndarray, lp: np.ndarray, seed: int
) -> tuple[float, float]:
    """The log evidence and its Monte Carlo error, from (chain, draw) arrays of `free` and lp.

    The first half of each chain fits a proposal, and the second half is bridged to it (Meng and
    Wong 1996).
    """
    from scipy import optimize  # here, so that fits with no evidence start sooner

    half = lp.shape[1] // 2
    first = np.concatenate(positions[:, :half])
    covariance = np.atleast_2d(np.cov(first.T))
    proposal = Proposal(
        first.mean(axis=0), np.linalg.cholesky(covariance + 1e-9 * np.diag(np.diag(covariance)))
    )
    at_draws = lp[:, half:].ravel() - proposal.log_density(np.concatenate(positions[:, half:]))
    points = proposal.draw(len(at_draws), np.random.default_rng(seed))
    at_points = _log_targets(model, data, points) - proposal.log_density(points)

    def sides(log_evidence: float) -> tuple[np.ndarray, np.ndarray]:
        return expit(at_points - log_evidence), expit(log_evidence - at_draws)

    reach = (at_draws.min() - 100, max(at_draws.max(), at_points.max()) + 100)
    estimate = optimize.brentq(lambda guess: np.mean(np.subtract(*sides(guess))), *reach)
    proposed, drawn = sides(estimate)
    ess = diagnostics.bulk_ess(drawn.reshape(len(lp), -1))
    variance = (
        proposed.var() / proposed.mean() ** 2 / len(proposed)
        + drawn.var() / drawn.mean() ** 2 / ess
    )
    return float(estimate), float(np.sqrt(variance))
