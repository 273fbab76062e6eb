"""Draws of H0, the sound horizon and the baryon density, which the probes integrate out."""

from dataclasses import replace

import numpy as np

from candlewick import cosmology
from candlewick.core import seeds
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.probes.likelihood import Likelihood


def added(posterior: Posterior, problem: Problem, seed: int) -> Posterior:
    if not (likelihood := Likelihood.within(problem.data)):
        return posterior
    rng = np.random.default_rng(seeds.derive(seed, "probes"))
    chains = [likelihood.derived(one, rng) for one in cosmology.expand(posterior.draws)]
    more = {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
    return replace(posterior, draws={**posterior.draws, **more})
