"""Dusty supernovae: the one generator of the simulator, calibration, checks and reweighting."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from candlewick.cosmology.distance_bins import Distances, nodes
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.problem import Problem
from candlewick.models.common import classifier
from candlewick.models.unity_dust.design import TAIL_CENTRE, TAIL_WEIGHT, TAIL_WIDTH, Design
from candlewick.models.unity_dust.method import UnityDust
from candlewick.survey.cuts import UNCUT, Windows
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

DISPERSION_UNITS = np.array([1, 0.14**-2, 3.0**-2])
# Of the quadrature over dust: as a rule, and for a control variate.
DUST_NODES, EXACT_NODES = 12, 40
LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_laguerre = cache(np.polynomial.laguerre.laggauss)


@dataclass(frozen=True)
class Supernovae:
    """Normal Ia before selection: (mB, x1, c) = mean + Gaussian + dust * a unit exponential.

    The axes are stretch component, supernova and measurement. Systematic shifts are left out.
    """

    share: np.ndarray  # with `mode_shares: catalogue`, among the supernovae kept
    mean: np.ndarray
    scatter: np.ndarray  # covariance of the population, with the unexplained dispersion
    covariance: np.ndarray  # that, with the measurement's
    dust: np.ndarray  # the same for every component, so it lacks that axis
    mu: np.ndarray  # each supernova's distance modulus, which `mean` holds
    # mB - line[0] - line[1] x1 - line[2] c is the residual of outliers and contaminants.
    line: np.ndarray

    @classmethod
    def of(cls, design: Design, mu: np.ndarray, draw: Draw) -> "Supernovae":
        """At the distance moduli `mu`, with the parameters of a draw or of a simulation."""
        weights, fading = design.node_weights, 1 - draw.get("delta_ratio", 1)
        massive, beta_B = design.p_high_mass * (1 - fading * design.faded), float(draw["beta_B"])
        beta_R = draw["beta_R_low"] + (draw["beta_R_high"] - draw["beta_R_low"]) * massive
        coefficients = np.array([draw.get(name, 0.0) for name in design.terms])
        terms = design.term_columns @ np.append(coefficients, fading * coefficients)
        m_zero = mu + draw["M_B"] + terms
        offset = weights @ draw.get("colour_offset", np.zeros(weights.shape[1]))
        m_zero += (beta_B + draw["offset_dustiness"] * (beta_R - beta_B)) * offset

        share, alpha, step, extra, x1_mean, x1_var, c_mean, c_var = _components(weights, draw)
        c_mean = c_mean + draw.get("colour_drift", 0.0) * design.z
        mean = [m_zero + step - alpha * x1_mean + beta_B * c_mean, x1_mean, c_mean + offset]
        unexplained = np.asarray(draw["sigma_sample"])[design.sample_of] ** 2 + extra
        shape = np.asarray(draw.get("variance_fraction", [1, 0, 0])) * DISPERSION_UNITS
        scatter = unexplained[..., None, None] * np.diag(shape)
        scatter[..., 0, 0] += alpha**2 * x1_var + beta_B**2 * c_var
        scatter[..., 1, 1] += x1_var
        scatter[..., 2, 2] += c_var
        scatter[..., 0, 1] = scatter[..., 1, 0] = -alpha * x1_var
        scatter[..., 0, 2] = scatter[..., 2, 0] = beta_B * c_var

        tau, c_typical = weights @ draw["tau"], np.mean(draw["c_mean"])
        level = m_zero + beta_B * c_typical - beta_R * (offset + c_typical)
        return cls(
            share=share,
            mean=np.stack(mean, axis=-1),
            scatter=scatter,
            covariance=scatter + matrices(design.covariance),
            dust=np.column_stack([beta_R * tau, np.zeros(len(tau)), tau]),
            mu=mu,
            line=np.stack([level, np.full(len(tau), -draw["alpha"]), beta_R]),
        )

    def component(self, rows: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """The one that each number picks, by row and event."""
        return np.asarray((uniforms > self.share[:-1, rows, None].cumsum(axis=0)).sum(axis=0))

    def events(
        self,
        rows: np.ndarray,
        component: np.ndarray,
        u: np.ndarray,
        normals: Any,
        order: Sequence[int] = (0, 1, 2),
    ) -> dict[str, np.ndarray]:
        """From an exponential number and three normal ones, by row and event.

        Each of `normals` sets a measurement, in this `order`, given those before it.
        """
        chosen, dust = (component, np.arange(len(rows))[:, None]), column(self.dust[rows], u.dtype)
        mean = self.mean[:, rows].astype(u.dtype)
        root = np.linalg.cholesky(self.covariance[:, rows][..., np.reshape(order, (3, 1)), order])
        root, events = root.astype(u.dtype), {"reddening": dust[:, 2] * u}
        for i, k in enumerate(order):
            gaussian = (root[..., i, j][chosen] * normals[j] for j in range(i + 1))
            events[MEASURED[k]] = sum(gaussian, mean[..., k][chosen] + dust[:, k] * u)
        return events


def _components(weights: np.ndarray, draw: Draw) -> tuple[np.ndarray, ...]:
    """By component and supernova: the share, alpha, the step in mB, the extra unexplained
    variance, and the means and variances of x1 and of intrinsic colour."""
    x1_mean, x1_sd, c_mean, c_sd = (
        np.asarray(draw[name]) for name in ("x1_mean", "x1_sd", "c_mean", "c_sd")
    )
    if "f_slow" in draw:
        slow = weights @ draw["f_slow"]
        by_mode = np.array([
            [draw["alpha_fast"], draw["alpha"]], [draw["delta_fast"], 0],
            [draw["sigma_fast"] ** 2, 0], x1_mean, x1_sd**2, c_mean, c_sd**2,
        ], dtype=float)  # fmt: skip
        return tuple(np.broadcast_arrays(np.stack([1 - slow, slow]), *by_mode[..., None]))
    tail = weights @ draw["x1_tail"]
    x1_centre = weights @ x1_mean + np.outer(TAIL_CENTRE, tail)
    x1_var = (weights @ x1_sd) ** 2 + np.outer(TAIL_WIDTH, tail) ** 2
    parts = [TAIL_WEIGHT[:, None], draw["alpha"], 0.0, 0.0, x1_centre, x1_var]
    return tuple(np.broadcast_arrays(*parts, weights @ c_mean, (weights @ c_sd) ** 2))


class Reddened:
    """The density at `miss` of a Gaussian plus `dust` times u, a unit exponential."""

    def __init__(self, miss: np.ndarray, covariance: np.ndarray, dust: np.ndarray) -> None:
        precision = np.linalg.inv(covariance)
        pull, dust_pull = (np.einsum("...ij,...j->...i", precision, one) for one in (miss, dust))
        self._in_mb = pull[..., 0], dust_pull[..., 0], precision[..., 0, 0]
        self._sharpness = np.sqrt(np.sum(dust * dust_pull, axis=-1))
        self._overlap = np.sum(miss * dust_pull, axis=-1)
        scale = np.log(self._sharpness * np.sqrt(np.linalg.det(covariance))) + 3 * LOG_ROOT_TWO_PI
        self._level = -np.sum(miss * pull, axis=-1) / 2 - scale

    def at(self, moves: Any = 0.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With the model's mB raised by `moves`: the log density, its slope, and the mean of u."""
        pull, dust_pull, precision = self._in_mb
        reach = (self._overlap - moves * dust_pull - 1) / self._sharpness
        tilt = log_ndtr(reach) + reach**2 / 2 + LOG_ROOT_TWO_PI
        u = (reach + np.exp(-tilt)) / self._sharpness
        density = self._level + tilt + moves * (pull - moves * precision / 2)
        return density, pull - moves * precision - u * dust_pull, u


@dataclass(frozen=True)
class Laws:
    """What the draws of a fit say of its catalogue."""

    catalogue: Catalogue
    options: UnityDust
    design: Design
    depths: Depths
    windows: Windows
    distances: Distances

    @classmethod
    def of(cls, table: Table, options: UnityDust) -> "Laws":
        options = classifier.settled(table, options)
        catalogue = Catalogue.of(table, options)
        return cls(
            catalogue,
            options,
            Design.of(catalogue, options),
            Depths.of(catalogue, options),
            Windows.of(table) if options.normalise_cuts else Windows(),
            Distances(table["z"], table.grid(), nodes(table["z"], options.distance_bins)),
        )

    @cached_property
    def residual_errors(self) -> np.ndarray:
        """The measured variances of a residual with typical slopes, of x1 and of c."""
        six = self.catalogue.covariance
        residual = salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
        return np.array([residual, *six.T[1:3]])

    def at(self, draw: Draw) -> Supernovae:
        fixed = {"offset_dustiness": self.options.fixed_dustiness}
        return Supernovae.of(self.design, self.distances.moduli(draw), {**fixed, **draw})

    def efficiency(
        self, made: Supernovae, draw: Draw, moves: Any = 0.0, size: int = DUST_NODES
    ) -> np.ndarray:
        """The chance of detection inside the cuts in x1 and c, by component and supernova.

        It is a quadrature over the reddening. At each node, a cut leaves a Gaussian with the
        moments of what passes.
        """
        windows, k1, (limit, width) = self.windows, self.depths.b, self.depths.at(draw)
        u, chance = (values[:, None, None] for values in _laguerre(size))
        (mm, mx, mc), (_, xx, xc), (_, _, cc) = np.moveaxis(made.covariance, (2, 3), (0, 1))
        m, x1, c = np.moveaxis(made.mean, 2, 0)
        # From here on, m is the magnitude that is selected on, blurred by the limit's width.
        mm, mx, mc = mm + k1 * (2 * mc + k1 * cc) + width**2, mx + k1 * xc, mc + k1 * cc
        m = m + k1 * c
        if windows.x1 != UNCUT:
            inside, shift, narrowing = _window(windows.x1, x1, xx)
            chance, m, c = chance * inside, m + mx * shift, c + xc * shift
            mm, mc, cc = mm - mx**2 * narrowing, mc - mx * xc * narrowing, cc - xc**2 * narrowing
        m, c = m + u * (made.dust[:, 0] + k1 * made.dust[:, 2]), c + u * made.dust[:, 2]
        if windows.c != UNCUT:
            inside, shift, narrowing = _window(windows.c, c, cc)
            chance, m, mm = chance * inside, m + mc * shift, mm - mc**2 * narrowing
        margin = limit - m - np.asarray(moves)[..., None]
        return np.sum(chance * ndtr(margin / np.sqrt(mm)), axis=-3)


def _window(ends: Sequence[float], mean: Any, variance: Any) -> tuple[np.ndarray, ...]:
    """A Gaussian's share between two ends, and how the cut changes another variable: its mean by
    their covariance times the second value, and its variance by that squared times the third."""
    sd = np.sqrt(variance)
    low, high = (ends[0] - mean) / sd, (ends[1] - mean) / sd
    inside = ndtr(high) - ndtr(low) + 1e-12
    at_low, at_high = (np.exp(-(end**2) / 2 - LOG_ROOT_TWO_PI) / inside for end in (low, high))
    narrowing = np.clip((at_low - at_high) ** 2 + high * at_high - low * at_low, 0, 1)
    return inside, (at_low - at_high) / sd, narrowing / variance


def populations(
    table: Table, options: UnityDust, weighed: Problem | None = None, most: int | None = None
) -> dict[str, "SamplePopulation"]:
    """Sample name -> its population. With `most`, each is thinned to about that many.

    `weighed` is a problem whose draws are to be reweighted. Its limits count, and a supernova then
    has a group for each mode that is normalised by its own efficiency.
    """
    laws, by_mode = Laws.of(table, options), bool(weighed) and options.normalises_each_mode
    laws = replace(laws, depths=Depths.in_problem(weighed)) if weighed else laws
    state = Remembered(partial(_State, laws))
    samples = rows_by_sample(laws.catalogue, most)
    return {name: SamplePopulation(laws, state, rows, by_mode) for name, rows in samples}


@dataclass(frozen=True)
class _State:
    """The whole catalogue under one draw, which its samples share."""

    laws: Laws
    draw: Draw

    @cached_property
    def made(self) -> Supernovae:
        made, wide = self.laws.at(self.draw), self.draw.get("widening", 1.0)
        spreads = {key: wide**2 * getattr(made, key) for key in ("scatter", "covariance")}
        return replace(made, dust=wide * made.dust, **spreads)

    @cached_property
    def shifts(self) -> np.ndarray:
        """Of the systematics, by supernova and measurement."""
        derivatives = self.laws.catalogue.derivatives
        return (derivatives @ self.draw.get("systematic", np.zeros(derivatives.shape[2]))).T

    @cached_property
    def shifted(self) -> Supernovae:
        return replace(self.made, mean=self.made.mean + self.shifts)

    @cached_property
    def kept(self) -> np.ndarray:
        return self.laws.efficiency(self.made, self.draw, size=EXACT_NODES)


class SamplePopulation(SelectedSample):
    dimensions = 5

    def __init__(
        self, laws: Laws, state: Callable[[Draw], _State], rows: np.ndarray, by_mode: bool
    ) -> None:
        super().__init__(laws.catalogue.table, laws.depths, rows, laws.options.epsilon, 1 + by_mode)
        self.windows, self._options, self._state = laws.windows, laws.options, state
        self._mode = np.repeat(np.arange(2), len(rows))[:, None] if by_mode else None

    def zero_point(self, draw: Draw) -> np.ndarray:
        return np.asarray(draw["M_B"] + self._state(draw).made.mu[self.row_of])

    def nodes(self, uniforms: np.ndarray) -> tuple[np.ndarray, ...]:
        """An exponential number, three normal ones, and a uniform one that picks the component."""
        return -np.log(uniforms[0]), *ndtri(uniforms[1:4]), uniforms[4]

    def candidates(self, draw: Draw, size: int, rng: np.random.Generator) -> Events:
        shape = (len(self.row_of), size)
        # If a mode's share is of those that were kept, all of a supernova's candidates have one.
        picks = rng.uniform(size=(shape[0], 1 if self._options.normalises_each_mode else size))
        normals = rng.standard_normal((3, *shape), np.float32)
        return self.events(draw, (rng.standard_exponential(shape, np.float32), *normals, picks))

    def events(self, draw: Draw, nodes: tuple[np.ndarray, ...]) -> Events:
        made, (u, *normals, picks) = self._state(draw).shifted, nodes
        component = made.component(self.row_of, picks) if self._mode is None else self._mode
        return made.events(self.row_of, component, u, normals) | self.known

    def log_density(self, draw: Draw, events: Events) -> np.ndarray:
        """Events with no `reddening`, as in a DUMP, have no measurement errors."""
        made, rows = self._state(draw).shifted, self.row_of[:, None]
        covariance = made.covariance if "reddening" in events else made.scatter
        component = np.arange(len(made.share))[:, None, None]
        component = component if self._mode is None else self._mode[None]
        miss = np.stack([events[name] for name in MEASURED], axis=-1) - made.mean[component, rows]
        density = Reddened(miss, covariance[component, rows], made.dust[rows]).at()[0]
        return np.asarray(np.logaddexp.reduce(density + np.log(made.share[component, rows])))

    def limits(self, draw: Draw) -> tuple[np.ndarray, np.ndarray]:
        """An error of calibration is made after the discovery, so it moves the limit too."""
        (limit, width), shifts = self.depths.at(draw), self._state(draw).shifts[self.row_of]
        return limit + shifts[:, 0] + self.depths.b * shifts[:, 2], width

    def approximate(self, draw: Draw) -> tuple[np.ndarray, np.ndarray]:
        """`draw` must hold what `unity_dust.stan` generates."""
        normal = self.p_normal(draw)
        if self._mode is not None:
            normal *= self._by_group(draw, np.stack([1 - draw["p_slow"], draw["p_slow"]]))
            normal = normal.reshape(2, -1)
        # Stan lists it only if some sample is selected.
        kept = draw["p_detect"] if "p_detect" in draw else self._state(draw).kept
        kept = np.reshape(kept, (-1, len(draw["p_outlier"])))
        return self.epsilon + self._by_group(draw, kept), normal

    def control(self, draw: Draw, nodes: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The fit's own selection, whose mean a quadrature gives for each supernova."""
        exact = self._by_group(draw, self._state(draw).kept)
        return self.assumed(draw, self.events(draw, nodes)), exact

    def _by_group(self, draw: Draw, by_component: np.ndarray) -> np.ndarray:
        if self._mode is None:
            return np.sum((self._state(draw).made.share * by_component)[:, self.rows], axis=0)
        return by_component[:, self.rows].ravel()
