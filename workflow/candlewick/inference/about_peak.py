"""A posterior from its peak alone, in about a second: for the refits of simulated surveys.

The curvature gives the widths. The peak itself moves with the choice of coordinates, and is not
the mean that a fit reports. So the Gaussian is centred where the third derivatives of the log
density put the mean, and its points go through the model's own transforms.
"""

import time

import numpy as np

from candlewick.inference import packing
from candlewick.inference.climbing import differenced, symmetric, whitening
from candlewick.inference.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.stan import Density

STEP = 0.2  # of the central differences, in widths
TANGENT = 1e-3  # of the differences that give the outputs' slopes
PAIRS = 100  # of points, at least
FARTHEST = 2.0  # what a Newton step may still gain in log density
SADDLE = -0.5  # a curvature, where 1 is expected


class NoPeak(RuntimeError):
    """The posterior has no peak that could stand for it; the message says why."""


def about_peak(load_model: Loader, problem: Problem, linear: bool = False) -> Posterior:
    """Points with the approximate posterior's mean and covariance. They depend on no seed.

    `run["peak"]` holds the outputs at the peak itself. The problem must be `from_peak`.
    With `linear`, the outputs are Gaussian about those. That is steadier from one fit to the next
    where the posterior has a flat ridge, along which the estimate of the mean can go far astray.
    """
    began = time.perf_counter()
    problem = start_at_peak(load_model, problem, Sampler(method="nuts"))  # with no curved map
    if not problem.at_peak:
        raise NoPeak("the climb found no peak")
    model, size = load_model(packing.for_stan(problem.data)), int(problem.data["n_packed"])
    names = problem.sources() | set(problem.per_object)
    model.variables(np.zeros(size), ())  # asking for outputs first spares stanli a copy of the data
    top, factor, slope = _peak(model.density, size)
    if linear:
        centre, factor = top, TANGENT * _across(model.density, top)
    else:
        centre = _mean(model.density, factor, slope)
    points, at_top = centre + _even_normals(size) @ factor.T, model.variables(top, names)
    rows = [model.variables(point, names) for point in points]
    found = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if linear:
        found = {name: one + (found[name] - one) / TANGENT for name, one in at_top.items()}
    if not all(np.isfinite(values).all() for values in found.values()):
        raise NoPeak("the model is undefined close to its peak")
    peak = problem.kept({name: value[None] for name, value in at_top.items()})
    moments = {k: np.stack([found[k], found[k] ** 2]).mean(axis=1) for k in problem.per_object}
    return Posterior(
        draws={name: values[None] for name, values in problem.kept(found).items()},
        statistics={"diverging": np.zeros((1, len(rows)), bool)},
        objects=Posterior.objects_of(moments),
        dims=problem.dims,
        coords=problem.coords,
        run={
            "seconds": time.perf_counter() - began,
            "metrics": {},
            "peak": {name: values[0] for name, values in peak.items()},
        },
    )


def _peak(density: Density, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The peak that is close to the origin, a factor of the covariance, and the origin's slope."""
    origin = np.zeros(size)
    try:
        precision, slope = differenced(density, origin, np.eye(size))
        precision = symmetric(precision)
    except RuntimeError:
        raise NoPeak("the density is undefined close to its peak") from None
    curvatures, axes = np.linalg.eigh(precision)
    factor = whitening(precision) @ axes
    if np.sum((slope @ factor) ** 2) / 2 > FARTHEST:
        raise NoPeak("the climb stopped short of the peak")
    if curvatures[0] < SADDLE:
        raise NoPeak("the climb ended on a saddle")
    return factor @ (slope @ factor), factor, slope


def _either_way(density: Density, point: np.ndarray, steps: np.ndarray) -> list[np.ndarray]:
    """The gradients a step ahead, and a step behind."""
    points = point + np.vstack([steps, -steps])
    heights, gradients = map(np.array, zip(*map(density, points), strict=True))
    if not (np.isfinite(heights).all() and np.isfinite(gradients).all()):
        raise NoPeak("the density is undefined close to its peak")
    return np.split(gradients, 2)


def _across(density: Density, top: np.ndarray) -> np.ndarray:
    """A factor of the covariance from a whole width either way, since the very top can be flat."""
    ahead, behind = _either_way(density, top, np.eye(len(top)))
    return whitening(symmetric((behind - ahead) / 2))


def _mean(density: Density, factor: np.ndarray, slope: np.ndarray) -> np.ndarray:
    ahead, behind = _either_way(density, np.zeros(len(slope)), STEP * factor.T)
    # The gradient's mean over the posterior is zero, which fixes the posterior's own mean.
    moves = (ahead + behind - 2 * slope) @ factor / (2 * STEP**2)
    # An axis that would move it by a whole width is too far from Gaussian for this expansion.
    trust = 1 / (1 + np.sum(moves**2, axis=1) ** 2)
    return np.asarray(factor @ (slope @ factor + trust @ moves))


def _even_normals(size: int) -> np.ndarray:
    """Rows whose mean is exactly zero, and whose covariance is exactly the identity."""
    pairs = max(PAIRS, size)
    half = np.linalg.qr(np.random.default_rng(0).normal(size=(pairs, size)))[0] * np.sqrt(pairs)
    return np.vstack([half, -half])
