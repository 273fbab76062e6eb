"""What only a finished fit shows: a prior that sets the answer, and checks that fail."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from builders import catalogue_rows, distance_rows, simulated_table
from scipy import stats

import candlewick as cw
from candlewick.inference.posterior import Posterior
from candlewick.models.beams.options import Beams
from candlewick.models.beams.prepare import prepare as beams
from candlewick.models.chi2.method import Chi2
from candlewick.models.common import doubts
from candlewick.models.tripp.method import Tripp
from candlewick.models.tripp.prepare import prepare as tripp
from candlewick.models.unity.method import Unity
from candlewick.models.unity.prepare import prepare as unity
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare as unity_dust

QUANTILES = (np.arange(2000) + 0.5) / 2000
QUICK = {"sampler": {"chains": 2, "draws": 500}, "quiet": True, "cores": 1}


def cut_gaussian(mean, sd, low=0, high=1):
    return stats.truncnorm.ppf(QUANTILES, (low - mean) / sd, (high - mean) / sd, mean, sd)[None]


def of_cosmology(options, **draws):
    return doubts.of_cosmology(options, SimpleNamespace(draws=draws))


@pytest.mark.parametrize(
    ("mean", "sd", "said"),
    [
        (0.3, 0.02, None),
        (0.3, 0.15, None),
        (0.1, 0.1, "pressed against its prior's bound of 0,"),
        (1.2, 0.01, "pressed against its prior's bound of 1,"),
        (0.5, 1.0, "no narrower than its prior"),
    ],
)
def test_a_cosmology_that_its_prior_sets_is_a_warning(mean, sd, said):
    found = of_cosmology(Chi2(), omega_m=cut_gaussian(mean, sd))
    assert [one.startswith("WARNING") and said in one for one in found] == [True] * bool(said)


def test_a_given_prior_that_comes_back_is_a_warning_only_if_nothing_else_is_measured():
    prior = {"cosmology_prior": {"omega_m": {"mean": 0.3, "sd": 0.01}}}
    omega_m, w = cut_gaussian(0.3, 0.0099), cut_gaussian(-1, 0.05, -2, 0)
    (alone,) = of_cosmology(Chi2(**prior), omega_m=omega_m)
    (beside,) = of_cosmology(Chi2(cosmology="flat_wcdm", **prior), omega_m=omega_m, w=w)
    assert alone == f"WARNING: {beside}" and "omega_m is no narrower" in beside
    assert of_cosmology(Chi2(**prior), omega_m=omega_m, H0=cut_gaussian(73, 1, 50, 90)) == [beside]


@pytest.mark.parametrize(
    ("prepare", "options", "name", "bounds"),
    [
        (tripp, Tripp(host_step="evolving"), "delta_ratio", (0, 1)),
        (unity, Unity(), "delta_ratio", (0, 1)),
        (unity_dust, UnityDust(host_step="evolving"), "delta_ratio", (0, 1)),
        (beams, Beams(probabilities="global"), "p_global", (0, 1)),
    ],
)
def test_each_model_knows_the_priors_of_its_other_parameters(prepare, options, name, bounds):
    table = simulated_table(scale=0.1, f_contaminant=0.1 * (prepare is beams))
    problem = prepare(table if prepare is not beams else table_without_systematics(table), options)

    def said(mean, sd):
        posterior = Posterior({name: cut_gaussian(mean, sd, *bounds)}, {}, {}, {}, {}, {})
        return " ".join(doubts.of_others(problem, posterior))

    assert not said(0.5, 0.1)
    assert said(1, 0.1).endswith(f"bound of their prior: {name} (at 1)")
    assert said(0.5, 3) == f"these posteriors are no narrower than their prior: {name}"


def table_without_systematics(table):
    return replace(table, derivatives=None, systematics=())


def test_a_fit_and_its_variants_warn_of_their_priors():
    with pytest.warns(UserWarning) as caught:
        variants = {"near": {"cuts": {"z": {"max": 0.03}}}}
        result = cw.fit(distance_rows(omega_m=1.0), "chi2", variants=variants, **QUICK)
    first, second = result.summary["warnings"]
    assert first.startswith("omega_m is pressed") and first in [str(one.message) for one in caught]
    assert second.startswith("in the variant near, the posterior of omega_m is no narrower")


def test_a_predictive_check_beyond_four_sigma_is_a_warning():
    def said(*pulls):
        checks = {f"S{n}": {"c sd": {"pull": pull}} for n, pull in enumerate(pulls)}
        return list(doubts.of_checks(checks))

    assert not said(3.9, -3.9, np.nan)
    (warning,) = said(4.2, 1.0, -6.0)
    assert warning.startswith("WARNING: the model fails 2 predictive checks")
    assert "c sd in S2 (6.0 sigma), c sd in S0 (4.2 sigma)." in warning


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_population_that_the_model_cannot_make_fails_its_check():
    rows = catalogue_rows(400).assign(sample="all")
    tailed = 0.8 - np.random.default_rng(1).exponential(0.8, len(rows))
    rows = rows.assign(mb=rows["mb"] + 0.14 * (rows["x1"] - tailed), x1=tailed, x1_err=0.05)
    simple = dict.fromkeys(("selection", "outliers", "population_drift", "broken_alpha"), False)
    sampler = {"chains": 2, "warmup": 100, "draws": 50, "max_extensions": 0}
    given = rows.drop(columns=["cov_mb_x1", "cov_mb_c", "cov_x1_c"])
    result = cw.fit(given, "unity", dispersion="grey", **simple, sampler=sampler, quiet=True)
    assert any("x1 skew in all" in warning for warning in result.summary["warnings"])
