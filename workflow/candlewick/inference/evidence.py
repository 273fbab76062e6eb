"""The evidence from Markov chains, by bridge sampling (Meng and Wong 1996)."""

import numpy as np
from scipy.special import expit

from candlewick.inference import diagnostics
from candlewick.inference.engines.engine import Model, Values
from candlewick.inference.samplers.proposal import Proposal, log_targets


def bridge(
    model: Model, data: Values, positions: np.ndarray, lp: np.ndarray, seed: int
) -> tuple[float, float]:
    """The log evidence and its Monte Carlo error, from (chain, draw) arrays of `free` and lp.

    The first half of each chain fits a proposal, and the second half is bridged to it.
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
    at_points = log_targets(model, data, points) - proposal.log_density(points)

    def sides(log_evidence: float) -> tuple[np.ndarray, np.ndarray]:
        return expit(at_points - log_evidence), expit(log_evidence - at_draws)

    reach = (at_draws.min() - 100, max(at_draws.max(), at_points.max()) + 100)
    estimate = optimize.brentq(lambda guess: np.mean(np.subtract(*sides(guess))), *reach)
    proposed, drawn = sides(estimate)
    ess = diagnostics.mixing(drawn.reshape(len(lp), -1))[1]
    variance = (
        proposed.var() / proposed.mean() ** 2 / len(proposed)
        + drawn.var() / drawn.mean() ** 2 / ess
    )
    return float(estimate), float(np.sqrt(variance))
