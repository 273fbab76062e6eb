"""How strongly a fit prefers its cosmology to flat LCDM: the gain in chi-square, and the evidence.

Both need only the likelihood of the two to four cosmological parameters, with every other
parameter integrated out. The probes' part is known. The supernovae's part is given by a model
that knows it, and is otherwise recovered from the draws, so that one fit is enough.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from candlewick import cosmology
from candlewick.inference.importance import Proposal

ChiSquare = Callable[[np.ndarray], np.ndarray]  # of universes, as `cosmology.expand` gives them

POINTS = 2**14  # of the importance sample that integrates over the parameters
FROM_PRIOR = 0.2  # its share that covers a curved or cut-off posterior
LCDM_GRID = np.linspace(*cosmology.BOUNDS["omega_m"], 4001)[1:-1]
BATCHES = 40
FEWEST_DRAWS = 200


def sigma(delta_chi2: float, extra_parameters: int) -> float:
    """The two-sided Gaussian deviation that is as improbable as this gain (Wilks's theorem)."""
    chance = special.chdtrc(extra_parameters, max(delta_chi2, 0.0))
    return float(abs(special.ndtri(chance / 2)) if chance else np.sqrt(delta_chi2))


def flat_lcdm(chi2: ChiSquare) -> dict[str, float]:
    """The posterior of omega_m, the best fit and the log evidence, by quadrature."""
    values = np.nan_to_num(chi2(cosmology.expand({"omega_m": LCDM_GRID})), nan=np.inf)
    weights, place, step = special.softmax(-values / 2), values.argmin(), np.diff(LCDM_GRID)[0]
    best = optimize.minimize_scalar(
        lambda omega_m: float(chi2(cosmology.expand({"omega_m": omega_m}))),
        bounds=(LCDM_GRID[place] - step, LCDM_GRID[place] + step),
    )
    mean = weights @ LCDM_GRID
    return {
        "omega_m": mean,
        "omega_m_err": np.sqrt(weights @ (LCDM_GRID - mean) ** 2),
        "best_omega_m": best.x,
        "chi2": best.fun,
        "log_evidence": special.logsumexp(-values / 2) - np.log(len(values)),
    }


@dataclass(frozen=True)
class _Space:
    """The free parameters, with points and weights that average over their uniform prior."""

    names: Sequence[str]
    points: np.ndarray
    log_weights: np.ndarray

    @classmethod
    def about(cls, names: Sequence[str], draws: np.ndarray, rng: np.random.Generator) -> "_Space":
        lower, upper = np.transpose([cosmology.BOUNDS[name] for name in names])
        near = Proposal(draws.mean(axis=0), 1.2 * np.linalg.cholesky(np.cov(draws.T)))
        size = round(FROM_PRIOR * POINTS)
        points = np.vstack(
            [rng.uniform(lower, upper, (size, len(names))), near.draw(POINTS - size, rng)]
        )
        points = points[((lower < points) & (points < upper)).all(axis=1)]
        over_prior = np.exp(near.log_density(points)) * np.prod(upper - lower)
        return cls(names, points, -np.log(size + (POINTS - size) * over_prior))

    def universes(self, values: np.ndarray) -> np.ndarray:
        return cosmology.expand(dict(zip(self.names, np.moveaxis(values, -1, 0), strict=True)))

    def posterior(self, chi2: ChiSquare) -> tuple[np.ndarray, float, float]:
        """The points' posterior weights, the log evidence, and its error."""
        logs = np.nan_to_num(self.log_weights - chi2(self.universes(self.points)) / 2, nan=-np.inf)
        weights = special.softmax(logs)
        return weights, special.logsumexp(logs), np.sqrt(weights @ weights - 1 / POINTS)

    def best(self, chi2: ChiSquare, candidates: np.ndarray) -> tuple[np.ndarray, float]:
        found = optimize.minimize(
            lambda values: np.nan_to_num(chi2(self.universes(values)), nan=1e30),
            candidates[np.nanargmin(chi2(self.universes(candidates)))],
            method="Nelder-Mead",
            bounds=[cosmology.BOUNDS[name] for name in self.names],
            options={"xatol": 1e-4, "fatol": 1e-4},
        )
        return found.x, float(found.fun)


@dataclass(frozen=True)
class _Recovered:
    """The supernovae's chi-square as a quadratic in the leading modes of their distances.

    Supernovae measure distances with nearly Gaussian errors, however curved the posterior of the
    parameters is. The coefficients are those under which the draws are most probable.
    """

    terms: Callable[[np.ndarray], np.ndarray]
    coefficients: np.ndarray
    influence: np.ndarray  # of each draw on the coefficients
    point_influence: np.ndarray  # and of each point of the importance sample

    @classmethod
    def of(cls, space: _Space, draws: np.ndarray, z: np.ndarray, rest: ChiSquare) -> "_Recovered":
        terms = _quadratic_terms(z, space.universes(draws), len(space.names))
        seen, universes = terms(space.universes(draws)), space.universes(space.points)
        base, at_points = space.log_weights - rest(universes) / 2, terms(universes)
        usable = np.isfinite(base + at_points.sum(axis=1))
        base, at_points = base[usable], at_points[usable] - seen.mean(axis=0)

        def cost(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
            logs = base + at_points @ coefficients
            return special.logsumexp(logs), special.softmax(logs) @ at_points

        def curvature(coefficients: np.ndarray) -> np.ndarray:
            weights = special.softmax(base + at_points @ coefficients)
            return np.cov(at_points.T, aweights=weights, bias=True)

        rows, columns = np.triu_indices(len(space.names))
        start = np.append(np.zeros(len(space.names)), -0.5 * (rows == columns))
        best = optimize.minimize(cost, start, jac=True, hess=curvature, method="trust-exact").x
        inverse, weights = np.linalg.pinv(curvature(best)), special.softmax(base + at_points @ best)
        of_points = weights[:, None] * at_points @ inverse
        return cls(terms, best, (seen - seen.mean(axis=0)) @ inverse, of_points)

    def __call__(self, universes: np.ndarray) -> np.ndarray:
        return -2 * self.terms(universes) @ self.coefficients

    def error(self, slope: np.ndarray) -> float:
        """The Monte Carlo error of something with this gradient in the coefficients."""
        means = [batch.mean() for batch in np.array_split(self.influence @ slope, BATCHES)]
        of_points = np.sum((self.point_influence @ slope) ** 2)
        return float(np.sqrt(np.var(means, ddof=1) / BATCHES + of_points))


def _quadratic_terms(
    z: np.ndarray, universes: np.ndarray, size: int
) -> Callable[[np.ndarray], np.ndarray]:
    """The `size` modes of distance that vary most among `universes`, and their products."""
    grid = cosmology.DistanceGrid.at(np.quantile(z, np.linspace(0, 1, 200)))
    shape = np.linalg.qr(grid.basis - grid.basis.mean(axis=0))[1]
    seen = grid.node_moduli(cosmology.named(universes))
    centre = seen.mean(axis=0)
    _, spread, axes = np.linalg.svd((seen - centre) @ shape.T, full_matrices=False)
    to_modes = shape.T @ axes[:size].T * np.sqrt(len(seen)) / np.maximum(spread[:size], 1e-9)
    rows, columns = np.triu_indices(size)

    def terms(at: np.ndarray) -> np.ndarray:
        modes = (grid.node_moduli(cosmology.named(at)) - centre) @ to_modes
        return np.concatenate([modes, modes[..., rows] * modes[..., columns]], axis=-1)

    return terms


def against_lcdm(
    draws: Mapping[str, np.ndarray], z: np.ndarray, rest: ChiSquare, supernovae: ChiSquare | None
) -> dict[str, Any]:
    """The `lcdm_` metrics, from draws of the free parameters with the chains end to end.

    `rest` is the chi-square of everything but the supernovae, which lie at redshifts `z`.
    """
    names, values = list(draws), np.column_stack(list(draws.values()))
    if len(names) < 2 or len(np.unique(values, axis=0)) < FEWEST_DRAWS:
        return {}
    space = _Space.about(names, values, np.random.default_rng(0))
    own = supernovae or _Recovered.of(space, values, z, rest)

    def chi2(universes: np.ndarray) -> np.ndarray:
        return own(universes) + rest(universes)

    nested = flat_lcdm(chi2)
    nested_best = cosmology.expand({"omega_m": nested["best_omega_m"]})
    as_lcdm = [cosmology.named(nested_best)[name] for name in names]
    candidates = np.vstack([values[:: -(-len(values) // 2000)], as_lcdm])
    best, lowest = space.best(chi2, candidates)
    weights, log_evidence, evidence_err = space.posterior(chi2)
    gain, gain_err = nested["chi2"] - lowest, 0.0
    if isinstance(own, _Recovered):
        line = cosmology.expand({"omega_m": LCDM_GRID})
        on_line = special.softmax(np.nan_to_num(-chi2(line) / 2, nan=-np.inf))
        slope = weights @ np.nan_to_num(own.terms(space.universes(space.points)))
        evidence_err = np.hypot(evidence_err, own.error(slope - on_line @ own.terms(line)))
        gain_err = own.error(2 * (own.terms(space.universes(best)) - own.terms(nested_best)))
    extra = len(names) - 1
    return {
        "lcdm_delta_chi2": gain,
        "lcdm_delta_chi2_err": gain_err,
        "lcdm_sigma": sigma(gain, extra),
        "lcdm_sigma_err": (sigma(gain + gain_err, extra) - sigma(gain - gain_err, extra)) / 2,
        "lcdm_log_bayes_factor": log_evidence - nested["log_evidence"],
        "lcdm_log_bayes_factor_err": evidence_err,
        "lcdm_uniform_priors": {name: list(cosmology.BOUNDS[name]) for name in names},
        "lcdm_omega_m": nested["best_omega_m"],
    }
