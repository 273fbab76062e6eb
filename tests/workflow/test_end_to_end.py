import html
import json
import re
import socket
import zipfile

import pandas as pd
import pytest
from miniature import Miniature

from candlewick.core import files
from candlewick.core.paths import STATE
from candlewick.pipeline import launch
from candlewick.reporting import theme


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    workflow = Miniature(tmp_path_factory.mktemp("a folder"))
    workflow.config["engine"] = "stanli"
    workflow.console = workflow.run()
    return workflow


def test_summaries_keep_the_contract(done):
    summary = done.summary("classic")
    assert (summary["format"], summary["model"], summary["engine"]) == (1, "chi2", "stanli")
    assert summary["n_supernovae"] == 59 and summary["seconds"] > 0
    omega_m = summary["parameters"]["omega_m"]
    assert list(omega_m) == ["mean", "sd", "median", "q16", "q84", "ess_bulk", "rhat"]
    assert abs(omega_m["mean"] - 0.3) < 3 * omega_m["sd"]
    assert summary["diagnostics"]["converged"] is True
    assert list(summary["provenance"]) == ["seed", "versions", "git_commit", "options", "inputs"]
    pinned = done.config["datasets"]["public"]["file"]["sha256"]
    assert summary["provenance"]["inputs"]["file"]["sha256"] == pinned
    assert list(pd.read_csv(done.results / "classic/excluded.csv")["name"]) == ["sn0"]


def test_unity_writes_its_tables_figures_and_notebook(done):
    folder = done.results / "short"
    assert done.summary("short")["metrics"]["truth"]["omega_m"] == 0.3
    assert pd.read_csv(folder / "supernovae.csv")["p_outlier"].between(0, 1).sum() == 122
    for suffix in ("png", "pdf"):
        drawn = {path.stem for path in folder.glob(f"figures/*.{suffix}")}
        assert drawn == {
            "hubble",
            "corner_host",
            "corner_standardisation",
            "population",
            "outliers",
            "predictive_checks",
        }
    cells = json.loads((folder / "notebook.ipynb").read_text())["cells"]
    assert "short: unity on 122 supernovae" in json.dumps([cell.get("outputs") for cell in cells])


def test_progress_and_a_failure_to_converge_are_shown(done):
    assert re.search(r"\[chain short \d\] 85/85", done.console)
    assert "WARNING: short has NOT CONVERGED" in done.console
    assert done.summary("short")["diagnostics"]["draws"] in (25, 50)
    page = (done.results / "report.html").read_text()
    assert "short has not converged" in page and "classic has not converged" not in page


def test_the_report_is_self_contained_and_escapes_text(done):
    page = (done.results / "report.html").read_text()
    assert set(re.findall(r'(?:src|href)="(.)', page)) == {"d", "#"}
    assert "<script" not in page and "&lt;script&gt;us" in page
    assert set(pd.read_csv(done.results / "claims.csv")["verdict"]) == {"not_run"}


def test_snakemakes_own_report_has_every_figure_with_its_caption_and_category(done):
    assert "Missing metadata" not in done.run("--report", "own.zip")
    with zipfile.ZipFile(done.folder / "own.zip") as archive:
        page, stored = archive.read("own/report.html").decode(), archive.namelist()

    def variable(name):
        return json.loads(re.search(rf'<script id="[\w-]+">\s*var {name} = (.*);', page)[1])

    results, categories = variable("results"), variable("categories")
    assert categories["Overview"] == {"Other": ["results/claims.csv", "results/report.html"]}
    assert set(categories["Analyses"]) == {"short", "classic"}
    for name, listed in categories["Analyses"].items():
        captions = theme.captions(done.results / name / "figures")
        drawn = {f"results/{name}/figures/{key}.png": text for key, text in captions.items()}
        assert set(listed) == {f"results/{name}/summary.json", *drawn}
        assert all(text in html.unescape(results[path]["caption"]) for path, text in drawn.items())
    assert all(one["caption"] and f"own/{one['data_uri']}" in stored for one in results.values())
    assert "Candlewick" in variable("workflow_desc")
    assert "system-message" not in json.dumps([results, variable("workflow_desc")])
    assert "us</script>" not in page


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_a_second_run_does_nothing(done, snakefile):
    assert "Nothing to be done" in done.run("--snakefile", snakefile)


def test_the_catalogs_snakefile_makes_the_same_targets(done):
    with done.edited("workflow/report/report.html.j2"):
        assert done.jobs("--snakefile", "workflow/Snakefile") == {"report", "everything"}


def test_editing_a_plot_never_samples_again(done):
    with done.edited("workflow/candlewick/models/unity/plot.py"):
        assert done.pending() == {"plot": 1, "notebook": 1, "report": 1}


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("workflow/stan/functions/colour.stan", "compile"),
        ("workflow/candlewick/models/unity/prepare.py", "prepare"),
        ("matrix.txt", "table"),
    ],
)
def test_an_edit_re_runs_only_the_analysis_that_uses_it(done, name, first):
    with done.edited(name):
        pending = done.pending()
    assert (pending[first], pending["chain"], pending["posterior"]) == (1, 2, 1)


def test_a_third_chain_leaves_the_first_two(done):
    assert done.pending(sampler={"chains": 3})["chain"] == 2  # one for each analysis


def test_a_dead_run_is_remembered_until_its_lock_is_gone(done):
    files.write_text(done.folder / STATE / "running", socket.gethostname())
    files.write_text(lock := done.folder / launch.LOCKS / "0.output.lock", "results/report.html\n")
    assert launch.snakemake(["--version"], done.folder) == 0 and lock.exists()
    assert (done.folder / STATE / "running").read_text() == socket.gethostname()
    lock.unlink()
    assert launch.snakemake(["--version"], done.folder) == 0
    assert not (done.folder / STATE / "running").read_text()
