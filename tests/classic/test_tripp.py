import numpy as np
import pytest
import unity_paper
from builders import catalogue_rows, sample, simulated_table, table_of

from candlewick.errors import InputError
from candlewick.models.tripp.method import Tripp
from candlewick.models.tripp.prepare import prepare
from candlewick.models.tripp.summarise import supernovae
from candlewick.models.unity.method import Survey, Unity
from candlewick.models.unity.simulate import simulate

SURVEY = {"selection": False, "delta_ratio": 1.0, "errors": (0.05, 0.2, 0.02)}


@pytest.fixture(scope="module")
def table():
    return simulated_table(**SURVEY)


@pytest.mark.parametrize("host_step", ["none", "constant", "evolving"])
def test_the_minimum_is_that_of_equations_1_and_2(host_step):
    table = table_of(catalogue_rows(80))
    metrics = prepare(
        table, Tripp(host_step=host_step, clip=None, velocities="independent")
    ).metrics
    best = metrics["best_fit"]
    assert len(best) - 4 == ["none", "constant", "evolving"].index(host_step)

    def chi2(p):
        total, slopes = 0, np.array([1, p["alpha"], -p["beta"]])
        moduli = unity_paper.distance_moduli(p, table["z"], table["z_hel"])
        for sn, mu in zip(table.rows.itertuples(), moduli, strict=True):
            step = unity_paper.host_step(p, sn.z) * sn.p_high_mass
            variance = slopes @ unity_paper.measured_covariance(sn, Unity()) @ slopes
            variance += metrics["sigma_sample"][sn.sample] ** 2
            total += (slopes @ [sn.mb, sn.x1, sn.c] + step - p["M_B"] - mu) ** 2 / variance
        return total

    assert chi2(best) == pytest.approx(metrics["chi2"], abs=1e-4)
    assert metrics["chi2"] == pytest.approx(metrics["dof"], abs=0.05)
    for name in ("omega_m", "M_B", "alpha", "beta"):
        assert min(chi2(best | {name: best[name] + step}) for step in (-0.01, 0.01)) > chi2(best)


def test_a_contaminated_survey_is_recovered(compiled, table):
    options = Tripp(host_step="evolving")
    problem = prepare(table, options)
    posterior = sample(compiled("tripp"), problem, draws=300)
    for name in ("omega_m", "M_B", "alpha", "beta", "delta_0"):
        draws = posterior.draws[name]
        assert abs(draws.mean() - table.origin["truth"][name]) < 3 * draws.std(), name
    beta = posterior.draws["beta"]
    assert abs(beta.mean() - problem.metrics["best_fit"]["beta"]) < 0.3 * beta.std()
    clipped = supernovae(table, options, problem, posterior)["clipped"]
    wild = simulate(Survey(**SURVEY), seed=1).rows["sim_outlier"]
    assert clipped[wild].mean() > 0.5 and clipped[~wild].mean() < 0.01
    assert clipped.sum() == problem.metrics["n_clipped"]


def test_each_option_has_its_effect(table):
    def sigmas(**options):
        return np.array(list(prepare(table, Tripp(**options)).metrics["sigma_sample"].values()))

    (shared,) = set(sigmas(dispersion="global"))
    assert shared == pytest.approx(0.1, abs=0.015)
    assert len(set(sigmas())) == 4
    assert not sigmas(dispersion="none").any()
    assert sigmas(dispersion="global", clip=None)[0] > 2 * shared
    assert sigmas(lensing=0)[2] > sigmas()[2] and sigmas(peculiar_velocity=0)[0] > sigmas()[0]
    assert "systematic" in prepare(table, Tripp()).keep
    assert "systematic" not in prepare(table, Tripp(systematics=False)).keep


def test_too_few_supernovae_are_refused():
    with pytest.raises(InputError, match="4 supernovae cannot fix 5 parameters"):
        prepare(table_of(catalogue_rows(4)), Tripp())
