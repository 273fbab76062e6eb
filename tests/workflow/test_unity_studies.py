"""Variants, ensembles, reweighting, the toys, exports and blinding, through the real rules."""

import re

import numpy as np
import pandas as pd
import pytest
from builders import catalogue_rows
from miniature import Miniature

from candlewick import cosmology
from candlewick.data import blinding
from candlewick.inference.posterior import Posterior

pytestmark = pytest.mark.slow

SECRET = "an unguessable phrase"
QUICK = {"warmup": 100, "draws": 150, "max_extensions": 0}
SIMPLE = {"broken_alpha": False, "population_drift": False, "dispersion": "grey"}
FIT = {"dataset": "survey", "model": "unity", "options": SIMPLE, "sampler": QUICK}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    workflow = Miniature(tmp_path_factory.mktemp("studies"))
    (workflow.folder / "mine.py").write_text(
        "from scipy.special import ndtr\n"
        "def kept(events):\n    return 0.9 * ndtr((events['mag_limit'] - events['mb']) / 0.22)\n"
    )
    mb = np.linspace(14, 20, 400)
    dump = pd.DataFrame(
        {
            "CID": range(400),
            "Z": 0.05,
            "S2mb": mb,
            "S2x1": 0.1,
            "S2c": 0.1,
            "SIM_SEARCHEFF_MASK": 3 * (mb < 19),
        }
    )
    dump.to_csv(workflow.folder / "events.csv", index=False)
    selection = {
        "S1": {"form": "measured", "events": "dump"},
        "S2": {"form": "python", "function": "mine.py:kept"},
    }
    workflow.config["datasets"] |= {
        "toy": {"simulator": "selection"},
        "dump": {"file": "events.csv"},
    }
    workflow.config["analyses"] = {
        "plain": FIT | {"variants": {"classic": {"model": "tripp"}}},
        "weighted": FIT | {"reweight": {"selection": selection, "chunks": 2, "points": 64}},
        "repeated": FIT | {"ensemble": {"surveys": 2}, "options": SIMPLE | {"distance_bins": 4}},
        "toys": {"dataset": "toy", "model": "selection", "options": {"realisations": 2}},
    }
    workflow.console = workflow.run()
    return workflow


def figures(done, name):
    return {path.stem for path in (done.results / name / "figures").glob("*.png")}


def test_variants_are_tabulated_and_drawn(done):
    rows = done.summary("plain")["metrics"]["comparison"]
    assert list(rows) == ["main", "classic"] and rows["classic"]["d_beta"] is None
    assert {"ladder", "predictive_checks"} <= figures(done, "plain")


def test_an_ensemble_lists_different_surveys_and_bins_are_exported(done):
    assert pd.read_csv(done.results / "repeated/surveys.csv")["beta"].nunique() == 2
    assert done.summary("repeated")["metrics"]["comparison"]["main"]["fits"] == 2
    assert {"ensemble", "bins", "survey_residuals"} <= figures(done, "repeated")
    assert {"chain_2.txt", "distances.dataset"} <= {
        p.name for p in (done.results / "repeated/export").iterdir()
    }


def test_reweighting_starts_from_its_twins_fit_and_reports_its_weights(done):
    first = Posterior.read(done.results / "weighted/approximate.nc")
    assert first.draws["omega_m"].tolist() == done.draws("plain")["omega_m"]
    metrics = done.summary("weighted")["metrics"]
    assert metrics["corrected"] and {"pareto_k", "ess", "log_weight_noise"} <= metrics.keys()
    assert metrics["shifts"]["omega_m"]["before"] == pytest.approx(first.draws["omega_m"].mean())
    assert "reweighting" in figures(done, "weighted")
    assert "reweighted to the exact" in (done.results / "report.html").read_text()


def test_editing_a_selection_function_reweighs_and_does_not_refit(done):
    with done.edited("mine.py"):
        pending = done.pending()
    assert pending["reweight_chunk"] == 2 and not {"chain", "posterior", "variant"} & pending.keys()


def test_the_toys_have_their_figures_and_every_way_of_fitting(done):
    assert figures(done, "toys") == {"complete", "threshold", "plane"}
    assert len(done.summary("toys")["metrics"]["comparison"]) == 8


def test_nothing_written_or_said_by_a_blinded_run_holds_the_true_cosmology_or_the_key(tmp_path):
    """The catalogue is so precise that any estimate of the true omega_m would show its digits."""
    workflow, truth = Miniature(tmp_path), 0.2468
    rows = catalogue_rows(60).assign(
        mb_err=1e-4, x1_err=1e-4, c_err=1e-5, z_err=0, cov_mb_x1=0, cov_mb_c=0, cov_x1_c=0
    )
    true_mu = cosmology.distance_modulus(rows["z"], {"omega_m": truth}, rows["z_hel"])
    rows.assign(mb=true_mu - 19.2 - 0.14 * rows["x1"] + 3 * rows["c"]).to_csv(
        tmp_path / "mine.csv", index=False
    )
    (tmp_path / "key.txt").write_text(SECRET)
    exact = dict.fromkeys(("outliers", "selection", "broken_beta"), False)
    exact |= {
        "dispersion": "grey",
        "lensing": 0,
        "peculiar_velocity": 0,
        "priors": {"sigma_sample": [1e-3, 2e-3]},
    }
    blind = {
        "dataset": "mine",
        "model": "unity",
        "blinding_key": "key.txt",
        "options": SIMPLE | exact,
    }
    console = workflow.run(
        datasets={"mine": {"file": "mine.csv", "accept": ["errors"]}},
        analyses={"pantheonplus_unity": blind},
    )

    summary, folder = (
        workflow.summary("pantheonplus_unity"),
        workflow.results / "pantheonplus_unity",
    )
    offset, found = (
        blinding.offsets(SECRET.encode(), ["omega_m"])["omega_m"],
        summary["parameters"]["omega_m"],
    )
    assert abs(offset) > 20 * found["sd"] and found["mean"] - truth == pytest.approx(
        offset, rel=0.3
    )
    assert summary["blinded"] and "BLINDED" in console
    assert np.abs(Posterior.read(folder / "posterior.nc").draws["omega_m"] - truth).min() > 0.005
    listed = pd.read_csv(folder / "supernovae.csv")
    for column in (
        listed["mu"],
        listed["mu_model"],
        listed["mb"] + 0.14 * listed["x1"] - 3 * listed["c"],
    ):
        assert np.ptp(column - true_mu) > 0.01
    assert "is blinded" in (workflow.results / "claims.csv").read_text()

    written = [
        path
        for top in ("results", ".snakemake")
        for path in (tmp_path / top).rglob("*")
        if path.is_file()
    ]
    assert len(written) > 30 and not any(SECRET.encode() in path.read_bytes() for path in written)
    texts = [
        console,
        *(p.read_text() for p in written if p.suffix in (".log", ".html", ".ipynb", ".json")),
    ]
    texts = [re.sub(r"</?[a-z][^<>]*>", "", text) for text in texts]  # the report has symbols
    stated = [
        float(value)
        for text in texts
        for value in re.findall(r"(?:omega_m|Ωm)\b[^\d\n]{1,40}(0\.\d+)", text)
    ]
    assert len(stated) > 3 and all(
        min(abs(value - truth), abs(value - abs(offset))) > 0.002 for value in stated
    )
