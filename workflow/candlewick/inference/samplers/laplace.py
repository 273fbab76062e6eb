"""Laplace draws, corrected by Pareto-smoothed importance weights.

It serves models whose only parameter is `packed`, and whose outputs are elements of `values`.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from candlewick.inference import diagnostics, packing
from candlewick.inference.climbing import curvature
from candlewick.inference.engines.engine import Model
from candlewick.inference.importance import RELIABLE_K, Weights
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.samplers.converge import until_converged
from candlewick.inference.samplers.proposal import Proposal, log_targets


class Unreliable(Exception):
    """The Laplace approximation cannot stand in for this posterior; the message says why."""


def _mode(model: Model, problem: Problem) -> np.ndarray:
    """`packed` at the peak."""
    return model.optimise({"packed": np.zeros(int(problem.data["n_packed"]))})["packed"]


def peak(model: Model, problem: Problem) -> np.ndarray:
    """`free` at the peak."""
    return packing.free(problem.data, _mode(model, problem))


def outputs(problem: Problem, free: np.ndarray) -> dict[str, np.ndarray]:
    """The kept variables at values of `free`, which lie along the last axis."""
    values = np.moveaxis(packing.values(problem.data, free), -1, 0)
    columns = {f"values[{i}]": column for i, column in enumerate(values)}
    return {name: columns[source] for name, source in problem.keep.items()}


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
        self.batches.append((points, log_targets(self.model, self.problem.data, points)))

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


def sample(
    model: Model, problem: Problem, proposal: Proposal, sampler: Sampler, seed: int
) -> Posterior:
    """Resampled draws, with more proposed while they miss the convergence rule."""
    sampling = LaplaceDraws(model, problem, proposal, sampler, np.random.default_rng(seed))
    sampling.extend()
    posterior = until_converged(sampling, sampler.max_extensions)
    if problems := posterior.run.get("problems"):
        raise Unreliable(problems[0])
    return posterior
