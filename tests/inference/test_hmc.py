"""The sampler with trajectories of one length, against known moments and against NUTS."""

from dataclasses import replace
from types import SimpleNamespace

import arviz as az
import numpy as np
import pytest
from builders import catalogue_rows, sample, table_of
from scipy import stats

from candlewick.inference import chain, hmc
from candlewick.inference.metric import Dense, LowRank
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.models.unity.method import Unity
from candlewick.models.unity.prepare import prepare

MIXING = np.array([[30.0, 0, 0], [29.0, 1, 0], [0.01, 0.02, 0.03]])
SHAPE = 2.0


def density(point):
    """Badly scaled and correlated mixtures of the logs of gamma variables, which are skewed."""
    logs = np.linalg.solve(MIXING, point)
    return np.sum(SHAPE * logs - np.exp(logs)), np.linalg.solve(MIXING.T, SHAPE - np.exp(logs))


def walk(size, target=density, at_peak=False, **settings):
    rng, sampler, mixing = np.random.default_rng(0), Sampler(**settings), np.eye(3)
    if at_peak:  # in coordinates that its curvature has whitened, though only roughly
        mixing, target = MIXING, lambda logs: (density(MIXING @ logs)[0], SHAPE - np.exp(logs))
    model, problem = SimpleNamespace(density=target), Problem({}, {}, {}, from_peak=at_peak)
    metric = LowRank.unit(3) if at_peak else Dense(np.eye(3))
    kernel = chain.FixedLength(model, problem, sampler, 0, np.zeros(3), metric, hmc.FIRST_STEP)
    kernel.rng = rng
    kernel.explore(chain.fit_metric(kernel, sampler.warmup, lambda size: None))
    states, rows = zip(*hmc.draw(target, kernel.state, sampler, size, rng), strict=True)
    logs = np.linalg.solve(MIXING, mixing @ np.transpose([one.position for one in states]))
    return logs, {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.parametrize("at_peak", [False, True])
def test_draws_have_the_targets_moments_and_tails(at_peak):
    logs, statistics = walk(6000, at_peak=at_peak)
    law = stats.loggamma(SHAPE)
    checks = [
        (lambda x: x, law.mean()),
        (np.square, law.moment(2)),
        (lambda x: 1.0 * (x < law.ppf(0.02)), 0.02),
    ]
    for function, expected in checks:
        for values in function(logs):
            assert values.mean() == pytest.approx(expected, abs=4 * az.mcse(values))
    assert min(az.ess(values) for values in logs) > 2000 and statistics["n_steps"].mean() < 6


def test_kept_momentum_crosses_a_direction_that_the_metric_missed():
    widths = np.array([1.0, 1.0, 1.0, 6.0])

    def gaussian(point):
        return -0.5 * np.sum((point / widths) ** 2), -point / widths**2

    def draws(trajectory):
        state = hmc.State.at(gaussian, np.zeros(4), LowRank.unit(4), 0.8)
        state = replace(state, trajectory=trajectory)
        steps = hmc.draw(gaussian, state, Sampler(), 8000, np.random.default_rng(0))
        return np.transpose([one.position for one, _ in steps])

    kept, fresh = draws(hmc.PERSISTENT), draws(replace(hmc.PERSISTENT, persistence=0))
    assert az.ess(kept[-1]) > 1.5 * az.ess(fresh[-1])
    for squares in np.square(kept / widths[:, None]):
        assert squares.mean() == pytest.approx(1, abs=4 * az.mcse(squares))


def test_a_step_near_the_peak_loses_no_energy_in_gaussian_directions_however_many():
    def gaussian(point):
        return -0.5 * np.sum((point - 2) ** 2), 2 - point

    def acceptance(trajectory):
        rng = np.random.default_rng(0)
        state = hmc.State.at(gaussian, rng.normal(2, size=400), LowRank.unit(400), 0.8)
        steps = hmc.draw(gaussian, replace(state, trajectory=trajectory), Sampler(), 200, rng)
        return np.mean([row["acceptance_rate"] for _, row in steps])

    assert acceptance(hmc.PERSISTENT) == pytest.approx(1) and acceptance(hmc.FRESH) < 0.5


def test_a_metric_at_the_peak_is_corrected_only_where_the_gradients_stray():
    """From fewer draws than dimensions. One direction is wide, and another is skewed."""
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(200, 300))
    draws[:, 0], draws[:, 1] = 3 * draws[:, 0], np.log(rng.gamma(SHAPE, size=200))
    gradients = -draws.copy()
    gradients[:, 0], gradients[:, 1] = -draws[:, 0] / 9, SHAPE - np.exp(draws[:, 1])
    gradients[0, 0] = 1000  # and one draw is up a wall
    metric = LowRank.unit(300).refitted(draws, gradients, dense=True)
    widths = np.linalg.norm([metric.force(axis) for axis in np.eye(300)], axis=1)
    assert widths[0] == pytest.approx(3, rel=0.15)
    assert widths[1] == pytest.approx(0.75, rel=0.15)
    assert widths[2:] == pytest.approx(1, abs=0.02)


def test_a_start_up_a_wall_backs_off_toward_the_peak_and_any_other_stays():
    def walled(point):
        return -point @ point / 2 - np.exp(9 * point[0] - 9), -point

    def start(position):
        given = SimpleNamespace(density=walled), Problem({}, {}, {}), Sampler(), 0
        kernel = chain.FixedLength(*given, np.array(position), LowRank.unit(2), 0.5)
        kernel.back_off()
        return list(kernel.state.position)

    assert start([2.0, 2.0]) == [1, 1] and start([-2.0, 2.0]) == [-2, 2]


def test_the_settings_steer_the_step_and_limit_the_trajectory():
    loose, tight = (walk(300, adapt_delta=target)[1] for target in (0.7, 0.98))
    assert tight["acceptance_rate"].mean() > 0.95 > loose["acceptance_rate"].mean()
    assert (
        tight["n_steps"].max()
        > 2
        == walk(50, adapt_delta=0.98, max_treedepth=1)[1]["n_steps"].max()
    )


def test_a_step_to_where_the_density_is_undefined_is_a_divergence_and_is_refused():
    def walled(point):
        return density(point) if point[0] < 30 else (-np.inf, np.zeros(3))

    logs, statistics = walk(300, walled)
    assert statistics["diverging"].any() and logs[0].max() < 1


@pytest.fixture(scope="module")
def problem():
    return prepare(table_of(catalogue_rows(40)), Unity(selection=False, population_drift=False))


def test_unity_has_the_same_posterior_under_nuts_which_takes_more_steps(compiled, problem):
    ours, nuts = (sample(compiled("unity"), problem, method=method) for method in ("auto", "nuts"))
    for name, draws in nuts.scalars().items():
        error = np.hypot(az.mcse(draws), az.mcse(ours.scalars()[name]))
        assert ours.scalars()[name].mean() == pytest.approx(draws.mean(), abs=4 * error), name
    gaps = np.abs(ours.objects["p_outlier"] - nuts.objects["p_outlier"])
    assert (
        gaps < 0.3 * np.maximum(ours.objects["p_outlier_sd"], nuts.objects["p_outlier_sd"])
    ).all()
    assert ours.statistics["n_steps"].mean() < nuts.statistics["n_steps"].mean()


def test_retuning_replaces_the_draws_and_shortens_the_step(compiled, problem):
    first = chain.run(compiled("unity"), problem, Sampler(warmup=100, draws=30), 1)
    again = chain.retune(compiled("unity"), problem, Sampler(adapt_delta=0.99), first)
    assert len(again) == 30 and again.statistics["step_size"][0] < first.statistics["step_size"][0]
