"""Writes the tables of docs/results.md and of the README from a run's outputs.

Each table stands between `<!-- NAME -->` and `<!-- end -->`. One whose analyses the run lacks is
left as it is, so `make run` renews a few, and `make paper calibration bench` renews them all.
"""

import argparse
import json
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
PAGES = ("README.md", "docs/results.md")
FIGURES = {
    "docs/hubble.png": "pantheonplus_dust/figures/hubble.png",
    "docs/three_compilations.png": "_overlays/three_compilations.png",
}
BLOCK = re.compile(r"^(<!-- (\w+) -->\n).*?^(<!-- end -->)", re.MULTILINE | re.DOTALL)
OMEGA_M = "Ω<sub>m</sub>"
RECOVERY = (f"Bias in {OMEGA_M}", "Error of one survey", "Truth within 68%", "Within 95%")


@dataclass
class Run:
    """The outputs that one table reads, and the commits that made them."""

    results: Path
    benchmarks: Path
    commits: set[str] = field(default_factory=set)

    def summary(self, analysis: str) -> dict[str, Any]:
        found = json.loads((self.results / analysis / "summary.json").read_text("utf-8"))
        if not found["diagnostics"]["converged"]:
            raise SystemExit(f"{analysis} has not converged, so its numbers cannot be quoted.")
        if commit := found["provenance"]["git_commit"]:
            self.commits.add(commit[:7])
        return dict(found)

    def estimate(self, analysis: str, parameter: str, places: int = 3) -> str:
        found = self.summary(analysis)["parameters"][parameter]
        return with_error(found["mean"], found["sd"], places)

    def rows(self, analysis: str, name: str = "comparison") -> pd.DataFrame:
        self.summary(analysis)
        return pd.read_csv(self.results / analysis / f"{name}.csv", index_col="name")


def with_error(value: float, error: float, places: int = 3, sign: str = "") -> str:
    return f"{value:{sign}.{places}f} ± {error:.{places}f}".replace("-", "−")


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def headline(run: Run) -> str:
    count = run.summary("pantheonplus_dust")["n_supernovae"]
    sigma = run.summary("pantheonplus_desi_cmb")["metrics"]["lcdm_sigma"]
    fits = f"by `unity_dust` from {count} light-curve fits, with systematics"
    rows = [
        (
            f"{OMEGA_M} in flat ΛCDM, {fits}",
            f"**{run.estimate('pantheonplus_dust', 'omega_m')}**",
            "0.334 ± 0.018",
        ),
        (
            f"{OMEGA_M} from the published distances",
            run.estimate("pantheonplus_chi2", "omega_m"),
            "0.334 ± 0.018",
        ),
        (
            "H0 from those and Cepheids, in km/s/Mpc",
            run.estimate("pantheonplus_h0", "H0", 1),
            "73.5 ± 1.1",
        ),
        (
            "Preference for evolving dark energy, with DESI and a summary of the CMB",
            f"{sigma:.1f}σ",
            "2.8σ, with the full CMB",
        ),
    ]
    return table(["From `make run`, on Pantheon+", "Candlewick", "Published"], rows)


def surveys(run: Run) -> str:
    published = {
        "pantheonplus_dust": "0.334 ± 0.018 (Brout et al. 2022)",
        "pantheonplus_dust_systematics": "",
        "pantheonplus_photometry": "",
        "pantheonplus_published": "",
        "pantheonplus_unity": "",
        "pantheonplus_reweighted": "",
        "pantheonplus_tripp": "",
        "pantheonplus_chi2": "0.334 ± 0.018 (Brout et al. 2022)",
        "union3_dust": "",
        "union3_dust_skewed": "0.356 ± 0.027 (Rubin et al. 2023)",
        "des_dust": "0.331 ± 0.015 (Popovic et al. 2026)",
        "des_dust_systematics": "",
        "des_beams": "",
    }
    rows = []
    for name, theirs in published.items():
        found = run.summary(name)
        systematics = "no" if found["errors"].endswith("only") else "yes"
        about = f"`{name}`", f"`{found['model']}`", found["n_supernovae"], systematics
        rows.append((*about, run.estimate(name, "omega_m"), theirs))
    return table(["Analysis", "Model", "Rows", "Systematics", OMEGA_M, "Published"], rows)


def dark_energy(run: Run) -> str:
    published = {
        "pantheonplus_desi": "1.7",
        "union3_desi": "2.7",
        "des_desi": "",
        "pantheonplus_desi_cmb": "2.8",
        "union3_desi_cmb": "3.8",
        "des_desi_cmb": "3.2",
        "pantheonplus_dust_desi_cmb": "",
        "union3_dust_desi_cmb": "",
        "des_dust_desi_cmb": "",
    }
    rows = []
    for name, theirs in published.items():
        fitted = [run.estimate(name, "omega_m"), *(run.estimate(name, w, 2) for w in ("w0", "wa"))]
        metrics = run.summary(name)["metrics"]
        evidence = f"{metrics['lcdm_log_bayes_factor']:.1f}".replace("-", "−")
        rows.append((f"`{name}`", *fitted, f"{metrics['lcdm_sigma']:.1f}", theirs, evidence))
    return table(["Analysis", OMEGA_M, "w0", "wa", "σ", "Published σ", "ln Bayes factor"], rows)


def hubble_constant(run: Run) -> str:
    analyses = [
        ("pantheonplus_h0", "Pantheon+'s distances", "73.5 ± 1.1 (the release's chain)"),
        ("pantheonplus_dust_h0", "Its SALT fits", ""),
        ("nir_h0_peaks", "Peaks in the J band", "72.8 ± 1.6 (Dhawan et al. 2018)"),
        ("nir_h0", "The same supernovae's light curves", ""),
    ]
    rows = [(f"`{n}`", what, run.estimate(n, "H0", 1), theirs) for n, what, theirs in analyses]
    return table(["Analysis", "Fits", "H0 (km/s/Mpc)", "Published"], rows)


def _recovery(run: Run, analysis: str, case: str, parameter: str, truth: float) -> list[str]:
    fits, together = run.rows(analysis, "surveys").loc[case], run.rows(analysis).loc[case]
    values, shares = fits[parameter], (together[f"{parameter}_in_{level}"] for level in (68, 95))
    return [
        with_error(values.mean() - truth, values.sem(), sign="+"),
        f"{fits[f'{parameter}_err'].mean():.3f}",
        *(f"{share * len(fits):.0f} of {len(fits)}" for share in shares),
    ]


def known_biases(run: Run) -> str:
    validation = run.summary("des_dust_validated")["metrics"]["validation"]
    found, size = validation["parameters"]["omega_m"], validation["surveys"]
    held = (f"{found[f'in_{level}'] * size:.0f} of {size}" for level in (68, 95))
    bias = with_error(found["bias"], found["bias_err"], sign="+")
    rows = [["Replicas of the real DES", bias, f"{found['mean_sd']:.3f}", *held]]
    drifts = {"main": "Intrinsic colour drifts", "in_redshift": "With `populations: redshift`"}
    for case, label in drifts.items():
        rows.append([label, *_recovery(run, "dust_colour_drift", case, "omega_m", 0.3)])
    return table(["Surveys", *RECOVERY], rows)


def by_chains(run: Run) -> str:
    rows = []
    for name in ("snana_g10", "snana_c11", "snana_pantheonplus"):
        for model, case in (("unity_dust", "main"), ("unity", "unity"), ("tripp", "tripp")):
            rows.append((f"`{name}`", f"`{model}`", *_recovery(run, name, case, "omega_m", 0.3)))
    return table(["Analysis", "Model", *RECOVERY], rows)


def salt(run: Run) -> str:
    rows = []
    for survey, found in run.summary("pantheonplus_photometry")["data"][
        "against_reference"
    ].items():
        if found["n"] >= 80:
            apart = [
                with_error(1000 * found[f"{key}_median"], 1000 * found[f"{key}_scatter"], 1, "+")
                for key in ("mb", "x1", "c")
            ]
            rows.append(
                (survey, found["n"], *apart, f"{found['x1_err_ratio']:.2f}", found["n_far"])
            )
    differences = ["m<sub>B</sub>", "x<sub>1</sub>", "c"]
    return table(
        ["Survey", "Fits", *differences, "Ratio of x<sub>1</sub> errors", "Over 3σ off"], rows
    )


def near_infrared(run: Run) -> str:
    modern, paper = (run.summary(name)["metrics"] for name in ("nir_modern", "nir_tables"))
    sets = {
        "`nir_modern`, all": modern,
        "Those marked reliable": modern["reliable"],
        "Those of them above z = 0.01, with a point by day 5": modern["selected"],
        "`nir_tables`, for which the paper finds 0.15": paper,
    }
    rows = [
        (
            label,
            found["n_hubble_flow"],
            with_error(found["err_632"], found["err_632_err"]),
            *(f"{found[f'coverage_{level}']:.0%}" for level in (68, 95)),
        )
        for label, found in sets.items()
    ]
    return table(["Distances", "Supernovae", "Error (mag)", "Within 68%", "Within 95%"], rows)


def growth(run: Run) -> str:
    rows = []
    for name in ("pantheonplus_growth", "flip_growth"):
        flow = run.summary(name)["metrics"]["bulk_flow"]
        toward = (
            f"({flow['galactic_l']:.0f}°, {flow['galactic_b']:.0f}°) ± {flow['direction_err']:.0f}°"
        )
        speeds = with_error(flow["speed"], flow["speed_err"], 0), f"{flow['lcdm_speed']:.0f}"
        rows.append(
            (f"`{name}`", run.estimate(name, "f_sigma8", 2), *speeds, toward.replace("-", "−"))
        )
    header = ["Analysis", "fσ<sub>8</sub>", "Bulk flow (km/s)", "ΛCDM expects", "Toward (l, b)"]
    return table(header, rows)


def forecasts(run: Run) -> str:
    rows = []
    for preset in ("rubin", "roman"):
        found = run.summary(name := f"{preset}_forecast")
        own, fitted = found["metrics"], (run.estimate(name, w, 2) for w in ("w0", "wa"))
        pivot = f"{own['pivot_z']:.2f}", with_error(own["pivot_w"], own["pivot_w_sd"])
        merit = f"{own['figure_of_merit']:.0f}"
        rows.append((f"`{preset}`", found["n_supernovae"], *fitted, *pivot, merit))
    return table(
        ["Preset", "Supernovae", "w0", "wa", "Pivot z", "w there", "Figure of merit"], rows
    )


def bayesn_nearby(run: Run) -> str:
    foundation, csp, h0 = names = "foundation_bayesn", "csp_bayesn", "bayesn_h0"
    size = {name: run.summary(name)["n_supernovae"] for name in names}
    metrics, split = run.summary(foundation)["metrics"], run.rows(foundation).loc["split"]
    light, massive = (
        with_error(split[f"mean_RV[{side}]"], split[f"mean_RV[{side}]_err"], 2)
        for side in ("below", "above")
    )
    rows = [
        (foundation, "`mean_RV`", run.estimate(foundation, "mean_RV", 2), "2.70 ± 0.25"),
        (foundation, "`sigma_RV`, at 95%", f"under {metrics['sigma_RV_95']:.2f}", "under 0.61"),
        (foundation, "`mean_RV` of the lighter hosts", light, "2.84 ± 0.31"),
        (foundation, "And of the more massive", massive, "2.58 ± 0.23"),
        (foundation, "Hubble rms (mag)", f"{metrics['hubble_rms']:.3f}", "0.13"),
        (csp, "`mean_RV`", run.estimate(csp, "mean_RV", 2), ""),
        (csp, "Hubble rms (mag)", f"{run.summary(csp)['metrics']['hubble_rms']:.3f}", ""),
        (h0, "H0 (km/s/Mpc)", run.estimate(h0, "H0", 1), ""),
    ]
    header = ["Analysis", "Supernovae", "Quantity", "Candlewick", "Thorp et al. (2021)"]
    return table(header, ((f"`{name}`", size[name], *rest) for name, *rest in rows))


def unity(run: Run) -> str:
    parameters = [
        ("omega_m", OMEGA_M, 0.3, "−0.002 ± 0.005"),
        ("beta", "β", 3, "+0.076 ± 0.016"),
        ("d_beta", "dβ", 0, ""),
    ]
    rows = [
        (shown, truth, *_recovery(run, "unity_simulations", "main", k, truth), paper)
        for k, shown, truth, paper in parameters
    ]
    header = ["Bias", "Error of one survey", "Truth within 68%", "Within 95%", "The paper's bias"]
    return table(["Parameter", "Truth", *header], rows)


def toys(run: Run) -> str:
    selected, mixed = run.rows("selection_toys"), run.rows("beams_toy")
    rows = []
    for label, key in (
        ("BEAMS", "basic"),
        ("BEAMS, trusting probabilities 0.2 too high", "shifted_0p2"),
    ):
        one = mixed.loc[key]
        apart = with_error(one["bias"], one["bias_err"], 4, "+")
        rows.append((label, one["draws"], apart, f"{one['error']:.4f}", f"{one['coverage']:.0%}"))
    for label, key in (
        ("ignored", "biased"),
        ("reweighted", "direct"),
        ("in closed form", "exact"),
    ):
        one = selected.loc[f"plane_{key}"]
        apart = with_error(one["mu"] - 100, one["mu_err"], 2, "+")
        errors = f"{one['mu_width']:.2f}", f"{one['mu_in_68']:.0%}"
        rows.append((f"Selection, {label}", one["fits"], apart, *errors))
    return table(
        ["Fit", "Simulations", "Bias of the mean", "Error of one", "Truth within 68%"], rows
    )


def claims(run: Run) -> str:
    ledger = pd.read_csv(run.results / "claims.csv")
    verdicts = ["agrees", "inconclusive", "differs", "not_run"]
    counts = pd.crosstab(ledger["kind"], ledger["verdict"]).reindex(columns=verdicts, fill_value=0)
    return table(["Kind", *(f"`{name}`" for name in verdicts)], counts.itertuples())


def calibration(run: Run) -> str:
    rows = []
    for one in pd.read_csv(run.results / "_calibration/studies.csv").itertuples():
        verdict = "passes" if one.passes else "fails"
        verdict += "" if one.as_expected else ", **unexpectedly**"
        about = f"`{one.study}`", one.description, one.replicates
        rows.append((*about, f"{one.in_68:.0%}", verdict))
    return table(["Study", "Fit", "Replicates", "Truths within 68%", "Verdict"], rows)


def peers(run: Run) -> str:
    names = ("salt", "reading", "probes")
    printed = [(run.benchmarks / f"bench_{name}.txt").read_text("utf-8") for name in names]
    return f"```text\n{''.join(printed)}```"


def printed(script: str, run: Run) -> str:
    return (run.benchmarks / f"{script}.txt").read_text("utf-8").strip()


# The tables that a benchmark prints ready-made.
PRINTED = {
    "bias": "bench_unity_dust_bias",
    "systematics": "bench_systematics",
    "questions": "bench_questions",
    "bayesn_authors": "bayesn_authors",
    "bayesn_coverage": "bench_bayesn",
    "bayesn_bias": "bench_bayesn_bias",
    "bayesn_csp": "bench_bayesn_csp",
    "redshifts": "bench_redshifts",
    "scans": "bench_redshift_scan",
    "velocities": "bench_velocities",
    "speed": "bench_release",
    "engines": "bench_engines",
    "condensing": "bench_condensing",
    "salt_scaling": "bench_salt_scaling",
    "simulator": "bench_survey",
}
TABLES: dict[str, Callable[[Run], str]] = {
    one.__name__: one
    for one in (
        *(headline, surveys, dark_energy, hubble_constant, known_biases, by_chains, salt),
        *(near_infrared, growth, forecasts, unity, bayesn_nearby, toys, claims, calibration, peers),
    )
}
TABLES |= {name: partial(printed, script) for name, script in PRINTED.items()}


def renewed(page: str, results: Path, benchmarks: Path) -> str:
    def block(found: re.Match[str]) -> str:
        run, name = Run(results, benchmarks), found[2]
        try:
            text = TABLES[name](run)
        except FileNotFoundError as error:
            print(f"The table {name} is left as it was: there is no {error.filename}")
            return found[0]
        if run.commits and name != "headline":
            text += f"\n\n<sub>Run at commit {', '.join(sorted(run.commits))}.</sub>"
        return f"{found[1]}\n{text}\n\n{found[3]}"

    return BLOCK.sub(block, page)


def main(results: Path, benchmarks: Path) -> None:
    for page in (ROOT / name for name in PAGES):
        page.write_text(renewed(page.read_text("utf-8"), results, benchmarks), "utf-8")
    for shown, made in FIGURES.items():
        if (results / made).is_file():
            shutil.copyfile(results / made, ROOT / shown)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=ROOT / "results")
    parser.add_argument("benchmarks", nargs="?", type=Path, default=ROOT / "build/bench")
    main(**vars(parser.parse_args()))
