import json
import re

import pandas as pd
import pytest
from miniature import Miniature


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


def test_a_second_run_does_nothing(done):
    assert "Nothing to be done" in done.run()


def test_editing_a_plot_never_samples_again(done):
    with done.edited("workflow/candlewick/unity/plot.py"):
        assert done.pending() == {"plot": 1, "notebook": 1, "report": 1}


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("workflow/stan/functions/colour.stan", "compile"),
        ("workflow/candlewick/unity/splines.py", "prepare"),
        ("matrix.txt", "table"),
    ],
)
def test_an_edit_re_runs_only_the_analysis_that_uses_it(done, name, first):
    with done.edited(name):
        pending = done.pending()
    assert (pending[first], pending["chain"], pending["posterior"]) == (1, 2, 1)


def test_a_third_chain_leaves_the_first_two(done):
    assert done.pending(sampler={"chains": 3})["chain"] == 2  # one for each analysis
