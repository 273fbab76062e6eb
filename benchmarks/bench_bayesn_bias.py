"""The bias of `model: bayesn` on surveys whose light curves are simulated, selected and fitted."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import candlewick as cw
from candlewick.analysis.services import InProcess, Progress
from candlewick.data import load
from candlewick.inference.about_peak import about_peak
from candlewick.models.bayesn.method import METHOD, Bayesn

SURVEYS = 20
DEEP = {
    "size": 150,
    "z_range": [0.1, 0.55],
    "efficiency": {"of": "peak", "limit": 22, "width": 0.3},
}
SURVEY = {
    "preset": "des",
    "samples": {"low_z": {"size": 150}, "DES_shallow": DEEP, "DES_deep": None},
    "bayesn": {"trained": "T21", "mean_RV": 2.3, "sigma_RV": 0.5, "tau_A": 0.3, "step": 0.05},
}
CASES = {"with selection": Bayesn(), "without": Bayesn(selection=False)}
SHOWN = ("omega_m", "mean_RV", "sigma_RV", "tau_A", "sigma_grey", "delta_0")


def main() -> None:
    scratch, rows = TemporaryDirectory(), []
    load_model = InProcess(Path(scratch.name), Progress()).loader("bayesn")
    for seed in range(1, SURVEYS + 1):
        given = cw.simulate("survey", seed, **SURVEY)  # type: ignore[arg-type]
        assert isinstance(given, cw.Table)
        table = load.for_fit(given, "distances", {})
        for case, options in CASES.items():
            draws = about_peak(load_model, METHOD.prepare(table, options)).draws
            for name in SHOWN:
                miss, sd = draws[name].mean() - given.origin["truth"][name], draws[name].std()
                rows.append({"case": case, "name": name, "miss": miss, "sd": sd})
    header = (
        "Parameter | Truth | Bias | Error of one survey | Truth within it | Bias without selection"
    )
    print(f"| {header} |\n{'|---' * 6}|")
    for name, both in pd.DataFrame(rows).groupby("name", sort=False):
        fitted, naive = (both[both["case"] == case] for case in CASES)
        first, second = (
            f"{own['miss'].mean():+.3f} ± {own['miss'].sem():.3f}".replace("-", "−")
            for own in (fitted, naive)
        )
        within = f"{np.sum(fitted['miss'].abs() < fitted['sd'])} of {len(fitted)}"
        about = f"`{name}` | {given.origin['truth'][name]:g} | {first} | {fitted['sd'].mean():.3f}"
        print(f"| {about} | {within} | {second} |")


if __name__ == "__main__":
    main()
