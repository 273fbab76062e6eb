"""A few thousand weighted supernovae whose posterior is that of a much larger catalogue.

Across the posterior, the log likelihoods of all supernovae are nearly combinations of a limited
set of functions. So weights exist with which a few add up to the whole (a coreset: Campbell and
Broderick 2019). They are fitted to the whole catalogue's gradients at draws from the posterior so
far. Unlike a series about the peak, they follow a curved ridge, for they are the model itself.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from candlewick.inference import chain, chunks, packing, rows, warm_up
from candlewick.inference.chunks import LIKELIHOOD, Evaluated
from candlewick.inference.engine import Copies, Loader, map_on
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.stan import Values

SIZES = (3000, 6000, 12_000)  # supernovae that are kept, in one attempt after another
SAVING = 4  # a catalogue must be this many times as large
A_PARAMETER = 30  # supernovae. An attempt with fewer is likely to fail
# The scatter, over the posterior, of the error in the log density. No mean can be off by more
# sigmas than that, and an error is spread over dozens of directions.
TOLERATED = 0.3
NEAR, ROUNDS = 3.0, 4  # with less scatter than that, one more fit of the weights will do
CHECKED = 32  # draws at which it is measured, and of which each supernova's results are means
FEWEST_POINTS, SLOPES_A_WEIGHT = 12, 0.6  # to which the weights are fitted
MISFIT = 1e-3  # the variance, in sigmas, that a fitted slope may keep
CANDIDATES = 10  # for each that is kept
EVEN_SHARE = 0.3  # of the chances of being kept; the rest follows each supernova's leverage
PRIOR_PRECISION = 0.3  # in widths of the map: for directions of which the supernovae say nothing
STEP = 1e-4  # of the finite differences, in those widths
_KEYS = ("condensed_objects", "condensed_weights")


def sizes(problem: Problem, sampler: Sampler) -> list[int]:
    """Those that are worth trying; none, if the chains are to have the whole catalogue."""
    can = sampler.condense and sampler.method == "auto" and "object_weight" in problem.data
    saving = [size for size in SIZES if can and SAVING * size <= problem.data["n_objects"]]
    return [size for size in saving if size >= A_PARAMETER * problem.data["n_packed"]] or saving[
        -1:
    ]


def started(load_model: Loader, problem: Problem, sampler: Sampler, threads: int = 1) -> Problem:
    """What every chain is given: the peak, a large catalogue's chosen supernovae, and a warm-up."""
    if (tried := sizes(problem, sampler)) and not is_condensed(problem):
        problem = Condenser(load_model, problem, threads).first(tried[0])
    problem = start_at_peak(load_model, problem, sampler, threads)
    found = warm_up.shared(load_model, for_chains(problem), sampler, threads)
    return replace(problem, data={**problem.data, **found}) if found else problem


def is_condensed(problem: Problem) -> bool:
    return _KEYS[0] in problem.data


def for_chains(problem: Problem) -> Problem:
    """What the chains sample, of a problem that `started` gave."""
    if not is_condensed(problem):
        return problem
    data = _part(problem.data, *(problem.data[key] for key in _KEYS))
    return replace(problem, data=data, per_object=())


def _part(data: Values, objects: np.ndarray, weights: np.ndarray | float) -> Values:
    """With the rough groups of peers, for the weights make up for those too."""
    own = {key: value for key, value in data.items() if key not in _KEYS}
    own |= {key: data[f"rough_{key}"] for key in ("peer", "peer_of", *rows.BY_PEER)}
    return rows.take(own, objects, weights)


@dataclass(frozen=True)
class Condenser:
    load_model: Loader
    problem: Problem  # of the whole catalogue
    threads: int = 1

    def first(self, size: int) -> Problem:
        """An unweighted part of each sample has a wider posterior, which covers the whole's."""
        data = self.problem.data
        objects = _of_each_sample(data, size // 2)[0]
        pilot = replace(self.problem, data=_part(data, objects, 1.0), lobed={}, pinched="")
        pilot = start_at_peak(self.load_model, pilot, Sampler(), self.threads)
        return self.refined(pilot, self._scouted(pilot, FEWEST_POINTS), size, np.inf)

    def refined(self, last: Problem, free: np.ndarray, size: int, error: float) -> Problem:
        """From rows of `free` that were drawn from `last`, whose log density had this `error`."""
        for attempt in range(ROUNDS):
            data, points = self.mapped_as(last), packing.unmap(last.data, free)
            # Who matters changes as the posterior narrows, so each round chooses again.
            objects, plain = self._by_leverage(data, points[:: len(points) // FEWEST_POINTS], size)
            whole = chunks.evaluate(self.load_model, data, points, (), True, self.threads)
            error = self._error(last, points, whole) if attempt else error
            values, slopes = self._each(_part(data, objects, 1.0), points, len(objects))
            weights = fitted_weights(values, slopes, whole, plain)
            kept = objects[weights > 0], weights[weights > 0]
            last = replace(self.problem, data=_part(data, *kept), at_peak=False)
            last = start_at_peak(self.load_model, last, Sampler(), self.threads)
            if error < NEAR or attempt == ROUNDS - 1:
                break
            free = self._scouted(last, self.points_for(size))
        found = (
            self.mapped_as(last) | packing.map_of(last.data) | dict(zip(_KEYS, kept, strict=True))
        )
        return replace(last, data=found)

    def points_for(self, size: int) -> int:
        return max(FEWEST_POINTS, int(SLOPES_A_WEIGHT * size / self.problem.data["n_packed"]))

    def checked(self, part: Problem, posterior: Posterior) -> tuple[Posterior, float]:
        """With every supernova's results, and the scatter of the error in the log density."""
        points, names = (
            packing.unmap(part.data, spaced(posterior, CHECKED)),
            self.problem.per_object,
        )
        data = self.mapped_as(part)
        whole = chunks.evaluate(self.load_model, data, points, names, False, self.threads)
        objects = Posterior.objects_of(whole.moments)
        return replace(posterior, objects=objects), self._error(part, points, whole)

    def _error(self, part: Problem, points: np.ndarray, whole: Evaluated) -> float:
        found = self.load_model(packing.for_stan(part.data)).generate(points, [LIKELIHOOD])
        return float(np.std(whole.totals - found[LIKELIHOOD] @ part.data["object_weight"], ddof=1))

    def mapped_as(self, other: Problem) -> dict[str, np.ndarray]:
        """The whole catalogue, in the other's linear coordinates."""
        data = packing.for_stan({**self.problem.data, **packing.map_of(other.data)})
        return {key: value for key, value in data.items() if key not in _KEYS}

    def _scouted(self, part: Problem, count: int) -> np.ndarray:
        """Rows of `free` from a short chain. Like the peak, they depend on no seed."""
        sampler = Sampler(warmup=120, draws=3 * count)
        found = chain.run(self.load_model, replace(part, per_object=()), sampler, seed=0)
        return found.statistics["position"][2::3]

    def _by_leverage(
        self, data: Values, points: np.ndarray, size: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `_chosen`. Those whose likelihood changes most over the points are kept most often."""
        objects, stand_for = _of_each_sample(data, CANDIDATES * size)
        some = _part(data, objects, 1.0)
        found = chunks.evaluate(self.load_model, some, points, [LIKELIHOOD], False, self.threads)
        mean, mean_square = found.moments[LIKELIHOOD][:, : len(objects)]
        leverage = np.fmax(mean_square - mean**2, 0)
        leverage /= np.average(leverage, weights=stand_for)
        places, weights = _chosen(stand_for * (EVEN_SHARE + (1 - EVEN_SHARE) * leverage), size)
        return objects[places], stand_for[places] * weights

    def _each(self, data: Values, points: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Each supernova's log likelihood by point, and its slope by point and direction."""
        model, steps = Copies(self.load_model, data), STEP * np.eye(points.shape[1] + 1)[:, 1:]

        def around(point: np.ndarray) -> list[np.ndarray]:
            return [model.variables(one, [LIKELIHOOD])[LIKELIHOOD][:size] for one in point + steps]

        found = np.array(list(map_on(self.threads, around, points)))
        return found[:, 0], (found[:, 1:] - found[:, :1]) / STEP


def _of_each_sample(data: Values, size: int) -> tuple[np.ndarray, np.ndarray]:
    """As `_chosen`, with a larger share of a smaller sample. Its calibrators count as another."""
    order = chunks.in_order(data)
    kind = 2 * data["sample_of"] + (data["is_calibrator"] > 0 if data["has_ladder"] else 0)
    sample = kind[rows.firsts(data)[order]]
    places, weights = _chosen(np.bincount(sample)[sample] ** -0.5, size)
    return order[places], weights


def _chosen(importance: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Places at even steps of importance, and for how many supernovae each of them stands."""
    if size >= len(importance):
        return np.arange(len(importance)), np.ones(len(importance))
    chance = importance * size / importance.sum()
    while chance.max() > 1:
        is_sure = chance >= 1
        chance = np.where(is_sure, 1, chance * (size - is_sure.sum()) / chance[~is_sure].sum())
    places = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0))
    return places, 1 / chance[places]


def spaced(posterior: Posterior, count: int) -> np.ndarray:
    """Evenly spaced rows of `free`."""
    free = np.concatenate(posterior.statistics["position"])
    return free[np.linspace(0, len(free) - 1, count).astype(int)]


def fitted_weights(
    values: np.ndarray, slopes: np.ndarray, whole: Evaluated, plain: np.ndarray
) -> np.ndarray:
    """The weights nearest to the `plain` ones that give the whole's gradients and differences.

    A slope counts in widths of the posterior at its own point. No weight is negative.
    """
    is_defined = np.isfinite(whole.totals + slopes.sum(axis=(1, 2)))
    values, totals = values[is_defined], whole.totals[is_defined]
    terms, wanted = [values - values.mean(axis=0)], [totals - totals.mean()]
    for each, gradient in zip(slopes[is_defined], whole.gradients[is_defined], strict=True):
        root = np.linalg.cholesky((each * plain) @ each.T + PRIOR_PRECISION * np.eye(len(each)))
        terms.append(solve_triangular(root, each, lower=True))
        wanted.append(solve_triangular(root, gradient, lower=True))
    design, target = np.vstack(terms), np.hstack(wanted)
    start, freedom = plain, np.sqrt(plain * (plain - 1))  # a sure choice stands only for itself
    moves = design * freedom
    gram = moves @ moves.T + MISFIT * np.eye(len(moves))
    while True:
        weights = start + freedom * (cho_solve(cho_factor(gram), target - design @ start) @ moves)
        if not (is_negative := weights < 0).any():
            return np.asarray(weights)
        gram -= moves[:, is_negative] @ moves[:, is_negative].T
        start, freedom = start * ~is_negative, freedom * ~is_negative
