"""UNITY's time and memory at 800, 2,400 and 8,000 supernovae, fitted to convergence.

Arguments give other sizes, as multiples of 800.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from candlewick.core.paths import STAN
from candlewick.inference import engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.unity.method import Survey, Unity
from candlewick.models.unity.prepare import prepare
from candlewick.models.unity.simulate import simulate

SCALES = (1, 3, 10)
SAMPLER = Sampler(chains=2, warmup=200, draws=300, max_extensions=5)
# The paper's Gaussian efficiency has a false mode, which deepens as the sample grows.
OPTIONS = Unity()


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def measure(folder: Path, scale: float) -> str:
    table = simulate(Survey(scale=scale), seed=1).table("salt2")
    problem, began = prepare(table, OPTIONS), time.process_time()
    posterior = fit(engine.loader("stanli", folder), problem, SAMPLER, seed=1)
    seconds, verdict, draws = (
        time.process_time() - began,
        posterior.verdict(),
        posterior.draws["omega_m"],
    )
    return (
        f"| {len(table):,} | {seconds:.0f} | {peak_mb():.0f} | {draws.size} "
        f"| {posterior.statistics['n_steps'].mean():.1f} | {draws.mean():.4f} ± {draws.std():.4f} "
        f"| {'yes' if verdict.converged else verdict.problems} |"
    )


def main(folder: Path) -> None:
    engine.model_class("stanli").compile(STAN / "unity.stan", folder)
    print("| Supernovae | CPU s | Peak MB | Draws | Gradients a draw | Omega_m | Converged |")
    for scale in [float(word) for word in sys.argv[1:]] or SCALES:
        with ProcessPoolExecutor(1) as fresh:  # so that each has a peak of its own
            print(fresh.submit(measure, folder, scale).result(), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
