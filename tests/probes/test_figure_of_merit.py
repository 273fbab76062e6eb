"""The figure of merit and the pivot, on draws whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from candlewick.models.common import dark_energy


def metrics_of(seed, pivot=0.25, **others):
    """w at z = 1/3 and wa are independent, with errors of 0.02 and 0.5."""
    omega_m, w, wa = (
        np.random.default_rng(seed).normal([0.3, -0.9, 0], [0.01, 0.02, 0.5], (4000, 3)).T
    )
    draws = {"omega_m": omega_m} | (others or {"w0": w - pivot * wa, "wa": wa})
    return dark_energy.figure_of_merit(SimpleNamespace(draws=draws, pooled=lambda: draws))


def test_the_figure_of_merit_and_its_noise():
    found = [metrics_of(seed) for seed in range(100)]
    mean = {key: np.mean([one[key] for one in found]) for key in found[0]}
    noise = np.std([one["figure_of_merit"] for one in found])
    assert mean.pop("figure_of_merit_err") == pytest.approx(noise, rel=0.3)
    expected = {"figure_of_merit": 100, "pivot_z": 1 / 3, "pivot_w": -0.9, "pivot_w_sd": 0.02}
    assert mean == pytest.approx(expected, rel=0.01)


def test_where_there_is_none():
    assert "pivot_z" not in metrics_of(1, pivot=1.2) and not metrics_of(1, w=np.ones(4000))
