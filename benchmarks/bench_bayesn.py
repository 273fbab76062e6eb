"""BayeSN's distances: their speed, and how often their intervals hold simulated truths.

`--authors PYTHON` instead times the authors' MCMC beside ours, in an environment that has their
package `bayesn`. That takes minutes, so its draws are kept in `build/`.
"""

import argparse
import json
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from candlewick.analysis.services import InProcess, Progress
from candlewick.core.paths import ROOT
from candlewick.data.cuts import first_failed
from candlewick.photometry.bayesn import distances, records, released, spectrum
from candlewick.photometry.bayesn.options import QUALITY, Trained
from candlewick.photometry.bayesn.spectrum import AV, DISTANCE, NORMAL, THETA, Fluxes
from candlewick.photometry.fitter import Unfittable
from candlewick.photometry.source import Points

TIMED = ("2016W", "ASASSN-16cs")
# A model, its bands, the number of nights, the range of the first phase, and the error at maximum.
DESIGNS = {
    "T21, griz": ("T21", "g_PS1 r_PS1 i_PS1 z_PS1", 7, (-9, 0), 0.02),
    "T21, gri, faint": ("T21", "g_PS1 r_PS1 i_PS1", 6, (-9, 4), 0.08),
    "M20, BVriYJH": ("M20", "B_CSP V_CSP r_CSP i_CSP Y_RC J_RC1 H_RC", 12, (-9, 2), 0.015),
    "M20, YJH": ("M20", "Y_RC J_RC1 H_RC", 6, (-8, 5), 0.04),
    "G25, BVriYJH": ("G25", "B_CSP V_CSP r_CSP i_CSP Y_RC J_RC1 H_RC", 12, (-9, 2), 0.015),
}
EACH = 100
KEYS = ("mu", "av", "theta", "t0")


def timed(seconds: list[float], work: Callable[[Any], Any], items: list[Any]) -> list[Any]:
    began, made = time.process_time(), list(map(work, items))
    seconds.append(time.process_time() - began)
    return made


def against_authors(python: str, folder: Path) -> None:
    paths = [str(folder / f"Foundation_DR1/Foundation_DR1_{name}.txt") for name in TIMED]
    if not (kept := ROOT / "build" / "bayesn_authors.json").is_file():
        kept.parent.mkdir(exist_ok=True)
        subprocess.run(
            [python, Path(__file__).with_name("bayesn_authors.py"), kept, *paths], check=True
        )
    runs = json.loads(kept.read_text("utf-8")).values()
    header = (
        "Supernova | Their CPU s | Ours | Ratio | Largest difference of means | Ratio of widths"
    )
    print(f"| {header} |\n{'|---' * 6}|")
    for name, path, theirs in zip(TIMED, paths, runs, strict=True):
        settings = Trained.parse({"trained": "T21", "surveys": {"a": {"light_curves": path}}}, "")
        seconds: list[float] = []
        for _ in range(6):
            ours = distances.outputs(settings, {}, partial(timed, seconds))["distances.csv"].iloc[0]
        ours["mu_err"] = np.sqrt(ours["mu_err"] ** 2 - spectrum.read("T21").sigma_grey ** 2)
        each = np.median(seconds)
        apart = max(abs(ours[k] - np.mean(theirs[k])) / np.std(theirs[k]) for k in KEYS)
        widths = [ours[f"{k}_err"] / np.std(theirs[k]) for k in KEYS]
        times = f"{theirs['seconds']:.0f} | {each:.3f} | {theirs['seconds'] / each:.0f}"
        print(f"| {name} | {times} | {apart:.2f}σ | {min(widths):.2f} to {max(widths):.2f} |")


def simulated(design: str, rng: np.random.Generator) -> Iterator[dict[str, float]]:
    """Each supernova is drawn from the model's own priors, and fitted without a date."""
    trained, names, nights, first, error = DESIGNS[design]
    model, bands = spectrum.read(trained), [one for k in names.split() if (one := released.band(k))]
    for _ in range(EACH):
        true, z = np.zeros(model.size), rng.uniform(0.02, 0.08)
        true[NORMAL], true[AV], true[DISTANCE] = (
            rng.normal(size=len(model.modes)),
            rng.exponential(model.tau),
            36,
        )
        start = rng.uniform(*first)
        phase = np.tile(np.linspace(start, 38, nights) + rng.uniform(0, 1, nights), len(bands))
        band = np.repeat(np.arange(len(bands)), nights)
        [flux] = Fluxes(model, bands, z, 0.03)(true[None], phase, band)
        errors = error * np.hypot(flux, flux.reshape(-1, nights).max(axis=1)[band]) / np.sqrt(2)
        points = Points(58000 + phase * (1 + z), band, rng.normal(flux, errors), errors)
        began = time.process_time()
        try:
            row = records.measure(model, bands, points, z, 0.03, 5500)["row"]
        except Unfittable:
            continue
        row["mu_err"] = np.sqrt(row["mu_err"] ** 2 - model.sigma_grey**2)
        truth = {"mu": true[DISTANCE], "av": true[AV], "theta": true[THETA], "t0": 58000}
        pulls = {f"{k}_pull": (row[k] - one) / row[f"{k}_err"] for k, one in truth.items()}
        yield row | pulls | {"miss": row["mu"] - 36, "seconds": time.process_time() - began}


def coverage() -> None:
    rng = np.random.default_rng(1)
    made = {design: pd.DataFrame(simulated(design, rng)) for design in DESIGNS}
    header = (
        "Light curves | Reliable | Refined | CPU s each | Bias of μ (mag) | μ | A<sub>V</sub> | θ"
    )
    print(f"| {header} | Date |\n{'|---' * 9}|")
    for design, rows in (made | {"All": pd.concat(made.values(), ignore_index=True)}).items():
        good, size = rows[first_failed(rows, QUALITY) == ""], EACH * (design in made or len(made))
        pulls = (good[f"{key}_pull"].abs() for key in KEYS)
        within = " | ".join(f"{np.mean(one < 1):.0%}, {np.mean(one < 2):.0%}" for one in pulls)
        bias = f"{good['miss'].mean():+.3f} ± {good['miss'].sem():.3f}".replace("-", "−")
        counts = f"{len(good)} of {size} | {rows['refined'].sum()} | {rows['seconds'].mean():.3f}"
        print(f"| {design} | {counts} | {bias} | {within} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--authors", metavar="PYTHON")
    if python := parser.parse_args().authors:
        with TemporaryDirectory() as scratch:
            services = InProcess(Path(scratch), Progress(quiet=True))
            against_authors(python, services.collection("foundation_dr1"))
    else:
        coverage()


if __name__ == "__main__":
    main()
