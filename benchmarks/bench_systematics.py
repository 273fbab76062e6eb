"""What systematics add to the error of omega_m, and to the time of a whole fit on one core."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

import candlewick as cw
from candlewick.data.load import for_fit

CUTS = {"z": {"min": 0.01}, "x1": {"min": -3, "max": 3}, "c": {"min": -0.3, "max": 0.3}}
DATASETS = {"Pantheon+": "pantheonplus", "DES": "des_dovekie_fits"}
SEEDS = (1, 2, 3)


def cases(whole: cw.Table) -> dict[str, tuple[cw.Table, dict[str, Any]]]:
    assert whole.derivatives is not None
    kept = ["zero points" not in name for name in whole.systematics]
    names = tuple(np.array(whole.systematics)[kept].tolist())
    drawn = replace(whole, derivatives=whole.derivatives[..., kept], systematics=names)
    return {
        "None": (whole, {"systematics": False}),
        "All but the covariance": (drawn, {}),
        "All": (whole, {}),
    }


def measure(table: cw.Table, options: dict[str, Any], seed: int) -> list[float]:
    began = time.process_time()
    summary = cw.fit(table, "unity_dust", cores=1, quiet=True, seed=seed, **options).summary
    omega_m, converged = summary["parameters"]["omega_m"], summary["diagnostics"]["converged"]
    return [omega_m["mean"], omega_m["sd"], time.process_time() - began, converged]


def main() -> None:
    print(
        "| Data | Systematics | Ω<sub>m</sub> | Ratio of CPU time | Converged |\n"
        + "|---" * 5
        + "|"
    )
    for shown, name in DATASETS.items():
        own = cases(for_fit(cw.dataset(name), "salt2", CUTS))
        # The cases take turns, so that a change in the machine's load affects all alike.
        found = np.mean([[measure(*case, seed) for case in own.values()] for seed in SEEDS], axis=0)
        for label, (mean, sd, seconds, share) in zip(own, found, strict=True):
            cells = f"{mean:.3f} ± {sd:.3f} | {seconds / found[0, 2]:.2f}"
            print(
                f"| {shown} | {label} | {cells} | {share * len(SEEDS):.0f} of {len(SEEDS)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
