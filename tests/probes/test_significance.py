"""The preference over flat LCDM, against brute force."""

import numpy as np
import pytest
from scipy import special, stats

from candlewick import cosmology
from candlewick.inference import significance

Z = np.geomspace(0.02, 1.2, 80)
GRID = cosmology.DistanceGrid.at(Z)
SEEN = GRID.moduli({"omega_m": 0.3, "w": -0.8})


def supernovae(universes):
    miss = GRID.moduli(cosmology.named(universes)) - SEEN
    return np.var(miss, axis=-1) * len(Z) / 0.04**2


def prior(universes):
    return ((universes[..., 0] - 0.3) / 0.02) ** 2


@pytest.fixture(scope="module")
def brute():
    """Cell centres, their probabilities, the gain in chi-square and the log Bayes factor."""
    omega_m, w = np.meshgrid(np.arange(0.201, 0.4, 0.002), np.arange(-1.1975, -0.5, 0.005))
    cells = {"omega_m": omega_m.ravel(), "w": w.ravel()}
    wide, line = cosmology.expand(cells), cosmology.expand({"omega_m": np.arange(0.1, 0.6, 2e-4)})
    chi2, nested = (supernovae(one) + prior(one) for one in (wide, line))
    volume = 0.002 * 0.005 / 2 / 2e-4
    factor = special.logsumexp(-chi2 / 2) - special.logsumexp(-nested / 2) + np.log(volume)
    return cells, special.softmax(-chi2 / 2), nested.min(), factor


def draws_of(brute, seed):
    cells, weights = brute[:2]
    rng = np.random.default_rng(seed)
    chosen, steps = rng.choice(len(weights), 2000, p=weights), {"omega_m": 0.002, "w": 0.005}
    return {k: cells[k][chosen] + step * rng.uniform(-0.5, 0.5, 2000) for k, step in steps.items()}


def test_sigma_is_that_of_wilks_s_theorem():
    assert significance.sigma(9.0, 1) == pytest.approx(3.0)
    assert significance.sigma(7.6, 2) == pytest.approx(stats.norm.isf(stats.chi2.sf(7.6, 2) / 2))
    assert significance.sigma(-1e-6, 2) == 0
    assert significance.sigma(1e4, 2) == pytest.approx(100, rel=0.01)


def test_a_known_likelihood_gives_the_exact_answer(brute):
    found = significance.against_lcdm(draws_of(brute, 0), Z, prior, supernovae)
    assert found["lcdm_delta_chi2"] == pytest.approx(brute[2], abs=2e-3)
    error = found["lcdm_log_bayes_factor_err"]
    assert error < 0.02
    assert found["lcdm_log_bayes_factor"] == pytest.approx(brute[3], abs=3 * error)
    assert found["lcdm_uniform_priors"] == {"omega_m": [0, 1], "w": [-2, 0]}


def test_one_recovered_from_draws_is_right_to_its_stated_errors(brute):
    fits = [significance.against_lcdm(draws_of(brute, s), Z, prior, None) for s in range(40)]
    for key, truth in (("lcdm_delta_chi2", brute[2]), ("lcdm_log_bayes_factor", brute[3])):
        pulls = np.array([(one[key] - truth) / one[f"{key}_err"] for one in fits])
        # The fits share the importance sample's part of the error, so the mean is not tested apart.
        assert 0.7 < np.sqrt(np.mean(pulls**2)) < 1.4


def test_too_few_draws_give_no_verdict(brute):
    few = {name: values[:50] for name, values in draws_of(brute, 0).items()}
    assert significance.against_lcdm(few, Z, prior, None) == {}
