import base64
import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy import stats

from candlewick.core import files
from candlewick.core.paths import RESOURCES, WORKFLOW
from candlewick.reporting import claims, csv_text, density, page, theme


def test_the_density_does_not_sag_at_a_bound():
    draws = np.random.default_rng(0).uniform(size=(2, 40_000))
    assert density.reflected(draws[:1])[1] == pytest.approx(1, abs=0.08)
    assert density.reflected(draws)[1][[0, -1]][:, [0, -1]] == pytest.approx(1, abs=0.2)


def test_contours_enclose_their_probability():
    law = stats.multivariate_normal(cov=[[1, 0.9], [0.9, 1]], seed=0)
    (x, y), height = density.reflected(law.rvs(20_000).T)
    mass = law.pdf(np.dstack(np.meshgrid(x, y, indexing="ij"))) * np.diff(x)[0] * np.diff(y)[0]
    enclosed = [mass[height >= level].sum() for level in density.thresholds(height)]
    assert enclosed == pytest.approx([0.683, 0.954], abs=0.035)


@pytest.mark.parametrize(
    ("mean", "converged", "verdict"),
    [
        (0.31, True, "agrees"),
        (0.33, True, "differs"),
        (0.27, True, "differs"),
        (0.3, False, "not_run"),
        (None, True, "not_run"),
    ],
)
def test_a_claim_is_judged_from_the_summary(mean, converged, verdict):
    claim = claims.Claim(
        id="x",
        paper="p",
        quantity="q",
        published=0.3,
        tolerance=0.02,
        analysis="a",
        value="parameters.omega_m.mean",
    )
    summary = {"parameters": {"omega_m": {"mean": mean}}, "diagnostics": {"converged": converged}}
    assert claims.ledger([claim], {"a": summary})["verdict"].item() == verdict
    assert claims.ledger([claim], {})["verdict"].item() == "not_run"


def test_declared_claims_have_distinct_ids():
    ids = [claim.id for claim in claims.declared(RESOURCES / "claims.yaml")]
    assert len(ids) == len(set(ids)) > 0


def test_text_stays_text_in_csv(tmp_path):
    rows = pd.DataFrame({"name": ["=1+1", "@x", "007", "NA", "-5"], "x": [-1.0, 2, 3, 4, 5]})
    csv_text.write(rows, tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text().splitlines()[1:3] == ["'=1+1,-1.0", "'@x,2.0"]
    assert csv_text.read(tmp_path / "rows.csv", ["name"]).to_dict() == rows.to_dict()


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    files.write_text(tmp_path / "out", "old")
    with pytest.raises(OSError, match="full"), files.atomic(tmp_path / "out") as scratch:
        scratch.write_text("half")
        raise OSError("disk full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


MARKUP = "<i>{{ 6 * 7 }}</i>"


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    """One that has not converged, with markup wherever a user's text can go."""
    folder = tmp_path_factory.mktemp("analysis")
    estimate = {"mean": 0.3, "sd": 0.02, "median": 0.3, "q16": 0.28, "q84": 0.32}
    estimate |= {"ess_bulk": None, "rhat": None}
    verdict = {"converged": False, "problems": [MARKUP], "divergences": 0, "chains": 2, "draws": 9}
    summary = {"model": "unity", "engine": "stanli", "n_supernovae": 3, "seconds": 1.0}
    summary |= {
        "parameters": {"omega_m": estimate, f"x1_sd[{MARKUP}]": estimate},
        "diagnostics": verdict,
        "metrics": {"by_sample": {MARKUP: {"n": 1}}, "comparison": {"a": {"name": MARKUP}}},
        "data": {"credit": MARKUP},
        "remarks": [MARKUP],
        "provenance": {"inputs": {"file": MARKUP}},
    }
    files.write_json(folder / "summary.json", summary)
    csv_text.write(pd.DataFrame({"name": [MARKUP]}), folder / "supernovae.csv")
    figure = Figure(figsize=(3, 2))
    figure.add_subplot().scatter(*np.random.default_rng(0).normal(size=(2, 300)), alpha=0.3)
    theme.save([theme.Captioned("dots", figure, MARKUP)], folder / "figures")
    return folder


def rendered(folder, verdicts, **others):
    kinds = ("reproduction", "recovery")
    rows = [
        {"paper": f"Paper {i % 2}", "kind": kinds[i % 2], "verdict": one}
        for i, one in enumerate(verdicts)
    ]
    ledger = pd.DataFrame(rows, columns=claims.COLUMNS).assign(quantity="Has no number")
    return page.render(WORKFLOW / "report/report.html.j2", {"mine": folder, **others}, ledger)


def with_figures(analysis, folder, *keys):
    """A copy that has converged, and whose figures have these names."""
    shutil.copytree(analysis, folder)
    summary = files.read_json(folder / "summary.json")
    summary["diagnostics"]["converged"] = True
    files.write_json(folder / "summary.json", summary)
    for key in keys:
        shutil.copy(folder / "figures/dots.png", folder / f"figures/{key}.png")
    files.write_json(folder / "figures" / theme.CAPTIONS, {"captions": dict.fromkeys(keys, "")})
    return folder


def words(html):
    """What a reader sees, with each figure's name in its place."""
    shown = re.sub(r'<img alt="(.*?)".*?>', r" [\1] ", html.partition("<body>")[2])
    return " ".join(re.sub(r"<.*?>", "", re.sub(r"</t[dh]>", " ", shown)).split())


def test_the_page_gives_warnings_then_results_then_claims_by_kind(analysis, tmp_path):
    verdicts = ["agrees"] * 3 + ["differs", "inconclusive", "not_run"]
    others = {
        "second": with_figures(analysis, tmp_path / "second", "corner", "hubble"),
        "third": with_figures(analysis, tmp_path / "third", "hubble", "w0_wa"),
    }
    text = rendered(analysis, verdicts, **others)
    order = ["mine has not converged", "Ωm = 0.300 ± 0.020 NOT CONVERGED"]
    order += ["[hubble figure of second]", "[w0_wa figure of third]", "Every analysis"]
    order += ["tests 5 of the 6 claims", "Agrees Inconclusive Differs Not run Reproduction"]
    order += ["2 1 0 0", "Recovery", "1 0 1 1", "Those that differ"]
    order += ["Has no number (Paper 1)", "[dots figure of mine]", "Provenance"]
    assert re.search(".*".join(map(re.escape, order)), words(text))
    assert set(re.findall(r'href="#(.*?)"', text)) <= set(re.findall(r'id="(.*?)"', text))
    assert not re.search(r"\b(None|nan|omega_m)\b", words(text))


def test_a_users_own_fit_has_no_list_of_papers_and_each_figure_once(analysis, tmp_path):
    own = with_figures(analysis, tmp_path / "own", "types", "corner", "hubble")
    seen = words(rendered(own, ["not_run"] * 3))
    assert re.findall(r"\[(\w+) figure", seen) == ["hubble", "corner", "types"]
    assert "UNITY (2015), fitted to 3 supernovae. The fit has converged." in seen
    assert not re.search("Paper|[Cc]laim|Every analysis|warning", seen)


def test_a_ledger_without_kinds_counts_as_the_weaker_kind(analysis):
    ledger = pd.DataFrame([{"paper": "Paper", "verdict": "agrees"}], columns=claims.COLUMNS)
    template = WORKFLOW / "report/report.html.j2"
    text = page.render(template, {"mine": analysis}, ledger.drop(columns="kind"))
    assert "Not run Consistency 1 0 0 0" in words(text)


@pytest.mark.parametrize(
    ("cosmology", "shown"), [("flat_w0wa", "flat w0waCDM"), ("thawing", "curved thawing")]
)
def test_a_result_says_what_else_was_fitted_and_any_truth(analysis, tmp_path, cosmology, shown):
    own = with_figures(analysis, tmp_path / "own")
    summary = files.read_json(own / "summary.json")
    estimate = summary["parameters"]["omega_m"]
    options = {"cosmology": cosmology, "probes": ["cmb", {"cov_file": "a"}], "calibrators": True}
    summary |= {
        "model": "beams",
        "parameters": dict.fromkeys(("M_B", "omega_m", "w0"), estimate),
        "metrics": {"truth": {"w0": -1.0}, "lcdm_sigma": 2.284},
        "provenance": {"options": {"options": options}},
    }
    files.write_json(own / "summary.json", summary)
    seen = words(rendered(own, []))
    assert "Results Ωm = 0.300 ± 0.020 w0 = 0.300 ± 0.020 (true -1)" in seen
    assert f"BEAMS, {shown}, with the CMB and your own BAO and calibrators, fitted" in seen
    assert re.search("2.3 . from flat ΛCDM", seen)


def test_text_stays_text_in_both_reports(analysis):
    text, escaped = rendered(analysis, []), "&lt;i&gt;{{ 6 * 7 }}&lt;/i&gt;"
    assert "<i>" not in text and text.count(escaped) == 11
    assert escaped in (analysis / "figures" / theme.FRAGMENTS / "dots.html").read_text()


def test_an_embedded_figure_is_smaller_and_looks_the_same(analysis):
    path = analysis / "figures/dots.png"
    content = base64.b64decode(page.embed(path)[0].partition(",")[2])
    before, after = (
        np.asarray(Image.open(one).convert("RGB"), float) for one in (path, io.BytesIO(content))
    )
    assert len(content) < path.stat().st_size / 2
    assert np.abs(after - before).mean() < 1 and after[0, 0].tolist() == [255] * 3


def test_tables_keep_names_join_errors_and_are_cut_short(tmp_path):
    rows = pd.DataFrame({"name": ["1.50", "=x"] * 50, "mu": 35.12345, "mu_err": 0.123, "no": None})
    csv_text.write(rows, tmp_path / "supernovae.csv")
    csv_text.write(rows[:60], tmp_path / "tables/own.csv")
    csv_text.write(rows[:0], tmp_path / "excluded.csv")
    whole, cut = page.of_files(tmp_path, {})
    assert (whole.title, len(whole.rows)) == ("tables/own.csv", 60)
    assert (cut.columns, len(cut.rows), cut.length) == (["name", "mu"], 10, 100)
    assert cut.rows[:2] == [["1.50", "35.12 ± 0.12"], ["=x", "35.12 ± 0.12"]]


def test_tables_left_by_removed_settings_are_not_shown(tmp_path):
    for name in ("comparison", "surveys", "weights"):
        files.write_text(tmp_path / f"{name}.csv", "x\n1\n")
    assert not list(page.of_files(tmp_path, {}))
    metrics = {"corrected": False, "comparison": {"main": {"fits": 8}}}
    shown = [table.title for table in page.of_files(tmp_path, metrics)]
    assert shown == ["surveys.csv", "weights.csv"]
