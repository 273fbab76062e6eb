"""Three Gibbs moves beyond the paper's, each for a way in which its sampler sticks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from candlewick.models.nir.flirt import SHORTEST_SCALE, fit_light_curves
from candlewick.models.nir.hyperprior import Hyperprior
from candlewick.models.nir.latents import LatentSampler
from candlewick.models.nir.model import WEAK_DOF, WEAK_SCALE, WarpedBand
from candlewick.models.nir.population import Population
from candlewick.models.nir.sample import Points
from candlewick.models.nir.templates import Noise

# Of the log variance, whose posterior is a few units wide whenever the move matters.
_SPACING, _CANDIDATES = (0.3, 1.5), 6
# No move makes the population thinner than this variance, below which rounding errors take over.
THINNEST = 1e-8


@dataclass(frozen=True)
class CovarianceMove:
    """Frees the population covariance when it is nearly singular.

    The paper's hyperprior favours a covariance that confines the supernovae to a thin slab. Steps 1
    and 3 then hold each other in place: the slab follows the supernovae, and they follow the slab.
    This move picks a direction, integrates out every supernova's position along it, and redraws the
    slab's tilt and thickness from the data. That is a linear regression with known errors.
    """

    frame: np.ndarray  # an orthonormal basis of psi, with the direction last
    dof: float  # of the inverse-Wishart hyperprior
    # The axis whose scale in Huang & Wand's prior is integrated out, and then drawn again. Held
    # fixed, that scale would keep the thickness within a third of its present value.
    free_scale: int | None = None

    @classmethod
    def along(cls, direction: np.ndarray, dof: float, weak: bool = False) -> "CovarianceMove":
        unit, axes = direction / np.linalg.norm(direction), np.flatnonzero(direction)
        frame = np.column_stack([np.linalg.svd(unit[None])[2][1:].T, unit])
        return cls(frame, dof, int(axes[0]) if weak and len(axes) == 1 else None)

    @property
    def direction(self) -> np.ndarray:
        return self.frame[:, -1]

    def __call__(
        self,
        psi: np.ndarray,
        weight: np.ndarray,
        gradient: np.ndarray,
        precision: np.ndarray,
        prior_scale: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """How far each supernova moves, given its data's weight and gradient along the direction.

        Step 1 must follow, since the old population does not match the new positions. A free
        scale changes in place.
        """
        frame = self.frame
        turned = (psi - psi.mean(axis=1, keepdims=True)) @ frame
        position = turned[..., -1]
        evidence = weight * position + gradient
        regressors = np.concatenate([np.ones_like(turned[..., :1]), turned[..., :-1]], axis=-1)

        # The thickness, with the tilt and the positions integrated out. It is drawn among evenly
        # spaced values, of which the present one is any with equal chance.
        now = -np.log(precision @ self.direction @ self.direction)
        places = np.arange(_CANDIDATES)[:, None] - rng.integers(_CANDIDATES, size=len(now))
        log_variance = now + rng.uniform(*_SPACING, len(now)) * places
        variance = np.exp(log_variance)[..., None]
        shrink = 1 / (1 + weight * variance)
        prior = (frame.T * prior_scale[:, None]) @ frame / variance[..., None]
        normal = regressors.mT @ ((weight * shrink)[..., None] * regressors)
        normal[..., 1:, 1:] += prior[..., :-1, :-1]
        target = ((evidence * shrink)[..., None, :] @ regressors)[..., 0, :]
        target[..., 1:] += prior[..., -1, :-1]
        inverse_root = np.linalg.inv(np.linalg.cholesky(normal))
        whitened = (inverse_root @ target[..., None])[..., 0]
        rate, shape = WEAK_DOF / variance[..., 0] + WEAK_SCALE**-2, (self.dof + 1) / 2
        log_density = (
            0.5 * (np.log(shrink) + evidence**2 * variance * shrink).sum(axis=-1)
            + (0.5 * whitened**2 + np.log(np.einsum("...ii->...i", inverse_root))).sum(axis=-1)
            - (0.5 * prior[..., -1, -1] if self.free_scale is None else shape * np.log(rate))
            - (self.dof + len(frame) - 1) / 2 * log_variance
        )
        log_density -= 1e3 * np.maximum(np.log(THINNEST) - log_variance, 0)
        kept = (log_density + rng.gumbel(size=places.shape)).argmax(axis=0), np.arange(len(now))
        if self.free_scale is not None:
            prior_scale[:, self.free_scale] = 2 * WEAK_DOF * rng.gamma(shape, 1 / rate[kept])

        # Then the tilt, and then the positions.
        noisy = whitened[kept] + rng.standard_normal(whitened.shape[1:])
        expected = (regressors @ (inverse_root[kept].mT @ noisy[..., None]))[..., 0]
        spread = (variance * shrink)[kept]
        moved = shrink[kept] * expected + spread * evidence
        return moved + np.sqrt(spread) * rng.standard_normal(moved.shape) - position


_VARIANCE_STEP = 2.0  # of the logarithm
_TAU_STEPS = (-1.3, 0.0)  # the range of log10 of the size of a step in log tau


def _propose_dust(
    now: Population, reddening: np.ndarray, with_tau: bool, rng: np.random.Generator
) -> tuple[Population, np.ndarray]:
    """A new population, and the log Hastings ratio."""
    variance = 1 / (np.linalg.inv(now.covariance) @ reddening @ reddening)
    log_ratio, tau = rng.standard_normal(len(now)), now.tau
    if with_tau:  # keeps the mean and covariance of the reddened supernovae
        log_ratio *= 10 ** rng.uniform(*_TAU_STEPS, len(now))
        tau = tau * np.exp(log_ratio)
        tau = np.where(tau**2 - now.tau**2 < np.maximum(variance - THINNEST, 0), tau, now.tau)
        added = now.tau**2 - tau**2
    else:
        log_ratio *= _VARIANCE_STEP
        added = variance * np.expm1(log_ratio)
        added *= added > np.minimum(THINNEST - variance, 0)
    mean = now.mean - np.outer(tau - now.tau, reddening)
    covariance = now.covariance + added[:, None, None] * np.outer(reddening, reddening)
    return Population(mean, covariance, tau, now.f_outlier), log_ratio


def trade_dust(
    now: Population,
    reddening: np.ndarray,
    latents: LatentSampler,
    prior: Hyperprior,
    rng: np.random.Generator,
) -> Population:
    """Trades host dust against intrinsic scatter along the reddening law. Step 3 must follow.

    The data fix little but the sum of the two, and each supernova's A_H holds their shares in
    place. These Metropolis steps integrate out every A_H, distance and linear parameter.
    """

    def log_posterior(population: Population) -> np.ndarray:
        return latents.log_likelihood(population) + prior.log_density(population.covariance)

    density = log_posterior(now)
    for with_tau in (False, True):
        other, log_ratio = _propose_dust(now, reddening, with_tau, rng)
        proposed = log_posterior(other)
        accepted = proposed - density + log_ratio > -rng.standard_exponential(len(now))
        density = np.where(accepted, proposed, density)
        pairs = zip(other.arrays().values(), now.arrays().values(), strict=True)
        now = Population(*(np.where(accepted, new.T, old.T).T for new, old in pairs))
    prior.adopt(now.covariance)
    return now


_OPTIMA = 3  # of each light curve
_SHAPE_SD = 0.3  # holds the shapes that the points leave free
_APART = 4.0  # standard deviations; the random walk joins optima that are closer


@dataclass(frozen=True)
class ModeJump:
    """Carries a light curve between two optima, by an affine map between their Gaussians.

    The population leans towards whichever optimum a supernova is in, and so holds it there, the
    more firmly for each copy of it in a bootstrap set. This move takes all the copies at once, and
    integrates the population out.
    """

    band: WarpedBand
    copies: np.ndarray  # their positions in the sample
    points: Points  # of one copy
    centres: np.ndarray  # (optimum, 5)
    maps: np.ndarray  # (optimum, 5, 5): from that one to the other

    @cached_property
    def _noise(self) -> Noise:
        return Noise(self.points, self.band.template)

    def _misfit(self, own: np.ndarray, shift: np.ndarray | None = None) -> np.ndarray:
        phase = self.points.phase - (0 if shift is None else shift[:, self.copies, None])
        errors = self.points.mag - own[..., :1] - self.band.flirt(phase, own[..., None, 1:])
        return (errors * self._noise.weigh(errors)).sum(axis=(-2, -1))

    def _nearest(self, own: np.ndarray) -> np.ndarray:
        gaps = own[:, None, 0, 3:] - self.centres[:, 3:]
        return (gaps**2).sum(axis=-1).argmin(axis=-1)

    def __call__(
        self,
        phi: np.ndarray,
        psi: np.ndarray,
        log_evidence: Callable[[np.ndarray], np.ndarray],
        rng: np.random.Generator,
        shift: np.ndarray | None = None,
    ) -> bool:
        """Moves `phi` and `psi` in place, and says whether any chain moved. Step 1 must follow."""
        place = (slice(None), self.copies[:, None], self.band.slots)
        own = phi[place]
        here = self._nearest(own)
        other = (own - self.centres[here, None]) @ self.maps[here].mT + self.centres[1 - here, None]
        # The way back must be the inverse map.
        allowed = (self._nearest(other) != here) & (other[..., 3:] > SHORTEST_SCALE).all((1, 2))
        if not allowed.any():
            return False
        other[~allowed] = own[~allowed]
        moved = psi.copy()
        moved[place] += other - own
        before, after = self._misfit(np.stack([own, other]), shift)
        log_ratio = (before - after) / 2 + log_evidence(moved) - log_evidence(psi)
        log_ratio += len(self.copies) * np.linalg.slogdet(self.maps)[1][here]
        accepted = allowed & (log_ratio > -rng.standard_exponential(len(phi)))
        phi[place] = np.where(accepted[:, None, None], other, own)
        psi[accepted] = moved[accepted]
        return bool(accepted.any())


def _copies(points: Points) -> list[np.ndarray]:
    """The supernovae that have points, grouped by identical photometry."""
    groups: dict[bytes, list[int]] = {}
    for index in np.flatnonzero(points.counts):
        key = np.array([points.phase, points.mag, points.mag_err])[:, points.owner == index]
        groups.setdefault(key.tobytes(), []).append(int(index))
    return [np.array(group) for group in groups.values()]


def mode_jumps_of(band: WarpedBand) -> Iterator[ModeJump]:
    """One for each pair of separate optima of each light curve."""
    starts = band.scale_map.optima(_OPTIMA)
    fits = [fit_light_curves(band.flirt, band.points, _SHAPE_SD, start) for start in starts]
    for copies in _copies(band.points):
        index = copies[0]
        optima: list[tuple[np.ndarray, np.ndarray]] = []
        for fit in fits:
            centre, root = fit.best[index], np.linalg.cholesky(fit.covariance[index])
            if all(
                max(np.linalg.norm(np.linalg.solve(r, centre - c)) for r in (root, other)) > _APART
                for c, other in optima
            ):
                optima.append((centre, root))
        for (first, a), (second, b) in combinations(optima, 2):
            maps = np.array([b @ np.linalg.inv(a), a @ np.linalg.inv(b)])
            yield ModeJump(band, copies, band.points.take([index]), np.array([first, second]), maps)
