"""The bias of `unity_dust` on large surveys of its own simulator, under each `mode_shares`.

With so many supernovae the posterior's peak serves for its mean, and takes seconds.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import sem

from candlewick.core.paths import STAN
from candlewick.data.catalogues.table import Table
from candlewick.data.options import Range
from candlewick.inference import packing
from candlewick.inference.engines import engine
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.models.unity_dust.options import UnityDust
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.simulation.options import DustSurvey
from candlewick.models.unity_dust.simulation.simulate import simulate

SEEDS = range(11, 21)
SURVEY = DustSurvey(scale=30, x1_range=(-3, 3), c_range=(-0.3, 0.3))
CUTS = {"x1": Range(min=-3, max=3), "c": Range(min=-0.3, max=0.3)}


def omega_m(load_model: engine.Loader, table: Table, options: UnityDust) -> tuple[float, float]:
    """Its value at the peak, and its width there."""
    problem = replace(prepare(table, options), curves_with="")
    data = start_at_peak(load_model, problem, Sampler()).data
    place = packing.block(data, "cosmology")
    value = packing.clamp(data, data["packed_centre"])[place].item()
    return value, float(np.linalg.norm(data["packed_factor"][place]))


def main(folder: Path) -> None:
    engine.model_class("stanli").compile(STAN / "unity_dust.stan", folder)
    tables = [simulate(SURVEY, seed).table("salt2", CUTS) for seed in SEEDS]
    print(f"{len(tables)} surveys of {len(tables[0]):,} supernovae")
    print("| mode_shares | Mean Omega_m | Error of one survey | Truth within it |")
    for options in (UnityDust(), UnityDust(mode_shares="catalogue")):
        fits = [omega_m(engine.loader("stanli", folder), table, options) for table in tables]
        values, widths = np.transpose(fits)
        held = np.sum(np.abs(values - SURVEY.omega_m) < widths)
        mean = f"{values.mean():.4f} ± {sem(values):.4f}"
        print(f"| {options.mode_shares} | {mean} | {widths.mean():.4f} | {held} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
