"""A remark that is a warning stands out on the console, in the summary and in the report."""

import pandas as pd

from candlewick.core import files
from candlewick.core.paths import ROOT
from candlewick.reporting import page, theme
from candlewick.reporting.summary import headline

SUMMARY = {
    "model": "chi2",
    "engine": "stanli",
    "n_supernovae": 12,
    "seconds": 1.0,
    "parameters": {},
    "diagnostics": {"converged": True, "chains": 4, "draws": 10, "divergences": 0},
    "metrics": {},
    "data": {"credit": ""},
    "remarks": ["z stands in for z_hel", "WARNING: chi2 is <low>"],
    "provenance": {},
}


def test_the_headline_lists_warnings_and_no_other_remark():
    first, second = headline("mine", SUMMARY).splitlines()
    assert first.endswith("(converged, with 1 warning)")
    assert second == "*** WARNING: chi2 is <low>"
    assert headline("mine", SUMMARY | {"remarks": ["fine"]}).endswith("(converged)")


def test_the_report_opens_with_warnings(tmp_path, monkeypatch):
    monkeypatch.setattr(theme, "captions", lambda folder: {})
    files.write_json(tmp_path / "summary.json", SUMMARY)
    text = page.render(ROOT / "workflow/report/report.html.j2", {"mine": tmp_path}, pd.DataFrame())
    top, rest = text.split('<h2 id="results">')
    assert ">1 warning<" in top and "chi2 is &lt;low&gt;" in top and "z stands in" not in top
    assert 'href="#warnings"' in rest and "<li>z stands in for z_hel</li>" in rest
