"""`unity_dust` on one core, from a table to a converged posterior: its time and memory.

Name cases to run only those. Pantheon+ is also fitted by NUTS, to tell the sampler's gain from the
engine's. With CMDSTAN set, all but the largest surveys are fitted under it too.
"""

import argparse
import os
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import candlewick as cw
from candlewick.core.paths import STAN
from candlewick.data.load import for_fit
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.unity_dust.method import DustSurvey, UnityDust
from candlewick.models.unity_dust.prepare import prepare

COLOUR = {"c": {"min": -0.3, "max": 0.3}}
STRETCH = {"x1": {"min": -3, "max": 3}}
CATALOGUES: dict[str, dict[str, Any]] = {
    "pantheonplus": {"z": {"min": 0.01}} | STRETCH | COLOUR,
    "union3": COLOUR,
}
HEADLINE = "pantheonplus"
# The size, and the scatter of the samples' colour offsets. That of Pantheon+ is about 0.01.
SIMULATED = {"10000": (10_000, 0.0), "100000": (100_000, 0.0), "100000_offsets": (100_000, 0.01)}
SHORTER = Sampler(chains=2, warmup=180, draws=300)  # for the simulated surveys


def table_of(case: str) -> Table:
    if case in CATALOGUES:
        return for_fit(cw.dataset(case), "salt2", CATALOGUES[case])
    size, scatter = SIMULATED[case]
    scale = size / sum(sample.size for sample in DustSurvey().samples)
    survey = cw.simulate(
        "unity_dust", scale=scale, colour_offset_sd=scatter, x1_range=(-3, 3), c_range=(-0.3, 0.3)
    )
    return for_fit(survey, "salt2", STRETCH | COLOUR)


def cpu_seconds() -> float:
    return sum(os.times()[:4])  # CmdStan's are those of children that have ended


def peak_gb() -> float:
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    unit = 1e9 if sys.platform == "darwin" else 1e6
    return max(resource.getrusage(one).ru_maxrss for one in whose) / unit


def measure(case: str, name: str, method: str, folder: Path) -> tuple[float, str]:
    """The CPU seconds, and the columns that follow them."""
    table, usual = table_of(case), Sampler() if case in CATALOGUES else SHORTER
    sampler, began = usual.model_copy(update={"method": method}), cpu_seconds()
    posterior = fit(engine.loader(name, folder), prepare(table, UnityDust()), sampler, seed=1)
    verdict, draws = posterior.verdict(), posterior.draws["omega_m"]
    return cpu_seconds() - began, (
        f"{peak_gb():.2f} | {draws.size} | {posterior.statistics['n_steps'].mean():.1f} "
        f"| {verdict.mixing['omega_m'][1]:.0f} | {draws.mean():.4f} ± {draws.std():.4f} "
        f"| {'yes' if verdict.converged else verdict.problems}"
    )


def main(cases: list[str], scratch: Path) -> None:
    print(
        "| Case | Engine | Method | CPU s | Ratio | Peak GB | Draws | Gradients a draw | ESS "
        "| Omega_m | Converged |"
    )
    engines = ("stanli", "cmdstan") if os.environ.get("CMDSTAN") else ("stanli",)
    folders = {name: engine.compiled(name, STAN / "unity_dust.stan", scratch) for name in engines}
    for case in cases:
        names = engines[:1] if case.startswith("100000") else engines
        times = []
        for name, method in product(names, ("auto", "nuts") if case == HEADLINE else ("auto",)):
            with ProcessPoolExecutor(1) as fresh:  # so that each has a peak of its own
                seconds, rest = fresh.submit(measure, case, name, method, folders[name]).result()
            times.append(seconds)
            cost = f"{seconds:.0f} | {seconds / times[0]:.1f}"
            print(f"| {case} | {name} | {method} | {cost} | {rest} |", flush=True)


if __name__ == "__main__":
    known = [*CATALOGUES, *SIMULATED]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=known, help=", ".join(known))
    chosen = parser.parse_args().cases
    if stray := set(chosen) - set(known):
        parser.error(f"there is no case {min(stray)}. Use {', '.join(known)}.")
    with tempfile.TemporaryDirectory() as scratch:
        main(chosen, Path(scratch))
