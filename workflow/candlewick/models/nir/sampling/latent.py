"""Step 3 of BayeSN: updates every supernova's own parameters, given the population.

Given the time scales, the log density of a supernova is a quadratic form in

    (peak magnitudes and rates, mu, A_H, 1).

One Cholesky factor of its matrix serves steps 3a to 3e. Its pivots give the density of the time
scales with the linear parameters integrated out, and back-substitution draws all of those at once.
Arrays are (chain, supernova, ...), and only the lower triangles of the matrices are filled.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from candlewick.models.nir.curves.flirt import SHORTEST_SCALE
from candlewick.models.nir.model import Likelihood
from candlewick.models.nir.population import Population

_TARGET_ACCEPTANCE = 0.4  # Appendix C
_LEAP_EVERY = 2


@dataclass(frozen=True)
class Latents:
    phi: np.ndarray
    mu: np.ndarray
    a_h: np.ndarray


def positive_normal(mean: np.ndarray, sd: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws from a Gaussian cut at zero, in log space so that a distant tail is safe."""
    tail = log_ndtr(mean / sd) - rng.standard_exponential(mean.shape)
    return np.maximum(mean - sd * ndtri_exp(tail), 0.0)


class LatentSampler:
    """Holds the time scales and their jumping kernels; the rest is drawn afresh at each step.

    A `mu_weight` of zero leaves the distance free, which is prediction (step 3dP).
    """

    def __init__(
        self,
        likelihood: Likelihood,
        mu_z: np.ndarray,
        mu_weight: np.ndarray,
        reddening: np.ndarray | None,
        chains: int,
        rng: np.random.Generator,
    ) -> None:
        self._likelihood, self._rng, self._dusty = likelihood, rng, reddening is not None
        n, layout = likelihood.n_linear, likelihood.layout
        # psi's linear part as a function of (linear phi, mu, A_H): Eq. 16.
        dust = [] if reddening is None else [-reddening]
        self.to_psi = np.column_stack([np.eye(layout.size)[:, :n], -layout.grey, *dust])
        self._fixed = self._fixed_form(mu_z, mu_weight)

        rough, covariance = likelihood.estimates
        self._kernel = np.linalg.cholesky(covariance)
        self._log_jump = np.full(likelihood.n_supernovae, np.log(1.5))
        self._steps = self._tuned = 0
        self._history: list[np.ndarray] = []
        self._population: Population | None = None
        self.scales = np.maximum(rough[:, n:] + self._jump(chains), 2 * SHORTEST_SCALE)
        self.data_form = self._data_form(self.scales)

    def _fixed_form(self, mu_z: np.ndarray, mu_weight: np.ndarray) -> np.ndarray:
        """The part of the form that no parameter changes."""
        like = self._likelihood
        n, size = like.n_linear, self.to_psi.shape[1] + 1
        value = np.column_stack([like.value[:, :n], mu_z])
        weight = np.column_stack([like.weight[:, :n], mu_weight])
        form = np.zeros((like.n_supernovae, size, size))
        form[:, range(n + 1), range(n + 1)] = weight
        form[:, -1, : n + 1] = -weight * value
        # The constant keeps the last pivot positive when a fit is exact.
        form[:, -1, -1] = (weight * value**2).sum(axis=1) + 1
        if self._dusty:
            # With one band and no redshift, only the exponential tells A_H from mu. This
            # Gaussian, 30 mag wide, keeps the form positive definite there and moves nothing.
            form[:, -2, -2] = 1e-3
        for band in like.warped:
            points, peak = band.points, band.slots[0]
            form[:, peak, peak] += points.total(points.weight)
            form[:, -1, peak] -= points.total(points.weight * points.mag)
            form[:, -1, -1] += points.total(points.weight * points.mag**2)
        return form

    def _data_form(self, scales: np.ndarray) -> np.ndarray:
        """The chi-square of the light curves and the redshift."""
        form = np.repeat(self._fixed[None], len(scales), axis=0)
        for k, band in enumerate(self._likelihood.warped):
            points, (peak, d, r, *_) = band.points, band.slots
            alpha, beta = (scales[..., 2 * k + i].take(points.owner, axis=1) for i in (0, 1))
            decline, rise = band.flirt.terms(points.phase, alpha, beta)
            wd, wr = points.weight * decline, points.weight * rise
            terms = [wd, wr, wd * decline, wr * decline, wr * rise]
            terms += [wd * -points.mag, wr * -points.mag]
            rows, columns = [d, r, d, r, r, -1, -1], [peak, peak, d, d, r, d, r]
            form[..., rows, columns] = points.total(np.array(terms)).transpose(1, 2, 0)
        return form

    def _jump(self, chains: int) -> np.ndarray:
        noise = self._rng.standard_normal((chains, *self._kernel.shape[:2]))
        return np.exp(self._log_jump)[:, None] * np.einsum("nij,cnj->cni", self._kernel, noise)

    def _factor(
        self, data_form: np.ndarray, scales: np.ndarray, mean: np.ndarray, precision: np.ndarray
    ) -> np.ndarray:
        """Adds the population's chi-square to the data's, and factorises the sum."""
        offset = np.repeat(-mean[:, None], scales.shape[1], axis=1)
        offset[..., self._likelihood.n_linear :] += scales
        pull = offset @ precision
        form = data_form.copy()
        form[..., :-1, :-1] += (self.to_psi.T @ precision @ self.to_psi)[:, None]
        form[..., -1, :-1] += pull @ self.to_psi
        form[..., -1, -1] += np.einsum("cni,cni->cn", pull, offset)
        return np.linalg.cholesky(form)

    def _extinction(self, factor: np.ndarray, tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Gaussian that, cut at zero, is the density of A_H given the time scales."""
        sd = 1 / factor[..., -2, -2]
        return -factor[..., -1, -2] * sd - sd**2 / tau[:, None], sd

    def _log_marginal(self, factor: np.ndarray, tau: np.ndarray) -> np.ndarray:
        pivots = np.einsum("...ii->...i", factor)
        result = -0.5 * pivots[..., -1] ** 2 - np.log(pivots[..., :-1]).sum(axis=-1)
        if self._dusty:
            mean, sd = self._extinction(factor, tau)
            result += log_ndtr(mean / sd) + 0.5 * ((mean / sd) ** 2 - factor[..., -1, -2] ** 2)
        return result

    def _propose(self) -> tuple[np.ndarray, np.ndarray]:
        """The paper's random walk or, at every few steps, a leap; and the log Hastings ratio."""
        proposal, log_ratio = self.scales.copy(), np.zeros(self.scales.shape[:2])
        turn, walks = divmod(self._steps, _LEAP_EVERY)
        if walks:
            return proposal + self._jump(len(proposal)), log_ratio
        k = turn % len(self._likelihood.warped)
        scale_map, pair = self._likelihood.warped[k].scale_map, slice(2 * k, 2 * k + 2)
        proposal[..., pair] = scale_map.draw(len(proposal), self._rng)
        here, there = (scale_map.log_density(one[..., pair]) for one in (self.scales, proposal))
        return proposal, here - there

    def _tune(self, accepted: np.ndarray) -> None:
        """Appendix C: the kernel's shape from the chain, its size from the acceptance rate."""
        self._tuned += 1
        surplus = accepted.mean(axis=0) - _TARGET_ACCEPTANCE
        self._log_jump += 2 * surplus / np.sqrt(self._tuned + 3)
        self._history.append(self.scales)
        if len(self._history) == 200:
            spread = np.array(self._history)
            spread -= spread.mean(axis=0)
            seen = np.einsum("tcni,tcnj->nij", spread, spread) / np.prod(spread.shape[:2])
            self._kernel = np.linalg.cholesky(0.7 * seen + 0.3 * self._kernel @ self._kernel.mT)
            self._history.clear()

    def move_scales(self, phi: np.ndarray) -> None:
        """Takes over the time scales from another move. A new population must follow."""
        self.scales = phi[..., self._likelihood.n_linear :].copy()
        self.data_form = self._data_form(self.scales)

    def pull_along(self, direction: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The data's weight and gradient along a linear direction of psi, with mu left free.

        Each chain may have a direction of its own.
        """
        n, size = self._likelihood.n_linear, self.data_form.shape[-1]
        # Along psi at a fixed mu, and along mu at a fixed psi.
        ways = np.zeros((len(phi), 1, size, 2))
        ways[:, 0, :n, 0] = direction[..., :n]
        ways[..., :n, 1], ways[..., n, 1] = self._likelihood.layout.grey[:n], 1
        rows = (self.data_form + np.tril(self.data_form, -1).mT) @ ways
        # `phi` is that of a supernova at mu = 0, as good an origin as any for integrating over mu.
        gradient = -(phi[..., None, :n] @ rows[..., :n, :])[..., 0, :] - rows[..., -1, :]
        curvature = ways.mT @ rows
        share = curvature[..., 0, 1] / curvature[..., 1, 1]
        weight = np.maximum(curvature[..., 0, 0] - share * curvature[..., 0, 1], 0)
        return weight, gradient[..., 0] - share * gradient[..., 1]

    def step(self, population: Population, tune: bool = False) -> Latents:
        mean, tau = population.mean, population.tau
        if population is not self._population:  # in prediction it never changes
            self._population, self.precision = population, np.linalg.inv(population.covariance)
            self._current = self._factor(self.data_form, self.scales, mean, self.precision)
        factor, precision = self._current, self.precision
        if self._likelihood.warped:  # step 3c
            self._steps += 1
            proposal, log_ratio = self._propose()
            allowed = (proposal > SHORTEST_SCALE).all(axis=-1)
            proposal[~allowed] = 1.0
            data_form = self._data_form(proposal)
            other = self._factor(data_form, proposal, mean, precision)
            log_ratio += self._log_marginal(other, tau) - self._log_marginal(factor, tau)
            accepted = allowed & (log_ratio > -self._rng.standard_exponential(allowed.shape))
            self.scales = np.where(accepted[..., None], proposal, self.scales)
            self.data_form[accepted], factor[accepted] = data_form[accepted], other[accepted]
            if tune and self._steps % _LEAP_EVERY:
                self._tune(accepted)

        n = self._likelihood.n_linear
        draw = np.ones(factor.shape[:-1])
        if self._dusty:  # step 3e
            draw[..., -2] = positive_normal(*self._extinction(factor, tau), self._rng)
        noise = self._rng.standard_normal((n + 1, *draw.shape[:2]))
        for i in range(n, -1, -1):  # steps 3d, 3b and 3a
            known = np.einsum("cnj,cnj->cn", factor[..., i + 1 :, i], draw[..., i + 1 :])
            draw[..., i] = (noise[i] - known) / factor[..., i, i]
        phi = np.concatenate([draw[..., :n], self.scales], axis=-1)
        return Latents(phi, draw[..., n], draw[..., -2] * self._dusty)
