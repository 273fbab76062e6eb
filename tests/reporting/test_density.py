"""Contours of awkward posteriors, against fresh draws of the same law."""

import numpy as np
import pytest
from contourpy import contour_generator
from scipy.interpolate import RegularGridInterpolator

from candlewick.reporting import density

LAWS = {
    "a thin ridge": lambda x, y: (x, x + 0.25 * y),
    "a banana": lambda x, y: (x, x**2 / 2 + 0.3 * y),
    "against a bound": lambda x, y: (np.abs(x), y),
}


@pytest.mark.parametrize("law", LAWS.values(), ids=list(LAWS))
def test_contours_hold_their_share_of_fresh_draws(law):
    rng = np.random.default_rng(0)
    grids, height = density.reflected(law(*rng.normal(size=(2, 4000))))
    fresh = np.transpose(law(*rng.normal(size=(2, 20_000))))
    heights = RegularGridInterpolator(grids, height, bounds_error=False, fill_value=None)(fresh)
    shares = [np.mean(heights > level) for level in density.thresholds(height)]
    assert shares == pytest.approx(density.LEVELS, abs=0.025)


def test_a_line_a_few_draws_and_wild_tails_are_drawn_in_silence(caplog, capsys):
    x, y = np.random.default_rng(0).normal(size=(2, 500))
    for columns in ([x, 2 * x], [x[:10], y[:10]], [x, np.ones(500)], [1 / x, 1 / y]):
        (first, second), height = density.reflected(columns)
        assert height.sum() * np.diff(first)[0] * np.diff(second)[0] == pytest.approx(1)
    assert not caplog.text and not capsys.readouterr().out


def test_the_contour_of_a_ridge_does_not_wobble():
    """A walk along a convex contour turns by one full circle. Each wobble adds to that."""
    turns = []
    for x, y in np.random.default_rng(0).normal(size=(8, 2, 2000)):
        grids, height = density.reflected([x, 0.3 * y - x])
        lines = contour_generator(*grids, height.T).lines(density.thresholds(height)[1])
        headings = np.unwrap(np.arctan2(*np.diff(max(lines, key=len)[::4], axis=0).T))
        turns.append(np.abs(np.diff(headings)).sum() / (2 * np.pi))
    assert np.mean(turns) < 1.3
