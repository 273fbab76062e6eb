"""BEAMS's calibration: a small photometric survey, under the priors that every fit has."""

from dataclasses import replace

import numpy as np
import pandas as pd

from candlewick.cosmology import BOUNDS
from candlewick.data.simulation import Simulation
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.trial import Study, Trial
from candlewick.models.beams import parameters
from candlewick.models.beams.options import Beams, Population, Survey
from candlewick.models.beams.prepare import prepare
from candlewick.models.beams.simulate import survey

STUDIES = {
    "beams": Study("exact", "BEAMS with fitted odds, by Laplace draws or else NUTS"),
    "beams_cut": Study("wrong", "a cut on the probability in place of BEAMS"),
}
OPTIONS = Beams(
    populations={"non_ia": Population(offset="linear")},
    offset_scale=1,
    catch_all=False,
    evidence=False,
)
CHANGES = {"beams": {}, "beams_cut": {"estimator": "cut"}}
SAMPLER = Sampler(method="laplace", chains=2, warmup=150, draws=500, max_extensions=1)
PHOTOMETRIC, SPECTROSCOPIC = 300, 30
CERTAIN = 1e30  # odds that make every object a Ia


def simulated(rng: np.random.Generator) -> Simulation:
    """The offset of the distances has a flat prior, so any one true value stands for all."""
    sigma_ia, sigma_other, odds = (
        np.exp(rng.uniform(*np.log(bounds)))
        for bounds in (parameters.SIGMA_IA, parameters.SIGMA_OTHER, parameters.ODDS)
    )
    settings = Survey(
        size=PHOTOMETRIC,
        spectroscopic_fraction=0,
        omega_m=rng.uniform(*BOUNDS["omega_m"]),
        offset=list(rng.normal(0, OPTIONS.offset_scale, parameters.TERMS["linear"])),
        sigma_ia=sigma_ia,
        sigma_other=sigma_other,
        odds=odds,
    )
    confirmed = {"size": SPECTROSCOPIC, "spectroscopic_fraction": 1, "odds": CERTAIN}
    photometric, spectroscopic = (
        survey(one, int(rng.integers(2**31)))
        for one in (settings, settings.model_copy(update=confirmed))
    )
    rows = pd.concat([photometric.rows, spectroscopic.rows], ignore_index=True)
    return replace(photometric, rows=rows.assign(name=[f"sim{i + 1}" for i in rows.index]))


def trials(seed: int, load_model: Loader) -> dict[str, Trial]:
    simulation = simulated(np.random.default_rng(seed))
    table, found = simulation.table(None), {}
    for name, changes in CHANGES.items():
        problem = prepare(table, OPTIONS.model_copy(update=changes))
        found[name] = Trial(simulation.truth, fit(load_model, problem, SAMPLER, seed).draws)
    return found
