"""The content of `summary.json`, and what the console says of it."""

import platform
import re
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from candlewick import __version__
from candlewick.core.paths import ROOT
from candlewick.cosmology import BOUNDS
from candlewick.data.table import Table
from candlewick.errors import count, some
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.reporting import marks
from candlewick.reporting.marks import WARNING, warnings_among
from candlewick.reporting.numbers import with_error

_PROBES = {"desi_dr2": "DESI DR2", "cmb": "CMB"}


def summarise(
    table: Table,
    problem: Problem,
    posterior: Posterior,
    settings: Mapping[str, Any],
    uses_covariance: bool = False,
) -> dict[str, Any]:
    """The summary of a table's fit."""
    truth = {"truth": table.origin["truth"]} if "truth" in table.origin else {}
    metrics = {**problem.metrics, **posterior.run.get("metrics", {}), **truth}
    data = {**table.counts, "credit": table.origin["credit"]}
    remarks, inputs = [*table.remarks, *problem.remarks], table.origin["inputs"]
    return of_fit(posterior, settings, len(table), metrics, data, remarks, inputs) | {
        "blinded": marks.is_blinded(table),
        "errors": marks.errors(table, posterior, uses_covariance),
    }


def of_simulation(posterior: Posterior, size: int, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The summary of a fit that has no table, whose dataset's options are the truth."""
    metrics = {**posterior.run["metrics"], "truth": settings["source"]["options"]}
    return of_fit(posterior, settings, size, metrics, {"credit": "simulated"}, [], {})


def of_fit(
    posterior: Posterior,
    settings: Mapping[str, Any],
    size: int,
    metrics: Mapping[str, Any],
    data: Mapping[str, Any],
    remarks: Sequence[str],
    inputs: Mapping[str, Any],
) -> dict[str, Any]:
    """What every summary holds. `settings` is the analysis as resolved, with seed and engine."""
    versions = {"candlewick": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "pandas", "arviz")}
    return {
        "model": settings["model"],
        "engine": settings["engine"],
        "n_supernovae": size,
        **describe(posterior),
        "metrics": metrics,
        "data": data,
        "remarks": [*filter(None, [settings.get("note")]), *remarks],
        "warnings": warnings_among(remarks),
        "provenance": {
            "seed": settings["seed"],
            "versions": versions | posterior.run["versions"],
            "git_commit": _git_commit(),
            "options": {key: value for key, value in settings.items() if key != "seed"},
            "inputs": inputs,
        },
    }


def add_remarks(summary: dict[str, Any], remarks: Iterable[str]) -> None:
    summary["remarks"] = [*summary["remarks"], *remarks]
    summary["warnings"] = warnings_among(summary["remarks"])


def add_comparison(summary: dict[str, Any], rows: pd.DataFrame) -> None:
    """Add further fits, one a row. If any has not converged, the analysis has not."""
    summary["metrics"]["comparison"] = {row["name"]: row for row in rows.to_dict("records")}
    if "warning" in rows:
        doubted = rows[(rows["name"] != "main") & (rows["warning"].fillna("") != "")]
        pairs = doubted[["name", "warning"]].to_numpy()
        add_remarks(summary, (f"{WARNING}in the variant {name}, {text}" for name, text in pairs))
    failed = [f"the fit {name} has not converged" for name in rows["name"][~rows["converged"]]]
    verdict = summary["diagnostics"]
    verdict["problems"] = [*verdict["problems"], *failed]
    verdict["converged"] = not verdict["problems"]


def describe(posterior: Posterior) -> dict[str, Any]:
    """The keys `seconds`, `parameters` and `diagnostics`, and `errors` as without systematics."""
    scalars = posterior.scalars()
    verdict = posterior.verdict()
    chains, draws = posterior.statistics["diverging"].shape
    # Resampled draws look independent, and are worth only as much as their weights.
    most = posterior.run["metrics"]["ess"] if posterior.is_weighted else np.inf
    return {
        "errors": marks.STATISTICAL,
        "seconds": posterior.run["seconds"],
        "parameters": {k: statistics(v, *verdict.mixing[k], most) for k, v in scalars.items()},
        "diagnostics": {
            "converged": verdict.converged,
            "divergences": verdict.divergences,
            "max_rhat": verdict.max_rhat,
            "min_ess_bulk": min(verdict.min_ess_bulk, most),
            "chains": chains,
            "draws": draws,
            "extensions": posterior.run["extensions"],
            "problems": verdict.problems,
        },
    }


def data_name(summary: Mapping[str, Any], with_others: bool = True) -> str:
    """For a legend: the supernovae by their credit, dataset or file, and then any other data."""
    settings = summary["provenance"].get("options", {})
    file = summary["provenance"].get("inputs", {}).get("file", {}).get("name", "")
    dataset = "" if settings.get("dataset") == "fit" else settings.get("dataset")  # `cw.fit`'s
    titles = re.findall(r"(?:^|; )([^:;.]+):", summary["data"].get("credit", ""))
    names = list(dict.fromkeys(titles)) or [dataset or (file if "." in file else "Supernovae")]
    options = settings.get("options", {}) if with_others else {}
    names += [_PROBES.get(str(probe), "BAO") for probe in options.get("probes", ())]
    return ", ".join(names + ["calibrators"] * bool(options.get("calibrators")))


def headline(name: str, summary: Mapping[str, Any]) -> str:
    noted = f" ({'; '.join(found)})" if (found := marks.of(summary)) else ""
    values = ", ".join(_estimates(summary))
    line = f"{name}: {values}{noted} from {summary['n_supernovae']} supernovae"
    doubts = marks.warnings(summary)
    listed = "".join(f"\n*** {WARNING}{doubt}" for doubt in doubts)
    if summary["diagnostics"]["converged"]:
        but = f", with {count(len(doubts), 'warning')}" if doubts else ""
        return f"{line} (converged{but}){listed}"
    return (
        f"{line}\n*** WARNING: {name} has NOT CONVERGED; do not use these numbers. ***\n"
        f"    {some(summary['diagnostics']['problems'], 3)}\n"
        "    Unless that names a cure, raise sampler.draws or sampler.max_extensions,\n"
        f"    or simplify the model.{listed}"
    )


def _estimates(summary: Mapping[str, Any]) -> list[str]:
    """The cosmological parameters, or else the first few of whatever was fitted."""
    parameters = summary["parameters"]
    names = [name for name in parameters if name in (*BOUNDS, "H0", "f_sigma8")] or list(
        parameters
    )[:3]
    found = [f"{k} = {with_error(parameters[k]['mean'], parameters[k]['sd'])}" for k in names]
    if "probes" in (metrics := summary.get("metrics", {})) and "lcdm_sigma" in metrics:
        found.append(f"{metrics['lcdm_sigma']:.1f} sigma from flat LCDM")
    return found


def statistics(values: np.ndarray, rhat: float, ess: float, most_ess: float) -> dict[str, float]:
    """One entry of `parameters`."""
    q16, median, q84 = np.quantile(values, [0.16, 0.5, 0.84])
    spread = {"mean": values.mean(), "sd": values.std(ddof=1), "median": median}
    return {**spread, "q16": q16, "q84": q84, "ess_bulk": min(ess, most_ess), "rhat": rhat}


def _git_commit() -> str | None:
    """The workflow's own commit, marked if the checkout has changes; None outside a checkout."""
    if not (ROOT / ".git").exists():
        return None
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.check_output(command, cwd=ROOT, stderr=subprocess.PIPE, text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return None
