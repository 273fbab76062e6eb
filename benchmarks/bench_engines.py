"""`unity_dust` on Pantheon+ by each engine and sampler: its time and memory on one core.

NUTS tells the sampler's gain from the engine's. CmdStan is left out unless CMDSTAN is set.
"""

import os
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

from bench_unity_dust_bias import CUTS

import candlewick as cw
from candlewick.core.paths import STAN
from candlewick.data.load import for_fit
from candlewick.inference import engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.unity_dust.method import METHOD, UnityDust
from candlewick.models.unity_dust.prepare import prepare


def cpu_seconds() -> float:
    return sum(os.times()[:4])  # CmdStan's are those of children that have ended


def peak_gb() -> float:
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    unit = 1e9 if sys.platform == "darwin" else 1e6
    return max(resource.getrusage(one).ru_maxrss for one in whose) / unit


def measure(name: str, method: str, folder: Path) -> tuple[float, str]:
    """The CPU seconds, and the columns that follow them."""
    table = for_fit(cw.dataset("pantheonplus"), "salt2", CUTS)
    sampler, began = Sampler.model_validate({**METHOD.lengths, "method": method}), cpu_seconds()
    posterior = fit(engine.loader(name, folder), prepare(table, UnityDust()), sampler, seed=1)
    verdict, draws = posterior.verdict(), posterior.draws["omega_m"]
    return cpu_seconds() - began, (
        f"{peak_gb():.2f} | {draws.size} | {posterior.statistics['n_steps'].mean():.1f} "
        f"| {verdict.mixing['omega_m'][1]:.0f} | {draws.mean():.4f} ± {draws.std():.4f} "
        f"| {'yes' if verdict.converged else verdict.problems}"
    )


def main(scratch: Path) -> None:
    print(
        "| Engine | Method | CPU s | Ratio | Peak GB | Draws | Gradients a draw | ESS "
        "| Ω<sub>m</sub> | Converged |\n" + "|---" * 10 + "|"
    )
    engines = ("stanli", "cmdstan") if os.environ.get("CMDSTAN") else ("stanli",)
    folders = {name: engine.compiled(name, STAN / "unity_dust.stan", scratch) for name in engines}
    times = []
    for name, method in product(engines, ("auto", "nuts")):
        with ProcessPoolExecutor(1) as fresh:  # so that each has a peak of its own
            seconds, rest = fresh.submit(measure, name, method, folders[name]).result()
        times.append(seconds)
        print(f"| {name} | {method} | {seconds:.0f} | {seconds / times[0]:.1f} | {rest} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
