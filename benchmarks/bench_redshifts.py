"""The bias of Omega_m with photometric redshifts: on simulated light curves, and zBEAMS's file.

The moments about the posterior's peak stand for a chain of `unity_dust`. Some surveys are also
sampled, to measure what that leaves out.
"""

import argparse
import os
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bench_unity_dust_bias import CUTS, FIRST_SEED, cells, with_error
from scipy.stats import sem

import candlewick as cw
from candlewick.core.paths import STAN
from candlewick.data.load import for_fit
from candlewick.inference import engine
from candlewick.inference.about_peak import NoPeak, about_peak
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Arrays
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare

WRONG_HOSTS = 0.03
SURVEY: dict[str, Any] = {
    "preset": "des",
    "f_contaminant": 0.05,
    "photo_z": {"f_wrong_host": WRONG_HOSTS},
}
SHORT, SAMPLED = Sampler(chains=2, draws=250, max_extensions=0), 6  # one survey in so many
NAMES = {"omega_m": "Ω<sub>m</sub>", "f_wrong_host": "`f_wrong_host`"}


def misses(folder: Path, seed: int) -> np.ndarray:
    """For each of `NAMES`: the estimate less the truth, its error, and what chains add to it."""
    warnings.simplefilter("ignore")
    table = cw.simulate("survey", seed, **SURVEY)
    truth = table.origin["truth"] | {"f_wrong_host": WRONG_HOSTS}
    problem = prepare(for_fit(table, "salt2", CUTS), UnityDust(host_offset=0))
    load = engine.loader("stanli", folder)
    draws: Arrays = dict.fromkeys(NAMES, np.array([np.nan]))
    chains = draws
    with suppress(NoPeak):
        draws = about_peak(load, problem).draws
    if seed % SAMPLED == 0:
        chains = fit(load, problem, SHORT, seed).draws
    rows = []
    for name in NAMES:
        mean = draws[name].mean()
        rows.append([mean - truth[name], draws[name].std(), chains[name].mean() - mean])
    found = np.array(rows)
    print(seed, *found.ravel().round(4), file=sys.stderr, flush=True)
    return found


def zbeams() -> None:
    print("\n| zBEAMS's 998 distances | Ω<sub>m</sub> |\n|---|---|")
    for title, true_z, z_err, widened in (
        ("At their true redshifts", True, False, False),
        ("Integrated over redshift, by `beams`", False, True, False),
        ("With their errors only widened", False, False, True),
    ):
        table = cw.dataset("sim_zbeams")
        rows = table.rows
        if widened:
            rows["mu_err"] = np.sqrt(rows["mu_err"] ** 2 + table.external_variance(0, 0))
        rows["z_err"] *= z_err
        rows["z"] = rows["z_hel"] = rows["z_true" if true_z else "z"]
        found = cw.fit(table, quiet=True, cores=1).summary["parameters"]["omega_m"]
        print(f"| {title} | {found['mean']:.3f} ± {found['sd']:.3f} |")


def main(surveys: int, cores: int) -> None:
    columns = "Bias | Error of one survey | Truth within 68% and 95%"
    print(f"| Parameter | {columns} | What chains add | Bias with that |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as spare, ProcessPoolExecutor(cores) as pool:
        folder = engine.compiled("stanli", STAN / "unity_dust.stan", Path(spare))
        seeds = range(FIRST_SEED, FIRST_SEED + surveys)
        found = np.array([*pool.map(partial(misses, folder), seeds)])
    for title, (miss, error, gap) in zip(NAMES.values(), found.transpose(1, 2, 0), strict=True):
        known, gap = miss[~np.isnan(miss)], gap[~np.isnan(gap)]
        added = f"{with_error(gap.mean(), sem(gap))}, in {len(gap)}"
        total = with_error(known.mean() + gap.mean(), np.hypot(sem(known), sem(gap)))
        print(f"| {' | '.join([title, *cells(miss, error), added, total])} |")
    zbeams()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", nargs="?", type=int, default=36)
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    main(**vars(parser.parse_args()))
