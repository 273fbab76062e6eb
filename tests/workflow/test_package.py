"""The installed package and the Snakemake module, used from outside the checkout."""

import io
import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest
import yaml
from builders import distance_rows, pins
from miniature import QUICK_NIR, cache_spectra

from candlewick.core import files
from candlewick.core.paths import CONFIG, ROOT, SNAKEFILE

pytestmark = pytest.mark.slow


def call(*command, cwd=None, status=0):
    outside = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    done = subprocess.run(command, cwd=cwd, env=outside, capture_output=True, text=True)
    assert done.returncode == status, (done.stdout + done.stderr)[-4000:]
    return done


def install(folder, *what):
    venv.create(folder, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    call(*pip, "install", "--quiet", "--no-compile", *what)
    return folder / "bin/candlewick"


def site_packages(command):
    return next(command.parents[1].glob("lib/*/site-packages"))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """With the dependencies that the wheel declares, at the versions of the lock."""
    folder = tmp_path_factory.mktemp("a wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    (folder / "pins.txt").write_text("\n".join(pins("requirements.txt")))
    return install(folder / "venv", "--constraint", folder / "pins.txt", *folder.glob("*.whl"))


@pytest.fixture(scope="module")
def git(tmp_path_factory):
    """The last commit. It borrows our dependencies, because the wheel has tested that list."""
    command = install(tmp_path_factory.mktemp("git"), "--no-deps", f"git+{ROOT.as_uri()}")
    (site_packages(command) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return command


@pytest.fixture(scope="module")
def trained(wheel, tmp_path_factory):
    cache_spectra()
    folder = tmp_path_factory.mktemp("training")
    files.write_text(folder / CONFIG, yaml.safe_dump({"analyses": {"nir": QUICK_NIR}}))
    call(wheel, "run", "results/nir/trained.npz", "--cores", "2", cwd=folder)
    return folder / "results/nir"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_every_command_works_when_installed(request, origin, trained, tmp_path):
    def candlewick(*words, status=0):
        return call(request.getfixturevalue(origin), *words, cwd=tmp_path, status=status)

    candlewick("init")
    config = (tmp_path / CONFIG).read_text()
    (tmp_path / CONFIG).write_text(config.replace("seed:", "sead:"), encoding="utf-16")
    mistake = candlewick("run", "--cores", "1", status=1).stderr
    assert "did you mean 'seed'" in mistake and "Traceback" not in mistake
    (tmp_path / CONFIG).write_text(config)
    candlewick("run", "results/_work/simulated/beams_toy/beams_toy", "--cores", "1")

    distance_rows().to_excel(tmp_path / "mine.xlsx", index=False)
    assert len(pd.read_csv(io.StringIO(candlewick("check", "mine.xlsx").stdout))) == 60

    files.write_text(tmp_path / "laptop/config.yaml", "cores: 2\n")
    settings = ["--set", "sampler.chains=2", "--set", "engine=stanli", "--profile", "laptop"]
    candlewick("fit", "mine.xlsx", "--model", "chi2", "--out", "my fit", *settings)
    omega_m = json.loads((tmp_path / "my fit/summary.json").read_text())["parameters"]["omega_m"]
    assert abs(omega_m["mean"] - 0.3) < 3 * omega_m["sd"]
    assert "Provided cores: 2" in (tmp_path / "my fit/.candlewick/snakemake.log").read_text()

    (tmp_path / "new.csv").write_text("name,H0,H0_err\nnew,16.0,0.05\n")
    predicted = pd.read_csv(
        io.StringIO(candlewick("predict", "new.csv", "--trained", trained).stdout)
    )
    assert predicted["mu"].item() == pytest.approx(34.0, abs=0.2)


def test_a_conda_job_finds_the_installed_library_and_nothing_beside_it(git):
    script = (
        "snakemake = None; import _job, candlewick.core.paths, sys; print(*sys.path, sep='\\n')"
    )
    scripts = site_packages(git) / "candlewick/bundle/workflow/scripts"
    printed = call(sys.executable, "-S", "-c", script, cwd=scripts).stdout
    assert site_packages(git) not in map(Path, printed.splitlines())


@pytest.mark.conda
def test_the_installed_package_runs_under_conda(git, kept_models, tmp_path):
    distance_rows().to_csv(tmp_path / "mine.csv")
    config = {"datasets": {"mine": {"file": "mine.csv"}}, "sampler": {"chains": 2}}
    config["analyses"] = {"a": {"dataset": "mine", "model": "chi2"}}
    files.write_text(tmp_path / CONFIG, yaml.safe_dump(config))
    call(git, "run", "results/a/notebook.ipynb", "--cores", "1", "--sdm", "conda", cwd=tmp_path)
    assert json.loads((tmp_path / "results/a/summary.json").read_text())["engine"] == "cmdstan"


def test_the_workflow_is_a_module_under_a_prefix_and_other_names(tmp_path):
    distance_rows(7).to_csv(tmp_path / "mine.csv")
    config = {"datasets": {"mine": {"file": "mine.csv"}}, "sampler": {"chains": 2}}
    config["analyses"] = {"a": {"dataset": "mine", "model": "chi2"}}
    (tmp_path / "Snakefile").write_text(
        f"module candlewick:\n  snakefile: {str(SNAKEFILE)!r}\n  config: {config}\n  prefix: 'sn'\n"
        "use rule * from candlewick as sn_*\n"
        "onstart:\n  candlewick.safekeeping.hold()\n"
        "onsuccess:\n  candlewick.safekeeping.release()\n"
    )
    files.write_text(tmp_path / "sn/results/a/posterior.nc", "mine")
    snakemake = [sys.executable, "-m", "snakemake", "--cores", "1"]
    console = call(*snakemake, "sn/results/a/posterior.nc", "--forceall", cwd=tmp_path).stdout
    assert [path.read_text() for path in tmp_path.glob("sn/results/_kept/a/*")] == ["mine"]
    assert "[sn_table a] 7 of 7 rows to fit" in console
    assert "output: sn/results/report.html" in call(*snakemake, "--dry-run", cwd=tmp_path).stdout
