"""What a release wrote or was configured with means the same today."""

import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from builders import distance_rows
from miniature import QUICK_NIR

import candlewick as cw
from candlewick.cli import main
from candlewick.config.schema import Config

RESOLVE = """
import json, sys
from candlewick.config import Config
config = Config.parse(json.load(sys.stdin), "config")
print(json.dumps({k: v.plain() for k, v in (config.resolved() | config.datasets).items()}))
"""


def released(release, *words, cwd, given=None):
    """What Python prints with the release in place of this library."""
    environment = os.environ | {"PYTHONPATH": str(release / "workflow")}
    command = [sys.executable, *words]
    done = subprocess.run(
        command, cwd=cwd, env=environment, input=given, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def lost(old, new, place=""):
    """The keys of `old` whose values are not in `new`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [key for k in old for key in lost(old[k], new.get(k, "gone"), f"{place}.{k}")]
    return [] if old == new else [place]


def test_its_configs_resolve_to_the_same_settings(release):
    config, paper = (
        yaml.safe_load((release / f"config/{name}.yaml").read_text())
        for name in ("config", "paper")
    )
    config |= {key: config[key] | paper[key] for key in ("datasets", "analyses")}
    then = json.loads(released(release, "-c", RESOLVE, cwd=release, given=json.dumps(config)))
    parsed = Config.parse(config, "config")
    now = {name: one.plain() for name, one in (parsed.resolved() | parsed.datasets).items()}
    assert len(then) > 30 and lost(then, json.loads(json.dumps(now))) == []


@pytest.mark.slow
def test_its_fit_opens_whole_and_is_replaced_whole(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    distance_rows().to_csv("in.csv", index=False)
    words = ["fit", "in.csv", "--model", "chi2", "--out", "out"]
    released(release, "-m", "candlewick", *words, cwd=tmp_path)
    result = cw.open("out")
    omega_m = result.to_arviz().posterior["omega_m"].mean().item()
    assert omega_m == pytest.approx(result.summary["parameters"]["omega_m"]["mean"])
    assert len(result.supernovae) == 60 and result.plot("hubble").axes
    columns = list(result.supernovae)

    assert main([*words, "--set", "sampler.chains=2"]) == 0
    assert not (tmp_path / "out/export/chain_3.txt").exists()
    assert set(columns) <= set(cw.open("out").supernovae)


@pytest.mark.slow
def test_its_trained_model_predicts_the_same_distances(release, tmp_path):
    (tmp_path / "config").mkdir()
    config = {"analyses": {"nir": QUICK_NIR}}
    (tmp_path / "config/config.yaml").write_text(yaml.safe_dump(config))
    run = ["run", "--cores", "1", "results/nir/trained.npz", "results/nir/summary.json"]
    released(release, "-m", "candlewick", *run, cwd=tmp_path)
    cw.dataset("mandel2009_tables")[:4].to_csv(tmp_path / "new.csv", index=False)
    words = ["-m", "candlewick", "predict", "new.csv", "--trained", "results/nir"]
    then = pd.read_csv(io.StringIO(released(release, *words, cwd=tmp_path)))
    now = cw.predict(tmp_path / "new.csv", cw.open(tmp_path / "results/nir"))
    for column in ("mu", "mu_err"):
        assert list(now[column]) == pytest.approx(list(then[column]), abs=1e-4)
