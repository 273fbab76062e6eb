"""The guess at a sample's limit, against supernovae that fill a volume of astropy's."""

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from scipy.special import ndtr

from candlewick.models.bayesn.counts import limit_and_width

UNIVERSE = FlatLambdaCDM(70, 0.3)


def sample(limit, width):
    rng, grid = np.random.default_rng(1), np.linspace(0.025, 0.1, 400)
    volume = UNIVERSE.differential_comoving_volume(grid).value
    at = rng.choice(len(grid), 100_000, p=volume / volume.sum())
    magnitude = UNIVERSE.distmod(grid).value[at] - 19.1 + rng.normal(0, 0.35, len(at))
    found = rng.uniform(size=len(at)) < ndtr((limit - magnitude) / width)
    return magnitude[found][:2000], grid[at][found][:2000]


@pytest.mark.parametrize(("limit", "width"), [(16.2, 0.9), (18.0, 0.3)])
def test_a_soft_limit_and_a_sharp_one_are_found(limit, width):
    found = limit_and_width(*sample(limit, width))
    assert found[0] == pytest.approx(limit, abs=0.4) and found[1] == pytest.approx(width, abs=0.2)


def test_a_complete_sample_is_taken_to_lose_few():
    magnitude, z = sample(30, 1)
    limit, width = limit_and_width(magnitude, z)
    assert ndtr((limit - magnitude) / width).mean() > 0.8


def test_a_few_supernovae_keep_their_faint_end():
    magnitude, z = (one[:10] for one in sample(16.2, 0.9))
    assert limit_and_width(magnitude, z) == (np.quantile(magnitude, 0.9), 0.5)
