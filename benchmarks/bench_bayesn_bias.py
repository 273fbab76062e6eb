"""The bias of `model: bayesn` on surveys whose light curves are simulated, selected and fitted."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import candlewick as cw

SEEDS = range(1, 41)
FIRST_BLIND = 21  # the earlier seeds served to choose how limits are guessed
DEEP = {
    "size": 150,
    "z_range": [0.1, 0.55],
    "efficiency": {"of": "peak", "limit": 22, "width": 0.3},
}
SURVEY: dict[str, Any] = {
    "preset": "des",
    "samples": {"low_z": {"size": 150}, "DES_shallow": DEEP, "DES_deep": None},
    "bayesn": {"trained": "T21", "mean_RV": 2.3, "sigma_RV": 0.5, "tau_A": 0.3, "step": 0.05},
}
LIMITS = {
    "low_z": {"mode": "fixed", "limit": 16.2, "width": 0.9},
    "DES_shallow": {"mode": "fixed", "limit": 22, "width": 0.3},
}
COMPLETE = {"size": 150, "efficiency": {"of": "none"}}
# What each case changes in the survey's samples, and the options of its fit.
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "Bias": ({}, {}),
    "Given the true limits": ({}, {"limits": LIMITS}),
    "Without selection": ({}, {"selection": False}),
    "If the nearby sample is complete": ({"low_z": COMPLETE}, {}),
}
SAMPLER = {"chains": 2, "warmup": 150, "draws": 200, "max_extensions": 0}  # enough for means
SHOWN = ("omega_m", "mean_RV", "sigma_RV", "tau_A", "sigma_grey", "delta_0")


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for seed in SEEDS:
        for case, (samples, options) in CASES.items():
            if not options:  # or else it is the first case's survey again
                keys = SURVEY | {"samples": SURVEY["samples"] | samples}
                table = cw.simulate("survey", seed, **keys)
            assert isinstance(table, cw.Table)
            truth = table.origin["truth"]
            fit = cw.fit(table, model="bayesn", sampler=SAMPLER, cores=1, quiet=True, **options)
            for name in SHOWN:
                found = fit.summary["parameters"][name]
                rows.append((seed, case, name, found["mean"] - truth[name], found["sd"]))
    fits = pd.DataFrame(rows, columns=["seed", "case", "name", "miss", "sd"])
    header = ["Parameter", "Truth", "Error of one survey", "Truth within it", *CASES]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    shown = [(f"`{name}`", name, fits) for name in SHOWN]
    shown.insert(1, ("In the last 20 alone", "omega_m", fits[fits["seed"] >= FIRST_BLIND]))
    for label, name, part in shown:
        cases = [part[(part["case"] == case) & (part["name"] == name)] for case in CASES]
        biases = " | ".join(f"{one['miss'].mean():+.3f} ± {one['miss'].sem():.3f}" for one in cases)
        within = f"{np.sum(cases[0]['miss'].abs() < cases[0]['sd'])} of {len(cases[0])}"
        about = f"{label} | {truth[name]:g} | {cases[0]['sd'].mean():.3f} | {within}"
        print(f"| {about} | {biases.replace('-', '−')} |")


if __name__ == "__main__":
    main()
