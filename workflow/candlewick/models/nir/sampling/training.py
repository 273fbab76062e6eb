"""Training by either sampler, under the convergence rule."""

import time
from collections.abc import Mapping

import numpy as np

from candlewick import __version__
from candlewick.inference import diagnostics
from candlewick.inference.engines.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.rhat import rhat
from candlewick.models.nir.curves.templates import Template
from candlewick.models.nir.model import Hierarchy
from candlewick.models.nir.options import GibbsSettings
from candlewick.models.nir.population import Population
from candlewick.models.nir.prediction.predict import Predictor
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.sampling.gibbs import Gibbs


def max_rhat(draws: Mapping[str, np.ndarray]) -> float:
    return float(np.max([rhat(values) for values in draws.values()]))


def converged(posterior: Posterior) -> bool:
    """The verdict of `diagnostics.judge`, for a model with no cosmological parameter."""
    smooth = posterior.statistics["diverging"].mean() < diagnostics.DIVERGENT_FRACTION
    return bool(smooth and max_rhat(posterior.draws) < diagnostics.OTHER_RHAT)


def run_gibbs(model: Hierarchy, seed: int, settings: GibbsSettings) -> Posterior:
    """Samples, and goes on sampling while the chains miss the rule."""
    began = time.perf_counter()
    sampler = Gibbs(model, settings.chains, seed)
    sampler.warm_up(settings.warmup)
    draws, extensions = sampler.sample(settings.draws, settings.thin), 0
    while extensions < settings.max_extensions and not max_rhat(draws) < diagnostics.OTHER_RHAT:
        more, extensions = sampler.sample(settings.draws, settings.thin), extensions + 1
        draws = {name: np.hstack([values, more[name]]) for name, values in draws.items()}
    run = {
        "seconds": time.perf_counter() - began,
        "extensions": extensions,
        "versions": {"gibbs": __version__},
    }
    diverging = np.zeros(next(iter(draws.values())).shape, bool)
    return Posterior(draws, {"diverging": diverging}, {}, {}, {}, run)


def run_stan(model: Hierarchy, seed: int, load_model: Loader, sampler: Sampler) -> Posterior:
    """The chains one after another, for a job that has one core."""
    return fit(load_model, problem_of(model), sampler, seed)


def predictor_of(
    model: Hierarchy, templates: Mapping[str, Template], posterior: Posterior
) -> Predictor:
    population = Population.from_named(posterior.draws, model.layout)
    return Predictor(model.layout, templates, model.reddening, population)
