"""One realisation of the three toy models, fitted in every way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr

from candlewick.core import seeds
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.models.selection_toys import toy
from candlewick.survey import strata, weights
from candlewick.survey.correct import correct
from candlewick.survey.options import Reweighting, Toy, ToyFits
from candlewick.survey.population import Events

FITS: dict[str, tuple[toy.Example, toy.Correction]] = {
    "complete": ("complete", "none"),
    "threshold_biased": ("threshold", "none"),
    "threshold_corrected": ("threshold", "exact"),
    "plane_biased": ("plane", "none"),
    "plane_approximate": ("plane", "approximate"),
    "plane_exact": ("plane", "exact"),
}
ROUTES = ("direct", "pool")


def events(settings: Toy, example: toy.Example, seed: int) -> Events:
    return toy.observe(settings, example, np.random.default_rng(seeds.derive(seed, example)))


def fits(
    load_model: Loader, settings: Toy, options: ToyFits, sampler: Sampler, seed: int
) -> Iterator[tuple[str, Posterior]]:
    """Those of `FITS`, and then the approximate one reweighted by each route."""

    def sample(name: str, guess: float) -> Posterior:
        example, correction = FITS[name]
        problem = toy.problem(settings, example, events(settings, example, seed), correction, guess)
        return fit(
            load_model, problem, sampler, seeds.derive(seed, name, guess), say=lambda _: None
        )

    found = {name: sample(name, options.mu_y_approx) for name in FITS}
    yield from found.items()
    for route in ROUTES:
        monte_carlo = options.model_dump(include={"points", "control_variate"})
        how = Reweighting.parse({"route": route, **monte_carlo}, "options")
        population = toy.Plane(settings, options.mu_y_approx)
        first = current = found["plane_approximate"]
        rng = np.random.default_rng(seeds.derive(seed, route))
        for refits in range(options.tune + 1):
            parts = strata.build({route: population}, how, current.means(), seed)
            table = weights.log_weights(parts, current.pooled())
            tuning = {"refits": refits, "mu_y_approx": population.mu_y_approx}
            current = replace(current, run={**current.run, "metrics": tuning})
            result = correct(first, current, weights.WeightChecks.of(table), rng)
            if refits == options.tune or result.verdict().converged:
                break
            population = toy.Plane(settings, tuned_guess(population, current, table[:, 0]))
            current = sample("plane_approximate", population.mu_y_approx)
        yield f"plane_{route}", result


def tuned_guess(population: toy.Plane, posterior: Posterior, log_weights: np.ndarray) -> float:
    """The mu_y_approx that minimises the spread of these draws' log weights (Sec. 4.3)."""
    draws, settings = posterior.pooled(), population.toy

    def approximate(guess: float) -> np.ndarray:
        return settings.size * log_ndtr(toy.Plane(settings, guess).reach(draws))

    exact = approximate(population.mu_y_approx) - log_weights
    near = draws["mu_y"].mean() + toy.REACH * settings.sigma_y * np.array([-1, 1])
    best = minimize_scalar(lambda guess: np.std(approximate(guess) - exact), bounds=tuple(near))
    return float(best.x)
