import json

import pandas as pd
import pytest
from beams_support import TOY
from miniature import Miniature

from candlewick.cli import main
from candlewick.errors import InputError
from candlewick.models.beams import simulate
from candlewick.models.beams.options import Survey
from candlewick.pipeline.config import Config


@pytest.mark.slow
def test_fit_with_laplace_draws_and_a_variant(tmp_path):
    simulate.survey(Survey(size=1500), 1).rows.to_csv(tmp_path / "in.csv", index=False)
    settings = [
        "--set",
        "method=laplace",
        "--set",
        "variants.cut.estimator=cut",
        "--set",
        "engine=stanli",
    ]
    assert (
        main(
            ["fit", str(tmp_path / "in.csv"), "--model", "beams", "--out", str(tmp_path), *settings]
        )
        == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["diagnostics"]["converged"] and summary["metrics"]["pareto_k"] < 0.7
    assert (
        list(pd.read_csv(tmp_path / "comparison.csv")["name"])
        == list(summary["metrics"]["comparison"])
        == ["main", "cut"]
    )
    assert pd.read_csv(tmp_path / "supernovae.csv")["p_ia_posterior"].between(0, 1).sum() == 1500
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == {
        "hubble",
        "corner",
        "types",
        "estimators",
    }
    assert "Further fits" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_toy_ensemble_reaches_its_figures(tmp_path):
    analysis = {
        "dataset": "toy",
        "model": "beams",
        "options": TOY,
        "ensemble": {"draws": 5, "comparisons": 2},
    }
    workflow = Miniature(tmp_path)
    config = {"datasets": {"toy": {"simulator": "beams_toy"}}, "analyses": {"toy": analysis}}
    workflow.run("results/toy/figures", engine="stanli", sampler={"method": "laplace"}, **config)
    cases = workflow.summary("toy")["metrics"]["comparison"]
    assert (cases["basic"]["draws"], cases["global"]["draws"]) == (5, 2)
    assert (workflow.results / "toy/figures/toy_rivals.pdf").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variants": {"v": {"estimater": "cut"}}}, "variants.v.*did you mean 'estimator'"),
        ({"ensemble": {}, "options": TOY}, "simulator: beams_toy"),
        ({"options": {"populations": {"a": {}, "b": {}}}}, "all of them but one"),
        ({"model": "chi2", "sampler": {"method": "laplace"}}, "only beams"),
    ],
)
def test_a_bad_beams_analysis_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Config.parse(
            {"analyses": {"a": {"dataset": "des_dovekie", "model": "beams"} | change}}, "config"
        )
