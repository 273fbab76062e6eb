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
from miniature import QUICK_NIR, cache_spectra

import candlewick as cw
from candlewick.cli import main
from candlewick.core import files
from candlewick.pipeline.config import Config

# The defaults that have changed since a release. CHANGELOG.md lists each of them.
CHANGED = {
    "draws: 500 -> 250",
    "max_extensions: 3 -> 7",
    "chunks: 2 -> None",
    "efficiency: gaussian -> skewed",
    "flagged_rows: warn -> drop",
    "contaminants: False -> None",
    "host_step: evolving -> constant",
    "tau: [0.01, 0.2] -> [0.01, 0.3]",
    "catch_all: False -> None",
    "reject_flags: 0 -> None",
    f"mw_ebv_error: {1 / 6} -> None",
}
CHANGED_NIR = {
    "preset: paper -> robust",
    "hyperprior: paper -> regression",
    "trainer: stan -> gibbs",
    "shared_error: 0.0 -> 1.0",
    "outliers: False -> True",
    "correlated_residuals: False -> True",
    "fit_t_bmax: False -> True",
    "group_redshifts: False -> True",
    "milky_way: False -> True",
}

QUICK = QUICK_NIR["options"] | {"trainer": "gibbs", "cross_validation": {"replicates": 0}}
TRAININGS = {
    "no_preset": {},
    "robust": {"preset": "robust"},
    "dereddening": {"preset": "robust", "milky_way": True},
}
NEW = ["curves.csv", "peaks.csv"]
TRAIN = """
import json, sys
import candlewick as cw
quick, trainings, new = json.load(sys.stdin)
for name, options in trainings.items():
    cw.fit("training.csv", model="nir", cores=1, quiet=True, **quick, **options).save(name)
print(json.dumps({k: [cw.predict(path, k).to_csv(index=False) for path in new] for k in trainings}))
"""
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


def changes(old, new, key=""):
    """Each setting of `old` that differs in `new`, as text: its key, and both values."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {one for k in old for one in changes(old[k], new.get(k, "gone"), k)}
    return set() if old == new else {f"{key}: {old} -> {new}"}


def test_its_configs_resolve_to_the_same_settings_but_for_the_changed_defaults(release):
    config, paper = (
        yaml.safe_load((release / f"config/{name}.yaml").read_text())
        for name in ("config", "paper")
    )
    config |= {key: config[key] | paper[key] for key in ("datasets", "analyses")}
    then = json.loads(released(release, "-c", RESOLVE, cwd=release, given=json.dumps(config)))

    def today(given):
        parsed = Config.parse(given, "config")
        now = {name: one.plain() for name, one in (parsed.resolved() | parsed.datasets).items()}
        return json.loads(json.dumps(now))

    assert len(then) > 30 and changes(then, today(config)) <= CHANGED | CHANGED_NIR

    for analysis in config["analyses"].values():
        if analysis["model"] == "nir":
            analysis["options"] = {"preset": "paper", "milky_way": False, **analysis["options"]}
    assert changes(then, today(config)) <= CHANGED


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


def train_and_predict(release, folder):
    """The folder of each model that the release trains, and its distances from each file."""
    cache_spectra()
    if release.name != "a44a2bb":
        given = json.dumps([QUICK, TRAININGS, NEW])
        found = json.loads(released(release, "-c", TRAIN, cwd=folder, given=given))
    else:  # which has no presets, and no Python API
        options = QUICK | {"template_table": "mandel2009"}
        config = {"analyses": {"nir": QUICK_NIR | {"options": options}}}
        files.write_text(folder / "config/config.yaml", yaml.safe_dump(config))
        run = ["run", "--cores", "1", "results/nir/trained.npz", "results/nir/summary.json"]
        released(release, "-m", "candlewick", *run, cwd=folder)
        words = ["-m", "candlewick", "predict", "--trained", "results/nir"]
        found = {"results/nir": [released(release, *words, new, cwd=folder) for new in NEW]}
    return {k: [pd.read_csv(io.StringIO(text)) for text in texts] for k, texts in found.items()}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")  # such short trainings do not converge
def test_its_trained_models_open_and_predict_the_same_distances(release, tmp_path):
    rows = cw.simulate("nir", seed=1, n_supernovae=12, bands={"H": {}}, cadence=6)
    rows = rows.drop(columns=["k_corrected", "dereddened"]).assign(mw_ebv=0.1)
    rows[rows["name"] > "sim0004"].to_csv(tmp_path / "training.csv", index=False)
    # Today's defaults would change the distance of each of these.
    new = rows[rows["name"] <= "sim0004"].set_index("name").assign(mw_ebv=0.4)
    new.loc["sim0001", "mw_ebv_err"] = 0.2
    new.loc["sim0002", "mw_ebv"] = None
    new.loc["sim0003", "band"] = "H_WFCAM"
    new.loc["sim0004", ["z", "z_hel"]] = None
    new.to_csv(tmp_path / "curves.csv")
    peaks = cw.dataset("mandel2009_tables")[:2].assign(mw_ebv=[0.4, None])
    peaks.to_csv(tmp_path / "peaks.csv", index=False)

    for name, tables in train_and_predict(release, tmp_path).items():
        result = cw.open(tmp_path / name)
        assert len(result.supernovae) == result.summary["n_supernovae"]
        assert result.plot("absolute_magnitudes").axes
        for path, then in zip(NEW, tables, strict=True):
            now = cw.predict(tmp_path / path, result)[then.columns]
            assert len(then) == (4 if path == "curves.csv" else 2)
            pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=0, atol=1e-4)
