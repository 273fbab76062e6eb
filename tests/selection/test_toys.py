"""The toy models against their closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from candlewick.inference.options import Sampler
from candlewick.models.selection_toys import ensemble
from candlewick.models.selection_toys import fits as toys
from candlewick.models.selection_toys.method import Toy, ToyFits
from candlewick.survey import selection, weights
from candlewick.survey.options import Reweighting

TOY, SAMPLER = Toy(), Sampler(chains=2, draws=1000, adapt_delta=0.9)


def log_efficiency(p):
    """x + beta y is Gaussian."""
    return stats.norm.logsf(92, p["mu"] + 0.2 * p["mu_y"], np.hypot(p["sigma"], 0.2 * p["sigma_y"]))


@pytest.fixture(scope="module")
def fits(compiled):
    return dict(toys.realisation(compiled("selection"), TOY, ToyFits(), SAMPLER, seed=1))


@pytest.mark.parametrize("name", toys.FITS)
def test_the_stan_density_is_the_papers(compiled, name):
    example, correction = toys.FITS[name]
    events = toys.observe(TOY, example, 0)
    problem = toys.problem(TOY, example, events, correction, 20)
    model, rng, gaps = compiled("selection")(problem.data), np.random.default_rng(0), []
    for _ in range(3):
        values = problem.initial_values(rng)
        (mu, sigma), columns = values.values(), [events["x"], events["y"]]
        paper = sum(
            stats.norm.logpdf(*each).sum() for each in zip(columns, mu, sigma, strict=False)
        )
        if name == "plane_exact":
            paper -= 100 * log_efficiency(
                {"mu": mu[0], "mu_y": mu[1], "sigma": sigma[0], "sigma_y": sigma[1]}
            )
        elif correction != "none":  # Eqs. 18 and 23
            paper -= 100 * stats.norm.logsf(
                85 if example == "threshold" else 92 - 4, mu[0], sigma[0]
            )
        jacobian = sum(
            np.log((values[k] - s.lower) * (s.upper - values[k])).sum()
            for k, s in problem.starts.items()
        )
        gaps.append(model.log_density(values)[0] - jacobian - paper)
    assert np.ptp(gaps) < 1e-8


def weigh(posterior, **settings):
    how = Reweighting(**{"points": 2048} | settings)
    parts = selection.strata({"toy": toys.Plane(TOY, 20)}, how, posterior.means(), seed=3)
    draws = {name: values[::10] for name, values in posterior.pooled().items()}
    exact = 100 * (stats.norm.logsf(88, draws["mu"], draws["sigma"]) - log_efficiency(draws))
    table = weights.log_weights(parts, draws)
    return table, np.std(table[:, 0] - exact), exact


@pytest.mark.parametrize("settings", [{}, {"control_variate": False}, {"route": "pool"}], ids=str)
def test_each_route_gives_the_closed_form_within_the_noise_that_it_reports(fits, settings):
    table, error, exact = weigh(fits["plane_approximate"], **settings)
    assert error < 0.2 * exact.std()
    assert 1 / 3 < error / weights.WeightChecks.of(table).noise < 3


def test_the_settings_change_the_estimate_and_more_points_cut_its_error(fits):
    errors = [
        weigh(fits["plane_approximate"], **one)[1]
        for one in ({"points": 64}, {}, {"control_variate": False}, {"route": "pool"})
    ]
    assert errors[0] > 3 * errors[1] and len(set(errors)) == 4


@pytest.mark.parametrize("route", toys.ROUTES)
def test_the_reweighted_posterior_is_the_exact_one(fits, route):
    found, exact = fits[f"plane_{route}"], fits["plane_exact"]
    assert found.is_weighted
    for name, draws in exact.draws.items():
        sizes = np.array([one.verdict().mixing[name][1] for one in (found, exact)])
        error = draws.std() * np.sqrt(np.sum(1 / sizes))
        assert found.draws[name].mean() == pytest.approx(draws.mean(), abs=4 * error)
    shift = found.run["metrics"]["shifts"]["mu"]
    assert shift["before"] == fits["plane_approximate"].draws["mu"].mean() and shift["in_sd"] > 0.2


def test_tuning_finds_the_mean_of_y(fits):
    posterior = fits["plane_approximate"]
    draws, population = posterior.pooled(), toys.Plane(TOY, 20)
    exact = 100 * (stats.norm.logsf(88, draws["mu"], draws["sigma"]) - log_efficiency(draws))
    assert toys.tuned_guess(population, posterior, exact) == pytest.approx(30, abs=3)


def test_a_poor_guess_is_tuned_or_else_not_passed_off_as_corrected(compiled):
    def direct(tune):
        options = ToyFits(mu_y_approx=-10, tune=tune)
        return toys.realisation(compiled("selection"), TOY, options, SAMPLER, 1)["plane_direct"]

    untuned, tuned = direct(0), direct(2)
    assert not untuned.is_weighted and "NOT CORRECTED" in untuned.verdict().problems[0]
    assert tuned.is_weighted and tuned.run["metrics"]["refits"] > 0


@pytest.mark.parametrize(
    ("spread", "noise", "fault"),
    [(0.3, 0.1, None), (6, 0.1, "effective draws"), (0.3, 1.0, "raise `points`")],
)
def test_unreliable_weights_leave_the_draws_alone_and_say_so(fits, spread, noise, fault):
    rng, first = np.random.default_rng(0), fits["plane_approximate"]
    table = rng.normal(0, spread, (first.statistics["lp"].size, 1)) + np.pad(
        rng.normal(0, noise, (first.statistics["lp"].size, 4)), ((0, 0), (1, 0))
    )
    tuned = replace(first, draws={k: v + 1 for k, v in first.draws.items()})
    found = weights.correct(first, tuned, weights.WeightChecks.of(table), rng)
    assert found.run["metrics"]["corrected"] is (fault is None)
    if fault:
        assert np.array_equal(found.draws["mu"], first.draws["mu"])
        assert fault in " ".join(found.verdict().problems)


@pytest.mark.slow
def test_corrected_intervals_cover_and_uncorrected_ones_do_not(compiled):
    size, options = 40, ToyFits()
    each = (
        dict(toys.realisation(compiled("selection"), TOY, options, SAMPLER, i)) for i in range(size)
    )
    fits = pd.concat(toys.describe(TOY, i, found)[0] for i, found in enumerate(each))
    rows, margin = ensemble.summarise(fits).set_index("name"), 2.5 * np.sqrt(0.683 * 0.317 / size)
    for name in ("complete", "threshold_corrected", "plane_exact", "plane_direct", "plane_pool"):
        assert rows.loc[name, "mu_in_68"] == pytest.approx(0.683, abs=margin)
    assert (rows.loc[["threshold_biased", "plane_biased"], "mu_in_68"] < 0.683 - margin).all()
    assert (rows.loc[["plane_direct", "plane_pool"], "against_exact"] < 1.5).all()
    assert rows.loc["plane_approximate", "against_exact"] > 3
