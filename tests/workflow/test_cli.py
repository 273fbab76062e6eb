import io
import json
import os
import re
import subprocess
import sys

import pandas as pd
import pytest
from builders import catalogue_rows, distance_rows

from candlewick.analysis.setup import Keywords
from candlewick.cli import main
from candlewick.cli.fit import config_of
from candlewick.core.paths import CONFIG, ROOT, cache_folder
from candlewick.pipeline import config_file


def candlewick(*words, cwd):
    command = [sys.executable, "-m", "candlewick", *words]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)


def test_check_prints_every_row_as_understood(tmp_path, capsys):
    rows = catalogue_rows(3).assign(name="same", z=0.001)
    rows.rename(columns={"z": "zed", "mb": "mB"}).to_csv(tmp_path / "in.txt", sep=" ", index=False)
    assert main(["check", str(tmp_path / "in.txt"), "--set", "columns.z=zed"]) == 0
    printed = capsys.readouterr()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed.out)), rows, check_dtype=False)
    assert "z = zed, mb = mB" in printed.err and "more than one row: same" in printed.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check gone.csv", "gone.csv: No such file"),
        ("fit gone.csv --model chi2 --out out", "gone.csv: no such file"),
        ("fit in.csv --model chi2 --out out --set cosmolgy=lcdm", "did you mean 'cosmology'"),
        ("fit in.csv --model chi2 --out in.csv", "is a file"),
        ("fit supernovae.csv --model chi2 --out .", "would replace this input"),
        ("fit in.csv --model chi2 --out out --profile gone", "no such folder"),
        ("check .", "Is a directory"),
        ("check in.csv --set sheet=1", "has no sheets"),
        ("check in.csv --set colums.z=z", "did you mean 'columns'"),
        ("predict in.csv --trained in.csv", "is not a trained model"),
        ("run --configfile gone.yaml", "gone.yaml: No such file"),
        ("run --configfile=gone.yaml", "gone.yaml: No such file"),
        ("fit in.csv --model chi2 --out out --set lcdm", "KEY=VALUE"),
    ],
)
def test_a_mistake_is_a_message_and_writes_nothing(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    for name in ("in.csv", "supernovae.csv"):
        distance_rows().to_csv(name, index=False)
    assert main(words.split()) == 1
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_settings_go_where_the_config_keeps_them(tmp_path):
    given = ["seed=7", "sampler.draws=9", "cuts.z.min=0.1", "cuts.z.max=1", "columns.z=zHD"]
    settings = config_file.settings([*given, "systematics=false", "options.lensing=0"])
    config = config_of(Keywords.of("unity", settings), str(tmp_path))
    assert (config["seed"], config["sampler"]) == (7, {"draws": 9})
    assert config["datasets"]["fit"] == {"file": str(tmp_path), "columns": {"z": "zHD"}}
    assert config["analyses"]["fit"]["cuts"] == {"z": {"min": 0.1, "max": 1}}
    assert config["analyses"]["fit"]["options"] == {"systematics": False, "lensing": 0}


def test_init_writes_the_config_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0 and CONFIG.read_text() == (ROOT / CONFIG).read_text()
    CONFIG.write_text("mine")
    assert main(["init"]) == 1 and CONFIG.read_text() == "mine"


def test_init_writes_the_forecasts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "--forecast", "--profile", "slurm"]) == 1
    assert main(["init", "--forecast"]) == main(["check", str(CONFIG)]) == 0
    shown = capsys.readouterr().out
    assert "roman_forecast" in shown and "pantheonplus_chi2" not in shown


def test_init_writes_a_profile_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [main(["init", "--profile", "slurm"]) for _ in range(2)] == [0, 1]
    assert "executor: slurm" in (tmp_path / "profiles/slurm/config.yaml").read_text()


@pytest.mark.parametrize("command", ["init", "check", "fit", "predict"])
def test_help_explains_every_command_and_argument(capsys, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "300")
    for words in (["--help"], [command, "--help"]):
        with pytest.raises(SystemExit, match="0"):
            main(words)
    page = capsys.readouterr().out
    assert re.search(rf"^ +{command} +\w+ ", page, re.MULTILINE) and "CANDLEWICK_MIRROR" in page
    entries = re.findall(r"^  (?!COMMAND)\S.*(?:\n {5,}.*)?", page, re.MULTILINE)
    assert len(entries) > 5 and all(re.search(r"\S\s{2,}\w", entry) for entry in entries)


def test_run_has_its_own_help(capsys):
    assert main(["run", "--help"]) == 0 and "--configfile" in capsys.readouterr().out


def test_check_writes_utf_8_under_any_locale(tmp_path, monkeypatch):
    distance_rows(2).assign(name=["Zoë", "星"]).to_csv(tmp_path / "in.csv", index=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "ascii"))
    assert main(["check", str(tmp_path / "in.csv")]) == 0
    sys.stdout.flush()
    assert "星," in written.getvalue().decode()


def test_fit_takes_awkward_names_and_keeps_the_users_files(tmp_path, monkeypatch):
    monkeypatch.setenv("CANDLEWICK_CACHE", str(cache_folder()))
    monkeypatch.setenv("XDG_CACHE_HOME", f"{os.devnull}/cache")  # not even root can write there
    rows = catalogue_rows(60)
    rows["sample"] = rows["sample"].map({"near": "<b>$\\x_$", "far": "=far"})
    rows.to_csv(tmp_path / "my {cat}'s $x.csv", index=False)
    out = tmp_path / "my {results}"
    (out / "figures").mkdir(parents=True)
    (out / "figures" / "mine.txt").write_text("keep")
    (out / "report.html").write_text("my own")
    settings = ["--set", "sampler.chains=2", "--set", "cosmology=flat_wcdm"]
    done = candlewick(
        "fit", "my {cat}'s $x.csv", "--model", "tripp", "--out", out.name, *settings, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    summary = json.loads((out / "summary.json").read_text())
    assert summary["n_supernovae"] == 60 and "w" in summary["parameters"]
    assert {"posterior.nc", "supernovae.csv", "notebook.ipynb"} <= {p.name for p in out.iterdir()}
    assert {"mine.txt", "hubble.pdf", "corner.png"} <= {p.name for p in (out / "figures").iterdir()}
    assert [path.read_text() for path in out.glob("_kept/report_*.html")] == ["my own"]
    assert "<b>" not in (out / "report.html").read_text()


def test_fit_reports_a_bad_row_without_a_traceback(tmp_path):
    distance_rows(5).assign(mu_err=[1, 1, 0, 1, 1]).to_csv(tmp_path / "in.csv", index=False)
    done = candlewick("fit", "in.csv", "--model", "chi2", "--out", "out", cwd=tmp_path)
    assert done.returncode == 1
    assert "in.csv, line 4, column mu_err" in done.stderr and "Traceback" not in done.stderr
