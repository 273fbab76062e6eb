"""Posteriors with separate peaks, on a mixture whose weights are known exactly."""

from dataclasses import replace

import arviz as az
import numpy as np
import pytest

from candlewick.inference import diagnostics, packing, peak, slices
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem, Start

# Two Gaussians, 20 of their widths apart. They differ in the centre and width of every parameter.
MIXTURE = """
data {
  vector[4] packed_centre;
  matrix[4, 4] packed_factor;
  real share;
}
parameters {
  vector[4] packed;
}
transformed parameters {
  vector[4] free = packed_centre + packed_factor * packed;
}
model {
  target += log_mix(share, normal_lpdf(free | [3, 1, 4, -2]', [0.1, 0.8, 1.5, 0.2]'),
                    normal_lpdf(free | [0, 0, 0, 0]', [0.2, 0.5, 1.0, 0.4]'));
}
"""
ENGINES = ["stanli", pytest.param("cmdstan", marks=pytest.mark.cmdstan)]
SAMPLER = Sampler(chains=2, warmup=120, draws=600)


@pytest.fixture(scope="module", params=ENGINES)
def load_model(request, compiled, tmp_path_factory):
    (program := tmp_path_factory.mktemp("mixture") / "mixture.stan").write_text(MIXTURE)
    return compiled(program, request.param)


def mixture(share, **spans):
    """The guess lies on the peak that does not have this share."""
    parts = {"first": [0.1], "second": [0.1], "rest": [0.1, 0.1]}
    data, start = packing.pack({name: Start.near(guess, 0.3) for name, guess in parts.items()})
    keep, flags = {"first": "free[0]", "last": "free[3]"}, {"fixed_length": True, "from_peak": True}
    return Problem(data | {"share": share}, {"packed": start}, keep, lobed=spans, **flags)


@pytest.mark.parametrize(
    ("share", "spans"),
    [
        (0.15, {"first": (-1, 4)}),
        (0.7, {"first": (-1, 4), "second": (-1, 1)}),
        (0.95, {"first": (-1, 4)}),
    ],
)
def test_every_chain_gives_each_peak_its_weight(load_model, share, spans):
    posterior = fit(load_model, mixture(share, **spans), SAMPLER, 1)
    assert posterior.verdict().converged
    is_far = posterior.draws["first"] > 1.5
    for draws in (1.0 * is_far, *(1.0 * is_far)):
        assert draws.mean() == pytest.approx(share, abs=4 * az.mcse(draws))
    assert az.mcse(1.0 * is_far) < 0.035
    assert posterior.draws["last"][~is_far].std() == pytest.approx(0.4, rel=0.3)
    assert posterior.draws["last"][is_far].std() == pytest.approx(0.2, rel=0.3)


def test_chains_that_are_not_told_of_the_lobes_miss_one_and_agree(load_model):
    posterior = fit(load_model, mixture(0.7), SAMPLER, 1)
    assert posterior.verdict().converged and posterior.draws["first"].max() < 1.5


def test_nuts_starts_from_the_highest_peak_and_owns_up_to_one_that_it_misses(load_model):
    sampler = Sampler(method="nuts", chains=2, warmup=120, draws=500, max_extensions=0)
    one_peak = fit(load_model, mixture(1 - 1e-6, first=(-1, 4)), sampler, 1)
    assert one_peak.verdict().converged and one_peak.draws["first"].min() > 1.5
    (problem,) = fit(load_model, mixture(0.3, first=(-1, 4)), sampler, 1).verdict().problems
    assert "a peak in first that no chain has reached" in problem and "method: auto" in problem


def test_one_straight_peak_keeps_its_linear_map(load_model):
    problem = mixture(1e-9, first=(-1, 4), second=(-1, 1))
    told, untold = (
        peak.start_at_peak(load_model, one, Sampler()).data
        for one in (problem, replace(problem, lobed={}))
    )
    assert told.keys() == untold.keys()
    assert np.array_equal(told["packed_factor"], untold["packed_factor"])
    pinched = peak.start_at_peak(load_model, replace(problem, pinched="second"), Sampler())
    assert "curve_origins" in pinched.data


def test_a_light_lobe_that_each_chain_visits_once_is_not_yet_weighed():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(4, 500))
    draws[:, 220:270] += 6
    assert az.rhat(draws) < 1.05
    assert "first can have lobes" in next(diagnostics.lobe_problems("first", draws, np.zeros(1)))
    assert not [*diagnostics.lobe_problems("first", rng.permuted(draws, axis=1), np.zeros(1))]


@pytest.mark.parametrize(("share", "traced"), [(1e-9, 1), (0.3, 2)])
def test_beside_a_pinched_parameter_another_is_traced_if_the_peaks_differ_in_it(
    load_model, share, traced
):
    problem = replace(mixture(share, first=(-1, 4), second=(-1, 1)), pinched="second")
    problem = peak.start_at_peak(load_model, problem, SAMPLER)
    assert problem.data["curve_widths"].shape[1] == traced
    posterior = fit(load_model, problem, SAMPLER, 1)
    is_far = 1.0 * (posterior.draws["first"] > 1.5)
    assert posterior.verdict().converged and is_far.mean() == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize(("bend", "traced"), [(0.0, 1), (4.0, 2)])
def test_beside_a_pinched_parameter_another_is_traced_if_its_ridge_is_bent(bend, traced):
    def density(point):
        off = point[3] - bend * point[0] ** 2
        return -(point[:3] @ point[:3] + off**2) / 2, -np.append(
            point[:3] - [2 * bend * point[0] * off, 0, 0], off
        )

    problem = replace(mixture(0.5, first=(-1, 4), second=(-1, 1)), pinched="second")
    assert slices.traced(density, problem, np.zeros((1, 4)))["curve_widths"].shape[1] == traced


def test_a_pinched_fit_is_extended_by_what_it_lacks_and_at_most_by_whole_extensions(load_model):
    problem = replace(mixture(1e-9, first=(-1, 4)), pinched="first", keep={"omega_m": "free[3]"})
    sampler = SAMPLER.model_copy(update={"draws": 120, "max_extensions": 10})
    fits = [fit(load_model, problem, sampler, seed) for seed in range(6)]
    added = np.array([one.draws["omega_m"].shape[1] / 120 - 1 for one in fits])
    extensions = np.array([one.run["extensions"] for one in fits])
    assert all(one.verdict().converged for one in fits)
    assert np.array_equal(np.ceil(added), extensions) and (added < extensions).any()


def test_the_map_of_a_low_peak_does_not_claim_the_mass_of_the_high_one_beside_it():
    tops, shares = np.outer([0, 7.0], np.eye(4)[0]), np.array([0.98, 0.02])

    def density(point):
        logs = np.log(shares) - np.sum((point - tops) ** 2, axis=1) / 2
        total = np.logaddexp(*logs)
        return total, np.exp(logs - total) @ (tops - point)

    # The high peak's own slices end in the dip.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slices, "LITTLE", 4.5)
        data = slices.traced(density, mixture(0.02, first=(-1, 4)), tops)
    assert np.exp(data["curve_log_shares"]) == pytest.approx(shares, abs=0.02)
