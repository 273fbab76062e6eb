"""One supernova at a time, given stored draws of the population (Sec. 2.4.3)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from candlewick.core import seeds
from candlewick.models.nir.curves.templates import Template
from candlewick.models.nir.inputs.sample import Observations, Sample
from candlewick.models.nir.model import ParameterLayout, likelihood_of
from candlewick.models.nir.population import Population
from candlewick.models.nir.sampling.latent import Latents, LatentSampler

# Each stored draw of the population gets a short chain of its own.
_DRAWS, _WARMUP, _KEPT = 250, 24, 16


@dataclass(frozen=True)
class Predictor:
    """All that training leaves behind."""

    layout: ParameterLayout
    templates: Mapping[str, Template]
    reddening: np.ndarray | None
    population: Population

    def light_curve(self, band: str, phase: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """Eq. 2. The leading axes of `phi` broadcast against `phase`."""
        own, template = phi[..., self.layout.slots(band)], self.templates[band]
        if template.kind == "flirt":
            return own[..., 0] + template.flirt(phase, own[..., 1:])
        return own[..., 0] + template.curve(phase)

    def draw(
        self, one: Observations, seed: int, mu_z: float = 0.0, mu_z_err: float = np.inf
    ) -> Latents:
        """Draws of one supernova's parameters. They depend on no other supernova of the call."""
        rng = np.random.default_rng(seeds.derive(seed, one.names[0]))
        likelihood = likelihood_of(one, self.layout, self.templates)
        distance = np.array([mu_z]), np.array([mu_z_err**-2.0])
        sampler = LatentSampler(likelihood, *distance, self.reddening, _DRAWS, rng)
        population = self.population.thinned(_DRAWS)
        for _ in range(_WARMUP if likelihood.warped else 0):
            sampler.step(population, tune=True)
        kept = [vars(sampler.step(population)).values() for _ in range(_KEPT)]
        return Latents(*(np.concatenate(part)[:, 0] for part in zip(*kept, strict=True)))

    def _describe(self, name: str, draws: Latents) -> dict[str, object]:
        row = {"name": name, "mu": draws.mu.mean(), "mu_err": draws.mu.std()}
        row["mu_q16"], row["mu_q84"] = np.quantile(draws.mu, [0.15866, 0.84134])
        others = dict(zip(self.layout.apparent, draws.phi.T, strict=True))
        for key, values in (
            others | ({} if self.reddening is None else {"A_H": draws.a_h})
        ).items():
            row[key], row[f"{key}_err"] = np.median(values), values.std()
        return row

    def predict(self, observations: Observations, seed: int) -> pd.DataFrame:
        """Distances from light curves alone (Eq. 19)."""
        rows = [
            self._describe(name, self.draw(observations.take([i]), seed))
            for i, name in enumerate(observations.names)
        ]
        return pd.DataFrame(rows)

    def draw_member(self, sample: Sample, index: int, seed: int) -> Latents:
        """The training posterior of a supernova of the training set, which uses its redshift.

        This is exact: given the population, a supernova is independent of all the others.
        """
        one = sample.observations.take([index])
        return self.draw(one, seed, sample.mu_z[index], sample.mu_z_err[index])

    def describe_members(self, sample: Sample, seed: int) -> pd.DataFrame:
        rows = []
        for index, name in enumerate(sample.names):
            draws = self.draw_member(sample, index, seed)
            row = self._describe(name, draws)
            dust = 0 if self.reddening is None else np.outer(draws.a_h, self.reddening)
            psi = draws.phi - np.outer(draws.mu, self.layout.grey) - dust
            for band, values in zip(self.layout.bands, psi.T, strict=False):
                row[f"M{band}"], row[f"M{band}_err"] = np.median(values), values.std()
            rows.append(row)
        return pd.DataFrame(rows)
