"""A model from outside the library runs in Python and in the workflow, with no other edit."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from builders import distance_rows
from miniature import Miniature

import candlewick as cw
from candlewick.core import files

EXAMPLE = Path(__file__).with_name("own_model")
NEAR = {"z": {"max": 0.2}}


@pytest.fixture
def registered(here, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    cw.register(import_module("hubble_line").METHOD)


def test_its_posterior_is_that_of_least_squares_and_its_option_acts(registered):
    rows = distance_rows().query("z < 0.2")
    slope, _ = np.polyfit(1.086 * rows["z"], rows["mu"] - 5 * np.log10(rows["z"]), 1)
    q0 = cw.fit("distances.csv", "hubble_line", cuts=NEAR).summary["parameters"]["q0"]
    assert q0["mean"] == pytest.approx(1 - slope, abs=0.2 * q0["sd"])
    tight = cw.fit("distances.csv", "hubble_line", cuts=NEAR, prior_sd=0.05)
    assert tight.summary["parameters"]["q0"]["sd"] < 0.06 < q0["sd"]
    with pytest.raises(cw.InputError, match="did you mean 'prior_sd'"):
        cw.fit("distances.csv", "hubble_line", prior=1)


def test_stan_functions_that_need_the_first_thread_are_fitted_or_refused(registered, here):
    """Under stanli, multi_normal_cholesky ends the process on any other thread."""
    line = import_module("hubble_line").HubbleLine
    text = line.program.read_text()
    text = text.replace("mu ~ normal(", "mu ~ multi_normal_cholesky(")
    text = text.replace(" mu_err);", " diag_matrix(mu_err));")
    assert "multi_normal_cholesky" in text
    files.write_text(program := here / "joint.stan", text)
    cw.register(type("Joint", (line,), {"name": "joint", "program": program})())
    settings = {"cuts": NEAR, "cores": 2, "variants": {"tight": {"prior_sd": 1}}}
    joint, plain = (
        cw.fit("distances.csv", model, **settings).summary["parameters"]["q0"]
        for model in ("joint", "hubble_line")
    )
    assert joint["mean"] == pytest.approx(plain["mean"], abs=0.3 * plain["sd"])
    with ThreadPoolExecutor() as pool, pytest.raises(cw.InputError, match="engine: cmdstan"):
        pool.submit(cw.fit, "distances.csv", "joint").result()


@pytest.mark.cmdstan
def test_under_cmdstan_its_chains_run_in_threads(registered, kept_models):
    ours, theirs = (
        cw.fit("distances.csv", "hubble_line", cuts=NEAR, engine=engine, cores=2).summary
        for engine in ("stanli", "cmdstan")
    )
    q0 = ours["parameters"]["q0"]
    assert theirs["parameters"]["q0"]["mean"] == pytest.approx(q0["mean"], abs=0.3 * q0["sd"])
    assert "cmdstan" in theirs["provenance"]["versions"]


def test_what_is_not_a_new_model_is_refused(registered):
    with pytest.raises(cw.InputError, match="Give an instance"):
        cw.register(import_module("hubble_line").HubbleLine)
    with pytest.raises(cw.InputError, match="already a model called chi2"):
        cw.register(type("Clash", (import_module("hubble_line").HubbleLine,), {"name": "chi2"})())


@pytest.mark.slow
def test_the_workflow_finds_it_by_its_entry_point(registered, here):
    workflow = Miniature(here / "workflow")
    workflow.library = "site"
    site = shutil.copytree(EXAMPLE, workflow.folder / "site")
    files.write_text(site / "mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
    entry = "[candlewick.models]\nline = hubble_line:METHOD\n"
    files.write_text(site / "mine-1.dist-info/entry_points.txt", entry)
    variants = {"tight": {"prior_sd": 0.05}}
    analysis = {"dataset": "mine", "model": "hubble_line", "cuts": NEAR, "variants": variants}
    workflow.config |= {
        "datasets": {"mine": {"file": str(here / "distances.csv")}},
        "analyses": {"line": analysis},
    }
    workflow.run()
    same = cw.fit("distances.csv", "hubble_line", cuts=NEAR, sampler={"chains": 2})
    assert workflow.draws("line")["q0"] == same.posterior.draws["q0"].tolist()
    assert list(workflow.summary("line")["metrics"]["comparison"]) == ["main", "tight"]
    assert "hubble_line" in (workflow.results / "report.html").read_text()
    with workflow.edited("site/hubble_line.stan"):
        assert "compile stanli hubble_line" in workflow.jobs()
