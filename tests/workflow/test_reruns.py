"""A change runs again exactly what depends on it, and a failure loses no finished work."""

import copy
import os
import shutil
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from builders import catalogue_rows
from miniature import QUICK_NIR, Miniature, cache_spectra, only_chi2

from candlewick.core import files
from candlewick.data.download import GITHUB, RETRIES

pytestmark = pytest.mark.slow

TARGETS = ("results/classic/summary.json", "results/mine/summary.json")


def fit_of(name):
    """The jobs from an analysis's chains on."""
    return {f"chain {name} 1", f"chain {name} 2", f"posterior {name}", f"summarise {name}"}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    workflow = only_chi2(tmp_path_factory.mktemp("a folder"))
    catalogue_rows(30).to_csv(workflow.folder / "my {own} <i> fits.csv")
    workflow.config["datasets"]["mine"] = {"file": "my {own} <i> fits.csv"}
    classic = workflow.config["analyses"]["classic"]
    workflow.config["analyses"]["mine"] = classic | {"dataset": "mine", "model": "tripp"}
    workflow.run(*TARGETS)
    return workflow


@pytest.mark.parametrize(
    ("name", "jobs"),
    [
        ("my {own} <i> fits.csv", {"table mine", "prepare mine", *fit_of("mine")}),
        ("workflow/candlewick/models/chi2/prepare.py", {"prepare classic", *fit_of("classic")}),
        ("workflow/stan/functions/host.stan", {"compile stanli tripp", *fit_of("mine")}),
        ("workflow/candlewick/models/tripp/summarise.py", {"summarise mine"}),
        ("workflow/candlewick/reporting/theme.py", set()),
    ],
)
def test_an_edit_runs_what_uses_the_file_and_nothing_else(done, name, jobs):
    with done.edited(name):
        assert done.jobs(*TARGETS) == jobs


def test_an_older_file_of_other_content_runs_its_analysis_again(done):
    with done.edited("matrix.txt"):
        os.utime(done.folder / "matrix.txt", (1e9, 1e9))
        assert done.jobs(*TARGETS) == {"table classic", "prepare classic", *fit_of("classic")}


def test_the_users_notebook_and_figure_are_kept(done):
    for name in ("notebook.ipynb", "figures/mine.png"):
        files.write_text(done.results / "classic" / name, "mine")
    assert "are kept as" in done.run("--forcerun", "plot", "--", "results/classic/notebook.ipynb")
    kept = [path for path in (done.results / "_kept").rglob("*") if path.is_file()]
    assert {path.suffix: path.read_text() for path in kept} == {".ipynb": "mine", ".png": "mine"}
    assert "cells" in (done.results / "classic/notebook.ipynb").read_text()


def test_an_edit_to_what_every_script_uses_runs_every_job(done):
    with done.edited("workflow/scripts/_job.py"):
        assert done.jobs(*TARGETS) == done.jobs(*TARGETS, "--forceall") > fit_of("mine")


def test_an_option_runs_its_own_analysis_from_the_stage_that_uses_it(done):
    analyses = copy.deepcopy(done.config["analyses"])
    analyses["classic"]["options"] = {"cosmology": "flat_wcdm"}
    assert done.jobs(*TARGETS, analyses=analyses) == {"prepare classic", *fit_of("classic")}


def test_going_from_50_to_60_replicates_runs_10_fits(tmp_path):
    def asking(replicates):
        options = QUICK_NIR["options"] | {"cross_validation": {"replicates": replicates}}
        return {"analyses": {"nir": QUICK_NIR | {"options": options}}}

    cache_spectra()
    workflow, target = Miniature(tmp_path), "results/nir/summary.json"
    workflow.run(target, **asking(2))
    # Copies stand in for 48 more fits, and Snakemake records them as its own.
    made = workflow.results / "_work/fits/nir/replicate_1.npz"
    for number in range(3, 51):
        shutil.copy(made, made.with_stem(f"replicate_{number}"))
    workflow.run(target, "--touch", "--forceall", **asking(50))
    more = {f"nir_replicate nir {number}" for number in range(51, 61)}
    assert workflow.jobs(target, **asking(60)) == {*more, "nir_summarise nir"}


# Put at the top of a copy of the chain's script. Once one chain is done, the next is killed.
KILLER = """
import glob, os, signal
if glob.glob("results/_work/fits/*/chain_*.npz") and (orders := glob.glob("kill_*")):
    os.remove(orders[0])
    os.kill(os.getpid() if orders[0] == "kill_chain" else 0, signal.SIGKILL)
"""


def test_killed_runs_resume_and_one_core_gives_the_numbers_of_two(done, tmp_path):
    workflow, target = only_chi2(tmp_path), "results/classic/posterior.nc"
    workflow.command, workflow.library = ("candlewick", "run", "--cores", "1"), "workflow"
    workflow.detached = True
    script = tmp_path / "workflow/scripts/chain.py"
    script.write_text(KILLER + script.read_text())

    (tmp_path / "kill_chain").touch()
    assert workflow.attempt(target).returncode == 1
    finished = {path: path.stat().st_mtime_ns for path in workflow.results.rglob("*.npz")}
    assert len(finished) == 3  # the table, the problem and one chain
    (tmp_path / "kill_everything").touch()
    assert workflow.attempt(target).returncode == -signal.SIGKILL
    assert list(tmp_path.glob(".snakemake/locks/*"))

    assert "extension 1 of 1" in workflow.run(target, "--full-output")  # where threads are used
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert workflow.draws("classic") == done.draws("classic")


def test_a_truncated_download_and_a_corrupt_cache_are_replaced(tmp_path, monkeypatch):
    workflow, target = only_chi2(tmp_path / "work"), "results/_work/fetched/public"
    content = next(workflow.folder.glob("mirror/**/*.csv")).read_bytes()
    shutil.rmtree(workflow.folder / "mirror")
    replies = [*[content[:100]] * (1 + RETRIES), content, content]

    class Flaky(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(replies.pop(0))

    monkeypatch.setenv("CANDLEWICK_CACHE", str(cache := tmp_path / "cache"))
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    for setting in ("PIP_PROXY", "PIP_CERT", "PIP_CLIENT_CERT"):  # each would add a round of tries
        monkeypatch.delenv(setting, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Flaky) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        module = workflow.folder / "workflow/candlewick/data/download.py"
        module.write_text(
            module.read_text().replace(GITHUB, f"http://127.0.0.1:{server.server_port}")
        )

        failed = workflow.attempt(target)
        assert failed.returncode and "could not be had" in failed.stdout
        assert not list(cache.iterdir()) and not (workflow.folder / target).exists()
        workflow.run(target)
        next(cache.iterdir()).write_bytes(b"rotten")
        assert "wrong content" in workflow.run(target, "--force")
        server.shutdown()
    assert (workflow.folder / target / "file/distances.csv").read_bytes() == content
    assert next(cache.iterdir()).read_bytes() == content
