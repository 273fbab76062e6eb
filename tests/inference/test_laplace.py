"""Laplace draws and the evidence, against NUTS and quadrature."""

import numpy as np
import pytest
from beams_support import TOY, fitted, survey, toy
from scipy import stats
from scipy.special import logsumexp

from candlewick.inference import importance
from candlewick.inference.fit import fit
from candlewick.inference.importance import Proposal, Weights
from candlewick.inference.options import Sampler
from candlewick.models.beams.options import Beams
from candlewick.models.beams.prepare import prepare
from candlewick.reporting.summary import describe


def test_laplace_agrees_with_nuts(compiled):
    table = survey(size=1500)
    fast, exact = (fitted(compiled("beams"), table, method, 1500) for method in ("laplace", "nuts"))
    assert fast.run["metrics"]["pareto_k"] < 0.7 and "pareto_k" not in exact.run["metrics"]
    for name, draws in exact.draws.items():
        quantiles = [np.quantile(x, [0.16, 0.5, 0.84]) for x in (fast.draws[name], draws)]
        assert quantiles[0] == pytest.approx(quantiles[1], abs=0.2 * draws.std()), name
    reported = describe(fast)["parameters"]["omega_m"]["ess_bulk"]
    assert 400 < reported <= fast.run["metrics"]["ess"]


@pytest.mark.parametrize("method", ["laplace", "nuts"])
def test_the_evidence_matches_quadrature_within_its_error(compiled, method):
    table = toy(n_photometric=60)
    mu, p = table["mu"], table["p_ia"]
    axes = np.linspace(-0.1, 0.1, 41), np.linspace(-1.5, 5.5, 71), np.linspace(-0.5, 1.9, 61)
    level, shift, log_sigma = (axis[..., None] for axis in np.meshgrid(*axes, sparse=True))
    other = stats.norm.pdf(mu, level + shift, np.hypot(0.1, np.exp(log_sigma)))
    joint = np.log(p * stats.norm.pdf(mu, level, 0.1) + (1 - p) * other).sum(axis=-1)
    joint += stats.norm.logpdf(shift[..., 0], 0, 10) - np.log(20 * np.log(1000))  # the priors
    exact = logsumexp(joint) + np.log([axis[1] - axis[0] for axis in axes]).sum()
    metrics = fitted(compiled("beams"), table, method, 1500, **TOY).run["metrics"]
    assert 0 < metrics["log_evidence_err"] < 0.03
    assert metrics["log_evidence"] == pytest.approx(exact, abs=4 * metrics["log_evidence_err"])
    assert (
        "log_evidence"
        not in fitted(compiled("beams"), table, method, **TOY, evidence=False).run["metrics"]
    )


def test_unreliable_weights_fall_back_to_nuts_with_a_message(compiled, monkeypatch):
    real = importance.approximate

    def far_too_narrow(model, problem):
        proposal = real(model, problem)
        return Proposal(proposal.centre, proposal.factor / 10)

    monkeypatch.setattr(importance, "approximate", far_too_narrow)
    said, problem = [], prepare(toy(), Beams(**TOY))
    posterior = fit(
        compiled("beams"), problem, Sampler(method="laplace"), 1, threads=2, say=said.append
    )
    assert "Pareto k" in said[0] and "falling back to NUTS" in said[0]
    assert (
        posterior.run["metrics"]["method"] == "nuts"
        and describe(posterior)["diagnostics"]["converged"]
    )
    assert posterior.draws["mu_offset"].std() == pytest.approx(0.1 / np.sqrt(677), rel=0.1)


def test_weights_turn_a_proposal_into_its_target():
    rng = np.random.default_rng(0)
    proposal = Proposal(np.zeros(2), np.array([[1.5, 0], [0.5, 1.5]]))
    points = proposal.draw(20_000, rng)
    student = stats.multivariate_t(shape=proposal.factor @ proposal.factor.T, df=12)
    assert proposal.log_density(points) == pytest.approx(student.logpdf(points))
    targets = np.where(points[:, 0] > 0, stats.norm.logpdf(points).sum(axis=1), -np.inf)
    weights = Weights.of(targets - proposal.log_density(points))
    assert weights.log_mean == pytest.approx(np.log(0.5), abs=4 * weights.log_mean_err)
    drawn = points[weights.resample(20_000, rng)]
    assert drawn.mean(axis=0) == pytest.approx([np.sqrt(2 / np.pi), 0], abs=0.04)


def test_equal_weights_are_reliable_unless_all_are_zero():
    equal = Weights.of(np.full(200, -3.0))
    assert equal.pareto_k == 0 and equal.ess == pytest.approx(200)
    assert Weights.of(np.full(200, -np.inf)).pareto_k > 0.7


@pytest.mark.parametrize("spread", [5, 50, 500, 5000])
def test_weights_that_a_few_draws_swamp_are_unreliable(spread):
    weights = Weights.of(np.random.default_rng(0).normal(0, spread, 2000))
    assert weights.pareto_k > 0.7 and weights.smoothed.sum() == pytest.approx(1)
