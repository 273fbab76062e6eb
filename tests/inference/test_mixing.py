"""R-hat, the effective sample size and smoothed weights, as we call ArviZ for them."""

import os
import subprocess
import sys
from dataclasses import replace

import arviz as az
import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal

from candlewick.inference import diagnostics
from candlewick.inference.importance import Weights
from candlewick.inference.posterior import Posterior
from candlewick.survey.weights import WeightChecks


def autoregressive(memory, shape, seed=0):
    return signal.lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=shape))


@pytest.mark.parametrize("shape", [(2, 10), (3, 11), (4, 37), (4, 500)])
def test_both_are_arvizs(shape):
    cases = {f"memory {m}": autoregressive(m, shape) for m in (-0.9, -0.3, 0, 0.5, 0.9, 0.999)}
    plain, chain = cases["memory 0"], np.arange(shape[0])[:, None]
    cases |= {"ties": plain.round(), "apart": plain + chain, "wider": plain * (1 + chain)}
    cases["heavy"] = plain / autoregressive(0, shape, seed=1)
    for name, values in cases.items():
        expected = az.rhat(values), az.ess(values, method="bulk")
        assert diagnostics.mixing(values) == pytest.approx(expected, rel=1e-9), name


@pytest.mark.parametrize("value", [0.1, 1.0, np.nan])
@pytest.mark.parametrize("length", [37, 100, 500])
def test_a_parameter_that_is_constant_or_undefined_misses_the_rule(value, length):
    draws = {"alpha": np.full((4, length), value), "beta": autoregressive(0, (4, length))}
    verdict = diagnostics.judge({k: diagnostics.mixing(v) for k, v in draws.items()}, np.zeros(1))
    assert verdict.problems[0].startswith("R-hat of alpha is nan")
    assert np.isfinite(verdict.mixing["beta"]).all()


def test_only_a_verdict_imports_scipys_statistics_and_it_needs_no_home_folder(tmp_path):
    (blocked := tmp_path / "a file").touch()
    script = (
        "import sys, numpy as np; from candlewick.inference import diagnostics, fit, importance;"
        "assert 'scipy.stats' not in sys.modules;"
        "diagnostics.mixing(np.arange(40.0).reshape(2, 20));"
        "importance.Weights.of(np.linspace(0, 1, 100));"
        "print(*{'arviz'} & set(sys.modules))"
    )
    places = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(blocked))
    assert subprocess.check_output([sys.executable, "-c", script], env=places).strip() == b""


def test_weights_of_correlated_draws_are_smoothed_with_their_relative_efficiency():
    log_weights = 0.4 * autoregressive(0.9, 2000)
    efficiency = az.ess(log_weights[None]) / 2000
    pareto_k = WeightChecks.of(np.tile(log_weights[:, None], 5)).weights.pareto_k
    assert pareto_k == pytest.approx(array_stats.psislw(-log_weights, r_eff=efficiency)[1])
    assert pareto_k != pytest.approx(Weights.of(log_weights).pareto_k, abs=0.01)


def test_a_stored_posterior_keeps_its_mixing_only_while_it_keeps_its_draws(tmp_path, monkeypatch):
    draws = {"alpha": autoregressive(0, (4, 50)), "stuck": np.ones((4, 50))}
    posterior = Posterior(draws, {"diverging": np.zeros((4, 50), bool)}, {}, {}, {}, {})
    posterior.write(tmp_path / "posterior.nc")
    monkeypatch.setattr(diagnostics, "mixing", lambda values: (2.0, 1.0))
    stored = Posterior.read(tmp_path / "posterior.nc")
    np.testing.assert_equal(stored.mixing, posterior.mixing)
    assert stored.verdict().problems == posterior.verdict().problems
    assert replace(stored, draws={"alpha": 2 * draws["alpha"]}).mixing == {"alpha": (2.0, 1.0)}
