"""Coordinates that bend with a few parameters, given which the rest of a posterior is Gaussian.

A slope times an offset makes such a posterior, and so do two variances that trade against each
other. It is a long curved ridge, often with several lobes, which no linear map straightens. Each
separate peak has a `Chart`, and an `Atlas` holds them all and jumps between them.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from candlewick.inference.stan import Pointwise

SCORES = np.linspace(-2.5, 2.5, 11)  # where each lobed parameter's quantiles are taken
FAR = 1e3
SPACING = 4 * FAR  # of the charts, side by side along the first coordinate
WIDTHS_A_SPAN = 8
_BREAKS = np.array([SCORES[0] - FAR, *SCORES, SCORES[-1] + FAR])
_NUGGET = 2e-4  # smooths over the roughness of the slices

Linear = Callable[[np.ndarray], np.ndarray]


class Kriging(NamedTuple):
    """Interpolation between scattered knots, with a kernel so broad that it acts as a spline."""

    knots: np.ndarray
    reach: np.ndarray
    table: np.ndarray

    @classmethod
    def through(cls, knots: np.ndarray, values: np.ndarray) -> "Kriging":
        kernel = cls(knots, np.ptp(knots, axis=0), np.eye(len(knots)))
        gram = np.array([kernel.at(knot)[0] for knot in knots]) + _NUGGET * kernel.table
        return kernel._replace(table=np.linalg.solve(gram, values))

    def at(self, place: np.ndarray) -> tuple[np.ndarray, Linear]:
        """The values, and a function that takes a gradient in those to one in `place`."""
        apart = (self.knots - place) / self.reach
        rise = 1 + np.abs(apart)
        weights = (rise * np.exp(1 - rise)).prod(axis=1)  # Matern's, of order 3/2

        def back(gradient: np.ndarray) -> np.ndarray:
            return (weights * (self.table @ gradient)) @ (apart / rise) / self.reach

        return weights @ self.table, back


def chart_data(
    quantiles: np.ndarray,
    followers: Kriging,
    basis: np.ndarray,
    points: np.ndarray,
    factors: np.ndarray,
) -> dict[str, np.ndarray]:
    """The map, as arrays that can be stored with a model's data.

    `followers` gives the centres and log widths of the other lobed parameters, from the first.
    Each slice has its highest point, and a triangular factor along the rows of `basis`.
    """
    knots, centres = np.hsplit(points, [len(quantiles)])
    log_widths = np.log(np.diagonal(factors, axis1=1, axis2=2))
    shears = np.triu(factors, 1).reshape(len(knots), -1)
    rest = Kriging.through(knots, np.hstack([centres, log_widths, shears]))
    return {
        "quantiles": quantiles,
        "basis": basis,
        **{f"followers_{key}": part for key, part in followers._asdict().items()},
        **{f"rest_{key}": part for key, part in rest._asdict().items()},
    }


def _cubics(quantiles: np.ndarray) -> np.ndarray:
    """The coefficients of a rising curve from scores to values, which goes straight on outside."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and few chains need it

    slopes = np.gradient(quantiles, SCORES)
    ends = quantiles[0] - FAR * slopes[0], quantiles[-1] + FAR * slopes[-1]
    return PchipInterpolator(_BREAKS, [ends[0], *quantiles, ends[1]]).c.T


class Chart:
    """Those coordinates around one peak. The map is exact whatever the slices; poor ones cost time.

    The first coordinates are normal scores of the lobed parameters, so each lobe takes up room in
    proportion to its rough weight, and a dip between two takes up little.
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._basis = data["basis"]
        self._cubics = [_cubics(row).tolist() for row in data["quantiles"]]
        self._followers, self._rest = (
            Kriging(*(data[f"{name}_{key}"] for key in Kriging._fields))
            for name in ("followers", "rest")
        )

    def _quantiles(self, scores: np.ndarray) -> np.ndarray:
        """Rows: the values at these scores, and their first and second derivatives."""
        found, pieces = [], _BREAKS.searchsorted(scores) - 1
        beyond = (scores - _BREAKS[pieces]).tolist()
        for cubics, piece, t in zip(self._cubics, pieces, beyond, strict=True):
            a, b, c, d = cubics[piece]
            value = ((a * t + b) * t + c) * t + d
            found.append((value, (3 * a * t + 2 * b) * t + c, 6 * a * t + 2 * b))
        return np.array(found).T

    def mapped(self, point: np.ndarray) -> tuple[np.ndarray, float, Linear]:
        """The move from the peak, the log Jacobian, and what takes a gradient back through both."""
        held, (size, others) = len(self._cubics), self._basis.shape
        values, stretch, bend = self._quantiles(point[:held])
        led, to_leader = self._followers.at(values[:1])
        centres, log_scales = led[: held - 1], led[held - 1 :]
        scales = np.exp(log_scales)

        row, to_values = self._rest.at(values)
        log_widths, shear = row[others : others + size], row[others + size :].reshape(size, size)
        widths, within = np.exp(log_widths), self._basis @ point[held:]
        rest = row[:others] + point[held:] + ((widths - 1) * within + shear @ within) @ self._basis

        def back(gradient: np.ndarray) -> np.ndarray:
            following, across = gradient[1:held], gradient[held:]
            pull = self._basis @ across
            by_shear = (pull[:, None] * within).ravel()
            along = to_values(np.concatenate([across, pull * widths * within + 1, by_shear]))
            by_led = np.concatenate([following, following * scales * values[1:] + 1])
            along[0] += gradient[0] + to_leader(by_led)[0]
            along[1:] += following * scales
            across = across + ((widths - 1) * pull + pull @ shear) @ self._basis
            return np.concatenate([along * stretch + bend / stretch, across])

        log_jacobian = log_widths.sum() + log_scales.sum() + np.log(stretch).sum()
        return np.concatenate([values[:1], centres + scales * values[1:], rest]), log_jacobian, back


def atlas_data(
    origins: Sequence[np.ndarray],
    spans: Sequence[np.ndarray],
    log_masses: Sequence[float],
    charts: Sequence[Mapping[str, np.ndarray]],
) -> dict[str, np.ndarray]:
    """Each peak has a place, a span of each lobed parameter, a rough mass and a curved map."""
    return {
        "curve_origins": np.array(origins),
        "curve_widths": np.array(spans) / WIDTHS_A_SPAN,
        "curve_log_shares": np.array(log_masses) - np.logaddexp.reduce(log_masses),
        **{f"curve_{k}_{key}": part for k, one in enumerate(charts) for key, part in one.items()},
    }


class Atlas:
    """A model in those charts.

    They share the density out among themselves by weights that add up to one everywhere, so the
    draws of all of them together follow the posterior exactly.
    """

    def __init__(self, model: Pointwise, data: Mapping[str, Any]) -> None:
        self._model, self._origins = model, data["curve_origins"]
        self._widths, self._log_shares = data["curve_widths"], data["curve_log_shares"]
        self._charts = [
            Chart({key.removeprefix(f"curve_{k}_"): data[key] for key in data})
            for k in range(len(self._origins))
        ]
        self._held = self._widths.shape[1]

    def local(self, point: np.ndarray) -> tuple[int, np.ndarray]:
        """The number of the point's map, and its coordinates there."""
        number = int(np.clip(np.nan_to_num(point[0] / SPACING + 0.5), 0, len(self._charts) - 1))
        return number, np.append(point[0] - number * SPACING, point[1:])

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        number, point = self.local(point)
        if not np.abs(point).max() < FAR:
            return -np.inf, np.zeros(len(point))
        move, log_jacobian, back = self._charts[number].mapped(point)
        packed = self._origins[number] + move
        log_density, gradient = self._model.density(packed)
        if len(self._charts) > 1:  # the nearer peaks take the most of it
            apart = (packed - self._origins)[:, : self._held] / self._widths
            claims, slopes = -np.sum(apart**2, axis=1) / 2, -apart / self._widths
            claims -= np.logaddexp.reduce(claims)
            log_density += claims[number]
            gradient[: self._held] += slopes[number] - np.exp(claims) @ slopes
        return log_density + log_jacobian, back(gradient)

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        number, point = self.local(point)
        packed = self._origins[number] + self._charts[number].mapped(point)[0]
        return self._model.variables(packed, names)

    def propose(self, point: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """Fresh scores in a map drawn by its share, and the log odds of proposing the way back."""
        here, point = self.local(point)
        old, new = point[: self._held], rng.normal(size=self._held)
        count = len(self._charts)
        there = rng.choice(count, p=np.exp(self._log_shares)) if count > 1 else 0
        log_odds = (new @ new - old @ old) / 2 + self._log_shares[here] - self._log_shares[there]
        new[0] += there * SPACING
        return np.append(new, point[self._held :]), log_odds
