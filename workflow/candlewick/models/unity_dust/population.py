"""Dusty supernovae: the one generator of the simulator, calibration, checks and reweighting."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import log_ndtr, ndtr, ndtri

from candlewick.cosmology.distance_bins import Distances, nodes
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference.problem import Problem
from candlewick.models.common import classifier, photometric
from candlewick.models.common.redshift_sum import Nodes
from candlewick.models.common.steady_shifts import steadied
from candlewick.models.unity_dust.design import (
    SLOPE_STEPS,
    TAIL_CENTRE,
    TAIL_WEIGHT,
    TAIL_WIDTH,
    Design,
)
from candlewick.models.unity_dust.flow import Flow
from candlewick.models.unity_dust.method import UnityDust
from candlewick.survey.cuts import UNCUT, Windows
from candlewick.survey.depths import Depths, SampleCut
from candlewick.survey.noise import Noise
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
from candlewick.survey.quality import Selection, Threshold

DISPERSION_UNITS = np.array([1, 0.14**-2, 3.0**-2])
# Of the quadrature over dust: as a rule, and for a control variate.
DUST_NODES, EXACT_NODES = 12, 40
LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_laguerre = cache(np.polynomial.laguerre.laggauss)


@dataclass(frozen=True)
class Supernovae:
    """Normal Ia before selection: (mB, x1, c) = mean + Gaussian + dust * a unit exponential.

    The axes are stretch component, supernova and measurement.
    """

    share: np.ndarray  # with `mode_shares: catalogue`, among the supernovae kept
    mean: np.ndarray
    scatter: np.ndarray  # covariance of the population, with the unexplained dispersion
    covariance: np.ndarray  # that, with the measurement's
    dust: np.ndarray  # the same for every component, so it lacks that axis
    dust_sd: np.ndarray  # of its part in mB, which takes one of `steps` times this
    mu: np.ndarray  # each supernova's distance modulus, which `mean` holds
    # mB - line[0] - line[1] x1 - line[2] c is the residual of outliers and contaminants.
    line: np.ndarray
    shifts: np.ndarray  # of the systematics. They come after selection, so `mean` lacks them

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
        scatter[..., 0, 0] += design.term_variances @ coefficients**2
        scatter[..., 1, 1] += x1_var
        scatter[..., 2, 2] += c_var
        scatter[..., 0, 1] = scatter[..., 1, 0] = -alpha * x1_var
        scatter[..., 0, 2] = scatter[..., 2, 0] = beta_B * c_var

        tau, c_typical = weights @ draw["tau"], np.mean(draw["c_mean"])
        on_colour, on_mb = (draw.get("dust_law_share", 0.0) * one for one in design.dust_response)
        if "dust_response" in draw:
            own = np.asarray(draw["dust_response"])
            on_colour = on_colour + own[design.sample_of] - own @ design.sample_share
        slope = (beta_R + on_mb) / np.exp(on_colour)
        level = m_zero + beta_B * c_typical - slope * (offset + c_typical)
        return cls(
            share=share,
            mean=np.stack(mean, axis=-1),
            scatter=scatter,
            covariance=scatter + matrices(design.covariance),
            dust=np.column_stack([(beta_R + on_mb) * tau, 0 * tau, tau * np.exp(on_colour)]),
            dust_sd=draw.get("sigma_beta_R", 0.0) * tau,
            mu=mu,
            line=np.stack([level, np.full(len(tau), -draw["alpha"]), slope]),
            shifts=np.zeros((len(tau), 3)),
        )

    @property
    def steps(self) -> np.ndarray:
        return SLOPE_STEPS if self.dust_sd.any() else np.zeros(1)

    def reddened(self, rows: Any = slice(None)) -> list[np.ndarray]:
        """`dust` of those rows, for each of its equally likely slopes."""
        return [
            self.dust[rows] + self.dust_sd[rows][..., None] * [step, 0, 0] for step in self.steps
        ]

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
        slopes: Any = 0.0,
        unseen: np.ndarray | None = None,
    ) -> dict[str, np.ndarray]:
        """From an exponential number and three normal ones, by row and event.

        Each of `normals` sets a measurement, in this `order`, given those before it. The signs of
        `slopes` pick the slope of dust. `unseen` is the covariance of some part of the noise with
        the measurements. The events then have its mean and the variance of that, as `unseen` and
        `explained`.
        """
        chosen, dust = (component, np.arange(len(rows))[:, None]), column(self.dust[rows], u.dtype)
        mean = self.mean[:, rows].astype(u.dtype)
        root = np.linalg.cholesky(self.covariance[:, rows][..., np.reshape(order, (3, 1)), order])
        root, events = root.astype(u.dtype), {"reddening": dust[:, 2] * u}
        if unseen is not None:
            lean = np.linalg.solve(root, unseen[:, order, None].astype(u.dtype))[..., 0]
            events["unseen"] = sum(lean[..., j][chosen] * normals[j] for j in range(3))
            events["explained"] = np.vecdot(lean, lean)[chosen]
        for i, k in enumerate(order):
            gaussian = (root[..., i, j][chosen] * normals[j] for j in range(i + 1))
            events[MEASURED[k]] = sum(gaussian, mean[..., k][chosen] + dust[:, k] * u)
        events["mb"] += column(self.dust_sd[rows], u.dtype) * np.sign(slopes) * u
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
    """The density at `miss` of a Gaussian plus one of `dusts` times u, a unit exponential."""

    def __init__(self, miss: np.ndarray, covariance: np.ndarray, dusts: list[np.ndarray]) -> None:
        precision = np.linalg.inv(covariance)
        pull, *dust_pulls = (np.vecdot(precision, one[..., None, :]) for one in (miss, *dusts))
        scale = np.log(len(dusts) * np.sqrt(np.linalg.det(covariance))) + 2 * LOG_ROOT_TWO_PI
        self._level = -np.vecdot(miss, pull) / 2 - scale
        self._in_mb = pull[..., 0], precision[..., 0, 0]
        self._by_slope = [
            (np.sqrt(np.vecdot(dust, one)), np.vecdot(miss, one), one[..., 0])
            for dust, one in zip(dusts, dust_pulls, strict=True)
        ]

    def at(self, moves: Any = 0.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With the model's mB raised by `moves`: the log density, its slope, and the mean of u."""
        (pull, precision), parts = self._in_mb, []
        for sharpness, overlap, dust_pull in self._by_slope:
            reach = (overlap - moves * dust_pull - 1) / sharpness
            tilt = log_ndtr(reach) + reach**2 / 2
            u = (reach + np.exp(-tilt - LOG_ROOT_TWO_PI)) / sharpness
            parts.append((tilt - np.log(sharpness), u, u * dust_pull))
        logs, *means = map(np.array, zip(*parts, strict=True))
        total = np.logaddexp.reduce(logs)
        u, by_dust = (np.sum(np.exp(logs - total) * one, axis=0) for one in means)
        density = self._level + total + moves * (pull - moves * precision / 2)
        return density, pull - moves * precision - by_dust, u


@dataclass(frozen=True)
class Laws:
    """What the draws of a fit say of its catalogue."""

    catalogue: Catalogue
    options: UnityDust
    design: Design
    noise: Noise
    selection: Selection
    windows: Windows
    distances: Distances
    shifts: np.ndarray  # from each fit to the mean of its likelihood
    flow: Flow

    @classmethod
    def of(
        cls, table: Table, options: UnityDust, cuts: Mapping[str, SampleCut] | None = None
    ) -> "Laws":
        """`cuts` take the place of all selection in those samples."""
        options = classifier.settled(table, options)
        catalogue, noise = steadied(Catalogue.of(table, options)), Noise(table)
        on_quality = options.quality_cuts & ~np.isin(table["sample"], list(cuts or {}))
        depths, on_true = Depths.of(catalogue, options, cuts), options.selected_on == "true"
        return cls(
            catalogue,
            options,
            Design.of(catalogue, noise, options),
            noise,
            Selection.of(noise, depths, on_quality, on_true),
            Windows.of(table) if options.normalise_cuts else Windows(),
            Distances(table["z"], table.grid(), nodes(table["z"], options.distance_bins)),
            noise.shifts() * options.skewed_errors,
            Flow.of(catalogue, options),
        )

    def at_nodes(self, redshifts: Nodes | None) -> "Laws":
        """With a row for each node of an uncertain redshift."""
        if not redshifts:
            return self
        table, of = redshifts.table, redshifts.supernova
        catalogue = self.catalogue.as_rows(table, of)
        return replace(
            self,
            catalogue=catalogue,
            design=self.design.as_rows(catalogue, of, self.noise, self.options),
            noise=Noise(table),
            selection=self.selection.as_rows(self.catalogue.table, table, of),
            distances=replace(self.distances, z=table["z"], grid=table.grid()),
            shifts=self.shifts[of],
            flow=self.flow.as_rows(of),
        )

    @property
    def depths(self) -> Depths:
        return self.selection.depths

    @cached_property
    def fit_covariance(self) -> np.ndarray:
        return matrices(self.noise.covariance())

    @cached_property
    def measured(self) -> np.ndarray:
        """By supernova and measurement, as the catalogue has them."""
        return self.catalogue.table.rows[list(MEASURED)].to_numpy(float)

    @cached_property
    def _derivatives(self) -> csr_array:
        """Most systematics touch one survey."""
        dense = self.catalogue.derivatives
        return csr_array(dense.reshape(3 * dense.shape[1], dense.shape[2]))

    def moved(self, draw: Draw) -> np.ndarray:
        """What the systematics have added to `measured`."""
        amounts = draw.get("systematic", np.zeros(self._derivatives.shape[1]))
        return np.reshape(self._derivatives @ amounts, (3, -1)).T

    def threshold(self, draw: Draw) -> Threshold:
        return self.selection.at(draw, self.measured - self.moved(draw))

    @cached_property
    def residual_errors(self) -> np.ndarray:
        """The measured variances of a residual with typical slopes, of x1 and of c."""
        six = self.catalogue.covariance
        residual = salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
        return np.array([residual, *six.T[1:3]])

    def at(self, draw: Draw) -> Supernovae:
        fixed = {
            "offset_dustiness": self.options.fixed_dustiness,
            "dust_law_share": self.options.fixed_dust_law,
        }
        mu = self.distances.moduli(draw) + self.flow.shift(draw)
        made = Supernovae.of(self.design, mu, {**fixed, **draw})
        made.covariance[..., 0, 0] += self.flow.variance(draw)
        return replace(made, shifts=self.moved(draw))

    def efficiency(
        self, made: Supernovae, threshold: Threshold, moves: Any = 0.0, size: int = DUST_NODES
    ) -> np.ndarray:
        """The chance of detection inside the cuts in x1 and c, by component and supernova.

        It is a quadrature over the reddening. At each node, a cut leaves a Gaussian with the
        moments of what passes.
        """
        windows, plane, steps = self.windows, threshold.plane, made.steps
        u, chance = (np.tile(values, len(steps))[:, None, None] for values in _laguerre(size))
        dimming = np.vecdot(made.dust, plane) + np.repeat(steps, size)[:, None, None] * made.dust_sd
        _, (_, xx, xc), (_, _, cc) = np.moveaxis(made.covariance, (2, 3), (0, 1))
        _, x1, c = np.moveaxis(made.mean + made.shifts, 2, 0)  # as the cuts met them
        # Here m is the magnitude that is selected on, blurred by the limit's width.
        lean, noise = threshold.on_noise(self.fit_covariance)
        with_m = np.vecdot(made.covariance, plane[:, None]) - lean
        m, (_, mx, mc) = np.vecdot(made.mean, plane), np.moveaxis(with_m, 2, 0)
        mm = np.vecdot(with_m - lean, plane) + noise + threshold.width**2
        if windows.x1 != UNCUT:
            inside, shift, narrowing = _window(windows.x1, x1, xx)
            chance, m, c = chance * inside, m + mx * shift, c + xc * shift
            mm, mc, cc = mm - mx**2 * narrowing, mc - mx * xc * narrowing, cc - xc**2 * narrowing
        m, c = m + u * dimming, c + u * made.dust[:, 2]
        if windows.c != UNCUT:
            inside, shift, narrowing = _window(windows.c, c, cc)
            chance, m, mm = chance * inside, m + mc * shift, mm - mc**2 * narrowing
        margin = threshold.limit - m - np.asarray(moves)[..., None]
        return np.sum(chance * ndtr(margin / np.sqrt(mm)), axis=-3) / len(steps)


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
    """Sample name -> its population, of exact redshifts. `most` thins each to about that many.

    `weighed` is a problem whose draws are to be reweighted. Its limits count, and a supernova then
    has a group for each mode that is normalised by its own efficiency.
    """
    laws, by_mode = Laws.of(table, options), bool(weighed) and options.normalises_each_mode
    if weighed:
        photometric.refuse(table, "`reweight`")
        laws = replace(laws, selection=laws.selection.as_in(weighed))
    state = Remembered(partial(_State, laws))
    samples = rows_by_sample(laws.catalogue, most, ~photometric.integrated(table))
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
        return replace(made, dust=wide * made.dust, dust_sd=wide * made.dust_sd, **spreads)

    @cached_property
    def shifted(self) -> Supernovae:
        return replace(self.made, mean=self.made.mean + self.made.shifts)

    @cached_property
    def threshold(self) -> Threshold:
        return self.laws.threshold(self.draw)

    @cached_property
    def kept(self) -> np.ndarray:
        return self.laws.efficiency(self.made, self.threshold, size=EXACT_NODES)


class SamplePopulation(SelectedSample):
    dimensions = 6

    def __init__(
        self, laws: Laws, state: Callable[[Draw], _State], rows: np.ndarray, by_mode: bool
    ) -> None:
        super().__init__(laws.catalogue.table, laws.depths, rows, laws.options.epsilon, 1 + by_mode)
        self.windows, self._options, self._state = laws.windows, laws.options, state
        self._noise = laws.fit_covariance[self.row_of]
        self._mode = np.repeat(np.arange(2), len(rows))[:, None] if by_mode else None

    def zero_point(self, draw: Draw) -> np.ndarray:
        return np.asarray(draw["M_B"] + self._state(draw).made.mu[self.row_of])

    def nodes(self, uniforms: np.ndarray) -> tuple[np.ndarray, ...]:
        """An exponential number, three normal ones, and two that pick the component and slope."""
        return -np.log(uniforms[0]), *ndtri(uniforms[1:4]), uniforms[4], uniforms[5] - 0.5

    def candidates(self, draw: Draw, size: int, rng: np.random.Generator) -> Events:
        shape = (len(self.row_of), size)
        # If a mode's share is of those that were kept, all of a supernova's candidates have one.
        picks = rng.uniform(size=(shape[0], 1 if self._options.normalises_each_mode else size))
        *normals, slopes = rng.standard_normal((4, *shape), np.float32)
        u = rng.standard_exponential(shape, np.float32)
        return self.events(draw, (u, *normals, picks, slopes))

    def events(self, draw: Draw, nodes: tuple[np.ndarray, ...]) -> Events:
        made, (u, *normals, picks, slopes) = self._state(draw).shifted, nodes
        component = made.component(self.row_of, picks) if self._mode is None else self._mode
        lean = self._threshold(draw).on_noise(self._noise)[0]
        unseen = lean if lean.any() else None
        found = made.events(self.row_of, component, u, normals, slopes=slopes, unseen=unseen)
        return found | self.known

    def log_density(self, draw: Draw, events: Events) -> np.ndarray:
        """Events with no `reddening`, as in a DUMP, have no measurement errors."""
        made, rows = self._state(draw).shifted, self.row_of[:, None]
        covariance = made.covariance if "reddening" in events else made.scatter
        component = np.arange(len(made.share))[:, None, None]
        component = component if self._mode is None else self._mode[None]
        miss = np.stack([events[name] for name in MEASURED], axis=-1) - made.mean[component, rows]
        density = Reddened(miss, covariance[component, rows], made.reddened(rows)).at()[0]
        return np.asarray(np.logaddexp.reduce(density + np.log(made.share[component, rows])))

    def _threshold(self, draw: Draw) -> Threshold:
        """An error of calibration is made after the discovery, so it moves the limit too."""
        state = self._state(draw)
        own, shifts = state.threshold.of_rows(self.row_of), state.made.shifts[self.row_of]
        return replace(own, limit=own.limit + np.vecdot(shifts, own.plane))

    def _detected(self, draw: Draw, events: Events) -> np.ndarray:
        own = self._threshold(draw)
        margin, variance = column(own.limit) - events["mb"], column(own.width**2)
        for name, slope in (("x1", own.a), ("c", own.b)):
            margin = margin - column(slope) * events[name] if slope.any() else margin
        if "unseen" in events:
            margin += events["unseen"]
            variance = variance + column(own.on_noise(self._noise)[1]) - events["explained"]
        return np.asarray(ndtr(margin / np.sqrt(variance)))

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
