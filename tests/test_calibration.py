"""Simulation-based calibration: the test of ranks, and the draws from the priors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from candlewick.inference.coverage import Study, Trial
from candlewick.models.beams.options import Survey
from candlewick.models.beams.simulate import survey
from candlewick.models.nir import calibration as nir
from candlewick.models.nir.model import WEAK_DOF, WEAK_SCALE
from candlewick.models.unity import calibration as unity
from candlewick.models.unity.calibration import from_priors, observe
from candlewick.studies import ranks, uniformity


def normal_mean(rng, shift=0.0, width=1.0, bounds=None):
    """One unit-normal measurement of a mean whose prior is unit normal, or flat within bounds."""
    truth = rng.uniform(*bounds) if bounds else rng.normal()
    seen = rng.normal(truth)
    mean, sd = (seen, 1.0) if bounds else (seen / 2, 0.5**0.5)
    draws = rng.normal(mean + shift * sd, width * sd, (2, 200))
    admitted = (bounds[0] < draws) & (draws < bounds[1]) if bounds else None
    return Trial({"mean": truth, "absent": 0.0}, {"mean": draws}, admitted)


def outcome(kind, **faults):
    rng = np.random.default_rng(1)
    found = pd.DataFrame(
        {"study": "toy", "replicate": number, **row}
        for number in range(200)
        for row in ranks.rows(normal_mean(rng, **faults), rng)
    )
    return uniformity.studies(found, {"toy": Study(kind, "")}).iloc[0]


@pytest.mark.parametrize("settings", [{}, {"bounds": (0, 0.5)}], ids=str)
def test_a_right_posterior_passes(settings):
    row = outcome("exact", **settings)
    assert row["passes"] and row["as_expected"] and row["parameters"] == 1
    assert row["in_68"] == pytest.approx(0.683, abs=0.1)
    assert not outcome("wrong", **settings)["as_expected"]


@pytest.mark.parametrize("faults", [{"shift": 0.5}, {"width": 0.6}, {"width": 1.8}], ids=str)
def test_a_biased_or_misjudged_posterior_fails(faults):
    row = outcome("exact", **faults)
    assert (row["passes"], row["as_expected"], row["not_uniform"]) == (False, False, "mean")


def test_uniform_ranks_raise_false_alarms_at_the_stated_rate():
    places = np.random.default_rng(2).uniform(size=(1000, 100))
    assert np.mean([uniformity.p_value(row) < 0.1 for row in places]) == pytest.approx(
        0.1, abs=0.03
    )


def test_unitys_correlations_are_lkj():
    rng, problem = np.random.default_rng(3), unity._design()[1]
    rho = np.array([from_priors(unity.PRIORS, problem, rng)["rho"] for _ in range(1000)])
    for column in rho.T:
        assert stats.kstest(column, stats.beta(1.5, 1.5, -1, 2).cdf).pvalue > 0.001
    assert (1 - (rho**2).sum(axis=1) + 2 * rho.prod(axis=1) > 0).all()


def test_unitys_simulated_supernovae_are_selected_and_its_outliers_are_not():
    rng, (table, _, (_, far)) = np.random.default_rng(4), unity._design()
    truth = unity.simulated(rng)[1] | {"omega_m": 0.3, "M_B": -19.1, "c_mean": np.zeros(2)}
    limit = table["mag_limit"][far.rows]
    too_faint = [
        np.mean(observe(far, truth | {"f_outlier": share}, 1.0, rng)["mb"] > limit + 0.7)
        for share in (0.0, 1.0)
    ]
    assert too_faint[0] == 0 and too_faint[1] > 0.1
    assert observe(far, truth | {"f_outlier": 0.0, "M_B": -10.0}, 1.0, rng) is None


def test_the_near_infrared_dispersions_are_half_t():
    rng = np.random.default_rng(5)
    for size in (1, 6):
        sd = [nir._huang_wand(size, rng)[0, 0] ** 0.5 / WEAK_SCALE for _ in range(1000)]
        assert stats.kstest(sd, lambda x: 2 * stats.t.cdf(x, WEAK_DOF) - 1).pvalue > 0.001


def test_the_simulated_odds_of_a_ia_are_a_times_the_reported_ones():
    rows = survey(Survey(size=40_000, odds=0.25), seed=6).rows
    assert rows.loc[rows["p_ia"].between(0.78, 0.82), "true_ia"].mean() == pytest.approx(
        0.5, abs=0.03
    )
