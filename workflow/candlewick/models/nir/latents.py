"""Step 3 of BayeSN: updates every supernova's own parameters, given the population.

Given the time scales, the log density of a supernova is a quadratic form in

    (peak magnitudes and rates, mu, A_H, 1).

One Cholesky factor of its matrix serves steps 3a to 3e. Its pivots give the density of the time
scales with the linear parameters integrated out, and back-substitution draws all of those at once.
Arrays are (chain, supernova, ...), and only the lower triangles of the matrices are filled.

A fitted time of maximum is treated like a time scale. With outliers there is a factor for each of
the two populations, on a further first axis, and the time scales' density is summed over both.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from candlewick.models.nir.flirt import SHORTEST_SCALE
from candlewick.models.nir.model import DatePrior, Likelihood, Outliers, Population

_TARGET_ACCEPTANCE = 0.4  # Appendix C
_LEAP_EVERY = 2
_DATE_STEP = 0.6  # days, or less under a narrower prior: the random walk's, before it is tuned
_START_WIDTH = 1.5  # of the time scales that `restart` tries, in the population's dispersions
_START_DAYS = 4.0  # the least scale of the shifts that it tries
_BATCH = 2000  # light curves that it evaluates at once


@dataclass(frozen=True)
class Latents:
    phi: np.ndarray
    mu: np.ndarray
    a_h: np.ndarray
    shift: np.ndarray  # of the time of maximum
    outlier: np.ndarray
    p_normal: np.ndarray  # given the time scales

    def of_supernova(self, index: int) -> "Latents":
        return Latents(*(values[:, index] for values in vars(self).values()))


def positive_normal(mean: np.ndarray, sd: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws from a Gaussian cut at zero, in log space so that a distant tail is safe."""
    tail = log_ndtr(mean / sd) - rng.standard_exponential(mean.shape)
    return np.maximum(mean - sd * ndtri_exp(tail), 0.0)


class LatentSampler:
    """Holds the time scales and their jumping kernels; the rest is drawn afresh at each step.

    A `mu_weight` of zero leaves the distance free, which is prediction (step 3dP). No step leaves
    fewer than `fewest_normal` supernovae in the normal population.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        mu_z: np.ndarray,
        mu_weight: np.ndarray,
        reddening: np.ndarray | None,
        chains: int,
        rng: np.random.Generator,
        outliers: Outliers | None = None,
        fewest_normal: int = 0,
    ) -> None:
        self._outliers, self._fewest_normal = outliers, fewest_normal
        self._outlier = np.zeros((chains, likelihood.n_supernovae), bool)
        self._likelihood, self._rng, self._dusty = likelihood, rng, reddening is not None
        n, layout = likelihood.n_linear, likelihood.layout
        # psi's linear part as a function of (linear phi, mu, A_H): Eq. 16.
        dust = [] if reddening is None else [-reddening]
        self.to_psi = np.column_stack([np.eye(layout.size)[:, :n], -layout.grey, *dust])
        self._fixed = self._fixed_form(mu_z, mu_weight)

        rough, covariance = likelihood.estimates
        self._kernel = np.linalg.cholesky(covariance)
        if likelihood.dates:
            self._kernel = np.pad(self._kernel, ((0, 0), (0, 1), (0, 1)))
            step = _DATE_STEP * np.minimum(likelihood.dates.scale, 1)
            self._kernel[..., -1] = step[:, None] * self._along_date()
        centre = np.pad(rough[:, n:], ((0, 0), (0, int(bool(likelihood.dates)))))
        self._log_jump = np.full(likelihood.n_supernovae, np.log(1.5))
        self._steps = self._tuned = 0
        self._history: list[np.ndarray] = []
        self._population: Population | None = None
        self._each: np.ndarray  # `_log_marginal` of the present state
        # The time scales, and last the shift of the time of maximum if that is fitted.
        self._times = centre + self._jump(chains)
        np.maximum(self.scales, 2 * SHORTEST_SCALE, out=self.scales)
        self.data_form = self._data_form(self._times)

    @property
    def scales(self) -> np.ndarray:
        return self._times[..., : self._likelihood.n_scales]

    @property
    def shift(self) -> np.ndarray | None:
        return self._times[..., -1] if self._likelihood.dates else None

    def _along_date(self) -> np.ndarray:
        """A maximum that is a day later, with each trough kept on its date."""
        troughs = [(-1 / band.flirt.trough, 0.0) for band in self._likelihood.warped]
        return np.append(troughs, 1.0)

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
            form[:, peak, peak] += points.total(band.noise.weigh(np.ones_like(points.mag)))
            form[:, -1, peak] -= points.total(band.weighted_mag)
            form[:, -1, -1] += points.total(band.weighted_mag * points.mag)
        return form

    def _data_form(self, times: np.ndarray) -> np.ndarray:
        """The chi-square of the light curves and the redshift."""
        like, form = self._likelihood, np.repeat(self._fixed[None], len(times), axis=0)
        shift = times[..., -1] if like.dates else None
        for rigid in like.rigid if like.dates else ():
            # Replaces what `_fixed_form` holds for a shift of zero.
            points, (peak,) = rigid.points, rigid.slots
            value = like.value[:, peak]
            errors = rigid.offsets(shift) - value[points.owner]
            weighted = rigid.noise.weigh(errors)
            pull = points.total(weighted)
            form[..., -1, peak] -= pull
            form[..., -1, -1] += points.total(weighted * errors) + 2 * pull * value
        for k, band in enumerate(like.warped):
            points, (peak, d, r, *_) = band.points, band.slots
            alpha, beta = (times[..., 2 * k + i].take(points.owner, axis=1) for i in (0, 1))
            decline, rise = terms = band.flirt.terms(band.phases(shift), alpha, beta)
            wd, wr = band.noise.weigh(np.array(terms))
            sums = [wd, wr, wd * decline, wr * decline, wr * rise]
            sums += [wd * -points.mag, wr * -points.mag]
            rows, columns = [d, r, d, r, r, -1, -1], [peak, peak, d, d, r, d, r]
            form[..., rows, columns] = points.total(np.array(sums)).transpose(1, 2, 0)
        return form

    def _jump(self, chains: int) -> np.ndarray:
        noise = self._rng.standard_normal((chains, *self._kernel.shape[:2]))
        return np.exp(self._log_jump)[:, None] * np.einsum("nij,cnj->cni", self._kernel, noise)

    def _take(self, population: Population) -> None:
        """Stacks the normal population and any outliers."""
        # Rounding makes the inverse of a thin covariance lopsided, and Cholesky reads one triangle.
        inverse = np.linalg.inv(population.covariance)
        self._population, self.precision = population, (inverse + inverse.mT) / 2
        self._means, self._precisions = population.mean[None], self.precision[None]
        shares = np.zeros((1, 1))
        if self._outliers:
            assert population.f_outlier is not None
            self._means = np.array(np.broadcast_arrays(population.mean, self._outliers.centre))
            both = np.broadcast_arrays(self.precision, self._outliers.precision)
            self._precisions = np.array(both)
            shares = np.log([1 - population.f_outlier, population.f_outlier])
        self._log_shares = (shares + np.linalg.slogdet(self._precisions)[1] / 2)[..., None]

    def _factor(self, data_form: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Adds each population's chi-square to the data's, and factorises the sum."""
        like, precision = self._likelihood, self._precisions
        offset = np.zeros((*times.shape[:2], like.layout.size))
        offset[..., like.n_linear :] = times[..., : like.n_scales]
        offset = offset - self._means[:, :, None]
        pull = offset @ precision
        form = np.repeat(data_form[None], len(precision), axis=0)
        form[..., :-1, :-1] += (self.to_psi.T @ precision @ self.to_psi)[:, :, None]
        form[..., -1, :-1] += pull @ self.to_psi
        form[..., -1, -1] += np.einsum("...i,...i->...", pull, offset)
        return np.linalg.cholesky(form)

    def _extinction(self, factor: np.ndarray, tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Gaussian that, cut at zero, is the density of A_H given the time scales."""
        sd = 1 / factor[..., -2, -2]
        return -factor[..., -1, -2] * sd - sd**2 / tau[:, None], sd

    def _log_marginal(self, factor: np.ndarray, tau: np.ndarray) -> np.ndarray:
        """Of the time scales and of being in each population, at a given time of maximum."""
        pivots = np.einsum("...ii->...i", factor)
        result = -0.5 * pivots[..., -1] ** 2 - np.log(pivots[..., :-1]).sum(axis=-1)
        if self._dusty:
            mean, sd = self._extinction(factor, tau)
            result += log_ndtr(mean / sd) + 0.5 * ((mean / sd) ** 2 - factor[..., -1, -2] ** 2)
        return result + self._log_shares

    def _propose(self) -> tuple[np.ndarray, np.ndarray]:
        """The paper's random walk or, at every few steps, a leap; and the log Hastings ratio."""
        like, times, rng = self._likelihood, self._times, self._rng
        proposal, log_ratio = times.copy(), np.zeros(times.shape[:2])
        turn, walks = divmod(self._steps, _LEAP_EVERY)
        if walks:
            return proposal + self._jump(len(proposal)), log_ratio
        k = turn % (len(like.warped) + bool(like.dates))
        if like.dates and k == len(like.warped):
            # Steps of many sizes, of which half leave the troughs where they are.
            size = like.dates.scale * 10 ** rng.uniform(-0.7, 0.4, log_ratio.shape)
            step = (size * rng.standard_normal(size.shape))[..., None] * self._along_date()
            step[..., :-1] *= rng.random((*size.shape, 1)) < 0.5
            return proposal + step, log_ratio
        scale_map, pair = like.warped[k].scale_map, slice(2 * k, 2 * k + 2)
        # The map is for a shift of zero.
        lag = times[..., -1:] * self._along_date()[pair] if like.dates else 0.0
        drawn = scale_map.draw(len(proposal), rng)
        proposal[..., pair] = drawn + lag
        here, there = (scale_map.log_density(one) for one in (times[..., pair] - lag, drawn))
        return proposal, here - there

    def _tune(self, accepted: np.ndarray) -> None:
        """Appendix C: the kernel's shape from the chain, its size from the acceptance rate."""
        self._tuned += 1
        surplus = accepted.mean(axis=0) - _TARGET_ACCEPTANCE
        self._log_jump += 2 * surplus / np.sqrt(self._tuned + 3)
        self._history.append(self._times)
        if len(self._history) == 200:
            spread = np.array(self._history)
            spread -= spread.mean(axis=0)
            seen = np.einsum("tcni,tcnj->nij", spread, spread) / np.prod(spread.shape[:2])
            self._kernel = np.linalg.cholesky(0.7 * seen + 0.3 * self._kernel @ self._kernel.mT)
            self._history.clear()

    def move_scales(self, phi: np.ndarray) -> None:
        """Takes over the time scales from another move. A new population must follow."""
        like = self._likelihood
        shifts = self._times[..., like.n_scales :]
        self._times = np.concatenate([phi[..., like.n_linear :], shifts], axis=-1)
        self.data_form = self._data_form(self._times)

    def restart(self, population: Population, tries: int) -> None:
        """Puts each chain on one of many tried points, chosen by its posterior density.

        A short chain then starts in each optimum about as often as it should.
        """
        like, rng = self._likelihood, self._rng
        average = {k: v.mean(axis=0, keepdims=True) for k, v in population.arrays().items()}
        self._take(typical := Population(**average))
        sd = _START_WIDTH * np.sqrt(np.diag(typical.covariance[0]))[like.n_linear :]
        noise = rng.standard_normal((tries, like.n_supernovae, like.n_scales))
        times = np.maximum(typical.mean[0, like.n_linear :] + sd * noise, 2 * SHORTEST_SCALE)
        log_weight = 0.5 * (noise**2).sum(axis=-1)
        if like.dates:  # wider than the prior, to find a date that is wrong by weeks
            wide = DatePrior(np.maximum(like.dates.scale, _START_DAYS))
            shift = wide.draw(tries, rng)
            log_weight += like.dates.log_density(shift) - wide.log_density(shift)
            times = np.concatenate([times, shift[..., None]], axis=-1)
        batch = max(_BATCH // like.n_supernovae, 1)
        for first in range(0, tries, batch):
            some = times[first : first + batch]
            each = self._log_marginal(self._factor(self._data_form(some), some), typical.tau)
            log_weight[first : first + batch] += np.logaddexp.reduce(each)
        cumulative = np.exp(log_weight - log_weight.max(axis=0)).cumsum(axis=0)
        picks = rng.random(self._times.shape[:2]) * cumulative[-1]
        for i in range(like.n_supernovae):
            self._times[:, i] = times[cumulative[:, i].searchsorted(picks[:, i]), i]
        self.data_form = self._data_form(self._times)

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

    def _move_times(self, tau: np.ndarray, tune: bool) -> None:
        """Step 3c."""
        like = self._likelihood
        self._steps += 1
        proposal, log_ratio = self._propose()
        allowed = (proposal[..., : like.n_scales] > SHORTEST_SCALE).all(axis=-1)
        proposal[~allowed] = 1.0
        data_form = self._data_form(proposal)
        factor = self._factor(data_form, proposal)
        each = self._log_marginal(factor, tau)
        log_ratio += np.logaddexp.reduce(each) - np.logaddexp.reduce(self._each)
        if like.dates:
            log_ratio += like.dates.log_density(proposal[..., -1])
            log_ratio -= like.dates.log_density(self._times[..., -1])
        accepted = allowed & (log_ratio > -self._rng.standard_exponential(allowed.shape))
        self._times = np.where(accepted[..., None], proposal, self._times)
        self._each = np.where(accepted, each, self._each)
        self.data_form[accepted] = data_form[accepted]
        self._current[:, accepted] = factor[:, accepted]
        if tune and self._steps % _LEAP_EVERY:
            self._tune(accepted)

    def log_likelihood(self, population: Population) -> np.ndarray:
        """Of each chain's population, given only the time scales and the times of maximum."""
        self._take(population)
        self._current = self._factor(self.data_form, self._times)
        self._each = self._log_marginal(self._current, population.tau)
        each = np.logaddexp.reduce(self._each)
        return (each - np.log(population.tau[:, None]) if self._dusty else each).sum(axis=1)

    def step(self, population: Population, tune: bool = False) -> Latents:
        tau = population.tau
        if population is not self._population:  # in prediction it never changes
            self.log_likelihood(population)
        if self._times.shape[-1]:
            self._move_times(tau, tune)
        factor = self._current[0]
        p_normal = np.exp(self._each[0] - np.logaddexp.reduce(self._each))
        if self._outliers:
            outlier = self._rng.random(p_normal.shape) >= p_normal
            enough = (~outlier).sum(axis=1, keepdims=True) >= self._fewest_normal
            self._outlier = np.where(enough, outlier, self._outlier)
            factor = np.where(self._outlier[..., None, None], self._current[1], factor)

        n = self._likelihood.n_linear
        draw = np.ones(factor.shape[:-1])
        if self._dusty:  # step 3e
            draw[..., -2] = positive_normal(*self._extinction(factor, tau), self._rng)
        noise = self._rng.standard_normal((n + 1, *draw.shape[:2]))
        for i in range(n, -1, -1):  # steps 3d, 3b and 3a
            known = np.einsum("cnj,cnj->cn", factor[..., i + 1 :, i], draw[..., i + 1 :])
            draw[..., i] = (noise[i] - known) / factor[..., i, i]
        phi = np.concatenate([draw[..., :n], self.scales], axis=-1)
        mu, a_h = draw[..., n], draw[..., -2] * self._dusty
        shift = np.zeros_like(mu) if self.shift is None else self.shift
        return Latents(phi, mu, a_h, shift, self._outlier, p_normal)
