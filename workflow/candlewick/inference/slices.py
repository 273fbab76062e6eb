"""Slices through a posterior at fixed values of its lobed parameters, which give the curved map.

From each peak, each such parameter is moved in steps, both ways, while the other parameters climb
back to the ridge. The first one leads: the others climb with it, and their widths follow it.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.linalg import null_space
from scipy.special import ndtr

from candlewick.inference import packing
from candlewick.inference.climbing import (
    APART,
    NEGLIGIBLE,
    ROUGH,
    ascend,
    differenced,
    symmetric,
    whitening,
)
from candlewick.inference.curved_map import SCORES, Kriging, atlas_data, chart_data
from candlewick.inference.problem import Problem
from candlewick.inference.stan import Density

FIRST_GAP, GROWTH, MOST_STEPS = 1.4, 1.3, 12  # the gap is in widths at the peak
WELL_GUESSED = 3.0  # the gap grows after a climb that gains less than this in log density
LITTLE = 6.0  # a fall in log density, beyond which a slice holds little mass
BENT = 4.0  # a mean square distance from the linear map's ridge, in its widths
MOST_DIRECTIONS, PROBES = 56, 24  # in which the widths may change; to find those, at each far end
FAINT = 0.15  # a relative change in curvature, which a large catalogue does better to leave alone


@dataclass(eq=False)
class Slice:
    """The highest `point` with its first coordinates held, and the log density there."""

    point: np.ndarray
    height: float
    gain: float  # of the climb from the guess


Line = list[Slice]  # in the order of one held coordinate


def traced(
    density: Density, problem: Problem, peaks: np.ndarray, threads: int = 1
) -> dict[str, np.ndarray]:
    """The data of an `Atlas`, with a linear map whose first coordinates are the traced ones.

    There are none if the posterior has one peak and a straight ridge, for which they cost more
    than they save.
    """
    names = [problem.pinched] if _needs_only_pinched(density, problem, peaks) else [*problem.lobed]
    axes, turned = _turned(density, problem, names)
    crosses: list[Cross] = []
    for peak in np.linalg.solve(axes, peaks.T).T:
        if not any(cross.reaches(peak) for cross in crosses):
            crosses.append(Cross(turned, len(names), peak, tuple(crosses), threads))
    if len(peaks) == 1 and not problem.pinched and max(crosses[0].bends()) < BENT:
        return {}
    faint = FAINT if problem.pinched else 0.0
    log_masses, charts = zip(*(cross.chart(faint) for cross in crosses), strict=True)
    origins, spans = [one.origin for one in crosses], [one.spans() for one in crosses]
    data = atlas_data(origins, spans, log_masses, charts)
    heavy = data["curve_origins"][data["curve_log_shares"] > -NEGLIGIBLE] @ axes.T
    # Their masses are a better guide than their heights to the peaks that the chains must reach.
    factor = problem.data["packed_factor"] @ axes
    return {**data, "packed_factor": factor, "lobe_peaks": packing.free(problem.data, heavy)}


def _needs_only_pinched(density: Density, problem: Problem, peaks: np.ndarray) -> bool:
    """Whether the other lobed parameters are the same at every peak, and have straight ridges.

    Each one that is traced adds a dozen slices, and a slice costs a Hessian.
    """
    if not problem.pinched or len(problem.lobed) == 1:
        return False
    names = sorted(problem.lobed, key=lambda name: name != problem.pinched)
    axes, turned = _turned(density, problem, names)
    tops = np.linalg.solve(axes, peaks.T).T
    if np.ptp(tops[:, 1 : len(names)], axis=0).max() > APART:
        return False
    return max(Cross(turned, len(names), tops[0], ()).bends()[1:]) < BENT


def _turned(density: Density, problem: Problem, names: Sequence[str]) -> tuple[np.ndarray, Density]:
    """Axes whose first coordinates are these parameters in their widths, and the density there."""
    rows = problem.data["packed_factor"][packing.places(problem.data, names)]
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    axes = np.hstack([rows[:1].T, np.linalg.pinv(rows)[:, 1:], null_space(rows)])

    def turned(point: np.ndarray) -> tuple[float, np.ndarray]:
        log_density, gradient = density(axes @ point)
        return log_density, gradient @ axes

    return axes, turned


class Cross:
    """The slices around one peak, counted from it: a line for each of the `held` coordinates."""

    def __init__(
        self,
        density: Density,
        held: int,
        origin: np.ndarray,
        earlier: Sequence["Cross"],
        threads: int = 1,
    ) -> None:
        self.density: Density = lambda point: density(origin + point)
        self.held, self.origin, self.earlier = held, origin, earlier
        self._differenced = partial(differenced, self.density, threads=threads)
        self.slices: list[Slice] = []
        self.middle = self._slice_at(np.zeros(len(origin)), held)
        self.lines = [[*self._arm(k, -1)[::-1], self.middle, *self._arm(k, 1)] for k in range(held)]
        if min(map(len, self.lines)) == 1:
            raise RuntimeError("the density is undefined beside the peak")

    def spans(self) -> np.ndarray:
        return np.ptp([one.point[: self.held] for line in self.lines for one in line], axis=0)

    def reaches(self, point: np.ndarray) -> bool:
        """Whether the point's held coordinates lie within those that the lines cover."""
        place = (point - self.origin)[: self.held]
        spine = np.array([one.point[: self.held] for one in self.lines[0]])
        led = np.hstack([spine[:, 1:], self._followers_log_widths]).T
        centres, logs = np.split(
            np.array([np.interp(place[0], spine[:, 0], row) for row in led]), 2
        )
        place[1:] = (place[1:] - centres) / np.exp(logs)
        return all(
            line[0].point[k] < place[k] < line[-1].point[k] for k, line in enumerate(self.lines)
        )

    def bends(self) -> list[float]:
        """The mean square distance of each line from a straight one."""
        means = []
        for k, line in enumerate(self.lines):
            moves = np.array([one.point - self.middle.point for one in line])
            falls = np.array([one.height - self.middle.height for one in line])
            squares = np.sum(moves**2, axis=1) - moves[:, k] ** 2
            means.append(np.average(squares, weights=np.gradient(moves[:, k]) * np.exp(falls)))
        return means

    def chart(self, faint: float) -> tuple[float, dict[str, np.ndarray]]:
        """The rough log mass around the peak, and the data of a `Chart` there."""
        held, log_widths = self.held, self._followers_log_widths
        basis = self._changing_directions(faint)
        factors = self._factors(basis)
        masses = {one: one.height + np.log(np.diag(factors[one])).sum() for one in self.slices}

        spine = np.array([one.point[:held] for one in self.lines[0]])
        followers = Kriging.through(spine[:, :1], np.hstack([spine[:, 1:], log_widths]))
        points = {one: one.point.copy() for one in self.slices}
        for point in points.values():  # from here on, a follower is counted in its own width
            centres, logs = np.split(followers.at(point[:1])[0], 2)
            point[1:held] = (point[1:held] - centres) / np.exp(logs)

        quantiles, log_mass = [], masses[self.middle]
        for k, line in enumerate(self.lines):
            knots, profile = np.array([(points[one][k], masses[one]) for one in line]).T
            profile += log_widths.sum(axis=1) if k == 0 else 0
            grid = np.linspace(knots[0], knots[-1], 200)
            density = np.exp(PchipInterpolator(knots, profile - masses[self.middle])(grid))
            below = cumulative_trapezoid(density, grid, initial=0)
            quantiles.append(np.interp(ndtr(SCORES), below / below[-1], grid))
            log_mass += np.log(below[-1])
        tables = (np.array(list(found.values())) for found in (points, factors))
        return log_mass, chart_data(np.array(quantiles), followers, basis[:, held:], *tables)

    def _slice_at(self, guess: np.ndarray, held: int) -> Slice:
        seen: dict[bytes, tuple[float, np.ndarray]] = {}

        def density(rest: np.ndarray) -> tuple[float, np.ndarray]:
            if (key := rest.tobytes()) not in seen:
                seen[key] = self.density(np.append(guess[:held], rest))
            return seen[key][0], seen[key][1][held:]

        top = ascend(density, guess[held:], ROUGH)
        height, start = density(top)[0], density(guess[held:])[0]
        self.slices.append(Slice(np.append(guess[:held], top), height, height - start))
        return self.slices[-1]

    def _arm(self, index: int, side: int) -> Line:
        middle = self.middle
        arm, gap, heading = [middle], FIRST_GAP, side * np.eye(len(middle.point))[index]
        with suppress(RuntimeError):  # the slices so far still help
            while len(arm) <= MOST_STEPS and arm[-1].height > middle.height - LITTLE:
                arm.append(self._slice_at(arm[-1].point + gap * heading, self.held if index else 1))
                heading = (arm[-1].point - arm[-2].point) / gap
                gap *= GROWTH if arm[-1].gain < WELL_GUESSED else 1
                if len(arm) > 2 and any(
                    c.reaches(self.origin + arm[-1].point) for c in self.earlier
                ):
                    self.slices.remove(arm.pop())  # it would go on up that peak, and claim its mass
                    break
        return arm[1:]

    @cached_property
    def _followers_log_widths(self) -> np.ndarray:
        """Along the leader's line and relative to the peak's, from a slice to each side of every
        second one on it."""
        spine, logs = self.lines[0], np.zeros((len(self.lines[0]), self.held - 1))
        start, knots = spine.index(self.middle), [one.point[0] for one in spine]
        for k, line in enumerate(self.lines[1:], 1):
            beside = [one for one in line if abs(line.index(one) - line.index(self.middle)) == 1]
            sharpness = sum(self.middle.height - one.height for one in beside)
            found = {start: 0.0}
            for row in [*range(start + 2, len(spine), 2), *range(start - 2, -1, -2)]:
                last, falls = found[row + (2 if row < start else -2)], 0.0
                for side in (-1, 1):
                    guess = spine[row].point.copy()
                    guess[k] += side * FIRST_GAP * np.exp(last)
                    falls += spine[row].height - self._slice_at(guess, self.held).height
                found[row] = last - np.log(np.clip(falls / max(sharpness, 0.1), 0.1, 10)) / 2
            rows = sorted(found)
            logs[:, k - 1] = np.interp(knots, np.take(knots, rows), [found[row] for row in rows])
        return logs

    def _changing_directions(self, faint: float) -> np.ndarray:
        """Orthonormal rows, along which the curvature changes most, and by `faint` at least.

        A whole Hessian at every slice would cost too much with hundreds of systematics.
        """
        middle, rng = self.middle.point, np.random.default_rng(0)
        free = np.eye(len(middle))[self.held :]
        probes = rng.normal(size=(PROBES, len(free))) @ free / np.sqrt(len(free))
        ends = [line[end] for line in self.lines for end in (0, -1)]
        at_peak = self._differenced(middle - self.origin, probes)[0]  # the highest one
        changes = np.vstack([self._differenced(e.point, probes)[0] - at_peak for e in ends])
        _, sizes, directions = np.linalg.svd(np.nan_to_num(changes @ free.T))
        count = max(1, np.sum(sizes >= faint)) if faint else len(directions)
        return directions[: min(count, MOST_DIRECTIONS)] @ free

    def _factors(self, basis: np.ndarray) -> dict[Slice, np.ndarray]:
        """Upper triangles whose squares are the slices' covariances along the rows of `basis`.

        Each is measured in its neighbour's widths, which far out are not at all the peak's. A
        Newton step then finishes the climb, which stops short in the widest directions.
        """
        found: dict[Slice, np.ndarray] = {}
        for one in self.slices:
            gaps = {k: np.linalg.norm((k.point - one.point)[: self.held]) for k in found}
            guide = found[min(gaps, key=gaps.__getitem__)] if found else np.eye(len(basis))
            changes, gradient = self._differenced(one.point, guide.T @ basis)
            root = guide @ whitening(symmetric(changes @ basis.T @ guide))
            covariance = root @ root.T
            found[one] = np.linalg.cholesky(covariance[::-1, ::-1])[::-1, ::-1]
            nearer = one.point + gradient @ basis.T @ covariance @ basis
            if (height := self.density(nearer)[0]) > one.height:
                one.point, one.height = nearer, height
        return found
