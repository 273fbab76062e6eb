"""Why UNITY misses a simulation's truth, or the paper's result. It takes five CPU minutes.

`slopes` removes the differences between the model and the simulation one at a time, on the same
seeds. `catalogues` tries the likely causes of our differences from the paper on real data.
"""

import argparse
import tempfile
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import yaml

import candlewick as cw
from candlewick.core.paths import ROOT, STAN
from candlewick.inference import chain, engine
from candlewick.inference.options import Sampler
from candlewick.models.unity.method import Survey, Unity
from candlewick.models.unity.prepare import prepare
from candlewick.models.unity.simulate import simulate

NAMES = ("beta", "d_beta", "omega_m")
SAMPLER = Sampler(warmup=150, draws=200)  # one short chain gives a mean and a 68% interval
LONGER = Sampler(warmup=250, draws=600)
GAUSSIAN = {"colour_width": 0.1 * 2**0.5, "colour_tail": 0.0}  # of the same variance
CLEAN = Survey(**GAUSSIAN, f_outlier=0)
PLAIN = {"dispersion": "grey", "outliers": False, "epsilon": 1e-4}
paper = partial(Unity, efficiency="gaussian")
STEPS = {
    "The paper's simulation and model": (Survey(), paper()),
    "Fit grey dispersion alone": (Survey(), paper(dispersion="grey")),
    "Simulate Gaussian colours too": (Survey(**GAUSSIAN), paper(dispersion="grey")),
    "Leave out the outliers too, and lower epsilon": (CLEAN, paper(**PLAIN)),
    "Use the skewed efficiency too": (CLEAN, Unity(**PLAIN)),
}


def with_error(values: np.ndarray) -> str:
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.3f} ± {error:.3f}"


def slopes(load_model: engine.Loader, surveys: int = 30) -> None:
    print("| Step |", *(f"{name} | its sd | in 68% |" for name in NAMES))
    for title, (survey, options) in STEPS.items():
        runs = [
            chain.run(
                load_model, prepare(simulate(survey, seed).table("salt2"), options), SAMPLER, seed
            )
            for seed in range(1, surveys + 1)
        ]
        cells = []
        for name in NAMES:
            draws, truth = np.array([run.draws[name] for run in runs]), getattr(survey, name)
            low, high = np.quantile(draws, [0.16, 0.84], axis=1)
            held, width = np.sum((low < truth) & (truth < high)), np.median(draws.std(axis=1))
            cells.append(f"{with_error(draws.mean(axis=1))} | {width:.3f} | {held} |")
        print(f"| {title} |", *cells, flush=True)


def catalogues(load_model: engine.Loader) -> None:
    config = yaml.safe_load((ROOT / "config" / "paper.yaml").read_text(encoding="utf-8"))
    limits = config["analyses"]["union21_unity"]["options"]
    union, pantheon = cw.dataset("union21"), cw.dataset("pantheonplus")
    pantheon = pantheon.subset(pantheon["z"] > 0.01)
    borrowed = {}
    for a, b in combinations(("mb", "x1", "c"), 2):
        column = f"cov_{a}_{b}"
        typical = np.median(pantheon[column] / pantheon[f"{a}_err"] / pantheon[f"{b}_err"])
        borrowed[column] = typical * union[f"{a}_err"] * union[f"{b}_err"]
    correlated = replace(union, rows=union.rows.assign(**borrowed))
    fits = {
        "Union2.1": (union, paper(**limits)),
        "without selection": (union, paper(**limits, selection=False)),
        "with stronger selection": (union, paper(**limits, limit_shift=-0.5, epsilon=1e-4)),
        "with borrowed correlations": (correlated, paper(**limits)),
        "with those, and without selection": (correlated, paper(**limits, selection=False)),
        "Pantheon+ with a lower epsilon": (pantheon, paper(epsilon=1e-4, systematics=False)),
    }
    print("| Fit | omega_m | d_alpha | d_beta | its correlation with omega_m | Fitted limits |")
    for title, (table, options) in fits.items():
        draws = chain.run(load_model, prepare(table, options), LONGER, 1).draws
        shown = [draws[name] for name in ("omega_m", "d_alpha", "d_beta")]
        cells = [f"{values.mean():.3f} ± {values.std():.3f} |" for values in shown]
        fitted = draws["mag_limit"].mean(axis=0).round(2) if "mag_limit" in draws else ""
        print(f"| {title} |", *cells, f"{np.corrcoef(shown)[0, 2]:.2f} | {fitted} |", flush=True)


if __name__ == "__main__":
    parts = {"slopes": slopes, "catalogues": catalogues}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as scratch:
        engine.model_class("stanli").compile(STAN / "unity.stan", Path(scratch))
        for part in [only] if only else parts:
            parts[part](engine.loader("stanli", Path(scratch)))
