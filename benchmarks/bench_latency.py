"""How long a user waits for the smallest fit: twelve distances under `chi2`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import candlewick as cw
from candlewick import cosmology

REPEATS = 3
FIRST_CALL = "import candlewick as cw; cw.fit('in.csv', 'chi2', quiet=True)"
# The same analysis as jobs of the workflow, which is how every `fit` of a slower model runs.
CONFIG = "{datasets: {mine: {file: in.csv}}, analyses: {fit: {dataset: mine, model: chi2}}}"


def seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return median(once() for _ in range(REPEATS))


def main(folder: Path) -> None:
    def python(*words: str) -> Callable[[], object]:
        command = [sys.executable, *words]
        return lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True)

    z = np.geomspace(0.02, 1.2, 12)
    mu = cosmology.distance_modulus(z, {"omega_m": 0.3})
    noise = np.random.default_rng(1).normal(0, 0.1, len(z))
    rows = pd.DataFrame({"name": range(len(z)), "z": z, "mu": mu + noise, "mu_err": 0.1})
    rows.to_csv(folder / "in.csv", index=False)
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CONFIG)
    os.environ["CANDLEWICK_CACHE"] = str(folder / "cache")
    cw.fit(rows, "chi2", quiet=True)  # compiles

    ways = {
        "the workflow, with its report": python("-m", "candlewick", "run", "--cores", "all", "-F"),
        "candlewick fit, with its report": python(
            "-m", "candlewick", "fit", "in.csv", "--model", "chi2", "--out", "out"
        ),
        "cw.fit in a new interpreter": python("-c", FIRST_CALL),
        "cw.fit again": lambda: cw.fit(rows, "chi2", quiet=True),
    }
    found = {name: seconds(work) for name, work in ways.items()}
    for name, took in found.items():
        print(f"{name:34}{took:6.1f} s {next(iter(found.values())) / took:6.1f} times as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
