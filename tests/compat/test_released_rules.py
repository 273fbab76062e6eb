"""The rule names of release a44a2bb still work wherever Snakemake takes a rule's name."""

import os
import re
import subprocess
import sys

import pytest
import yaml

from candlewick.core.paths import SNAKEFILE, WORKFLOW

# What `snakemake --list-rules` gave.
RELEASED = """all beams_comparison beams_ensemble beams_variant calibration calibration_part chain
claims compile export fetch fetch_collection nir_compile nir_gibbs nir_ingest nir_prepare
nir_replicate nir_store nir_summarise nir_template notebook plot posterior prepare report reweight
reweight_chunk reweight_tune selection_summarise selection_toys simulate_beams simulate_nir
simulate_unity summarise table unity_comparison unity_ensemble unity_survey unity_variant"""
UNITY = {"dataset": "survey", "model": "unity"}
CONFIG = {
    "engine": "stanli",
    "sampler": {"chains": 2},
    "datasets": {
        "survey": {"simulator": "unity"},
        "mixed": {"simulator": "beams"},
        "toy": {"simulator": "beams_toy"},
        "curves": {"simulator": "nir"},
        "cut": {"simulator": "selection"},
    },
    "analyses": {
        "u": UNITY | {"variants": {"v": {"outliers": False}}},
        "us": UNITY | {"ensemble": {"surveys": 2}},
        "b": {"dataset": "mixed", "model": "beams", "variants": {"v": {"estimator": "cut"}}},
        "bs": {
            "dataset": "toy",
            "model": "beams",
            "options": {
                "distances": "constant",
                "probabilities": "given",
                "populations": {"non_ia": {"offset": "constant"}},
            },
            "ensemble": {"draws": 4, "comparisons": 2},
        },
        "s": {"dataset": "cut", "model": "selection"},
    },
}
CURVES = "results/_work/simulated/nir/curves"
# Old name -> the rule of today, and the first wildcard of its jobs.
MERGED = {
    "simulate_unity": ("simulate", {"unity"}),
    "simulate_beams": ("simulate", {"beams", "beams_toy"}),
    "simulate_nir": ("simulate", {"nir"}),
    "unity_variant": ("variant", {"u"}),
    "beams_variant": ("variant", {"b"}),
    "unity_comparison": ("comparison", {"u"}),
    "beams_comparison": ("comparison", {"b"}),
    "unity_survey": ("ensemble_part", {"us"}),
    "beams_ensemble": ("ensemble_part", {"bs"}),
    "selection_toys": ("ensemble_part", {"s"}),
    "unity_ensemble": ("ensemble", {"us"}),
}
VARIANTS = [f"results/{name}/variants/v.nc" for name in "ub"]
MODULE = f"module cw:\n  snakefile: {str(SNAKEFILE)!r}\n  config: {CONFIG}\n"


@pytest.fixture
def snakemake(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(yaml.safe_dump(CONFIG))

    def run(*words, snakefile=SNAKEFILE):
        done = subprocess.run(
            [sys.executable, "-m", "snakemake", "-s", snakefile, "--cores", "2", *words],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(WORKFLOW)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
        return done.stdout + done.stderr

    return run


def jobs(listing):
    """Each job of a dry run that has wildcards, as its rule, its first wildcard and its entry."""
    return [
        (entry.partition(":")[0], first[1], entry)
        for entry in re.split(r"^ *(?:local)?rule ", listing, flags=re.MULTILINE)[1:]
        if (first := re.search(r"wildcards: \w+=(\w+)", entry))
    ]


def served(listing, rule, holding=""):
    return {first for name, first, entry in jobs(listing) if name == rule and holding in entry}


def test_every_name_is_a_rule(snakemake):
    assert set(RELEASED.split()) <= set(re.findall(r"^\w+", snakemake("--list-rules"), re.M))


def test_a_profile_reaches_the_jobs_that_each_old_rule_had_and_no_others(snakemake, tmp_path):
    (tmp_path / "mine").mkdir()
    profile = {"set-resources": {old: {"runtime": 777} for old in MERGED}}
    (tmp_path / "mine/config.yaml").write_text(yaml.safe_dump(profile))
    listing = snakemake("all", CURVES, "--dry-run", "--profile", "mine")
    assert {rule for rule, _, entry in jobs(listing) if "runtime=777" in entry} == set(MERGED)
    for old, (new, firsts) in MERGED.items():
        assert served(listing, old, "runtime=777") == firsts
        assert f"The rule {old} is now part of {new}." in listing


@pytest.mark.slow
def test_with_no_old_name_every_job_has_its_new_one(snakemake):
    listing = snakemake("all", CURVES, "--dry-run")
    assert not {job[0] for job in jobs(listing)} & set(MERGED) and "is now" not in listing
    assert all(firsts <= served(listing, new) for new, firsts in MERGED.values())


@pytest.mark.slow
def test_until_and_forcerun(snakemake):
    made = [CURVES, "results/_work/simulated/beams_toy/toy"]
    snakemake(*made, "--set-resources", "simulate_nir:runtime=777")
    assert "Nothing to be done" in snakemake(*made, "--dry-run")  # the name alone re-runs nothing
    listing = snakemake(*made, "--dry-run", "--forcerun", "simulate_beams")
    assert [job[:2] for job in jobs(listing)] == [("simulate_beams", "beams_toy")]
    listing = snakemake("--dry-run", "--until", "unity_variant")
    rules = {"simulate", "table", "compile", "unity_variant"}
    assert {job[0] for job in jobs(listing)} == rules and served(listing, "table") == {"u"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "uses",
    [
        "use rule * from cw as sn_*\nuse rule unity_variant from cw as sn_unity_variant with:",
        "use rule * from cw exclude unity_variant as sn_*\n"
        "rule sn_unity_variant:\n  output: touch('results/{analysis,u}/variants/v.nc')",
        "use rule simulate, table, compile, variant from cw as sn_*\n"
        "use rule unity_variant from cw as sn_unity_variant with:",
    ],
    ids=["after all", "excluded", "alone"],
)
def test_use_rule(snakemake, tmp_path, uses):
    (tmp_path / "Snakefile").write_text(f"{MODULE}{uses}\n  resources: runtime=777\n")
    listing = snakemake(*VARIANTS, "--dry-run", snakefile="Snakefile")
    assert served(listing, "sn_unity_variant", "runtime=777") == {"u"}
    assert served(listing, "sn_variant") == {"b"}
