"""One survey of Sec. 3, fitted with the full model."""

import numpy as np
import pytest
from builders import sample, simulated_table

from candlewick.models.unity.method import Survey, Unity
from candlewick.models.unity.prepare import prepare
from candlewick.models.unity.simulate import simulate
from candlewick.models.unity.summarise import supernovae


@pytest.fixture(scope="module")
def fit(compiled):
    table = simulated_table(seed=1)
    problem = prepare(table, Unity())
    posterior = sample(compiled("unity"), problem, warmup=200, draws=250)
    return table, posterior, supernovae(table, Unity(), problem, posterior)


@pytest.mark.parametrize(
    "name", ["omega_m", "M_B", "alpha", "beta", "d_alpha", "d_beta", "delta_0"]
)
def test_the_truth_is_within_three_sigma(fit, name):
    table, posterior, _ = fit
    draws = posterior.draws[name]
    assert abs(draws.mean() - table.origin["truth"][name]) < 3 * draws.std()


def test_the_data_constrain_omega_m(fit):
    assert fit[1].draws["omega_m"].std() < 0.04


def test_outliers_are_found_and_the_rest_have_unit_pulls_that_ignore_colour(fit):
    rows, wild = fit[2], simulate(Survey(), seed=1).rows["sim_outlier"]
    assert rows["p_outlier"][wild].median() > 0.9
    assert rows["p_outlier"][~wild].mean() < 0.02
    unselected = rows[~wild & (rows["sample"] == "S1")]
    pull = unselected["residual"] / unselected["mu_err"]
    assert pull.std() == pytest.approx(1, abs=0.15)
    assert abs(pull.mean()) < 0.2 and abs(np.corrcoef(pull, unselected["c"])[0, 1]) < 0.2
