"""The workflow under each profile."""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from miniature import only_chi2

from candlewick.core.paths import PROFILES

# A scheduler that runs each job at once, except that it kills the first attempt at each.
QSUB = """#!/bin/bash
script="${!#}" job=$(wc -l <submitted)
name=$(grep -o '"\\(rule\\|groupid\\)": "[a-z_]*' "$script" | cut -d'"' -f4)
if grep -q "^$name " submitted; then "$script" >&2; status=$?; else status=271; fi
echo "$name $*" >>submitted
printf 'job_state = F\\nExit_status = %s\\n' $status >"status_$job"
echo $job
"""


def under(profile, folder):
    workflow = only_chi2(folder)
    workflow.command = ("snakemake", "--profile", f"workflow/profiles/{profile}")
    return workflow


@pytest.mark.slow
def test_every_profile_has_settings_that_snakemake_takes():
    from snakemake.cli import parse_args

    given = {one.name: parse_args(["--profile", str(one)])[1] for one in PROFILES.iterdir()}
    assert [given[name].executor for name in ("slurm", "generic")] == ["slurm", "cluster-generic"]
    assert [str(method) for method in given["conda"].software_deployment_method] == ["conda"]


@pytest.mark.slow
def test_a_generic_scheduler_gets_groups_no_downloads_and_a_larger_retry(tmp_path, monkeypatch):
    workflow = under("generic", tmp_path / "a folder")
    for name, script in {"qsub": QSUB, "qstat": '#!/bin/sh\ncat "status_$2"\n'}.items():
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    (submitted := workflow.folder / "submitted").touch()
    workflow.run("results/_work/fits/classic/chain_1.npz", "--seconds-between-status-checks", "1")

    asked = re.findall(
        r"^(\w+) .*ncpus=1:mem=(\d+)mb -l walltime=(\d+):", submitted.read_text(), re.M
    )
    assert sorted(name for name, _, _ in asked) == sorted(["before_fit", "chain", "compile"] * 2)
    for job in ("before_fit", "chain"):
        first, second = ([int(mem), int(time)] for name, mem, time in asked if name == job)
        assert second == [2 * amount for amount in first]


@pytest.mark.slurm
def test_slurm_gives_the_results_of_a_local_run(tmp_path):
    cluster, local = under("slurm", tmp_path / "a folder"), only_chi2(tmp_path / "local")
    with ThreadPoolExecutor() as pool:
        reference = pool.submit(local.run, "results/classic/summary.json")
        quick = ["--slurm-init-seconds-before-status-checks", "2"]
        console = cluster.run(
            "--slurm-status-command", "squeue", "--seconds-between-status-checks", "2", *quick
        )
        reference.result()
    assert cluster.draws("classic") == local.draws("classic")
    assert cluster.summary("classic")["parameters"] == local.summary("classic")["parameters"]
    assert "[report] " in console and (cluster.results / "classic/notebook.ipynb").is_file()

    listing = ["squeue", "--states=all", "--noheader", "--format=%k %T %m %l"]
    jobs = [line.split() for line in subprocess.check_output(listing, text=True).splitlines()]
    names = [re.search("before_fit|after_fit|fetch|compile|chain|posterior", j[0])[0] for j in jobs]
    assert sorted(names) == ["after_fit", "before_fit", "chain", "chain", "compile", "posterior"]
    assert {job[1] for job in jobs} == {"COMPLETED"}
    assert all(job[2] != "0" and job[3] != "UNLIMITED" for job in jobs)
