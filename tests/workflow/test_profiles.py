"""The workflow under each profile."""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from miniature import only_chi2

from candlewick.core.paths import PROFILES, ROOT

# A scheduler that runs each job at once, except that it kills the first attempt at each.
QSUB = """#!/bin/bash
script="${!#}"
export PBS_JOBID=$(wc -l <submitted).server PBS_O_WORKDIR=$PWD
name=$(grep -o '"\\(rule\\|groupid\\)": "[a-z_]*' "$script" | cut -d'"' -f4)
if grep -q "^$name " submitted; then (cd / && "$script" >&2); fi
echo "$name $*" >>submitted
echo $PBS_JOBID
"""
# What qstat -f and qstat -xf answer. By default, PBS keeps no history of finished jobs.
NO_HISTORY = "echo 'qstat: PBS is not configured to maintain job history' >&2; exit 1"
UNKNOWN = "echo 'qstat: Unknown Job Id 7.server' >&2; exit 153"
FINISHED = "echo 'qstat: 7.server Job has finished, use -x or -H' >&2; exit 35"
DOWN = "echo 'qstat: cannot connect to server' >&2; exit 1"


def job(state, *exit_status):
    lines = [f"job_state = {state}", *(f"Exit_status = {status}" for status in exit_status)]
    return "; ".join(f"echo '    {line}'" for line in lines)


@pytest.fixture
def pbs(tmp_path, monkeypatch):
    """Puts stand-ins on PATH. `sleep` only notes how long it was asked to wait."""

    def install(current, history):
        qstat = f'#!/bin/sh\nif [ "$1" = -f ]; then {current}; else {history}; fi\n'
        scripts = {"qsub": QSUB, "qstat": qstat, "sleep": '#!/bin/sh\necho "$1" >>slept\n'}
        for name, script in scripts.items():
            (tmp_path / name).write_text(script)
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    return install


def ask_status(folder):
    settings = yaml.safe_load((PROFILES / "generic/config.yaml").read_text())
    command = f"{settings['cluster-generic-status-cmd']} '7.server'"
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("current", "history", "status"),
    [
        (job("Q"), NO_HISTORY, "running"),
        (job("R"), job("R"), "running"),
        (FINISHED, job("F", 0), "success"),
        (FINISHED, job("F", 271), "failed"),
        (FINISHED, job("F"), "failed"),  # deleted from the queue
        (UNKNOWN, NO_HISTORY, "failed"),
        (f"if [ -e slept ]; then {job('R')}; else {DOWN}; fi", DOWN, "running"),
        (f"mkdir -p .snakemake; touch .snakemake/$2.success; {UNKNOWN}", NO_HISTORY, "success"),
    ],
    ids=["queued", "running", "done", "killed", "deleted", "lost", "an outage", "a late word"],
)
def test_the_status_of_a_pbs_job(pbs, tmp_path, current, history, status):
    pbs(current, history)
    assert ask_status(tmp_path).stdout == f"{status}\n"


@pytest.mark.parametrize(("command", "status"), [("exit 0", "success"), ("exit 3", "failed")])
def test_a_job_that_pbs_has_forgotten_is_judged_at_once_by_its_word(pbs, tmp_path, command, status):
    pbs(UNKNOWN, NO_HISTORY)
    (tmp_path / ".snakemake").mkdir()
    script = (PROFILES / "generic/job.sh").read_text().format(properties="", exec_job=command)
    given = {"PBS_JOBID": "7.server", "PBS_O_WORKDIR": str(tmp_path)}
    assert subprocess.call(script, shell=True, env=os.environ | given) == int(command[-1])
    assert ask_status(tmp_path).stdout == f"{status}\n" and not (tmp_path / "slept").exists()


def test_a_qstat_that_keeps_failing_stops_the_run_after_five_minutes(pbs, tmp_path):
    pbs(DOWN, DOWN)
    done = ask_status(tmp_path)
    assert done.returncode == 1 and "cannot connect" in done.stderr and not done.stdout
    assert sum(map(int, (tmp_path / "slept").read_text().split())) == 300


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
def test_a_generic_scheduler_gets_groups_no_downloads_and_a_larger_retry(tmp_path, pbs):
    workflow = under("generic", tmp_path / "a folder")
    pbs(UNKNOWN, NO_HISTORY)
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
    cluster.command, cluster.library = ("candlewick", "run", *cluster.command[1:]), "workflow"
    with ThreadPoolExecutor() as pool:
        reference = pool.submit(local.run, "results/classic/summary.json")
        quick = ["--slurm-init-seconds-before-status-checks", "2"]
        console = cluster.run(
            "--slurm-status-command", "squeue", "--seconds-between-status-checks", "2", *quick
        )
        reference.result()
    assert cluster.draws("classic") == local.draws("classic")
    assert cluster.summary("classic")["parameters"] == local.summary("classic")["parameters"]
    assert re.search("^classic: .*omega_m", console, re.M), console  # from a job on the node
    assert (cluster.results / "classic/notebook.ipynb").is_file()

    listing = ["squeue", "--states=all", "--noheader", "--format=%k %T %m %l %Z"]
    lines = subprocess.check_output(listing, text=True).splitlines()
    jobs = [line.split() for line in lines if line.endswith(str(cluster.folder))]
    names = [re.search("before_fit|after_fit|fetch|compile|chain|posterior", j[0])[0] for j in jobs]
    names.remove("after_fit")  # the export, which needs nothing else of its group
    assert sorted(names) == ["after_fit", "before_fit", "chain", "chain", "compile", "posterior"]
    assert {job[1] for job in jobs} == {"COMPLETED"}
    assert all(job[2] != "0" and job[3] != "UNLIMITED" for job in jobs)


@pytest.mark.slurm
@pytest.mark.parametrize("hosts", ["", "10.1.0.4 runner"], ids=["no address", "another address"])
def test_slurm_starts_on_a_host_whose_name_is_not_loopback(tmp_path, hosts):
    """In namespaces with no network but loopback, and with their own /etc/hosts and /etc/slurm."""
    (tmp_path / "hosts").write_text(f"127.0.0.1 localhost\n{hosts}\n")
    host = (
        "ip link set lo up && ip address add 10.1.0.4/32 dev lo && hostname runner && "
        'mount --bind hosts /etc/hosts && mount -t tmpfs none /etc/slurm && "$@" && hostname'
    )
    command = ["unshare", "--uts", "--net", "--mount", "sh", "-c", host, "sh"]
    command += ["bash", ROOT / "tools/with_slurm.sh", "sh", "-c", "ss -Hltn; srun echo ran"]
    as_root = ["sudo"] if os.getuid() else []
    if subprocess.call([*as_root, *command[:4], "true"]):
        pytest.skip("namespaces are not allowed here, as in most containers")
    *listening, ran, name = subprocess.check_output(
        [*as_root, *command], cwd=tmp_path, text=True, timeout=120
    ).splitlines()
    assert (ran, name) == ("ran", "runner")
    assert {line.split()[3].split(":")[0] for line in listening} == {"127.0.0.1"}
