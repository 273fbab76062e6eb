"""Step 1 of BayeSN under each hyperprior: the population, given every supernova's psi.

Each hyperprior makes the covariance block diagonal in some coordinates, with an inverse Wishart on
each block and a flat prior on the mean. Two further moves of the population, beyond the paper's,
each answer a way in which its sampler sticks. Arrays have the chains on their first axis.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from candlewick.models.nir.latents import LatentSampler
from candlewick.models.nir.model import SLOPE_SD, WEAK_DOF, WEAK_SCALE, Hierarchy, Population


class Members:
    """Which supernovae each chain has in the normal population."""

    def __init__(self, normal: np.ndarray) -> None:
        self.normal, self.count = normal, normal.sum(axis=1)
        self._share = (normal / self.count[:, None])[:, None]

    def mean(self, values: np.ndarray) -> np.ndarray:
        return (self._share @ values)[:, 0]

    def scatter(self, values: np.ndarray) -> np.ndarray:
        spread = (values - self._share @ values) * self.normal[..., None]
        return spread.mT @ spread


class Block:
    """The prior |Sigma|^-(dof + size + 1)/2 exp(-tr(scale Sigma^-1) / 2), with a diagonal scale.

    Sampling the scale as well turns it into Huang & Wand's prior.
    """

    def __init__(self, start: int, stop: int, model: Hierarchy, chains: int) -> None:
        self.span, self.size = slice(start, stop), stop - start
        self.members = Members(np.ones((chains, model.likelihood.n_supernovae), bool))
        self._weak = model.options.hyperprior != "paper"
        self.dof = WEAK_DOF + self.size - 1 if self._weak else 0.0
        self.scale = np.full((chains, self.size), model.options.epsilon + 0.01 * self._weak)
        self.root: np.ndarray = np.tile(np.eye(self.size), (chains, 1, 1))  # Sigma = root' root

    @property
    def precision(self) -> np.ndarray:
        return np.linalg.inv(self.root.mT @ self.root)

    def _posterior_scale(self, values: np.ndarray) -> np.ndarray:
        scatter = self.members.scatter(values[..., self.span])
        return scatter + self.scale[:, None] * np.eye(self.size)

    def draw_scale(self, rng: np.random.Generator) -> None:
        if self._weak:
            rate = WEAK_DOF * np.einsum("cii->ci", self.precision) + WEAK_SCALE**-2
            self.scale = 2 * WEAK_DOF * rng.gamma((self.dof + 1) / 2, 1 / rate)

    def draw(self, values: np.ndarray, rng: np.random.Generator) -> None:
        """By Bartlett's decomposition, with the mean integrated out."""
        diagonal = np.arange(self.size)
        bartlett = np.tril(rng.standard_normal(self.root.shape))
        dof = self.dof + self.members.count[:, None] - 1 - diagonal
        bartlett[:, diagonal, diagonal] = np.sqrt(rng.chisquare(dof, self.scale.shape))
        self.root = np.linalg.solve(bartlett, np.linalg.cholesky(self._posterior_scale(values)).mT)

    def log_evidence(self, values: np.ndarray) -> np.ndarray:
        log_det = np.linalg.slogdet(self._posterior_scale(values))[1]
        return -(self.dof + self.members.count - 1) / 2 * log_det


class Hyperprior:
    """`paper` and `weak` have one block, psi itself.

    `regression` has the colours and shapes, then the mean magnitude less its regression on them.
    """

    def __init__(self, model: Hierarchy, chains: int, rng: np.random.Generator) -> None:
        self._rng, size = rng, model.layout.size
        self.regression = model.options.hyperprior == "regression"
        self._basis = model.layout.features if self.regression else np.eye(size)
        self._inverse = np.linalg.inv(self._basis)
        self._slopes = np.zeros((chains, size))  # the last stays zero
        edges = sorted({0, size - self.regression, size})
        self.blocks = [Block(a, b, model, chains) for a, b in pairwise(edges)]

    @property
    def members(self) -> Members:
        return self.blocks[0].members

    def admit(self, normal: np.ndarray) -> None:
        """From now on, the population is that of these (chain, supernova) alone."""
        members = Members(normal)
        for block in self.blocks:
            block.members = members

    def coordinates(self, psi: np.ndarray) -> np.ndarray:
        if not self.regression:
            return psi
        values = psi @ self._basis.T
        values[..., -1:] -= values @ self._slopes[..., None]
        return values

    @property
    def axes(self) -> np.ndarray:
        """Row k is the change in psi for a unit of coordinate k."""
        return self._inverse.T + self._slopes[..., None] * self._inverse[:, -1]

    def log_evidence(self, psi: np.ndarray) -> np.ndarray:
        """The density of psi up to a constant, with the mean and the blocks integrated out."""
        values = self.coordinates(psi)
        return np.sum([block.log_evidence(values) for block in self.blocks], axis=0)

    def _split(self, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes, and a matrix whose diagonal blocks are the blocks' covariances."""
        turned, slopes = self._basis @ covariance @ self._basis.T, np.zeros_like(self._slopes)
        if self.regression:
            slopes[:, :-1] = np.linalg.solve(turned[:, :-1, :-1], turned[:, :-1, -1:])[..., 0]
            turned[:, -1, -1] -= (slopes * turned[:, -1]).sum(axis=1)
        return slopes, turned

    def log_density(self, covariance: np.ndarray) -> np.ndarray:
        """Of the covariance of psi up to a constant, given the blocks' scales."""
        slopes, turned = self._split(covariance)
        total = -0.5 * ((slopes / SLOPE_SD) ** 2).sum(axis=1)
        for block in self.blocks:
            own = turned[:, block.span, block.span]
            # The Jacobian of the slopes takes one more power of the first determinant.
            power = (block.dof + block.size + 1) / 2 + (block is not self.blocks[-1])
            total -= power * np.linalg.slogdet(own)[1]
            total -= np.einsum("ci,cii->c", block.scale, np.linalg.inv(own)) / 2
        return total

    def adopt(self, covariance: np.ndarray) -> None:
        """Takes over a covariance from another move."""
        self._slopes, turned = self._split(covariance)
        for block in self.blocks:
            block.root = np.linalg.cholesky(turned[:, block.span, block.span]).mT

    def draw_scales(self) -> None:
        for block in self.blocks:
            block.draw_scale(self._rng)

    def _draw_slopes(self, psi: np.ndarray) -> None:
        sums = self.members.scatter(psi @ self._basis.T) / self.blocks[-1].root ** 2
        factor = np.linalg.cholesky(sums[:, :-1, :-1] + np.eye(psi.shape[-1] - 1) / SLOPE_SD**2)
        whitened = np.linalg.solve(factor, sums[:, :-1, -1:])
        whitened += self._rng.standard_normal(whitened.shape)
        self._slopes[:, :-1] = np.linalg.solve(factor.mT, whitened)[..., 0]

    def draw(self, psi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of psi."""
        chains, _, size = psi.shape
        values, root = self.coordinates(psi), np.zeros((chains, size, size))
        for block in self.blocks:
            block.draw(values, self._rng)
            root[:, block.span, block.span] = block.root
        if self.regression:
            self._draw_slopes(psi)
            root = root @ self.axes
        noise = (self._rng.standard_normal((chains, 1, size)) @ root)[:, 0]
        return self.members.mean(psi) + noise / self.members.count[:, None] ** 0.5, root.mT @ root


RUNGS = 6
_RATIO = 3.0  # between neighbouring epsilons; about a third of the trades then succeed


class Ladders:
    """Parallel tempering in the scale of `block`, which has RUNGS chains for each ladder.

    The paper's tiny epsilon confines the supernovae to a thin slab, which may fit them at several
    tilts and seldom turns from one to another. Under a larger epsilon the slab is thick and turns
    freely. So a ladder's chains trade their epsilons, and only the true one's draws are kept.
    """

    def __init__(self, block: Block) -> None:
        self._block, self._turn = block, 0
        self._chains = np.arange(len(block.scale)).reshape(RUNGS, -1)  # by rung and ladder
        block.scale *= np.repeat(_RATIO ** np.arange(RUNGS), self._chains.shape[1])[:, None]

    @property
    def lowest(self) -> np.ndarray:
        """The chain of each ladder that has the true epsilon."""
        return self._chains[0].copy()

    def trade(self, psi: np.ndarray, rng: np.random.Generator) -> None:
        """Between alternate pairs of rungs, with the population left free. Step 1 must follow."""
        self._turn = 1 - self._turn
        block, rungs = self._block, np.arange(self._turn, RUNGS - 1, 2)
        low, high = self._chains[rungs], self._chains[rungs + 1]
        scale, before = block.scale, block.log_evidence(psi)
        block.scale = scale.copy()
        block.scale[low], block.scale[high] = scale[high], scale[low]
        gain = block.log_evidence(psi) - before
        accepted = gain[low] + gain[high] > -rng.standard_exponential(low.shape)
        refused = np.append(low[~accepted], high[~accepted])
        block.scale[refused] = scale[refused]
        self._chains[rungs] = np.where(accepted, high, low)
        self._chains[rungs + 1] = np.where(accepted, low, high)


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
