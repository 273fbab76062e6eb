"""Validation through the real rules and through `cw.fit`, on a toy survey's light curves."""

import json

import numpy as np
import pandas as pd
import pytest
import salt_support
import survey_support
import yaml
from miniature import Miniature

import candlewick as cw
from candlewick.data import blinding

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

KEY = b"a long secret 4"
QUICK = {"chains": 2, "warmup": 60, "draws": 100, "max_extensions": 0}
SIMPLE = {"colour_offsets": False, "split_by_host": False, "dispersion": "grey"}
TARGET = "results/blind/figures"


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A blinded fit of a catalogue, corrected by three of its replicas."""
    workflow = Miniature(folder := tmp_path_factory.mktemp("validation"))
    salt_support.write_surface(folder / "salt3", "salt3")
    salt_support.write_filters(folder / "filters")
    toy = yaml.safe_load(yaml.safe_dump(survey_support.toy_survey(folder, size=200)))  # in order
    cw.simulate("survey", 1, **toy).rows.to_csv(folder / "toy.csv", index=False)
    (folder / "key").write_bytes(KEY)
    validate = {"surveys": 3, "correct": True, "conditions": toy}
    workflow.settings = {"blinding_key": str(folder / "key"), "validate": validate}
    workflow.config |= {"sampler": QUICK, "datasets": {"toy": {"file": "toy.csv"}}}
    fit = {"dataset": "toy", "model": "unity_dust", "options": SIMPLE}
    workflow.config["analyses"] = {"blind": fit | workflow.settings}
    workflow.run("results/report.html")
    return workflow


def test_the_result_is_corrected_and_the_report_shows_how(done):
    summary, folder = done.summary("blind"), done.results / "blind"
    found = summary["metrics"]["validation"]
    assert (found["surveys"], found["failed"], found["corrected"]) == (3, 0, True)
    omega_m = found["parameters"]["omega_m"]
    corrected = omega_m["uncorrected"] + omega_m["shift"]
    assert summary["parameters"]["omega_m"]["mean"] == pytest.approx(corrected)
    assert "systematic[Bias correction: mode 1]" in summary["parameters"]
    assert pd.read_csv(folder / "supernovae.csv")["mb_correction"].std() > 0
    assert (folder / "figures" / "validation.png").is_file()
    assert "<h3>Validation</h3>" in (done.results / "report.html").read_text()


def test_nothing_gives_the_true_universe_away(done):
    move, folder = blinding.offsets(KEY, ["omega_m"])["omega_m"], done.results / "blind"
    fits = pd.read_csv(folder / "validation.csv")
    first = done.summary("blind")["metrics"]["validation"]["parameters"]["omega_m"]
    assert fits["BLINDED"].all()
    assert (abs(fits["omega_m_truth"] - first["uncorrected"]) < 4 * first["uncorrected_err"]).all()
    secrets = (KEY, f"{move:.5f}".encode(), b"noise")
    for name in ("validation.csv", "supernovae.csv"):
        assert not any(secret in (folder / name).read_bytes() for secret in secrets)
    # The blinded magnitudes are not the real ones, which the replicas' errors must not betray.
    sample = done.summary("blind")["metrics"]["validation"]["samples"]["toy"]
    assert (sample["x1_err_ratio"], sample["c_err_ratio"]) == pytest.approx((1, 1), abs=0.06)


def test_python_gives_the_same_numbers_on_any_number_of_cores(done):
    given = {"sampler": QUICK, "quiet": True, "cores": 2, **SIMPLE, **done.settings}
    result = cw.fit(done.folder / "toy.csv", "unity_dust", **given)
    summary = done.summary("blind")
    assert json.dumps(result.summary["metrics"]["validation"]) == json.dumps(
        summary["metrics"]["validation"]
    )
    assert np.array_equal(result.posterior.draws["omega_m"], done.draws("blind")["omega_m"])
    assert len(result.plot("validation").axes) == 2


def test_only_what_changed_is_repeated(done):
    with done.edited("workflow/candlewick/reporting/plot_validation.py"):
        assert done.jobs(TARGET) == {"plot blind"}
    blind = done.config["analyses"]["blind"]
    uncorrected = blind | {"validate": blind["validate"] | {"correct": False}}
    jobs = done.jobs(TARGET, analyses={"blind": uncorrected})
    assert jobs == {"validation blind", "summarise blind", "plot blind"}
