"""What people see of a run."""

import io
import os
import pty
import re
import subprocess
import sys
import termios
import threading
from contextlib import suppress

import pytest
from miniature import only_chi2

from candlewick.core.paths import WORKFLOW
from candlewick.pipeline import launch
from snakemake_logger_plugin_candlewick import display
from snakemake_logger_plugin_candlewick.job_log import JobLog, urgent_parts

SNAKEFILE = """
rule step:
    output: "{name}.done"
    log: "logs/{name}.log"
    group: "both"
    script: "step.py"

rule after:
    input: "{name}.done"
    output: "{name}.later"
    log: "logs/after_{name}.log"
    group: "both"
    script: "step.py"
"""
STEP = """
import os, pathlib, time
from _job import announce, run, say
from candlewick.errors import InputError

def main(job):
    print("chatter")
    if job.wildcards.name == "good":
        say("7 rows\\n  a remark\\n  WARNING: chi2 is low.\\n    Check the errors.\\n  another")
        announce("omega_m = 0.3")
    if job.wildcards.name == "patient":
        announce("early")
        say("halfway")
        for _ in range(600):  # until the test has seen both
            if os.path.exists("seen"):
                break
            time.sleep(0.1)
        else:
            raise TimeoutError
    if job.wildcards.name == "bad":
        raise InputError("mine.csv: has no z.\\nName its column.")
    if job.wildcards.name == "killed":
        os.kill(os.getpid(), 9)
    pathlib.Path(job.output[0]).touch()

run(main)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    (folder := tmp_path / "work").mkdir()
    (folder / "toy.smk").write_text(SNAKEFILE)
    (folder / "step.py").write_text(STEP)
    monkeypatch.setenv("PYTHONPATH", f"{WORKFLOW}{os.pathsep}{WORKFLOW / 'scripts'}")
    monkeypatch.chdir(tmp_path)
    return lambda *words, **streams: launch.with_console(
        [*words, "--snakefile", "toy.smk", "--cores", "1"], folder, **streams
    )


def test_only_results_warnings_and_errors_with_their_cure_are_shown(run, tmp_path, capfd):
    assert run("good.done", "bad.done", "killed.done", "--keep-going") == 1
    out, err = capfd.readouterr()
    log = "work/results/_logs/snakemake.log"
    lines = [line for line in out.splitlines() if "jobs are done" not in line]
    assert lines == [f"Running 3 jobs. The log is {log}", "omega_m = 0.3"]
    assert "[step good] WARNING: chi2 is low.\n  Check the errors.\n" in err
    assert "[step bad] ERROR: mine.csv: has no z.\nName its column.\n" in err
    assert re.search(r"\[step killed\] ERROR: .*memory.*work/logs/killed.log", err)
    assert err.splitlines()[5].startswith("Stopped after 1 of 3 jobs") and err.count("\n") == 6
    assert "a remark" in (tmp_path / log).read_text() and "jobid" in (tmp_path / log).read_text()


@pytest.mark.slow
def test_on_a_cluster_only_the_job_that_failed_in_a_group_is_blamed(run, capfd):
    cluster = ["--executor", "cluster-generic", "--jobs", "1", "--seconds-between-status-checks=1"]
    submit = """--cluster-generic-submit-cmd=sh -c 'sh "$0" >&2; echo 1'"""
    assert run("bad.later", *cluster, submit) == 1
    errors = [line for line in capfd.readouterr().err.splitlines() if "ERROR" in line]
    assert errors == ["[step bad] ERROR: mine.csv: has no z."]


@pytest.mark.slow
def test_a_terminal_has_one_live_line_and_a_result_before_its_job_ends(run, tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    screen = bytearray()

    def watch():
        with suppress(OSError):
            while more := os.read(ours, 4096):
                screen.extend(more)
                if b"early" in screen and b"step patient: halfway" in screen:
                    (tmp_path / "work/seen").touch()

    (watcher := threading.Thread(target=watch)).start()
    status = run("patient.done", stdout=theirs, stderr=theirs)
    os.close(theirs)
    watcher.join()
    os.close(ours)
    assert status == 0 and b"0/1 jobs" in screen
    assert screen.count(b"\n") == 3  # the start, the result and the end


@pytest.mark.slow
def test_a_second_run_has_nothing_to_do_and_snakemakes_own_errors_are_shown(run, capfd):
    assert run("good.done") == 0 and "Finished in" in capfd.readouterr().out
    assert run("good.done") == 0
    assert capfd.readouterr() == ("Nothing to do: the results are up to date.\n", "")
    assert run("unknown.txt") == 1
    assert "No rule to produce unknown.txt" in capfd.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "printed"),
    [
        ("-kn", "Job stats"),
        ("--dry-run", "rule step:"),
        ("--dag", "digraph"),
        ("--list-rules", "step"),
        ("--full-output", "Finished jobid"),
    ],
)
def test_other_uses_print_what_snakemake_prints(run, tmp_path, capfd, flag, printed):
    assert run("good.done", flag) == 0
    assert printed in "".join(capfd.readouterr())
    assert not (tmp_path / "work" / launch.LOG).exists()


@pytest.mark.slow
def test_when_auto_picks_cmdstan_the_console_says_what_that_costs(tmp_path, monkeypatch):
    workflow = only_chi2(tmp_path)
    workflow.command, workflow.library = ("candlewick", "run", "--cores", "1"), "workflow"
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    assert "chose CmdStan" in workflow.run("results/_work/fetched/public", engine="auto")
    compiling = workflow.run("results/_work/stan/cmdstan/unity", "--dry-run", engine="auto")
    assert int(re.search(r"mem_mb=(\d+)", compiling)[1]) >= 6000  # it has taken over 4 GB


def test_a_log_is_followed_by_whole_lines_and_other_output_is_passed_over(tmp_path):
    job = JobLog("chain a 1", tmp_path / "log")
    assert job.news() == []
    job.path.write_text("Stan: ERROR\nno newline[chain a 1] one\n[chain a 1]|  two\n[chain a 1] th")
    assert job.news() == ["one\n  two"] and not job.gave_error
    with job.path.open("a") as stream:
        stream.write("ree\n")
    assert job.news() == ["three"] and job.latest == "three"


def test_an_earlier_runs_log_is_not_relayed(tmp_path):
    (path := tmp_path / "log").write_text("[step a] ERROR: old\n")
    os.utime(path, (1, 1))
    job = JobLog("step a", path, started=2)
    assert job.news() == []
    path.write_text("[step a] new\n")
    assert job.news() == ["new"] and not job.gave_error


@pytest.mark.parametrize(("flags", "slower"), [([], True), (["--profile=site"], False)])
def test_a_profile_keeps_its_own_rate_of_jobs(monkeypatch, flags, slower):
    monkeypatch.setattr(launch, "snakemake", lambda words, _: launch.LOCAL_RATE in words)
    assert launch.with_console(flags) == slower


def test_each_warning_in_a_message_is_kept_with_its_own_lines():
    message = "a: 0.3\n*** WARNING: b ***\n    cure\nremark\n  more\n  WARNING: c"
    assert urgent_parts(message) == ["*** WARNING: b ***\n    cure", "WARNING: c"]


def test_without_a_terminal_a_long_run_gives_three_plain_lines_of_progress(monkeypatch):
    monkeypatch.setattr(display, "PLAIN_PAUSE", 0)
    shown = display.Display(out := io.StringIO(), out)
    for done in range(127):
        shown.progress(done, 126, "chain")
    shown.tell("a name with \x1b[2J in it", display.BOLD)
    assert [line.split()[0] for line in out.getvalue().splitlines()] == ["32", "63", "95", "a"]
    assert "\x1b" not in out.getvalue()


RACE = """
rule all:
    input: "slow", "quick"

rule analysis:
    output: touch("{name,slow|quick}")
    log: "{name}.log"
    priority: lambda wildcards: 2 if wildcards.name == "slow" else 1
    params: first=lambda wildcards: "until [ -e quick ]; do sleep 0.1; done; sleep 1; "
        * (wildcards.name == "slow")
    shell:
        "{params.first}echo '[{rule} {wildcards.name}] RESULT: {wildcards.name} result' > {log}"
"""


def test_the_first_analysis_is_shown_first_though_another_finishes_just_before(tmp_path):
    (tmp_path / "Snakefile").write_text(RACE)
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--logger", "candlewick"]
    printed = subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.STDOUT, text=True)
    assert re.findall(r"(\w+) result$", printed, re.MULTILINE) == ["slow", "quick"]
