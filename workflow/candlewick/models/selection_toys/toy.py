"""The toy models of Sec. 3: their events, their Stan problems and the third one's population."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from candlewick.inference.problem import Problem, Start
from candlewick.survey.options import Toy
from candlewick.survey.population import Draw, Events

Example = Literal["complete", "threshold", "plane"]
Correction = Literal["none", "approximate", "exact"]

REACH = 10  # the uniform priors end this many sample deviations from the sample's values
WIDENING = 2.0  # of a pool: with few objects, the posterior reaches far


def passes(toy: Toy, example: Example, events: Events) -> np.ndarray:
    if example == "plane":
        return events["x"] + toy.beta * events["y"] > toy.alpha_plane
    return events["x"] > (toy.alpha if example == "threshold" else -np.inf)


def observe(toy: Toy, example: Example, rng: np.random.Generator) -> Events:
    rows = np.zeros((0, 2))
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
class Plane:
    """The third example, fitted under Eq. 23."""

    toy: Toy
    mu_y_approx: float
    dimensions = 2
    epsilon = 0.0

    def __post_init__(self) -> None:
        self.counts = np.array([self.toy.size])
        self.observed: Events = {}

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
