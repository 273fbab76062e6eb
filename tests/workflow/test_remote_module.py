"""The workflow as a module that Snakemake loads from git or from a web server."""

import json
import os
import shutil
import subprocess
import sysconfig
import venv

import loopback
import pytest
from builders import distance_rows

from candlewick.core.paths import ROOT

pytestmark = pytest.mark.slow

CONFIG = {
    "engine": "stanli",
    "sampler": {"chains": 2, "warmup": 50, "draws": 30, "max_extensions": 0},
    "datasets": {"mine": {"file": "mine.csv"}},
    "analyses": {"a": {"dataset": "mine", "model": "chi2"}},
}
TABLE = "results/_work/fits/a/table.npz"


def git(folder, *words):
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    return subprocess.check_output(["git", "-C", folder, *identity, *words], text=True).strip()


@pytest.fixture(scope="module")
def www(tmp_path_factory):
    """The working tree in `tree`, committed and tagged, and a bare clone of it in `us/cw`."""
    folder = tmp_path_factory.mktemp("www")
    for name in ("workflow", "resources", "envs", "config"):
        shutil.copytree(ROOT / name, folder / "tree" / name)
    for name in ("Snakefile", ".gitignore"):
        shutil.copy(ROOT / name, folder / "tree")
    for command in ("init --quiet", "add .", "commit --quiet -m Start", "tag v1"):
        git(folder / "tree", *command.split())
    git(folder, "clone", "--quiet", "--bare", "tree", "us/cw")
    git(folder / "us/cw", "repack", "-adq")  # which also indexes it for a plain web server
    return folder


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """With our dependencies, but not the library: the .pth files of that folder are not read."""
    folder = tmp_path_factory.mktemp("venv")
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin/python"
    attempt = subprocess.run([python, "-I", "-c", "import candlewick.errors"], capture_output=True)
    assert attempt.returncode
    return python


@pytest.fixture
def use(tmp_path, python):
    """Runs the Snakefile that Snakedeploy would write, and returns all that it printed."""
    folder = tmp_path / "a project"
    folder.mkdir()
    distance_rows().to_csv(folder / "mine.csv")

    def run(snakefile, *words, status=0, preamble="", **variables):
        module = f"module candlewick:\n  snakefile: {snakefile}\n  config: {CONFIG}\n"
        (folder / "Snakefile").write_text(f"{preamble}\n{module}use rule * from candlewick\n")
        own = {"PYTHONPATH": "", "XDG_CACHE_HOME": tmp_path / "cache", "no_proxy": "127.0.0.1"}
        done = subprocess.run(
            [python, "-m", "snakemake", "--cores", "1", *words],
            cwd=folder,
            env=os.environ | own | variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, (done.stdout + done.stderr)[-4000:]
        return done.stdout + done.stderr

    run.folder = folder
    return run


def test_a_git_module_fits_with_its_own_library_and_stan_files(www, use):
    module = f"gitfile({str(www / 'tree')!r}, path='workflow/Snakefile', tag='v1')"
    use(module, "results/a/summary.json")
    summary = json.loads((use.folder / "results/a/summary.json").read_text())
    assert summary["n_supernovae"] == 60
    assert "Nothing to be done" in use(module, "results/a/summary.json")


def test_a_git_url_is_taken_at_its_tag_and_not_as_the_files_now_are(www, use, tmp_path):
    git(tmp_path, "clone", "--quiet", www / "tree", "edited")
    (tmp_path / "edited/workflow/scripts/_job.py").write_text("raise SystemExit(3)")
    git(tmp_path / "edited", "commit", "--quiet", "--all", "-m", "Break it")
    assert "60 of 60 rows" in use(
        repr(f"git+file://{tmp_path}/edited/workflow/Snakefile@v1"), TABLE
    )


def test_github_with_a_host_of_our_own(www, use, tmp_path):
    certificate = loopback.certificate(tmp_path)
    with loopback.serve(www, tls=certificate) as server:
        module = f"github('us/cw', path='workflow/Snakefile', tag='v1', host={server.host!r})"
        assert "60 of 60 rows" in use(module, TABLE, GIT_SSL_CAINFO=certificate, GITHUB_TOKEN="")


def test_a_plain_url_runs_its_own_code_and_not_an_installed_package(www, use, tmp_path):
    (other := tmp_path / "other/candlewick").mkdir(parents=True)
    (other / "__init__.py").write_text("raise SystemExit(3)")
    with loopback.serve(www) as server:
        module = repr(f"{server.url}/tree/workflow/Snakefile")
        assert "60 of 60 rows" in use(module, TABLE, PYTHONPATH=other.parent)


@pytest.mark.parametrize(
    ("preamble", "cure"),
    [
        ("import sys; sys.modules['pydantic'] = None", "pip install -r"),
        (f"import sys; sys.path.append({str(ROOT / 'workflow')!r}); import candlewick", "after"),
    ],
    ids=["a missing dependency", "another copy of the library"],
)
def test_what_stops_a_git_module_is_named_with_its_cure(www, use, preamble, cure):
    module = f"gitfile({str(www / 'tree')!r}, path='workflow/Snakefile', tag='v1')"
    assert cure in use(module, status=1, preamble=preamble).partition("Candlewick: ")[2]


def test_a_remote_module_with_another_path_is_told_the_right_one(www, use):
    module = f"gitfile({str(www / 'tree')!r}, path='Snakefile', tag='v1')"
    assert "module is workflow/Snakefile" in use(module, status=1)
