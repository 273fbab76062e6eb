"""The map that bends with a slope, on a posterior whose marginal is known by quadrature."""

from types import SimpleNamespace

import arviz as az
import numpy as np
import pytest

from candlewick.inference import chain, curved_map, engine, packing, peak
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem, Start

# A slope with two lobes. One parameter follows its square closely, and one widens with it.
RIDGE = """
data {
  vector[3] packed_centre;
  matrix[3, 3] packed_factor;
}
parameters {
  vector[3] packed;
}
transformed parameters {
  vector[3] free = packed_centre + packed_factor * packed;
}
model {
  target += 0.3 * free[1] - 0.5 * square(square(free[1]) - 2);
  target += -0.5 * square((free[2] - square(free[1])) / 0.05);
  target += -0.5 * square(free[3]) * exp(-free[1] / 2);
}
"""
SLOPES = np.linspace(-6, 6, 1201)
MARGINAL = np.exp(0.3 * SLOPES - (SLOPES**2 - 2) ** 2 / 2 + SLOPES / 4)
SAMPLER = Sampler(chains=2, warmup=180, draws=600, max_extensions=0)


@pytest.fixture(scope="module")
def load_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ridge")
    (folder / "ridge.stan").write_text(RIDGE)
    engine.model_class("stanli").compile(folder / "ridge.stan", folder)
    return engine.loader("stanli", folder)


def ridge(is_told=True):
    data, start = packing.pack({"slope": Start.near([1.0], 1), "rest": Start.near([1.0, 1.0], 1)})
    keep, flags = {"slope": "free[0]"}, {"fixed_length": True, "from_peak": True}
    lobed = {"slope": (-2, 2)} if is_told else {}
    return Problem(data, {"packed": start}, keep, lobed=lobed, **flags)


def test_the_density_has_the_maps_jacobian_and_its_own_gradient_even_beyond_the_knots():
    rng = np.random.default_rng(0)
    quantiles = np.cumsum(rng.uniform(0.2, 0.8, (2, len(curved_map.SCORES))), axis=1) - 3
    followers = curved_map.Kriging.through(rng.normal(size=(3, 1)), rng.normal(0, 0.2, (3, 2)))
    basis = np.linalg.qr(rng.normal(size=(3, 3)))[0][:2]
    factors = np.triu(np.eye(2) + rng.normal(0, 0.1, (6, 2, 2)))
    data = curved_map.chart_data(quantiles, followers, basis, rng.normal(size=(6, 5)), factors)
    plain = SimpleNamespace(density=lambda x: (-x @ x / 2, -x), variables=lambda x, names: x)
    alone = curved_map.Atlas(
        plain, curved_map.atlas_data([np.ones(5)], [np.ones(2)], [0.0], [data])
    )
    twice = curved_map.atlas_data(
        [np.ones(5)] * 2, [np.full(2, 20), np.full(2, 30)], [0, 1], [data] * 2
    )
    shared, steps = curved_map.Atlas(plain, twice), np.eye(5) / 1e6
    for first in (-9.0, -0.6, 0.1, 1.9, 30.0):
        point = np.append(first, rng.normal(size=4))
        log_density, mapped = alone.density(point)[0], alone.variables(point, ())
        jacobian = [alone.variables(point + step, ()) - mapped for step in steps]
        volume = np.linalg.slogdet(1e6 * np.array(jacobian))[1]
        assert log_density == pytest.approx(volume - mapped @ mapped / 2, abs=1e-3)
        other = point + curved_map.SPACING * np.eye(5)[0]
        shares = [shared.density(one)[0] for one in (point, other)]
        assert np.logaddexp(*shares) == pytest.approx(log_density)
        for model, at in ((alone, point), (shared, point), (shared, other)):
            rises = [model.density(at + step)[0] - model.density(at - step)[0] for step in steps]
            expected = 1e6 * np.array(rises) / 2
            assert model.density(at)[1] == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_chains_cross_between_the_lobes_of_a_narrow_ridge_far_more_often_with_it(load_model):
    curved = fit(load_model, ridge(), SAMPLER, 1)
    slope = curved.draws["slope"]
    for function in (lambda x: x, np.square, lambda x: 1.0 * (x < 0)):
        expected = np.average(function(SLOPES), weights=MARGINAL)
        assert function(slope).mean() == pytest.approx(expected, abs=4 * az.mcse(function(slope)))
    assert curved.verdict().converged

    def yield_of(posterior):
        return az.ess(posterior.draws["slope"]) / posterior.statistics["n_steps"].sum()

    # The ESS of a chain that is stuck in one lobe changes severalfold with rounding.
    straight = [yield_of(fit(load_model, ridge(False), SAMPLER, seed)) for seed in range(1, 6)]
    assert yield_of(curved) > 5 * np.median(straight)


def test_a_stored_chain_goes_on_in_its_own_map(load_model, tmp_path):
    sampler, problem = SAMPLER.model_copy(update={"draws": 20}), ridge()
    peak.start_at_peak(load_model, problem, sampler).write(tmp_path / "problem.npz")
    stored = Problem.read(tmp_path / "problem.npz")
    chain.run(load_model, stored, sampler, 1).write(tmp_path / "chain.npz")
    first = chain.Chain.read(tmp_path / "chain.npz")
    with_map, without = (chain.extend(load_model, one, sampler, first) for one in (stored, problem))
    assert np.array_equal(with_map.draws["slope"], without.draws["slope"])


def test_nuts_keeps_the_linear_map(load_model):
    found = peak.start_at_peak(load_model, ridge(), Sampler(method="nuts"))
    assert found.at_peak and "curve_origins" not in found.data
