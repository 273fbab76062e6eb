"""The workflow in its conda environment. The Makefile has built that, and says where it is."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
import yaml
from builders import pins
from miniature import Miniature, only_chi2
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from candlewick.inference.chain import Chain
from candlewick.pipeline import conda_environment

pytestmark = pytest.mark.conda


def test_the_environment_holds_what_is_pinned_and_nothing_else():
    (prefix,) = Path(os.environ["SNAKEMAKE_CONDA_PREFIX"]).glob("*/")
    records = [json.loads(path.read_text()) for path in prefix.glob("conda-meta/*.json")]
    locked = yaml.safe_load(Path(conda_environment.file()).read_text())["dependencies"]
    assert {"conda-forge::{name}={version}={build}".format(**one) for one in records} == set(locked)

    pip = [prefix / "bin/python", "-I", "-m", "pip"]
    report = json.loads(subprocess.check_output([*pip, "inspect"]))
    found = {canonicalize_name(one["metadata"]["name"]): one for one in report["installed"]}
    assert found.pop("pip")["installer"] == "conda"
    assert {f"{name}=={one['metadata']['version']}" for name, one in found.items()} == {
        f"{pin.name}{pin.specifier}"
        for pin in map(Requirement, pins("requirements.txt"))
        if pin.name != "pip" and (not pin.marker or pin.marker.evaluate(report["environment"]))
    }


def test_the_profile_runs_the_workflow_to_the_report_through_cmdstanpy(kept_models, tmp_path):
    workflow = Miniature(tmp_path / "a folder")
    assert "85/85 (sampling)" in workflow.run("--profile", "workflow/profiles/conda")
    for name in ("short", "classic"):
        summary = workflow.summary(name)
        assert summary["engine"] == "cmdstan"
        assert summary["provenance"]["versions"]["cmdstan"] == "2.37.0"
    assert workflow.summary("short")["diagnostics"]["extensions"] == 1
    omega_m = workflow.summary("classic")["parameters"]["omega_m"]
    assert abs(omega_m["mean"] - 0.3) < 3 * omega_m["sd"] and omega_m["rhat"] < 1.01
    assert "classic" in (workflow.results / "report.html").read_text()


@pytest.mark.slurm
def test_slurm_runs_a_chain_in_the_environment(kept_models, tmp_path):
    workflow, target = only_chi2(tmp_path), "results/_work/fits/classic/chain_1.npz"
    workflow.config["engine"] = "auto"
    workflow.run(target, "--sdm", "conda")
    here = Chain.read(tmp_path / target)
    (tmp_path / target).unlink()

    workflow.command = ("snakemake", "--profile", "workflow/profiles/slurm", "--sdm", "conda")
    quick = ["--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"]
    console = workflow.run("--slurm-status-command=squeue", *quick, "--", target)
    assert len(re.findall("submitted with SLURM jobid", console)) == 1, console
    there = Chain.read(tmp_path / target)
    assert there.versions["cmdstan"] == "2.37.0"
    assert there.draws["omega_m"].tolist() == here.draws["omega_m"].tolist()
