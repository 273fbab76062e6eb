"""The papers' findings, on simulations of known truth."""

import numpy as np
import pandas as pd
import pytest
from beams_support import TOY, fitted, survey, toy
from builders import table_of
from scipy import stats

from candlewick import cosmology
from candlewick.inference import importance
from candlewick.models.beams import ensembles, mixture, plot, simulate, summarise
from candlewick.models.beams.objects import Objects
from candlewick.models.beams.options import Beams, Ensemble, Survey, Toy
from candlewick.models.beams.prepare import prepare
from candlewick.models.beams.summarise import score
from candlewick.models.unity import simulate as unity


@pytest.fixture(scope="module")
def beams(compiled):
    return compiled("beams")


@pytest.fixture(scope="module")
def cases(beams):
    given = beams, Toy(), Beams(**TOY), Ensemble(draws=200, comparisons=2), 1
    fits = [row for draw in range(200) for row in ensembles.member(*given, draw)]
    return summarise.tabulate(pd.DataFrame(fits)).set_index("name")


def pull(posterior, name, truth):
    return (posterior.draws[name].mean() - truth) / posterior.draws[name].std()


def test_200_toy_draws_are_unbiased_with_the_error_of_equation_16(cases):
    basic = cases.loc["basic"]
    assert basic["draws"] == 200 and cases["converged"].all()
    assert abs(basic["bias"]) < 3 * basic["bias_err"]
    assert basic["expected_error"] == pytest.approx(0.1 / np.sqrt(10 + 2000 / 3), rel=0.01)
    assert basic["error"] == pytest.approx(basic["expected_error"], rel=0.05)
    assert basic["scatter"] == pytest.approx(basic["error"], rel=0.15)  # three sigma of 200 draws
    for law, weight in (("rising", 2 / 3), ("flat", 1 / 2), ("falling", 1 / 3)):
        assert cases.loc[f"{law}_3000", "error"] == pytest.approx(
            0.1 / np.sqrt(3000 * weight), rel=0.15
        )


def test_shifted_probabilities_and_the_rivals_are_biased_and_the_cures_are_not(cases):
    significance = (cases["bias"] / cases["error"]).abs()
    assert (significance[["shifted_0p2", "shifted_0p4", "cut_0p5", "weighted_2"]] > 10).all()
    assert (
        significance[["refitted_0p4", "global", "shifted_minus_0p4", "spectroscopic"]] < 3
    ).all()
    assert cases.loc["global", "fitted_p"] == pytest.approx(2 / 3, abs=0.04)


def test_the_rivals_are_weighted_means(beams):
    table = toy()
    p, mu = table["p_ia"], table["mu"]
    rivals = [
        ({"estimator": "weighted", "power": 3}, p**3),
        ({"estimator": "cut", "cut": 0.7, "clip": None}, p >= 0.7),
        ({"estimator": "spectroscopic"}, table["spectroscopic"]),
    ]
    for options, weights in rivals:
        draws, error = (
            fitted(beams, table, **TOY | options).draws["mu_offset"],
            0.1 / weights.sum() ** 0.5,
        )
        assert draws.mean() == pytest.approx(np.average(mu, weights=weights), abs=0.2 * error)
        assert draws.std() == pytest.approx(error, rel=0.1)
    assert np.abs(mu[Objects.of(table, Beams(**TOY, estimator="cut", cut=0.7)).used]).max() < 0.6


def test_the_odds_factor_repairs_probabilities_that_are_all_0p3(beams):
    posterior = fitted(beams, survey(size=6000), constant_probability=0.3, pin_spectroscopic=False)
    assert abs(pull(posterior, "A", (2 / 3) / (1 / 3) * 0.7 / 0.3)) < 3
    assert posterior.draws["A"].std() < 0.2 and abs(pull(posterior, "omega_m", 0.3)) < 3


def test_a_linear_offset_is_rejected_and_biases_the_cosmology(beams):
    table, rows = survey(size=20_000), {}
    for form in ("quadratic", "linear"):
        options = {"populations": {"non_ia": {"offset": form}}}
        rows[form] = mixture.describe(table, Beams(**options), fitted(beams, table, **options))
        # The bias lies along the degeneracy that curvature opens. The peak is enough to see it.
        problem = prepare(table, Beams(**options, cosmology="lcdm"))
        peak = importance.approximate(beams(problem.data), problem)
        miss = importance.outputs(problem, peak.centre)["omega_lambda"] - 0.7
        rows[form]["pull"] = abs(miss) / np.linalg.norm(peak.factor[1])
    assert rows["quadratic"]["pull"] < 3 < rows["linear"]["pull"]
    assert rows["quadratic"]["log_evidence"] > rows["linear"]["log_evidence"] + 20
    assert rows["quadratic"]["chi2_eff"] < rows["linear"]["chi2_eff"] - 50


def test_binned_distances_recover_the_truth(beams):
    table, options = survey(size=3000), {"distances": "bins", "bins": 4}
    posterior = fitted(beams, table, **options)
    truth = cosmology.distance_modulus(
        prepare(table, Beams(**options)).metrics["bin_z"], {"omega_m": 0.3}
    )
    assert max(abs(pull(posterior, f"mu_bin_{i + 1}", mu)) for i, mu in enumerate(truth)) < 3


def test_the_catch_all_absorbs_wrong_certainties(beams):
    rows = simulate.toy(Toy(n_photometric=300), 1).rows
    rows.loc[20:22, ["mu", "p_ia"]] = [[3, 1], [4, 1], [3.5, 1]]
    table = table_of(rows, "distances")
    assert pull(fitted(beams, table, **TOY), "mu_offset", 0) > 5
    assert abs(pull(fitted(beams, table, **TOY | {"catch_all": None}), "mu_offset", 0)) < 3
    assert not Objects.of(toy(), Beams()).has_catch_all


def test_the_evidence_counts_the_populations(beams):
    rng = np.random.default_rng(0)
    p = rng.dirichlet([2, 1, 1], 600)
    kind = (rng.uniform(size=(600, 1)) > p.cumsum(axis=1)).sum(axis=1)
    rows = simulate.toy(Toy(n_photometric=600, n_spectroscopic=0), 1).rows
    two = {name: {"offset": "constant", "probability": f"p_{name}"} for name in ("ibc", "ii")}

    def preference(means):
        mu = rng.normal(np.array(means)[kind], np.array([0.1, 0.4, 0.4])[kind])
        table = table_of(rows.assign(mu=mu, p_ia=p[:, 0], p_ibc=p[:, 1], p_ii=p[:, 2]), "distances")
        split, merged = (fitted(beams, table, **TOY | more) for more in ({"populations": two}, {}))
        return split.run["metrics"]["log_evidence"] - merged.run["metrics"]["log_evidence"]

    assert preference([0, 1, 3]) > 20 and preference([0, 2, 2]) < 0


def test_posterior_types_are_calibrated_and_beat_the_classifier(beams):
    table = toy(n_photometric=3000)
    problem, posterior = prepare(table, Beams(**TOY)), fitted(beams, table, **TOY)
    rows = summarise.supernovae(table, Beams(**TOY), problem, posterior)
    found = summarise.metrics(rows)
    assert (rows["p_ia_posterior"] + rows["p_non_ia_posterior"]).to_numpy() == pytest.approx(1)
    assert found["expected_ia"] == pytest.approx(rows["true_ia"].sum(), rel=0.015)
    assert found["types"]["posterior"]["brier"] < found["types"]["prior"]["brier"] / 4


def test_scores():
    found = score(np.array([0.9, 0.4, 0.6, 0.1]), np.array([True, True, False, False]))
    assert found == pytest.approx(
        {"brier": 0.185, "auc": 0.75, "ia_lost": 1, "contaminants_kept": 1}
    )


def test_a_salt2_catalogue_is_standardised(beams):
    rng = np.random.default_rng(0)
    settings = unity.Survey(
        f_outlier=0, delta_ratio=1, alpha=0.16, beta=2.6, errors=(0.05, 0.2, 0.02)
    )
    rows = unity.population(settings, rng.uniform(0.03, 0.8, 2000), rng)
    p_ia = np.sqrt(rng.uniform(size=2000))
    rows["mb"] += (rng.uniform(size=2000) > p_ia) * rng.normal(1.5, 0.8, 2000)
    errors = {"mb_err": 0.05, "x1_err": 0.2, "c_err": 0.02}
    table = table_of(rows.assign(name=[f"sn{i}" for i in range(2000)], p_ia=p_ia, **errors), None)
    used = prepare(table, Beams(lensing=0.093)).metrics["standardisation"]
    assert list(used.values()) == pytest.approx([0.16, 2.6, 0.08], rel=0.05, abs=0.025)
    assert abs(pull(fitted(beams, table, lensing=0.093), "omega_m", 0.3)) < 3
    fixed = prepare(table, Beams(alpha=0.1, beta=0)).metrics["standardisation"]
    assert (fixed["alpha"], fixed["beta"]) == (0.1, 0)


def test_the_simulators_follow_their_settings():
    settings = Survey(
        size=60_000, omega_m=0.5, offset=[1, 2], mu_err=0.05, sigma_ia=0.1, sigma_other=0.6,
        peculiar_velocity=0, spectroscopic_fraction=0.3,
    )  # fmt: skip
    rows = simulate.survey(settings, 1).rows
    rows["miss"] = rows["mu"] - cosmology.distance_modulus(rows["z"], {"omega_m": 0.5})
    ia, other = rows.query("true_ia == 1"), rows.query("true_ia == 0")
    assert rows["z"].min() > 0.01 and rows["p_ia"].mean() == pytest.approx(2 / 3, abs=0.005)
    assert (ia["miss"].mean(), ia["miss"].std()) == pytest.approx(
        (0, np.hypot(0.05, 0.1)), abs=0.002
    )
    assert stats.linregress(other["z"], other["miss"])[:2] == pytest.approx((2, 1), abs=0.1)
    assert (other["miss"] - 2 * other["z"]).std() == pytest.approx(0.6, abs=0.02)
    assert (
        ia["spectroscopic"].mean() == pytest.approx(0.3, abs=0.01)
        and not other["spectroscopic"].any()
    )
    rows = simulate.toy(
        Toy(n_photometric=30_000, n_spectroscopic=5, sigma_a=0.3, mu_b=-1, sigma_b=0.4), 1
    ).rows
    moments = rows.groupby("true_ia")["mu"].agg(["mean", "std"]).to_numpy()
    assert moments == pytest.approx(np.array([[-1, 0.5], [0, 0.3]]), abs=0.02)
    assert rows["spectroscopic"].sum() == 5


def test_equation_14_is_the_histogram_of_posterior_probabilities():
    x = np.random.default_rng(0).normal(0.5, 1, 400_000)
    density, edges = np.histogram(1 / (1 + np.exp(-x)), np.linspace(0, 1, 41), density=True)
    centres = pd.Series(edges).rolling(2).mean().to_numpy()[1:]
    assert plot.probability_density(centres, 0.5) == pytest.approx(density, abs=0.06)


@pytest.mark.parametrize("changes", [{}, {"shift": 0.4}, {"law": "flat", "n_photometric": 30}])
def test_a_draw_of_the_ensemble_is_what_its_file_would_give(changes):
    settings = Toy(**changes)
    read = simulate.toy(settings, 3).table("distances")
    pd.testing.assert_frame_equal(ensembles.table_of(settings, 3).rows, read.rows, rtol=1e-12)
