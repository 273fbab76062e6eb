"""One supernova at a time, given stored draws of the population (Sec. 2.4.3)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from candlewick.core import seeds
from candlewick.models.nir.curves.templates import Template
from candlewick.models.nir.inputs.sample import Observations, Sample
from candlewick.models.nir.model import Likelihood, ParameterLayout, likelihood_of
from candlewick.models.nir.outliers import SHARE_PRIOR, Outliers
from candlewick.models.nir.population import Population
from candlewick.models.nir.prediction.goodness import chi2_per_dof
from candlewick.models.nir.sampling.latent import Latents, LatentSampler

# Each stored draw of the population gets a short chain of its own.
POPULATION_DRAWS, _WARMUP, _KEPT = 250, 24, 16
_TRIES = 16  # starting points for each chain, and three times as many without a date
_ONE_SIGMA = [0.15866, 0.84134]


def _column(draws: Latents, index: int) -> Latents:
    return Latents(*(values[:, index] for values in vars(draws).values()))


@dataclass(frozen=True)
class Predictor:
    """All that training leaves behind."""

    layout: ParameterLayout
    templates: Mapping[str, Template]
    reddening: np.ndarray | None
    population: Population
    outliers: Outliers | None = None
    t_bmax_err: float | None = None  # if the times of maximum are fitted
    shared_error: float = 0.0

    def light_curve(self, band: str, phase: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """Eq. 2. The leading axes of `phi` broadcast against `phase`."""
        return self.templates[band](phase, phi[..., self.layout.slots(band)])

    def with_outliers(self) -> "Predictor":
        """For a model that was trained without them: as many as their prior expects."""
        share = np.full(len(self.population), SHARE_PRIOR[0] / sum(SHARE_PRIOR))
        outliers = Outliers(self.population.mean.mean(axis=0), self.layout.grey)
        return replace(
            self, population=replace(self.population, f_outlier=share), outliers=outliers
        )

    def shared_variance(self, seen: Observations) -> np.ndarray:
        """Of the error that all of a supernova's points have in common."""
        return seen.shared_sd(self.shared_error) ** 2

    def _true_moduli(
        self, draws: Latents, seen: Observations, seed: int, mu_z: float, mu_z_err: float
    ) -> Latents:
        """Takes the shared error out of `mu`. Only a redshift can tell the two apart."""
        rng = np.random.default_rng(seeds.derive(seed, seen.names[0], "shared"))
        variance = self.shared_variance(seen)
        share = variance / (variance + mu_z_err**2)
        error = rng.normal(share * (draws.mu - mu_z), np.sqrt(variance * (1 - share)))
        return replace(draws, mu=draws.mu - error)

    def _sample(
        self, seen: Observations, seed: int, chains: int, mu_z: float, mu_z_err: float
    ) -> tuple[Likelihood, Latents]:
        """The draws are (step and chain, supernova). Their `mu` includes the shared error."""
        rng = np.random.default_rng(seeds.derive(seed, seen.names[0]))
        likelihood = likelihood_of(seen, self.layout, self.templates, self.t_bmax_err)
        distance = np.full(len(seen), mu_z), 1 / (mu_z_err**2 + self.shared_variance(seen))
        sampler = LatentSampler(likelihood, *distance, self.reddening, chains, rng, self.outliers)
        population = self.population.thinned(chains)
        if likelihood.dates:
            sampler.restart(
                population, _TRIES * chains * (3 if seen.names[0] in seen.undated else 1)
            )
        for _ in range(_WARMUP if likelihood.warped or likelihood.dates else 0):
            sampler.step(population, tune=True)
        kept = [vars(sampler.step(population)).values() for _ in range(_KEPT)]
        return likelihood, Latents(*map(np.concatenate, zip(*kept, strict=True)))

    def draw(
        self, one: Observations, seed: int, mu_z: float = 0.0, mu_z_err: float = np.inf
    ) -> Latents:
        """Draws of one supernova's parameters. They depend on no other supernova of the call."""
        draws = self._sample(one, seed, POPULATION_DRAWS, mu_z, mu_z_err)[1]
        return _column(self._true_moduli(draws, one, seed, mu_z, mu_z_err), 0)

    def _describe(self, name: str, draws: Latents) -> dict[str, object]:
        row = {"name": name, "mu": draws.mu.mean(), "mu_err": draws.mu.std()}
        row["mu_q16"], row["mu_q84"] = low, high = np.quantile(draws.mu, _ONE_SIGMA)
        if self.outliers:  # their long tails would rule a mean and a standard deviation
            row["mu"], row["mu_err"] = np.median(draws.mu), (high - low) / 2
        others = dict(zip(self.layout.apparent, draws.phi.T, strict=True))
        others |= {} if self.reddening is None else {"A_H": draws.a_h}
        others |= {"t_shift": draws.shift} if self.t_bmax_err else {}
        for key, values in others.items():
            row[key], row[f"{key}_err"] = np.median(values), values.std()
        return row

    def _assess(
        self, seen: Observations, seed: int, chains: int = POPULATION_DRAWS
    ) -> list[dict[str, object]]:
        likelihood, draws = self._sample(seen, seed, chains, 0.0, np.inf)
        chi2_dof = chi2_per_dof(likelihood, draws)
        draws = self._true_moduli(draws, seen, seed, 0.0, np.inf)
        p_normal = draws.p_normal.mean(axis=0) * (1 if self.outliers else np.nan)
        return [
            self._describe(name, _column(draws, i))
            | {"chi2_dof": chi2_dof[i], "p_normal": p_normal[i]}
            for i, name in enumerate(seen.names)
        ]

    def predict(self, observations: Observations, seed: int) -> pd.DataFrame:
        """Distances from light curves alone (Eq. 19). `p_normal` is NaN without `outliers`."""
        each = (observations.take([i]) for i in range(len(observations)))
        return pd.DataFrame([row for one in each for row in self._assess(one, seed)])

    def predict_together(self, observations: Observations, seed: int, draws: int) -> pd.DataFrame:
        """A quick and rough `predict`, from this many draws of the population."""
        return pd.DataFrame(self._assess(observations, seed, draws))

    def draw_member(self, sample: Sample, index: int, seed: int) -> Latents:
        """The training posterior of a supernova of the training set, which uses its redshift.

        This is exact: given the population, a supernova is independent of all the others.
        """
        one = sample.observations.take([index])
        return self.draw(one, seed, sample.mu_z[index], sample.mu_z_err[index])

    def describe_members(self, sample: Sample, seed: int) -> pd.DataFrame:
        rows = []
        for index, name in enumerate(sample.names):
            one = sample.observations.take([index])
            mu_z, mu_z_err = sample.mu_z[index], sample.mu_z_err[index]
            draws = _column(self._sample(one, seed, POPULATION_DRAWS, mu_z, mu_z_err)[1], 0)
            row = self._describe(name, self._true_moduli(draws, one, seed, mu_z, mu_z_err))
            dust = 0 if self.reddening is None else np.outer(draws.a_h, self.reddening)
            psi = draws.phi - np.outer(draws.mu, self.layout.grey) - dust
            for band, values in zip(self.layout.bands, psi.T, strict=False):
                row[f"M{band}"], row[f"M{band}_err"] = np.median(values), values.std()
            rows.append(row | ({"p_outlier": 1 - draws.p_normal.mean()} if self.outliers else {}))
        return pd.DataFrame(rows)
