"""One sample's supernovae as a posterior draw would make them, before selection.

Each real supernova stands for those that could have been seen at its redshift, in its host and
with its errors. Nothing is approximated: colour is skewed and the slopes are broken.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from candlewick.cosmology.distance_bins import Distances
from candlewick.data import host_step, salt2
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.problem import Problem
from candlewick.models.unity.options import Unity
from candlewick.models.unity.prepare import Splines

SCALES = np.array([1, 1 / 0.13, -1 / 3])  # Eq. 6


def brightness(draw: Mapping[str, Any], x1: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The x1 and colour terms of Eq. A3, for true values. It keeps their precision."""
    alpha, beta, d_alpha, d_beta, c_break = (
        float(draw.get(name, 0.0)) for name in ("alpha", "beta", "d_alpha", "d_beta", "c_break")
    )
    return beta * c + d_beta / 2 * np.abs(c - c_break) - alpha * x1 - d_alpha / 2 * np.abs(x1)


def skew_normal(mean: np.ndarray, sd: Any, delta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and width of the Gaussian that a normal CDF multiplies."""
    scale = sd / np.sqrt(1 - 2 / np.pi * delta**2)
    return mean - np.sqrt(2 / np.pi) * delta * scale, scale


def dispersion_shape(draw: Mapping[str, Any]) -> np.ndarray:
    """Eq. 6 for unit sigma, as mm, xx, cc, mx, mc, xc."""
    scale = np.sqrt(draw.get("variance_fraction", [1, 0, 0])) * SCALES
    return np.hstack([scale**2, draw.get("rho", 0.0) * scale[[0, 0, 1]] * scale[[1, 2, 2]]])


def matrices(six: np.ndarray) -> np.ndarray:
    return six[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


Draw = Mapping[str, Any]
Events = Mapping[str, np.ndarray]

WIDENING = 1.2  # of every scatter, in a pool
MEASURED = ("mb", "x1", "c")


def populations(
    table: Table, options: Unity, problem: Problem, most: int | None = None
) -> dict[str, "SamplePopulation"]:
    """Sample name -> its population. With `most`, each is thinned to about that many."""
    catalogue = Catalogue.of(table, options)
    splines = Splines.of(catalogue, options.population_drift)
    found = {}
    for index, name in enumerate(catalogue.samples):
        rows = np.flatnonzero(catalogue.sample_of == index)
        rows = rows[:: -(-len(rows) // most)] if most else rows
        found[name] = SamplePopulation(catalogue, splines.of_rows(rows), problem.data, index, rows)
    return found


def _column(values: Any) -> np.ndarray:
    # Single precision halves the time, and errs far less than the Monte Carlo does.
    return np.asarray(values, dtype=np.float32)[..., None]


class SamplePopulation:
    dimensions = 6

    def __init__(
        self, catalogue: Catalogue, splines: Splines, data: Draw, index: int, rows: np.ndarray
    ) -> None:
        table = catalogue.table
        self.rows, self.counts, self.epsilon = rows, np.ones(len(rows)), float(data["epsilon"])
        self.is_selected = bool(data["selected"][rows[0]])
        self.fitted_limit = int(data["limit_of"][rows[0]]) - 1
        self.is_fitted = self.fitted_limit < data["n_limits"]
        self._index, self._splines, self._data = index, splines, data
        self._distances = Distances.of(table["z"], table["z_hel"], int(data["n_bins"]), rows)
        self._z, self._high_mass = table["z"][rows], table["p_high_mass"][rows]
        self._covariance = data["covariance"].T[rows]
        self._derivatives = catalogue.derivatives[:, rows]
        self._cut = {k: _column(data[k][rows]) for k in ("cut_x1", "cut_c", "limit_width")}
        self.limit = _column(data["mag_limit"][rows])
        self._fixed = {"z": _column(self._z), "mag_limit": _column(table["mag_limit"][rows])}
        self.observed: Events = {k: _column(table[k][rows]) for k in MEASURED} | self._fixed

    def zero_point(self, draw: Draw) -> np.ndarray:
        """The magnitude before the x1 and colour terms."""
        step = host_step.step(self._z, draw.get("delta_0", 0.0), draw.get("delta_ratio", 1.0))
        return draw["M_B"] + self._distances.moduli(draw) - step * self._high_mass

    def centres(self, draw: Draw) -> np.ndarray:
        """What is added to the x1 and colour terms, the true x1 and the true colour."""
        shifts = self._derivatives @ draw.get("systematic", np.zeros(self._derivatives.shape[2]))
        shifts[0] += self.zero_point(draw)
        return _column(shifts)

    def _noise(self, draw: Draw) -> np.ndarray:
        """Measured plus unexplained covariance, as six columns."""
        sigma = draw["sigma_sample"][self._index] if "sigma_sample" in draw else 0.0
        total = self._covariance + sigma**2 * dispersion_shape(draw)
        return draw.get("widening", 1.0) ** 2 * total

    def _laws(self, draw: Draw) -> tuple[np.ndarray, ...]:
        """Mean and sd of x1; edge, scale and delta of colour."""
        at, wide = self._splines.at_supernovae, draw.get("widening", 1.0)
        delta = at(draw["c_skew"]) if "c_skew" in draw else np.zeros(len(self.rows))
        # A strongly skewed colour ends abruptly, so a pool is made less so.
        delta = delta / wide
        edge, scale = skew_normal(at(draw["c_mean"]), wide * draw["c_sd"][self._index], delta)
        x1 = at(draw["x1_mean"]), wide * draw["x1_sd"][self._index]
        return tuple(map(_column, (*x1, edge, scale, delta)))

    def nodes(self, uniforms: np.ndarray) -> np.ndarray:
        """Normal numbers, and last a half-normal one that rises with the first."""
        half = -ndtri((1 - uniforms[:1]) / 2)
        return np.concatenate([ndtri(uniforms), half])

    def events(self, draw: Draw, nodes: np.ndarray) -> Events:
        _, of_colour, of_x1, *errors, half = nodes
        x1_mean, x1_sd, edge, scale, delta = self._laws(draw)
        x1 = x1_mean + x1_sd * of_x1
        c = edge + scale * delta * half + scale * np.sqrt(1 - delta**2) * of_colour
        root = _column(np.linalg.cholesky(matrices(self._noise(draw))).transpose(1, 2, 0))
        events = {"true_x1": x1, "true_c": c, **self._fixed}
        parts = zip(MEASURED, self.centres(draw), (brightness(draw, x1, c), x1, c), strict=True)
        for i, (name, centre, true) in enumerate(parts):
            events[name] = sum((root[i, j] * errors[j] for j in range(i + 1)), centre + true)
        return events

    def candidates(self, draw: Draw, size: int, rng: np.random.Generator) -> Events:
        normals = rng.standard_normal((self.dimensions, len(self.rows), size), np.float32)
        return self.events(draw, np.concatenate([normals, np.abs(normals[:1])]))

    def log_density(self, draw: Draw, events: Events) -> np.ndarray:
        """Events with no `true_x1`, as in a DUMP, are true values with their scatter in mb."""
        x1, c = events.get("true_x1", events["x1"]), events.get("true_c", events["c"])
        x1_mean, x1_sd, edge, scale, delta = self._laws(draw)
        centres, colour = self.centres(draw), (c - edge) / scale
        misses = [events["mb"] - centres[0] - brightness(draw, x1, c)]
        squares = ((x1 - x1_mean) / x1_sd) ** 2 + colour**2
        if "true_x1" in events:
            misses += [events["x1"] - centres[1] - x1, events["c"] - centres[2] - c]
            whiten = np.linalg.inv(np.linalg.cholesky(matrices(self._noise(draw))))
            whiten = _column(whiten.transpose(1, 2, 0))
            for i in range(3):
                squares += sum(whiten[i, j] * misses[j] for j in range(i + 1)) ** 2
        else:
            scatter = salt2.distance_variance(self._noise(draw), draw["alpha"], draw["beta"])
            squares = squares + misses[0] ** 2 / _column(scatter)
        return log_ndtr(delta / np.sqrt(1 - delta**2) * colour) - squares / 2

    def widened(self, draw: Draw) -> Draw:
        return {**draw, "widening": WIDENING}

    def assumed(self, draw: Draw, events: Events) -> np.ndarray:
        """Eq. B2."""
        if not self.is_selected:
            return np.ones_like(events["mb"])
        limit, cut = self.limit, self._cut
        if self.is_fitted:
            moved = draw["mag_limit"] - self._data["limit_prior_mean"]
            limit = limit + float(moved[self.fitted_limit])
        margin = limit - events["mb"]
        if self._data["has_cut_plane"]:
            margin -= cut["cut_x1"] * events["x1"] + cut["cut_c"] * events["c"]
        return ndtr(margin / cut["limit_width"])

    def approximate(self, draw: Draw) -> tuple[np.ndarray, np.ndarray]:
        """`draw` must hold what `unity.stan` generates."""
        other = draw["p_outlier"] + draw.get("p_contaminant", 0.0)
        normal = np.clip(1 - other[self.rows], 0, 1)
        if not self.is_selected:
            return np.ones(len(self.rows)), normal
        return self.epsilon + 1e-100 + draw["p_detect"][self.rows], normal

    def control(self, draw: Draw, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Eq. B2 for a Gaussian magnitude that follows the true one and averages to Eq. B10."""
        if not self.is_selected:
            return np.ones_like(nodes[0]), np.ones(len(self.rows))
        reach = ndtri(np.clip(draw["p_detect"][self.rows], 1e-30, 1 - 1e-15))
        width = self._cut["limit_width"]
        _, x1_sd, _, scale, delta = self._laws(draw)
        per_colour = (float(draw["beta"]) + self._cut["cut_c"]) * scale
        slopes = [
            per_colour * delta * float(np.sqrt(1 - 2 / np.pi)),
            per_colour * np.sqrt(1 - delta**2),
            (self._cut["cut_x1"] - float(draw["alpha"])) * x1_sd,
            _column(np.sqrt(self._noise(draw)[:, 0])),
        ]
        margin = _column(reach) * np.sqrt(sum(slope**2 for slope in slopes) + width**2) / width
        for slope, numbers in zip(slopes, nodes, strict=False):
            margin = margin - slope / width * numbers
        return ndtr(margin), ndtr(reach)
