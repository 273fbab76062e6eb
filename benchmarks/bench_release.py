"""The same tasks under today's code and under a release: their CPU time, memory and results.

Both run at once, each in a fresh process on one core, so that they share any other load. The tasks
use only the public API. `unity_dust` has the defaults of each, and today's model is the larger.
"""

import argparse
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

RELEASE = "d3e1017"
ROOT = Path(__file__).resolve().parents[1]
COLOUR = {"c": {"min": -0.3, "max": 0.3}}
USUAL = COLOUR | {"z": {"min": 0.01}, "x1": {"min": -3, "max": 3}}
SHORTER = {"chains": 2, "warmup": 180, "draws": 300}
SEED = int(os.environ.get("BENCH_SEED", 1))
Work = Callable[[], Any]  # what is timed. It may return a Result


def fit_of(source: Any, model: str, **settings: Any) -> Work:
    import candlewick as cw

    return partial(cw.fit, source, model, cores=1, quiet=True, seed=SEED, **settings)


def compile_first(model: str) -> None:
    """A tiny fit in another process, which leaves the compiled model in the cache."""
    size = "size=200" if model == "beams" else "scale=0.05"
    source = repr(twelve_distances()) if model == "chi2" else f"cw.simulate('{model}', {size})"
    sampler = {"chains": 2, "warmup": 20, "draws": 10, "max_extensions": 0}
    command("-c", f"import candlewick as cw; cw.fit({source}, '{model}', sampler={sampler})")()


def public(name: str, model: str, **settings: Any) -> Work:
    import candlewick as cw

    compile_first(model)
    return fit_of(cw.dataset(name), model, **settings)


def simulated(model: str, survey: dict[str, Any], **settings: Any) -> Work:
    import candlewick as cw

    compile_first(model)
    return fit_of(cw.simulate(model, 1, **survey), model, **settings)


def dusty(size: int, sampler: dict[str, int] = SHORTER) -> Work:
    survey = {"scale": size / 930, "x1_range": (-3, 3), "c_range": (-0.3, 0.3)}
    return simulated("unity_dust", survey, cuts=USUAL, sampler=sampler)


def command(*words: str) -> Work:
    return partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)


def workflow(config: dict[str, Any], target: str) -> Work:
    Path("config").mkdir()
    Path("config/config.yaml").write_text(json.dumps(config))
    return command("-m", "candlewick", "run", "--cores", "1", "--", target)


def twelve_distances() -> str:
    from astropy.cosmology import Planck18

    redshifts = [0.02 * 1.45**step for step in range(12)]
    rows = [f"sn{n},{z},{Planck18.distmod(z).value},0.1" for n, z in enumerate(redshifts)]
    Path("twelve.csv").write_text("\n".join(["name,z,mu,mu_err", *rows]))
    fit_of("twelve.csv", "chi2")()  # fills the cache of compiled models
    return "twelve.csv"


def near_infrared() -> Work:
    options = {"preset": "robust", "cross_validation": {"replicates": 0}}
    bands = {"J": {"template": "flirt", "phases": [-10, 60]}, "H": {}}
    analysis = {"dataset": "csp14", "model": "nir", "options": options | {"bands": bands}}
    return workflow({"analyses": {"fit": analysis}}, "results/fit/summary.json")


def light_curves() -> Work:
    import yaml

    from candlewick.core.paths import ROOT as own

    datasets = yaml.safe_load((own / "config/paper.yaml").read_text("utf-8"))["datasets"]
    dataset = datasets["pantheonplus_photometry"]
    analyses = {"fit": {"dataset": "all", "model": "tripp"}}
    return workflow({"datasets": {"all": dataset}, "analyses": analyses}, "salt")


def smallest_workflow() -> Work:
    datasets = {"mine": {"file": twelve_distances()}}
    analyses = {"fit": {"dataset": "mine", "model": "chi2"}}
    return workflow({"datasets": datasets, "analyses": analyses}, "all")


# A short name -> the row's title, and what sets its work up.
TASKS: dict[str, tuple[str, Callable[[], Work]]] = {
    "pantheonplus": (
        "`unity_dust` on Pantheon+, without systematics",
        lambda: public("pantheonplus", "unity_dust", cuts=USUAL, systematics=False),
    ),
    "systematics": (
        "With its default systematics, which the release lacks",
        lambda: public("pantheonplus", "unity_dust", cuts=USUAL),
    ),
    "union3": (
        "On Union3, with its systematics",
        lambda: public("union3", "unity_dust", cuts=COLOUR),
    ),
    "10000": ("On 10,000 simulated supernovae", lambda: dusty(10_000)),
    "100000": ("On 100,000", lambda: dusty(100_000)),
    "1000000": ("On 1,000,000, with the default sampler", lambda: dusty(1_000_000, {})),
    "unity": ("`unity` on its paper's 800", lambda: simulated("unity", {}, efficiency="skewed")),
    "reweighting": (
        "The same, reweighted",
        lambda: simulated("unity", {}, efficiency="gaussian", reweight={}),
    ),
    "beams": (
        "`beams` on 100,000 objects",
        lambda: simulated(
            "beams", {"size": 100_000}, catch_all=False, sampler={"method": "laplace"}
        ),
    ),
    "probes": (
        "`chi2` on Pantheon+, DESI and the CMB",
        lambda: public(
            "pantheonplus_distances",
            "chi2",
            cosmology="flat_w0wa",
            probes=["desi_dr2", "cmb"],
            cuts={"z": {"min": 0.01}},
            sampler={"draws": 2000},
        ),
    ),
    "nir": ("Training `nir` on `csp14`", near_infrared),
    "salt": ("1380 SALT fits, with nine refits each", light_curves),
    "python": (
        "Twelve distances, by `cw.fit` in a new Python",
        lambda: command("-c", f"import candlewick as cw; cw.fit('{twelve_distances()}', 'chi2')"),
    ),
    "command": (
        "By `candlewick fit`, with the report",
        lambda: command(
            "-m", "candlewick", "fit", twelve_distances(), "--model", "chi2", "--out", "out"
        ),
    ),
    "workflow": ("By the workflow", smallest_workflow),
}


# Start-up is most of these, and is noisy, so each takes its quickest run.
REPEATS = dict.fromkeys(("probes", "python", "command", "workflow"), 3)
# Whether a fit must be extended is a matter of chance, so these are means over seeds.
SEEDS = dict.fromkeys(("pantheonplus", "systematics", "union3"), (1, 2, 3))
BEYOND_RELEASE = {"1000000"}  # it would need 25 GB, and today's code needs 10


def measure(task: str) -> dict[str, Any]:
    work = TASKS[task][1]()
    began = sum(os.times()[:4])  # with that of child processes
    summary = getattr(work(), "summary", None)
    seconds = sum(os.times()[:4]) - began
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    found = {"seconds": seconds, "gb": peak / (1e9 if sys.platform == "darwin" else 1e6)}
    if summary:
        found |= summary["parameters"]["omega_m"] | summary["diagnostics"]
        found |= summary["metrics"].get("condensed", {})
    return found


def side_by_side(task: str, seed: int, trees: list[Path], scratch: Path) -> list[dict[str, Any]]:
    folders, running = [Path(tempfile.mkdtemp(dir=scratch)) for _ in trees], []
    for tree, folder in zip(trees, folders, strict=True):
        settings = {"PYTHONPATH": str(tree / "workflow"), "OMP_NUM_THREADS": "1"}
        settings["BENCH_SEED"] = str(seed)
        words = [sys.executable, str(Path(__file__).resolve()), "--measure", task]
        running.append(
            subprocess.Popen(words, cwd=folder, env=os.environ | settings, stdout=sys.stderr)
        )
    if {process.wait() for process in running} != {0}:
        raise SystemExit(f"the task {task} failed")
    return [json.loads((folder / "measured.json").read_text()) for folder in folders]


def quickest(runs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return min(runs, key=lambda run: run["seconds"])


def averaged(runs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    means = {k: fmean(run[k] for run in runs) for k in ("seconds", "gb", "mean", "sd", "ess_bulk")}
    return means | {"converged": all(run["converged"] for run in runs), "fits": len(runs)}


def apart(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    """The difference in omega_m, with its Monte Carlo error."""
    if "mean" not in ours:
        return ""
    error = sum(one["sd"] ** 2 / one["ess_bulk"] for one in (ours, theirs))
    error = (error / ours.get("fits", 1)) ** 0.5
    doubt = "" if ours["converged"] and theirs["converged"] else ", not converged"
    return f"{ours['mean'] - theirs['mean']:+.4f} ± {error:.4f}{doubt}"


def cells(ours: dict[str, Any], theirs: dict[str, Any] | None = None) -> list[str]:
    seconds, gb = (f"{ours[key] / theirs[key]:.2f}" if theirs else "" for key in ("seconds", "gb"))
    sizes = [f"{one['ess_bulk']:.0f}" for one in (ours, theirs) if one and "ess_bulk" in one]
    change = apart(ours, theirs) if theirs else "" if ours["converged"] else "not converged"
    return [
        f"{ours['seconds']:.1f}",
        seconds,
        f"{ours['gb']:.2f}",
        gb,
        " against ".join(sizes),
        change,
    ]


def main(tasks: list[str], release: str, scratch: Path) -> None:
    packed = subprocess.check_output(["git", "-C", ROOT, "archive", release])
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(scratch / release, filter="data")
    trees = [ROOT, scratch / release]
    subprocess.run(
        [sys.executable, "-m", "compileall", "-q", *(t / "workflow" for t in trees)], check=True
    )
    titles = "Task", "CPU s", f"Ratio to {release}", "Peak GB", "Ratio", "ESS of Ω<sub>m</sub>"
    print(f"| {' | '.join(titles)} | Change of Ω<sub>m</sub> |")
    print("|---" * 7 + "|")
    for task in tasks:
        own = trees[:1] if task in BEYOND_RELEASE else trees
        seeds = SEEDS.get(task, [1] * REPEATS.get(task, 1))
        runs = [side_by_side(task, seed, own, scratch) for seed in seeds]
        print(task, *runs, file=sys.stderr)
        found = [(averaged if task in SEEDS else quickest)(one) for one in zip(*runs, strict=True)]
        print(f"| {TASKS[task][0]} | {' | '.join(cells(*found))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS), help=", ".join(TASKS))
    parser.add_argument("--release", default=RELEASE, help="a commit")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if stray := set(given.tasks) - set(TASKS):
        parser.error(f"there is no task {min(stray)}. Use {', '.join(TASKS)}.")
    if given.measure:
        Path("measured.json").write_text(json.dumps(measure(given.measure)))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            main(given.tasks, given.release, Path(temporary))
