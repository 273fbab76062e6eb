"""Laplace draws, corrected by Pareto-smoothed importance weights.

It serves models whose only parameter is `packed`, and whose outputs are elements of `values`.
"""

from typing import Any

import numpy as np

from candlewick.inference import diagnostics, packing
from candlewick.inference.engines.engine import Model
from candlewick.inference.importance import RELIABLE_K, Weights
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.samplers.proposal import Proposal, log_targets

STEP = 0.05  # of the finite differences, in guessed posterior widths


class Unreliable(Exception):
    """The Laplace approximation cannot stand in for this posterior; the message says why."""


def _mode(model: Model, problem: Problem) -> np.ndarray:
    """`packed` at the peak."""
    return model.optimise({"packed": np.zeros(int(problem.data["n_packed"]))})["packed"]


def peak(model: Model, problem: Problem) -> np.ndarray:
    """`free` at the peak."""
    return _free(problem, _mode(model, problem))


def _free(problem: Problem, packed: np.ndarray) -> np.ndarray:
    return problem.data["packed_centre"] + problem.data["packed_factor"] @ packed


def outputs(problem: Problem, free: np.ndarray) -> dict[str, np.ndarray]:
    """The kept variables at values of `free`, which lie along the last axis."""
    values = np.moveaxis(packing.values(problem.data, free), -1, 0)
    columns = {f"values[{i}]": column for i, column in enumerate(values)}
    return {name: columns[source] for name, source in problem.keep.items()}


def approximate(model: Model, problem: Problem) -> Proposal:
    """The proposal with the posterior's mode and curvature."""
    size = int(problem.data["n_packed"])
    try:
        mode = _mode(model, problem)
        rows = [
            model.log_density({"packed": mode - step})[1]
            - model.log_density({"packed": mode + step})[1]
            for step in STEP * np.eye(size)
        ]
        precision = (np.array(rows) + np.transpose(rows)) / (4 * STEP)
        factor = np.linalg.inv(np.linalg.cholesky(precision)).T
    except (RuntimeError, np.linalg.LinAlgError):
        raise Unreliable("the optimiser found no clear peak") from None
    return Proposal(_free(problem, mode), problem.data["packed_factor"] @ factor)


def sample(
    model: Model, problem: Problem, proposal: Proposal, sampler: Sampler, seed: int
) -> Posterior:
    """`chains` x `draws` resampled draws. More are proposed, up to `max_extensions` times,
    while their effective number is below what the convergence rule asks."""
    rng = np.random.default_rng(seed)
    shape = (sampler.chains, sampler.draws)
    points, targets = np.zeros((0, len(proposal.centre))), np.zeros(0)
    for extensions in range(sampler.max_extensions + 1):  # noqa: B007
        more = proposal.draw(shape[0] * shape[1], rng)
        points = np.vstack([points, more])
        targets = np.concatenate([targets, log_targets(model, problem.data, more)])
        weights = Weights.of(targets - proposal.log_density(points))
        if not weights.pareto_k <= RELIABLE_K:
            raise Unreliable(f"Pareto k is {weights.pareto_k:.2f}, above {RELIABLE_K}")
        if weights.ess > diagnostics.COSMOLOGY_ESS:
            break
    else:
        raise Unreliable(f"the weights leave only {weights.ess:.0f} effective draws")

    chosen = weights.resample(len(points), rng).reshape(sampler.chains, -1)
    metrics: dict[str, Any] = {
        "method": "laplace",
        "pareto_k": weights.pareto_k,
        "ess": weights.ess,
    }
    if problem.evidence:
        metrics |= {"log_evidence": weights.log_mean, "log_evidence_err": weights.log_mean_err}
        metrics["best_fit"] = outputs(problem, proposal.centre)
    return Posterior(
        draws=outputs(problem, points[chosen]),
        statistics={"lp": targets[chosen], "diverging": np.zeros(chosen.shape, dtype=bool)},
        objects={},
        dims=problem.dims,
        coords=problem.coords,
        run={"extensions": extensions, "versions": model.versions(), "metrics": metrics},
    )
