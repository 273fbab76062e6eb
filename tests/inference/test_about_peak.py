"""The posterior that is built from the peak, against densities whose moments are known."""

import numpy as np
import pytest

from candlewick.inference import engine, packing
from candlewick.inference.about_peak import NoPeak, about_peak
from candlewick.inference.problem import Problem, Start

# A gamma variable, sampled as itself or as its log, and a Gaussian that follows it.
GAMMA = """
data {
  int n_packed;
  vector[n_packed] packed_centre;
  matrix[n_packed, n_packed] packed_factor;
  real shape;
  int is_log;
}
parameters {
  vector[n_packed] packed;
}
transformed parameters {
  vector[n_packed] free = packed_centre + packed_factor * packed;
  real x = is_log ? exp(free[1]) : free[1];
  vector[1] twice = rep_vector(2 * x, 1);
}
model {
  target += (shape - 1 + is_log) * log(x) - x - 0.5 * square((free[2] - x) / 3);
}
"""
SHAPE = 25.0


@pytest.fixture(scope="module")
def load_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gamma")
    (folder / "gamma.stan").write_text(GAMMA)
    engine.model_class("stanli").compile(folder / "gamma.stan", folder)
    return engine.loader("stanli", folder)


def gamma(is_log, guess):
    data, start = packing.pack({"all": Start.near([guess, 20], 1.0)})
    data |= {"shape": SHAPE, "is_log": is_log}
    keep = {"x": "x", "y": "free[1]"}
    return Problem(data, {"packed": start}, keep, per_object=("twice",), from_peak=True)


@pytest.mark.parametrize(("is_log", "guess", "peak"), [(0, 20, SHAPE - 1), (1, 3, SHAPE)])
def test_the_peak_depends_on_the_coordinates_and_the_mean_does_not(load_model, is_log, guess, peak):
    found = about_peak(load_model, gamma(is_log, guess))
    assert found.run["peak"]["x"] == pytest.approx(peak, abs=0.1)
    assert found.means() == pytest.approx({"x": SHAPE, "y": SHAPE}, abs=0.1)
    assert found.draws["x"].std() == pytest.approx(np.sqrt(SHAPE), rel=0.05)
    assert found.draws["y"].std() == pytest.approx(np.sqrt(SHAPE + 9), rel=0.05)
    assert found.objects["twice"] == pytest.approx(2 * found.draws["x"].mean())


def test_a_guess_where_the_density_is_undefined_is_a_failure_with_a_reason(load_model):
    with pytest.raises(NoPeak, match="no peak"):
        about_peak(load_model, gamma(0, -5))
