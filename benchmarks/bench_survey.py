"""Surveys simulated through light curves: their speed, their fits against the ordinary SALT fit,
and their errors against those of the real DES. It prints tables for the results page.
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import candlewick as cw

SEEDS = 3
THEIRS = {"t0_err": "PKMJDERR", "peak_snr": "SNRMAX1"}
SHOWN = ("z", "mb_err", "x1_err", "c_err", "t0_err", "peak_snr")


def simulated(seed: int, **options: Any) -> tuple[pd.DataFrame, float]:
    began = time.process_time()
    return cw.simulate("survey", seed, **options).rows, time.process_time() - began


def against_ordinary_fits(folder: Path) -> str:
    _, first = simulated(1, scale=0.001)
    rows, _ = simulated(1, keep_light_curves=True, out=folder)
    _, seconds = simulated(1)
    began, fits = time.process_time(), []
    for sample in rows["sample"].unique():
        files = folder / sample / "light_curves.csv", "salt3_nir", folder / sample / "filters"
        fits.append(cw.salt(*files, rest_wavelengths=(3500, 8000), quiet=True).catalogue)
    ordinary, theirs = time.process_time() - began, pd.concat(fits, ignore_index=True)
    assert theirs["name"].equals(rows["name"])
    misses = pd.DataFrame({k: (theirs[k] - rows[k]) / rows[f"{k}_err"] for k in ("mb", "x1", "c")})
    worst = misses.abs().max(axis=1)
    return (
        f"`des` keeps {len(rows)} supernovae. Simulating them takes {seconds:.1f} CPU "
        f"seconds, after {first:.1f} to load the surface and filters. `cw.salt` takes "
        f"{ordinary / seconds:.1f} times as long to read and fit those light curves. Its fits "
        f"agree to 0.02σ in {np.mean(worst < 0.02):.1%} of them, and to {worst.max():.1f}σ in "
        f"all. No parameter differs by more than {misses.mean().abs().max():.3f}σ on average."
    )


def against_des() -> str:
    real = cw.dataset("des_dovekie_fits").rows
    real = real.assign(**{ours: pd.to_numeric(real[theirs]) for ours, theirs in THEIRS.items()})
    ours = pd.concat([simulated(seed)[0] for seed in range(1, SEEDS + 1)])
    mocks = pd.concat([cw.dataset(f"sim_des_{n + 1}").rows for n in range(SEEDS)])
    lines = ["| Fields | | " + " | ".join(f"`{key}`" for key in SHOWN) + " |", "|---" * 8 + "|"]
    for field in ("shallow", "deep"):
        for label, rows in {"Real": real, "`des`": ours, "`sim_des`": mocks}.items():
            own = rows.query(f"sample == 'DES_{field}' and abs(x1) < 3 and abs(c) < 0.3")
            ranges = (own[key].quantile([0.5, 0.1, 0.9]) for key in SHOWN)
            cells = ("{:.2g} ({:.2g} to {:.2g})".format(*one) for one in ranges)
            lines.append(f"| {field.title()} | {label} | {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> None:
    with TemporaryDirectory() as scratch:
        agreement = against_ordinary_fits(Path(scratch, "des"))
    print(against_des(), agreement, sep="\n\n")


if __name__ == "__main__":
    main()
