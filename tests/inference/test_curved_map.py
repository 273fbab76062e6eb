"""The map that bends with a slope, on a posterior whose marginal is known by quadrature."""

from types import SimpleNamespace

import arviz as az
import numpy as np
import pytest

from candlewick.inference import curved_map, packing, peak
from candlewick.inference.engines import engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem, Start
from candlewick.inference.samplers import chain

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


def ridge(curves_with="slope"):
    data, start = packing.pack({"slope": Start.near([1.0], 1), "rest": Start.near([1.0, 1.0], 1)})
    keep, flags = {"slope": "free[0]"}, {"fixed_length": True, "from_peak": True}
    return Problem(data, {"packed": start}, keep, curves_with=curves_with, **flags)


def test_the_density_has_the_maps_jacobian_and_its_own_gradient_even_beyond_the_knots():
    rng = np.random.default_rng(0)
    slices = [
        curved_map.Slice(
            knot, rng.normal(size=2), np.eye(2) + rng.normal(0, 0.2, (2, 2)), -(knot**2)
        )
        for knot in (0.0, 1.0, -1.0, 2.0)
    ]
    plain = SimpleNamespace(density=lambda x: (-x @ x / 2, -x), variables=lambda x, names: x)
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    model, steps = curved_map.Straightened(plain, curved_map.as_data(axes, slices)), np.eye(3) / 1e6
    for first in (-9.0, -0.6, 0.1, 1.9, 30.0):
        point = np.append(first, rng.normal(size=2))
        (log_density, gradient), mapped = model.density(point), model.variables(point, ())
        jacobian = [model.variables(point + step, ()) - mapped for step in steps]
        volume = np.linalg.slogdet(1e6 * np.array(jacobian))[1]
        assert log_density == pytest.approx(volume - mapped @ mapped / 2, abs=1e-3)
        rises = [model.density(point + step)[0] - model.density(point - step)[0] for step in steps]
        assert gradient == pytest.approx(1e6 * np.array(rises) / 2, rel=1e-4, abs=1e-4)


def test_chains_cross_between_the_lobes_of_a_narrow_ridge_only_with_it(load_model):
    curved, straight = (fit(load_model, ridge(name), SAMPLER, 1) for name in ("slope", ""))
    slope = curved.draws["slope"]
    for function in (lambda x: x, np.square, lambda x: 1.0 * (x < 0)):
        expected = np.average(function(SLOPES), weights=MARGINAL)
        assert function(slope).mean() == pytest.approx(expected, abs=4 * az.mcse(function(slope)))
    assert curved.verdict().converged

    def yield_of(posterior):
        return az.ess(posterior.draws["slope"]) / posterior.statistics["n_steps"].sum()

    assert yield_of(curved) > 10 * yield_of(straight)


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
    assert found.at_peak and not set(curved_map.KEYS) & set(found.data)
