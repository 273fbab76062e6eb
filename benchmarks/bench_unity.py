"""UNITY against a literal transcription of the paper: effective draws a CPU second.

Both run on each engine in turn, and nearly all of the time is the baseline's one chain. `--full`
gives it three, and adds a harder survey, which takes hours. `--quick` runs stanli on a small one.
The others need CMDSTAN.
"""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import arviz as az
import cmdstanpy
import numpy as np
import stanli

from candlewick.core.paths import STAN
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.inference import chain, engine
from candlewick.inference.options import Sampler
from candlewick.inference.stan import Values
from candlewick.models.unity.method import Survey, Unity
from candlewick.models.unity.prepare import prepare
from candlewick.models.unity.simulate import simulate

MAIN = ("omega_m", "M_B", "alpha", "beta", "d_alpha", "d_beta", "delta_0", "f_outlier")
SEEDS = (1, 2, 3)
# Under the paper's severe selection, Eq. B10 itself fails for a sharp break.
DEEP = [s.model_copy(update={"z_complete": 1.5 * s.z_range[1]}) for s in Survey().samples]
SHARP_BREAK = Survey(samples=DEEP, d_beta=3.0, errors=(0.05, 0.5, 0.1))
# Each survey's title, and how many chains the baseline runs on it.
SURVEYS = {
    "quick": [("the paper's simulation at a fifth of its size", Survey(scale=0.2), 1)],
    "usual": [("the paper's simulation", Survey(), 1)],
    "full": [
        ("the paper's simulation", Survey(), 3),
        ("a sharp colour break with noisy colours", SHARP_BREAK, 1),
    ],
}
Draws = Mapping[str, np.ndarray]


def literal_inputs(table: Table) -> tuple[Values, Values]:
    """The baseline's data, and a start near the truth."""
    catalogue = Catalogue.of(table, Unity())
    prepared, order = prepare(table, Unity()).data, np.argsort(table["z"])
    by_supernova = {
        **{name: table[name] for name in ("z", "p_high_mass", "mag_limit")},
        "limit_width": table["mag_limit_width"],
        "sample_of": catalogue.sample_of + 1,
        "observed": table.rows[["mb", "x1", "c"]].to_numpy(),
        "covariance": catalogue.covariance[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]],
        "derivatives": catalogue.derivatives.swapaxes(0, 1),
        "node_below": prepared["node_below"],
        "node_above": prepared["node_below"] + (prepared["node_weight"] > 0),
        "node_weight": prepared["node_weight"],
    }
    samples, nodes, systematics = (prepared[f"n_{k}"] for k in ("samples", "nodes", "systematics"))
    data = {name: values[order] for name, values in by_supernova.items()}
    sizes = {"N": len(table), "n_samples": samples, "n_nodes": nodes, "n_systematics": systematics}
    initial = {
        **{"omega_m": 0.3, "M_B": -19.1, "delta_0": 0.05, "delta_ratio": 0.5, "f_outlier": 0.03},
        **{"alpha_angle": [0.13, 0.13], "beta_blue_angle": 1.2, "beta_red_angle": 1.25},
        **dict.fromkeys(("log10_sigma", "log10_c_sd"), np.full(samples, -0.9)),
        **dict.fromkeys(("x1_mean", "c_mean", "c_skew"), np.zeros(nodes)),
        "log10_x1_sd": np.zeros(samples),
        "fraction": [0.5, 0.25, 0.25],
        "rho_factor": np.eye(3),
        "systematic": np.zeros(systematics),
        "x1_true": np.clip(table["x1"][order], -3, 3),
        "c_true": np.clip(table["c"][order], -0.3, 0.3),
    }
    return data | sizes, initial


def literal_on_stanli(source: Path, table: Table, seed: int) -> Draws:
    """One chain of 500 + 500 under Stan's defaults."""
    data, initial = literal_inputs(table)
    model = stanli.Model(mir=stanli.stan_to_mir(source.read_text(encoding="utf-8")), data=data)
    start = model.unconstrain(initial)
    fit = model.sample(chains=1, seed=seed, inits=start, warmup=500, samples=500, refresh=0)
    return {name: fit[name] for name in MAIN}


def literal_on_cmdstan(model: cmdstanpy.CmdStanModel, table: Table, seed: int) -> Draws:
    """The same under the other engine."""
    data, initial = literal_inputs(table)
    with tempfile.TemporaryDirectory() as scratch:
        fit = model.sample(
            data, chains=1, seed=seed, inits=initial, iter_warmup=500, iter_sampling=500,
            output_dir=scratch, show_progress=False,
        )  # fmt: skip
        return {name: fit.stan_variable(name) for name in MAIN}


def ours(load_model: engine.Loader, table: Table, seed: int) -> Draws:
    """One chain with the default settings."""
    return chain.run(
        load_model, prepare(table, Unity(efficiency="gaussian")), Sampler(), seed
    ).draws


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def compare(
    table: Table, methods: Mapping[str, Callable[[Table, int], Draws]], baseline_seeds: int
) -> None:
    """The first method is the baseline. The seeds take turns, so that all share any other load."""
    runs: dict[str, list[Draws]] = {name: [] for name in methods}
    seconds = dict.fromkeys(methods, 0.0)
    for seed in SEEDS:
        for name, method in list(methods.items())[seed > baseline_seeds :]:
            began = cpu_seconds()
            runs[name].append(method(table, seed))
            seconds[name] += cpu_seconds() - began
            print(f"{name}, seed {seed}: {cpu_seconds() - began:.0f} s", file=sys.stderr)

    print(
        "| Model | CPU s a chain | Omega_m | ESS/s, Omega_m | ratio | ESS/s, worst | ratio "
        "| largest shift (sd) | (standard errors) |"
    )
    base = None
    for name, chains in runs.items():
        draws = np.array([[run[key] for run in chains] for key in MAIN])
        ess = np.array([az.ess(values) for values in draws])
        mean, sd = draws.mean(axis=(1, 2)), draws.std(axis=(1, 2))
        rate = np.array([ess[0], ess.min()]) / seconds[name]
        base = base or (mean, sd**2 / ess, rate)
        shift, ratio = np.abs(mean - base[0]), rate / base[2]
        print(
            f"| {name} | {seconds[name] / len(chains):.0f} | {mean[0]:.3f} ± {sd[0]:.3f} "
            f"| {rate[0]:.3g} | {ratio[0]:.0f} | {rate[1]:.3g} ({MAIN[ess.argmin()]}) "
            f"| {ratio[1]:.0f} | {max(shift / sd):.2f} "
            f"| {max(shift / np.sqrt(base[1] + sd**2 / ess)):.1f} |",
            flush=True,
        )


def baseline(name: str, folder: Path) -> Callable[[Table, int], Draws]:
    source = Path(__file__).with_name("literal_unity.stan")
    if name == "stanli":
        return partial(literal_on_stanli, source)
    model = cmdstanpy.CmdStanModel(stan_file=shutil.copy(source, folder))
    return partial(literal_on_cmdstan, model)


def main(folder: Path, extent: str) -> None:
    for name in ("stanli",) if extent == "quick" else ("stanli", "cmdstan"):
        built = engine.compiled(name, STAN / "unity.stan", folder)
        methods: dict[str, Callable[[Table, int], Draws]] = {
            f"literal, {name}": baseline(name, folder),
            f"ours, {name}": partial(ours, engine.loader(name, built)),
        }
        for title, survey, seeds in SURVEYS[extent]:
            print(f"\nOn {title}:", flush=True)
            compare(simulate(survey, seed=1).table("salt2"), methods, seeds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for extent in ("quick", "full"):
        parser.add_argument(f"--{extent}", dest="extent", action="store_const", const=extent)
    cmdstanpy.disable_logging()
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), parser.parse_args().extent or "usual")
