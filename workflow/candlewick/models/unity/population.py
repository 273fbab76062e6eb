"""UNITY's supernovae: the one generator of its simulator, calibration, checks and reweighting.

Nothing is approximated: colour is skewed and the slopes are broken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from candlewick.cosmology.distance_bins import Distances
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.problem import Problem
from candlewick.models.unity.method import Unity
from candlewick.survey.depths import Depths
from candlewick.survey.population import (
    MEASURED,
    Draw,
    Events,
    Remembered,
    SelectedSample,
    column,
    matrices,
    rows_by_sample,
)

SCALES = np.array([1, 1 / 0.13, -1 / 3])  # Eq. 6


def step(draw: Draw, z: np.ndarray) -> np.ndarray:
    """By how much a massive host's supernova is brighter (Eq. 5)."""
    return salt2.host_step(z, draw.get("delta_0", 0.0), draw.get("delta_ratio", 1.0))


@dataclass(frozen=True)
class Supernovae:
    """Normal Ia before selection. Each array has a value for each supernova, or one for all.

    The true colour is c_edge + c_core * a normal number + c_tail * a positive one.
    """

    slopes: Draw
    centres: Sequence[Any]  # added to the x1 and colour terms, the true x1 and the true colour
    x1_mean: Any
    x1_sd: Any
    c_edge: Any
    c_core: Any
    c_tail: Any
    noise: np.ndarray  # measured plus unexplained covariance, as six columns

    def brightness(self, x1: np.ndarray, c: np.ndarray) -> np.ndarray:
        """The x1 and colour terms of Eq. A3, for true values. It keeps their precision."""
        names = ("alpha", "beta", "d_alpha", "d_beta", "c_break")
        alpha, beta, d_alpha, d_beta, c_break = (float(self.slopes.get(k, 0.0)) for k in names)
        return beta * c + d_beta / 2 * np.abs(c - c_break) - alpha * x1 - d_alpha / 2 * np.abs(x1)

    def events(
        self, of_x1: np.ndarray, of_core: np.ndarray, of_tail: np.ndarray, errors: Any
    ) -> dict[str, np.ndarray]:
        """As they would be measured, from random numbers by supernova and event."""
        cast = partial(column, dtype=of_x1.dtype)
        x1 = cast(self.x1_mean) + cast(self.x1_sd) * of_x1
        c = cast(self.c_edge) + cast(self.c_tail) * of_tail + cast(self.c_core) * of_core
        root, events = np.linalg.cholesky(matrices(self.noise)), {"true_x1": x1, "true_c": c}
        for i, (name, true) in enumerate(
            zip(MEASURED, (self.brightness(x1, c), x1, c), strict=True)
        ):
            noise = (cast(root[..., i, j]) * errors[j] for j in range(i + 1))
            events[name] = sum(noise, cast(self.centres[i]) + true)
        return events

    @property
    def c_scale(self) -> np.ndarray:
        """With a half-normal tail, colours are a Gaussian of this width times a normal CDF."""
        return np.asarray(np.hypot(self.c_core, self.c_tail))

    def log_skew(self, c: np.ndarray) -> np.ndarray:
        """The log of that CDF, at true colours by supernova and event."""
        sharpness = column(self.c_tail / self.c_core / self.c_scale, c.dtype)
        return np.asarray(log_ndtr(sharpness * (c - column(self.c_edge, c.dtype))))


class Laws:
    """What the draws of a fit say of some rows of its catalogue."""

    def __init__(self, catalogue: Catalogue, problem: Problem, rows: Any) -> None:
        table, data = catalogue.table, problem.data
        self.distances = Distances.of(table["z"], table["z_hel"], int(data["n_bins"]), rows)
        self._z, self._high_mass = table["z"][rows], table["p_high_mass"][rows]
        self._sample, self._derivatives = catalogue.sample_of[rows], catalogue.derivatives[:, rows]
        self._below, self._weight = data["node_below"][rows] - 1, data["node_weight"][rows]
        self._covariance = data["covariance"].T[rows]

    def zero_point(self, draw: Draw) -> np.ndarray:
        """The magnitude before the x1 and colour terms."""
        return draw["M_B"] + self.distances.moduli(draw) - step(draw, self._z) * self._high_mass

    def at(self, draw: Draw) -> Supernovae:
        centres = self._derivatives @ draw.get("systematic", np.zeros(self._derivatives.shape[2]))
        centres[0] += self.zero_point(draw)
        wide, noise = draw.get("widening", 1.0), self._covariance
        if "sigma_sample" in draw:
            noise = noise + np.outer(draw["sigma_sample"][self._sample] ** 2, _dispersion(draw))
        # A strongly skewed colour ends abruptly, so a pool is made less so.
        delta = self._spline(draw["c_skew"]) / wide if "c_skew" in draw else 0.0
        scale = wide * draw["c_sd"][self._sample] / np.sqrt(1 - 2 / np.pi * delta**2)
        return Supernovae(
            slopes=draw,
            centres=centres,
            x1_mean=self._spline(draw["x1_mean"]),
            x1_sd=wide * draw["x1_sd"][self._sample],
            c_edge=self._spline(draw["c_mean"]) - np.sqrt(2 / np.pi) * delta * scale,
            c_core=np.sqrt(1 - delta**2) * scale,
            c_tail=delta * scale,
            noise=wide**2 * noise,
        )

    def _spline(self, nodes: np.ndarray) -> np.ndarray:
        above = np.minimum(self._below + 1, len(nodes) - 1)
        return np.asarray((1 - self._weight) * nodes[self._below] + self._weight * nodes[above])


def _dispersion(draw: Draw) -> np.ndarray:
    """Eq. 6 for unit sigma, as mm, xx, cc, mx, mc, xc."""
    scale = np.sqrt(draw.get("variance_fraction", [1, 0, 0])) * SCALES
    return np.hstack([scale**2, draw.get("rho", 0.0) * scale[[0, 0, 1]] * scale[[1, 2, 2]]])


def populations(
    table: Table, options: Unity, problem: Problem, most: int | None = None
) -> dict[str, "SamplePopulation"]:
    """Sample name -> its population. With `most`, each is thinned to about that many."""
    catalogue = Catalogue.of(table, options)
    samples = rows_by_sample(catalogue, most)
    return {name: SamplePopulation(catalogue, problem, rows) for name, rows in samples}


class SamplePopulation(SelectedSample):
    dimensions = 6

    def __init__(self, catalogue: Catalogue, problem: Problem, rows: np.ndarray) -> None:
        epsilon = float(problem.data["epsilon"])
        super().__init__(catalogue.table, Depths.in_problem(problem), rows, epsilon)
        self._laws = Laws(catalogue, problem, rows)
        self.at = Remembered(self._laws.at)

    def zero_point(self, draw: Draw) -> np.ndarray:
        return self._laws.zero_point(draw)

    def nodes(self, uniforms: np.ndarray) -> np.ndarray:
        """Normal numbers, and last a half-normal one that rises with the first."""
        half = -ndtri((1 - uniforms[:1]) / 2)
        return np.concatenate([ndtri(uniforms), half])

    def events(self, draw: Draw, nodes: np.ndarray) -> Events:
        _, of_core, of_x1, *errors, half = nodes
        return self.at(draw).events(of_x1, of_core, half, errors) | self.known

    def candidates(self, draw: Draw, size: int, rng: np.random.Generator) -> Events:
        normals = rng.standard_normal((self.dimensions, len(self.rows), size), np.float32)
        return self.events(draw, np.concatenate([normals, np.abs(normals[:1])]))

    def log_density(self, draw: Draw, events: Events) -> np.ndarray:
        """Events with no `true_x1`, as in a DUMP, are true values with their scatter in mb."""
        made = self.at(draw)
        x1, c = events.get("true_x1", events["x1"]), events.get("true_c", events["c"])
        centres = column(made.centres)
        misses = [events["mb"] - centres[0] - made.brightness(x1, c)]
        squares = ((x1 - column(made.x1_mean)) / column(made.x1_sd)) ** 2
        squares = squares + ((c - column(made.c_edge)) / column(made.c_scale)) ** 2
        if "true_x1" in events:
            misses += [events["x1"] - centres[1] - x1, events["c"] - centres[2] - c]
            whiten = column(np.linalg.inv(np.linalg.cholesky(matrices(made.noise))))
            for i in range(3):
                squares += sum(whiten[:, i, j] * misses[j] for j in range(i + 1)) ** 2
        else:
            scatter = salt2.distance_variance(made.noise, draw["alpha"], draw["beta"])
            squares += misses[0] ** 2 / column(scatter)
        return np.asarray(made.log_skew(c) - squares / 2)

    def approximate(self, draw: Draw) -> tuple[np.ndarray, np.ndarray]:
        """`draw` must hold what `unity.stan` generates."""
        if not self.is_selected:
            return np.ones(len(self.rows)), self.p_normal(draw)
        return self.epsilon + 1e-100 + draw["p_detect"][self.rows], self.p_normal(draw)

    def control(self, draw: Draw, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Eq. B2 for a Gaussian magnitude that follows the true one and averages to Eq. B10."""
        if not self.is_selected:
            return np.ones_like(nodes[0]), np.ones(len(self.rows))
        made, depths = self.at(draw), self.depths
        reach = ndtri(np.clip(draw["p_detect"][self.rows], 1e-30, 1 - 1e-15))
        slopes = np.array([
            (draw["beta"] + depths.b) * made.c_tail * np.sqrt(1 - 2 / np.pi),
            (draw["beta"] + depths.b) * made.c_core,
            (depths.a - draw["alpha"]) * made.x1_sd,
            np.sqrt(made.noise[:, 0]),
        ]) / depths.width  # fmt: skip
        margin = column(reach * np.sqrt(np.sum(slopes**2, axis=0) + 1))
        for slope, numbers in zip(column(slopes), nodes, strict=False):
            margin = margin - slope * numbers
        return ndtr(margin), ndtr(reach)
