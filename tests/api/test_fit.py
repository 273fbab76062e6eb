import json
import pickle
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table as AstropyTable
from builders import catalogue_rows, distance_rows
from miniature import Miniature

import candlewick as cw
from candlewick.analysis.setup import Keywords
from candlewick.cli import main
from candlewick.pipeline import config_file

QUICK = {"chains": 2, "warmup": 150, "draws": 400}


def draws(result):
    return {name: values.tolist() for name, values in result.posterior.draws.items()}


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, candlewick; assert not {'numpy', 'pandas'} & sys.modules.keys()"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_table_in_memory_gives_the_numbers_of_its_file(here):
    rows, expected = distance_rows(), draws(cw.fit("distances.csv", "chi2", sampler=QUICK))
    for source in (rows, AstropyTable.from_pandas(rows), rows.set_index("name"), cw.read(rows)):
        assert draws(cw.fit(source, "chi2", sampler=QUICK, cores=1)) == expected
    assert draws(cw.fit(rows, "chi2", sampler=QUICK, seed=2)) != expected


def test_a_result_writes_nothing_until_its_folder_is_asked_for(here, monkeypatch):
    (temporary := here / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    variants = {"near": {"cuts": {"z": {"max": 0.5}}}}
    result = cw.fit(distance_rows(), "chi2", sampler=QUICK, variants=variants)
    assert not list(temporary.iterdir())

    rows = result.supernovae.copy()
    result.supernovae["mu"] = 0.0
    opened = cw.open(result.folder)
    assert opened.summary == result.summary and draws(opened) == draws(result)
    pd.testing.assert_frame_equal(opened.supernovae, rows)

    copy = pickle.loads(pickle.dumps(result))
    del result
    assert not list(temporary.iterdir())
    assert (copy.folder / "variants/near.nc").is_file()


def test_a_pickle_holds_the_exports_and_not_the_table_that_was_blinded(here):
    (here / "key").write_text("a secret phrase")
    rows = distance_rows().assign(true_mu=lambda rows: rows["mu"])
    result = cw.fit(rows, "chi2", sampler=QUICK, blinding_key="key")
    stored = pickle.dumps(result)
    assert rows["mu"].to_numpy()[:1].tobytes() not in stored and b"secret phrase" not in stored
    copy = pickle.loads(pickle.dumps(pickle.loads(stored)))
    assert "BLINDED" in (copy.folder / "export/README.txt").read_text()
    chain = np.loadtxt(copy.folder / "export/chain_1.txt")
    assert -chain[:, 1] == pytest.approx(result.posterior.statistics["lp"][0])


def test_a_covariance_in_memory_is_used(here):
    rows = distance_rows()
    shared = 0.01 * np.eye(60) + 0.01 * np.outer(rows["z"], rows["z"])
    plain, wider = (
        cw.fit(rows, "chi2", **more).summary["parameters"]["omega_m"]["sd"]
        for more in ({}, {"covariance": shared})
    )
    assert wider > 1.3 * plain


def test_a_table_that_was_edited_is_fitted_as_edited(here):
    table = cw.read("distances.csv")
    table.rows["mu"] = distance_rows(omega_m=0.8)["mu"]
    result = cw.fit(table, "chi2", cuts={"z": {"max": 1.4}})
    assert result.summary["parameters"]["omega_m"]["mean"] > 0.6
    assert result.summary["n_supernovae"] == 59


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: cw.fit("distances.csv", "chi3"), "no model 'chi3'. Use one of .*chi2"),
        (lambda: cw.fit("gone.csv", "chi2"), "there is no file .*gone.csv"),
        (lambda: cw.fit("distances.csv", "chi2", cosmolgy="lcdm"), "did you mean 'cosmology'"),
        (lambda: cw.fit(cw.read("distances.csv"), "chi2", columns={"z": "z"}), "Give it to `read`"),
        (lambda: cw.fit(distance_rows(3).assign(mu_err=[1, 0, 1]), "chi2"), "row 1, column mu_err"),
        (lambda: cw.fit([1, 2], "chi2"), "Give a path, a DataFrame"),
        (lambda: cw.fit("distances.csv", "chi2", cores=0), "whole number"),
        (lambda: cw.fit("distances.csv", "chi2").plot("hubel"), "Use one of hubble"),
        (lambda: cw.dataset("pantheon++"), "Use one of .*pantheonplus"),
        (lambda: cw.simulate("unity", scael=1), "did you mean 'scale'"),
        (lambda: cw.open("."), "has no summary.json"),
    ],
)
def test_a_mistake_names_its_cure(here, mistake, message):
    with pytest.raises(cw.InputError, match=message):
        mistake()


def test_a_fit_that_has_not_converged_warns_even_when_quiet(here, capsys):
    short = {"chains": 2, "draws": 10, "max_extensions": 0}
    with pytest.warns(UserWarning, match="NOT CONVERGED"):
        cw.fit("distances.csv", "chi2", sampler=short, quiet=True)
    assert capsys.readouterr() == ("", "")
    cw.fit("distances.csv", "chi2")
    assert "60 of 60 rows to fit" in capsys.readouterr().err


def test_an_ensemble_of_files_finds_their_bias(here):
    for seed in range(6):
        distance_rows(400, seed, omega_m=0.4).to_csv(f"sim {seed}.csv", index=False)
    ensemble = {"files": ["sim *.csv"], "truth": {"omega_m": 0.3}}
    variants = {"near": {"cuts": {"z": {"max": 0.5}}}}
    result = cw.fit("distances.csv", "chi2", ensemble=ensemble, variants=variants, sampler=QUICK)
    rows = result.summary["metrics"]["comparison"]
    assert rows["main"]["fits"] == rows["near"]["fits"] == 6
    assert rows["main"]["omega_m"] == pytest.approx(0.4, abs=0.03)  # 3 standard errors
    assert rows["main"]["omega_m_in_68"] == 0
    surveys = pd.read_csv(result.folder / "surveys.csv")
    assert surveys.groupby("name")["n_used"].max().to_dict() == {"main": 400, "near": 298}


def test_paths_are_made_absolute_at_any_depth(here):
    given = ["reweight.selection.S1.density=mine.py:drawn", "columns.file=x"]
    keywords = Keywords.of("unity", config_file.settings(given))
    selection = keywords.analysis["reweight"]["selection"]
    assert selection["S1"]["density"] == str(here / "mine.py:drawn")
    assert keywords.dataset["columns"] == {"file": "x"}


def test_a_second_fit_removes_what_the_first_wrote_and_nothing_of_the_users(here):
    def fit(*settings):
        words = ["fit", "distances.csv", "--model", "chi2", "--out", "out"]
        assert main([*words, *(word for one in settings for word in ("--set", one))]) == 0
        return {path.name for path in (here / "out/export").iterdir()}

    assert {"chain_3.txt", "chain_4.txt"} <= fit()
    (here / "out/export/mine.txt").write_text("keep")
    (here / "out/export/chain_4.txt").write_text("edited")
    left = fit("sampler.chains=2")
    assert "chain_3.txt" not in left and {"mine.txt", "chain_2.txt", "chain_4.txt"} <= left


@pytest.mark.slow
def test_one_seed_gives_the_same_numbers_from_python_the_command_and_the_workflow(here):
    catalogue_rows(40).to_csv("in.csv", index=False)
    settings = {"seed": 5, "sampler": QUICK, "variants": {"plain": {"host_step": "none"}}}
    settings["leave_one_out"] = True
    result = cw.fit("in.csv", "tripp", **settings)

    words = [word for key in settings for word in ("--set", f"{key}={json.dumps(settings[key])}")]
    assert main(["fit", "in.csv", "--model", "tripp", "--out", "out", *words]) == 0
    workflow = Miniature(here / "workflow")
    analysis = {"dataset": "mine", "model": "tripp", "variants": settings.pop("variants")}
    analysis["leave_one_out"] = settings.pop("leave_one_out")
    config = {"datasets": {"mine": {"file": str(here / "in.csv")}}, "analyses": {"any": analysis}}
    workflow.run("results/any/summary.json", **config, **settings)
    for other in map(cw.open, ("out", workflow.results / "any")):
        assert draws(other) == draws(result)
        for name, row in other.summary["metrics"]["comparison"].items():
            own = result.summary["metrics"]["comparison"][name]
            assert row["beta"] == pytest.approx(own["beta"], rel=1e-6)
        own, row = (one.summary["metrics"]["leave_one_out"]["far"] for one in (result, other))
        assert row["omega_m_shift_err"] == pytest.approx(own["omega_m_shift_err"], rel=1e-4)
