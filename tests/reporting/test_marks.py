"""Every output says if it is blinded, and if its errors are statistical only."""

import json
from types import SimpleNamespace

import getdist
import numpy as np
import pandas as pd
import pytest
from builders import catalogue_rows, derivatives_for, distance_rows, table_of

import candlewick as cw
from candlewick.analysis import figures
from candlewick.core.paths import WORKFLOW
from candlewick.inference.posterior import Posterior
from candlewick.models import registry
from candlewick.reporting import export, marks, page, plot_posterior
from candlewick.reporting import export as exported
from candlewick.reporting.theme import captions

ONLY = "statistical errors only"
QUICK = {"sampler": {"chains": 2, "draws": 300}, "quiet": True, "cores": 1}
NO_FITTED_SYSTEMATICS = Posterior({}, {}, {}, {}, {}, {})

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def words_in(figure):
    return " ".join(text.get_text() for text in figure.texts)


@pytest.fixture(scope="module")
def blinded(tmp_path_factory):
    (key := tmp_path_factory.mktemp("key") / "key").write_text("a secret phrase")
    variants = {"free_w": {"cosmology": "flat_wcdm"}}
    return cw.fit(distance_rows(), "chi2", blinding_key=str(key), variants=variants, **QUICK)


def test_the_result_and_its_tables_are_marked(blinded):
    assert f"(BLINDED; {ONLY}) from 60 supernovae" in repr(blinded)
    assert json.loads((blinded.folder / "summary.json").read_text())["errors"] == ONLY
    tables = {path.name: pd.read_csv(path) for path in blinded.folder.glob("*.csv")}
    assert len(tables) == 3 and all((rows["BLINDED"] == 1).all() for rows in tables.values())
    assert list(tables["comparison.csv"]["errors"]) == [ONLY, ONLY]
    assert Posterior.read(blinded.folder / "variants" / "free_w.nc").run["blinded"]


def test_every_figure_is_marked_in_the_picture_itself(blinded):
    drawn = {one.name: words_in(one.figure) for one in figures.of(blinded)}
    assert drawn == dict.fromkeys(("hubble", "corner", "ladder"), f"BLINDED; {ONLY}")


def test_the_report_is_marked_beside_each_value(blinded, monkeypatch):
    monkeypatch.setattr(f"{captions.__module__}.captions", lambda folder: {})
    folders = dict.fromkeys(("one", "two"), blinded.folder)
    text = page.render(WORKFLOW / "report" / "report.html.j2", folders, pd.DataFrame())
    beside = [part.split("</p>")[0].split("</td>")[0] for part in text.split("</span> = ")[1:]]
    assert len(beside) == 3 and all("BLINDED" in part and ONLY in part for part in beside)


def test_getdist_reads_the_marks_and_the_symbols(blinded, tmp_path):
    export.write(registry.of_table("chi2"), blinded._fitted, tmp_path / "export")
    chains = getdist.loadMCSamples(str(tmp_path / "export" / "chain"), no_cache=True)
    assert chains.label == f"BLINDED; {ONLY}"
    assert [one.label for one in chains.paramNames.names] == [r"\Omega_m", r"\Delta\mu"]
    assert chains.mean("omega_m") == pytest.approx(blinded.posterior.draws["omega_m"].mean())


@pytest.mark.parametrize("noted", [[], ["BLINDED", ONLY]])
def test_a_fit_of_exported_distances_inherits_their_marks(tmp_path, noted):
    rows, modes = distance_rows(20), np.linspace(0, 0.05, 20)[:, None]
    exported.hubble_diagram(rows, modes, tmp_path, noted)
    exported.cobaya(rows["z"], rows["mu"], 0.01 * np.eye(20) + modes @ modes.T, tmp_path, noted)
    for table in (
        cw.read(tmp_path / "hubble_diagram.csv", covariance=tmp_path / "hubble_covariance.fits"),
        cw.read(tmp_path / "distances.dataset"),
    ):
        assert marks.of_fit(table, NO_FITTED_SYSTEMATICS, uses_covariance=True) == noted


@pytest.mark.parametrize(
    ("pair", "uses_covariance", "is_statistical"),
    [(None, True, True), ((0, 1), True, True), ((0, 9), True, False), ((0, 9), False, True)],
    ids=["diagonal", "one supernova twice", "two supernovae", "not used by the model"],
)
def test_a_covariance_counts_if_it_joins_different_supernovae(
    pair, uses_covariance, is_statistical
):
    rows, matrix = distance_rows(10), 0.01 * np.eye(10)
    rows.loc[1, ["z", "mu"]] = rows.loc[0, ["z", "mu"]]
    if pair:
        matrix[pair] = matrix[pair[::-1]] = 0.003
    table = table_of(rows, "distances", covariance=matrix)
    assert (marks.errors(table, NO_FITTED_SYSTEMATICS, uses_covariance) == ONLY) == is_statistical


def test_a_variant_that_drops_the_systematics_says_so():
    rows = catalogue_rows(60)
    variants = {"without": {"systematics": False}}
    result = cw.fit(rows, "tripp", systematics=derivatives_for(rows), variants=variants, **QUICK)
    assert ONLY not in repr(result) and not words_in(result.plot("corner"))
    fits = result.summary["metrics"]["comparison"]
    assert [row["errors"] == ONLY for row in fits.values()] == [False, True]
    labels = [text.get_text() for text in result.plot("ladder").axes[0].get_yticklabels()]
    assert [ONLY in label for label in labels] == [True, False]


@pytest.mark.parametrize(
    ("model", "inputs", "parameter", "is_statistical"),
    [
        ("chi2", ["file"], "omega_m", True),
        ("chi2", ["file", "covariance"], "omega_m", False),
        ("unity", ["file", "systematics"], "systematic[zp]", False),
        ("unity", ["file", "systematics"], "omega_m", True),
        ("unity_dust", ["file"], "systematic[Calibrator distances: host 1]", True),
    ],
)
def test_a_stored_summary_without_the_key_is_judged(model, inputs, parameter, is_statistical):
    summary = {"model": model, "parameters": {parameter: {}}, "provenance": {"inputs": inputs}}
    assert marks.is_statistical(summary) == is_statistical


def test_an_overlay_marks_each_fit_that_needs_it():
    draws = dict(zip(("w0", "wa"), np.random.default_rng(0).normal(size=(2, 100)), strict=True))
    fits = {
        label: SimpleNamespace(
            summary={"errors": errors, "metrics": {}, "diagnostics": {"converged": True}},
            posterior=SimpleNamespace(pooled=lambda: draws),
        )
        for label, errors in (("mine", ONLY), ("theirs", marks.WITH_SYSTEMATICS))
    }
    legend = plot_posterior.w0_wa("plane", {"": fits}).figure.axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [f"mine\n{ONLY}", "theirs"]
