"""Reweighting 2000 draws of 1500 supernovae, against the fit that made them."""

import tempfile
import time
from pathlib import Path

import numpy as np

from candlewick.core.paths import STAN
from candlewick.inference import chain, engine
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.models.unity.method import Survey, Unity
from candlewick.models.unity.prepare import prepare
from candlewick.models.unity.simulate import simulate
from candlewick.studies.reweighting import Reweighter
from candlewick.survey.options import Reweighting
from candlewick.survey.weights import WeightChecks


def main(folder: Path) -> None:
    engine.model_class("stanli").compile(STAN / "unity.stan", folder)
    load_model, sampler = engine.loader("stanli", folder), Sampler()
    table = simulate(Survey(scale=1500 / 800), seed=1).table("salt2")
    options = Unity(efficiency="gaussian")
    problem = prepare(table, options)
    began = time.process_time()
    chains = [chain.run(load_model, problem, sampler, seed + 1) for seed in range(sampler.chains)]
    posterior, fitting = Posterior.from_chains(chains, problem), time.process_time() - began
    rows = np.arange(posterior.statistics["lp"].size)
    print(f"The fit: {len(rows)} draws of {len(table)} supernovae in {fitting:.0f} CPU s")

    began = time.process_time()
    stage = Reweighter(table, options, problem, Reweighting(), load_model, 1, "unity")
    chunk = stage.weigh(posterior, rows)
    seconds, verdict = time.process_time() - began, WeightChecks.of(chunk.table)
    print(f"Its weights: {seconds:.0f} CPU s, or {seconds / fitting:.2f} of the fit")
    print(f"Their logs spread by {verdict.spread:.2f}, with a noise of {verdict.noise:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
