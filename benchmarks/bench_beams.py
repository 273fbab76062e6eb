"""BEAMS from file to posterior: how time and memory grow with N, and the speed against emcee."""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import arviz as az
import emcee
import numpy as np

from candlewick import cosmology
from candlewick.core.paths import STAN
from candlewick.data.load import load
from candlewick.data.options import Source
from candlewick.inference import engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.models.beams.options import Beams, Survey
from candlewick.models.beams.prepare import prepare
from candlewick.models.beams.simulate import survey
from candlewick.reporting.summary import describe

SIZES = (10_000, Survey().size, 100_000, 1_000_000)
OPTIONS = Beams(cosmology="lcdm", pin_spectroscopic=False, catch_all=False)
SAMPLER = Sampler(method="laplace", draws=250)
WALKERS, STEPS, BURN_IN = 24, 3000, 500


def from_file_to_posterior(folder: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak gigabytes. It runs in a process of its own."""
    began, cpu = time.perf_counter(), time.process_time()
    problem = prepare(load(Source(file=str(folder / "table.csv")), "distances"), OPTIONS)
    fit(engine.loader("stanli", folder), problem, SAMPLER, 1).write(folder / "posterior.nc")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
    return time.perf_counter() - began, time.process_time() - cpu, gigabytes


def ours(folder: Path, size: int) -> tuple[float, Posterior]:
    survey(Survey(size=size), 1).rows.to_csv(folder / "table.csv", index=False)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        wall, cpu, gigabytes = pool.submit(from_file_to_posterior, folder).result()
    posterior = Posterior.read(folder / "posterior.nc")
    metrics = posterior.run["metrics"]
    print(
        f"N = {size:>9,}: {wall:6.1f} s ({cpu:6.1f} s CPU), {gigabytes:.2f} GB, "
        f"{metrics['method']}, ESS {metrics.get('ess', np.nan):.0f}",
        flush=True,
    )
    return cpu, posterior


def with_emcee(start: np.ndarray) -> tuple[float, np.ndarray]:
    """CPU seconds and (walker, step, parameter) draws, from walkers already in the posterior."""
    rows = survey(Survey(), 1).rows
    z, mu, p_ia = (rows[name].to_numpy() for name in ("z", "mu", "p_ia"))
    grid = cosmology.DistanceGrid.at(z)
    variance = rows["mu_err"].to_numpy() ** 2 + cosmology.external_variance(z, 0, 300, 0)

    def log_posterior(values: np.ndarray) -> float:
        omega_m, omega_lambda, offset, sigma_ia, odds, a0, a1, a2, sigma = values
        if not (0 < omega_m < 1 and 0 < omega_lambda < 1.5 and min(sigma_ia, odds, sigma) > 0):
            return -np.inf
        miss = mu - offset - grid.moduli({"omega_m": omega_m, "omega_lambda": omega_lambda})
        narrow, wide = variance + sigma_ia**2, variance + sigma**2
        ia = odds * p_ia * np.exp(-0.5 * miss**2 / narrow) / np.sqrt(narrow)
        miss -= a0 + z * (a1 + z * a2)
        other = (1 - p_ia) * np.exp(-0.5 * miss**2 / wide) / np.sqrt(wide)
        prior = -np.log(sigma_ia * odds * sigma) - (a0**2 + a1**2 + a2**2) / 200
        return float(np.log((ia + other) / (1 + (odds - 1) * p_ia)).sum() + prior)

    sampler = emcee.EnsembleSampler(WALKERS, start.shape[1], log_posterior)
    began = time.process_time()
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(1).get_state()), STEPS)
    return time.process_time() - began, sampler.get_chain(discard=BURN_IN).swapaxes(0, 1)


def main(folder: Path) -> None:
    engine.model_class("stanli").compile(STAN / "beams.stan", folder)
    # In rising order, because a child's peak memory starts from its parent's.
    seconds, posterior = {size: ours(folder, size) for size in SIZES}[Survey().size]
    rate = describe(posterior)["diagnostics"]["min_ess_bulk"] / seconds
    draws = np.column_stack(list(posterior.pooled().values()))
    start = np.random.default_rng(1).permutation(np.unique(draws, axis=0))[:WALKERS]
    seconds, walks = with_emcee(start)
    rival = min(az.ess(walks[..., i]) for i in range(walks.shape[2])) / seconds
    print(f"Worst ESS per CPU second: {rate:.0f}, emcee {rival:.1f}, ratio {rate / rival:.0f}")
    gap = np.abs(walks.mean(axis=(0, 1)) - draws.mean(axis=0)) / draws.std(axis=0)
    print(f"The posterior means differ by at most {gap.max():.2f} sigma")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
