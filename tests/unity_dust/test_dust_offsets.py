"""The prior of the colour offsets favours none of their slopes."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from candlewick.inference import climbing, packing, peak
from candlewick.inference.options import Sampler
from candlewick.models.unity_dust.calibration import width_factor
from candlewick.models.unity_dust.method import DustSample, DustSurvey, UnityDust
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.simulate import simulate

PLAIN = {"selection": False, "outliers": False, "dispersion": "grey"}


@cache
def catalogue(zero_point_err=0.0):
    """Eight populations with no offsets, so the data say nothing about the offsets' slope."""
    edges = [0.02, 0.1, 0.3, 0.6, 1.0]
    samples = [
        DustSample(size=300, z_range=pair, z_complete=2, zero_point_err=zero_point_err)
        for pair in pairwise(edges)
    ]
    survey = DustSurvey(samples=samples, selection=False, f_outlier=0)
    return simulate(survey, seed=1).table("salt2", {})


def log_volume(load_model, data, dustiness):
    """Of the posterior of all else, at this slope and with no offsets, from its curvature."""
    free = data["packed_centre"].copy()
    held = packing.block(data, "offset_dustiness")
    free[held], free[packing.block(data, "colour_offset")] = dustiness, 0
    data = {**data, "packed_centre": free, "packed_factor": np.diag(data["packed_spread"])}
    precision = climbing.curvature(load_model(data), np.zeros(len(free)))[0]
    linear = ("colour_offset", "tau", "c_mean", "M_B", "delta_0", "cosmology", "systematic")
    rows = np.r_[tuple(packing.block(data, name) for name in linear)]
    return -np.linalg.slogdet(precision[np.ix_(rows, rows)])[1] / 2


@pytest.mark.parametrize(("zero_point_err", "least"), [(0.0, 1.5), (0.1, 1.0)])
def test_no_slope_gains_from_the_volume_of_the_offsets(compiled, zero_point_err, least):
    load_model, table = compiled("unity_dust"), catalogue(zero_point_err)
    data = peak.start_at_peak(load_model, prepare(table, UnityDust(**PLAIN)), Sampler()).data

    def pull(data):
        return log_volume(load_model, data, 0) - log_volume(load_model, data, 2)

    assert pull({**data, "offset_freedom": 0.0}) > least
    assert abs(pull(data)) < 0.2


@pytest.mark.parametrize("settings", [{}, PLAIN, {"stretch": "skewed"}], ids=str)
def test_the_calibration_scales_the_offsets_as_stan_does(compiled, settings):
    problem = prepare(catalogue(), UnityDust(**settings))
    data, point = problem.data, np.random.default_rng(1).normal(0, 2, problem.data["n_packed"])
    found = compiled("unity_dust")(data).variables(point, [*problem.keep.values(), "bounded"])
    draw = {name: found[variable] for name, variable in problem.keep.items() if variable in found}
    raw = found["bounded"][packing.block(data, "colour_offset")]
    factor = width_factor(data, draw)
    assert abs(factor - 1) > 0.001
    assert draw["colour_offset"] == pytest.approx(factor * (raw - data["node_share"] @ raw))


@pytest.mark.parametrize(
    ("settings", "share"),
    [
        ({}, 5 / 7),
        ({"cosmology": "flat_w0wa"}, 3 / 7),
        ({"split_by_host": False}, 2 / 3),
        ({"distance_bins": 12}, 0),
        ({"offset_slope": "intrinsic"}, 0),
    ],
)
def test_offsets_that_distances_can_mimic_do_not_count(settings, share):
    data = prepare(catalogue(), UnityDust(**settings)).data
    assert data["offset_freedom"] == pytest.approx(share)
