import numpy as np
import pytest
import stanli
from astropy.cosmology import FlatLambdaCDM
from hypothesis import given
from hypothesis import strategies as st
from unity_paper import distance_moduli

from candlewick import cosmology
from candlewick.core.paths import STAN

Z = np.geomspace(0.001, 2.5, 80)
UNIVERSES = [
    ("flat_lcdm", [0.3]),
    ("flat_lcdm", [0.01]),
    ("flat_lcdm", [1.0]),
    ("lcdm", [0.3, 0.0]),
    ("lcdm", [0.05, 0.0]),
    ("lcdm", [0.5, 1.3]),
    ("lcdm", [1.0, 1.5]),
    ("flat_wcdm", [0.25, -2.0]),
    ("wcdm", [0.3, 0.9, -0.6]),
    ("flat_w0wa", [0.35, -0.7, -4.0]),
    ("w0wa", [0.3, 0.5, -1.3, 2.0]),
]


@pytest.fixture(scope="module")
def in_stan():
    code = (STAN / "functions" / "distances.stan").read_text()
    return stanli.Function("node_moduli", stan_code=f"functions {{ {code} }} model {{}}")


@pytest.mark.parametrize(("name", "values"), UNIVERSES)
def test_python_and_stan_match_astropy(in_stan, name, values):
    parameters = dict(zip(cosmology.FREE_PARAMETERS[name], values, strict=True))
    expected = distance_moduli(parameters, Z, Z)
    assert cosmology.distance_modulus(Z, parameters) == pytest.approx(expected, abs=1e-5)
    grid = cosmology.DistanceGrid.at(Z)
    data = grid.stan_data(name)
    universe = data["cosmology_fixed"] + data["cosmology_map"] @ values
    nodes = in_stan(universe=universe, z=data["z_node"], average=data["z_average"])
    assert grid.mu_linear + grid.basis @ nodes == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", cosmology.FREE_PARAMETERS)
def test_every_declared_parameter_moves_distances_alike_in_python_and_stan(in_stan, name):
    grid, free = cosmology.DistanceGrid.at(Z), cosmology.FREE_PARAMETERS[name]
    data, usual = grid.stan_data(name), grid.node_moduli(cosmology.FIDUCIAL)
    for key in free:
        moved = {
            k: cosmology.FIDUCIAL[k] + (k == key) * cosmology.PARAMETERS[k].reach for k in free
        }
        universe = data["cosmology_fixed"] + data["cosmology_map"] @ list(moved.values())
        nodes = in_stan(universe=universe, z=data["z_node"], average=data["z_average"])
        assert nodes == pytest.approx(grid.node_moduli(moved), abs=1e-10)
        assert np.abs(nodes - usual).max() > 0.01


@given(st.floats(0.15, 1), st.floats(0, 1), st.floats(-2, -0.3), st.floats(-3, 1))
def test_any_plausible_universe_matches_astropy(omega_m, omega_lambda, w0, wa):
    parameters = {"omega_m": omega_m, "omega_lambda": omega_lambda, "w0": w0, "wa": wa}
    expected = distance_moduli(parameters, Z[::-8], Z[::-8])
    assert cosmology.distance_modulus(Z[::-8], parameters) == pytest.approx(expected, abs=1e-5)


def test_the_heliocentric_redshift_only_dims_the_source():
    comoving = FlatLambdaCDM(70, 0.3).comoving_distance(0.02).value
    found = cosmology.distance_modulus([0.02], {"omega_m": 0.3}, z_hel=[0.023])
    assert found == pytest.approx(5 * np.log10(1.023 * comoving) + 25, abs=1e-8)


def test_draws_broadcast_and_a_bouncing_universe_is_nan():
    mu = cosmology.distance_modulus(Z, {"omega_m": [0.3, 0.01], "omega_lambda": [0.7, 1.5]})
    assert np.isfinite(mu[0]).all() and np.isnan(mu[1]).all()


def test_velocity_scatter_has_its_low_redshift_limit():
    variance = cosmology.external_variance(np.array([0.001]), 0.0, 300, 0.0)
    assert np.sqrt(variance) == pytest.approx(5 / np.log(10) * 300 / 299.792458, rel=1e-3)
