"""Step 1 of BayeSN under each hyperprior: the population, given every supernova's psi.

Each hyperprior makes the covariance block diagonal in some coordinates, with an inverse Wishart on
each block and a flat prior on the mean. Arrays have the chains on their first axis.
"""

from itertools import pairwise

import numpy as np

from candlewick.models.nir.model import SLOPE_SD, WEAK_DOF, WEAK_SCALE, Hierarchy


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
        self._weak = model.hyperprior != "paper"
        self.dof = WEAK_DOF + self.size - 1 if self._weak else 0.0
        self.scale = np.full((chains, self.size), model.epsilon + 0.01 * self._weak)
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
        self.regression = model.hyperprior == "regression"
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
