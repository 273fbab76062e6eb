"""The BayeSN Gibbs sampler (Sec. 2.4.2, Appendices B and C), over all supernovae and chains."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from candlewick import __version__
from candlewick.inference.diagnostics import Verdict
from candlewick.inference.posterior import Posterior, until_converged
from candlewick.models.nir.flirt import SHORTEST_SCALE, fit_light_curves
from candlewick.models.nir.hyperprior import (
    RUNGS,
    Block,
    CovarianceMove,
    Hyperprior,
    Ladders,
    trade_dust,
)
from candlewick.models.nir.latents import Latents, LatentSampler, positive_normal
from candlewick.models.nir.model import (
    SHARE_PRIOR,
    BandData,
    Hierarchy,
    Population,
    fewest_supernovae,
)
from candlewick.models.nir.options import GibbsSettings
from candlewick.models.nir.sample import Points

_CYCLE = 3  # scans: one slides the free betas, one jumps, and one slides a whole time scale
_JUMPS = 2  # between modes, tried at a time
_EXACT = 1e9  # the weight of a value that is held fixed
_PAST_TROUGH = 5.0  # days; a light curve that ends sooner says little about beta
_START_SD, _START_TRIES = 0.15, 400  # of a typical population, in which the dates are first sought
_STEP = 1e-3  # in a time scale, for its derivative
_MEMORY = 50  # scans, of the running mean about which the light curves are made linear

_OPTIMA = 3  # of each light curve
_SHAPE_SD = 0.3  # holds the shapes that the points leave free
_DISTINCT = 4.0  # standard deviations; the random walk joins optima that are closer


@dataclass(frozen=True)
class ModeJump:
    """Carries a light curve between two optima, by an affine map between their Gaussians.

    The population leans towards whichever optimum a supernova is in, and so holds it there, the
    more firmly for each copy of it in a bootstrap set. This move takes all the copies at once, and
    integrates the population out.
    """

    band: BandData  # of the copies alone
    copies: np.ndarray  # their positions in the sample
    centres: np.ndarray  # (optimum, 5)
    maps: np.ndarray  # (optimum, 5, 5): from that one to the other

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
        moved, both = psi.copy(), np.stack([phi[:, self.copies]] * 2)
        moved[place] += other - own
        both[1][..., self.band.slots] = other
        before, after = self.band.misfit(both, None if shift is None else shift[:, self.copies])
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


def mode_jumps_of(band: BandData) -> Iterator[ModeJump]:
    """One for each pair of separate optima of each light curve."""
    starts = band.scale_map.optima(_OPTIMA)
    fits = [fit_light_curves(band.flirt, band.points, _SHAPE_SD, start) for start in starts]
    for copies in _copies(band.points):
        index = copies[0]
        optima: list[tuple[np.ndarray, np.ndarray]] = []
        for fit in fits:
            centre, root = fit.best[index], np.linalg.cholesky(fit.covariance[index])
            if all(
                max(np.linalg.norm(np.linalg.solve(r, centre - c)) for r in (root, other))
                > _DISTINCT
                for c, other in optima
            ):
                optima.append((centre, root))
        for (first, a), (second, b) in combinations(optima, 2):
            maps = np.array([b @ np.linalg.inv(a), a @ np.linalg.inv(b)])
            own = replace(band, points=band.points.take(copies))
            yield ModeJump(own, copies, np.array([first, second]), maps)


class Gibbs:
    """Chains that tune themselves in `warm_up`, and continue at each call of `sample`.

    `tempered` is for the paper's hyperprior alone, and takes about three times as long.
    """

    def __init__(
        self,
        model: Hierarchy,
        chains: int,
        seed: int | np.random.SeedSequence,
        tempered: bool = False,
    ) -> None:
        chains *= RUNGS if tempered else 1
        self._model, self._rng = model, np.random.default_rng(seed)
        self._latents = LatentSampler(
            model.likelihood,
            model.mu_z,
            model.mu_z_err**-2.0,
            model.reddening,
            chains,
            self._rng,
            model.outliers,
            fewest_supernovae(model.options, model.layout),
        )
        self._prior = Hyperprior(model, chains, self._rng)
        first, last = self._prior.blocks[0], self._prior.blocks[-1]
        self._ladders = Ladders(first) if tempered else None
        way = np.ones(1) if self._prior.regression else model.layout.grey
        weak = model.options.hyperprior != "paper"
        grey = last, CovarianceMove.along(way, last.dof, weak)
        along = [
            (first, CovarianceMove.along(axis, first.dof, weak)) for axis in np.eye(first.size)
        ]
        n = first.size - model.likelihood.n_scales
        # Distances are the loosest of the measurements, so grey takes a third of the turns.
        self._slides = along[:n] + [grey] * max(n // 2, 1)
        self._scale_slides = along[n:]
        self._jumps = [jump for band in model.likelihood.warped for jump in mode_jumps_of(band)]
        self._scans = 0
        rough = model.rough_psi()
        psi = rough + 0.1 * self._rng.standard_normal((chains, *rough.shape))
        tau = self._rng.uniform(0.02, 0.1, chains) * (model.reddening is not None)
        self._population = self._draw_population(psi, tau)
        if model.likelihood.dates:
            # A wrong date gives wild rough values, whose population would admit anything.
            covariance = _START_SD**2 * (np.eye(psi.shape[-1]) + np.outer(*[model.layout.grey] * 2))
            usual = np.median(rough, axis=0), covariance
            mean, covariance = (np.repeat(one[None], chains, axis=0) for one in usual)
            self._population = replace(self._population, mean=mean, covariance=covariance)
            self._prior.adopt(covariance)
            self._latents.restart(self._population, _START_TRIES)
        self._usual_scales = self._latents.scales.copy()

    def _draw_population(self, psi: np.ndarray, tau: np.ndarray) -> Population:
        f_outlier, normal = None, self._prior.members.count
        if self._model.outliers:
            f_outlier = self._rng.beta(
                SHARE_PRIOR[0] + psi.shape[1] - normal, SHARE_PRIOR[1] + normal
            )
        return Population(*self._prior.draw(psi), tau, f_outlier)

    def _draw_dust(self, latents: Latents, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Step 2, then a draw that scales tau and every A_H together, with the mean left free.

        Alone, step 2 moves tau by 1/sqrt(N) of itself, and the data say little about it.
        """
        model, rng = self._model, self._rng
        assert model.reddening is not None
        chains, count = latents.a_h.shape
        tau = latents.a_h.sum(axis=1) / rng.gamma(count - 1, size=chains)
        share = latents.a_h / tau[:, None]
        members = self._prior.members
        centred = (share - members.mean(share[..., None])) * members.normal
        pull = precision @ model.reddening
        dusty = latents.phi - latents.mu[..., None] * model.layout.grey
        weight = (centred**2).sum(axis=1) * (pull @ model.reddening)
        evidence = np.einsum("cn,cni,ci->c", centred, dusty, pull)
        if model.outliers:
            theirs, pull = share * latents.outlier, model.outliers.precision @ model.reddening
            weight += (theirs**2).sum(axis=1) * (pull @ model.reddening)
            evidence += (theirs * ((dusty - model.outliers.centre) @ pull)).sum(axis=1)
        tau = positive_normal(evidence / weight, weight**-0.5, rng)
        return tau, share * tau[:, None]

    def _scan(self, tune: bool) -> None:
        model, population = self._model, self._population
        if model.reddening is not None and self._scans % 2:
            population = trade_dust(
                population, model.reddening, self._latents, self._prior, self._rng
            )
        latents = self._latents.step(population, tune)
        if model.outliers:
            self._prior.admit(~latents.outlier)
        psi = latents.phi - latents.mu[..., None] * model.layout.grey
        tau, dust = population.tau, np.zeros_like(psi)
        if model.reddening is not None:
            tau, a_h = self._draw_dust(latents, self._latents.precision)
            dust = a_h[..., None] * model.reddening
        self._prior.draw_scales()
        psi -= dust
        self._scans += 1
        if tune:
            self._usual_scales += (self._latents.scales - self._usual_scales) / _MEMORY
        if self._scale_slides:
            self._move_scales(latents, psi)
        block, slide = self._slides[self._scans % len(self._slides)]
        direction = self._direction(block, slide)
        pull = self._latents.pull_along(direction, psi + dust)
        psi += self._slide(block, slide, psi, *pull)[..., None] * direction[:, None]
        if self._ladders:
            self._ladders.trade(psi, self._rng)
        self._population = self._draw_population(psi, tau)

    def _move_scales(self, latents: Latents, psi: np.ndarray) -> None:
        """Takes turns among the moves of the time scales, which change `psi` in place."""
        turn, stage = divmod(self._scans, _CYCLE)
        block = self._prior.blocks[0]
        scale, before = block.scale.copy(), psi.copy()
        if stage == 0:
            self._slide_beta(turn % len(self._model.likelihood.warped), latents, psi)
        elif stage == 1 and self._jumps:
            self._jump_modes(latents.phi, psi)
        else:
            self._slide_scale(int(self._rng.integers(len(self._scale_slides))), latents, psi)
        refused = (psi == before).all(axis=(1, 2))
        block.scale[refused] = scale[refused]
        self._prior.draw(psi)  # the slide that follows needs a population that matches

    def _log_evidence(self, psi: np.ndarray) -> np.ndarray:
        total = self._prior.log_evidence(psi)
        if outliers := self._model.outliers:
            total += (outliers.log_density(psi) * ~self._prior.members.normal).sum(axis=1)
        return total

    def _jump_modes(self, phi: np.ndarray, psi: np.ndarray) -> None:
        shift = self._latents.shift
        chosen = [self._jumps[i] for i in self._rng.integers(len(self._jumps), size=_JUMPS)]
        if sum(jump(phi, psi, self._log_evidence, self._rng, shift) for jump in chosen):
            self._latents.move_scales(phi)

    def _direction(self, block: Block, slide: CovarianceMove) -> np.ndarray:
        """In psi, for each chain."""
        return slide.direction @ self._prior.axes[:, block.span]

    def _slide(
        self,
        block: Block,
        slide: CovarianceMove,
        psi: np.ndarray,
        weight: np.ndarray,
        gradient: np.ndarray,
    ) -> np.ndarray:
        """Outliers neither move nor count."""
        values, normal = self._prior.coordinates(psi)[..., block.span], self._prior.members.normal
        pull = weight * normal, gradient * normal
        return normal * slide(values, *pull, block.precision, block.scale, self._rng)

    def _slide_beta(self, k: int, latents: Latents, psi: np.ndarray) -> None:
        """Slides the beta of each light curve that ends by its trough or soon after, in place.

        The slide ignores their points, and a Metropolis step then answers for that.
        """
        model, rng, (block, slide) = self._model, self._rng, self._scale_slides[2 * k + 1]
        band, direction = model.likelihood.warped[k], self._direction(block, slide)
        alpha, beta = band.slots[3:]
        grace = max(rng.uniform(-_PAST_TROUGH, _PAST_TROUGH), 0.0)
        free = band.last_phase - latents.shift <= psi[..., alpha] * band.flirt.trough + grace
        if (free | latents.outlier).all(axis=1).any():
            return
        # If the magnitudes move with beta, the distance takes that up, and the redshift resists.
        grey, weight = direction[:, :1], model.mu_z_err**-2.0
        pull = _EXACT * ~free + grey**2 * weight, grey * weight * (latents.mu - model.mu_z)
        shift = free * self._slide(block, slide, psi, *pull)
        phi = latents.phi.copy()
        shift *= (phi[..., beta] + shift > SHORTEST_SCALE).all(axis=1, keepdims=True)
        phi[..., beta] += shift
        if grace:
            before, after = band.misfit(np.stack([latents.phi, phi]), self._latents.shift)
            shift *= (after - before < 2 * rng.standard_exponential(len(phi)))[:, None]
        psi += shift[..., None] * direction[:, None]
        self._latents.move_scales(psi)

    def _slide_scale(self, k: int, latents: Latents, psi: np.ndarray) -> None:
        """Slides one time scale of every light curve, in place.

        The slide takes each curve as linear about its usual value, and a Metropolis step then
        answers for that. It succeeds when it is needed: when the population is narrow.
        """
        model, rng, (block, slide) = self._model, self._rng, self._scale_slides[k]
        band, direction = model.likelihood.warped[k // 2], self._direction(block, slide)
        slot, usual, dates = band.slots[3 + k % 2], self._usual_scales[..., k], self._latents.shift
        phi = np.stack([latents.phi] * 3)
        phi[1, ..., slot], phi[2, ..., slot] = usual, usual + _STEP
        now, errors, ahead = band.errors(phi, dates)
        slope = (errors - ahead) / _STEP
        weight, gradient = band.points.total(band.noise.weigh(slope) * np.array([slope, errors]))
        gradient -= weight * (latents.phi[..., slot] - usual)
        grey, resists = direction[:, :1], model.mu_z_err**-2.0  # as in `_slide_beta`
        pull = weight + grey**2 * resists, gradient + grey * resists * (latents.mu - model.mu_z)
        shift = self._slide(block, slide, psi, *pull)
        shift *= (phi[0, ..., slot] + shift > SHORTEST_SCALE).all(axis=1, keepdims=True)
        phi[0, ..., slot] += shift
        gain = ((now * band.noise.weigh(now)).sum(axis=1) - band.misfit(phi[0], dates)) / 2
        expected = (shift * (gradient - weight * shift / 2)).sum(axis=1)
        shift *= (gain - expected > -rng.standard_exponential(len(gain)))[:, None]
        if shift.any():
            psi += shift[..., None] * direction[:, None]
            self._latents.move_scales(psi)

    def warm_up(self, scans: int) -> None:
        for _ in range(scans):
            self._scan(tune=True)

    def sample(self, draws: int, thin: int = 1) -> dict[str, np.ndarray]:
        """The hyperparameters by name, as (chain, draw) arrays."""
        kept = []
        for _ in range(draws):
            for _ in range(thin):
                self._scan(tune=False)
            chains = self._ladders.lowest if self._ladders else slice(None)
            kept.append([values[chains] for values in self._population.arrays().values()])
        stacked = Population(*(np.stack(part, axis=1) for part in zip(*kept, strict=True)))
        return stacked.named(self._model.layout)


_APART = 1.15  # an R-hat that more of the same draws are slow to mend


class GibbsDraws:
    """The Gibbs sampler, as the shared convergence loop drives it."""

    def __init__(self, model: Hierarchy, seed: int, settings: GibbsSettings) -> None:
        self._began, self._settings = time.perf_counter(), settings
        self._model, self._seed = model, seed
        self._start(tempered=False)

    def _start(self, tempered: bool) -> None:
        settings, self._tempered = self._settings, tempered
        self._gibbs = Gibbs(self._model, settings.chains, self._seed, tempered)
        self._gibbs.warm_up(settings.warmup)
        self._draws = self._gibbs.sample(settings.draws, settings.thin)

    def extend(self, verdict: Verdict) -> None:
        """Under the paper's hyperprior, chains that are far apart start again, tempered."""
        may_temper = self._model.options.hyperprior == "paper" and not self._tempered
        if may_temper and verdict.max_rhat > _APART:
            self._start(tempered=True)
            return
        more = self._gibbs.sample(self._settings.draws, self._settings.thin)
        self._draws = {name: np.hstack([old, more[name]]) for name, old in self._draws.items()}

    def posterior(self, extensions: int) -> Posterior:
        run = {
            "seconds": time.perf_counter() - self._began,
            "extensions": extensions,
            "versions": {"gibbs": __version__},
        }
        diverging = np.zeros(next(iter(self._draws.values())).shape, bool)
        return Posterior(self._draws, {"diverging": diverging}, {}, {}, {}, run)


def run_gibbs(model: Hierarchy, seed: int, settings: GibbsSettings) -> Posterior:
    """Samples, and goes on sampling while the chains miss the rule."""
    return until_converged(GibbsDraws(model, seed, settings), settings.max_extensions)
