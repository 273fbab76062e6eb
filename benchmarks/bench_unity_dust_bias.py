"""The bias and coverage of `unity_dust`, with its defaults, on families of simulated surveys.

Each survey is fitted twice: in flat LCDM, and for w with a prior on Omega_m, as BAO would give.
The moments about the posterior's peak stand for a chain. They take seconds, and have no noise.
Name families to run only those, and give `--options` as YAML to see what a change does.
"""

import argparse
import os
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.stats import sem

import candlewick as cw
from candlewick.core.paths import STAN
from candlewick.data.load import for_fit
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.about_peak import NoPeak, about_peak
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare

CUTS = {"z": {"min": 0.01}, "x1": {"min": -3, "max": 3}, "c": {"min": -0.3, "max": 0.3}}
# The name that is shown, and the stem of the public datasets or a preset, and how many.
PUBLIC = {
    "G10": ("sim_pantheon_g10", 12),
    "C11": ("sim_pantheon_c11", 12),
    "Pantheon+": ("sim_pantheonplus", 5),
    "DES mocks": ("sim_des", 12),
}
PRESETS = {"`des`": ("des", 60), "`rubin`": ("rubin", 30)}
FIRST_SEED = 101
PRIOR_SD = 0.01


def survey(family: str, number: int) -> tuple[Table, float, dict[str, Any]]:
    """A catalogue, its true Omega_m, and the options that say what was simulated."""
    if family in PRESETS:
        table = cw.simulate("survey", FIRST_SEED + number, preset=PRESETS[family][0])
    else:
        table = cw.dataset(f"{PUBLIC[family][0]}_{number + 1}")
    if not (truth := table.origin.get("truth")):  # SNANA's, with next to no lensing
        cuts = CUTS | {"c_err": {"max": 0.2}}
        return for_fit(table, "salt2", cuts), 0.3, {"peculiar_velocity": 0, "lensing": 0}
    known = {name: truth[name] for name in ("peculiar_velocity", "lensing")}
    if family == "DES mocks":
        known["limits"] = {"low_z": {"mode": "none"}}
    return for_fit(table, "salt2", CUTS), truth["omega_m"], known


def misses(folder: Path, changes: dict[str, Any], family: str, number: int) -> list[float]:
    """The estimate less the truth, and its error, of Omega_m and then of w. NaN with no peak."""
    warnings.simplefilter("ignore")
    table, omega_m, known = survey(family, number)
    # Surveys come in pairs with opposite errors of the prior, which so adds nothing to the bias.
    error = (-1) ** number * np.random.default_rng(number // 2).normal(0, PRIOR_SD)
    prior = {"omega_m": {"mean": omega_m + error, "sd": PRIOR_SD}}
    fits = [
        ("omega_m", omega_m, {}),
        ("w", -1, {"cosmology": "flat_wcdm", "cosmology_prior": prior}),
    ]
    found = []
    for name, truth, own in fits:
        problem = prepare(table, UnityDust.parse(known | own | changes, family))
        try:
            draws = about_peak(engine.loader("stanli", folder), problem).draws[name]
        except NoPeak:
            draws = np.array([np.nan])
        found += [draws.mean() - truth, draws.std()]
    return found


def with_error(value: float, error: float) -> str:
    return f"{value:+.4f} ± {error:.4f}".replace("-", "−")


def cells(miss: np.ndarray, error: np.ndarray) -> list[str]:
    miss, error = miss[~np.isnan(miss)], error[~np.isnan(miss)]
    held = (f"{np.sum(np.abs(miss) < z * error)}" for z in (1, 1.96))
    bias = with_error(miss.mean(), sem(miss))
    return [bias, f"{error.mean():.3f}", f"{' and '.join(held)} of {len(miss)}"]


def main(families: list[str], options: dict[str, Any]) -> None:
    columns = "Error of one survey | Truth within 68% and 95%"
    print(f"| Surveys | Bias in Ω<sub>m</sub> | {columns} | Bias in w | {columns} |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as spare, ProcessPoolExecutor(os.cpu_count()) as pool:
        folder = engine.compiled("stanli", STAN / "unity_dust.stan", Path(spare))
        for family, (stem, size) in (PUBLIC | PRESETS).items():
            if stem in families or not families:
                found = np.transpose(
                    [*pool.map(partial(misses, folder, options, family), range(size))]
                )
                row = [family, *cells(*found[:2]), *cells(*found[2:])]
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help="such as sim_des or rubin")
    parser.add_argument("--options", type=yaml.safe_load, default={})
    main(**vars(parser.parse_args()))
