"""The `calibration` target, with too few replicates to judge anything."""

import pandas as pd
import pytest
from miniature import Miniature

from candlewick.reporting import theme

pytestmark = pytest.mark.slow


def test_every_study_is_ranked_tested_and_drawn(tmp_path):
    workflow = Miniature(tmp_path)
    said = workflow.run("calibration", engine="stanli", calibration={"replicates": 2})
    folder = workflow.results / "_calibration"
    studies, ranks = (pd.read_csv(folder / f"{name}.csv") for name in ("studies", "ranks"))
    assert list(theme.captions(folder / "figures")) == list(studies["study"])
    assert list(studies["kind"].value_counts().sort_index()) == [1, 6, 4]
    assert (studies["replicates"] == 2).all()
    exact = ranks[ranks["study"].isin(studies.loc[studies["kind"] == "exact", "study"])]
    assert {"omega_m", "c_skew[S2:1]", "A", "tau_A"} <= set(exact["parameter"])
    assert ((exact["mean"] - exact["truth"]) / exact["sd"]).abs().median() < 1.5
    assert said.count("WARNING: ") == (~studies["as_expected"]).sum()

    more = {"models": ["beams"], "replicates": 12}
    assert workflow.jobs("calibration", engine="stanli", calibration=more) == {
        "calibration_part beams 0",
        "calibration_part beams 1",
        "calibration",
    }
