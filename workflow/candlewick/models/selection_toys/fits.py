"""The toy models of Sec. 3: their events, and each realisation fitted in every way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr, ndtr, ndtri

from candlewick.core import seeds
from candlewick.inference import coverage, diagnostics
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem, Start
from candlewick.models.method import Repeats, Row
from candlewick.models.selection_toys.method import Toy, ToyFits
from candlewick.survey import selection, weights
from candlewick.survey.options import Reweighting
from candlewick.survey.population import Draw, Events, Population

Example = Literal["complete", "threshold", "plane"]
Correction = Literal["none", "approximate", "exact"]

REACH = 10  # the uniform priors end this many sample deviations from the sample's values
WIDENING = 2.0  # of a pool: with few objects, the posterior reaches far
FITS: dict[str, tuple[Example, Correction]] = {
    "complete": ("complete", "none"),
    "threshold_biased": ("threshold", "none"),
    "threshold_corrected": ("threshold", "exact"),
    "plane_biased": ("plane", "none"),
    "plane_approximate": ("plane", "approximate"),
    "plane_exact": ("plane", "exact"),
}
ROUTES = ("direct", "pool")
STACKED = 100  # draws from each fit
PARAMETERS = ("mu", "sigma", "mu_y", "sigma_y")
_OF_WEIGHTS = ("pareto_k", "ess", "log_weight_noise", "refits")


def passes(toy: Toy, example: Example, events: Events) -> np.ndarray:
    if example == "plane":
        return events["x"] + toy.beta * events["y"] > toy.alpha_plane
    return events["x"] > (toy.alpha if example == "threshold" else -np.inf)


def observe(toy: Toy, example: Example, seed: int) -> Events:
    rng, rows = np.random.default_rng(seeds.derive(seed, example)), np.zeros((0, 2))
    while len(rows) < toy.size:
        more = rng.normal([toy.mu, toy.mu_y], [toy.sigma, toy.sigma_y], (toy.size, 2))
        rows = np.vstack([rows, more[passes(toy, example, {"x": more[:, 0], "y": more[:, 1]})]])
    return {"x": rows[: toy.size, 0], "y": rows[: toy.size, 1]}


def problem(
    toy: Toy, example: Example, events: Events, correction: Correction, mu_y_approx: float = 0.0
) -> Problem:
    columns = np.array([events["x"], events["y"]][: 2 if example == "plane" else 1])
    mean, sd = columns.mean(axis=1), columns.std(axis=1)
    threshold, plane = toy.alpha_plane if example == "plane" else toy.alpha, [1.0, toy.beta]
    if correction == "approximate":
        threshold, plane = threshold - toy.beta * mu_y_approx, [1.0, 0.0]
    spread, names = sd / np.sqrt(toy.size), ["", "_y"][: len(columns)]
    return Problem(
        data={
            "N": toy.size,
            "K": len(columns),
            "sample_mean": mean,
            "sample_sd": sd,
            "reach": REACH * sd,
            "is_corrected": int(correction != "none"),
            "threshold": threshold,
            "plane": np.array(plane[: len(columns)]),
        },
        starts={
            "mu": Start.near(mean, spread, (mean - REACH * sd, mean + REACH * sd)),
            "sigma": Start.near(sd, spread, (0, REACH * sd)),
        },
        keep={f"{k}{name}": f"{k}[{i}]" for i, name in enumerate(names) for k in ("mu", "sigma")},
    )


@dataclass
class Plane(Population):
    """The third example, fitted under Eq. 23."""

    toy: Toy
    mu_y_approx: float
    dimensions = 2
    epsilon = 0.0
    windows = None

    def __post_init__(self) -> None:
        self.counts = np.array([self.toy.size])
        self.observed = {}

    def nodes(self, uniforms: np.ndarray) -> np.ndarray:
        return ndtri(uniforms)

    def events(self, draw: Draw, nodes: np.ndarray) -> Events:
        return {
            "x": float(draw["mu"]) + float(draw["sigma"]) * nodes[0],
            "y": float(draw["mu_y"]) + float(draw["sigma_y"]) * nodes[1],
        }

    def log_density(self, draw: Draw, events: Events) -> np.ndarray:
        x = (events["x"] - float(draw["mu"])) / float(draw["sigma"])
        y = (events["y"] - float(draw["mu_y"])) / float(draw["sigma_y"])
        return -0.5 * (x**2 + y**2)

    def widened(self, draw: Draw) -> Draw:
        return {**draw, "sigma": WIDENING * draw["sigma"], "sigma_y": 1.2 * draw["sigma_y"]}

    def assumed(self, draw: Draw, events: Events) -> np.ndarray:
        return passes(self.toy, "plane", events)

    def reach(self, draw: Draw) -> np.ndarray:
        """Eq. 23 is Phi of this."""
        excess = draw["mu"] + self.toy.beta * self.mu_y_approx - self.toy.alpha_plane
        return np.atleast_1d(excess / draw["sigma"])

    def approximate(self, draw: Draw) -> tuple[np.ndarray, np.ndarray]:
        return ndtr(self.reach(draw)), np.ones(1)

    def control(self, draw: Draw, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        reach = self.reach(draw)
        return nodes[0] > -float(reach[0]), ndtr(reach)


def realisation(
    load_model: Loader, toy: Toy, options: ToyFits, sampler: Sampler, seed: int
) -> dict[str, Posterior]:
    """The fits of `FITS`, and then the approximate one reweighted by each route."""

    def sample(name: str, guess: float) -> Posterior:
        example, correction = FITS[name]
        posed = problem(toy, example, observe(toy, example, seed), correction, guess)
        return fit(load_model, posed, sampler, seeds.derive(seed, name, guess), say=lambda _: None)

    found = {name: sample(name, options.mu_y_approx) for name in FITS}
    for route in ROUTES:
        monte_carlo = options.model_dump(include={"points", "control_variate"})
        how = Reweighting.parse({"route": route, **monte_carlo}, "options")
        population = Plane(toy, options.mu_y_approx)
        first = current = found["plane_approximate"]
        rng = np.random.default_rng(seeds.derive(seed, route))
        for refits in range(options.tune + 1):
            parts = selection.strata({route: population}, how, current.means(), seed)
            table = weights.log_weights(parts, current.pooled())
            tuning = {"refits": refits, "mu_y_approx": population.mu_y_approx}
            current = replace(current, run={**current.run, "metrics": tuning})
            result = weights.correct(first, current, weights.WeightChecks.of(table), rng)
            if refits == options.tune or result.verdict().converged:
                break
            population = Plane(toy, tuned_guess(population, current, table[:, 0]))
            current = sample("plane_approximate", population.mu_y_approx)
        found[f"plane_{route}"] = result
    return found


def tuned_guess(population: Plane, posterior: Posterior, log_weights: np.ndarray) -> float:
    """The mu_y_approx that minimises the spread of these draws' log weights (Sec. 4.3)."""
    draws, toy = posterior.pooled(), population.toy

    def approximate(guess: float) -> np.ndarray:
        return toy.size * log_ndtr(Plane(toy, guess).reach(draws))

    exact = approximate(population.mu_y_approx) - log_weights
    near = draws["mu_y"].mean() + REACH * toy.sigma_y * np.array([-1, 1])
    best = minimize_scalar(lambda guess: np.std(approximate(guess) - exact), bounds=tuple(near))
    return float(best.x)


def describe(
    settings: Toy, number: int, fits: Mapping[str, Posterior]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each fit of one realisation, and a share of each one's draws."""
    rows, stacked = [], []
    for name, posterior in fits.items():
        row = coverage.describe(posterior, PARAMETERS, settings.model_dump())
        row["mu_mc_err"] = row["mu_err"] / np.sqrt(diagnostics.mixing(posterior.draws["mu"])[1])
        metrics = posterior.run["metrics"]
        rows.append({"name": name, "realisation": number, **row})
        rows[-1] |= {key: metrics[key] for key in _OF_WEIGHTS if key in metrics}
        draws = pd.DataFrame(posterior.pooled())
        stacked.append(draws.iloc[:: max(1, len(draws) // STACKED)].assign(name=name))
    return pd.DataFrame(rows), pd.concat(stacked)


def _seed(repeats: Repeats, number: int) -> int:
    return seeds.derive(repeats.seed("toys"), number)


def _fits(load_model: Loader, repeats: Repeats, number: int) -> dict[str, Posterior]:
    settings = Toy(**repeats.simulation), ToyFits(**repeats.options), Sampler(**repeats.sampler)
    return realisation(load_model, *settings, _seed(repeats, number))


def member(load_model: Loader, repeats: Repeats, number: int) -> Mapping[str, list[Row]]:
    toy = Toy(**repeats.simulation)
    fits, stacked = describe(toy, number, _fits(load_model, repeats, number))
    return {"fits": fits.to_dict("records"), "stacked": stacked.to_dict("records")}


def first(load_model: Loader, repeats: Repeats) -> tuple[Posterior, pd.DataFrame]:
    """The reweighted fit of the third example, which stands as the analysis's own; its events."""
    events = observe(Toy(**repeats.simulation), "plane", _seed(repeats, 0))
    posterior = _fits(load_model, repeats, 0)["plane_direct"]
    return posterior, pd.DataFrame(events).rename_axis("name").reset_index()
