"""The probes' physics, to a tenth of the data's errors."""

import numpy as np
import pytest
from probes_support import bao_of, from_camb
from scipy import linalg, optimize

from candlewick.cosmology.probes import BAO_QUANTITIES, CMB, PIVOT, Likelihood, Measurements

# omega_m, omega_lambda, w0, wa, omega_b, omega_bc: beyond four sigma of any published fit.
UNIVERSES = [
    (0.31, 0.69, -1.0, 0.0, 0.02223, 0.1421),
    (0.27, 0.73, -1.2, 0.6, 0.0216, 0.137),
    (0.37, 0.63, -0.3, -2.5, 0.0229, 0.147),
    (0.33, 0.67, -0.7, -1.0, 0.0216, 0.147),
    (0.30, 0.70, -0.8, 0.3, 0.0229, 0.137),
    (0.30, 0.65, -1.0, 0.0, 0.0222, 0.142),
    (0.45, 0.65, -0.8, -0.8, 0.0225, 0.139),
    (0.20, 0.60, -1.5, -1.0, 0.0220, 0.144),
]


@pytest.fixture(scope="module")
def bao():
    return bao_of()


def camb_values(bao, universe, omega_b, omega_bc):
    distance, derived = from_camb(universe, omega_b, omega_bc)
    of_bao = [distance(*pair) for pair in zip(bao.z, bao.quantities, strict=True)]
    return np.array([*of_bao, derived["thetastar"] / 100, omega_b, omega_bc])


@pytest.mark.parametrize("given", UNIVERSES)
def test_predictions_are_camb_s(bao, given):
    likelihood, values = Likelihood.of([bao, CMB]), np.append(bao.values, CMB.values)
    nuisance = np.append(np.log(given[4:] / PIVOT), 0)
    ours = likelihood.predict(np.array(given[:4]), nuisance) * values / likelihood.measured
    errors = np.sqrt(np.append(np.diag(bao.covariance), np.diag(CMB.covariance)))
    misses = np.abs(ours - camb_values(bao, given[:4], *given[4:])) / errors
    assert misses.max() < 0.1


def test_every_quantity_of_a_bao_file_is_camb_s():
    universe, names = np.array([0.33, 0.62, -0.8, -0.6]), tuple(BAO_QUANTITIES)
    distance = from_camb(universe, *PIVOT)[0]
    z = np.linspace(0.1, 3.5, len(names))
    values = np.array([distance(*pair) for pair in zip(z, names, strict=True)])
    likelihood = Likelihood.of([Measurements("", names, z, values, np.diag(values**2), "")])
    assert likelihood.predict(universe, np.zeros(3)) == pytest.approx(likelihood.measured, rel=1e-4)


@pytest.mark.parametrize("universe", [(0.31, 0.69, -1, 0), (0.33, 0.668, -0.7, -1.0)])
def test_chi2_and_what_is_integrated_out_are_those_of_a_fit_with_camb(bao, universe):
    root = np.linalg.cholesky(linalg.block_diag(bao.covariance, CMB.covariance))

    def pulls(logs):
        predicted = camb_values(bao, universe, *PIVOT * np.exp(logs - 1))
        return np.linalg.solve(root, np.append(bao.values, CMB.values) - predicted)

    best = optimize.least_squares(pulls, np.ones(2), diff_step=1e-3, max_nfev=3)
    physical, likelihood = PIVOT * np.exp(best.x - 1), Likelihood.of([bao, CMB])
    assert np.sqrt(likelihood.chi2(np.array(universe))) == pytest.approx(
        np.sqrt(2 * best.cost), abs=0.03
    )
    draws = likelihood.derived(np.tile(universe, (4000, 1)), np.random.default_rng(0))
    theirs = from_camb(universe, *physical)[1]
    assert draws["H0"].mean() == pytest.approx(theirs["H0"], abs=0.02)
    assert draws["r_d"].mean() == pytest.approx(theirs["rdrag"], abs=0.02)
    width = physical[0] * np.sqrt(np.linalg.inv(best.jac.T @ best.jac)[0, 0])
    assert draws["omega_b_h2"].mean() == pytest.approx(physical[0], abs=0.1 * width)
    assert draws["omega_b_h2"].std() == pytest.approx(width, rel=0.05)


def test_without_the_cmb_the_sound_horizon_is_free(bao):
    longer = Measurements("", bao.quantities, bao.z, bao.values / 1.1, bao.covariance / 1.21, "")
    universe = np.array([0.33, 0.67, -0.7, -1.0])
    usual, other = Likelihood.of([bao]), Likelihood.of([longer])
    assert other.chi2(universe) == pytest.approx(usual.chi2(universe))
    assert other.h_r_d(universe) == pytest.approx(1.1 * usual.h_r_d(universe))
    assert usual.dof == len(bao.z) - 1
