"""The tables of the results page come from a run's outputs."""

import json
import runpy

import pandas as pd
import pytest

from candlewick.core.paths import ROOT

TOOL = runpy.run_path(str(ROOT / "tools/results_page.py"))
PAGE = "Method.\n\n<!-- by_chains -->\nold bias\n<!-- end -->\n\n"
PAGE += "<!-- salt -->\nold fits\n<!-- end -->\n"


def write_ensembles(results, converged=True):
    fits = pd.DataFrame(
        {"name": name, "omega_m": value, "omega_m_err": 0.02}
        for name in ("main", "unity", "tripp")
        for value in (0.31, 0.33)
    )
    shares = fits[["name"]].drop_duplicates().assign(omega_m_in_68=0.5, omega_m_in_95=1)
    summary = {"diagnostics": {"converged": converged}, "provenance": {"git_commit": "abc1234def"}}
    for name in ("snana_g10", "snana_c11", "snana_pantheonplus"):
        (results / name).mkdir()
        fits.to_csv(results / name / "surveys.csv", index=False)
        shares.to_csv(results / name / "comparison.csv", index=False)
        (results / name / "summary.json").write_text(json.dumps(summary))


def test_a_table_is_renewed_only_if_the_run_has_its_analyses(tmp_path, capsys):
    write_ensembles(tmp_path)
    page = TOOL["renewed"](PAGE, tmp_path, tmp_path)
    assert "| `snana_c11` | `unity` | +0.020 ± 0.010 | 0.020 | 1 of 2 | 2 of 2 |" in page
    assert "commit abc1234." in page and "old bias" not in page
    assert page.startswith("Method.") and "old fits" in page
    assert "salt is left as it was" in capsys.readouterr().out
    assert TOOL["renewed"](page, tmp_path, tmp_path) == page


def test_a_fit_that_has_not_converged_is_not_quoted(tmp_path):
    write_ensembles(tmp_path, converged=False)
    with pytest.raises(SystemExit, match="snana_g10 has not converged"):
        TOOL["renewed"](PAGE, tmp_path, tmp_path)


def test_the_pages_show_every_table():
    text = "".join((ROOT / page).read_text("utf-8") for page in TOOL["PAGES"])
    blocks = {found[2]: found[0] for found in TOOL["BLOCK"].finditer(text)}
    assert blocks.keys() == TOOL["TABLES"].keys()
    assert [name for name, block in blocks.items() if block.count("\n") < 5] == []
