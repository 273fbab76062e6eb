"""Coverage over many surveys. Fitted parameters stand in for light curves, which are slower."""

import numpy as np
import pytest
from nir.nir_support import plain_options
from scipy import stats

from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.latents import LatentSampler
from candlewick.models.nir.model import ParameterLayout, Population, likelihood_of, model_of
from candlewick.models.nir.options import GibbsSettings
from candlewick.models.nir.sample import Measured, Observations, Sample

LAYOUT = ParameterLayout(("J", "H", "Ks"), ("J",))
SURVEYS, TRAINING, NEW, DRAWS, ERROR, NOMINAL = 12, 39, 60, 100, 0.02, 0.6827


def coverage(hyperprior, seed):
    """Every true distance modulus is zero."""
    rng, size = np.random.default_rng(seed), TRAINING + NEW
    covariance = np.diag([0.15, 0.1, 0.15, 0.12, 0.12, 0.12, 0.12]) ** 2
    covariance[0, 1] = covariance[1, 0] = 0.6 * 0.15 * 0.1
    phi = rng.normal(rng.multivariate_normal([-18] * 3 + [1] * 4, covariance, size), ERROR)
    fitted = {k: Measured(phi[:, i], np.full(size, ERROR)) for i, k in enumerate(LAYOUT.apparent)}
    seen, z = Observations(tuple(map(str, range(size))), fitted=fitted), np.full(size, 0.02)
    sample = Sample(seen, z, 0 * z, rng.normal(0, 0.06, size), np.full(size, 0.06))

    model = model_of(sample.take(range(TRAINING)), {}, plain_options(hyperprior=hyperprior))
    settings = GibbsSettings(chains=2, warmup=50, draws=150, thin=1, max_extensions=0)
    population = Population.from_named(run_gibbs(model, seed, settings).draws, LAYOUT)
    new = likelihood_of(seen.take(range(TRAINING, size)), LAYOUT, {})
    sampler = LatentSampler(new, np.zeros(NEW), np.zeros(NEW), None, DRAWS, rng)
    ranks = np.mean(sampler.step(population.thinned(DRAWS)).mu < 0, axis=0)
    return np.mean(np.abs(ranks - 0.5) < NOMINAL / 2)


def test_the_regression_hyperprior_covers_and_the_papers_falls_short():
    ours, papers = ([coverage(k, seed) for seed in range(SURVEYS)] for k in ("regression", "paper"))
    assert np.mean(ours) == pytest.approx(NOMINAL, abs=3 * stats.sem(ours))
    assert np.mean(papers) < NOMINAL - 3 * stats.sem(papers)
