"""What the options of `unity_dust` do to Omega_m, on its own simulations and on others' data.

The posterior's peak stands for its mean. It takes seconds to find, and has no sampling noise.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import sem

import candlewick as cw
from candlewick.core.paths import STAN
from candlewick.data.load import for_fit
from candlewick.data.table import Table
from candlewick.inference import engine, packing
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare

SEEDS = range(11, 21)
COLOUR = {"c": {"min": -0.3, "max": 0.3}}
SHAPE = COLOUR | {"x1": {"min": -3, "max": 3}}
USUAL = SHAPE | {"z": {"min": 0.01}}
CHANGES = ({"colour_offsets": False}, {"normalise_cuts": False}, {"offset_slope": "dust"})


def omega_m(load_model: engine.Loader, table: Table, options: UnityDust) -> tuple[float, float]:
    """Its value at the peak, and its width there."""
    linear = Sampler(method="nuts")  # which needs no curved map
    data = start_at_peak(load_model, prepare(table, options), linear).data
    place = packing.block(data, "cosmology")
    value = packing.clamp(data, data["packed_centre"])[place].item()
    return value, float(np.linalg.norm(data["packed_factor"][place]))


def mode_shares(load_model: engine.Loader) -> None:
    surveys = (
        cw.simulate("unity_dust", seed, scale=30, x1_range=(-3, 3), c_range=(-0.3, 0.3))
        for seed in SEEDS
    )
    tables = [for_fit(survey, "salt2", SHAPE) for survey in surveys]
    truth = tables[0].origin["truth"]["omega_m"]
    print(f"{len(tables)} surveys of {len(tables[0]):,} supernovae")
    print("| mode_shares | Mean Omega_m | Error of one survey | Truth within it |")
    for options in (UnityDust(), UnityDust(mode_shares="catalogue")):
        values, widths = np.transpose([omega_m(load_model, table, options) for table in tables])
        held = np.sum(np.abs(values - truth) < widths)
        mean = f"{values.mean():.4f} ± {sem(values):.4f}"
        print(f"| {options.mode_shares} | {mean} | {widths.mean():.4f} | {held} |", flush=True)


def joined(family: str, surveys: int) -> Table:
    cuts = USUAL | {"c_err": {"max": 0.2}}
    tables = [for_fit(cw.dataset(f"{family}_{i + 1}"), "salt2", cuts) for i in range(surveys)]
    return replace(tables[0], rows=pd.concat([table.rows for table in tables], ignore_index=True))


def additions(load_model: engine.Loader) -> None:
    at_rest = {"peculiar_velocity": 0}
    catalogues: dict[str, tuple[Table, dict[str, int]]] = {
        "G10, joined": (joined("sim_pantheon_g10", 12), at_rest),
        "C11, joined": (joined("sim_pantheon_c11", 12), at_rest),
        "Pantheon+ simulations, joined": (joined("sim_pantheonplus", 5), at_rest),
        "Pantheon+": (for_fit(cw.dataset("pantheonplus"), "salt2", USUAL), {}),
        "Union3": (for_fit(cw.dataset("union3"), "salt2", COLOUR), {}),
    }
    print("\n| Catalogue | Defaults |", *(f"{change} |" for change in CHANGES))
    for name, (table, settings) in catalogues.items():
        options = [UnityDust.parse({**settings, **change}, name) for change in ({}, *CHANGES)]
        cells = ("{:.4f} ± {:.4f} |".format(*omega_m(load_model, table, one)) for one in options)
        print(f"| {name} |", *cells, flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        engine.model_class("stanli").compile(STAN / "unity_dust.stan", Path(scratch))
        loader = engine.loader("stanli", Path(scratch))
        mode_shares(loader)
        additions(loader)
