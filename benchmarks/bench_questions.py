"""Whether offsets and covariates are recovered, and whether variants' shifts have honest errors.

Each survey is the default one of `unity_dust`. Its supernovae also have an age, which falls with
redshift and follows host and stretch, and a local colour with two modes. Both act before selection,
are measured with noise, and are more often lacking far away. The nearest sample is miscalibrated.

A mean pull must lie within 3 standard errors of 0, a coverage within 3 of 68.3%, and the scatter of
shifts over their errors within 3 of 1.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.paths import STAN
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.about_peak import NoPeak
from candlewick.inference.options import Sampler
from candlewick.models.unity_dust.method import DustSample, DustSurvey, UnityDust
from candlewick.models.unity_dust.simulate import LEAST_BATCH, population
from candlewick.studies import shifts
from candlewick.studies.options import Case
from candlewick.studies.variants import Fitter
from candlewick.survey import simulator

SURVEYS = 80
SURVEY = DustSurvey(delta_ratio=1)
TRUTH = {"offset_S1": 0.05, "gamma_age": -0.02, "gamma_local_colour": -0.08}
COVARIATES: dict[str, Any] = {"age": {}, "local_colour": {"step": 1.0}}
MAIN = UnityDust(sample_offsets=["S1"], covariates=COVARIATES, model_error=0)
VARIANTS: dict[str, dict[str, Any]] = {
    "main": {},
    "naive": {"covariates": {name: one | {"error": False} for name, one in COVARIATES.items()}},
    "no S2": {"cuts": {"sample": {"not_in": ["S2"]}}},
    "offset": {"sample_offsets": ["S1", "S3"]},
    "near": {"cuts": {"z": {"max": 0.8}}, "dust_scatter": False, "split_by_host": False},
    "tripp": {"model": "tripp"},
}
PAIRS = {
    "Nested data: one sample is left out": ("main", "no S2"),
    "Nested models: a further offset": ("main", "offset"),
    "A cut in redshift, with other options": ("main", "near"),
    "Cuts that overlap: those two fits": ("no S2", "near"),
    "Another model: `tripp`, by chains": ("main", "tripp"),
}


def observed(sample: DustSample, rng: np.random.Generator) -> pd.DataFrame:
    def observe(z: np.ndarray, _: bool) -> pd.DataFrame:
        rows = population(SURVEY, z, 0.0, rng)
        massive, size = rows["p_high_mass"], len(z)
        age = rng.normal(5 - 3 * z + 2 * massive - 0.7 * rows["sim_x1"], 1.8)
        is_red = rng.uniform(size=size) < 0.4 + 0.3 * massive - 0.2 * z
        colour = rng.normal(np.where(is_red, 1.4, 0.6), 0.25)
        rows["mb"] += TRUTH["gamma_age"] * (age - 5) + TRUTH["gamma_local_colour"] * (colour > 1)
        for name, true, typical in (("age", age, 1.5), ("local_colour", colour, 0.2)):
            error = typical * rng.uniform(0.5, 1.5, size)
            is_known = rng.uniform(size=size) > 0.1 + 0.4 * z
            rows[name] = np.where(is_known, rng.normal(true, error), -99)
            rows[f"{name}_err"] = error
        return rows

    search = simulator.Search(SURVEY.limit_width, sample.band)
    search = search.half_complete(observe(np.full(5000, sample.z_complete), True))
    rows = search.described(simulator.fill(SURVEY, sample, observe, search, rng, LEAST_BATCH))
    return rows.assign(mb=rows["mb"] + sample.zero_point_err * rng.normal())


def survey(seed: int) -> Table:
    rng = np.random.default_rng(seed)
    samples = [observed(sample, rng) for sample in SURVEY.samples]
    samples[0]["mb"] += TRUTH["offset_S1"]
    return simulator.catalogue(SURVEY, samples, TRUTH).table("salt2")


def member(seed: int, loaders: dict[str, engine.Loader]) -> dict[tuple[str, str, str], float]:
    table, found, fits = survey(seed), {}, {}
    fitter = Fitter(table, loaders, Sampler(chains=2, max_extensions=0), seed)
    for name, changes in VARIANTS.items():
        case = Case.of(MAIN, changes, name, "unity_dust")
        try:
            posterior = fitter(case) if case.model == "tripp" else fitter.at_peak(case)
        except NoPeak:
            continue
        fits[name] = fit = shifts.Estimates(table, case, posterior)
        for key in (*TRUTH, "omega_m"):
            found[name, key, "miss"] = fit.draws[key].mean() - table.origin["truth"][key]
            found[name, key, "error"] = fit.draws[key].std()
    for label, (first, second) in PAIRS.items():
        if first in fits and second in fits:
            for key, error in shifts.errors(fits[first], fits[second]).items():
                found[label, key, "miss"] = found[second, key, "miss"] - found[first, key, "miss"]
                found[label, key, "error"] = error
    return found


def line(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |".replace("-", "−"))


def report(found: pd.DataFrame) -> None:
    line("Fit", "Parameter", "Truth", "Bias", "Error of one fit", "Truth within 68%")
    print("|---" * 6 + "|")
    truth = {**TRUTH, "omega_m": SURVEY.omega_m}
    shown = {"main": ("`unity_dust`", truth), "naive": ("With `error: false`", list(TRUTH)[1:])}
    for name, (label, keys) in shown.items():
        for key in keys:
            miss, error = (found[name, key, part].dropna() for part in ("miss", "error"))
            bias = f"{miss.mean():+.4f} ± {miss.sem():.4f}"
            held = f"{(miss.abs() < error).sum()} of {len(miss)}"
            line(label, f"`{key}`", truth[key], bias, f"{error.mean():.4f}", held)
    print()
    line("Scatter of shift over error", *(f"`{key}`" for key in truth))
    print("|---" * (1 + len(truth)) + "|")
    for label in PAIRS:
        pulls = (found[label, key, "miss"] / found[label, key, "error"] for key in truth)
        line(label, *(f"{one.std():.2f}" for one in pulls))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        programs = {name: STAN / f"{name}.stan" for name in ("unity_dust", "tripp")}
        loaders = {
            name: engine.loader("stanli", engine.compiled("stanli", program, Path(scratch)))
            for name, program in programs.items()
        }
        report(pd.DataFrame([member(seed, loaders) for seed in range(1, SURVEYS + 1)]))
