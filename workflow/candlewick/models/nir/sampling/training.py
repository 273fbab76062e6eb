"""Training by either sampler, under the convergence rule."""

import time
from collections.abc import Mapping

import numpy as np

from candlewick import __version__
from candlewick.inference.diagnostics import Verdict
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior, until_converged
from candlewick.models.nir.curves.templates import Template
from candlewick.models.nir.model import Hierarchy
from candlewick.models.nir.options import GibbsSettings
from candlewick.models.nir.population import Population
from candlewick.models.nir.prediction.predict import Predictor
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.sampling.gibbs import Gibbs

_APART = 1.15  # an R-hat that more of the same draws are slow to mend


class GibbsDraws:
    """The Gibbs sampler, as the shared convergence loop drives it."""

    def __init__(self, model: Hierarchy, seed: int, settings: GibbsSettings) -> None:
        self._began, self._settings = time.perf_counter(), settings
        self._model, self._seed = model, seed
        self._start(tempered=False)

    def _start(self, tempered: bool) -> None:
        settings, self._tempered = self._settings, tempered
        self._gibbs = Gibbs(self._model, settings.chains, self._seed, tempered)
        self._gibbs.warm_up(settings.warmup)
        self._draws = self._gibbs.sample(settings.draws, settings.thin)

    def extend(self, verdict: Verdict) -> None:
        """Under the paper's hyperprior, chains that are far apart start again, tempered."""
        if self._model.hyperprior == "paper" and not self._tempered and verdict.max_rhat > _APART:
            self._start(tempered=True)
            return
        more = self._gibbs.sample(self._settings.draws, self._settings.thin)
        self._draws = {name: np.hstack([old, more[name]]) for name, old in self._draws.items()}

    def posterior(self, extensions: int) -> Posterior:
        run = {
            "seconds": time.perf_counter() - self._began,
            "extensions": extensions,
            "versions": {"gibbs": __version__},
        }
        diverging = np.zeros(next(iter(self._draws.values())).shape, bool)
        return Posterior(self._draws, {"diverging": diverging}, {}, {}, {}, run)


def run_gibbs(model: Hierarchy, seed: int, settings: GibbsSettings) -> Posterior:
    """Samples, and goes on sampling while the chains miss the rule."""
    return until_converged(GibbsDraws(model, seed, settings), settings.max_extensions)


def run_stan(model: Hierarchy, seed: int, load_model: Loader, sampler: Sampler) -> Posterior:
    """The chains one after another, for a job that has one core."""
    return fit(load_model, problem_of(model), sampler, seed)


def predictor_of(
    model: Hierarchy, templates: Mapping[str, Template], posterior: Posterior
) -> Predictor:
    population = Population.from_named(posterior.draws, model.layout)
    extensions = model.outliers, model.t_bmax_err, model.shared_error
    return Predictor(model.layout, templates, model.reddening, population, *extensions)
