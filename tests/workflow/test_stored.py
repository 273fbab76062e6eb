"""A stored fit is whole or refused, content decides re-runs, and the user's files are kept."""

import os
import shutil
from pathlib import Path

import pytest
from builders import distance_rows

import candlewick as cw
from candlewick.api import results
from candlewick.cli import main
from candlewick.cli.fit import clear_stale
from candlewick.core import files
from candlewick.pipeline import rule_parts, safekeeping

QUICK = {"sampler": {"chains": 2, "warmup": 50, "draws": 30, "max_extensions": 0}, "quiet": True}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # so few draws do not converge


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def fits():
    return [cw.fit(distance_rows(30, seed), "chi2", **QUICK) for seed in (1, 2)]


def store(result, folder="out"):
    """As `save`, less the figures and the notebook."""
    with results.claim(Path(folder), {}) as out:
        out.publish(result.folder, say=pytest.fail)


@pytest.mark.parametrize("has_record", [True, False])
@pytest.mark.parametrize("name", ["summary.json", "posterior.nc", "supernovae.csv"])
@pytest.mark.parametrize("left", [0, 0.5, 0.998])
def test_a_file_cut_short_is_named(fits, has_record, name, left):
    store(fits[0])
    if not has_record:
        shutil.rmtree("out/.candlewick")
    assert len(cw.open("out").supernovae) == 30
    os.truncate(path := Path("out", name), int(left * path.stat().st_size))
    with pytest.raises(cw.InputError, match=f"out/{name}: is (damaged|not the file)"):
        cw.open("out")


def test_files_of_two_fits_are_refused(fits):
    store(fits[0])
    shutil.copy(fits[1].folder / "supernovae.csv", "out")
    with pytest.raises(cw.InputError, match=r"supernovae\.csv: is not the file"):
        cw.open("out")
    shutil.copytree(fits[0].folder, "stopped")
    shutil.copy(fits[1].folder / "posterior.nc", "stopped")
    with pytest.raises(cw.InputError, match="from different fits"):
        cw.open("stopped")


def test_an_opened_fit_is_not_saved_with_the_files_of_a_later_one(fits):
    store(fits[0])
    opened = cw.open("out")
    files.write_text("copy/summary.json", "mine")
    opened.save("copy")
    assert [path.read_text() for path in Path("copy/_kept").iterdir()] == ["mine"]
    store(fits[1])
    with pytest.raises(cw.InputError, match="holds another fit"):
        opened.save("copy")
    assert cw.open("copy").summary == opened.summary


def test_an_empty_record_neither_hides_a_fit_nor_blocks_the_next(fits):
    store(fits[0])
    files.write_text("out/.candlewick/written.json", "")
    assert cw.open("out").summary == fits[0].summary
    store(fits[0])


def test_a_second_fit_is_refused_before_it_writes(capsys):
    distance_rows().to_csv("in.csv", index=False)
    files.write_text(config := Path("out/.candlewick/config/config.yaml"), "the first")
    with results.claim(Path("out"), {}):
        assert main(["fit", "in.csv", "--model", "beams", "--out", "out"]) == 1
    assert "another run is writing here" in capsys.readouterr().err
    assert config.read_text() == "the first"


@pytest.mark.parametrize("name", ["a.csv", "curves/b.dat", "key"])
def test_a_rule_has_another_input_when_content_changes_and_only_then(name):
    def named(_):
        return {"file": "a.csv", "many": ["curves", "key"], "made": "results/_work/x"}

    def inputs():
        rule_parts._checksum.cache_clear()  # as in a new run
        return rule_parts.as_given(named, str)(None)

    for one in ("a.csv", "curves/b.dat", "key"):
        files.write_text(one, "1")
    before = inputs()
    os.utime(name, (0, 0))
    assert inputs() == before
    files.write_text(name, "2")
    os.utime(name, (0, 0))
    assert inputs() != before


def job(name, text):
    """As Snakemake runs one."""
    Path(name).unlink(missing_ok=True)
    files.write_text(name, text)
    safekeeping.record([name])


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_run_keeps_what_was_edited_before_it_or_during_it(is_killed):
    def started():
        run = safekeeping.Safekeeping(["a"], lambda: "sn/results/claims.csv", said.append)
        run.hold()
        return run

    said, paths = (
        [],
        {name: f"sn/results/a/{name}" for name in ("ours", "before", "during", "idle")},
    )
    for path in paths.values():
        job(path, "first")
    Path(paths["before"]).write_text("edited before")
    Path(paths["idle"]).write_text("not in the way")
    run = started()
    Path(paths["during"]).write_text("edited during")
    for name in ("ours", "before", "during"):
        job(paths[name], "second")
    (started() if is_killed else run).release()
    kept = sorted(path.read_text() for path in Path("sn/results/_kept/a").iterdir())
    assert kept == ["edited before", "edited during"] and len(said) == 1
    assert Path(paths["idle"]).read_text() == "not in the way"


def test_fit_makes_a_damaged_file_of_its_workspace_again(tmp_path, monkeypatch):
    (hidden := tmp_path / "out/.candlewick").mkdir(parents=True)
    monkeypatch.chdir(hidden)
    job("results/fit/posterior.nc", "whole")
    clear_stale(hidden.parent, {"model": "unity"})
    os.truncate("results/fit/posterior.nc", 2)
    clear_stale(hidden.parent, {"model": "unity"})
    assert not Path("results/fit/posterior.nc").exists()
